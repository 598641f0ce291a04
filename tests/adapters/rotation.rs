//! What a `LogWriter` has flushed can be read, whatever other programs do to its file.

use std::fs::{self, File, Permissions};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use mlz::{LogOptions, LogWriter, MlzReader, Options};
use tempfile::TempDir;

use crate::data::{Rng, text};
use crate::decompressing::assert_fails;
use crate::families::{codings, frame_of, small};

fn open(options: &Options) -> (LogWriter, PathBuf, TempDir) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    (LogWriter::open(&path, options).unwrap(), path, directory)
}

fn send(log: &mut LogWriter, line: &str) {
    log.write_all(line.as_bytes()).and_then(|()| log.flush()).unwrap();
}

fn add(path: &Path, bytes: &[u8]) {
    File::options().append(true).open(path).unwrap().write_all(bytes).unwrap();
}

fn whole(path: &Path) -> String {
    String::from_utf8(mlz::decompress(&fs::read(path).unwrap()).unwrap()).unwrap()
}

/// All that a plain reader gives of a file that may be unfinished.
fn so_far(path: &Path) -> Vec<u8> {
    let (mut data, options) = (Vec::new(), small().with_checksums(false));
    let end = MlzReader::with_options(File::open(path).unwrap(), &options).read_to_end(&mut data);
    assert!(end.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::UnexpectedEof), "{end:?}");
    data
}

#[test]
fn left_alone_it_writes_what_any_writer_does() {
    let messages = [text(1, 30), text(2, 600_000), text(3, 1)];
    let fast = small().with_level(1).unwrap();
    for options in [fast.clone(), fast.with_parts(10_000).unwrap().with_threads(3)] {
        let (mut log, path, _directory) = open(&options);
        for message in &messages {
            log.write_all(message).and_then(|()| log.flush()).and_then(|()| log.flush()).unwrap();
        }
        log.try_finish().and_then(|()| log.try_finish()).unwrap();
        assert!(fs::read(&path).unwrap() == frame_of(&messages, &options).0);
        assert_eq!((log.total_in(), log.total_out()), (600_031, log.get_ref().metadata().unwrap().len()));
        log.write_all(b"dropped").unwrap();
        drop(log);
        assert!(so_far(&path).ends_with(b"dropped") && mlz::decompress(&fs::read(&path).unwrap()).is_err());
    }
}

#[test]
fn any_rotation_at_any_moment_loses_and_repeats_nothing() {
    let data = text(1, 400_000);
    for (seed, options) in (0..12).zip(codings(small()).collect::<Vec<_>>().into_iter().cycle()) {
        let (mut rng, options) = (Rng::new(seed), options.with_level(1).unwrap());
        let options = if seed % 3 == 0 { options } else { options.with_parts(5000).unwrap() };
        let (mut log, path, directory) = open(&options.with_threads(1 + seed as usize % 3));
        let (mut rest, mut rotated) = (&data[..], Vec::new());
        for step in 0..40 {
            let older = directory.path().join(format!("log.{step}"));
            match rng.below(8) {
                0 if path.exists() => drop((fs::copy(&path, &older).unwrap(), File::create(&path).unwrap())),
                1 if path.exists() => drop((fs::rename(&path, &older).unwrap(), File::create(&path).unwrap())),
                2 | 3 => log.flush().unwrap(),
                _ => log.write_all(rest.split_off(..*rng.pick(&[1, 50, 4096, 10_000])).unwrap()).unwrap(),
            }
            rotated.extend(older.exists().then_some(older));
        }
        log.finish().unwrap();
        let read: Vec<u8> = rotated.iter().chain([&path]).flat_map(|path| so_far(path)).collect();
        assert!(read == data[..data.len() - rest.len()], "seed {seed}");
    }
}

#[test]
fn a_renamed_file_is_finished_and_the_next_has_its_mode() {
    let (mut log, path, directory) = open(&small());
    let older = directory.path().join("older");
    send(&mut log, "one ");
    fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
    fs::rename(&path, &older).unwrap();
    log.flush().unwrap();
    assert_eq!((whole(&older), fs::metadata(&path).unwrap().permissions().mode() & 0o777), ("one ".into(), 0o640));
    send(&mut log, "two ");
    log.write_all(b"three ").unwrap();
    fs::remove_file(&path).unwrap();
    log.finish().unwrap();
    assert_eq!(whole(&path), "three ");
}

