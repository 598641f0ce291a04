//! Reading past a crash, and appending after one.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;

use mlz::{Gap, MlzWriter, Options};

use crate::awkward::{MANNERS, Wire};
use crate::data::{noise, text};
use crate::decompressing::assert_fails;
use crate::families::{BLOCK_BYTES, Reader, frame_of, messages_in, small};

/// The output and the gaps of each salvaging reader.
fn salvage_every_way(packed: &[u8], single_frame: bool, check: impl Fn(&[u8], &[Gap])) {
    macro_rules! family {
        ($reader:ty) => {
            for manner in MANNERS {
                for new in [<$reader>::with_options, <$reader>::from_buf_read] {
                    let reader = new(Wire::source(packed, manner), &small()).salvage();
                    let mut reader = if single_frame { reader.single_frame() } else { reader };
                    for _ in 0..2 {
                        check(&reader.read_all(), &reader.take_gaps());
                        reader.reset(Wire::source(packed, manner));
                    }
                }
            }
        };
    }
    family!(mlz::MlzReader<Wire>);
    #[cfg(feature = "tokio")]
    family!(mlz::tokio::MlzReader<Wire>);
    #[cfg(feature = "futures-io")]
    family!(mlz::futures::MlzReader<Wire>);
}

#[test]
fn readers_salvage_the_frames_that_a_truncated_block_claims() {
    let (crashed, ends) = frame_of(&[b"one ".to_vec(), noise(1, 3000)], &small());
    let (next, _) = frame_of(&["two ", "three "], &small());
    let len = ends[0] + 100;
    // The truncated block's length reaches past the end of the input in one case, and not in the other.
    for copies in [2, 100] {
        let packed = [&crashed[..len], &next.repeat(copies)].concat();
        salvage_every_way(&packed, false, |output, gaps| {
            assert_eq!(output, format!("one {}", "two three ".repeat(copies)).as_bytes());
            let gaps = Vec::from_iter(gaps.iter().map(|gap| [gap.start(), gap.end(), gap.decoded_offset()]));
            assert_eq!(gaps, [[ends[0] as u64, len as u64, 4]]);
        });
        salvage_every_way(&packed, true, |output, _| assert_eq!(output, b"one two three "));
    }
    salvage_every_way(&crashed[..len], false, |output, gaps| {
        assert_eq!((output, gaps[0].cause().kind()), (&b"one "[..], mlz::ErrorKind::Truncated));
    });
}

fn append(path: &Path, message: &[u8]) -> std::io::Result<()> {
    let mut writer = MlzWriter::with_options(mlz::open_append(path, &Options::new())?, &small());
    writer.write_all(message).and_then(|()| writer.finish()).map(drop)
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs a temporary folder")]
fn appending_after_truncation_anywhere_loses_no_flushed_byte() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let earlier = mlz::compress(b"earlier").unwrap();
    let messages = [text(1, 40), text(2, 30), b"abc".repeat(BLOCK_BYTES)];
    let (frame, _) = frame_of(&messages, &small());
    for (len, before) in (0..=frame.len()).flat_map(|len| [(len, &earlier[..]), (len, &[])]) {
        let crashed = [before, &frame[..len]].concat();
        let (mut expected, open) = messages_in(&crashed);
        expected.extend([open, b"later".to_vec()].into_iter().filter(|message| !message.is_empty()));
        // A power cut can leave zeros in place of the last write.
        for zeros in [0, 5000].into_iter().filter(|&zeros| zeros == 0 || frame.get(len) != Some(&0)) {
            let _ = fs::remove_file(&path);
            fs::write(&path, [crashed.clone(), vec![0; zeros]].concat()).unwrap();
            append(&path, b"later").unwrap();
            let packed = fs::read(&path).unwrap();
            assert!(mlz::decompress(&packed).is_ok() && messages_in(&packed).0 == expected, "{len} {zeros}");
        }
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs a temporary folder")]
fn runs_that_flush_and_drop_all_read_back() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    for run in 0..3 {
        let mut writer = MlzWriter::with_options(mlz::open_append(&path, &small()).unwrap(), &small());
        write!(writer, "flushed {run}, ")
            .and_then(|()| writer.flush())
            .and_then(|()| write!(writer, "pending. "))
            .unwrap();
    }
    append(&path, b"End").unwrap();
    let text = mlz::decompress(&fs::read(&path).unwrap()).unwrap();
    assert_eq!(text, b"flushed 0, pending. flushed 1, pending. flushed 2, pending. End");
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs a temporary folder")]
fn a_writer_with_a_long_window_can_finish_its_own_frame() {
    let directory = tempfile::tempdir().unwrap();
    let (path, long) = (directory.path().join("log"), small().with_window(256 << 20).unwrap());
    for run in 0..2 {
        let mut writer = MlzWriter::with_options(mlz::open_append(&path, &long).unwrap(), &long);
        write!(writer, "run {run}. ").and_then(|()| writer.flush()).unwrap();
    }
    for other in [small(), long.clone().with_window_limit(128 << 20)] {
        assert_fails(mlz::open_append(&path, &other), ErrorKind::InvalidData, &["window limit"]);
    }
    drop(mlz::open_append(&path, &long).unwrap());
    let text = mlz::decompress_with(&fs::read(&path).unwrap(), &long.with_window_limit(256 << 20));
    assert_eq!(text.unwrap(), b"run 0. run 1. ");
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs a temporary folder")]
fn a_file_with_more_wrong_than_its_end_is_left_as_it_is() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let (frame, ends) = frame_of(&[text(1, 100), noise(2, 3000), text(3, 100)], &small());
    let mut damaged = frame[..ends[2]].to_vec();
    damaged[ends[0] + 50] ^= 1;
    let hidden = [&frame[..ends[0] + 50], &mlz::compress(b"appended blindly").unwrap()].concat();
    let cases: [(&[u8], &str); 5] = [
        (&damaged, "damaged"),
        (&hidden, "a later frame"),
        (&[&frame[..], b"junk"].concat(), "not an mlz frame"),
        (b"plain text\n", "not an mlz stream"),
        (&[&damaged[..], &frame[ends[2]..]].concat(), "damaged"),
    ];
    for (bytes, words) in cases {
        fs::write(&path, bytes).unwrap();
        let error = append(&path, b"later").unwrap_err();
        assert!(error.to_string().contains(words) && fs::read(&path).unwrap() == bytes, "{error}");
    }
    fs::write(&path, &frame[..ends[0]]).unwrap();
    assert_fails(mlz::open_append(&path, &Options::new().with_window_limit(1)), ErrorKind::InvalidData, &["limit"]);
    assert_eq!(fs::read(&path).unwrap(), frame[..ends[0]]);
}

#[cfg(unix)]
#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs a temporary folder")]
fn a_frame_that_is_still_being_written_is_not_finished_by_another() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let mut first = MlzWriter::with_options(mlz::open_append(&path, &small()).unwrap(), &small());
    first.write_all(b"first").and_then(|()| first.flush()).unwrap();
    assert_fails(append(&path, b" second"), ErrorKind::WouldBlock, &["another writer"]);
    first.finish().unwrap();
    append(&path, b" second").unwrap();
    assert_eq!(mlz::decompress(&fs::read(&path).unwrap()).unwrap(), b"first second");
}
