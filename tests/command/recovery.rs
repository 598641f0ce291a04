//! `--salvage` and `--append`, on what a crash leaves behind.

use std::io::Write;

use crate::support::{Dir, Outcome, TEXT, noise, pack};

/// A frame whose writer was killed after `TEXT` was flushed.
fn unfinished() -> Vec<u8> {
    let mut writer = mlz::MlzWriter::new(Vec::new());
    writer.write_all(TEXT).and_then(|()| writer.flush()).unwrap();
    writer.into_inner()
}

#[test]
fn salvage_keeps_its_output_and_its_source_and_reports_each_gap() {
    let (dir, truncated) = (Dir::new(), &pack(&noise(5000))[..1000]);
    dir.write("log.mlz", &[&unfinished()[..], &pack(b"second\n"), truncated, &pack(b"third\n"), &[0; 512]].concat());
    let (first, second) = (unfinished().len(), unfinished().len() + pack(b"second\n").len());
    for arguments in ["--salvage", "-df --salvage --rm", "-t --salvage"] {
        let Outcome(output) = dir.run(&format!("-q {arguments} log.mlz"));
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), said.lines().count()), (Some(1), 2), "{said}");
        assert!(said.contains(&format!("log.mlz: gap at offset {first}, after 41 decoded bytes")), "{said}");
        assert!(said.contains(&format!("gap from offset {second} to {}, after 48 ", second + 1000)), "{said}");
        assert_eq!(dir.names(), ["log", "log.mlz"]);
        assert_eq!(dir.read("log"), [TEXT, b"second\nthird\n"].concat());
    }
}

#[test]
fn salvage_succeeds_only_on_a_whole_file_and_makes_no_file_of_nothing() {
    let dir = Dir::with(&["a.mlz"]);
    dir.run("--salvage --rm a.mlz").says(0, &["warning", "--rm removes nothing"]);
    assert_eq!(dir.filter("--salvage", &[pack(TEXT), vec![0; 512]].concat()).ok(), TEXT);
    let holed = [pack(TEXT), vec![0; 512], pack(TEXT)].concat();
    assert_eq!(dir.filter("--salvage", &holed).fails(&["gap", "zeros"]), TEXT.repeat(2));
    assert_eq!(dir.filter("--salvage", &unfinished()).fails(&["gap", "never finished"]), TEXT);
    dir.filter("--salvage -fo a", b"\x1f\x8b\x08").fails(&["gap", "gzip"]);
    dir.filter("--salvage -fo a", b"").fails(&["empty"]);
    assert_eq!(dir.filter("--salvage -dcf", TEXT).fails(&["gap"]), b"");
    assert_eq!((dir.names(), dir.read("a")), (vec!["a".into(), "a.mlz".into()], TEXT.to_vec()));
}

#[test]
fn the_error_names_salvage_when_a_later_frame_exists() {
    let dir = Dir::new();
    let mut damaged = pack(&noise(1 << 20));
    damaged[1000] ^= 1;
    let padded = [pack(TEXT), vec![0; 200_000]].concat();
    for (bad, flags) in [(unfinished(), &["-t", "-l"][..]), (damaged, &["-dc"]), (padded, &["-t", "-l"])] {
        let joined = [&bad[..], &pack(TEXT)].concat();
        dir.write("a.mlz", &joined);
        for flag in flags {
            dir.run(&format!("{flag} a.mlz")).fails(&["a later frame", "--salvage"]);
            assert!(!String::from_utf8(dir.filter(flag, &bad).0.stderr).unwrap().contains("salvage"));
        }
    }
}

#[test]
fn damage_in_a_live_stream_is_reported_without_waiting_for_its_end() {
    let dir = Dir::new();
    let mut child = dir.spawn("-d");
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&[&pack(TEXT)[..], b"junk"].concat()).unwrap();
    assert_eq!(Outcome::feed(child, b"").fails(&["damaged"]), TEXT);
}

#[test]
fn append_continues_from_a_run_that_was_killed() {
    let dir = Dir::with(&["a"]);
    let mut child = dir.spawn("--line-buffered --append -o log.mlz");
    child.stdin.as_mut().unwrap().write_all(b"flushed\n").unwrap();
    while dir.run("-dc log.mlz").0.stdout.is_empty() {
        assert_eq!(child.try_wait().unwrap(), None);
    }
    dir.run("--append a -o log.mlz").fails(&["log.mlz: cannot append"]);
    child.kill().and_then(|()| child.wait()).unwrap();
    dir.run("--append --rm a -o log.mlz").says(0, &["a: kept"]);
    assert_eq!(dir.unpack("log.mlz"), [b"flushed\n", TEXT].concat());

    dir.run("--append log.mlz -o log.mlz").fails(&["is the input"]);
    dir.run("--append log.mlz -o a").fails(&["a: cannot append", "not an mlz stream"]);
    assert_eq!(dir.read("a"), TEXT);
}

