//! Ordinary files: what is made, what is kept, and what is refused.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use crate::support::{Dir, Outcome, TEXT, noise, pack, unpack};

#[test]
fn the_source_is_kept_in_both_directions() {
    let dir = Dir::with(&["a.txt", "b.tar.mlz"]);
    assert_eq!(dir.run("a.txt").ok(), b"");
    assert_eq!(dir.run("-d b.tar.mlz").ok(), b"");
    assert_eq!(dir.names(), ["a.txt", "a.txt.mlz", "b.tar", "b.tar.mlz"]);
    assert_eq!([dir.read("a.txt"), dir.unpack("a.txt.mlz"), dir.read("b.tar")], [TEXT; 3]);
}

#[test]
fn any_content_comes_back_byte_for_byte() {
    let (dir, noise) = (Dir::new(), noise(700_000));
    let contents: [&[u8]; 7] =
        [b"", b"\0", b"a\r\nb\rc\n\x1a", b"\xef\xbb\xbfcaf\xc3\xa9", b"\xff\xfea\0\n\0", b"caf\xe9", &noise];
    for content in contents {
        dir.write("f", content);
        dir.run("--rm f").ok();
        assert_eq!(dir.names(), ["f.mlz"]);
        dir.run("--rm -d f.mlz").ok();
        assert_eq!(dir.names(), ["f"]);
        assert!(dir.read("f") == content);
        assert!(unpack(&dir.filter("-1 --line-buffered", content).ok()) == content);
    }
}

#[test]
fn odd_names_come_back() {
    let long = "n".repeat(if cfg!(windows) { 100 } else { 251 });
    for name in ["-d", "--rm", "-19", "two words", "caf\u{e9} \u{65e5}\u{672c}", ".hidden", "a.b.c", &long] {
        let dir = Dir::with(&[name]);
        Outcome::of(dir.command("--rm --").arg(name)).ok();
        Outcome::of(dir.command("-d --rm --").arg(format!("{name}.mlz"))).ok();
        assert_eq!((dir.names(), dir.read(name)), (vec![name.to_owned()], TEXT.to_vec()));
    }
}

#[test]
fn rm_never_removes_with_test_list_or_stdout() {
    let dir = Dir::with(&["a.mlz"]);
    for flags in ["-t", "-l", "-c", "-dc", "-td", "-do -"] {
        dir.run(&format!("--rm {flags} a.mlz")).says(0, &["warning", "--rm"]);
        dir.run(&format!("--rm -q {flags} a.mlz")).ok();
    }
    assert_eq!(dir.names(), ["a.mlz"]);
}

#[cfg(unix)]
#[test]
fn rm_keeps_a_source_that_changed_while_it_was_read_though_its_size_and_time_are_the_same() {
    use std::io::{Read, Write};

    let dir = Dir::with(&["a"]);
    // The summary is printed after reading and before removal, so a full standard error pauses the command between the
    // two.
    let (mut listener, mut stderr) = std::os::unix::net::UnixStream::pair().unwrap();
    stderr.set_nonblocking(true).unwrap();
    while stderr.write(&[0; 64]).is_ok() {}
    stderr.set_nonblocking(false).unwrap();
    let mut child = dir.command("-v --rm a").stderr(std::os::fd::OwnedFd::from(stderr)).spawn().unwrap();
    while !dir.path("a.mlz").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    let (newer, before) = (TEXT.to_ascii_uppercase(), dir.path("a").metadata().unwrap().modified().unwrap());
    // File timestamps are coarse, so a change made too soon could leave ctime as it was.
    std::thread::sleep(Duration::from_millis(20));
    dir.write("a", &newer);
    File::open(dir.path("a")).unwrap().set_modified(before).unwrap();
    let mut said = String::new();
    listener.read_to_string(&mut said).unwrap();
    assert!(said.contains("a: changed while it was read") && child.wait().unwrap().code() == Some(1));
    assert_eq!(dir.read("a"), newer);
}

#[test]
fn failure_leaves_the_source_the_old_destination_and_nothing_else() {
    let dir = Dir::with(&["old"]);
    let packed = pack(&noise(10_000));
    let mut damaged = packed.clone();
    damaged[5000] ^= 1;
    for (bytes, cause) in [(&packed[..packed.len() - 1], "cut"), (&damaged, "damaged"), (b"", "cut")] {
        dir.write("bad.mlz", bytes);
        for flags in ["-d --rm", "-df --rm -o old", "-t"] {
            dir.run(&format!("{flags} bad.mlz")).fails(&["bad.mlz", cause]);
        }
        assert_eq!(dir.names(), ["bad.mlz", "old"]);
        assert_eq!(dir.read("old"), TEXT);
    }
}

