//! The inherent methods that adapters have in common.
//!
//! An adapter has two fields: `pump`, and `io`, which wraps the inner object in its family's `Source` or `Sink`.

/// Constructors, accessors and `Debug`, given the pump's type, its turn and any bound on the inner object.
macro_rules! common_methods {
    ($name:ident<$inner:ident $(: $bound:path)?>, $io:ident, $pump:ident, $turn:expr) => {
        impl<$inner $(: $bound)?> $name<$inner> {
            /// Wraps `inner`, with the default options. It does no I/O and allocates no window.
            pub fn new(inner: $inner) -> Self {
                Self::with_options(inner, &$crate::Options::new())
            }

            /// Wraps `inner`, with the given options. It does no I/O and allocates no window.
            pub fn with_options(inner: $inner, options: &$crate::Options) -> Self {
                Self { io: $io::new(inner), pump: $pump::new(options, $turn) }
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
            /// It does no I/O: the old stream's buffered bytes and any error are forgotten, so finish it first.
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
                $crate::io::adapter::Engine::totals(&self.pump.engine).0
            }

            /// The count of this stream's output bytes that have been passed on.
            pub fn total_out(&self) -> u64 {
                $crate::io::adapter::Engine::totals(&self.pump.engine).1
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

/// What both readers have, given the family's trait for buffered readers.
macro_rules! reader_methods {
    ($buffered:ident) => {
        /// Wraps a reader that has a buffer, and uses that buffer in place of one of its own.
        ///
        /// No byte is consumed from `inner` before it is needed.
        pub fn from_buf_read(inner: R, options: &$crate::Options) -> Self
        where
            R: $buffered,
        {
            let mut reader = Self::with_options(inner, options);
            reader.pump.use_source_buffer();
            reader
        }

        /// Returns the inner reader. Bytes read ahead are lost: [`from_buf_read`](Self::from_buf_read) avoids that.
        pub fn into_inner(self) -> R {
            self.io.into_inner()
        }
    };
}

macro_rules! decompressing_reader_methods {
    () => {
        /// Makes the stream end with its first frame, without waiting for more input or looking at it.
        ///
        /// After [`from_buf_read`](Self::from_buf_read), what follows the frame is left in the inner reader.
        #[must_use]
        pub fn single_frame(mut self) -> Self {
            self.pump.engine.single_frame = true;
            self
        }

        /// Makes the reader go on after a cut or damage, from the next frame that verifies. Call it before the first read.
        ///
        /// It still gives only verified bytes. What it skips is no error, so ask [`take_gaps`](Self::take_gaps) whether
        /// the stream was whole. [`Decoder::salvage`](crate::Decoder::salvage) has the details.
        #[must_use]
        pub fn salvage(mut self) -> Self {
            self.pump.engine.decoder = std::mem::take(&mut self.pump.engine.decoder).salvage();
            self
        }

        /// The gaps that [`salvage`](Self::salvage) has skipped since the last call, in order.
        pub fn take_gaps(&mut self) -> Vec<$crate::Gap> {
            self.pump.engine.decoder.take_gaps()
        }
    };
}

macro_rules! compressing_reader_methods {
    () => {
        /// Makes all input so far decodable whenever the source is pending or would block, so that a live stream does
        /// not stall.
        ///
        /// Such a flush ends no message. The compressed bytes then depend on the source's timing.
        #[must_use]
        pub fn flush_when_idle(mut self) -> Self {
            self.pump.flush_when_idle = true;
            self
        }
    };
}

macro_rules! compressing_writer_methods {
    () => {
        /// Makes a flush pass on only the blocks that are full, and end no message. Finishing still writes everything.
        ///
        /// Use it for bulk data under code that flushes of its own accord. `tokio::io::copy` does so whenever its
        /// reader is pending, which cuts a file into short blocks that decode more slowly. Do not use it where a peer
        /// waits for what was flushed.
        #[must_use]
        pub fn ignore_flushes(mut self) -> Self {
            self.pump.ignores_flushes = true;
            self
        }
    };
}

pub(crate) use {
    common_methods, compressing_reader_methods, compressing_writer_methods, decompressing_reader_methods,
    reader_methods,
};