#[test]
fn append_names_the_flag_that_lets_it_finish_a_frame() {
    let (dir, dictionary) = (Dir::with(&["a"]), mlz::Dictionary::from_text(TEXT).unwrap());
    dir.write("dict", &dictionary.to_bytes());
    let fast = mlz::Options::new().with_level(1).unwrap();
    for (options, advice, flags) in [
        (fast.clone().with_window(200 << 20).unwrap(), "--memlimit=204M", "--memlimit=204M"),
        (fast.clone().with_checksums(false), "--unchecked", "--unchecked"),
        (fast.with_dictionary(dictionary), "-D", "-D dict"),
    ] {
        let packed = mlz::compress_with(TEXT, &options).unwrap();
        dir.write("log.mlz", &packed[..packed.len() - 1]);
        dir.run("--append a -o log.mlz").fails(&["cannot append", advice]);
        dir.run(&format!("--append a -o log.mlz {flags}")).ok();
        assert_eq!(dir.run(&format!("-dc log.mlz {flags}")).ok(), TEXT.repeat(2));
        assert!(mlz::list_frames(&dir.read("log.mlz")[..]).last().unwrap().unwrap().has_checksums());
    }
}

#[test]
fn append_refuses_damage_and_says_how_much_it_removes_of_a_torn_write() {
    let (dir, whole) = (Dir::with(&["a"]), pack(&crate::data::prose(30_000)));
    // A length that reaches past the end, and a payload.
    for at in [17, 5000] {
        let mut damaged = whole.clone();
        damaged[at] ^= 0x40;
        dir.write("log.mlz", &damaged);
        dir.run("--append a -o log.mlz").fails(&["cannot append", "damaged", "mlz --repair log.mlz"]);
        assert!(dir.read("log.mlz") == damaged);
    }
    for (kept, torn) in [(&[][..], &[0; 700][..]), (&whole, &whole[..700])] {
        dir.write("log.mlz", &[kept, torn].concat());
        dir.run("-q --append a -o log.mlz").says(0, &["log.mlz: removed 700 bytes"]);
        assert!(dir.unpack("log.mlz").ends_with(TEXT));
    }
}

#[cfg(unix)]
#[test]
fn the_error_names_a_command_that_repairs_a_log() {
    use std::os::unix::fs::PermissionsExt;

    let dir = Dir::with(&["a"]);
    dir.write("dict", &mlz::Dictionary::from_text(TEXT).unwrap().to_bytes());
    let truncated = &pack(&noise(5000))[..1000];
    dir.write("-it's.mlz", &[&unfinished()[..], &dir.run("-cD dict a").ok(), truncated, &pack(b"end")].concat());
    std::fs::set_permissions(dir.path("-it's.mlz"), PermissionsExt::from_mode(0o600)).unwrap();
    for arguments in ["-t -- -it's.mlz", "--append a -o -it's.mlz", "--follow -- -it's.mlz"] {
        let said = String::from_utf8(dir.run(&format!("-D dict {arguments}")).0.stderr).unwrap();
        let Outcome(repair) = Outcome::of(&mut dir.shell(&said[said.find("mlz --repair").unwrap()..]));
        assert_eq!(
            (repair.status.code(), String::from_utf8(repair.stderr).unwrap().matches("gap").count()),
            (Some(0), 2)
        );
        dir.run("-D dict --append a -o -it's.repaired.mlz").ok();
        assert_eq!(dir.run("-dcD dict -- -it's.repaired.mlz").ok(), [TEXT, TEXT, b"end", TEXT].concat());
        assert_eq!(dir.path("-it's.repaired.mlz").metadata().unwrap().permissions().mode() & 0o777, 0o600);
        std::fs::remove_file(dir.path("-it's.repaired.mlz")).unwrap();
    }
    dir.run("--repair a -o nothing").fails(&["gap"]);
    assert!(!dir.path("nothing").exists());
}

#[test]
fn a_repair_that_leaves_out_a_frame_without_checksums_fails() {
    let dir = Dir::new();
    let unchecked = mlz::compress_with(TEXT, &mlz::Options::new().with_checksums(false)).unwrap();
    dir.write("log.mlz", &[pack(b"first"), unchecked, pack(b"last")].concat());
    dir.run("--repair log.mlz -o new.mlz").says(1, &["gap", "checksums"]);
    assert_eq!(dir.run("-dc new.mlz").ok(), b"firstlast");
}

