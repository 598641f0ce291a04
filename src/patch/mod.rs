//! Patches, which `docs/format-patch.md` specifies: frames that draw on a *base*, the old version of their bytes.
//!
//! The codings and parsers know nothing of it. They see a text, as ever, and a patch only changes what that text is.
//!
//! | in the new version | is found by | and the text gets |
//! |---|---|---|
//! | a long stretch of the base, exact or with sparse differences | anchors, at any distance (`anchors.rs`, `align.rs`) | an *edit* that copies it, and the differences |
//! | all else | the level's own layers | those bytes, and before them the stretches of the base that they resemble (`loads.rs`) |
//!
//! So unchanged bytes cost the layers no time, and neither side holds more of the base than a window. Where code has
//! shifted, its addresses all change by a few amounts. As differences those repeat, and the layers match them too.

mod align;
mod anchors;
mod base;
mod differ;
mod edits;
mod loads;
mod news;
mod number;
mod pages;
mod patcher;

pub use base::Base;
#[cfg_attr(any(target_os = "none", mlz_no_std), allow(unused_imports))]
pub(crate) use base::Storage;
pub(crate) use differ::{Differ, PatchPlan, Step};
pub(crate) use patcher::Patcher;
