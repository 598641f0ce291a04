//! Opening a log never removes readable data, and never adds a frame behind damage. Also tests the options for services.

use std::fs;
use std::io::{self, Read, Write};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};

use mlz::Coding::{Dense, Light, Plain};
use mlz::{Base, Dictionary, LogOptions, LogWriter, MlzReader, MlzWriter, Options};

use crate::data::{noise, text};
use crate::decompressing::assert_fails;
use crate::families::{frame_of, small};

fn append(path: &Path, options: &Options) -> io::Result<()> {
    let mut writer = MlzWriter::with_options(mlz::open_append(path, options)?, options);
    writer.write_all(b"later").and_then(|()| writer.finish()).map(drop)
}

/// Writes a new file, since some file systems flush one to disk if it is truncated and written again.
fn replace(path: &Path, bytes: &[u8]) {
    let _ = fs::remove_file(path);
    fs::write(path, bytes).unwrap();
}

fn salvaged(packed: &[u8]) -> Vec<u8> {
    let mut data = Vec::new();
    MlzReader::new(packed).salvage().read_to_end(&mut data).unwrap();
    data
}

/// Appends to `packed`, which is a damaged form of a log that holds `data`, and returns whether that was accepted.
fn append_to_damaged(path: &Path, packed: &[u8], data: &[u8], options: &Options) -> bool {
    replace(path, packed);
    let (is_accepted, after) = (append(path, options).is_ok(), fs::read(path).unwrap());
    if is_accepted {
        let read = mlz::decompress_with(&after, options).unwrap();
        assert!(read.starts_with(&salvaged(packed)) && read == [data, b"later"].concat());
    }
    assert!(is_accepted || after == packed);
    is_accepted
}

#[test]
fn no_flipped_bit_makes_an_append_remove_data() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let lines = [text(1, 40), text(2, 25), text(3, 30)];
    let long = [b"to be or not ".repeat(330), b"be".to_vec()];
    let fast = small().with_level(1).unwrap();
    let logs = [
        (fast.clone(), &lines[..]),
        (fast.clone().with_dense(true), &[b"a".to_vec()]),
        (fast.clone().with_coding(Light), &[b"to be or not to be".to_vec()]),
        (fast.clone().with_parts(4096).unwrap(), &long),
        (fast.clone().with_checksums(false), &lines),
        (fast.clone().with_checksums(false).with_parts(4096).unwrap(), &lines[..1]),
    ];
    for (options, messages) in logs {
        let ((frame, ends), data) = (frame_of(messages, &options), messages.concat());
        let unfinished = &frame[..ends[ends.len() - 1]];
        let mut forms = vec![(frame.clone(), data.clone())];
        // Without checksums, only an end marker can show damage.
        if mlz::decompress(&frame).is_err() {
            forms
                .push(([frame.clone(), mlz::compress(b"checked").unwrap()].concat(), [&data[..], b"checked"].concat()));
        } else {
            forms.extend([(unfinished.to_vec(), data.clone()), ([&frame, unfinished].concat(), data.repeat(2))]);
        }
        for (packed, data) in forms {
            for bit in 0..8 * packed.len() {
                let mut damaged = packed.clone();
                damaged[bit / 8] ^= 1 << (bit % 8);
                println!("bit {bit} of {packed:?}");
                // A last byte that becomes zero is what a power cut leaves.
                if damaged.last() != Some(&0) {
                    append_to_damaged(&path, &damaged, &data, &options);
                }
            }
        }
    }
}

#[test]
fn a_length_that_is_wrong_in_any_way_is_no_torn_write_if_an_end_marker_or_a_stored_block_follows() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let (frame, ends) = frame_of(&[text(1, 40), text(2, 40), noise(3, 600), text(4, 40)], &small());
    for whole in [&frame[..], &frame[..ends[3]], &[&frame[..], &[0; 9000]].concat()] {
        let mut damaged = whole.to_vec();
        damaged[ends[0]..][..4].copy_from_slice(&[0xE6, 0xFF, 0x0F, 0]);
        assert!(!append_to_damaged(&path, &damaged, &[], &small()));
    }
    let (frame, ends) = frame_of(&[text(1, 40), text(2, 40), text(4, 40)], &small());
    let damaged = [&frame[..ends[0]], &[0xDB, 0xFF], &frame[ends[0] + 2..]].concat();
    replace(&path, &damaged);
    assert_fails(append(&path, &small()), io::ErrorKind::InvalidData, &["a wrong length"]);
}

