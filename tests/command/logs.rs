//! Live logs, while other programs rotate, follow and add to them.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout};

use crate::support::{Dir, Outcome, TEXT, eventually, noise, pack};

const WRITERS: [&str; 2] = ["--line-buffered --append -o log", "--line-buffered -o log"];

fn so_far(dir: &Dir, name: &str) -> String {
    String::from_utf8(dir.run(&format!("-dc {name}")).0.stdout).unwrap()
}

/// Gives `writer` some text, and waits until its last whole line is in the file `log`.
fn send(dir: &Dir, writer: &mut Child, text: &str) {
    writer.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    eventually(|| so_far(dir, "log").ends_with(&text[..=text.rfind('\n').unwrap()]));
}

fn sh(dir: &Dir, script: &str) {
    Outcome::of(&mut dir.shell(script)).ok();
}

#[test]
fn copying_and_truncating_loses_no_line_and_splits_none() {
    for arguments in WRITERS.into_iter().chain(["--line-buffered > log", "--line-buffered >> log"]) {
        let dir = Dir::new();
        let mut writer = dir.shell(&format!("exec mlz {arguments}")).spawn().unwrap();
        send(&dir, &mut writer, "one\ntw");
        sh(&dir, "cp log log.1; : > log");
        Outcome::feed(writer, b"o\nthree").ok();
        assert_eq!((so_far(&dir, "log.1"), dir.unpack("log")), ("one\n".into(), b"two\nthree".into()), "{arguments}");
    }
}

#[test]
fn a_renamed_log_is_finished_though_no_line_comes() {
    for arguments in WRITERS {
        let dir = Dir::new();
        let mut writer = dir.spawn(arguments);
        send(&dir, &mut writer, "one\ntw");
        sh(&dir, "mv log log.1");
        eventually(|| mlz::decompress(&dir.read("log.1")).is_ok());
        Outcome::feed(writer, b"o\n").ok();
        assert_eq!([dir.unpack("log.1"), dir.unpack("log")], [b"one\n", b"two\n"]);
    }
}

#[test]
fn a_frame_that_is_added_meanwhile_is_kept_or_fails_the_writer() {
    for arguments in WRITERS.into_iter().chain(["--line-buffered > log", "--line-buffered >> log"]) {
        let dir = Dir::new();
        let mut writer = dir.shell(&format!("exec mlz {arguments}")).spawn().unwrap();
        send(&dir, &mut writer, "one\n");
        sh(&dir, "echo theirs | mlz >> log");
        if arguments.contains('>') {
            Outcome::feed(writer, b"two\n").fails(&["another program", "--append"]);
            assert_eq!(dir.run("--salvage -c log").fails(&["gap"]), b"one\ntheirs\n");
        } else {
            Outcome::feed(writer, b"two\n").ok();
            assert_eq!(dir.unpack("log"), b"one\ntheirs\ntwo\n");
        }
    }
}

#[test]
fn flushed_lines_stay_under_the_name_asked_for_after_a_kill_or_a_full_disk() {
    let dir = Dir::with(&["log"]);
    dir.filter("--line-buffered -o log", b"").fails(&["already exists"]);
    let mut writer = dir.spawn("--line-buffered -fo log");
    send(&dir, &mut writer, "one\n");
    dir.filter("--line-buffered -fo log", b"").fails(&["another writer"]);
    writer.kill().and_then(|()| writer.wait()).unwrap();
    assert_eq!((dir.names(), so_far(&dir, "log")), (vec!["log".into()], "one\n".into()));

    let mut writer = dir.shell("ulimit -f 8; exec mlz -1 --line-buffered -fo log").spawn().unwrap();
    send(&dir, &mut writer, "two\n");
    Outcome::feed(writer, &noise(100_000)).fails(&["log: cannot write"]);
    assert_eq!(dir.names(), ["log"]);
    dir.filter("--append -o log", b"three\n").says(0, &["removed"]);
    let text = dir.unpack("log");
    assert!(text.starts_with(b"two\n") && text.ends_with(b"three\n"));
}

