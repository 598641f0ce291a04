//! Cleaning up before a signal ends the command.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};

static CLEAN_UP: OnceLock<fn()> = OnceLock::new();
/// The signal that has arrived, or 0.
static PENDING: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on, runs `clean_up` before a signal takes effect. Until the first call, signals act at once.
pub fn watch(clean_up: fn()) -> io::Result<()> {
    if CLEAN_UP.set(clean_up).is_ok() { system::listen() } else { Ok(()) }
}

/// Ends the command if a signal has arrived, without waiting for the listening thread to wake.
pub fn obey_pending() {
    let signal = PENDING.load(Ordering::SeqCst);
    if signal != 0 {
        end(signal as i32);
    }
}

/// Ends as gzip does, by SIGPIPE: shells and tar know to say nothing of that, and it does not claim success.
pub fn end_for_closed_pipe() -> ! {
    end(system::CLOSED_PIPE)
}

fn end(signal: i32) -> ! {
    if let Some(clean_up) = CLEAN_UP.get() {
        clean_up();
    }
    system::raise(signal);
    std::process::exit(1)
}

#[cfg(unix)]
mod system {
    use std::sync::{Arc, atomic::AtomicBool};
    use std::{io, mem, ptr, thread};

    use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
    use signal_hook::{flag, iterator::Signals, low_level};

    pub const CLOSED_PIPE: i32 = SIGPIPE;

    pub fn listen() -> io::Result<()> {
        // Once caught, passing the file size limit is an ordinary write error.
        flag::register(SIGXFSZ, Arc::new(AtomicBool::new(false)))?;
        let mut fatal = vec![SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU];
        fatal.retain(|&signal| !is_ignored(signal));
        for &signal in &fatal {
            flag::register_usize(signal, super::PENDING.clone(), signal as usize)?;
        }
        let mut signals = Signals::new(fatal)?;
        thread::Builder::new().spawn(move || {
            if let Some(signal) = signals.forever().next() {
                super::end(signal);
            }
        })?;
        Ok(())
    }

    /// Dies of `signal`, so that a shell loop around the command stops too.
    pub fn raise(signal: i32) {
        let _ = low_level::emulate_default_handler(signal);
    }

    /// A signal that the parent ignores, as nohup does, must stay ignored.
    fn is_ignored(signal: i32) -> bool {
        // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills in the current one.
        unsafe {
            let mut current: libc::sigaction = mem::zeroed();
            libc::sigaction(signal, ptr::null(), &mut current) == 0 && current.sa_sigaction == libc::SIG_IGN
        }
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::sync::atomic::Ordering;

    // Windows has no such signals, so the numbers only need to be other than 0.
    pub const CLOSED_PIPE: i32 = 1;
    const INTERRUPT: usize = 2;

    pub fn listen() -> io::Result<()> {
        let handler = || {
            super::PENDING.store(INTERRUPT, Ordering::SeqCst);
            super::obey_pending();
        };
        ctrlc::set_handler(handler).map_err(io::Error::other)
    }

    pub fn raise(_signal: i32) {}
}
