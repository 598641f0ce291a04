//! All that `docs/format.md` specifies, written once for both directions.

pub mod dense;
pub mod dictionary;
pub mod entropy;
pub mod filter;
pub mod frame;
pub mod model;
pub mod ranges;
pub mod record;