#[test]
fn no_flipped_bit_in_a_patchs_longest_block_header_makes_an_append_remove_data() {
    let directory = tempfile::tempdir().unwrap();
    let (path, old) = (directory.path().join("log"), text(1, 300_000));
    let new: Vec<u8> = old.chunks(500).step_by(2).rev().flatten().copied().collect();
    let options = Options::new().with_level(1).unwrap().with_coding(Light).with_base(Base::new(old));
    let (frame, ends) = frame_of(std::slice::from_ref(&new), &options);
    let start = 31;
    assert!(
        matches!(frame[start..], [0xEC..=0xEF, 0xE0..=0xEB, ..]),
        "a role and a long form: {:x?}",
        &frame[start..][..5]
    );
    for bit in 0..24 {
        let mut damaged = frame[..ends[0]].to_vec();
        damaged[start + 2 + bit / 8] ^= 1 << (bit % 8);
        assert!(!append_to_damaged(&path, &damaged, &new, &options), "bit {bit}");
    }
}

#[test]
fn a_log_may_outgrow_the_size_limit_but_not_start_with_options_that_conflict() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let conflicting = small().with_dictionary(Dictionary::from_text(b"to be").unwrap()).with_coding(Plain);
    assert_fails(LogWriter::open(&path, &conflicting), io::ErrorKind::InvalidInput, &["takes no dictionary"]);
    assert!(!path.exists());
    (0..3).for_each(|_| append(&path, &small().with_size_limit(6)).unwrap());
    assert_eq!(mlz::decompress(&fs::read(&path).unwrap()).unwrap(), b"later".repeat(3));
}

#[test]
fn a_file_that_the_options_cannot_read_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let with = |sample: &[u8]| small().with_dense(true).with_dictionary(Dictionary::from_text(sample).unwrap());
    replace(&path, &mlz::compress_with(b"to be", &with(b"to be or not")).unwrap());
    assert_fails(append(&path, &with(b"another")), io::ErrorKind::InvalidData, &["dictionary"]);
    assert_fails(append_with(&path, &with(b"another"), &quick()), io::ErrorKind::InvalidData, &["dictionary"]);
    append(&path, &with(b"to be or not")).unwrap();
}

#[test]
fn what_a_power_cut_leaves_of_a_first_write_is_removed_and_counted() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let frame = mlz::compress_with(b"to be", &small().with_dense(true).with_parts(4096).unwrap()).unwrap();
    for (before, kept) in [(&[][..], ""), (&frame, "to be")] {
        for (len, zeros) in (0..36).flat_map(|len| [(len, 1), (len, 100_000)]) {
            replace(&path, &[before, &frame[..len], &vec![0; zeros]].concat());
            let mut log = LogWriter::open(&path, &small()).unwrap();
            assert_eq!(log.removed_size(), (len + zeros) as u64);
            log.write_all(b"later").and_then(|()| log.finish()).unwrap();
            assert_eq!(mlz::decompress(&fs::read(&path).unwrap()).unwrap(), format!("{kept}later").as_bytes());
        }
        for other in [&b"text"[..], b"\x1f", b"\0\0\0x"] {
            assert!(!append_to_damaged(&path, &[before, other, &[0; 100]].concat(), &[], &small()));
        }
    }
}

#[cfg(unix)]
#[test]
fn a_frame_that_another_program_adds_is_not_overwritten() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let mut writer = MlzWriter::with_options(mlz::open_append(&path, &small()).unwrap(), &small());
    fs::File::options().append(true).open(&path).unwrap().write_all(&mlz::compress(b"theirs, ").unwrap()).unwrap();
    writer.write_all(b"ours").and_then(|()| writer.finish()).unwrap();
    assert_eq!(mlz::decompress(&fs::read(&path).unwrap()).unwrap(), b"theirs, ours");
}

#[cfg(unix)]
#[test]
fn a_lock_that_lingers_in_a_forked_process_is_waited_for() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    // This stands for the handle that a forked child holds until it calls `exec`.
    let inherited = mlz::open_append(&path, &small()).unwrap().try_clone().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            drop(inherited);
        });
        append(&path, &small()).unwrap();
    });
}

