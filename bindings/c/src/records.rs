//! Records: small values that are compressed independently of each other.

use std::ffi::c_void;

use mlz::record;
use mlz_shared::Status;

use crate::boundary::{convert, create, destroy, given};
use crate::options::Options;

/// Compresses values independently of each other, such as database rows. Short values need a dictionary to shrink.
pub struct RecordEncoder(record::RecordEncoder);

/// Decompresses records. It needs the same dictionary and checksum option as the encoder had.
pub struct RecordDecoder(record::RecordDecoder);

#[unsafe(no_mangle)]
pub extern "C" fn mlz_record_encoder_new(
    options: Option<&Options>,
    encoder: Option<&mut *mut RecordEncoder>,
) -> Status {
    create(encoder, || Ok(RecordEncoder(record::RecordEncoder::with_options(&given(options)?.0))))
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_record_encoder_free(encoder: Option<Box<RecordEncoder>>) {
    destroy(encoder);
}

/// Compresses `input` to at most `MLZ_RECORD_BOUND(size)` bytes. A record does not store its own length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_record_compress(
    encoder: Option<&mut RecordEncoder>,
    input: *const c_void,
    size: usize,
    output: *mut c_void,
    capacity: usize,
    written: Option<&mut usize>,
) -> Status {
    let encoder = encoder.map(|it| &mut it.0);
    // SAFETY: the header's rules.
    unsafe { convert(encoder, (input, size), (output, capacity), written, record::RecordEncoder::encode_into) }
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_record_decoder_new(
    options: Option<&Options>,
    decoder: Option<&mut *mut RecordDecoder>,
) -> Status {
    create(decoder, || Ok(RecordDecoder(record::RecordDecoder::with_options(&given(options)?.0))))
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_record_decoder_free(decoder: Option<Box<RecordDecoder>>) {
    destroy(decoder);
}

/// Decompresses `input`, which must be exactly one record.
///
/// Bytes past the result may be overwritten. An error does not affect later calls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_record_decompress(
    decoder: Option<&mut RecordDecoder>,
    input: *const c_void,
    size: usize,
    output: *mut c_void,
    capacity: usize,
    written: Option<&mut usize>,
) -> Status {
    let decoder = decoder.map(|it| &mut it.0);
    // SAFETY: the header's rules.
    unsafe { convert(decoder, (input, size), (output, capacity), written, record::RecordDecoder::decode_into) }
}
