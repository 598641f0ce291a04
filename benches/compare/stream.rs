//! The round trip of a whole file, through each codec's `Write` encoder and `Read` decoder.
//!
//! A time covers making the coder, running it and dropping it. Buffers are allocated and touched beforehand.

use std::io::{self, Read, Write};

use mlz::{MlzReader, MlzWriter};

use crate::cache::Packed;
use crate::codec::Codec;
use crate::error::Result;
use crate::results::{Cost, Outcome, timed, verify};
use crate::{external, heap};

const CHUNK_BYTES: usize = 128 << 10;
/// The window that the `brotli` command uses for large files.
const BROTLI_WINDOW_LOG: u32 = 24;

pub fn round_trip(codec: Codec, input: &[u8]) -> Result<Outcome> {
    if codec == Codec::Bzip3 {
        return external::round_trip(external::BZIP3, &[], input);
    }
    unpack(codec, &pack(codec, input)?, input)
}

pub fn pack(codec: Codec, input: &[u8]) -> Result<Packed> {
    let mut bytes = touched(input.len() + input.len() / 8 + 1024);
    bytes.clear();
    let cost = cost(codec, || compress(codec, input, &mut bytes))?;
    Ok(Packed { bytes, cost })
}

pub fn unpack(codec: Codec, packed: &Packed, input: &[u8]) -> Result<Outcome> {
    let mut restored = touched(input.len());
    let decode = Cost::of_brief(|| {
        restored.fill(0xa5);
        let cost = cost(codec, || decompress(codec, &packed.bytes, &mut restored))?;
        verify(input, &restored).map(|()| cost)
    })?;
    Ok(packed.outcome(input, decode))
}

/// A buffer whose pages are already mapped, as they would not be if it held zeros.
pub fn touched(len: usize) -> Vec<u8> {
    std::hint::black_box(vec![1; len])
}

fn cost(codec: Codec, work: impl FnOnce() -> io::Result<()>) -> io::Result<Cost> {
    let ((result, time), peak_bytes) = heap::peak_during(|| timed(work));
    result.map(|()| Cost::of_round(vec![time], (!codec.is_c()).then_some(peak_bytes)))
}

fn compress(codec: Codec, input: &[u8], packed: &mut Vec<u8>) -> io::Result<()> {
    match codec {
        Codec::Mlz(mlz) => feed(MlzWriter::with_options(packed, &mlz.options()), input)?.finish(),
        Codec::Xz(xz) => feed(liblzma::write::XzEncoder::new_stream(packed, xz.encoder()?), input)?.finish(),
        Codec::Zstd(level) => {
            let mut encoder = zstd::Encoder::new(packed, level)?;
            encoder.include_checksum(true)?;
            feed(encoder, input)?.finish()
        }
        Codec::Ruzstd => {
            ruzstd::encoding::compress(input, &mut *packed, ruzstd::encoding::CompressionLevel::Fastest);
            Ok(packed)
        }
        Codec::Brotli(quality) => {
            feed(brotli::CompressorWriter::new(packed, CHUNK_BYTES, quality, BROTLI_WINDOW_LOG), input)?.finish()
        }
        Codec::Bzip3 => Err(io::ErrorKind::Unsupported.into()),
        Codec::Deflate(level) => {
            feed(flate2::write::GzEncoder::new(packed, flate2::Compression::new(level)), input)?.finish()
        }
    }
    .map(drop)
}

fn decompress(codec: Codec, packed: &[u8], restored: &mut [u8]) -> io::Result<()> {
    match codec {
        Codec::Mlz(mlz) => drain(MlzReader::with_options(packed, &mlz.options()), restored),
        Codec::Xz(_) => drain(liblzma::read::XzDecoder::new(packed), restored),
        Codec::Zstd(_) => drain(zstd::Decoder::new(packed)?, restored),
        Codec::Ruzstd => drain(ruzstd::decoding::StreamingDecoder::new(packed).map_err(io::Error::other)?, restored),
        Codec::Brotli(_) => drain(brotli::Decompressor::new(packed, CHUNK_BYTES), restored),
        Codec::Bzip3 => Err(io::ErrorKind::Unsupported.into()),
        Codec::Deflate(_) => drain(flate2::read::GzDecoder::new(packed), restored),
    }
}

fn feed<W: Write>(mut encoder: W, input: &[u8]) -> io::Result<W> {
    input.chunks(CHUNK_BYTES).try_for_each(|chunk| encoder.write_all(chunk))?;
    Ok(encoder)
}

fn drain(mut decoder: impl Read, restored: &mut [u8]) -> io::Result<()> {
    restored.chunks_mut(CHUNK_BYTES).try_for_each(|chunk| decoder.read_exact(chunk))?;
    match decoder.read(&mut [0])? {
        0 => Ok(()),
        _ => Err(io::Error::other("more bytes were decoded than encoded")),
    }
}