/// What an ordinary reader releases of a stream that may be truncated.
fn readable(packed: &[u8], options: &Options) -> Vec<u8> {
    let mut data = Vec::new();
    let _ = MlzReader::with_options(packed, options).read_to_end(&mut data);
    data
}

fn quick() -> LogOptions {
    LogOptions::new().with_quick_check(true)
}

fn append_with(path: &Path, options: &Options, policy: &LogOptions) -> io::Result<()> {
    let mut log = LogWriter::open_with(path, options, policy)?;
    log.write_all(b"later").and_then(|()| log.finish()).map(drop)
}

#[test]
fn a_log_of_any_kind_can_be_appended_to_after_truncation_at_any_byte() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let old = Vec::from_iter(noise(1, 6000).iter().map(|byte| b"0123456789abcdef"[usize::from(byte % 16)]));
    // The first message fills a part. The second has short pieces of the base, so a patch's next part starts with loads.
    let pieces = old.chunks(24).rev().step_by(7).take(6).flatten().copied().collect();
    let messages = [b"tick".repeat(1024), pieces, b"end".to_vec()];
    let trained = Dictionary::from_text(b"tick, tock, and the end").unwrap();
    for (coding, flags) in [Plain, Light, Dense].into_iter().flat_map(|coding| (0..8).map(move |flags| (coding, flags)))
    {
        let [has_parts, is_patch, has_dictionary] = [1, 2, 4].map(|flag| flags & flag != 0);
        let mut options = small().with_level(1).unwrap().with_coding(coding);
        if has_dictionary && coding == Plain {
            continue;
        } else if has_dictionary {
            options = options.with_dictionary(trained.clone());
        }
        if has_parts {
            options = options.with_parts(4096).unwrap();
        }
        if is_patch {
            options = options.with_base(Base::new(old.clone()));
        }
        let (frame, _) = frame_of(&messages, &options);
        let later = mlz::compress_with(b"later", &small().with_level(1).unwrap()).unwrap();
        for len in 0..=frame.len() {
            replace(&path, &frame[..len]);
            let policy = LogOptions::new().with_quick_check(len % 2 == 1);
            LogWriter::open_with(&path, &options, &policy).unwrap().get_ref().write_all(&later).unwrap();
            let expected = [readable(&frame[..len], &options), b"later".to_vec()].concat();
            assert!(mlz::decompress_with(&fs::read(&path).unwrap(), &options) == Ok(expected), "{len} of {options:?}");
        }
    }
}

/// A patch's block of loads is the usual block that decodes to nothing, but the encoder is free never to write one.
#[test]
fn a_later_part_whose_blocks_decode_to_nothing_is_removed() {
    const HEADER_BYTES: usize = 31;
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let (data, options) = (vec![7; 4097], small().with_parts(4096).unwrap());
    let frame = mlz::compress_with(&data, &options).unwrap();
    let second_part =
        mlz::list_frames(&frame[..]).next().unwrap().unwrap().parts()[1].compressed_range().start as usize;
    let empty_block = [0xC0, 0];
    let checksum = crc32fast::hash(&[&frame[second_part..][..HEADER_BYTES - 4], &empty_block].concat());
    let torn = [&frame[..second_part + HEADER_BYTES], &empty_block, &checksum.to_le_bytes()].concat();
    assert!(append_to_damaged(&path, &torn, &data[..4096], &options));
}

#[test]
fn a_quick_check_accepts_any_damage_before_the_last_frame_and_loses_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let fast = small().with_level(1).unwrap();
    let (old, messages) = (mlz::compress_with(&text(1, 30), &fast).unwrap(), [b"tick".repeat(1100), text(3, 30)]);
    for options in [fast.clone(), fast.with_parts(4096).unwrap()] {
        let (last, ends) = frame_of(&messages, &options);
        // The last frame is finished, unfinished or torn.
        for (len, whole_messages) in [(last.len(), 2), (ends[1], 2), (ends[1] - 3, 1)] {
            for at in 0..old.len() {
                let mut packed = [&old, &last[..len]].concat();
                packed[at] ^= 0x40;
                replace(&path, &packed);
                assert!(LogWriter::open(&path, &options).is_err());
                append_with(&path, &options, &quick()).unwrap();
                let after = fs::read(&path).unwrap();
                assert_eq!(after[..old.len()], packed[..old.len()]);
                let expected = [messages[..whole_messages].concat(), b"later".to_vec()].concat();
                assert!(mlz::decompress(&after[old.len()..]) == Ok(expected), "byte {at}, {len} bytes");
            }
        }
    }
}

