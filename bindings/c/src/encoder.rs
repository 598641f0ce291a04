//! Compressing frames.

use std::ffi::{c_int, c_void};

use mlz_shared::{Choice, Flush, Status, StreamEncoder};

use crate::boundary::{Input, Output, convert, create, destroy, given, visit};
use crate::options::Options;
use crate::status::guard;

/// A compression context. Reusing one avoids allocating its memory again.
pub struct Encoder(pub StreamEncoder);

/// Computes the largest possible compressed size of `size` bytes, in one frame with no flush.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_compress_bound(options: Option<&Options>, size: usize, bound: Option<&mut usize>) -> Status {
    guard(|| {
        *given(bound)? = given(options)?.0.compress_bound(size);
        Ok(())
    })
}

/// Compresses all of `input` into one frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_compress(
    options: Option<&Options>,
    input: *const c_void,
    size: usize,
    output: *mut c_void,
    capacity: usize,
    written: Option<&mut usize>,
) -> Status {
    let call = |options: &Options, input: &[u8], output: &mut [u8]| {
        mlz::Encoder::with_options(&options.0).compress_into(input, output)
    };
    // SAFETY: the header's rules.
    unsafe { convert(options, (input, size), (output, capacity), written, call) }
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_encoder_new(options: Option<&Options>, encoder: Option<&mut *mut Encoder>) -> Status {
    create(encoder, || Ok(Encoder(StreamEncoder::new(mlz::Encoder::with_options(&given(options)?.0)))))
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_encoder_free(encoder: Option<Box<Encoder>>) {
    destroy(encoder);
}

/// Discards the current stream and any error, and keeps the allocated memory.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_encoder_reset(encoder: Option<&mut Encoder>) -> Status {
    visit(encoder, |encoder| encoder.0.reset())
}

/// Like `mlz_compress`, but reuses the encoder's memory. It resets the encoder first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_encoder_compress(
    encoder: Option<&mut Encoder>,
    input: *const c_void,
    size: usize,
    output: *mut c_void,
    capacity: usize,
    written: Option<&mut usize>,
) -> Status {
    // SAFETY: the header's rules.
    unsafe {
        convert(encoder.map(|it| &mut it.0), (input, size), (output, capacity), written, StreamEncoder::compress_into)
    }
}

/// Consumes all of `input`, and then does `flush`, an `mlz_flush`. While `*done` is false, call it again with more room.
///
/// End the stream with `MLZ_FLUSH_FRAME`. Once that is done, another `MLZ_FLUSH_FRAME` writes another frame, even if
/// there is no input. The compressed bytes do not depend on the sizes of the buffers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_encoder_stream(
    encoder: Option<&mut Encoder>,
    input: Option<&mut Input>,
    output: Option<&mut Output>,
    flush: c_int,
    done: Option<&mut bool>,
) -> Status {
    guard(|| {
        let (encoder, done, flush) = (given(encoder)?, given(done)?, Flush::from_number(flush)?);
        // SAFETY: the header's rules.
        *done = unsafe {
            let sink = given(output)?.sink()?;
            given(input)?.read(|input| encoder.0.encode(input, flush, sink))
        }?;
        Ok(())
    })
}
