//! Frame headers, block headers and checksums, as `docs/format.md` specifies them.

mod block;
mod checksum;
mod header;
mod parsed;

pub(crate) use block::{BlockHeader, BlockStart, Coding};
pub(crate) use checksum::{CHECKSUM_BYTES, Checksum};
pub(crate) use header::FrameHeader;
pub(crate) use parsed::Parsed;
