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

#[test]
fn a_failed_append_removes_the_log_only_if_it_created_it() {
    let dir = Dir::new();
    dir.write("big", &noise(100_000));
    dir.write("empty", b"");
    sh(&dir, "ln -s target link");
    for (limit, arguments) in [(2, "big -o new"), (2, "big -o link"), (2, "big -o empty"), (0, "-o new"), (2, "-o new")]
    {
        let script = format!("cat big | (ulimit -f {limit}; exec mlz -1 --append {arguments})");
        Outcome::of(&mut dir.shell(&script)).fails(&["cannot write"]);
        assert_eq!(dir.names(), ["big", "empty", "link"], "{arguments}");
    }
}

/// The command, in a process for which the system call `number` always fails with `EIO`.
#[cfg(all(target_os = "linux", not(mlz_cross)))]
fn with_failing_call(dir: &Dir, arguments: &str, number: libc::c_long) -> Child {
    use std::os::unix::process::CommandExt;

    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, c_ulong};

    let step = |code: u32, skipped: u8, k: u32| libc::sock_filter { code: code as u16, jt: 0, jf: skipped, k };
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, 1, number as u32),
        step(BPF_RET, 0, libc::SECCOMP_RET_ERRNO | libc::EIO as u32),
        step(BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let install = move || {
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        let (on, unused, mode) = (1 as c_ulong, 0 as c_ulong, c_ulong::from(libc::SECCOMP_MODE_FILTER));
        // SAFETY: the program and its filter outlive the calls.
        let is_installed = unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, on, unused, unused, unused) == 0
                && libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) == 0
        };
        if is_installed { Ok(()) } else { Err(std::io::Error::last_os_error()) }
    };
    let mut command = dir.command(arguments);
    // SAFETY: `install` only makes system calls, which is allowed between `fork` and `exec`.
    unsafe { command.pre_exec(install) }.spawn().unwrap()
}

#[cfg(all(target_os = "linux", not(mlz_cross)))]
#[test]
fn a_new_logs_directory_and_a_rotated_file_are_synced() {
    let dir = Dir::new();
    Outcome::feed(with_failing_call(&dir, WRITERS[0], libc::SYS_fsync), b"").fails(&["log: cannot append"]);
    assert!(dir.names().is_empty());

    let mut writer = with_failing_call(&dir, WRITERS[0], libc::SYS_fdatasync);
    send(&dir, &mut writer, "one\n");
    sh(&dir, "mv log log.1");
    Outcome::feed(writer, b"two\n").fails(&["log: cannot write"]);
    assert_eq!(dir.unpack("log.1"), b"one\n");
}

/// A follower that has printed one line, and is blocked on a second that is too long for its pipe.
#[cfg(target_os = "linux")]
fn blocked_follower(dir: &Dir) -> (Follower, String) {
    let long_line = "x".repeat(200_000);
    dir.write("log", &pack(format!("first\n{long_line}\n").as_bytes()));
    let mut follower = Follower::new(dir);
    follower.expect("first");
    (follower, long_line)
}

#[cfg(target_os = "linux")]
#[test]
fn following_skips_no_file_while_its_reader_is_slow_or_it_is_stopped() {
    let dir = Dir::new();
    let (mut follower, long_line) = blocked_follower(&dir);
    let rotate = |number: usize| {
        fs::rename(dir.path("log"), dir.path(format!("log.{number}"))).unwrap();
        dir.write("log", &pack(format!("file {number}\n").as_bytes()));
    };
    // These files can be read only if they are opened while the output is blocked.
    for number in 0..3 {
        rotate(number);
        let is_open = |entry: fs::DirEntry| same_file::is_same_file(entry.path(), dir.path("log")).unwrap_or(false);
        eventually(|| fs::read_dir(format!("/proc/{}/fd", follower.0.id())).unwrap().flatten().any(is_open));
        fs::remove_file(dir.path(format!("log.{number}"))).unwrap();
    }
    sh(&dir, &format!("kill -STOP {}", follower.0.id()));
    (3..10).for_each(rotate);
    sh(&dir, &format!("mv log.5 renamed-again; kill -CONT {}", follower.0.id()));
    follower.expect(&long_line);
    (0..10).for_each(|number| follower.expect(&format!("file {number}")));
}

#[cfg(target_os = "linux")]
#[test]
fn following_reports_lines_that_it_cannot_print_and_then_exits_with_1() {
    let torn = "printf '\\255MLZ' >> log; mv log old";
    for (event, words) in [
        ("mv log old; cp next log; rm log", "gone before it could be opened"),
        ("cat next >> log; kill -CONT $follower; sleep 0.5; : > log", "truncated before all of it was read"),
        (torn, "4 bytes"),
    ] {
        let dir = Dir::new();
        dir.write("next", &pack(b"next\n"));
        dir.write("log", &pack(&[&b"x".repeat(200_000)[..], b"\n"].concat()));
        let mut child = dir.spawn("-d --follow log");
        let mut lines = BufReader::new(child.stdout.take().unwrap());
        lines.fill_buf().unwrap();
        let stop =
            "kill -STOP $follower; while grep -q '^State:.[RSD]' /proc/$follower/task/*/status; do sleep 0.01; done";
        sh(&dir, &format!("follower={}; {stop}; {event}; cp next log; kill -CONT $follower", child.id()));
        assert_eq!(lines.lines().nth(1).unwrap().unwrap(), "next");
        Outcome::feed(child, b"").fails(&[words, "lines may be missing"]);
    }
}

#[test]
fn following_reports_a_fault_whatever_the_file_ends_in() {
    let mut flipped = pack(TEXT);
    flipped[30] ^= 1;
    let mut too_long = pack(TEXT);
    too_long[15] = 0xBF;
    let unchecked = mlz::compress_with(TEXT, &mlz::Options::new().with_checksums(false)).unwrap();
    let cases =
        [(flipped, "damaged"), (b"j".to_vec(), "damaged"), (unchecked, "--unchecked"), (too_long, "later frame")];
    let dir = Dir::new();
    // Each takes two seconds, so they run side by side.
    let followers = Vec::from_iter(cases.iter().enumerate().map(|(index, (bad, words))| {
        let rest = if bad.len() > 1 { pack(b"hidden") } else { Vec::new() };
        dir.write(format!("{index}.mlz"), &[&pack(TEXT)[..], bad, &rest, &[0]].concat());
        (dir.spawn(&format!("--follow {index}.mlz")), words)
    }));
    for (mut follower, words) in followers {
        eventually(|| follower.try_wait().unwrap().is_some());
        assert_eq!(Outcome::feed(follower, b"").fails(&[words]), TEXT);
    }
}

#[test]
fn following_stays_with_a_renamed_file_until_its_writer_has_left_it() {
    let dir = Dir::new();
    let mut log = mlz::LogWriter::open(dir.path("log"), &mlz::Options::compact()).unwrap().line_buffered();
    write!(log, "one\ntw").and_then(|()| write!(log, "o")).unwrap();
    let mut follower = Follower::new(&dir);
    follower.expect("one");
    sh(&dir, "mv log old; echo three | mlz -1 > log; sleep 0.2");
    writeln!(log).and_then(|()| log.finish()).unwrap();
    follower.expect("two");
    follower.expect("three");
}
