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
fn output_gets_the_sources_owner() {
    let dir = Dir::with(&["a"]);
    // Only root can give the file away. For anyone else it keeps the owner that it has.
    let _ = chown(dir.path("a"), Some(1234), Some(4321));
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
