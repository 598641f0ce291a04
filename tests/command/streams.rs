//! The command as a filter, and what it makes of streams that are joined, truncated or foreign.

use std::io::{Read, Write};

use crate::support::{Dir, Outcome, TEXT, noise, pack, unpack};

#[test]
fn no_file_or_a_dash_makes_a_filter() {
    let dir = Dir::new();
    for arguments in ["", "-", "-c", "-o - -", "--rm"] {
        let packed = dir.filter(arguments, TEXT).ok();
        assert_eq!(packed, mlz::compress(TEXT).unwrap());
        assert_eq!(dir.filter(&format!("-d {arguments}"), &packed).ok(), TEXT);
    }
    assert!(dir.names().is_empty());
}

#[test]
fn joined_files_read_as_one() {
    let dir = Dir::with(&["a"]);
    dir.write("empty", b"");
    let joined = dir.filter("-c a empty - a", b"middle").ok();
    assert_eq!(dir.filter("-d", &joined).ok(), [TEXT, b"middle", TEXT].concat());
    assert_eq!(dir.filter("-d", &[&pack(TEXT)[..], b"\n"].concat()).fails(&["(stdin)", "follows the frame"]), TEXT);
}

#[test]
fn a_truncated_or_damaged_file_gives_all_that_is_verified_and_then_fails() {
    let dir = Dir::new();
    let mut writer = mlz::MlzWriter::new(Vec::new());
    writer.write_all(TEXT).and_then(|()| writer.flush()).and_then(|()| writer.write_all(&noise(1000))).unwrap();
    let mut packed = writer.finish().unwrap();
    dir.write("short.mlz", &packed[..500]);
    assert_eq!(dir.run("-dc short.mlz").fails(&["short.mlz", "cut or never finished"]), TEXT);
    packed[500] ^= 1;
    assert_eq!(dir.filter("-dc", &packed).fails(&["damaged at offset"]), TEXT);
}

#[test]
fn no_salvage_is_offered_where_nothing_comes_before_the_fault() {
    let (dir, mut damaged) = (Dir::new(), pack(TEXT));
    damaged[8] ^= 1;
    dir.filter("-d", b"").fails(&["(stdin)", "empty"]);
    dir.filter("-d", &damaged).fails(&["offset 0", "another copy"]);
}

#[test]
fn other_formats_and_newer_versions_are_named() {
    let dir = Dir::new();
    let mut newer = pack(TEXT);
    newer[4] = 3;
    let samples: [(&[u8], &str); 7] = [
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"\xfd7zXZ\0\0", "xz"),
        (b"\x28\xb5\x2f\xfd\0", "zstd"),
        (b"BZh91AY", "bzip2"),
        (b"\x04\x22\x4d\x18\x64", "lz4"),
        (b"PK\x03\x04\x14", "zip"),
        (&newer, "newer mlz"),
    ];
    for (bytes, format) in samples {
        dir.write("a.mlz", bytes);
        for flag in ["-d", "-dcf", "-t", "-l"] {
            assert_eq!(dir.run(&format!("{flag} a.mlz")).fails(&["a.mlz", format]), b"");
        }
    }
    dir.write("a.gz", samples[0].0);
    dir.run("-d a.gz").fails(&["a.gz", "suffix", "gzip"]);
}

#[test]
fn each_line_crosses_a_pipeline_before_the_next_is_written() {
    let dir = Dir::new();
    let mut packer = dir.spawn("--line-buffered");
    let mut unpacker = dir.command("-d").stdin(packer.stdout.take().unwrap()).spawn().unwrap();
    for (sent, shown) in [("one\n", "one\n"), ("two\r\n\nthr", "two\r\n\n"), ("ee\nfour", "three\n")] {
        packer.stdin.as_mut().unwrap().write_all(sent.as_bytes()).unwrap();
        let mut arrived = vec![0; shown.len()];
        unpacker.stdout.as_mut().unwrap().read_exact(&mut arrived).unwrap();
        assert_eq!(arrived, shown.as_bytes());
    }
    Outcome::feed(packer, b"").ok();
    assert_eq!(Outcome::feed(unpacker, b"").ok(), b"four");
}

#[test]
fn lines_cross_whole_whatever_ends_them() {
    let dir = Dir::new();
    let mut packer = dir.spawn("--line-buffered");
    let mut unpacker = dir.command("-d").stdin(packer.stdout.take().unwrap()).spawn().unwrap();
    // CR alone; UTF-16LE, whole and split inside its line end; UTF-16BE; UTF-32LE.
    let lines: [&[u8]; 6] = [b"one\r", b"a\0\r\0\n\0", b"b\0\n", b"\0", b"\0c\0\n", b"d\0\0\0\n\0\0\0"];
    for line in lines {
        packer.stdin.as_mut().unwrap().write_all(line).unwrap();
        let mut arrived = vec![0; line.len()];
        unpacker.stdout.as_mut().unwrap().read_exact(&mut arrived).unwrap();
        assert_eq!(arrived, line);
    }
    Outcome::feed(packer, b"").ok();
    assert_eq!(Outcome::feed(unpacker, b"").ok(), b"");
}

