//! Messages on a connection.

use std::ffi::c_void;
use std::ptr;

use mlz_shared::Status;

use crate::boundary::{Bytes, Input, bytes, create, destroy, given};
use crate::options::Options;
use crate::status::guard;

/// Decompresses the messages of one connection, in order. After an error in the stream, every call fails.
pub struct MessageDecoder {
    inner: mlz::MessageDecompressor,
    last: Vec<u8>,
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_message_decoder_new(
    options: Option<&Options>,
    decoder: Option<&mut *mut MessageDecoder>,
) -> Status {
    create(decoder, || {
        Ok(MessageDecoder { inner: mlz::MessageDecompressor::with_options(&given(options)?.0), last: Vec::new() })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_message_decoder_free(decoder: Option<Box<MessageDecoder>>) {
    destroy(decoder);
}

/// Decompresses `input`, which must be exactly one message. `*message` is valid until the decoder's next call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_message_decompress(
    decoder: Option<&mut MessageDecoder>,
    input: *const c_void,
    size: usize,
    message: Option<&mut Bytes>,
) -> Status {
    guard(|| {
        let (decoder, message) = (given(decoder)?, given(message)?);
        // SAFETY: the header's rules.
        decoder.last = decoder.inner.decompress(unsafe { bytes(input, size) }?)?;
        *message = decoder.last[..].into();
        Ok(())
    })
}

/// Consumes a stream of bytes up to the end of the next message. If `input` runs out first, `message->data` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_message_next(
    decoder: Option<&mut MessageDecoder>,
    input: Option<&mut Input>,
    message: Option<&mut Bytes>,
) -> Status {
    guard(|| {
        let (decoder, message) = (given(decoder)?, given(message)?);
        *message = Bytes { data: ptr::null(), size: 0 };
        // SAFETY: the header's rules.
        if let Some(next) = unsafe { given(input)?.read(|input| Ok(decoder.inner.next_message(input)?)) }? {
            decoder.last = next;
            *message = decoder.last[..].into();
        }
        Ok(())
    })
}

/// Checks that the input did not end inside a message.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_message_decoder_finish(decoder: Option<&mut MessageDecoder>) -> Status {
    guard(|| Ok(given(decoder)?.inner.finish()?))
}

#[cfg(feature = "full")]
mod sending {
    use super::*;

    /// Compresses the messages of one connection, each using the earlier ones as context.
    pub struct MessageEncoder {
        inner: mlz::MessageCompressor,
        last: Vec<u8>,
    }

    #[unsafe(no_mangle)]
    pub extern "C" fn mlz_message_encoder_new(
        options: Option<&Options>,
        encoder: Option<&mut *mut MessageEncoder>,
    ) -> Status {
        create(encoder, || {
            Ok(MessageEncoder { inner: mlz::MessageCompressor::with_options(&given(options)?.0), last: Vec::new() })
        })
    }

    #[unsafe(no_mangle)]
    pub extern "C" fn mlz_message_encoder_free(encoder: Option<Box<MessageEncoder>>) {
        destroy(encoder);
    }

    /// Compresses one message, which may be empty. `*packed` is valid until the encoder's next call.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn mlz_message_compress(
        encoder: Option<&mut MessageEncoder>,
        input: *const c_void,
        size: usize,
        packed: Option<&mut Bytes>,
    ) -> Status {
        guard(|| {
            let (encoder, packed) = (given(encoder)?, given(packed)?);
            // SAFETY: the header's rules.
            encoder.last = encoder.inner.compress(unsafe { bytes(input, size) }?)?;
            *packed = encoder.last[..].into();
            Ok(())
        })
    }

    /// Produces the end marker, which makes the messages so far a complete stream.
    #[unsafe(no_mangle)]
    pub extern "C" fn mlz_message_encoder_finish(
        encoder: Option<&mut MessageEncoder>,
        packed: Option<&mut Bytes>,
    ) -> Status {
        guard(|| {
            let (encoder, packed) = (given(encoder)?, given(packed)?);
            encoder.last = encoder.inner.finish()?;
            *packed = encoder.last[..].into();
            Ok(())
        })
    }
}
