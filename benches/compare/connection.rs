//! The round trip of a connection: each message is flushed, and must decode before the next is sent.
//!
//! Making a coder counts towards its first message, since some set themselves up only then.

use std::io::{self, Write};

use bytes::{Bytes, BytesMut};
use liblzma::stream::{self as lzma, Action, Status};
use mlz::codec::MlzCodec;
use tokio_util::codec::{Decoder, Encoder};

use crate::codec::Codec;
use crate::error::Result;
use crate::results::{Cost, Outcome, timed, verify};
use crate::stream::touched;
use crate::{heap, process};

const BROTLI_BUFFER_BYTES: usize = 4096;
/// The library's default.
const BROTLI_WINDOW_LOG: u32 = 22;

/// Its memory figures are the heap that each end holds after the last message.
pub fn round_trip(codec: Codec, messages: &[Bytes]) -> Result<Outcome> {
    let capacity = 2 * messages.iter().map(Bytes::len).max().unwrap_or(0) + 1024;
    let (mut wire, mut restored) = (BytesMut::from(&touched(capacity)[..]), touched(capacity));
    let (mut encode_times, mut decode_times) = (Vec::new(), Vec::new());
    let (mut packed_bytes, mut crc) = (0, crc32fast::Hasher::new());

    let (sender, sender_setup) = timed(|| sender(codec));
    let (receiver, receiver_setup) = timed(|| receiver(codec));
    let (mut sender, mut receiver) = (sender?, receiver?);
    for message in messages {
        wire.clear();
        restored.clear();
        encode_times.push(time(|| sender.send(message, &mut wire))?);
        packed_bytes += wire.len();
        crc.update(&wire);
        decode_times.push(time(|| receiver.receive(&mut wire, &mut restored))?);
        verify(message, &restored)?;
    }
    encode_times[0] += sender_setup;
    decode_times[0] += receiver_setup;

    Ok(Outcome {
        raw_bytes: messages.iter().map(Bytes::len).sum(),
        packed_bytes,
        packed_crc: crc.finalize(),
        encode: Cost::of_round(encode_times, heap_held_by(sender, codec)),
        decode: Cost::of_round(decode_times, heap_held_by(receiver, codec)),
    })
}

/// The heap of a connection that both sends and receives.
pub fn heap_both_ways(outcome: &Outcome) -> Option<usize> {
    Some(outcome.encode.memory_bytes? + outcome.decode.memory_bytes?)
}

pub fn time(work: impl FnOnce() -> Result) -> Result<f64> {
    let (result, time) = timed(work);
    result.map(|()| time)
}

fn heap_held_by<T>(end: T, codec: Codec) -> Option<usize> {
    let held = || if codec.is_c() { process::malloc_held() } else { Some(heap::held()) };
    let before = held()?;
    drop(end);
    before.checked_sub(held()?)
}

/// One end of a connection, which is used either to send or to receive.
enum End {
    Mlz(Box<MlzCodec>),
    Peer(Box<dyn Pipe>),
}

impl End {
    fn peer(pipe: impl Pipe + 'static) -> Self {
        Self::Peer(Box::new(pipe))
    }

    fn send(&mut self, message: &Bytes, wire: &mut BytesMut) -> Result {
        match self {
            Self::Mlz(codec) => codec.encode(message.clone(), wire)?,
            Self::Peer(pipe) => wire.extend_from_slice(pipe.pass(message)?),
        }
        Ok(())
    }

    fn receive(&mut self, wire: &mut BytesMut, message: &mut Vec<u8>) -> Result {
        match self {
            Self::Mlz(codec) => message.extend_from_slice(&codec.decode(wire)?.ok_or("a message was held back")?),
            Self::Peer(pipe) => message.extend_from_slice(pipe.pass(wire)?),
        }
        Ok(())
    }
}

fn sender(codec: Codec) -> Result<End> {
    Ok(match codec {
        Codec::Mlz(mlz) => End::Mlz(Box::new(MlzCodec::with_options(&mlz.options()))),
        Codec::Xz(xz) => End::peer(XzPipe { stream: xz.encoder()?, action: Action::SyncFlush, output: Vec::new() }),
        Codec::Zstd(level) => End::peer(WriterPipe(zstd::Encoder::new(Vec::new(), level)?, |it| it.get_mut())),
        Codec::Brotli(quality) => {
            let writer = brotli::CompressorWriter::new(Vec::new(), BROTLI_BUFFER_BYTES, quality, BROTLI_WINDOW_LOG);
            End::peer(WriterPipe(writer, |it| it.get_mut()))
        }
        Codec::Bzip3 | Codec::Ruzstd => return Err(format!("{codec} cannot flush").into()),
        Codec::Deflate(level) => {
            let writer = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::new(level));
            End::peer(WriterPipe(writer, |it| it.get_mut()))
        }
    })
}

fn receiver(codec: Codec) -> Result<End> {
    Ok(match codec {
        Codec::Mlz(_) | Codec::Bzip3 | Codec::Ruzstd => sender(codec)?,
        Codec::Xz(_) => {
            let stream = lzma::Stream::new_stream_decoder(u64::MAX, 0)?;
            End::peer(XzPipe { stream, action: Action::Run, output: Vec::new() })
        }
        Codec::Zstd(_) => End::peer(WriterPipe(zstd::stream::write::Decoder::new(Vec::new())?, |it| it.get_mut())),
        Codec::Brotli(_) => {
            End::peer(WriterPipe(brotli::DecompressorWriter::new(Vec::new(), BROTLI_BUFFER_BYTES), |it| it.get_mut()))
        }
        Codec::Deflate(_) => End::peer(WriterPipe(flate2::write::DeflateDecoder::new(Vec::new()), |it| it.get_mut())),
    })
}

/// A peer's encoder or decoder.
trait Pipe {
    /// Takes all of `input`, flushes, and returns what came out.
    fn pass(&mut self, input: &[u8]) -> io::Result<&[u8]>;
}

/// A writer over a `Vec`, and the way to reach that `Vec`.
struct WriterPipe<W>(W, fn(&mut W) -> &mut Vec<u8>);

impl<W: Write> Pipe for WriterPipe<W> {
    fn pass(&mut self, input: &[u8]) -> io::Result<&[u8]> {
        let Self(writer, output) = self;
        output(writer).clear();
        writer.write_all(input)?;
        writer.flush()?;
        Ok(output(writer))
    }
}

/// The liblzma crate's writer forgets its window at each flush, which a sync flush of the bare stream does not.
struct XzPipe {
    stream: lzma::Stream,
    action: Action,
    output: Vec<u8>,
}

impl Pipe for XzPipe {
    fn pass(&mut self, input: &[u8]) -> io::Result<&[u8]> {
        let start = self.stream.total_in();
        let rest = |stream: &lzma::Stream| &input[(stream.total_in() - start) as usize..];
        self.output.clear();
        loop {
            self.output.reserve(4096);
            let status = self.stream.process_vec(rest(&self.stream), &mut self.output, self.action)?;
            let drained = rest(&self.stream).is_empty() && self.output.len() < self.output.capacity();
            if status == Status::StreamEnd || (drained && matches!(self.action, Action::Run)) {
                return Ok(&self.output);
            }
        }
    }
}
