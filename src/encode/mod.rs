//! The compressing core: from bytes to frames and records. It does no I/O.

mod block;
mod frame;
mod levels;
mod parts;
mod patch;
mod plan;
mod presets;
mod record;
mod record_plan;
mod rewind;
mod train;

pub(crate) use block::BlockEncoder;
pub use frame::{EncodeStatus, Flush};
#[cfg_attr(any(target_os = "none", mlz_no_std), allow(unused_imports))]
pub(crate) use frame::{FrameEncoder, FrameState};
pub(crate) use plan::Plan;
pub use record::RecordEncoder;
