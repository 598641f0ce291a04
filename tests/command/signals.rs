//! Signals, and the limits that raise them.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Child;

use crate::support::{Dir, Outcome, TEXT, noise};

/// Starts overwriting `old` from standard input, as the child of a parent with this `disposition`, and sends `signal`.
fn interrupt(dir: &Dir, signal: i32, disposition: libc::sighandler_t) -> Child {
    let mut command = dir.command("-fo old");
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(signal, disposition);
            Ok(())
        });
    }
    let (child, _) = dir.start_writing(command);
    // SAFETY: `kill` takes no pointer, and the child has not been waited for, so the id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
    child
}

#[test]
fn a_signal_leaves_the_old_destination_and_nothing_else() {
    let dir = Dir::with(&["old"]);
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // Ctrl-C in a pipeline also ends the input, which must not pass for its true end.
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
