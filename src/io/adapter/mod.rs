//! Moves bytes between an I/O trait and an engine.
//!
//! There are three families of adapters (`std::io`, tokio and futures) with five types each, but only two loops: a
//! [`WritePump`] for every writer and a [`ReadPump`] for every reader. Either pump can hold a compressing or a
//! decompressing engine. The pumps are written in polling form, against the traits [`Sink`] and [`Source`], which each
//! family implements for its inner objects. Blocking I/O is the case that is never pending and never has to yield.

mod input;
mod methods;
#[cfg(any(feature = "tokio", feature = "futures-io"))]
pub(crate) mod nonblocking;
mod read_pump;
mod traits;
mod write_pump;

pub(crate) use input::Input;
pub(crate) use methods::{accessors, family_methods, reader_methods};
pub(crate) use read_pump::ReadPump;
pub(crate) use traits::{BufSource, Sink, Source};
pub(crate) use write_pump::WritePump;
#[cfg(feature = "tokio")]
pub(crate) use write_pump::{Stage, poll_retrying};
