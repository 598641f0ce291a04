//! What patches achieve, and what they promise about their base.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mlz::index::Ladder;
use mlz::{Base, Coding, Dictionary, ErrorKind, Options, SeekReader};

use crate::data::{self, Rng, next_version};
use crate::{CODINGS, level};

/// Makes a patch, checks that it applies within tight limits and keeps to its bound, and returns it.
fn patch(old: &[u8], new: &[u8], options: &Options) -> Vec<u8> {
    let options = options.clone().with_base(Base::new(old.to_vec()));
    let patch = mlz::compress_with(new, &options).unwrap();
    let limits = options.clone().with_size_limit(new.len() as u64).with_window_limit(options.window_needed());
    assert!(mlz::decompress_with(&patch, &limits).unwrap() == new, "{options:?}");
    assert!(patch.len() <= options.compress_bound(new.len()));
    patch
}

fn mixed(len: usize) -> Vec<u8> {
    [data::x86_code(len / 2), data::prose(len / 4), data::binary_table(len / 4)].concat()
}

#[test]
fn a_new_version_takes_a_fraction_at_every_level_in_every_coding() {
    let old = mixed(300_000);
    let new = next_version(&old, 1);
    let alone = mlz::compress_with(&new, &level(4)).unwrap().len();
    for (number, coding) in (1..=9).flat_map(|number| CODINGS.map(|coding| (number, coding))) {
        let len = patch(&old, &new, &level(number).with_coding(coding)).len();
        assert!(len < alone / 3, "{len} of {alone} at level {number}, {coding:?}");
    }
}

#[test]
fn addresses_that_all_move_alike_cost_under_a_bit_each() {
    let old = data::noise(400_000);
    let mut new = old.clone();
    for word in new.as_chunks_mut().0.iter_mut().step_by(4) {
        *word = u32::from_le_bytes(*word).wrapping_add(0x1234).to_le_bytes();
    }
    assert!(patch(&old, &new, &level(6)).len() < 25_000 / 8);
}

#[test]
fn the_match_finders_find_matches_in_the_base_that_are_too_short_for_an_edit() {
    let (old, mut rng) = (data::noise(200_000), Rng::new(3));
    let new: Vec<u8> = (0..4000).flat_map(|_| &old[rng.below(old.len() - 24)..][..24]).copied().collect();
    for (number, coding) in [2, 5, 6, 9].into_iter().zip(CODINGS.into_iter().cycle()) {
        let len = patch(&old, &new, &level(number).with_coding(coding)).len();
        assert!(len < new.len() / 4, "{len} at level {number}");
    }
}

/// Short pieces from all over the base make the encoder load chunks before every block, so the text keeps sliding.
#[test]
fn many_loads_into_a_small_window_round_trip_with_any_options() {
    let mut rng = Rng::new(34);
    for round in 0..36 {
        let window = [5000, 8192, 16_384, 20_000, 33_000][rng.below(5)];
        let preset = [Options::new(), Options::messages(), Options::compact()][rng.below(3)].clone();
        let mut options = preset.with_level(1 + round % 9).unwrap().with_coding(CODINGS[rng.below(3)]);
        if rng.one_in(3) {
            options = options.with_ladder(Ladder::from_sizes(&[64, 1000 + rng.below(3000) as u32]).unwrap());
        }
        let old = [data::noise, data::json_records, data::x86_code][rng.below(3)](3 * window);
        let piece = 16 + rng.below(24);
        let new: Vec<u8> =
            (0..2 * window / piece).flat_map(|_| &old[rng.below(old.len() - piece)..][..piece]).copied().collect();
        patch(&old, &new, &options.with_window(window as u64).unwrap());
    }
}

#[test]
fn moved_ranges_are_found_far_beyond_the_window() {
    let old = data::noise(3 << 20);
    let new: Vec<u8> = old.chunks(100_000).rev().flatten().copied().collect();
    assert!(patch(&old, &new, &level(1).with_window(1 << 16).unwrap()).len() < 1000);
}

