//! Names, sizes and errors, as they are typed and shown.

pub mod failure;
pub mod names;
pub mod size;
pub mod stdio;