#[test]
fn a_log_that_is_being_written_is_read_on_request_and_a_damaged_one_is_not() {
    let dir = Dir::new();
    for (log, text) in
        [(vec![], &b""[..]), (unfinished(), TEXT), ([pack(TEXT), unfinished()].concat(), &TEXT.repeat(2))]
    {
        dir.write("log.mlz", &log);
        for flags in ["-c", "-c --salvage", "-dcT2"] {
            assert_eq!(dir.run(&format!("--unfinished {flags} log.mlz")).ok(), text);
        }
        dir.filter("-t --unfinished", &log).ok();
    }
    dir.run("-t log.mlz").fails(&["--unfinished"]);
    dir.run("--unfinished --rm log.mlz").says(0, &["--rm removes nothing"]);
    assert_eq!(dir.names(), ["log", "log.mlz"]);
    let mut too_long = pack(TEXT);
    too_long[15] = 0xBF;
    for damaged in [too_long, [unfinished(), pack(TEXT)].concat()] {
        dir.write("log.mlz", &damaged);
        let Outcome(output) = dir.run("-t --unfinished log.mlz");
        assert!(output.status.code() == Some(1) && !String::from_utf8(output.stderr).unwrap().contains("--unfinished"));
    }
}

#[test]
fn a_lost_start_or_part_is_located_and_the_rest_is_given() {
    let (dir, text) = (Dir::new(), noise(1 << 20));
    let mut packed = dir.filter("-1 --parts=256K", &text).ok();
    packed[..512].fill(0);
    packed[600_000] ^= 1;
    dir.write("a.mlz", &packed);
    assert!(dir.run("--range=300000+100 a.mlz").ok() == text[300_000..][..100]);
    for flags in ["-dc", "-t", "--range=5+5"] {
        dir.run(&format!("{flags} a.mlz")).fails(&["--salvage"]);
    }
    let Outcome(output) = dir.run("--salvage -c a.mlz");
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.stdout == [&text[1 << 18..2 << 18], &text[3 << 18..]].concat());
    assert_eq!(said.matches("with 262144 lost").count(), 2, "{said}");
    assert!(said.contains("offset 262144 of the original") && said.contains("offset 786432 of the original"), "{said}");
}

#[test]
fn a_repair_that_leaves_out_a_frame_of_a_newer_mlz_fails_even_behind_damage() {
    let dir = Dir::new();
    let with_header_byte = |at: usize, byte: u8| {
        let mut frame = pack(TEXT);
        frame[at] = byte;
        let checksum = crc32fast::hash(&frame[..11]);
        frame[11..15].copy_from_slice(&checksum.to_le_bytes());
        frame
    };
    let unchecked = mlz::compress_with(TEXT, &mlz::Options::new().with_checksums(false)).unwrap();
    // A later version, a new flag, a larger block size, and no checksums.
    let frames = [with_header_byte(4, 3), with_header_byte(5, 0x80), with_header_byte(6, 20), unchecked];
    for (frame, words) in frames.iter().zip(["newer mlz", "newer mlz", "newer mlz", "no checksums"]) {
        for damage in [&b""[..], b"junk", &pack(&noise(5000))[..1000]] {
            dir.write("log.mlz", &[&pack(b"first")[..], damage, frame, &pack(b"last")].concat());
            dir.run("-1f --repair log.mlz -o new.mlz").says(1, &["gap", words]);
            assert_eq!(dir.unpack("new.mlz"), b"firstlast");
        }
    }
}

#[test]
fn append_can_skip_old_frames_or_set_a_damaged_log_aside() {
    let dir = Dir::with(&["a"]);
    let mut damaged = pack(TEXT).repeat(2);
    damaged[30] ^= 1;
    dir.write("log.mlz", &damaged);
    dir.run("--append --quick-check a -o log.mlz").ok();
    assert_eq!(dir.run("--salvage -c log.mlz").fails(&["gap"]), TEXT.repeat(2));

    dir.write("log.mlz", &damaged);
    dir.run("-q --append --set-aside a -o log.mlz").says(0, &["log.mlz: the stream is damaged", "log.damaged.mlz"]);
    assert_eq!((dir.read("log.damaged.mlz"), dir.unpack("log.mlz")), (damaged, TEXT.to_vec()));
    for flag in ["--quick-check", "--set-aside"] {
        dir.run(&format!("{flag} a -o new.mlz")).says(2, &["--append"]);
    }
}
