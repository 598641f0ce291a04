//! Where a reading adapter keeps the input that its engine has not yet taken.

use std::io;
use std::ops::Range;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::traits::{BufSource, Source};
use crate::memory::{self, Growth};

/// The buffer starts small, for idle connections, and doubles each time a read fills it.
const FIRST_BUFFER_BYTES: usize = 4 << 10;
const MAX_BUFFER_BYTES: usize = 64 << 10;

type Fill<S> = for<'a> fn(Pin<&'a mut S>, &mut Context<'_>) -> Poll<io::Result<&'a [u8]>>;

pub(crate) enum Input<S> {
    Owned {
        buffer: Vec<u8>,
        unread: Range<usize>,
    },
    /// The source's own buffer. Its methods are captured here, so that one public type serves both kinds of source.
    Lent {
        fill: Fill<S>,
        consume: fn(Pin<&mut S>, usize),
    },
}

impl<S> Input<S> {
    pub fn owned() -> Self {
        Self::Owned { buffer: Vec::new(), unread: 0..0 }
    }

    pub fn lent() -> Self
    where
        S: BufSource,
    {
        Self::Lent { fill: S::poll_fill, consume: S::consume }
    }

    /// The unread bytes, after reading more if there are none. An empty slice means the end of the input.
    pub fn poll_fill<'a>(&'a mut self, source: Pin<&'a mut S>, cx: &mut Context<'_>) -> Poll<io::Result<&'a [u8]>>
    where
        S: Source,
    {
        match self {
            Self::Lent { fill, .. } => fill(source, cx),
            Self::Owned { buffer, unread } => {
                if unread.start == unread.end {
                    if unread.end == buffer.len() {
                        let len = (2 * buffer.len()).clamp(FIRST_BUFFER_BYTES, MAX_BUFFER_BYTES);
                        memory::lengthen(buffer, len, Growth::DoubleUpTo(len), 0)?;
                    }
                    *unread = 0..ready!(source.poll_read(cx, buffer))?.min(buffer.len());
                }
                Poll::Ready(Ok(&buffer[unread.clone()]))
            }
        }
    }

    pub fn consume(&mut self, source: Pin<&mut S>, count: usize) {
        match self {
            Self::Lent { consume, .. } => consume(source, count),
            Self::Owned { unread, .. } => unread.start += count,
        }
    }

    /// Frees the buffer, except for the unread bytes.
    pub fn shrink(&mut self) {
        if let Self::Owned { buffer, unread } = self {
            buffer.truncate(unread.end);
            buffer.drain(..unread.start);
            memory::trim(buffer);
            *unread = 0..buffer.len();
        }
    }

    pub fn clear(&mut self) {
        if let Self::Owned { buffer, unread } = self {
            // Start small again, but keep the capacity. Reading the same stream again then needs no allocation.
            buffer.clear();
            *unread = 0..0;
        }
    }
}
