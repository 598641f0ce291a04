//! What only the operating system or the C library can measure.

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, io};

use crate::error::Result;
use crate::results::{Cost, timed};

/// Makes this program run the command that follows, and report its cost on standard error.
pub const LAUNCH_FLAG: &str = "--launch";

/// Runs `program` on `input`, and returns its wall time and peak resident set. Without an `output`, that is discarded.
///
/// A child's peak starts at its parent's, which holds the corpus. So a fresh, small copy of this program starts it.
pub fn run(program: &str, flags: &[String], input: &Path, output: Option<&Path>) -> Result<Cost> {
    let stdout = output.map(File::create).transpose()?.map_or_else(Stdio::null, Stdio::from);
    let mut launcher = Command::new(env::current_exe()?);
    let finished = launcher.args([LAUNCH_FLAG, program]).args(flags).arg(input).stdout(stdout).output()?;
    let report = String::from_utf8(finished.stderr)?;
    match report.lines().last().and_then(|line| line.split_once(' ')) {
        Some((seconds, peak_bytes)) if finished.status.success() => {
            Ok(Cost::of_round(vec![seconds.parse()?], peak_bytes.parse().ok()))
        }
        _ => Err(report.into()),
    }
}

/// The other side of [`run`].
pub fn launch(command: &[String]) -> Result {
    let (program, args) = command.split_first().ok_or("there is no command to launch")?;
    let (status, seconds) = timed(|| Command::new(program).args(args).status());
    if !status?.success() {
        return Err(format!("{} failed", command.join(" ")).into());
    }
    eprintln!("{seconds} {}", children_peak_bytes().map_or("unknown".into(), |bytes| bytes.to_string()));
    Ok(())
}

#[cfg(unix)]
fn children_peak_bytes() -> io::Result<usize> {
    let mut usage = std::mem::MaybeUninit::<libc::rusage>::uninit();
    // SAFETY: the pointer is valid for a `rusage`, which is read only after the call has filled it.
    let usage = unsafe {
        if libc::getrusage(libc::RUSAGE_CHILDREN, usage.as_mut_ptr()) != 0 {
            return Err(io::Error::last_os_error());
        }
        usage.assume_init()
    };
    let unit_bytes = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    Ok(usage.ru_maxrss as usize * unit_bytes)
}

#[cfg(not(unix))]
fn children_peak_bytes() -> io::Result<usize> {
    Err(io::ErrorKind::Unsupported.into())
}

/// The bytes that `malloc` has given out, to C and Rust alike.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn malloc_held() -> Option<usize> {
    // SAFETY: the call has no preconditions.
    let info = unsafe { libc::mallinfo2() };
    Some(info.uordblks + info.hblkhd)
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn malloc_held() -> Option<usize> {
    None
}

/// The processor time used so far.
#[derive(Clone, Copy)]
pub struct ProcessorTime {
    pub thread_seconds: f64,
    pub process_seconds: f64,
}

#[cfg(unix)]
pub fn processor_time() -> Option<ProcessorTime> {
    let read = |clock| {
        let mut time = std::mem::MaybeUninit::<libc::timespec>::uninit();
        // SAFETY: the pointer is valid for a `timespec`, which is read only after the call has filled it.
        let time = unsafe { (libc::clock_gettime(clock, time.as_mut_ptr()) == 0).then(|| time.assume_init()) }?;
        Some(time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9)
    };
    let thread_seconds = read(libc::CLOCK_THREAD_CPUTIME_ID)?;
    Some(ProcessorTime { thread_seconds, process_seconds: read(libc::CLOCK_PROCESS_CPUTIME_ID)? })
}

#[cfg(not(unix))]
pub fn processor_time() -> Option<ProcessorTime> {
    None
}
