//! Compressing and decompressing whole slices.

use crate::decode::{DecodeStatus, Decoder};
use crate::encode::{EncodeStatus, Encoder, Flush};
use crate::error::Result;
use crate::{Options, memory};

/// Compresses `data` into one frame, with the default options.
///
/// ```
/// let packed = mlz::compress(&[7; 10_000])?;
/// assert!(packed.len() < 100);
/// assert_eq!(mlz::decompress(&packed)?, [7; 10_000]);
/// # Ok::<(), mlz::Error>(())
/// ```
///
/// # Errors
/// Only when memory runs out.
pub fn compress(data: &[u8]) -> Result<Vec<u8>> {
    compress_with(data, &Options::new())
}

/// Compresses `data` into one frame.
///
/// # Errors
/// Only when memory runs out.
pub fn compress_with(mut data: &[u8], options: &Options) -> Result<Vec<u8>> {
    let (mut encoder, mut packed) = (Encoder::with_options(options), Vec::new());
    loop {
        if !data.is_empty() {
            data = &data[encoder.encode(data)?.0..];
        } else if encoder.flush(Flush::Frame)? == EncodeStatus::Done {
            return Ok(packed);
        }
        memory::append(&mut packed, encoder.output(), usize::MAX)?;
        encoder.consume(usize::MAX);
    }
}

/// Decompresses one or more joined frames, with the default limits.
///
/// The result can be thousands of times larger than `packed`. For input that you do not trust, pass a size limit to
/// [`decompress_with`].
///
/// # Errors
/// Cut, damaged, foreign or unsupported input, a window above the limit, or lack of memory.
pub fn decompress(packed: &[u8]) -> Result<Vec<u8>> {
    decompress_with(packed, &Options::new())
}

/// Decompresses one or more joined frames, within the limits of `options`.
///
/// # Errors
/// As for [`decompress`], and a result above the size limit.
pub fn decompress_with(mut packed: &[u8], options: &Options) -> Result<Vec<u8>> {
    let (mut decoder, mut data) = (Decoder::with_options(options), Vec::new());
    loop {
        let (taken, status) = decoder.decode(packed)?;
        if status == DecodeStatus::NeedsInput {
            return decoder.finish().map(|()| data);
        }
        packed = &packed[taken..];
        memory::append(&mut data, decoder.output(), usize::MAX)?;
        decoder.consume(usize::MAX);
    }
}
