//! A service that logs through `tracing` into a compressed file, which survives kills, rotation and damage.
//!
//! `cargo run --release --example tracing -- PATH [--background]`, and then `mlz -dc PATH`.
// `.ci/cross` leaves out the crates that this needs.
#![cfg(not(mlz_cross))]

use std::convert::Infallible;
use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError, mpsc};

use mlz::{LogOptions, LogWriter, Options};
use tracing_appender::non_blocking::NonBlockingBuilder;
use tracing_subscriber::fmt::MakeWriter;

const REQUESTS: u32 = 1000;

fn main() -> io::Result<()> {
    let path = env::args_os().nth(1).map_or_else(|| env::temp_dir().join("mlz-example-tracing.mlz"), PathBuf::from);
    if env::args_os().any(|argument| argument == "--background") {
        log_in_background(&path, serve)
    } else {
        log_directly(&path, serve)
    }
}

fn serve() {
    for request in 1..=REQUESTS {
        tracing::info!(request, "served");
    }
}

/// Opens the log without decoding its old frames. If its end is damaged, a new log is started.
fn open(path: &Path) -> io::Result<LogWriter> {
    let policy = LogOptions::new().with_quick_check(true).with_set_aside(true);
    let log = LogWriter::open_with(path, &Options::messages(), &policy)?;
    for (new_name, fault) in log.set_aside_files() {
        eprintln!("the old log is now {}: {fault}", new_name.display());
    }
    Ok(log)
}

/// Compresses each event on the thread that logs it. Once the event's macro has returned, a kill cannot lose it.
fn log_directly(path: &Path, service: impl FnOnce()) -> io::Result<()> {
    let log: &'static Mutex<LogWriter> = Box::leak(Box::new(Mutex::new(open(path)?.line_buffered())));
    tracing_subscriber::fmt().with_writer(|| log.make_writer()).init();
    service();
    // A global subscriber is never dropped, so the frame has to be finished by hand.
    log.lock().unwrap_or_else(PoisonError::into_inner).try_finish()
}

/// Compresses on the appender's thread, which flushes after each batch. A kill loses the events in its queue.
fn log_in_background(path: &Path, service: impl FnOnce()) -> io::Result<()> {
    let (alive, dropped) = mpsc::channel();
    let log = NotifyOnDrop { log: open(path)?.auto_finish(), _alive: alive };
    let (writer, guard) = NonBlockingBuilder::default().lossy(false).finish(log);
    tracing_subscriber::fmt().with_writer(writer).init();
    service();
    // The guard tells the appender's thread to stop, but does not wait until that thread has dropped the log. Exiting
    // now could therefore leave the frame unfinished.
    drop(guard);
    let Err(mpsc::RecvError) = dropped.recv();
    Ok(())
}

/// A log that closes a channel once it has been dropped. Fields are dropped in the order of their declaration.
struct NotifyOnDrop {
    log: LogWriter,
    _alive: mpsc::Sender<Infallible>,
}

impl Write for NotifyOnDrop {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.log.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.log.flush()
    }
}

#[cfg(all(test, not(target_family = "wasm")))]
mod tests {
    use std::fs;
    use std::io::{BufRead, BufReader};
    use std::process::{self, Child, Command, Stdio};

    use super::*;

    const MODE: &str = "MLZ_EXAMPLE_MODE";

    /// Starts the service as a process of its own, by running the one test again with `MODE` set.
    fn start(mode: &str, directory: &Path) -> Child {
        let mut command = Command::new(env::current_exe().unwrap());
        command.arg("--nocapture").env(MODE, mode).current_dir(directory);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
    }

    fn run_service(mode: &str) -> ! {
        let serve_until_killed = || {
            serve();
            println!("all served");
            io::stdin().read_line(&mut String::new()).unwrap();
        };
        let path = Path::new("log.mlz");
        match mode {
            "direct" => log_directly(path, serve).unwrap(),
            "background" => log_in_background(path, serve).unwrap(),
            _ => log_directly(path, serve_until_killed).unwrap(),
        }
        process::exit(0)
    }

    #[test]
    fn the_log_is_complete_after_a_clean_exit_and_has_every_line_after_a_kill() {
        if let Ok(mode) = env::var(MODE) {
            run_service(&mode);
        }
        let directory = tempfile::tempdir().unwrap();
        for (runs, mode) in (1..).zip(["direct", "killed", "background", "killed", "direct"]) {
            let mut service = start(mode, directory.path());
            if mode == "killed" {
                let mut lines = BufReader::new(service.stdout.as_mut().unwrap()).lines();
                assert!(lines.any(|line| line.unwrap().ends_with("all served")));
                service.kill().unwrap();
            }
            assert_eq!(service.wait().unwrap().success(), mode != "killed");

            let (packed, mut text) = (fs::read(directory.path().join("log.mlz")).unwrap(), Vec::new());
            let is_complete = io::copy(&mut mlz::MlzReader::new(&packed[..]), &mut text).is_ok();
            let numbers =
                text.lines().map(|line| line.unwrap().rsplit_once("request=").unwrap().1.parse::<u32>().unwrap());
            assert!(numbers.eq((0..runs).flat_map(|_| 1..=REQUESTS)), "run {runs}");
            assert_eq!(is_complete, mode != "killed", "run {runs}");
        }
    }
}
