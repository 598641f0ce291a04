//! Pipes, devices, wildcards, sharing and Ctrl-C as Windows has them.

use std::io::{ErrorKind, Write};
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::process::Child;
use std::{mem, ptr};

use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
use windows_sys::Win32::System::Threading::{CreateRemoteThread, LPTHREAD_START_ROUTINE};
use windows_sys::s;

use crate::support::{Dir, Outcome, TEXT, eventually, unpack};

#[test]
fn two_pipes_are_not_one_file_and_a_device_is_only_written_to() {
    let dir = Dir::with(&["a"]);
    assert_eq!(unpack(&dir.filter("", TEXT).ok()), TEXT);
    dir.run("--rm a -o NUL").says(0, &["a: kept"]);
    dir.filter("--line-buffered -o nul", TEXT).ok();
    assert_eq!(unpack(&dir.run("-c NUL").ok()), b"");
    dir.run("NUL").fails(&["not a regular file"]);
    assert_eq!(dir.names(), ["a"]);
}

#[test]
fn wildcards_are_expanded_unless_quoted() {
    let dir = Dir::with(&["a.txt", "b.txt", "c.csv"]);
    Outcome::of(dir.command("").raw_arg("\"*.txt\"")).fails(&["*.txt"]);
    dir.run("--rm *.txt").ok();
    assert_eq!(dir.names(), ["a.txt.mlz", "b.txt.mlz", "c.csv"]);
    dir.run("*.none").fails(&["*.none"]);
}

#[test]
fn a_second_appender_waits_and_is_then_told_of_the_first() {
    let (dir, options) = (Dir::with(&["a", "log.mlz"]), mlz::Options::new());
    let first = mlz::open_append(dir.path("log.mlz"), &options).unwrap();
    assert_eq!(mlz::open_append(dir.path("log.mlz"), &options).unwrap_err().kind(), ErrorKind::WouldBlock);
    dir.run("--append -o log.mlz a").fails(&["another writer"]);
    dir.filter("-f --line-buffered -o log.mlz", TEXT).fails(&["another writer"]);
    let second = dir.spawn("--append -o log.mlz a");
    drop(first);
    Outcome::feed(second, b"").ok();
    assert_eq!(dir.unpack("log.mlz"), TEXT.repeat(2));
}

/// Does for `child` alone what a console does for all of its processes, so that the test needs no console.
fn press_ctrl_c(child: &Child) {
    // SAFETY: the routine is at one address in every process, and takes the event as a thread's argument. Ctrl-C is 0.
    let thread = unsafe {
        let routine = GetProcAddress(GetModuleHandleA(s!("kernelbase.dll")), s!("CtrlRoutine")).unwrap();
        let routine = mem::transmute::<unsafe extern "system" fn() -> isize, LPTHREAD_START_ROUTINE>(routine);
        CreateRemoteThread(child.as_raw_handle(), ptr::null(), 0, routine, ptr::null(), 0, ptr::null_mut())
    };
    assert!(!thread.is_null());
}

#[test]
fn an_interrupt_finishes_a_log_and_removes_any_other_output() {
    let dir = Dir::new();
    for (arguments, is_log) in [("-o other", false), ("--line-buffered -o log.mlz", true)] {
        let mut child = dir.spawn(arguments);
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(TEXT).unwrap();
        eventually(
            || if is_log { dir.run("-c --unfinished log.mlz").0.stdout == TEXT } else { dir.names().len() == 1 },
        );
        press_ctrl_c(&child);
        assert_eq!(child.wait().unwrap().code(), Some(130));
    }
    assert_eq!((dir.names().len(), dir.unpack("log.mlz")), (1, TEXT.to_vec()));
}
