//! Modes, owners, links, pipes and the names that only Unix allows.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown, symlink};
use std::path::Path;

use crate::support::{Dir, Outcome, TEXT, pack, unpack};

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().mode() & 0o7777
}

fn with_pipe(names: &[&str]) -> Dir {
    let dir = Dir::with(names);
    Outcome::of(&mut dir.shell("mkfifo -m 622 pipe")).ok();
    dir
}

#[test]
fn output_gets_the_sources_mode_whatever_the_umask() {
    for (given, kept) in [(0o600, 0o600), (0o444, 0o444), (0o775, 0o775), (0o4755, 0o755)] {
        let dir = Dir::with(&["a"]);
        fs::set_permissions(dir.path("a"), Permissions::from_mode(given)).unwrap();
        Outcome::of(&mut dir.shell("umask 027; mlz --rm a; mlz -d a.mlz")).ok();
        assert_eq!([mode(&dir.path("a.mlz")), mode(&dir.path("a"))], [kept; 2]);
    }
}

#[test]
#[ignore = "needs root"]
fn as_root_output_gets_the_sources_owner() {
    let dir = Dir::with(&["a"]);
    chown(dir.path("a"), Some(1234), Some(4321)).unwrap();
    dir.run("a").ok();
    let owner = |name| fs::metadata(dir.path(name)).map(|metadata| (metadata.uid(), metadata.gid())).unwrap();
    assert_eq!(owner("a.mlz"), owner("a"));
}

#[test]
fn output_starts_private_and_from_standard_input_follows_the_umask() {
    let dir = Dir::new();
    let (child, temporary) = dir.start_writing(dir.shell("umask 002; exec mlz -o out"));
    assert_eq!(mode(&temporary), 0o600);
    Outcome::feed(child, TEXT).ok();
    assert_eq!(mode(&dir.path("out")), 0o664);
    Outcome::of(&mut dir.shell("umask 027; mlz --rm -o again < out")).ok();
    assert_eq!((mode(&dir.path("again")), dir.names().len()), (0o640, 2));
}

#[test]
fn a_pipe_as_output_is_only_written_to() {
    let dir = with_pipe(&["a"]);
    dir.write("bad.mlz", &[&pack(TEXT)[..], b"junk"].concat());
    let through_pipe = |arguments| {
        let child = dir.spawn(arguments);
        (dir.read("pipe"), Outcome::feed(child, b""))
    };
    for arguments in ["--rm a -o pipe", "--rm -f a -o pipe"] {
        let (packed, outcome) = through_pipe(arguments);
        outcome.says(0, &["a: kept"]);
        assert_eq!(unpack(&packed), TEXT);
    }
    through_pipe("-df bad.mlz -o pipe").1.fails(&["bad.mlz"]);
    assert!(fs::metadata(dir.path("pipe")).unwrap().file_type().is_fifo());
    assert_eq!((mode(&dir.path("pipe")), dir.names().len()), (0o622, 3));
}

#[test]
fn a_pipe_as_input_needs_an_output() {
    let dir = with_pipe(&[]);
    dir.run("-f pipe").fails(&["pipe: is not a regular file", "-c"]);
    for arguments in ["-c pipe", "--rm pipe -o out"] {
        let child = dir.spawn(arguments);
        dir.write("pipe", TEXT);
        let stdout = Outcome::feed(child, b"").ok();
        assert_eq!(unpack(&if stdout.is_empty() { dir.read("out") } else { stdout }), TEXT);
    }
    assert_eq!(dir.names(), ["out", "pipe"]);
}

#[test]
fn a_link_as_input_needs_an_output_or_force() {
    let dir = Dir::with(&["a"]);
    symlink("a", dir.path("link")).unwrap();
    dir.run("link").fails(&["link: is a symbolic link", "-c"]);
    assert_eq!(unpack(&dir.run("-c link").ok()), TEXT);
    dir.run("-f a -o link").fails(&["is the input"]);
    dir.run("-f link -o a").fails(&["is the input"]);
    dir.run("-f --rm link").ok();
    assert_eq!(dir.names(), ["a", "link.mlz"]);
}

