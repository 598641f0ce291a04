//! Runs the real `mlz` binary, each test in a directory of its own.

mod benchmark;
mod conventions;
#[path = "../support/data.rs"]
mod data;
mod dictionaries;
mod files;
mod flags;
mod layout;
mod listing;
mod parts;
mod patches;
mod recovery;
mod short_input;
mod streams;
mod support;

#[cfg(unix)]
mod companions;
#[cfg(target_os = "linux")]
mod confined;
#[cfg(unix)]
mod logs;
#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod special_files;
#[cfg(unix)]
mod terminal;
#[cfg(windows)]
mod windows;