#[test]
fn a_quick_check_decodes_the_last_frame_only_if_it_is_unfinished() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    for options in [small(), small().with_parts(4096).unwrap()] {
        let (mut frame, ends) = frame_of(&[text(1, 13_000)], &options);
        frame[100] ^= 1;
        replace(&path, &frame[..ends[0]]);
        assert_fails(append_with(&path, &options, &quick()), io::ErrorKind::InvalidData, &["damaged"]);
        assert!(fs::read(&path).unwrap() == frame[..ends[0]]);
        replace(&path, &frame);
        append_with(&path, &options, &quick()).unwrap();
        assert_eq!(mlz::decompress(&fs::read(&path).unwrap()[frame.len()..]).unwrap(), b"later");
    }
}

#[test]
fn a_quick_check_is_not_misled_by_a_frame_that_was_itself_logged() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let (inner, inner_ends) = frame_of(&[noise(1, 1000), noise(2, 1000)], &small());
    for logged in [&inner[..], &inner[..inner_ends[0] + 500]] {
        let messages = [logged.to_vec(), text(3, 200)];
        let (outer, ends) = frame_of(&messages, &small());
        assert!(outer.windows(logged.len()).any(|bytes| bytes == logged), "the block is not stored");
        replace(&path, &outer[..ends[1]]);
        append_with(&path, &small(), &quick()).unwrap();
        assert!(mlz::decompress(&fs::read(&path).unwrap()).unwrap() == [logged, &messages[1], b"later"].concat());
    }
}

#[test]
fn with_quick_checks_the_writer_ends_a_long_frame_between_two_lines() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let data = [&[b'x'; 999][..], b"\n"].concat().repeat(17_500);
    let options = Options::messages().with_level(1).unwrap().with_coding(Light);
    let mut log = LogWriter::open_with(&path, &options, &quick()).unwrap();
    log.write_all(&data).and_then(|()| log.finish()).unwrap();
    let packed = fs::read(&path).unwrap();
    let sizes = Vec::from_iter(mlz::list_frames(&packed[..]).map(|frame| frame.unwrap().decoded_size()));
    assert!(sizes.len() == 2 && sizes[0] >= 16 << 20 && sizes[0] % 1000 == 0, "{sizes:?}");
    assert!(mlz::decompress(&packed).unwrap() == data);
}

#[test]
fn a_log_with_any_byte_damaged_is_set_aside_unchanged_under_a_new_name() {
    let directory = tempfile::tempdir().unwrap();
    let (path, options) = (directory.path().join("log.mlz"), small().with_level(1).unwrap());
    let sound = mlz::compress_with(b"to be", &options).unwrap();
    let damaged_at = |at: usize| [&sound[..at], &[sound[at] ^ 0x40], &sound[at + 1..]].concat();
    let name = |at: usize| if at == 0 { "log.damaged.mlz".into() } else { format!("log.damaged-{}.mlz", at + 1) };
    for at in 0..sound.len() {
        replace(&path, &damaged_at(at));
        let mut log = LogWriter::open_with(&path, &options, &LogOptions::new().with_set_aside(true)).unwrap();
        assert!(matches!(log.set_aside_files(), [(new_name, _)] if *new_name == directory.path().join(name(at))));
        log.write_all(b"later").and_then(|()| log.finish()).unwrap();
        assert_eq!(mlz::decompress(&fs::read(&path).unwrap()).unwrap(), b"later");
    }
    (0..sound.len()).for_each(|at| assert_eq!(fs::read(directory.path().join(name(at))).unwrap(), damaged_at(at)));
}