#[test]
fn a_link_as_output_is_followed_only_when_named() {
    let dir = Dir::with(&["a", "other"]);
    symlink("other", dir.path("a.mlz")).unwrap();
    symlink("other", dir.path("named")).unwrap();
    dir.run("a").fails(&["exists"]);
    dir.run("-f a").ok();
    assert_eq!(dir.read("other"), TEXT);
    dir.run("a -o named").fails(&["exists"]);
    dir.run("-f a -o named").ok();
    assert!(dir.path("named").is_symlink() && dir.unpack("other") == TEXT);
}

#[test]
fn a_dangling_link_is_followed_when_named() {
    let dir = Dir::with(&["a", "d/other"]);
    symlink("d/next", dir.path("named")).and_then(|()| symlink("target", dir.path("d/next"))).unwrap();
    dir.run("a -o named").ok();
    assert!(dir.path("named").is_symlink() && dir.path("d/next").is_symlink() && dir.unpack("d/target") == TEXT);
    symlink("loop", dir.path("loop")).unwrap();
    dir.run("-f a -o loop").fails(&["loop: cannot create"]);
}

#[test]
fn a_link_where_the_output_goes_is_replaced_wherever_it_leads() {
    let dir = with_pipe(&["a", "d/other"]);
    for target in ["pipe", "d", "nowhere"] {
        symlink(target, dir.path("a.mlz")).unwrap();
        dir.run("a").fails(&["exists"]);
        dir.run("-f a").ok();
        assert!(!dir.path("a.mlz").is_symlink() && dir.unpack("a.mlz") == TEXT);
        fs::remove_file(dir.path("a.mlz")).unwrap();
    }
    assert_eq!(dir.names(), ["a", "d/other", "pipe"]);
}

#[test]
fn recursion_follows_a_named_link_only_when_told_to() {
    let dir = Dir::with(&["d/a"]);
    symlink("d", dir.path("link")).unwrap();
    dir.run("-r --rm link").fails(&["link: is a symbolic link", "-f"]);
    assert_eq!(unpack(&dir.run("-rc link").ok()), TEXT);
    assert_eq!(dir.names(), ["d/a", "link"]);
    dir.run("-r --rm link/").ok();
    assert_eq!(dir.names(), ["d/a.mlz", "link"]);
    dir.run("-drf --rm link").ok();
    assert_eq!(dir.names(), ["d/a", "link"]);
}

#[test]
fn a_link_to_standard_output_is_standard_output() {
    let dir = Dir::with(&["a.mlz", "log"]);
    symlink("log", dir.path("stdout")).unwrap();
    let log = File::options().append(true).open(dir.path("log")).unwrap();
    Outcome::of(dir.command("-d a.mlz -o stdout").stdout(log)).ok();
    assert_eq!(dir.read("log"), TEXT.repeat(2));
}

#[test]
fn recursion_skips_links_and_pipes() {
    let dir = with_pipe(&["d/a", "elsewhere/b"]);
    fs::rename(dir.path("pipe"), dir.path("d/pipe")).unwrap();
    dir.run("-r --rm d").says(0, &["d/pipe", "skipped"]);
    symlink("../elsewhere", dir.path("d/link")).unwrap();
    dir.run("-rfq --rm d").ok();
    assert_eq!(dir.names(), ["d/a.mlz", "d/link", "d/pipe", "elsewhere/b"]);
}

#[cfg(target_os = "linux")]
#[test]
fn names_need_not_be_text() {
    let name = |bytes| <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes);
    let (dir, plain, packed) = (Dir::new(), name(b"caf\xe9\n\x1b"), name(b"caf\xe9\n\x1b.mlz"));
    dir.write(plain, TEXT);
    Outcome::of(dir.command("--rm").arg(plain)).ok();
    Outcome::of(dir.command("-d").arg(packed)).ok();
    assert_eq!(dir.read(plain), TEXT);
    Outcome::of(dir.command("-d").arg(packed)).fails(&[r"caf\xe9\n\u{1b}: already exists"]);
}

