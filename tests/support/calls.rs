//! Calls every method of the coders in any order, on good and damaged streams. The fuzz target `calls` shares it.
//!
//! Nothing may panic or hang, and whatever comes out must be what went in.

use std::io::{BufRead, Cursor, Read, Seek, SeekFrom, Write};
use std::mem;
use std::num::NonZeroUsize;

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{CompressingReader, DecompressingWriter, MlzReader, MlzWriter, SeekReader};
use mlz::{Decoder, EncodeStatus, Encoder, Flush, MessageCompressor, MessageDecompressor, Options};

const FLUSHES: [Flush; 3] = [Flush::Block, Flush::Message, Flush::Frame];

pub struct Calls<'a> {
    /// Gives a number below its argument.
    pub below: &'a mut dyn FnMut(usize) -> usize,
    pub options: Options,
    pub text: &'a [u8],
    /// How many calls each coder gets.
    pub count: usize,
}

/// A compressed stream, and what it was before any damage.
struct Stream {
    packed: Vec<u8>,
    data: Vec<u8>,
    is_verified: bool,
}

impl Stream {
    fn assert_holds(&self, position: u64, bytes: &[u8]) {
        assert!(!self.is_verified || bytes.is_empty() || self.data[position as usize..].starts_with(bytes));
    }
}

impl<'a> Calls<'a> {
    pub fn run(&mut self) {
        let mut stream = if self.pick(&[true, true, false]) { self.encoder() } else { self.writer() };
        self.damage(&mut stream);
        self.decoder(&stream);
        match (self.below)(6) {
            0 => self.reader(&stream),
            1 => self.decompressing_writer(&stream),
            2 => self.seek_reader(&stream),
            3 => self.messages(&stream),
            4 => self.records(&stream),
            _ => self.compressing_reader(),
        }
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[(self.below)(items.len())]
    }

    fn size(&mut self) -> usize {
        self.pick(&[0, 1, 7, 100, 1000, 4096, 5000, 20_000, 1 << 20])
    }

