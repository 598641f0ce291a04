//! Headers, checksums, parts and filters: all that `docs/format.md` specifies around a block's payload.

mod block;
mod checksum;
mod filter;
mod header;
mod parsed;
mod parts;
pub(crate) mod record;
mod search;

pub(crate) use block::{BlockHeader, BlockKind, BlockStart, Form, Role};
pub(crate) use checksum::{CHECKSUM_BYTES, Checksum};
pub(crate) use filter::{FilterChooser, Machine, Ranges};
pub use header::Coding;
pub(crate) use header::{DICTIONARY_MAGIC, FrameHeader, MAGIC, Tables};
pub(crate) use parsed::Parsed;
pub(crate) use parts::{
    Between, EndedPart, INDEX_MAGIC, IndexEntry, IndexFooter, PART_SIZES, PartField, Sequence, write_index,
};
pub(crate) use search::{Found, later_frame};
