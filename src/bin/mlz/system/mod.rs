//! What differs between operating systems, or takes care to ask of one. It knows no flag and prints nothing.

pub mod attributes;
pub mod descriptor;
pub mod machine;
pub mod protected;
pub mod signals;
pub mod sparse;
pub mod temporary;
