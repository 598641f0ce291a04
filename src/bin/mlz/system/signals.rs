//! Signal handling. A fatal signal removes the temporary output file, and then kills the command as it normally would.
//! While a live stream is being compressed, SIGHUP, SIGINT and SIGTERM first end the input, so that the frame is
//! finished.
//!
//! The cleanup runs in the signal handler itself. A thread that waits for signals would be simpler, but a process limit
//! can prevent starting one, and its malloc arena takes 64 MiB of address space.

use std::fs::File;
use std::io;
use std::path::Path;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr};
use std::time::Duration;

/// How long finishing a frame may take, in case nobody reads the output. A second signal does not shorten this, because
/// `timeout` always sends two.
const GRACE_SECONDS: u32 = 10;

/// The first signal that arrived, or 0. The command will be killed by this signal.
static FIRST_SIGNAL: AtomicI32 = AtomicI32::new(0);
/// While this is set, a signal only sets [`IS_DEFERRED`].
static DEFERRING: AtomicBool = AtomicBool::new(false);
static IS_DEFERRED: AtomicBool = AtomicBool::new(false);
/// The boxed name of the temporary file, or null. Whoever swaps the pointer out owns the box.
static TEMPORARY: AtomicPtr<platform::Name> = AtomicPtr::new(ptr::null_mut());

/// Installs handlers for the signals that would kill the command. Process 1 of a container receives only signals that
/// it handles.
pub use platform::listen;

/// Creates a file at `path` with `create`. From then on, a fatal signal removes the file.
pub fn create_temporary(path: &Path, create: impl FnOnce() -> io::Result<File>) -> io::Result<File> {
    let name = Box::new(platform::name(path)?);
    defer_signals(|| create().inspect(|_| TEMPORARY.store(Box::into_raw(name), SeqCst)))
}

/// Renames or removes the temporary file with `release`. From then on, a signal no longer removes it.
pub fn release_temporary(release: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    defer_signals(|| release().inspect(|()| drop(take_temporary())))
}

/// Ends the command if a signal was waiting for a frame to be finished.
pub fn obey_pending() {
    if FIRST_SIGNAL.load(SeqCst) != 0 {
        end();
    }
}

/// Ends the command by SIGPIPE, as gzip does. Shells and tar print no message for that, and it does not count as
/// success.
pub fn end_for_closed_pipe() -> ! {
    record(platform::CLOSED_PIPE);
    end()
}

/// The result of waiting for input.
pub enum Wake {
    Input,
    Idle,
    /// A signal has arrived, so the input must be treated as ended.
    End,
}

/// While a `Shutdown` exists, SIGHUP, SIGINT and SIGTERM end the input and do not kill the command at once.
pub struct Shutdown {
    self_pipe: platform::SelfPipe,
    last_reads: u32,
}

impl Shutdown {
    /// How many more chunks are read after a signal. This empties the largest pipe, yet ends even if the writer keeps
    /// writing.
    const LAST_READS: u32 = 8;

    pub fn listen(input: &File) -> io::Result<Self> {
        Ok(Self { self_pipe: platform::SelfPipe::new(input)?, last_reads: Self::LAST_READS })
    }

    /// Whether a failed read was cancelled by Ctrl-C, which happens only on Windows.
    pub fn has_cancelled_reads(&self) -> bool {
        cfg!(windows) && FIRST_SIGNAL.load(SeqCst) != 0
    }

    /// Waits up to `timeout` until `input` can be read. What was written before a signal is still read.
    pub fn wait_for(&mut self, input: &File, timeout: Duration) -> io::Result<Wake> {
        let is_ready = self.self_pipe.wait_for(input, timeout)?;
        if FIRST_SIGNAL.load(SeqCst) == 0 {
            return Ok(if is_ready { Wake::Input } else { Wake::Idle });
        }
        // The signal may have come just after the wait.
        let is_ready = is_ready || self.self_pipe.wait_for(input, Duration::ZERO)?;
        let goes_on = is_ready && self.last_reads > 0;
        self.last_reads -= u32::from(goes_on);
        Ok(if goes_on { Wake::Input } else { Wake::End })
    }
}

