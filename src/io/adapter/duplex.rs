//! What the three duplex streams have in common.
//!
//! Each has three fields: `io`, which is both a `Source` and a `Sink`, and the pumps `reading` and `writing`.

/// Constructors, accessors and `Debug` for `MlzStream`, given its turn and any bound on the inner object.
macro_rules! duplex_methods {
    ($io:ident, $turn:expr $(, $bound:path)?) => {
        impl<T $(: $bound)?> MlzStream<T> {
            /// Wraps `inner`, with [`Options::messages`](crate::Options::messages). It does no I/O and allocates no
            /// window.
            pub fn new(inner: T) -> Self {
                Self::with_options(inner, &$crate::Options::messages())
            }

            /// Wraps `inner`, with the given options. Unless they say otherwise, the peer's window may be up to 8 MiB,
            /// or that of their level if it is longer.
            pub fn with_options(inner: T, options: &$crate::Options) -> Self {
                let reading = Pull::new(&options.for_connection(), $turn);
                Self { io: $io::new(inner), reading, writing: Push::new(options, $turn) }
            }

            /// The inner object.
            pub fn get_ref(&self) -> &T {
                self.io.get_ref()
            }

            /// The inner object. Reading from it or writing to it in the middle of a frame breaks the stream.
            pub fn get_mut(&mut self) -> &mut T {
                self.io.get_mut()
            }

            /// Starts a new connection on `inner`, and returns the old inner object. Memory and settings are kept.
            ///
            /// It does no I/O: the old connection's buffered bytes and any error are forgotten, so finish it first.
            pub fn reset(&mut self, inner: T) -> T {
                self.reading.reset();
                self.writing.reset();
                self.io.replace(inner)
            }

            /// Frees all memory that can be rebuilt, in both directions. The peer needs no warning.
            pub fn shrink(&mut self) {
                self.reading.shrink();
                self.writing.shrink();
            }

            /// The count of decompressed bytes that have been read.
            pub fn total_read(&self) -> u64 {
                self.reading.engine.totals().1
            }

            /// The count of compressed bytes from which they came, with those of a block not yet all read.
            pub fn compressed_read(&self) -> u64 {
                self.reading.engine.totals().0
            }

            /// The count of bytes that writes have taken.
            pub fn total_written(&self) -> u64 {
                self.writing.engine.totals().0
            }

            /// The count of compressed bytes that have been passed on.
            pub fn compressed_written(&self) -> u64 {
                self.writing.engine.totals().1
            }
        }

        impl<T: std::fmt::Debug $(+ $bound)?> std::fmt::Debug for MlzStream<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("MlzStream")
                    .field("inner", self.get_ref())
                    .field("total_read", &self.total_read())
                    .field("total_written", &self.total_written())
                    .finish_non_exhaustive()
            }
        }
    };
}

/// Declares a family's `MlzStream`, with the same things in scope as for its other adapters.
#[cfg(any(feature = "tokio", feature = "futures-io"))]
macro_rules! async_duplex {
    ($close:ident; $(#[$example:meta])* MlzStream;) => {
        pin_project_lite::pin_project! {
            /// A connection that compresses what is written to `T` and decompresses what is read from it: the async
            /// [`MlzStream`](crate::MlzStream).
            ///
            /// It writes as [`MlzWriter`] does and reads as [`MlzReader`] does, and neither direction waits for the
            /// other. Flush before you wait for a reply. Shutting it down ends only the writing direction.
            ///
            $(#[$example])*
            pub struct MlzStream<T> {
                #[pin]
                io: Io<T>,
                reading: Pull<Io<T>, $crate::io::adapter::Decompress>,
                writing: Push<$crate::io::adapter::Compress>,
            }
        }

        $crate::io::adapter::duplex_methods!(Io, TURN);

        impl<T> MlzStream<T> {
            /// The inner object, pinned. The warning of [`get_mut`](Self::get_mut) applies.
            pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut T> {
                self.project().io.pinned()
            }

            /// Returns the inner object. Bytes that were read ahead or not yet passed on are lost.
            pub fn into_inner(self) -> T {
                self.io.into_inner()
            }
        }

        $crate::io::adapter::async_reading!(MlzStream, reading);
        $crate::io::adapter::async_writing!(MlzStream, writing, $close, "Writes the pending bytes and the end marker.");
    };
}

#[cfg(any(feature = "tokio", feature = "futures-io"))]
pub(crate) use async_duplex;
pub(crate) use duplex_methods;