fn shuffled<T: Clone>(items: &[T], rng: &mut Rng) -> Vec<T> {
    let mut items = items.to_vec();
    (1..items.len()).for_each(|last| items.swap(last, rng.below(last + 1)));
    items
}

/// Rows that agree with each other in most bytes.
fn table(count: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
    let row = |id| format!("{id},{},shipped,{},2031-07-04T00:00Z\n", rng.below(900), rng.below(4)).into_bytes();
    (0..count).map(row).collect()
}

/// What `new` adds when it follows `old` in one ordinary frame, where the match finders see all of `old`.
fn joined_size(old: &[u8], new: &[u8], options: &Options) -> usize {
    crate::flushed_sizes([old, new], options)[1]
}

#[test]
fn shuffled_and_sorted_lines_cost_about_what_they_do_when_the_trees_see_the_whole_base() {
    let (mut rng, log) = (Rng::new(7), data::log_lines(150_000));
    let (rows, mut lines) = (table(4000, &mut rng), Vec::from_iter(log.split_inclusive(|&byte| byte == b'\n')));
    lines.sort_by_key(|line| &line[line.len() / 2..]);
    let pairs = [(rows.concat(), shuffled(&rows, &mut rng).concat()), (log.clone(), lines.concat())];
    for ((old, new), coding) in pairs.iter().zip([Coding::Light, Coding::Plain]) {
        let options = level(6).with_coding(coding);
        let (len, joined) = (patch(old, new, &options).len(), joined_size(old, new, &options));
        assert!(len < joined + joined / 10, "{len} for {joined}, {coding:?}");
    }
}

#[test]
fn reordered_files_that_are_much_alike_cost_one_edit_each() {
    let (mut rng, template) = (Rng::new(8), data::prose(5000));
    let file = |_| {
        let mut file = template.clone();
        (0..12).for_each(|_| file[rng.below(100) * 50..][..30].fill_with(|| b'a' + rng.below(26) as u8));
        file
    };
    let files = Vec::from_iter((0..100).map(file));
    for window in [1 << 16, 1 << 22] {
        let options = level(6).with_coding(Coding::Light).with_window(window).unwrap();
        let len = patch(&files.concat(), &shuffled(&files, &mut rng).concat(), &options).len();
        assert!(len < 100 + 6 * files.len(), "{len} with a window of {window}");
    }
}

#[test]
fn rows_that_only_resemble_the_base_or_lie_beyond_the_window_cost_no_more_than_without_it() {
    let mut rng = Rng::new(9);
    let rows = table(5000, &mut rng);
    let mut sorted = rows.clone();
    sorted.sort_by_key(|row| row.split(|&byte| byte == b',').nth(1).map(<[u8]>::to_vec));
    for (index, new) in [table(5000, &mut rng), shuffled(&rows, &mut rng), sorted].iter().enumerate() {
        for (number, window) in [(1, 1 << 20), (4, 1 << 16), (6, 1 << 20)] {
            let options = level(number).with_coding(CODINGS[2 * (index % 2)]).with_window(window).unwrap();
            let alone = mlz::compress_with(&new.concat(), &options).unwrap().len();
            let len = patch(&rows.concat(), &new.concat(), &options).len();
            assert!(len <= alone + alone / 100 + 20, "{len} for {alone}: case {index}, level {number}");
        }
    }
}

/// A base that counts the bytes that are read from it.
struct Counted(Cursor<Vec<u8>>, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| _ = self.1.fetch_add(count as u64, Relaxed))
    }
}