/// Runs `work` without being killed in the middle of it. A signal that arrives meanwhile takes effect afterwards.
fn defer_signals<T>(work: impl FnOnce() -> T) -> T {
    DEFERRING.store(true, SeqCst);
    let result = work();
    DEFERRING.store(false, SeqCst);
    if IS_DEFERRED.load(SeqCst) {
        end();
    }
    result
}

/// Records `signal`, and returns `true`, unless an earlier signal is recorded already.
fn record(signal: i32) -> bool {
    FIRST_SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst).is_ok()
}

fn end_unless_deferred(signal: i32) {
    record(signal);
    IS_DEFERRED.store(true, SeqCst);
    if !DEFERRING.load(SeqCst) {
        end();
    }
}

fn take_temporary() -> Option<Box<platform::Name>> {
    let name = TEMPORARY.swap(ptr::null_mut(), SeqCst);
    // SAFETY: only `Box::into_raw` gives a pointer that is not null, and the swap hands it out once.
    (!name.is_null()).then(|| unsafe { Box::from_raw(name) })
}

/// Removes the temporary file and kills the command. This runs in a signal handler, so it must not allocate, free or
/// lock.
fn end() -> ! {
    // A second signal must not end the command between taking the name and removing the file.
    DEFERRING.store(true, SeqCst);
    if let Some(name) = take_temporary() {
        platform::remove(Box::leak(name));
    }
    platform::die_of(FIRST_SIGNAL.load(SeqCst))
}

#[cfg(unix)]
mod platform {
    use std::ffi::CString;
    use std::fs::File;
    use std::io::{self, PipeReader, PipeWriter};
    use std::os::fd::{AsFd, AsRawFd};
    use std::os::unix::ffi::OsStrExt;
    use std::path::Path;
    use std::sync::atomic::AtomicI32;
    use std::sync::atomic::Ordering::SeqCst;
    use std::time::Duration;
    use std::{mem, ptr};

    use libc::{SIGABRT, SIGALRM, SIGHUP, SIGINT, SIGPROF, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU};

    use crate::system::descriptor;

    pub type Name = CString;

    pub const CLOSED_PIPE: i32 = libc::SIGPIPE;
    const STOPPING: [i32; 3] = [SIGHUP, SIGINT, SIGTERM];

    /// The descriptor that wakes the [`SelfPipe`], or -1.
    static WAKE: AtomicI32 = AtomicI32::new(-1);

    pub fn listen() {
        // SIGABRT is included because a failed allocation outside the library aborts.
        let others = [SIGQUIT, SIGABRT, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU, SIGPROF, SIGVTALRM, libc::SIGSYS];
        let fatal = STOPPING.into_iter().chain(others);
        #[cfg(target_os = "linux")]
        let fatal = fatal.chain([libc::SIGIO, libc::SIGPWR]).chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
        for signal in fatal {
            replace_default(signal, handle as extern "C" fn(i32) as libc::sighandler_t);
        }
        // With this signal ignored, exceeding `ulimit -f` is an ordinary write error.
        replace_default(libc::SIGXFSZ, libc::SIG_IGN);
    }

