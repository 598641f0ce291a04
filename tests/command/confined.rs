//! The command with fewer rights and resources than usual.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;

use crate::data::prose;
use crate::support::{Dir, MLZ, Outcome, TEXT, noise, pack, unpack};

const NOBODY: u32 = 65_534;

/// The command, run in `place` by a user other than root, who first calls `confine`.
fn unprivileged(dir: &Dir, place: &str, arguments: &str, confine: fn() -> i32) -> Command {
    fs::set_permissions(dir.path(place), Permissions::from_mode(0o777)).unwrap();
    // That user may not be allowed to reach the binary by its path.
    let binary = File::open(MLZ).unwrap();
    let mut command = dir.program(&format!("/proc/self/fd/{}", binary.as_raw_fd()));
    command.args(arguments.split(' ')).current_dir(dir.path(place));
    // SAFETY: these calls, and those of every `confine`, may be made between fork and exec.
    unsafe {
        command.pre_exec(move || {
            let _open = &binary;
            let failed = libc::geteuid() == 0 && libc::setuid(NOBODY) != 0 || confine() != 0;
            if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
        });
    }
    command
}

#[test]
fn a_directory_works_though_the_one_above_cannot_be_searched() {
    let dir = Dir::with(&["above/here/a"]);
    symlink("target", dir.path("above/here/link")).unwrap();
    for name in ["above", "above/here/a"] {
        // Only root needs to change the owner. Any other user runs the command as the owner already.
        let _ = std::os::unix::fs::chown(dir.path(name), Some(NOBODY), None);
    }
    for arguments in ["a -o link", "--rm a"] {
        // SAFETY: the path is a C string.
        let mut command = unprivileged(&dir, "above/here", arguments, || unsafe { libc::chmod(c"..".as_ptr(), 0) });
        let outcome = Outcome::of(&mut command);
        fs::set_permissions(dir.path("above"), Permissions::from_mode(0o755)).unwrap();
        outcome.ok();
    }
    assert_eq!(dir.names(), ["above/here/a.mlz", "above/here/link", "above/here/target"]);
    assert_eq!([dir.unpack("above/here/a.mlz"), dir.unpack("above/here/target")], [TEXT; 2]);
}

#[test]
fn files_and_signals_work_when_no_thread_can_be_started() {
    let (dir, text) = (Dir::new(), prose(100_000));
    // SAFETY: the pointer is to a value of the right type.
    let alone = || unsafe { libc::setrlimit(libc::RLIMIT_NPROC, &libc::rlimit { rlim_cur: 1, rlim_max: 1 }) };
    Outcome::feed(unprivileged(&dir, "", "-T3 -o out", alone).spawn().unwrap(), &text).ok();
    assert!(dir.unpack("out") == text);

    let (mut child, _) = dir.start_writing(unprivileged(&dir, "", "-o other", alone));
    let _open = child.stdin.take();
    // SAFETY: `kill` takes no pointer, and the child has not been waited for, so the id is still its own.
    unsafe { libc::kill(child.id() as i32, libc::SIGTERM) };
    assert_eq!((child.wait().unwrap().signal(), dir.names()), (Some(libc::SIGTERM), vec!["out".into()]));
}

#[test]
fn a_file_takes_no_more_address_space_than_a_pipe_and_no_cap_leaves_it_behind() {
    let dir = Dir::new();
    dir.write("a.mlz", &pack(&TEXT.repeat(100_000)));
    let fits = |kib: &u32, arguments: &str| {
        let outcome = Outcome::of(&mut dir.shell(&format!("ulimit -c 0; ulimit -v {kib}; exec mlz {arguments}")));
        assert!(dir.names().iter().all(|name| !name.starts_with(".mlz-")), "{kib}");
        outcome.0.status.success()
    };
    let caps = Vec::from_iter((1..1000).map(|step| step * 128));
    let least = |arguments| caps[caps.partition_point(|kib| !fits(kib, arguments))];
    let (to_pipe, to_file) = (least("-dc a.mlz"), least("-df a.mlz -o out"));
    assert!(to_file <= to_pipe + 256, "{to_file} KiB against {to_pipe}");
    assert!(caps.iter().take_while(|&&kib| kib < to_file).all(|kib| !fits(kib, "-df a.mlz -o out")));
    // Under a tight limit the command starts no threads, so -T4 needs no more address space than -T1.
    dir.write("text", &prose(100_000));
    assert!(fits(&(least("-fT1 text") + 256), "-fT4 text"));
}

fn window_of(packed: &[u8]) -> u64 {
    mlz::list_frames(packed).next().unwrap().unwrap().window()
}

#[test]
fn the_window_is_lowered_to_fit_ulimit_with_a_warning() {
    let (dir, text) = (Dir::new(), [noise(300_000), prose(100_000)].concat().repeat(3));
    dir.write("a", &text);
    for (limit, command, own_window) in [
        ("-v 65536", "mlz -c a", 8 << 20),
        ("-d 65536", "mlz < a", 8 << 20),
        ("-v 65536", "cat a | mlz -9 --light", 32 << 20),
        ("-v 65536", "cat a | mlz -e", 8 << 20),
        ("-v 65536", "cat a | mlz --append -o log.mlz; cat log.mlz", 8 << 20),
    ] {
        let outcome = Outcome::of(&mut dir.shell(&format!("ulimit {limit}; {command}")));
        let packed = outcome.says(0, &["warning", "lowered the window from", "ulimit of 64.00 MiB"]);
        assert!((256 << 10..own_window).contains(&window_of(&packed)) && unpack(&packed) == text, "{command}");
    }
    Outcome::of(&mut dir.shell("ulimit -v 65536; mlz -q a")).ok();
}