    fn start_of<'b>(&mut self, bytes: &'b [u8]) -> &'b [u8] {
        &bytes[..bytes.len().min(self.size())]
    }

    fn piece(&mut self) -> &'a [u8] {
        let rest = &self.text[self.text.len() * (self.below)(16) / 16..];
        self.start_of(rest)
    }

    fn work_limit(&mut self) -> Option<NonZeroUsize> {
        NonZeroUsize::new(self.pick(&[0, 0, 300, 5000]))
    }

    fn checked(&self, packed: Vec<u8>, data: Vec<u8>) -> Stream {
        assert!(mlz::decompress_with(&packed, &self.options).unwrap() == data);
        Stream { packed, data, is_verified: true }
    }

    fn damage(&mut self, Stream { packed, is_verified, .. }: &mut Stream) {
        *is_verified = mlz::list_frames(&packed[..]).all(|frame| frame.unwrap().has_checksums());
        for _ in 0..self.pick(&[0, 1, 1, 2]) {
            let at = (packed.len() * (self.below)(64) / 64 + (self.below)(64)).min(packed.len() - 1);
            match (self.below)(4) {
                0 => packed.truncate(at + 1),
                1 => packed[at..].iter_mut().take(50).for_each(|byte| *byte = 0),
                _ => packed[at] ^= 1 << (self.below)(8),
            }
        }
    }

    fn encoder(&mut self) -> Stream {
        let (mut encoder, mut packed, mut data) = (Encoder::with_options(&self.options), Vec::new(), Vec::new());
        for _ in 0..self.count {
            match (self.below)(20) {
                0..7 => {
                    let piece = self.piece();
                    data.extend(&piece[..encoder.encode(piece).unwrap().0]);
                }
                7..9 => drop(encoder.flush(self.pick(&FLUSHES)).unwrap()),
                9 => encoder.begin_message(),
                10 => encoder.set_work_limit(self.work_limit()),
                11 | 12 => encoder.shrink(),
                13 if (self.below)(4) == 1 => {
                    encoder.reset();
                    (packed, data) = (Vec::new(), Vec::new());
                }
                14 if (self.below)(4) == 1 => {
                    let (piece, mut room) = (self.piece(), vec![0; self.size()]);
                    (packed, data) = match encoder.compress_into(piece, &mut room) {
                        Ok(len) => (room[..len].to_vec(), piece.to_vec()),
                        Err(_) => {
                            assert!(room.len() < self.options.compress_bound(piece.len()));
                            (Vec::new(), Vec::new())
                        }
                    };
                }
                _ => {
                    let bytes = self.start_of(encoder.output());
                    packed.extend(bytes);
                    encoder.consume(bytes.len());
                }
            }
            assert_eq!((encoder.total_in(), encoder.total_out()), (data.len() as u64, packed.len() as u64));
        }
        while encoder.flush(Flush::Frame).unwrap() != EncodeStatus::Done {
            packed.extend(encoder.output());
            encoder.consume(usize::MAX);
        }
        self.checked(packed, data)
    }

    fn writer(&mut self) -> Stream {
        let (mut writer, mut data) = (MlzWriter::with_options(Vec::new(), &self.options), Vec::new());
        for _ in 0..self.count {
            match (self.below)(12) {
                0..6 => {
                    let piece = self.piece();
                    data.extend(&piece[..writer.write(piece).unwrap()]);
                }
                6 | 7 => writer.shrink(),
                8 => writer.try_finish().unwrap(),
                9 if (self.below)(4) == 1 => drop((writer.reset(Vec::new()), mem::take(&mut data))),
                9 if (self.below)(4) == 1 => writer = writer.ignore_flushes().auto_finish(),
                _ => writer.flush().unwrap(),
            }
        }
        self.checked(writer.finish().unwrap(), data)
    }

    fn decoder(&mut self, stream: &Stream) {
        let (mut decoder, mut rest, mut salvages) = (Decoder::with_options(&self.options), &stream.packed[..], false);
        for _ in 0..3 * self.count {
            match (self.below)(24) {
                0..10 => rest = &rest[decoder.decode(self.start_of(rest)).map_or(0, |(taken, _)| taken)..],
                10..13 => decoder.shrink(),
                13 => decoder.set_work_limit(self.work_limit()),
                14 => drop((decoder.finish(), decoder.is_between_messages(), decoder.take_gaps())),
                15 => decoder.end_input(),
                16 if (self.below)(4) == 1 => (decoder, salvages) = (decoder.salvage(), true),
                17 if (self.below)(4) == 1 => {
                    decoder.reset();
                    rest = &stream.packed;
                }
                18 if (self.below)(2) == 1 => {
                    let mut room = vec![0; self.size()];
                    let len = decoder.decompress_into(&stream.packed, &mut room);
                    stream.assert_holds(0, &room[..if salvages { 0 } else { len.clone().unwrap_or(0) }]);
                    rest = if len.is_ok() { &[] } else { &stream.packed };
                }
                _ => decoder.consume(self.size()),
            }
            let output = decoder.output();
            stream.assert_holds(decoder.total_out(), if salvages { &[] } else { output });
        }
    }

    fn reader(&mut self, stream: &Stream) {
        let constructors = [MlzReader::with_options, MlzReader::from_buf_read];
        let new = self.pick(&constructors);
        let (mut reader, mut salvages) = (new(&stream.packed[..], &self.options), false);
        for _ in 0..self.count {
            let (position, mut bytes) = (reader.total_out(), Vec::new());
            match (self.below)(16) {
                0..6 => drop((&mut reader).take(self.size() as u64).read_to_end(&mut bytes)),
                6 | 7 => bytes.extend(reader.fill_buf().unwrap_or_default()),
                8 => reader.consume(self.size()),
                9 => drop(reader.take_gaps()),
                10 if (self.below)(4) == 1 => (reader, salvages) = (reader.salvage(), true),
                11 if (self.below)(4) == 1 => reader = reader.single_frame(),
                12 => drop(reader.reset(&stream.packed)),
                _ => reader.shrink(),
            }
            stream.assert_holds(position, if salvages { &[] } else { &bytes });
        }
    }

    fn decompressing_writer(&mut self, stream: &Stream) {
        let (mut writer, mut rest) = (DecompressingWriter::with_options(Vec::new(), &self.options), &stream.packed[..]);
        for _ in 0..self.count {
            match (self.below)(12) {
                0..6 => rest = &rest[writer.write(self.start_of(rest)).unwrap_or(0)..],
                6 => drop(writer.flush()),
                7 if (self.below)(4) == 1 => drop(writer.try_finish()),
                8 => (_, rest) = (writer.reset(Vec::new()), &stream.packed),
                _ => writer.shrink(),
            }
            stream.assert_holds(0, writer.get_ref());
        }
    }

    fn seek_reader(&mut self, stream: &Stream) {
        let mut reader = SeekReader::with_options(Cursor::new(&stream.packed), &self.options);
        for _ in 0..self.count {
            let (position, step, mut bytes) = (reader.stream_position().unwrap(), self.size(), Vec::new());
            match (self.below)(8) {
                0 => drop(reader.seek(SeekFrom::Start(step as u64))),
                1 => drop(reader.seek(SeekFrom::End(-(step as i64)))),
                2 => drop(reader.seek(SeekFrom::Current(self.pick(&[i64::MIN, -5000, 5000, i64::MAX])))),
                3 => reader.consume(step),
                4 => drop((reader.frames().is_ok(), reader.parts())),
                _ => drop((&mut reader).take(step as u64).read_to_end(&mut bytes)),
            }
            stream.assert_holds(position, &bytes);
        }
    }

    fn messages(&mut self, stream: &Stream) {
        let mut sender = MessageCompressor::with_options(&self.options);
        let [mut receiver, mut stray] = [(); 2].map(|()| MessageDecompressor::with_options(&self.options));
        let mut rest = &stream.packed[..];
        for _ in 0..self.count {
            match (self.below)(12) {
                0..3 => {
                    let message = self.piece();
                    assert!(receiver.decompress(&sender.compress(message).unwrap()).unwrap() == message);
                }
                3 => assert_eq!(receiver.next_message(&mut &sender.finish().unwrap()[..]), Ok(None)),
                4 => sender.start_afresh(),
                5 | 6 => {
                    sender.shrink();
                    [&mut receiver, &mut stray].into_iter().for_each(MessageDecompressor::shrink);
                }
                7 => {
                    sender.reset();
                    [&mut receiver, &mut stray].into_iter().for_each(MessageDecompressor::reset);
                    rest = &stream.packed;
                }
                8 => drop(stray.finish()),
                9 => drop(stray.decompress(self.start_of(rest))),
                _ => drop(stray.next_message(&mut rest)),
            }
        }
    }

    fn records(&mut self, stream: &Stream) {
        let options = self.options.clone().with_dense(true);
        let (mut encoder, mut decoder) = (RecordEncoder::with_options(&options), RecordDecoder::with_options(&options));
        // They take no base.
        if encoder.encode(&[], &mut Vec::new()).is_err_and(|error| error.to_string().contains("base")) {
            return;
        }
        for _ in 0..self.count / 8 {
            let (value, mut record, mut back) = (self.piece(), Vec::new(), Vec::new());
            encoder.encode(value, &mut record).unwrap();
            let bad = self.pick(&[&record[..record.len() / 2], &stream.packed]);
            let _ = (decoder.decode(bad, &mut Vec::new()), decoder.decode_into(bad, &mut vec![0; self.size()]));
            let mut room = vec![0; self.size()];
            assert_eq!(decoder.decode_into(&record, &mut room).is_ok(), room.len() >= value.len());
            assert!(
                encoder.encode_into(value, &mut room).map_or(room.len() < record.len(), |len| room[..len] == record)
            );
            assert!(decoder.decode(&record, &mut back).is_ok() && back == value);
        }
    }

    fn compressing_reader(&mut self) {
        let (mut reader, mut packed) = (CompressingReader::with_options(self.text, &self.options), Vec::new());
        for _ in 0..self.count {
            match (self.below)(8) {
                0..4 => drop((&mut reader).take(self.size() as u64).read_to_end(&mut packed)),
                4 if (self.below)(8) == 1 => drop((reader.reset(self.text), mem::take(&mut packed))),
                5 => reader = reader.flush_when_idle(),
                _ => reader.shrink(),
            }
        }
        reader.read_to_end(&mut packed).unwrap();
        self.checked(packed, self.text.to_vec());
    }
}
