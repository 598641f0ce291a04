//! Values that each stand alone.

use std::ffi::c_void;

use mlz::record;
use mlz_shared::Status;

use crate::boundary::{convert, create, destroy, given};
use crate::options::Options;

/// Compresses values that each stand alone, such as rows and pages. Short ones need a dictionary to shrink.
pub struct RecordEncoder(record::RecordEncoder);

/// Decompresses records. It needs their dictionary, and their choice of checksums.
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

/// Writes the record of `input`, which takes at most `MLZ_RECORD_BOUND(size)` bytes. Its store must keep its length.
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

/// Writes the value of `input`, which is exactly one record. Bytes past it may be overwritten. No error sticks.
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
