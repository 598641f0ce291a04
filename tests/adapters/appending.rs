//! Appending removes nothing that is whole, and adds no frame behind damage.

use std::fs;
use std::io::{self, Read, Write};
use std::path::Path;

use mlz::{Dictionary, LogWriter, MlzReader, MlzWriter, Options};

use crate::data::{noise, text};
use crate::decompressing::assert_fails;
use crate::families::{frame_of, small};

fn append(path: &Path, options: &Options) -> io::Result<()> {
    let mut writer = MlzWriter::with_options(mlz::open_append(path, options)?, options);
    writer.write_all(b"later").and_then(|()| writer.finish()).map(drop)
}

fn salvaged(packed: &[u8]) -> Vec<u8> {
    let mut data = Vec::new();
    MlzReader::new(packed).salvage().read_to_end(&mut data).unwrap();
    data
}

/// Appends to `packed`, which is a damaged form of a log that holds `data`, and returns whether that was accepted.
fn append_to_damaged(path: &Path, packed: &[u8], data: &[u8], options: &Options) -> bool {
    fs::write(path, packed).unwrap();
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
        (fast.clone().with_coding(mlz::Coding::Light), &[b"to be or not to be".to_vec()]),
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
fn a_length_that_is_wrong_in_any_way_is_no_cut_if_an_end_marker_or_a_stored_block_follows() {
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
    fs::write(&path, &damaged).unwrap();
    assert_fails(append(&path, &small()), io::ErrorKind::InvalidData, &["a wrong length"]);
}

#[test]
fn no_flipped_bit_in_a_patchs_longest_block_header_makes_an_append_remove_data() {
    let directory = tempfile::tempdir().unwrap();
    let (path, old) = (directory.path().join("log"), text(1, 300_000));
    let new: Vec<u8> = old.chunks(500).step_by(2).rev().flatten().copied().collect();
    let options = Options::new().with_level(1).unwrap().with_coding(mlz::Coding::Light).with_base(mlz::Base::new(old));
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
    let conflicting = small().with_dictionary(Dictionary::from_text(b"to be").unwrap()).with_coding(mlz::Coding::Plain);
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
    fs::write(&path, mlz::compress_with(b"to be", &with(b"to be or not")).unwrap()).unwrap();
    assert_fails(append(&path, &with(b"another")), io::ErrorKind::InvalidData, &["dictionary"]);
    append(&path, &with(b"to be or not")).unwrap();
}

#[test]
fn what_a_power_cut_leaves_of_a_first_write_is_removed_and_counted() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("log");
    let frame = mlz::compress_with(b"to be", &small().with_dense(true).with_parts(4096).unwrap()).unwrap();
    for (before, kept) in [(&[][..], ""), (&frame, "to be")] {
        for (cut, zeros) in (0..36).flat_map(|cut| [(cut, 1), (cut, 100_000)]) {
            fs::write(&path, [before, &frame[..cut], &vec![0; zeros]].concat()).unwrap();
            let mut log = LogWriter::open(&path, &small()).unwrap();
            assert_eq!(log.removed_size(), (cut + zeros) as u64);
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
    // This is all that a child has of the file, until it runs its program.
    let inherited = mlz::open_append(&path, &small()).unwrap().try_clone().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            drop(inherited);
        });
        append(&path, &small()).unwrap();
    });
}
