//! Patches: frames that refer to a *base*, the old version of their bytes. `docs/format-patch.md` specifies them.
//!
//! The codings and parsers know nothing about patches. They compress a text as usual, and a patch only changes what that
//! text is:
//!
//! - A long range that is in the base, exactly or with a few differences, becomes an *edit*, which copies it from any offset.
//! - All other bytes go into the text as they are. Before them, the parts of the base that they resemble are *loaded* into the
//!   window, so that the level's match finders can find short matches there.
//!
//! So unchanged bytes cost the match finders no time, and neither side needs the whole base in memory.
//!
//! | file | job |
//! |---|---|
//! | `base`, `storage`, `pages` | the base, and reading it |
//! | `anchors` | the index of the base |
//! | `align`, `alignment` | finding inexact copies, and the result |
//! | `revise`, `exact`, `cost` | replacing those with exact copies where that is smaller, as it is for reordered data |
//! | `novelty` | dropping copies that the new version could supply by itself |
//! | `edits`, `loads`, `number` | the texts of the two kinds of block, in both directions |
//! | `differ`, `patcher` | the encoder's and the decoder's entry points |

mod align;
mod alignment;
mod anchors;
mod base;
mod cost;
mod differ;
mod edits;
mod exact;
mod loads;
mod novelty;
mod number;
mod pages;
mod patcher;
mod revise;
mod storage;

pub use base::Base;
pub(crate) use differ::{Differ, PatchPlan, Step};
pub(crate) use patcher::Patcher;
#[cfg_attr(any(target_os = "none", mlz_no_std), allow(unused_imports))]
pub(crate) use storage::Storage;
