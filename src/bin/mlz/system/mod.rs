//! Operating system calls, and their differences between platforms. Nothing here knows the flags or prints anything.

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
