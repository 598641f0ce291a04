//! Signals, and the limits that raise them.

use std::io::{Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command};

use crate::support::{Dir, Outcome, TEXT, eventually, noise, unpack};

const STOPPING: [i32; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// Starts overwriting `old` from standard input, as the child of a parent with this `disposition`, and sends `signal`.
fn interrupt(dir: &Dir, signal: i32, disposition: libc::sighandler_t) -> Child {
    let (child, _) = dir.start_writing(inheriting(dir.command("-fo old"), signal, disposition));
    send(&child, signal);
    child
}

fn inheriting(mut command: Command, signal: i32, disposition: libc::sighandler_t) -> Command {
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(signal, disposition);
            Ok(())
        });
    }
    command
}

fn send(child: &Child, signal: i32) {
    // SAFETY: `kill` takes no pointer, and the child has not been waited for, so the id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

#[test]
fn a_signal_leaves_the_old_destination_and_nothing_else() {
    let dir = Dir::with(&["old"]);
    let signals = STOPPING.into_iter().chain([libc::SIGALRM, libc::SIGUSR1, libc::SIGPROF, libc::SIGVTALRM]);
    #[cfg(target_os = "linux")]
    let signals = signals.chain([libc::SIGIO, libc::SIGPWR, libc::SIGRTMAX()]);
    for signal in signals {
        // Ctrl-C in a pipeline also closes the input. The command must not mistake that for the real end.
        for input_ends in [false, true] {
            let mut child = interrupt(&dir, signal, libc::SIG_DFL);
            let _open = child.stdin.take().filter(|_| !input_ends);
            assert_eq!(child.wait().unwrap().signal(), Some(signal));
            assert_eq!((dir.names(), dir.read("old")), (vec!["old".into()], TEXT.to_vec()));
        }
    }
}

#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let dir = Dir::with(&["old"]);
    Outcome::feed(interrupt(&dir, libc::SIGHUP, libc::SIG_IGN), b"new").ok();
    assert_eq!(dir.unpack("old"), b"new");
}

#[test]
fn a_write_that_fails_names_the_file_and_loses_nothing() {
    let dir = Dir::with(&["big.mlz", "small"]);
    dir.write("big", &noise(100_000));
    Outcome::of(&mut dir.shell("ulimit -f 8; exec mlz -1f --rm big small")).fails(&["big.mlz: cannot write"]);
    assert_eq!(dir.names(), ["big", "big.mlz", "small.mlz"]);
    assert_eq!(dir.unpack("big.mlz"), TEXT);
}

#[test]
fn a_live_stream_is_finished_before_a_signal_takes_effect() {
    for signal in STOPPING {
        let dir = Dir::new();
        let mut child = inheriting(dir.command("--line-buffered"), signal, libc::SIG_DFL).spawn().unwrap();
        let (mut stdin, mut packed) = (child.stdin.take().unwrap(), vec![0]);
        stdin.write_all(TEXT).and_then(|()| child.stdout.as_mut().unwrap().read_exact(&mut packed)).unwrap();
        stdin.write_all(b"last words").unwrap();
        // timeout signals the command, and then its group.
        send(&child, signal);
        send(&child, signal);
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.signal(), &output.stderr[..]), (Some(signal), &b""[..]));
        assert_eq!(unpack(&[packed, output.stdout].concat()), [TEXT, b"last words"].concat());

        let mut child = inheriting(dir.command("--line-buffered -o log"), signal, libc::SIG_DFL).spawn().unwrap();
        eventually(|| dir.path("log").exists());
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(TEXT).unwrap();
        send(&child, signal);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!((dir.names(), dir.unpack("log")), (vec!["log".into()], TEXT.to_vec()));
    }
}

#[test]
fn a_file_read_by_lines_never_seems_complete_after_a_signal() {
    let dir = Dir::new();
    dir.write("big", &noise(2 << 20));
    let command = dir.command("-1c --line-buffered big");
    let mut child = inheriting(command, libc::SIGTERM, libc::SIG_DFL).spawn().unwrap();
    let mut packed = vec![0];
    child.stdout.as_mut().unwrap().read_exact(&mut packed).unwrap();
    send(&child, libc::SIGTERM);
    packed.extend(child.wait_with_output().unwrap().stdout);
    assert_eq!(mlz::decompress(&packed).unwrap_err().kind(), mlz::ErrorKind::Truncated);
}
