//! `SeekReader` reads as a `Cursor` over the decoded bytes does, and touches little of the file.

use std::io::{self, BufRead, Cursor, Read, Seek, SeekFrom};
use std::sync::LazyLock;

use mlz::{ErrorKind, Options, SeekReader};
use quickcheck::{Gen, QuickCheck};

use crate::data::{noise, text};
use crate::families::{frame_of, small};

fn parted() -> Options {
    small().with_parts(5000).unwrap()
}

struct Stream {
    packed: Vec<u8>,
    data: Vec<u8>,
}

/// Frames with and without parts, alone and joined in each order.
static STREAMS: LazyLock<Vec<Stream>> = LazyLock::new(|| {
    let frame = |data: Vec<u8>, options: Options| Stream { packed: mlz::compress_with(&data, &options).unwrap(), data };
    let messages = [text(4, 5000), text(5, 10), noise(6, 7000)];
    let frames = [
        frame(text(1, 42_000), parted()),
        frame(text(2, 9000), small()),
        frame(text(3, 10_000), parted().with_dense(true)),
        frame(text(4, 10_000), parted().with_coding(mlz::Coding::Light)),
        frame(vec![], parted()),
        Stream { packed: frame_of(&messages, &parted()).0, data: messages.concat() },
        // Its stored blocks hold headers and an index that do not belong to the outer stream.
        frame(mlz::compress_with(&noise(7, 3000), &parted()).unwrap(), small()),
    ];
    let join = |numbers: &[usize]| Stream {
        packed: numbers.iter().flat_map(|&number| frames[number].packed.clone()).collect(),
        data: numbers.iter().flat_map(|&number| frames[number].data.clone()).collect(),
    };
    [&[0][..], &[1], &[3], &[2, 3, 4, 0], &[1, 2, 4], &[4, 1, 3, 5]].map(join).into()
});

#[test]
fn random_seeks_and_reads_equal_a_cursors() {
    fn agree(choice: usize, steps: Vec<(u8, i16, u16)>) -> bool {
        let Stream { packed, data } = &STREAMS[choice % STREAMS.len()];
        let (mut reader, mut cursor) = (SeekReader::new(Cursor::new(packed)), Cursor::new(data));
        steps.into_iter().all(|(kind, step, len)| {
            let target = match kind % 5 {
                0 => SeekFrom::Start(u64::from(step as u16)),
                1 => SeekFrom::Start(u64::from(step as u16 % 12) * 5000),
                2 => SeekFrom::End(step.into()),
                3 => SeekFrom::Current(step.into()),
                _ => SeekFrom::Current((step % 50).into()),
            };
            let run = |source: &mut dyn Source| {
                let (mut bytes, sought) = (Vec::new(), source.seek(target).map_err(|error| error.kind()));
                source.take((len % 12_000).into()).read_to_end(&mut bytes).unwrap();
                source.read_until(b'\n', &mut bytes).unwrap();
                (sought, bytes, source.stream_position().unwrap())
            };
            run(&mut reader) == run(&mut cursor)
        })
    }
    trait Source: BufRead + Seek {}
    impl<T: BufRead + Seek> Source for T {}
    QuickCheck::new().rng(Gen::from_size_and_seed(20, 1)).tests(150).quickcheck(agree as fn(_, _) -> _);
}

#[test]
fn the_index_lists_what_skipping_does_and_each_part_decodes_alone() {
    for Stream { packed, data } in &*STREAMS {
        let mut reader = SeekReader::new(Cursor::new(packed));
        assert_eq!(reader.frames().unwrap(), mlz::list_frames(&packed[..]).map(Result::unwrap).collect::<Vec<_>>());
        let mut joined = Vec::new();
        for part in reader.parts().unwrap() {
            let (start, end) = (part.compressed_range().start as usize, part.compressed_range().end as usize);
            let decode = |bytes| mlz::decompress_part(bytes, &Options::new()).map_err(|error| error.kind());
            assert_eq!(part.decoded_range().start, joined.len() as u64);
            joined.extend(decode(&packed[start..end]).unwrap());
            assert_eq!(part.decoded_range().end, joined.len() as u64);
            assert_eq!(decode(&packed[start..end - 1]), Err(ErrorKind::Truncated));
            assert!(packed.get(start..end + 1).is_none_or(|longer| decode(longer) == Err(ErrorKind::Corrupt)));
        }
        assert!(joined == *data);
    }
}

/// Counts what is read, and fails every other call in a way that can be tried again.
struct Counted<'a> {
    cursor: Cursor<&'a [u8]>,
    read_bytes: usize,
    interrupts: bool,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.interrupts = !self.interrupts;
        if self.interrupts {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.cursor.read(buffer).inspect(|count| self.read_bytes += count)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.cursor.seek(target)
    }
}

#[test]
fn a_short_read_takes_the_index_and_two_parts_of_a_hundred() {
    let data = text(1, 500_000);
    let packed = mlz::compress_with(&data, &parted().with_level(1).unwrap()).unwrap();
    let mut reader = SeekReader::new(Counted { cursor: Cursor::new(&packed), read_bytes: 0, interrupts: false });
    assert_eq!(reader.get_ref().read_bytes, 0);
    let mut bytes = [0; 300];
    reader.seek(SeekFrom::Start(249_900)).unwrap();
    reader.read_exact(&mut bytes).unwrap();
    assert!(bytes == data[249_900..][..300]);
    assert!(reader.get_ref().read_bytes < packed.len() / 20, "{} of {}", reader.get_ref().read_bytes, packed.len());
}

#[test]
fn damage_fails_only_the_reads_that_need_its_part() {
    let Stream { packed, data } = &STREAMS[0];
    let mut damaged = packed.clone();
    damaged[SeekReader::new(Cursor::new(packed)).parts().unwrap()[2].compressed_range().start as usize + 50] ^= 1;
    let mut reader = SeekReader::new(Cursor::new(damaged));
    for start in [9000, 10_000, 10_000, 15_000, 14_000, 0] {
        let mut bytes = [0; 1000];
        let read = reader.seek(SeekFrom::Start(start as u64)).and_then(|_| reader.read_exact(&mut bytes));
        assert_eq!(read.is_ok(), start / 5000 != 2, "{start}");
        assert!(read.is_err() || bytes == data[start..][..1000]);
    }
}

#[test]
fn a_truncated_stream_and_one_over_the_size_limit_are_refused() {
    let Stream { packed, data } = &STREAMS[0];
    let refusal = |bytes: &[u8], limit: usize| {
        let mut reader = SeekReader::with_options(Cursor::new(bytes), &Options::new().with_size_limit(limit as u64));
        reader.fill_buf().err().map(|error| mlz::Error::from_io(&error).unwrap().kind())
    };
    assert_eq!(refusal(packed, data.len()), None);
    assert_eq!(refusal(packed, data.len() - 1), Some(ErrorKind::SizeLimit));
    for len in (0..packed.len()).rev().take(200).chain([0]) {
        assert_eq!(refusal(&packed[..len], data.len()), Some(ErrorKind::Truncated), "{len}");
    }
}
