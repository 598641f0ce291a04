//! The decoding side: from frames to bytes. It needs no index and no parser.

mod block;
mod decoder;
mod list;
mod locate;
mod part;
mod probe;
mod quota;
mod record;

pub(crate) use block::BlockDecoder;
pub(crate) use decoder::Share;
pub use decoder::{DecodeStatus, Decoder};
pub use list::{FrameInfo, Frames, list_frames};
pub(crate) use locate::locate_frames;
pub use part::Part;
pub use record::{RecordDecoder, dictionary_id};
