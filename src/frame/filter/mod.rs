//! Branch filters for machine code, like xz's BCJ filters. Codings and parsers see only the filtered bytes.
//!
//! A call stores the distance to its target, so calls to one function all differ. A filter replaces the distance with the
//! target's position, which repeats. The decoder undoes that.

mod address;
mod arm64;
mod chooser;
mod ranges;
mod x86;

pub(crate) use chooser::FilterChooser;
pub(crate) use ranges::{Machine, Ranges};
