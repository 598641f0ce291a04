//! What the tokio and futures adapters have in common, beyond the methods that all three families share.

use std::marker::PhantomData;
use std::pin::Pin;

pin_project_lite::pin_project! {
    /// An adapter's inner object. `Family` says whose I/O traits make it a `Source` or a `Sink`, since it may have both.
    pub(crate) struct Transport<T, Family> {
        #[pin]
        inner: T,
        family: PhantomData<Family>,
    }
}

impl<T, Family> Transport<T, Family> {
    pub fn new(inner: T) -> Self {
        Self { inner, family: PhantomData }
    }

    pub fn get_ref(&self) -> &T {
        &self.inner
    }

    pub fn get_mut(&mut self) -> &mut T {
        &mut self.inner
    }

    pub fn pinned(self: Pin<&mut Self>) -> Pin<&mut T> {
        self.project().inner
    }

    pub fn replace(&mut self, inner: T) -> T {
        std::mem::replace(&mut self.inner, inner)
    }

    pub fn into_inner(self) -> T {
        self.inner
    }
}

/// Adds the methods for pinning and finishing to the five async adapters in scope.
macro_rules! async_methods {
    () => {
        async_methods!(pinned: MlzWriter<W>, DecompressingWriter<W>, MlzReader<R>, CompressingReader<R>, MlzStream<T>);
        async_methods!(writer: MlzWriter, "Writes the pending bytes and the end marker.");
        async_methods!(writer: DecompressingWriter, "Writes the pending bytes, and checks that the input ended with a whole frame.");
        async_methods!(finishing: MlzStream, writing, "Writes the pending bytes and the end marker.");
    };
    (pinned: $($name:ident<$inner:ident>),+) => {$(
        impl<$inner> $name<$inner> {
            /// The inner object, pinned. The warning of [`get_mut`](Self::get_mut) applies.
            pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut $inner> {
                self.project().io.pinned()
            }
        }
    )+};
    (writer: $name:ident, $finishes:literal) => {
        async_methods!(finishing: $name, pump, $finishes);

        impl<W: AsyncWrite> $name<W> {
            #[doc = $finishes]
            /// Then flushes the inner writer, and returns it still open.
            ///
            /// # Errors
            /// As for [`try_finish`](Self::try_finish), which keeps the writer for another try.
            pub async fn finish(mut self) -> io::Result<W>
            where
                W: Unpin,
            {
                self.try_finish().await.map(|()| self.into_inner())
            }
        }
    };
    (finishing: $name:ident, $pump:ident, $finishes:literal) => {
        impl<W> $name<W> {
            /// Abandons the stream, and returns the inner object. Any buffered bytes are lost.
            ///
            /// To complete the stream, finish it first.
            pub fn into_inner(self) -> W {
                self.io.into_inner()
            }
        }

        impl<W: AsyncWrite> $name<W> {
            #[doc = $finishes]
            /// Then flushes the inner writer, and leaves it open. A second call adds no byte, and a later write starts
            /// a new frame. Cancelling it loses nothing.
            ///
            /// # Errors
            /// The stream's, or the inner writer's.
            pub async fn try_finish(&mut self) -> io::Result<()>
            where
                W: Unpin,
            {
                std::future::poll_fn(|cx| Pin::new(&mut *self).poll_finish(cx)).await
            }

            /// The polling form of [`try_finish`](Self::try_finish), which also serves a writer that is not `Unpin`.
            pub fn poll_finish(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
                let this = self.project();
                this.$pump.poll_finish(this.io, cx)
            }
        }
    };
}

pub(crate) use async_methods;
