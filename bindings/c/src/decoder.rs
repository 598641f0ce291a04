//! Decompressing frames.

use mlz_shared::{Event, Status};

use crate::boundary::{Input, Output, create, destroy, given, visit};
use crate::options::Options;
use crate::status::guard;

/// A decompression context. Reusing one avoids allocating its memory again.
pub struct Decoder(pub mlz::Decoder);

#[unsafe(no_mangle)]
pub extern "C" fn mlz_decoder_new(options: Option<&Options>, decoder: Option<&mut *mut Decoder>) -> Status {
    create(decoder, || Ok(Decoder(mlz::Decoder::with_options(&given(options)?.0))))
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_decoder_free(decoder: Option<Box<Decoder>>) {
    destroy(decoder);
}

/// Discards the current stream and any error, and keeps the allocated memory.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_decoder_reset(decoder: Option<&mut Decoder>) -> Status {
    visit(decoder, |decoder| decoder.0.reset())
}

/// Decodes up to the next event. After `MLZ_EVENT_NEEDS_INPUT`, supply more input or call `mlz_decoder_finish`.
///
/// Only verified bytes are written, and all of them are written before an error is returned. After an error in the
/// stream, every call fails until the decoder is reset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_decoder_stream(
    decoder: Option<&mut Decoder>,
    input: Option<&mut Input>,
    output: Option<&mut Output>,
    event: Option<&mut Event>,
) -> Status {
    guard(|| {
        let (decoder, event) = (given(decoder)?, given(event)?);
        // SAFETY: the header's rules.
        *event = unsafe {
            let sink = given(output)?.sink()?;
            given(input)?.read(|input| mlz_shared::decode(&mut decoder.0, input, sink))
        }?;
        Ok(())
    })
}

/// Checks that the input may end here. Without this call, a truncated stream looks complete.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_decoder_finish(decoder: Option<&Decoder>) -> Status {
    guard(|| Ok(given(decoder)?.0.finish()?))
}

#[cfg(feature = "full")]
mod whole {
    use std::ffi::c_void;

    use mlz_shared::Status;

    use super::Decoder;
    use crate::boundary::{bytes, convert, given};
    use crate::options::Options;
    use crate::status::guard;

    /// Reads the decoded size that the frames of `input` claim. It is not verified, so limit it before you allocate.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn mlz_decoded_size(input: *const c_void, size: usize, decoded: Option<&mut u64>) -> Status {
        guard(|| {
            // SAFETY: the header's rules.
            *given(decoded)? = mlz_shared::claimed_size(unsafe { bytes(input, size) }?)?;
            Ok(())
        })
    }

    /// Decompresses `input`, which must be exactly one frame or several joined frames.
    ///
    /// `output` serves as the window. Bytes past the result may be overwritten. After an error, its contents are undefined.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn mlz_decompress(
        options: Option<&Options>,
        input: *const c_void,
        size: usize,
        output: *mut c_void,
        capacity: usize,
        written: Option<&mut usize>,
    ) -> Status {
        let call = |options: &Options, input: &[u8], output: &mut [u8]| {
            mlz::Decoder::with_options(&options.0).decompress_into(input, output)
        };
        // SAFETY: the header's rules.
        unsafe { convert(options, (input, size), (output, capacity), written, call) }
    }

    /// Like `mlz_decompress`, but reuses the decoder's memory. It resets the decoder first.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn mlz_decoder_decompress(
        decoder: Option<&mut Decoder>,
        input: *const c_void,
        size: usize,
        output: *mut c_void,
        capacity: usize,
        written: Option<&mut usize>,
    ) -> Status {
        let decoder = decoder.map(|it| &mut it.0);
        // SAFETY: the header's rules.
        unsafe { convert(decoder, (input, size), (output, capacity), written, mlz::Decoder::decompress_into) }
    }
}
