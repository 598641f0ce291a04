//! Headers, checksums, parts and filters: everything that surrounds a block's payload, as `docs/format.md` specifies it.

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
pub(crate) use header::{DICTIONARY_MAGIC, FrameHeader, MAGIC, PART_SIZES, PartField, Tables};
pub(crate) use parsed::Parsed;
pub(crate) use parts::{Between, EndedPart, INDEX_MAGIC, IndexEntry, IndexFooter, Sequence, write_index};
pub(crate) use search::{Found, later_frame};