#[test]
fn overwriting_needs_force() {
    let dir = Dir::with(&["a"]);
    dir.write("a.mlz", b"old");
    for arguments in ["--rm a", "a -o a.mlz", "-o a.mlz"] {
        dir.run(arguments).fails(&["a.mlz", "exists", "-f"]);
    }
    assert_eq!(dir.read("a.mlz"), b"old");
    dir.run("-f a").ok();
    assert_eq!(dir.unpack("a.mlz"), TEXT);
}

#[test]
fn a_destination_that_appears_meanwhile_is_left_alone() {
    let dir = Dir::new();
    let (child, _) = dir.start_writing(dir.command("-o out"));
    assert!(!dir.path("out").exists());
    dir.write("out", b"theirs");
    Outcome::feed(child, TEXT).fails(&["out", "exists"]);
    assert_eq!((dir.names(), dir.read("out")), (vec!["out".into()], b"theirs".to_vec()));
}

#[test]
fn one_file_is_never_both_input_and_output() {
    let dir = Dir::with(&["a"]);
    fs::hard_link(dir.path("a"), dir.path("a.mlz")).unwrap();
    for arguments in ["-f a -o a", "-f --rm a -o ./a", "-f a"] {
        dir.run(arguments).fails(&["is the input"]);
    }
    let open = || File::options().read(true).append(true).open(dir.path("a")).unwrap();
    Outcome::of(dir.command("-fc a").stdout(open())).fails(&["is the input"]);
    Outcome::of(dir.command("-fo a").stdin(open())).fails(&["is the input"]);
    assert_eq!(dir.read("a"), TEXT);
}

#[test]
fn times_follow_the_source() {
    let dir = Dir::with(&["a"]);
    let time = SystemTime::UNIX_EPOCH + Duration::new(1_000_000_000, 500_000_000);
    let times = fs::FileTimes::new().set_modified(time).set_accessed(time + Duration::from_secs(60));
    File::options().write(true).open(dir.path("a")).unwrap().set_times(times).unwrap();
    let stamps = |name| fs::metadata(dir.path(name)).map(|m| (m.modified().unwrap(), m.accessed().unwrap())).unwrap();
    let before = stamps("a");
    dir.run("a").ok();
    dir.run("-d a.mlz -o b").ok();
    assert_eq!(stamps("b"), before);
}

#[test]
fn a_wrong_or_missing_suffix_needs_an_output_name() {
    let dir = Dir::new();
    for name in ["a", "a.gz", ".mlz"] {
        dir.write(name, &pack(TEXT));
        dir.run(&format!("-d {name}")).fails(&[name, "suffix", "-o"]);
        assert_eq!(dir.run(&format!("-dc {name}")).ok(), TEXT);
        dir.run(&format!("-t {name}")).ok();
    }
    dir.write("B.MLZ", &pack(TEXT));
    dir.run("-d B.MLZ").ok();
    assert_eq!(dir.names(), [".mlz", "B", "B.MLZ", "a", "a.gz"]);
}

#[test]
fn a_file_that_ends_in_mlz_is_compressed_again_only_by_force() {
    let dir = Dir::with(&["a.mlz"]);
    dir.run("a.mlz").fails(&["a.mlz", "already ends in .mlz", "-f"]);
    assert_eq!(dir.names(), ["a.mlz"]);
    dir.run("-f a.mlz").ok();
    assert_eq!(unpack(&dir.unpack("a.mlz.mlz")), TEXT);
}

#[test]
fn a_directory_needs_recursion() {
    let dir = Dir::with(&["d/a", "d/b.mlz", "d/e/c"]);
    for flags in ["", "-c", "-d", "-t", "-l"] {
        dir.run(&format!("{flags} d")).fails(&["d: is a directory", "-r"]);
    }
    dir.run("-f d/a -o d/e").fails(&["d/e: is a directory"]);
    dir.run("-r --rm d").ok();
    dir.write("d/plain", TEXT);
    assert_eq!(dir.names(), ["d/a.mlz", "d/b.mlz", "d/e/c.mlz", "d/plain"]);
    dir.run("-rt d").ok();
    dir.run("-dr --rm d").ok();
    assert_eq!(dir.names(), ["d/a", "d/b", "d/e/c", "d/plain"]);
}

#[test]
fn a_bad_file_does_not_stop_the_rest() {
    let dir = Dir::with(&["a.mlz", "c.mlz"]);
    dir.run("-d a.mlz missing.mlz c.mlz").fails(&["missing.mlz", "cannot open"]);
    dir.write("b.mlz", TEXT);
    assert_eq!(dir.run("-dc a.mlz b.mlz c.mlz").fails(&["b.mlz", "not an mlz stream"]), TEXT.repeat(2));
    dir.run("a -o nowhere/a.mlz").fails(&["nowhere/a.mlz", "cannot create"]);
    assert_eq!(dir.names(), ["a", "a.mlz", "b.mlz", "c", "c.mlz"]);
}
