//! Listing frames and parts without decoding them: from the start of any stream, or from the indexes of one that can seek.

mod forward;
mod info;
mod locate;
mod probe;
#[cfg(test)]
mod tests;

pub use self::forward::{Frames, list_frames};
pub use self::info::{FrameInfo, Part};
pub(super) use self::locate::{indexed_frame_before, locate_frames};
pub(super) use self::probe::EndMarker;
