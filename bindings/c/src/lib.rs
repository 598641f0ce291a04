//! mlz for C. Built for WebAssembly, it is also all that the JavaScript package calls.
//!
//! Doc comments become those of `include/mlz.h`, whose opening (in `header/cbindgen.toml`) has the rules for pointers that
//! every `unsafe` function here relies on.
#![allow(clippy::missing_safety_doc)]

mod base;
mod boundary;
mod decoder;
mod dictionary;
#[cfg(feature = "full")]
mod encoder;
mod messages;
mod options;
#[cfg(feature = "full")]
mod records;
mod status;
/// cbindgen:ignore
#[cfg(target_family = "wasm")]
mod wasm;