#[test]
fn a_file_that_does_not_fit_is_not_appended_in_part() {
    let dir = Dir::with(&["log.mlz"]);
    dir.write("big", &noise(900_000));
    Outcome::of(&mut dir.shell("ulimit -f 700; exec mlz -1 --append big -o log.mlz")).fails(&["cannot write"]);
    assert_eq!(dir.read("log.mlz"), pack(TEXT));
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_cannot_be_read_to_its_end_is_not_appended_in_part() {
    use std::io::{Seek, SeekFrom};

    // This process's own memory is a regular file, in which reading fails where the stack ends.
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let stack = maps.lines().find(|line| line.ends_with("[stack]")).unwrap();
    let end = u64::from_str_radix(stack.split(['-', ' ']).nth(1).unwrap(), 16).unwrap();
    let (dir, mut memory) = (Dir::with(&["log.mlz"]), std::fs::File::open("/proc/self/mem").unwrap());
    memory.seek(SeekFrom::Start(end - 8)).unwrap();
    Outcome::of(dir.shell("exec mlz --append -o log.mlz").stdin(memory)).fails(&["cannot read"]);
    assert_eq!(dir.read("log.mlz"), pack(TEXT));
}

#[test]
fn a_pipe_that_is_not_flushed_is_followed_through_truncation_or_fails() {
    let text = noise(600_000);
    for arguments in ["--append -o log", ">> log", "> log"] {
        let dir = Dir::new();
        let mut writer = dir.shell(&format!("exec mlz -1 {arguments}")).spawn().unwrap();
        // One block is written, and the second is not yet full.
        writer.stdin.as_mut().unwrap().write_all(&text[..500_000]).unwrap();
        eventually(|| dir.run("-dc log").0.stdout.len() == 256 << 10);
        sh(&dir, ": > log");
        let outcome = Outcome::feed(writer, &text[500_000..]);
        if arguments.contains('>') {
            outcome.fails(&["another program"]);
        } else {
            outcome.ok();
            assert!(dir.unpack("log") == text[256 << 10..]);
        }
    }
}

#[test]
fn short_frames_that_are_added_side_by_side_stay_whole() {
    let dir = Dir::new();
    sh(&dir, "for i in 1 2 3 4 5 6 7 8; do (for j in $(seq 20); do echo x | mlz -1 >> log; done) & done; wait");
    assert_eq!(dir.unpack("log"), b"x\n".repeat(160));
}

#[test]
fn a_new_log_is_no_more_open_than_its_source_or_the_umask() {
    let dir = Dir::with(&["a", "b"]);
    sh(
        &dir,
        "umask 027; chmod 600 a; chmod 444 b; mlz --append a -o 600; mlz --append b -o 644; mlz --append -o 640 < a",
    );
    sh(&dir, "mlz --append b -o 600");
    for name in ["600", "644", "640"] {
        assert_eq!(format!("{:o}", dir.path(name).metadata().unwrap().permissions().mode() & 0o777), name);
    }
}

/// `mlz --follow log`, which is killed when this is dropped.
struct Follower(Child, BufReader<ChildStdout>);

impl Follower {
    fn new(dir: &Dir) -> Self {
        let mut child = dir.spawn("-d --follow log");
        let lines = BufReader::new(child.stdout.take().unwrap());
        Self(child, lines)
    }

    #[track_caller]
    fn expect(&mut self, expected: &str) {
        let mut line = String::new();
        self.1.read_line(&mut line).unwrap();
        assert_eq!(line.trim_end(), expected);
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

#[test]
fn following_gives_each_line_once_through_rotations_and_crashes() {
    for flags in ["", "-e"] {
        let (dir, arguments) = (Dir::new(), format!("{flags} {}", WRITERS[0]));
        let mut writer = dir.spawn(&arguments);
        send(&dir, &mut writer, "first\n");
        let mut follower = Follower::new(&dir);
        follower.expect("first");
        for event in [":", ": > log", "mv log old", "mv log old; : > log", "rm log", "echo theirs | mlz >> log"] {
            sh(&dir, event);
            send(&dir, &mut writer, &format!("{event}\n"));
            event.contains("theirs").then(|| follower.expect("theirs"));
            follower.expect(event);
        }
        for torn in [&[0x30, 1, 2][..], &[0; 300]] {
            writer.kill().and_then(|()| writer.wait()).unwrap();
            File::options().append(true).open(dir.path("log")).unwrap().write_all(torn).unwrap();
            // The follower should see the torn write, though nothing depends on that.
            std::thread::sleep(std::time::Duration::from_millis(120));
            writer = dir.spawn(&arguments);
            send(&dir, &mut writer, &format!("after {}\n", torn.len()));
            follower.expect(&format!("after {}", torn.len()));
        }
        Outcome::feed(writer, b"last\n").says(0, &["removed 300 bytes"]);
        follower.expect("last");
    }
}

#[test]
fn following_ends_with_its_reader_its_pipe_or_damage() {
    let dir = Dir::with(&["log.mlz"]);
    let mut child = dir.spawn("--follow log.mlz");
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGPIPE));
    assert_eq!(dir.filter("--follow", &pack(TEXT)).ok(), TEXT);
    fs::write(dir.path("log.mlz"), [&pack(TEXT)[..], b"junk"].concat()).unwrap();
    assert_eq!(dir.run("--follow log.mlz").fails(&["damaged"]), TEXT);
    dir.run("--follow missing.mlz").fails(&["missing"]);
}

#[test]
#[ignore = "needs logrotate"]
fn with_logrotate_the_recipes_work() {
    let page = include_str!("../../docs/command.md");
    let recipe = page.split("/var/log/server/log.mlz {").nth(1).unwrap().split('}').next().unwrap();
    for method in ["nocreate", "create", "copytruncate"] {
        let dir = Dir::new();
        dir.write(
            "recipe",
            format!("{} {{{}}}", dir.path("log.mlz").display(), recipe.replace("nocreate", method)).as_bytes(),
        );
        let mut writer = dir.spawn("--line-buffered --append -o log.mlz");
        for line in ["one\n", "two\n"] {
            writer.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
            eventually(|| so_far(&dir, "log.mlz") == line);
            sh(&dir, "chmod 600 recipe; PATH=$PATH:/usr/sbin logrotate --force --state state recipe");
        }
        Outcome::feed(writer, b"three\n").ok();
        let flag = if method == "copytruncate" { "--unfinished" } else { "" };
        assert_eq!(dir.run(&format!("-dc {flag} log.2.mlz log.1.mlz log.mlz")).text(), "one\ntwo\nthree\n");
    }
}
