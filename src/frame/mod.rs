//! Frame headers, block headers and checksums, as `docs/format.md` specifies them.

mod block;
mod checksum;
mod header;
mod parsed;
mod parts;
mod search;

pub(crate) use block::{BlockHeader, BlockStart, Coding};
pub(crate) use checksum::{CHECKSUM_BYTES, Checksum};
pub(crate) use header::{DenseTables, FrameHeader};
pub(crate) use parsed::Parsed;
pub(crate) use parts::{
    Between, EndedPart, INDEX_MAGIC, IndexEntry, IndexFooter, PART_SIZES, PartField, Sequence, write_index,
};
pub(crate) use search::{Found, later_frame};