#[test]
fn a_write_after_finishing_goes_to_the_file_that_has_the_name() {
    let (mut log, path, directory) = open(&small());
    log.write_all(b"one").and_then(|()| log.try_finish()).unwrap();
    fs::rename(&path, directory.path().join("older")).unwrap();
    log.write_all(b"two").and_then(|()| log.finish()).unwrap();
    assert_eq!(whole(&path), "two");
}

#[test]
fn it_stays_with_a_renamed_file_while_the_name_cannot_be_used() {
    let (mut log, path, directory) = open(&small());
    let older = directory.path().join("older");
    send(&mut log, "one ");
    fs::rename(&path, &older).and_then(|()| fs::write(&path, "text")).unwrap();
    send(&mut log, "two");
    log.finish().unwrap();
    assert_eq!((whole(&older), fs::read(&path).unwrap()), ("one two".into(), b"text".into()));
}

#[test]
fn a_file_that_is_shortened_or_replaced_is_repaired_and_continued() {
    let longer = text(1, 3000);
    let (mut log, path, _directory) = open(&small());
    send(&mut log, "one ");
    let len = fs::metadata(&path).unwrap().len();
    send(&mut log, "cut ");
    log.get_ref().set_len(len + 3).unwrap();
    send(&mut log, "two ");
    assert_eq!((so_far(&path), log.removed_size()), (b"one two ".into(), 3));
    fs::write(&path, mlz::compress(&longer).unwrap()).unwrap();
    send(&mut log, "three");
    assert!(so_far(&path) == [&longer[..], b"three"].concat());

    fs::write(&path, "text").unwrap();
    assert_fails(log.write(b"four"), ErrorKind::InvalidData, &["not an mlz stream"]);
    fs::write(&path, "").unwrap();
    send(&mut log, "four");
    assert_eq!(so_far(&path), b"four");
}

#[test]
fn frames_that_another_program_adds_can_be_reached_by_a_plain_reader() {
    for options in [small(), small().with_parts(4096).unwrap().with_threads(2)] {
        let (mut log, path, _directory) = open(&options);
        let theirs = |words: &str| add(&path, &mlz::compress(words.as_bytes()).unwrap());
        theirs("A ");
        send(&mut log, "one ");
        theirs("B ");
        send(&mut log, "two ");
        log.write_all(b"three ").unwrap();
        theirs("C ");
        send(&mut log, "four ");
        send(&mut log, "five ");
        theirs("D");
        log.finish().unwrap();
        assert_eq!(whole(&path), "A one B two three four C five D");
    }
}

#[test]
fn anything_else_that_is_added_fails_the_writer_and_hides_none_of_its_lines() {
    let (mut log, path, _directory) = open(&small());
    send(&mut log, "one");
    add(&path, b"text");
    assert_fails(log.write(b"two"), ErrorKind::InvalidData, &["not an mlz frame"]);
    assert_eq!(mlz::decompress(fs::read(&path).unwrap().strip_suffix(b"text").unwrap()).unwrap(), b"one");
}

#[test]
fn a_program_that_adds_frames_at_the_same_time_loses_none() {
    let (mut log, path, _directory) = open(&small().with_level(1).unwrap());
    let frame = mlz::compress(b"b").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| (0..3000).for_each(|_| add(&path, &frame)));
        (0..3000).for_each(|_| send(&mut log, "a"));
    });
    log.finish().unwrap();
    assert_eq!(["a", "b"].map(|letter| whole(&path).matches(letter).count()), [3000; 2]);
}

#[test]
fn neither_a_rename_nor_an_appended_frame_splits_a_line_that_was_not_flushed() {
    let data = text(1, 700_000);
    let (first, rest) = data.split_at(data[..100_000].iter().rposition(|&byte| byte == b'\n').unwrap() - 5);
    for renames in [true, false] {
        let (mut log, path, directory) = open(&small().with_level(1).unwrap());
        let older = directory.path().join("older");
        first.chunks(999).for_each(|chunk| log.write_all(chunk).unwrap());
        if renames {
            fs::rename(&path, &older).unwrap()
        } else {
            add(&path, &mlz::compress(b"theirs\n").unwrap())
        }
        rest.chunks(999).for_each(|chunk| log.write_all(chunk).unwrap());
        log.finish().unwrap();
        let all = if renames { whole(&older) + "theirs\n" + &whole(&path) } else { whole(&path) };
        let (before, after) = all.split_once("theirs\n").unwrap();
        assert!(before.ends_with('\n') && !after.is_empty() && [before, after].concat().as_bytes() == data);
    }
}