    /// Installs `handler` only if the signal has its default action. A signal that nohup ignores or a profiler handles
    /// is left alone.
    fn replace_default(signal: i32, handler: libc::sighandler_t) {
        // SAFETY: all zeros is a valid `sigaction`, and `handle` makes only calls that are safe in a handler.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            if libc::sigaction(signal, ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_DFL {
                (action.sa_sigaction, action.sa_flags) = (handler, libc::SA_RESTART | libc::SA_NODEFER);
                libc::sigaction(signal, &action, ptr::null_mut());
            }
        }
    }

    extern "C" fn handle(signal: i32) {
        let wake = WAKE.load(SeqCst);
        if wake < 0 || !STOPPING.contains(&signal) {
            super::end_unless_deferred(signal);
        } else if super::record(signal) {
            // SAFETY: the byte outlives the call. The pipe is open and empty, so the write succeeds and leaves errno alone.
            unsafe {
                libc::write(wake, [0u8].as_ptr().cast(), 1);
                libc::alarm(super::GRACE_SECONDS);
            }
        }
    }

    /// A pipe that the handler writes to, so that a signal just before a wait is not missed.
    pub struct SelfPipe {
        reader: PipeReader,
        _writer: PipeWriter,
    }

    impl SelfPipe {
        pub fn new(_input: &File) -> io::Result<Self> {
            let (reader, writer) = io::pipe()?;
            WAKE.store(writer.as_raw_fd(), SeqCst);
            Ok(Self { reader, _writer: writer })
        }

        /// Waits for `input` or a signal, and returns whether `input` can be read.
        pub fn wait_for(&self, input: &File, timeout: Duration) -> io::Result<bool> {
            descriptor::wait_to_read_any([input.as_fd(), self.reader.as_fd()], Some(timeout)).map(|[input, _]| input)
        }
    }

    impl Drop for SelfPipe {
        fn drop(&mut self) {
            WAKE.store(-1, SeqCst);
        }
    }

    pub fn name(path: &Path) -> io::Result<Name> {
        Ok(CString::new(path.as_os_str().as_bytes())?)
    }

    pub fn remove(name: &Name) {
        // A C string is passed as it is, with no allocation.
        let _ = rustix::fs::unlink(name.as_c_str());
    }

    /// Kills the process with `signal`, so that a shell loop around the command stops too.
    pub fn die_of(signal: i32) -> ! {
        // SAFETY: none of these takes a pointer.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
            // Process 1 is immune to its own signals, so it exits with the status that a shell would report.
            libc::_exit(128 + signal)
        }
    }
}

#[cfg(windows)]
mod platform {
    use std::fs::{self, File};
    use std::os::windows::io::AsRawHandle;
    use std::path::{Path, PathBuf};
    use std::sync::{Mutex, MutexGuard, PoisonError};
    use std::time::{Duration, Instant};
    use std::{io, ptr, thread};

    use windows_sys::Win32::System::IO::CancelIoEx;

    pub type Name = PathBuf;

    // Windows has no such signals. The exit status is what a Unix shell would give for them.
    pub const CLOSED_PIPE: i32 = 13;
    const INTERRUPT: i32 = 2;

    const CANCEL_TIME: Duration = Duration::from_millis(20);

    /// The input that Ctrl-C should end, if any. On Windows the handler runs on its own thread, so it may lock.
    fn live_input() -> MutexGuard<'static, Option<File>> {
        static INPUT: Mutex<Option<File>> = Mutex::new(None);
        INPUT.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn listen() {
        // Without a handler, Ctrl-C still ends the command.
        let _ = ctrlc::set_handler(handle);
    }

    fn handle() {
        super::record(INTERRUPT);
        let start = Instant::now();
        // SAFETY: the handle is open, and a null pointer stands for all of its reads.
        let cancel = |input: &File| unsafe { CancelIoEx(input.as_raw_handle(), ptr::null()) };
        // Cancel repeatedly, because a read may start just after a cancellation.
        while start.elapsed().as_secs() < super::GRACE_SECONDS.into() && live_input().as_ref().map(cancel).is_some() {
            thread::sleep(CANCEL_TIME);
        }
        super::end_unless_deferred(INTERRUPT);
    }

    /// Windows cannot poll a pipe. The read itself blocks instead, and Ctrl-C cancels it.
    pub struct SelfPipe;

    impl SelfPipe {
        pub fn new(input: &File) -> io::Result<Self> {
            *live_input() = Some(input.try_clone()?);
            Ok(Self)
        }

        pub fn wait_for(&self, _input: &File, _most: Duration) -> io::Result<bool> {
            Ok(true)
        }
    }

    impl Drop for SelfPipe {
        fn drop(&mut self) {
            *live_input() = None;
        }
    }

    pub fn name(path: &Path) -> io::Result<Name> {
        Ok(path.to_owned())
    }

    pub fn remove(name: &Name) {
        let _ = fs::remove_file(name);
    }

    pub fn die_of(signal: i32) -> ! {
        std::process::exit(128 + signal)
    }
}
