//! Waiting for descriptors on Unix.

use std::io;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};

/// Waits until one of `files` has one of `events` or an error. Returns, for each file, whether it is ready.
pub fn wait<const N: usize>(
    files: [BorrowedFd<'_>; N],
    events: PollFlags,
    timeout: Option<Duration>,
) -> io::Result<[bool; N]> {
    let mut entries = files.map(|file| PollFd::from_borrowed_fd(file, events));
    let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
    rustix::io::retry_on_intr(|| rustix::event::poll(&mut entries, timeout.as_ref()))?;
    // macOS cannot poll devices such as terminals, and reports them as invalid.
    #[cfg(target_vendor = "apple")]
    if entries.iter().any(|entry| entry.revents().contains(PollFlags::NVAL)) {
        return select(files, events, timeout);
    }
    Ok(entries.map(|entry| !entry.revents().is_empty()))
}

/// As [`wait`], for reading or for writing.
#[cfg(any(target_vendor = "apple", all(test, target_os = "linux")))]
fn select<const N: usize>(
    files: [BorrowedFd<'_>; N],
    events: PollFlags,
    timeout: Option<Timespec>,
) -> io::Result<[bool; N]> {
    use std::os::fd::AsRawFd;

    use rustix::event::{FdSetElement, FdSetIter, fd_set_insert, fd_set_num_elements};

    let numbers = files.map(|file| file.as_raw_fd());
    let bound = numbers.into_iter().max().unwrap_or(0) + 1;
    let mut set = vec![FdSetElement::default(); fd_set_num_elements(N, bound)];
    rustix::io::retry_on_intr(|| {
        numbers.into_iter().for_each(|number| fd_set_insert(&mut set, number));
        let set = Some(&mut set[..]);
        let (reading, writing) = if events.contains(PollFlags::OUT) { (None, set) } else { (set, None) };
        // SAFETY: the descriptors are borrowed, and so open.
        unsafe { rustix::event::select(bound, reading, writing, None, timeout.as_ref()) }
    })?;
    Ok(numbers.map(|number| FdSetIter::new(&set).any(|ready| ready == number)))
}

#[cfg(all(test, any(target_vendor = "apple", target_os = "linux")))]
mod tests {
    use std::io::Write;
    use std::os::fd::AsFd;

    use super::*;

    #[test]
    fn select_answers_as_poll_does() {
        fn check<const N: usize>(files: [BorrowedFd<'_>; N], events: PollFlags, ready: [bool; N]) {
            assert_eq!(wait(files, events, Some(Duration::ZERO)).unwrap(), ready);
            assert_eq!(select(files, events, Some(Timespec::default())).unwrap(), ready);
        }
        let [(quiet, _quiet_writer), (reader, mut writer)] = [(); 2].map(|()| io::pipe().unwrap());
        check([quiet.as_fd(), reader.as_fd()], PollFlags::IN, [false, false]);
        writer.write_all(b"a").unwrap();
        check([quiet.as_fd(), reader.as_fd()], PollFlags::IN, [false, true]);
        check([writer.as_fd()], PollFlags::OUT, [true]);
        rustix::io::ioctl_fionbio(&writer, true).unwrap();
        while writer.write(&[0; 4096]).is_ok() {}
        check([writer.as_fd()], PollFlags::OUT, [false]);
    }
}