#[test]
fn input_that_fits_ulimit_is_compressed_as_without_one() {
    let dir = Dir::new();
    dir.write("short", &prose(30_000));
    dir.write("long", &TEXT.repeat(50_000));
    for command in ["mlz -9c short", "cat short | mlz", "mlz -1c long", "cat long | mlz -1 --parts -T8"] {
        let [limited, free] =
            ["ulimit -v 131072;", ""].map(|limit| Outcome::of(&mut dir.shell(&format!("{limit} {command}"))).ok());
        assert!(limited == free, "{command}");
    }
}

#[test]
#[ignore = "needs unprivileged namespaces"]
fn in_a_namespace_the_window_is_lowered_to_fit_the_cgroup() {
    let (dir, text) = (Dir::new(), TEXT.repeat(100_000));
    dir.write("long", &text);
    dir.write("short", &text[..500_000]);
    // A private mount shows the command a limit of 80 MiB, in either version of cgroups.
    for name in ["groups/memory.max", "groups/memory/memory.limit_in_bytes"] {
        dir.write(name, b"83886080\n");
    }
    let run = |name| {
        Outcome::of(
            &mut dir.shell(&format!("unshare -rm sh -c 'mount --rbind groups /sys/fs/cgroup && mlz -c {name}'")),
        )
    };
    let packed = run("long").says(0, &["long: lowered the window", "cgroup's memory limit of 80.00 MiB"]);
    let needs = |window| mlz::Options::new().with_window(window).unwrap().encoder_memory();
    assert!(
        needs(window_of(&packed)) < 70 << 20 && needs(2 * window_of(&packed)) > 66 << 20 && unpack(&packed) == text
    );
    assert!(run("short").ok() == dir.run("-c short").ok());
}

#[test]
fn an_abort_leaves_no_file_behind() {
    let dir = Dir::new();
    let (mut child, _) = dir.start_writing(dir.shell("ulimit -c 0; exec mlz -o out"));
    let _open = child.stdin.take();
    // SAFETY: `kill` takes no pointer, and the child has not been waited for, so the id is still its own.
    unsafe { libc::kill(child.id() as i32, libc::SIGABRT) };
    assert_eq!((child.wait().unwrap().signal(), dir.names().len()), (Some(libc::SIGABRT), 0));
}

#[test]
#[ignore = "needs unprivileged namespaces"]
fn in_a_namespace_as_process_1_it_ends_with_the_status_of_the_signal() {
    let dir = Dir::new();
    let script = "(until ls .mlz-* >&2; do sleep 0.01; done; kill $$) & exec \"$0\" -o out";
    let mut child = dir.program("unshare");
    child.args(["-rpf", "sh", "-c", script, MLZ]);
    let mut child = child.spawn().unwrap();
    let _open = child.stdin.take();
    assert_eq!((child.wait().unwrap().code(), dir.names().len()), (Some(128 + libc::SIGTERM), 0));
}

/// Makes closing descriptor 4 fail, as on a network file system that is full. The input is 3, and the output 4.
fn fail_to_close(command: &mut Command) -> &mut Command {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W};

    let step = |code: u32, k: u32, jf: u8| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let first_argument =
        std::mem::offset_of!(libc::seccomp_data, args) as u32 + 4 * u32::from(cfg!(target_endian = "big"));
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_close as u32, 3),
        step(BPF_LD | BPF_W | BPF_ABS, first_argument, 0),
        step(BPF_JMP | BPF_JEQ, 4, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::ENOSPC as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    // SAFETY: these calls may be made between fork and exec, and the program outlives the one that reads it.
    unsafe {
        command.pre_exec(move || {
            // Inherited descriptors would shift the command's own.
            for inherited in [3, 4] {
                libc::fcntl(inherited, libc::F_SETFD, libc::FD_CLOEXEC);
            }
            let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
            let failed = libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0
                || libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) != 0;
            if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
        })
    }
}

#[test]
fn a_failure_to_close_the_output_is_an_error() {
    let dir = Dir::with(&["a"]);
    Outcome::of(fail_to_close(&mut dir.command("--rm a"))).fails(&["a.mlz: cannot write", "No space"]);
    Outcome::of(fail_to_close(&mut dir.command("-c a"))).fails(&["(stdout): cannot write", "No space"]);
    assert_eq!(dir.names(), ["a"]);
}

#[test]
fn training_keeps_fewer_samples_to_fit_ulimit() {
    let dir = Dir::new();
    // Each sample takes far more memory than its two bytes, so these would need about 100 MiB.
    dir.write("lines", &b"a\n".repeat(1_500_000));
    let script = "ulimit -v 98304; mlz --train --light --lines --text-size=1K lines -o dict 2>&1";
    let said = Outcome::of(&mut dir.shell(script)).text();
    assert!(said.contains("warning: kept one sample in 8 to fit the memory limit of 96.00 MiB"), "{said}");
    assert!(mlz::Dictionary::from_bytes(&dir.read("dict")).is_ok());
}
