//! The one place that chooses among the codings.

use alloc::{boxed::Box, sync::Arc};

use super::dictionary::PreparedDictionary;
use super::interface::{BareReader, Reader, Records, Scheme, Writer, WriterEffort};
use super::{dense, light, plain};
use crate::error::{Error, Result};
use crate::frame::{Coding, FrameHeader, Tables};

/// Gives [`Coding`] a method that forwards to each of these methods of its [`Scheme`].
///
/// Returning a `&dyn Scheme` would be simpler. But its vtable names every method, so a program that only decodes would
/// link the encoders too.
macro_rules! by_scheme {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        pub(crate) fn $name(self, $($argument: $type),*) -> $output {
            match self {
                Self::Plain => plain::Plain.$name($($argument),*),
                Self::Dense => dense::Dense.$name($($argument),*),
                Self::Light => light::Light.$name($($argument),*),
            }
        }
    )*};
}

impl Coding {
    by_scheme! {
        fn encoding_slowdown() -> usize;
        fn tables(window_bytes: u32, frugal: bool) -> Tables;
        fn writer(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>, effort: WriterEffort) -> Box<dyn Writer>;
        fn reader(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader>;
        fn writer_memory(header: FrameHeader, has_trials: bool) -> usize;
        fn reader_memory(header: FrameHeader) -> usize;
        fn reader_table_memory(header: FrameHeader) -> usize;
        fn records() -> Option<&'static dyn Records>;
    }

    /// Like `records`, with the error for a coding that has none.
    pub(crate) fn served_records(self) -> Result<&'static dyn Records> {
        self.records().ok_or_else(|| Error::misuse("this coding serves no records; the dense and the light one do"))
    }
}

/// The implied header of records in `coding`, and a reader for them. As a method of [`Records`], it would link the
/// encoders into a program that only decodes.
pub fn record_reader(coding: Coding, prepared: Option<&Arc<PreparedDictionary>>) -> (FrameHeader, Box<dyn BareReader>) {
    match coding {
        Coding::Light => light::Light::record_reader(prepared),
        Coding::Plain | Coding::Dense => dense::DenseRecords::record_reader(prepared),
    }
}
