//! What the command does and refuses to do on a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;
use std::process::Command;
use std::thread;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{Winsize, tcsetwinsize};

use crate::support::{Dir, Outcome, TEXT, noise, pack};

struct Terminal {
    /// The master side: writing to it types keys, and reading from it gives what is on the screen.
    user: File,
    device: File,
    path: PathBuf,
}

impl Terminal {
    fn new(columns: u16) -> Self {
        let user = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        pty::grantpt(&user).and_then(|()| pty::unlockpt(&user)).unwrap();
        let path = PathBuf::from(pty::ptsname(&user, Vec::new()).unwrap().into_string().unwrap());
        let device = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap();
        tcsetwinsize(&device, Winsize { ws_row: 24, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
        Self { user: user.into(), device: device.into(), path }
    }

    fn stream(&self) -> File {
        self.device.try_clone().unwrap()
    }

    /// Runs `command`, and gives what reached the screen meanwhile.
    fn watch(&self, command: &mut Command) -> (Outcome, String) {
        const END: &[u8] = b"<end>";
        thread::scope(|scope| {
            let screen = scope.spawn(|| {
                let (mut screen, mut byte) = (Vec::new(), [0]);
                while !screen.ends_with(END) {
                    (&self.user).read_exact(&mut byte).unwrap();
                    screen.extend(byte);
                }
                String::from_utf8_lossy(&screen[..screen.len() - END.len()]).into_owned()
            });
            let outcome = Outcome::of(command);
            (&self.device).write_all(END).unwrap();
            (outcome, screen.join().unwrap())
        })
    }
}

/// A directory with a file that is large enough for a progress bar, and has a ratio of 1 in either direction.
///
/// The first line is drawn after a fixed count of bytes, whatever the clock says, and holds all that the tests look for.
fn with_large_file() -> Dir {
    let dir = Dir::new();
    dir.write("large.mlz", &pack(&noise(300_000)));
    dir
}

#[test]
fn compressed_data_goes_to_a_terminal_only_by_force() {
    let (dir, terminal) = (Dir::with(&["a", "b.mlz"]), Terminal::new(80));
    let show = |arguments: &str| terminal.watch(dir.command(arguments).stdout(terminal.stream()));
    for arguments in ["", "-c a", &format!("a -o {}", terminal.path.display())] {
        let (outcome, screen) = show(arguments);
        outcome.fails(&["terminal", "-f"]);
        assert_eq!(screen, "");
    }
    for (arguments, shown) in [("-cf a", "MLZ"), ("-dc b.mlz", "to be or not")] {
        let (outcome, screen) = show(arguments);
        outcome.ok();
        assert!(screen.contains(shown), "{screen}");
    }
}

#[test]
fn compressed_data_comes_from_a_terminal_only_by_force() {
    let (dir, terminal) = (Dir::new(), Terminal::new(80));
    let run = |arguments| Outcome::of(dir.command(arguments).stdin(terminal.stream()));
    for arguments in ["-d", "-t", "-l"] {
        run(arguments).fails(&["(stdin)", "terminal", "-f"]);
    }
    (&terminal.user).write_all(b"typed\n\x04").unwrap();
    assert_eq!(run("-df").ok(), b"typed\n");
    (&terminal.user).write_all(&[TEXT, b"\x04"].concat()).unwrap();
    run("-o typed").ok();
    assert_eq!(dir.unpack("typed"), TEXT);
}

#[test]
fn a_device_as_output_is_only_written_to() {
    let (dir, terminal) = (Dir::with(&["a.mlz"]), Terminal::new(80));
    let before = terminal.path.metadata().unwrap().permissions();
    let (outcome, screen) = terminal.watch(dir.command("-df --rm a.mlz -o").arg(&terminal.path));
    outcome.says(0, &["a.mlz: kept"]);
    assert!(screen.starts_with("to be or not"), "{screen}");
    let after = terminal.path.metadata().unwrap();
    assert!(after.file_type().is_char_device() && after.permissions() == before);
    assert_eq!(dir.names(), ["a.mlz"]);
}

#[test]
fn progress_fits_the_terminal_and_is_cleared() {
    let dir = with_large_file();
    for (columns, arguments) in [(45, "-t"), (70, "-df"), (200, "-1f")] {
        let terminal = Terminal::new(columns);
        let (outcome, screen) = terminal.watch(dir.command(arguments).arg("large.mlz").stderr(terminal.stream()));
        assert_eq!(outcome.ok(), b"");
        assert!(["%", "B/s", "1.00x", "left"].iter().all(|part| screen.contains(part)), "{screen:?}");
        assert_eq!(screen.contains("large.mlz [=="), columns >= 70, "{screen:?}");
        assert!(console::strip_ansi_codes(&screen).split('\r').all(|line| line.len() <= columns.into()), "{screen:?}");
        assert!(!screen.contains('\n') && screen.ends_with("\x1b[2K"), "{screen:?}");
    }
}

#[test]
fn progress_needs_a_terminal_and_keeps_out_of_pipelines() {
    let (dir, terminal) = (with_large_file(), Terminal::new(80));
    dir.run("-t large.mlz").ok();
    dir.run("-tv large.mlz").says(0, &["OK"]);
    let screen = |arguments| terminal.watch(dir.command(arguments).stderr(terminal.stream())).1;
    assert_eq!([screen("-tq large.mlz"), screen("-dc large.mlz")], [""; 2]);
    assert_eq!(screen("-t --no-progress large.mlz"), "");
    assert!(screen("-dcv large.mlz").contains("left"));
}

#[test]
fn parts_are_suggested_once_for_a_large_file_at_a_terminal() {
    let (dir, terminal) = (Dir::with(&["small"]), Terminal::new(80));
    File::create(dir.path("large")).unwrap().set_len(32 << 20).unwrap();
    // The hint comes before the first write, so an output that is closed keeps the test quick.
    let hints = |arguments: &str| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = dir.command(&format!("-1c {arguments}"));
        terminal.watch(command.stdout(writer).stderr(terminal.stream())).1.matches("--parts").count()
    };
    assert_eq!(hints("large"), usize::from(thread::available_parallelism().unwrap().get() > 1));
    for arguments in ["small", "-q large", "-T1 large", "--parts large", "--no-parts large", "-6 large"] {
        assert_eq!(hints(arguments), 0, "{arguments}");
    }
    dir.run("-1 large").ok();
    let (_, screen) = terminal.watch(dir.command("-1f --no-progress large large").stderr(terminal.stream()));
    assert_eq!(screen.matches("--parts").count(), hints("large"));
}

#[test]
fn a_benchmark_does_not_wait_for_typed_input() {
    let (dir, terminal) = (Dir::new(), Terminal::new(80));
    Outcome::of(dir.command("--benchmark").stdin(terminal.stream())).fails(&["is a terminal"]);
}