#[test]
fn a_closed_standard_stream_is_an_error() {
    let dir = Dir::with(&["a", "b.mlz"]);
    for script in ["mlz -c a >&-", "mlz -dc b.mlz >&-", "mlz -l b.mlz >&-", "mlz --help >&-", "mlz -c a <&- >&-"] {
        Outcome::of(&mut dir.shell(script)).fails(&["(stdout): cannot write", "closed"]);
    }
    Outcome::of(&mut dir.shell("mlz -o out <&-")).fails(&["(stdin): cannot read", "closed"]);
    Outcome::of(&mut dir.shell("mlz a <&- >&- 2>&-; mlz -c a 1<> /dev/null")).ok();
    assert_eq!((dir.unpack("a.mlz"), dir.names().len()), (TEXT.to_vec(), 3));
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_has_no_name_is_written_in_place() {
    let dir = Dir::with(&["a", "gone (deleted)"]);
    let run = |command| Outcome::of(&mut dir.shell(&format!("seq 999 > gone; exec 3<> gone; rm gone; {command}")));
    assert_eq!(unpack(&run("mlz -f -o /dev/fd/3 a; cat <&3").ok()), TEXT);
    assert_eq!(unpack(&run("cat a | mlz -f --line-buffered -o /dev/fd/3; cat <&3").ok()), TEXT);
    run("mlz -f --rm -o /dev/fd/3 a").says(0, &["a: kept"]);
    run("mlz -o /dev/fd/3 a").fails(&["exists"]);
    assert!(run("mlz -f -o /dev/fd/3 <&3 || cat <&3").says(0, &["is the input"]).ends_with(b"999\n"));
    assert_eq!((dir.read("gone (deleted)"), dir.names().len()), (TEXT.to_vec(), 2));
}

#[cfg(target_os = "linux")]
#[test]
fn output_from_a_pipe_gets_the_rights_of_a_default_acl() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};

    let entry = |(tag, rights, id): (u8, u8, u32)| [[tag, 0, rights, 0], id.to_le_bytes()].concat();
    let access = |path: &Path| {
        let mut acl = [0; 100];
        (mode(path), getxattr(path, "system.posix_acl_access", &mut acl).map(|len| acl[..len].to_vec()))
    };
    // The owner, a named user, the group, the mask and the others.
    let [owner, named, group, mask, others] = [(1, 7, !0), (2, 6, 0), (4, 5, !0), (16, 7, !0), (32, 0, !0)].map(entry);
    for (entries, expected) in
        [(vec![&owner, &named, &group, &mask, &others], 0o660), (vec![&owner, &group, &others], 0o640)]
    {
        let (dir, acl) =
            (Dir::new(), Vec::from_iter([2, 0, 0, 0].iter().chain(entries.into_iter().flatten()).copied()));
        setxattr(dir.path(""), "system.posix_acl_default", &acl, XattrFlags::empty())
            .expect("this test needs TMPDIR on a file system with ACLs");
        let script = "umask 022; echo > shell; echo | mlz -o plain; echo | mlz --append -o log";
        Outcome::of(&mut dir.shell(script)).ok();
        assert_eq!(mode(&dir.path("shell")), expected);
        for name in ["plain", "log"] {
            assert_eq!(access(&dir.path(name)), access(&dir.path("shell")), "{name}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_watcher_sees_the_finished_file_moved_into_place() {
    use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

    let (dir, watcher) = (Dir::with(&["a"]), inotify::init(CreateFlags::NONBLOCK | CreateFlags::CLOEXEC).unwrap());
    inotify::add_watch(&watcher, dir.path(""), WatchFlags::CREATE | WatchFlags::MOVED_TO).unwrap();
    dir.run("a").ok();
    dir.run("-f a").ok();
    let (mut buffer, mut seen) = ([std::mem::MaybeUninit::uninit(); 1024], Vec::new());
    let mut events = inotify::Reader::new(&watcher, &mut buffer);
    while let Ok(event) = events.next() {
        seen.extend((event.file_name() == Some(c"a.mlz")).then_some(event.events()));
    }
    assert_eq!(seen, [ReadFlags::MOVED_TO; 2]);
}