#[test]
fn a_log_that_is_only_torn_or_needs_other_options_is_not_set_aside() {
    let directory = tempfile::tempdir().unwrap();
    let (path, policy) = (directory.path().join("log"), LogOptions::new().with_set_aside(true));
    let pack = |options: Options| mlz::compress_with(b"to be", &options.with_level(1).unwrap()).unwrap();
    for refused in [
        pack(small().with_checksums(false)),
        pack(small().with_window(200 << 20).unwrap()),
        pack(small().with_base(Base::new(*b"to be or not"))),
        b"\x1f\x8b\x08\0".to_vec(),
    ] {
        replace(&path, &refused);
        assert!(append_with(&path, &small(), &policy).is_err() && fs::read(&path).unwrap() == refused);
    }
    replace(&path, &pack(small())[..20]);
    append_with(&path, &small(), &policy).unwrap();
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
}

#[test]
fn a_line_buffered_log_has_every_complete_line_and_is_finished_on_drop_if_asked() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let mut log = LogWriter::open(&path, &small()).unwrap().line_buffered().auto_finish();
    let on_disk = || String::from_utf8(readable(&fs::read(&path).unwrap(), &small())).unwrap();
    write!(log, "one").unwrap();
    assert_eq!(on_disk(), "");
    assert_eq!((log.write(b"\ntwo\nthr").unwrap(), on_disk()), (8, "one\ntwo\n".into()));
    writeln!(log, "ee").and_then(|()| write!(log, "four")).unwrap();
    assert_eq!(on_disk(), "one\ntwo\nthree\n");
    drop(log);
    assert_eq!(mlz::decompress(&fs::read(&path).unwrap()).unwrap(), b"one\ntwo\nthree\nfour");

    let mut log = LogWriter::open(&path, &small()).unwrap().auto_finish();
    let len = log.write_all(b"abandoned").and_then(|()| log.get_ref().metadata()).unwrap().len();
    assert_eq!(log.into_inner().unwrap().metadata().unwrap().len(), len);
}

#[test]
fn a_panic_in_the_program_leaves_the_frame_unfinished_with_all_its_bytes() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let outcome = panic::catch_unwind(|| {
        let mut log = LogWriter::open(&path, &small()).unwrap().auto_finish();
        log.write_all(b"last words").unwrap();
        panic!("a bug in the program");
    });
    let packed = fs::read(&path).unwrap();
    assert!(outcome.is_err() && mlz::decompress(&packed).is_err() && readable(&packed, &small()) == b"last words");
}

/// A base that panics at every read, once it is armed. It counts those reads.
struct PanickingBase {
    bytes: io::Cursor<Vec<u8>>,
    panics: Arc<OnceLock<AtomicUsize>>,
}

impl Read for PanickingBase {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(count) = self.panics.get() {
            panic!("panic {} in the base", count.fetch_add(1, SeqCst));
        }
        self.bytes.read(buffer)
    }
}

impl io::Seek for PanickingBase {
    fn seek(&mut self, target: io::SeekFrom) -> io::Result<u64> {
        self.bytes.seek(target)
    }
}

#[test]
fn an_encoder_that_has_panicked_is_not_run_again_by_a_later_call_or_the_destructor() {
    let directory = tempfile::tempdir().unwrap();
    let (path, old, panics) = (directory.path().join("log"), text(1, 20_000), Arc::new(OnceLock::new()));
    let base =
        Base::from_reader(PanickingBase { bytes: io::Cursor::new(old.clone()), panics: panics.clone() }).unwrap();
    let mut log = LogWriter::open(&path, &small().with_base(base)).unwrap().auto_finish();
    let count = panics.get_or_init(AtomicUsize::default);
    log.write_all(&old[..1000]).unwrap();
    assert!(panic::catch_unwind(AssertUnwindSafe(|| log.flush())).is_err());
    for result in [log.write_all(b"more"), log.flush(), log.try_finish()] {
        assert!(result.unwrap_err().to_string().contains("panicked"));
    }
    drop(log);
    assert_eq!(count.load(SeqCst), 1);
}

#[cfg(unix)]
#[test]
fn an_appender_that_waits_for_the_lock_does_not_write_to_a_file_that_is_removed_meanwhile() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let first = mlz::open_append(&path, &small()).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| append(&path, &small()).unwrap());
        std::thread::sleep(std::time::Duration::from_millis(50));
        fs::remove_file(&path).unwrap();
        drop(first);
    });
    assert_eq!(mlz::decompress(&fs::read(&path).unwrap()).unwrap(), b"later");
}
