//! The decompressing core: from frames and records to bytes. It needs no index and no parser, and does no I/O.

mod block;
mod frame;
mod gather;
mod patch;
mod quota;
mod record;
mod status;

pub(crate) use block::BlockDecoder;
pub(crate) use frame::{FrameDecoder, OpenFrame};
#[cfg_attr(any(target_os = "none", mlz_no_std), allow(unused_imports))]
pub(crate) use gather::{Gathered, WholeBlock};
pub use record::{RecordDecoder, dictionary_id};
pub use status::DecodeStatus;
