//! A seeking reader rejects any index or part size that the parts contradict, and tolerates damage to any one part.

use std::io::{Cursor, Read, Seek, SeekFrom};

use mlz::{MlzReader, Options, SeekReader};

use crate::data;
use crate::reference::crc::Crc;

const PART_BYTES: usize = 4096;
const TEXT_BYTES: usize = 4 * PART_BYTES + 1000;
/// In a header with no other flag.
const SIZE_AT: usize = 11;
const HEADER_BYTES: usize = 31;

/// A frame of five parts, taken apart.
#[derive(Clone)]
struct Frame {
    parts: Vec<Vec<u8>>,
    decoded_bytes: usize,
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    let mut crc = Crc::default();
    crc.take_in(&bytes);
    bytes.extend(crc.value().to_le_bytes());
    bytes
}

impl Frame {
    fn new(checksums: bool) -> Self {
        let options = Options::compact().with_checksums(checksums).with_parts(PART_BYTES as u64).unwrap();
        let packed = mlz::compress_with(&data::log_lines(TEXT_BYTES), &options).unwrap();
        let listed = mlz::list_frames(&packed[..]).next().unwrap().unwrap();
        let ranges = listed.parts().iter().map(mlz::Part::compressed_range);
        let parts = ranges.map(|range| packed[range.start as usize..range.end as usize].to_vec()).collect();
        Self { parts, decoded_bytes: TEXT_BYTES }
    }

    /// With an index whose checksum holds.
    fn to_bytes(&self) -> Vec<u8> {
        let mut index = b"\xAEIDX".to_vec();
        for part in &self.parts {
            index.extend([&(part.len() as u64).to_le_bytes(), &part[part.len() - 4..]].concat());
        }
        index.extend([self.parts.len(), self.decoded_bytes].map(|number| (number as u64).to_le_bytes()).concat());
        [self.parts.concat(), with_checksum(index), b"\xAEIDX".to_vec()].concat()
    }

    fn claim_part_size(&mut self, number: usize, bytes: usize) {
        let part = &mut self.parts[number];
        part[SIZE_AT..][..8].copy_from_slice(&(bytes as u64).to_le_bytes());
        part.splice(..HEADER_BYTES, with_checksum(part[..HEADER_BYTES - 4].to_vec()));
    }
}

/// Seeks to each part in a reader of its own, and returns how many gave bytes. Those bytes, and any end of input, must be correct.
fn count_readable(stream: &[u8], text: &[u8]) -> usize {
    let reader = || SeekReader::with_options(Cursor::new(stream), &Options::new().with_checksums(false));
    assert!(reader().seek(SeekFrom::End(0)).ok().is_none_or(|end| end == text.len() as u64));
    let is_readable = |&start: &usize| {
        let (mut reader, mut bytes) = (reader(), Vec::new());
        let read = reader.seek(SeekFrom::Start(start as u64)).and_then(|_| reader.take(100).read_to_end(&mut bytes));
        assert!(read.is_err() || bytes == text[start..][..100], "at {start}");
        read.is_ok()
    };
    (700..text.len() - 100).step_by(PART_BYTES).filter(is_readable).count()
}

