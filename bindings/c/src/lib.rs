//! mlz for C. The JavaScript package calls the same functions, compiled to WebAssembly.
//!
//! The doc comments are copied into `include/mlz.h`. That header opens with the rules for pointers, which come from
//! `header/cbindgen.toml`. Every `unsafe` function here relies on those rules.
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