impl Seek for Counted {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn scattered_copies_read_a_stored_base_only_a_few_times_if_the_window_limit_has_room() {
    let (old, read) = (data::noise(2 << 20), Arc::new(AtomicU64::new(0)));
    let new = shuffled(&Vec::from_iter(old.chunks(200)), &mut Rng::new(10)).concat();
    let patch = patch(&old, &new, &level(1));
    let options = level(1).with_base(Base::from_reader(Counted(Cursor::new(old), read.clone())).unwrap());
    let passes = |options: &Options| {
        read.store(0, Relaxed);
        assert!(mlz::decompress_with(&patch, options).unwrap() == new);
        read.load(Relaxed) / new.len() as u64
    };
    assert!(passes(&options) <= 3);
    assert!(passes(&options.clone().with_window_limit(options.window_needed())) > 10);
}

/// Two handles to one file share its offset, as forked processes do.
#[test]
#[cfg(unix)]
fn a_base_does_not_rely_on_the_offset_of_its_file() {
    let (old, mut file) = (data::noise(300_000), tempfile::tempfile().unwrap());
    io::Write::write_all(&mut file, &old).unwrap();
    let options = level(1).with_base(Base::from_reader(file.try_clone().unwrap()).unwrap());
    for range in [0..32_768, 32_768..65_536] {
        let patch = patch(&old, &old[range.clone()], &level(1));
        file.seek(SeekFrom::Start(7)).unwrap();
        assert!(mlz::decompress_with(&patch, &options).unwrap() == old[range]);
    }
}

#[test]
fn identical_data_takes_under_ten_bytes_for_each_mebibyte() {
    for old in [data::noise(24 << 20), data::zeros(24 << 20)] {
        assert!(patch(&old, &old, &level(6).with_coding(Coding::Light)).len() < 24 * 9);
    }
}

#[test]
fn any_base_and_any_input_will_do() {
    let text = mixed(50_000);
    let sizes = [0, 1, 7, 8, 41, 4096, 4097, text.len()];
    for (index, (old, new)) in sizes.into_iter().flat_map(|old| sizes.map(|new| (old, new))).enumerate() {
        let window = [1, 100, 5000, 1 << 20][index % 4];
        let options = level(1 + index as u32 % 7).with_coding(CODINGS[index % 3]).with_window(window).unwrap();
        patch(&text[..old], &text[text.len() - new..], &options);
        patch(&text[..old], &text[..new], &options);
    }
    for (_, generate) in data::HARD {
        patch(&generate(60_000), &next_version(&generate(60_000), 5), &level(6));
    }
}

#[test]
fn an_unrelated_base_costs_under_a_hundredth() {
    let kinds = [data::x86_code(300_000), data::prose(300_000), data::binary_table(300_000), data::noise(300_000)];
    for (index, new) in kinds.iter().enumerate() {
        let options = level(4).with_coding(CODINGS[index % 3]);
        let alone = mlz::compress_with(new, &options).unwrap().len();
        for old in [&kinds[(index + 1) % 4], &kinds[(index + 2) % 4], &Vec::new()] {
            assert!(patch(old, new, &options).len() < alone + alone / 100);
        }
    }
}

#[test]
fn a_base_that_shares_only_boilerplate_costs_under_a_hundredth() {
    let archive = |contents: &[u8]| -> Vec<u8> {
        let header = &data::noise(400)[..];
        contents.chunks(500).flat_map(|file| [header, file, &[0; 124]].concat()).collect()
    };
    let (old, new) = (archive(&data::x86_code(100_000)), archive(&data::prose(100_000)));
    let alone = mlz::compress_with(&new, &level(5)).unwrap().len();
    assert!(patch(&old, &new, &level(5)).len() < alone + alone / 100);
}

#[test]
fn threads_and_the_bases_storage_change_no_byte_and_parts_can_be_sought() {
    let old = mixed(400_000);
    let (new, options) = (next_version(&old, 2), level(5).with_parts(90_000).unwrap());
    let expected = patch(&old, &new, &options);
    let options = options.with_threads(3).with_base(Base::from_reader(Cursor::new(old)).unwrap());
    assert!(mlz::compress_with(&new, &options).unwrap() == expected);
    assert!(mlz::decompress_with(&expected, &options).unwrap() == new);
    let (mut reader, mut some) = (SeekReader::with_options(Cursor::new(&expected), &options), [0; 1000]);
    reader.seek(SeekFrom::Start(269_500)).and_then(|_| reader.read_exact(&mut some)).unwrap();
    assert_eq!(some, new[269_500..][..1000]);
}

#[test]
fn layers_that_have_text_to_catch_up_on_do_so_after_an_empty_block_too() {
    let (text, mut sender) = (data::prose(9000), mlz::MessageCompressor::new());
    let mut receiver = mlz::MessageDecompressor::new();
    for (message, shrinks) in [(&text[..5000], true), (&[], false), (&text[3000..], false)] {
        assert_eq!(receiver.decompress(&sender.compress(message).unwrap()).unwrap(), message);
        if shrinks {
            sender.shrink();
        }
    }
}

#[test]
fn a_dictionary_and_a_base_serve_together() {
    let (old, words) = (data::x86_code(60_000), data::noise(5000));
    let options = level(6).with_dictionary(Dictionary::from_text(&words).unwrap());
    assert!(patch(&old, &[&old[..30_000], &words, &old[30_000..]].concat(), &options).len() < 200);
}

#[test]
fn a_patch_names_its_base_in_listings_and_errors() {
    let (old, other) = (data::prose(9000), Base::new(b"another"));
    let (patch, id) = (patch(&old, &old[9..], &Options::new()), Base::new(old).id());
    assert_eq!(mlz::list_frames(&patch[..]).next().unwrap().unwrap().base(), Some(id));
    for (options, words) in [(Options::new(), "needs its base"), (Options::new().with_base(other), "wrong or has")] {
        let error = mlz::decompress_with(&patch, &options).unwrap_err();
        assert_eq!((error.kind(), error.needed_base()), (ErrorKind::Base, Some(id)));
        assert!(error.to_string().contains(words) && error.to_string().contains("9000 bytes with XXH64"), "{error}");
        assert_eq!(mlz::decompress_with(&mlz::compress(b"no patch").unwrap(), &options).unwrap(), b"no patch");
    }
}

#[test]
fn records_refuse_a_base() {
    let mut encoder = mlz::record::RecordEncoder::with_options(&Options::new().with_base(Base::new(b"old")));
    assert_eq!(encoder.encode(b"new", &mut Vec::new()).unwrap_err().kind(), ErrorKind::InvalidOption);
}

/// A file that changes, shrinks or fails, according to the number in `fault`.
struct Faulty {
    bytes: Cursor<Vec<u8>>,
    fault: Arc<AtomicU64>,
}

impl Read for Faulty {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.fault.load(Relaxed) {
            0 => self.bytes.read(buffer),
            1 => self.bytes.read(buffer).inspect(|_| buffer[0] ^= 1),
            2 => Ok(0),
            _ => Err(io::Error::from_raw_os_error(5)),
        }
    }
}

impl Seek for Faulty {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

#[test]
fn a_base_that_changes_or_fails_once_it_is_open_is_named_by_both_sides() {
    let (old, fault) = (data::prose(50_000), Arc::new(AtomicU64::new(0)));
    let patch = patch(&old, &old, &level(1));
    let base = Base::from_reader(Faulty { bytes: Cursor::new(old.clone()), fault: fault.clone() }).unwrap();
    let options = level(1).with_base(base);
    for (number, words) in [(1, "has changed"), (2, "has changed"), (3, "cannot be read at offset 0 (os error 5)")] {
        fault.store(number, Relaxed);
        for error in
            [mlz::compress_with(&old, &options), mlz::decompress_with(&patch, &options)].map(Result::unwrap_err)
        {
            assert!(error.kind() == ErrorKind::Base && error.to_string().contains(words), "{error}");
            let kind = if number == 3 { std::io::ErrorKind::Other } else { std::io::ErrorKind::InvalidData };
            assert_eq!(std::io::Error::from(error).kind(), kind);
        }
    }
}
