//! What differs between operating systems, or takes care to ask of one. It knows no flag and prints nothing.

pub mod attributes;
#[cfg(unix)]
mod closed;
pub mod descriptor;
pub mod kind;
pub mod machine;
#[cfg(unix)]
mod poll;
pub mod protected;
pub mod shared_file;
pub mod signals;
pub mod sparse;
pub mod temporary;