#[test]
fn an_index_or_a_part_size_that_is_false_gives_no_false_end_or_byte() {
    let forgeries: [fn(&mut Frame); 8] = [
        |frame| frame.decoded_bytes -= 500,
        |frame| frame.decoded_bytes += 500,
        |frame| frame.claim_part_size(0, PART_BYTES + 8),
        |frame| {
            frame.claim_part_size(0, PART_BYTES + 8);
            frame.decoded_bytes += 4 * 8;
        },
        |frame| {
            (0..5).for_each(|number| frame.claim_part_size(number, PART_BYTES + 8));
            frame.decoded_bytes += 4 * 8;
        },
        |frame| join(frame, 3),
        |frame| join(frame, 1),
        |frame| {
            let moved = frame.parts[3].split_off(100);
            frame.parts[4].splice(..0, moved);
            frame.decoded_bytes -= 500;
        },
    ];
    /// Gives two parts one entry.
    fn join(frame: &mut Frame, number: usize) {
        let next = frame.parts.remove(number + 1);
        frame.parts[number].extend(next);
        frame.decoded_bytes -= PART_BYTES;
    }
    let text = data::log_lines(TEXT_BYTES);
    for sound in [Frame::new(true), Frame::new(false)] {
        assert_eq!(count_readable(&sound.to_bytes(), &text), 5);
        for (number, forge) in forgeries.iter().enumerate() {
            println!("forgery {number}");
            let mut frame = sound.clone();
            forge(&mut frame);
            assert!(mlz::decompress_with(&frame.to_bytes(), &Options::new().with_checksums(false)).is_err());
            count_readable(&frame.to_bytes(), &text);
            count_readable(&[frame.to_bytes(), sound.to_bytes()].concat(), &text.repeat(2));
        }
    }
}

#[test]
fn zeros_at_either_end_of_any_part_fail_that_part_at_most() {
    let text = data::log_lines(TEXT_BYTES);
    let sound = Frame::new(true);
    let (stream, mut offset) = (sound.to_bytes(), 0);
    for part in &sound.parts {
        for start in [offset, offset + part.len() - 100] {
            let mut damaged = stream.clone();
            damaged[start..][..100].fill(0);
            assert!(count_readable(&damaged, &text) >= 4, "{start}");
            assert!(count_readable(&[&stream[..], &damaged].concat(), &text.repeat(2)) >= 8, "{start}");
        }
        offset += part.len();
    }
}

#[test]
fn a_gap_says_how_much_it_held() {
    let (text, sound) = (data::log_lines(TEXT_BYTES), Frame::new(true));
    let losses: [&[usize]; 7] = [&[0], &[1], &[4], &[1, 2], &[1, 3], &[0, 2, 4], &[0, 1, 2, 3, 4]];
    for (lost, at) in losses.into_iter().flat_map(|lost| [(lost, 0), (lost, 60)]) {
        let mut frame = sound.clone();
        lost.iter().for_each(|&number| frame.parts[number][at] ^= 1);
        let stream = [frame.to_bytes(), frame.to_bytes(), vec![0; 100]].concat();
        // Where two frames meet in one gap, its size is too low.
        let frame_count = if lost.contains(&0) && lost.contains(&4) { 1 } else { 2 };
        let stream = &stream[stream.len() - 100 - frame_count * frame.to_bytes().len()..];
        for piece_bytes in [1, 1000] {
            let (source, mut bytes) = (std::io::BufReader::with_capacity(piece_bytes, stream), Vec::new());
            let mut reader = MlzReader::from_buf_read(source, &Options::new()).salvage();
            reader.read_to_end(&mut bytes).unwrap();
            for gap in reader.take_gaps().iter().rev().filter(|gap| !gap.cause().is_padding()) {
                let (start, size) = (gap.decoded_offset() as usize, gap.lost_size().unwrap() as usize);
                assert!(gap.to_string().contains(&format!("with {size} lost")));
                bytes.splice(start..start, vec![0; size]);
            }
            let expected = text.repeat(frame_count);
            assert_eq!(bytes.len(), expected.len(), "{lost:?}");
            assert!(bytes.iter().zip(expected).all(|(&byte, expected)| byte == 0 || byte == expected));
        }
    }
    let (first, second) = (mlz::compress(&text).unwrap(), &sound.to_bytes()[100..]);
    let stream = [&first[..100], second].concat();
    let mut reader = MlzReader::new(&stream[..]).salvage();
    reader.read_to_end(&mut Vec::new()).unwrap();
    assert_eq!(reader.take_gaps()[0].lost_size(), Some(PART_BYTES as u64), "a lower bound");
}
