//! Compresses and decompresses whole slices.

use alloc::vec::Vec;

use super::decoder::Decoder;
use super::encoder::Encoder;
use crate::error::{Error, Result};
use crate::memory::{self, Growth};
use crate::{DecodeStatus, Options};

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
    compress_to_vec(Encoder::new(), data)
}

/// Compresses `data` into one frame.
///
/// # Errors
/// Lack of memory, or a dictionary with a coding that takes none.
pub fn compress_with(data: &[u8], options: &Options) -> Result<Vec<u8>> {
    compress_to_vec(Encoder::with_options(options), data)
}

fn compress_to_vec(mut encoder: Encoder, data: &[u8]) -> Result<Vec<u8>> {
    let mut packed = Vec::new();
    encoder.compress_all(data, |bytes| memory::append(&mut packed, bytes, Growth::Double))?;
    Ok(packed)
}

/// Decompresses one or more concatenated frames, with the default limits.
///
/// The result can be thousands of times larger than `packed`. For input that you do not trust, pass a size limit to
/// [`decompress_with`].
///
/// # Errors
/// Truncated, damaged, foreign or unsupported input, a window above the limit, or lack of memory.
pub fn decompress(packed: &[u8]) -> Result<Vec<u8>> {
    decompress_to_vec(Decoder::new(), packed)
}

/// Decompresses one or more concatenated frames, within the limits of `options`.
///
/// # Errors
/// As for [`decompress`], and a result above the size limit.
pub fn decompress_with(packed: &[u8], options: &Options) -> Result<Vec<u8>> {
    decompress_to_vec(Decoder::with_options(options), packed)
}

fn decompress_to_vec(mut decoder: Decoder, packed: &[u8]) -> Result<Vec<u8>> {
    let mut data = Vec::new();
    decoder.decompress_all(packed, |bytes| memory::append(&mut data, bytes, Growth::Double))?;
    Ok(data)
}

/// Decompresses and verifies one [`Part`](crate::Part), given as exactly its compressed range.
///
/// It needs nothing else of the file, so parts can be fetched by range and decoded on different machines.
///
/// ```
/// let (text, options) = (b"to be or not to be, ".repeat(1000), mlz::Options::new().with_parts(8000)?);
/// let packed = mlz::compress_with(&text, &options)?;
///
/// let mut reader = mlz::SeekReader::new(std::io::Cursor::new(&packed));
/// let part = &reader.parts()?[1];
/// let range = part.compressed_range();
/// assert_eq!(part.decoded_range(), 8000..16_000);
/// assert_eq!(mlz::decompress_part(&packed[range.start as usize..range.end as usize], &options)?, text[8000..16_000]);
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// As for [`decompress_with`], with offsets that count from the start of `packed`, and any byte after the part.
pub fn decompress_part(mut packed: &[u8], options: &Options) -> Result<Vec<u8>> {
    let (mut decoder, mut data) = (Decoder::with_serial_parts(options), Vec::new());
    decoder.start_at_part(0);
    while decoder.core.ended_part().is_none() {
        let (taken, status) = decoder.decode(packed)?;
        packed = &packed[taken..];
        memory::append(&mut data, decoder.output(), Growth::Double)?;
        decoder.consume(usize::MAX);
        match status {
            DecodeStatus::NeedsInput => return decoder.finish().map(|()| data),
            DecodeStatus::FrameEnd => break,
            _ => {}
        }
    }
    if packed.is_empty() { Ok(data) } else { Err(Error::corrupt(decoder.total_in(), "more bytes follow the part")) }
}
