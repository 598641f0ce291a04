//! The constructors, accessors and setters of the adapters, which are the same in all three families.
//!
//! These macros hold no I/O logic. The structs and their `Read` and `Write` implementations are in each family's own file.
//!
//! An adapter has a field `io`, which wraps the inner object in its family's `Source` or `Sink`, and a field `pump`. An
//! `MlzStream` has two pumps, `reading` and `writing`.

/// Adds the methods to the five adapters in scope. It is given the wrapper of the inner object, any bound on an inner
/// writer, the trait of buffered readers, and the time slice.
macro_rules! family_methods {
    ($io:ident $(: $bound:path)?, $buffered:path, $slice:expr) => {
        $crate::io::adapter::accessors!(MlzWriter<W $(: $bound)?>, $io, WritePump, $slice);
        $crate::io::adapter::accessors!(DecompressingWriter<W $(: $bound)?>, $io, WritePump, $slice);
        $crate::io::adapter::accessors!(MlzReader<R>, $io, ReadPump, $slice);
        $crate::io::adapter::accessors!(CompressingReader<R>, $io, ReadPump, $slice);

        impl<W $(: $bound)?> MlzWriter<W> {
            /// Makes a flush pass on only the blocks that are full, and end no message. Finishing still writes everything.
            ///
            /// Use it for bulk data when other code decides when to flush. For example, `tokio::io::copy` flushes whenever
            /// its reader is pending, which splits a file into short blocks that decode more slowly. Do not use it if a
            /// peer waits for what was flushed.
            #[must_use]
            pub fn ignore_flushes(mut self) -> Self {
                self.pump.ignores_flushes = true;
                self
            }
        }

        impl<R> MlzReader<R> {
            $crate::io::adapter::reader_methods!($buffered);

            /// Makes the stream end with its first frame, without waiting for more input or looking at it.
            ///
            /// After [`from_buf_read`](Self::from_buf_read), whatever follows the frame is left in the inner reader.
            #[must_use]
            pub fn single_frame(mut self) -> Self {
                self.pump.engine.single_frame = true;
                self
            }

            /// Makes the reader continue after truncation or damage, from the next frame that verifies. Call it before the
            /// first read.
            ///
            /// It still returns only verified bytes. Skipped input is not an error, so ask [`take_gaps`](Self::take_gaps)
            /// whether the stream was whole. [`Decoder::salvage`](crate::Decoder::salvage) has the details.
            #[must_use]
            pub fn salvage(mut self) -> Self {
                self.pump.engine.decoder = std::mem::take(&mut self.pump.engine.decoder).salvage();
                self
            }

            /// The gaps that [`salvage`](Self::salvage) has skipped since the last call, in order.
            pub fn take_gaps(&mut self) -> Vec<$crate::Gap> {
                self.pump.engine.decoder.take_gaps()
            }
        }

        impl<R> CompressingReader<R> {
            $crate::io::adapter::reader_methods!($buffered);

            /// Makes all input so far decodable whenever the source is pending or would block, so that a live stream does
            /// not stall.
            ///
            /// Such a flush ends no message. The compressed bytes then depend on the source's timing.
            #[must_use]
            pub fn flush_when_idle(mut self) -> Self {
                self.pump.flush_when_idle = true;
                self
            }
        }

        impl<T $(: $bound)?> MlzStream<T> {
            /// Wraps `inner`, with [`Options::messages`](crate::Options::messages). It does no I/O and allocates no
            /// window.
            pub fn new(inner: T) -> Self {
                Self::with_options(inner, &$crate::Options::messages())
            }

            /// Wraps `inner`, with the given options. Unless they set a window limit, the peer's window may be up to
            /// 8 MiB, or the window of the options' own level if that is longer.
            pub fn with_options(inner: T, options: &$crate::Options) -> Self {
                let reading = ReadPump::new(Engine::with_options(&options.for_connection(), &$slice), $slice);
                let writing = WritePump::new(Engine::with_options(options, &$slice), $slice);
                Self { io: $io::new(inner), reading, writing }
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
            /// It does no I/O. The old connection's buffered bytes and any error are discarded, so finish it first.
            pub fn reset(&mut self, inner: T) -> T {
                self.reading.reset();
                self.writing.reset();
                self.io.replace(inner)
            }

            /// Frees all memory that can be rebuilt, in both directions. The peer does not need to be told.
            pub fn shrink(&mut self) {
                self.reading.shrink();
                self.writing.shrink();
            }

            /// The count of decompressed bytes that have been read.
            pub fn total_read(&self) -> u64 {
                self.reading.engine.totals().1
            }

            /// The count of compressed bytes that have been decoded, including a block that is only partly read.
            pub fn compressed_read(&self) -> u64 {
                self.reading.engine.totals().0
            }

            /// The count of bytes that writes have taken.
            pub fn total_written(&self) -> u64 {
                self.writing.engine.totals().0
            }

            /// The count of compressed bytes that have been written to the inner object.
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

/// Constructors, accessors and `Debug` for an adapter with one pump.
macro_rules! accessors {
    ($name:ident<$inner:ident $(: $bound:path)?>, $io:ident, $pump:ident, $slice:expr) => {
        impl<$inner $(: $bound)?> $name<$inner> {
            /// Wraps `inner`, with the default options. It does no I/O and allocates no window.
            pub fn new(inner: $inner) -> Self {
                Self { io: $io::new(inner), pump: $pump::new(Engine::new(&$slice), $slice) }
            }

            /// Wraps `inner`, with the given options. It does no I/O and allocates no window.
            pub fn with_options(inner: $inner, options: &$crate::Options) -> Self {
                Self { io: $io::new(inner), pump: $pump::new(Engine::with_options(options, &$slice), $slice) }
            }

            /// The inner object.
            pub fn get_ref(&self) -> &$inner {
                self.io.get_ref()
            }

            /// The inner object. Reading from it or writing to it in the middle of a frame breaks the stream.
            pub fn get_mut(&mut self) -> &mut $inner {
                self.io.get_mut()
            }

            /// Starts a new stream on `inner`, and returns the old inner object. Memory and settings are kept.
            ///
            /// It does no I/O. The old stream's buffered bytes and any error are discarded, so finish it first.
            pub fn reset(&mut self, inner: $inner) -> $inner {
                self.pump.reset();
                self.io.replace(inner)
            }

            /// Frees all memory that can be rebuilt, for a stream that is idle. It does no I/O, and the stream goes on
            /// with its window and model: see [`Encoder::shrink`](crate::Encoder::shrink) and
            /// [`Decoder::shrink`](crate::Decoder::shrink).
            pub fn shrink(&mut self) {
                self.pump.shrink();
            }

            /// The count of this stream's input bytes that have been taken.
            pub fn total_in(&self) -> u64 {
                self.pump.engine.totals().0
            }

            /// The count of this stream's output bytes that have been passed on.
            pub fn total_out(&self) -> u64 {
                self.pump.engine.totals().1
            }
        }

        impl<$inner: std::fmt::Debug $(+ $bound)?> std::fmt::Debug for $name<$inner> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("inner", self.get_ref())
                    .field("total_in", &self.total_in())
                    .field("total_out", &self.total_out())
                    .finish_non_exhaustive()
            }
        }
    };
}

/// The methods that both readers have, given the family's trait of buffered readers.
macro_rules! reader_methods {
    ($buffered:path) => {
        /// Wraps a reader that has a buffer, and uses that buffer instead of allocating one.
        ///
        /// No byte is consumed from `inner` before it is needed.
        pub fn from_buf_read(inner: R, options: &$crate::Options) -> Self
        where
            R: $buffered,
        {
            let mut reader = Self::with_options(inner, options);
            reader.pump.input = $crate::io::adapter::Input::lent();
            reader
        }

        /// Returns the inner reader. Bytes that were read ahead are lost, which [`from_buf_read`](Self::from_buf_read)
        /// avoids.
        pub fn into_inner(self) -> R {
            self.io.into_inner()
        }
    };
}

pub(crate) use {accessors, family_methods, reader_methods};