#[cfg(unix)]
#[test]
fn streams_that_do_not_block_are_waited_for() {
    use std::os::{fd::OwnedFd, unix::net::UnixStream};

    let (dir, data) = (Dir::new(), noise(1 << 20));
    for (arguments, input) in [("-1", data.clone()), ("-d", pack(&data)), ("-lv", pack(TEXT).repeat(10_000))] {
        let [(mut feed, stdin), (mut drain, stdout)] = [(); 2].map(|()| UnixStream::pair().unwrap());
        stdin.set_nonblocking(true).and_then(|()| stdout.set_nonblocking(true)).unwrap();
        // The output starts full, and the input empty.
        let filler = std::iter::from_fn(|| (&stdout).write(&[0; 512]).ok()).sum();
        let child = dir.command(arguments).stdin(OwnedFd::from(stdin)).stdout(OwnedFd::from(stdout)).spawn().unwrap();
        let (expected, mut output) = (dir.filter(arguments, &input).ok(), Vec::new());
        std::thread::scope(|scope| {
            scope.spawn(move || feed.write_all(&input));
            drain.read_to_end(&mut output).unwrap();
        });
        Outcome::feed(child, b"").ok();
        assert!(output[filler..] == expected, "{arguments}");
    }
}

#[test]
fn lines_that_arrive_together_share_a_flush() {
    let dir = Dir::new();
    dir.write("log", &TEXT.repeat(500));
    let (by_line, whole) = (dir.run("-c --line-buffered log").ok(), dir.run("-c log").ok());
    assert!(by_line.len() < whole.len() + 100);
    assert_eq!(unpack(&by_line), dir.read("log"));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let dir = Dir::new();
    dir.write("a.mlz", &pack(&noise(1000)).repeat(2000));
    for arguments in ["-dc a.mlz missing", "-1c --window=1K a.mlz missing", "-lv a.mlz missing"] {
        let mut child = dir.spawn(arguments);
        drop(child.stdout.take());
        let Outcome(output) = Outcome::feed(child, b"");
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        #[cfg(unix)]
        assert_eq!(std::os::unix::process::ExitStatusExt::signal(&output.status), Some(libc::SIGPIPE));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_that_names_the_output() {
    let dir = Dir::with(&["a", "b.mlz"]);
    let full = || std::fs::File::options().write(true).open("/dev/full").unwrap();
    for arguments in ["-c a", "-dc b.mlz", "-l b.mlz", "--help", "--man", "--completions bash"] {
        Outcome::of(dir.command(arguments).stdout(full())).fails(&["(stdout)", "No space left", "free some space"]);
    }
    assert_eq!(Outcome::of(dir.command("missing").stderr(full())).0.status.code(), Some(1));
}

#[cfg(target_os = "linux")]
#[test]
fn tar_can_use_it() {
    let dir = Dir::with(&["src/a", "src/b/c"]);
    let script = "tar -I mlz -cf src.tar.mlz src; mlz -t src.tar.mlz; mkdir out; tar -I mlz -xf src.tar.mlz -C out";
    Outcome::of(&mut dir.shell(script)).ok();
    Outcome::of(&mut dir.shell(&script.replace("-I mlz", "-I 'mlz -1 -T2 --window=1M'").replace("out", "again"))).ok();
    assert_eq!(["out/src/a", "out/src/b/c", "again/src/b/c"].map(|name| dir.read(name)), [TEXT; 3]);
}

#[test]
fn force_passes_plain_data_through_a_filter_but_into_no_file() {
    let dir = Dir::new();
    assert_eq!(dir.filter("-df", TEXT).ok(), TEXT);
    assert_eq!(dir.filter("-df -", TEXT).ok(), TEXT);
    dir.filter("-d", TEXT).fails(&["(stdin)"]);
    dir.filter("-df -o out", TEXT).fails(&["(stdin)"]);
    dir.write("a.mlz", TEXT);
    dir.run("-df a.mlz").fails(&["a.mlz"]);
    assert_eq!(dir.names(), ["a.mlz"]);
}

#[test]
fn only_a_run_that_gave_nothing_advises_dc() {
    let (dir, packed) = (Dir::new(), pack(TEXT));
    // Truncated inside the end marker, and just before it.
    for len in [packed.len() - 1, packed.len() - 6] {
        dir.write("a.mlz", &packed[..len]);
        dir.run("-d a.mlz").fails(&["mlz -dc gives"]);
        dir.run("-t a.mlz").fails(&["mlz -dc gives"]);
        for outcome in [dir.run("-dc a.mlz"), dir.filter("-d", &packed[..len])] {
            assert!(!String::from_utf8_lossy(&outcome.0.stderr).contains("-dc"));
            assert_eq!(outcome.fails(&["before it was written"]), TEXT);
        }
    }
}