/// A log with one line, and then the first half of another program's frame. Also returns the second half.
fn with_half_a_frame(policy: &LogOptions) -> (LogWriter, PathBuf, TempDir, Vec<u8>) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let mut log = LogWriter::open_with(&path, &small(), policy).unwrap();
    let mut theirs = mlz::compress_with(b"theirs ", &small()).unwrap();
    send(&mut log, "one ");
    let second_half = theirs.split_off(20);
    add(&path, &theirs);
    (log, path, directory, second_half)
}

#[test]
fn a_frame_that_stalls_fails_the_writer_only_until_it_is_complete() {
    let (mut log, path, _directory, second_half) =
        with_half_a_frame(&LogOptions::new().with_stall_limit(Duration::ZERO));
    assert_fails(log.write(b"two"), ErrorKind::WouldBlock, &["another writer"]);
    assert_fails(log.try_finish(), ErrorKind::WouldBlock, &["another writer"]);
    add(&path, &second_half);
    send(&mut log, "two");
    log.finish().unwrap();
    assert_eq!(whole(&path), "one theirs two");
}

#[test]
fn a_slow_frame_is_waited_for_until_it_is_complete_or_rotated_away() {
    for event in ["complete", "rename", "truncate"] {
        let (mut log, path, directory, second_half) = with_half_a_frame(&LogOptions::new());
        let len = fs::metadata(&path).unwrap().len();
        std::thread::scope(|scope| {
            scope.spawn(|| send(&mut log, "two"));
            // The writer's end marker makes the file longer. Waiting for a lock gives up after two seconds.
            while fs::metadata(&path).unwrap().len() == len {
                std::thread::sleep(Duration::from_millis(5));
            }
            std::thread::sleep(Duration::from_millis(if event == "complete" { 2200 } else { 50 }));
            match event {
                "complete" => add(&path, &second_half),
                "rename" => fs::rename(&path, directory.path().join("older")).unwrap(),
                _ => fs::write(&path, "").unwrap(),
            }
        });
        log.finish().unwrap();
        assert_eq!(whole(&path), if event == "complete" { "one theirs two" } else { "two" });
    }
}

#[test]
fn finishing_fails_if_the_log_could_not_be_read_to_its_end() {
    let (mut log, path, _directory) = open(&small());
    send(&mut log, "one");
    add(&path, b"text");
    assert_fails(log.finish(), ErrorKind::InvalidData, &["not an mlz frame"]);
}

#[test]
fn a_log_that_is_damaged_while_it_is_written_can_be_set_aside_behind_its_link() {
    let directory = tempfile::tempdir().unwrap();
    let [link, path, damaged] = ["link", "log", "log.damaged"].map(|name| directory.path().join(name));
    std::os::unix::fs::symlink(&path, &link).unwrap();
    let mut log = LogWriter::open_with(&link, &small(), &LogOptions::new().with_set_aside(true)).unwrap();
    fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
    send(&mut log, "one");
    add(&path, b"text");
    send(&mut log, "two");
    assert_eq!(log.set_aside_files()[0].1.kind(), mlz::ErrorKind::Corrupt);
    log.finish().unwrap();
    assert_eq!(mlz::decompress(fs::read(&damaged).unwrap().strip_suffix(b"text").unwrap()).unwrap(), b"one");
    assert_eq!((whole(&path), fs::metadata(&path).unwrap().permissions().mode() & 0o777), ("two".into(), 0o640));
    assert!(link.is_symlink());
}

#[test]
fn a_line_buffered_write_reports_a_failed_flush_and_keeps_the_line() {
    let (log, path, _directory) = open(&small());
    let mut log = log.line_buffered();
    write!(log, "one\ntw").and_then(|()| write!(log, "o")).unwrap();
    fs::write(&path, "text").unwrap();
    assert_fails(log.write_all(b"\n"), ErrorKind::InvalidData, &["not an mlz stream"]);
    fs::write(&path, "").unwrap();
    write!(log, "three").unwrap();
    assert_eq!(so_far(&path), b"two\n");
}
