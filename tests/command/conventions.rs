//! The conventions of gzip, xz and zstd that scripts rely on.

use std::io::{Read, Write};

use mlz::Options;

use crate::data::prose;
use crate::support::{Dir, Outcome, TEXT, pack};

#[test]
fn zeros_are_accepted_after_the_last_frame_only() {
    let dir = Dir::new();
    for zeros in [1, 512, 300_000] {
        let padded = [pack(TEXT), pack(TEXT), vec![0; zeros]].concat();
        dir.write("a.mlz", &padded);
        dir.run("-df --rm a.mlz").ok();
        assert_eq!((dir.names(), dir.read("a")), (vec!["a".into()], TEXT.repeat(2)));
        assert!(dir.filter("-l", &padded).text().contains(" 82 B "));
        for flag in ["-d", "-t", "-l"] {
            dir.filter(flag, &[&padded[..], b"x"].concat()).fails(&["zeros follow the frame"]);
            dir.filter(flag, &[&padded[..20], &vec![0; zeros]].concat()).fails(&["(stdin)"]);
            dir.filter(flag, &vec![0; zeros]).fails(&["not an mlz stream"]);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn runs_of_zeros_are_restored_as_holes() {
    use crate::support::noise;
    use std::fs::{self, File};
    use std::os::unix::fs::MetadataExt;

    let dir = Dir::new();
    let image =
        [vec![0; 1 << 20], noise(5000), vec![0; 3], noise(3), vec![0; 2 << 20], noise(1), vec![0; 1 << 20]].concat();
    dir.write("image.mlz", &pack(&image));
    let on_disk = |name| fs::metadata(dir.path(name)).unwrap().blocks() * 512;
    File::create(dir.path("probe")).unwrap().set_len(1 << 20).unwrap();
    assert!(on_disk("probe") < 1 << 20, "this test needs TMPDIR on a file system with holes");
    for (script, is_sparse) in [
        ("mlz -d image.mlz -o out", true),
        ("mlz -dc --no-sparse --sparse image.mlz > out", true),
        ("mlz -d --no-sparse image.mlz -o out", false),
        ("mlz -dc image.mlz >> out", false),
        ("yes | head -c 100000 > out; mlz -dc image.mlz 1<> out", false),
    ] {
        Outcome::of(&mut dir.shell(&format!("rm -f out; {script}"))).ok();
        assert!(dir.read("out") == image, "{script}");
        assert_eq!(on_disk("out") < 1 << 20, is_sparse, "{script}");
    }
    Outcome::of(&mut dir.shell("{ printf a; mlz -dc image.mlz image.mlz; printf z; } > out")).ok();
    assert!(dir.read("out") == [b"a", &image[..], &image, b"z"].concat());
}

#[cfg(unix)]
#[test]
fn links_to_the_command_decompress() {
    let dir = Dir::with(&["a.mlz"]);
    let run = |name: &str| {
        std::os::unix::fs::symlink(crate::support::MLZ, dir.path(name)).unwrap();
        Outcome::of(&mut dir.shell(&format!("./{name} a.mlz"))).ok()
    };
    assert_eq!((run("mlzcat"), dir.path("a").exists()), (TEXT.to_vec(), false));
    assert_eq!((run("unmlz"), dir.read("a")), (Vec::new(), TEXT.to_vec()));
}

#[test]
fn dcf_passes_data_in_no_known_format_through() {
    let dir = Dir::with(&["plain", "packed.mlz"]);
    assert_eq!(dir.run("-dcf plain packed.mlz plain").ok(), TEXT.repeat(3));
    for data in
        [&b""[..], b"x", b"PK", b"\x1f", b"\xADMLx", &[0; 10], &[b"tar", &pack(TEXT)[..]].concat(), &prose(300_000)]
    {
        assert!(dir.filter("-dcf", data).ok() == data);
    }
    for arguments in ["-dc plain", "-tf plain", "-df plain -o out"] {
        dir.run(arguments).fails(&["not an mlz stream"]);
    }
    dir.filter("-dcf", &pack(TEXT)[..20]).fails(&["cut"]);

    // The first two bytes could start a zip file. They are sent alone, so that the command has to wait before it
    // decides.
    let mut child = dir.spawn("-dcf plain -");
    child.stdin.as_mut().unwrap().write_all(b"PK").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; TEXT.len()]).unwrap();
    dir.run("-V").ok();
    assert_eq!(Outcome::feed(child, b"U news").ok(), b"PKU news");
}

#[test]
fn another_suffix_can_be_chosen_and_tmlz_is_a_tar() {
    let dir = Dir::with(&["d/a", "d/b.mlz"]);
    dir.write("d/c.tmlz", &pack(TEXT));
    dir.run("d/c.tmlz").fails(&["already ends in .tmlz"]);
    dir.run("-rn --rm -S -12 d").ok();
    assert_eq!(dir.names(), ["d/a-12", "d/b.mlz", "d/c.tmlz"]);
    dir.run("-d --suffix=.z d/a-12").fails(&["has no .z suffix"]);
    dir.run("-dr --no-name --rm --suffix -12 d").ok();
    assert_eq!(dir.names(), ["d/a", "d/b", "d/c.tar"]);
    assert_eq!([dir.read("d/a"), dir.read("d/c.tar")], [TEXT; 2]);
}

#[test]
fn the_environment_tunes_and_does_nothing_else() {
    let (dir, text) = (Dir::with(&["a"]), prose(8000));
    let run = |defaults: &str, arguments, input: &[u8]| {
        Outcome::feed(dir.command(arguments).env("MLZ_OPT", defaults).spawn().unwrap(), input)
    };
    let packed =
        |level| mlz::compress_with(&text, &Options::new().with_level(level).unwrap().with_window(1 << 22).unwrap());
    assert!(run(" -9\t-T 1  --window=4M --memlimit-compress=1G", "", &text).ok() == packed(9).unwrap());
    assert!(run("-9 --window=1K", "-2 --window 4M", &text).ok() == packed(2).unwrap());
    run("-M5M", "-t", &packed(2).unwrap()).fails(&["limit of 5"]);
    run("-M5M", "-t -M0", &packed(2).unwrap()).ok();
    for defaults in ["--rm", "-9f", "-d", "a", "--", "-T", "-19", "--help"] {
        run(defaults, "a", b"").says(2, &["MLZ_OPT: "]);
    }
    assert_eq!(dir.names(), ["a"]);
}

#[test]
fn a_limit_for_compressing_lowers_threads_and_then_the_window() {
    let dir = Dir::new();
    let run = |limit: u64| dir.filter(&format!("-T4 --memlimit-compress={limit}"), TEXT);
    let window = |packed: Vec<u8>| mlz::list_frames(&packed[..]).next().unwrap().unwrap().window();
    let needs = |options: Options| options.encoder_memory() + (4 << 20);
    for limit in [0, needs(Options::new().with_threads(4))] {
        assert_eq!(window(run(limit).ok()), Options::new().window());
    }
    let packed = run(needs(Options::new())).says(0, &["warning", "lowered the threads to 1 to fit"]);
    assert_eq!(window(packed), Options::new().window());
    let lowered = window(run(40 << 20).says(0, &["warning", "threads to 1 and the window from", "40.00 MiB"]));
    let [fits, double] = [lowered, 2 * lowered].map(|bytes| needs(Options::new().with_window(bytes).unwrap()));
    assert!(fits <= 40 << 20 && double > 40 << 20);
    dir.filter("-d --memlimit-compress=1", &pack(TEXT)).ok();
}

#[test]
fn another_programs_flag_gets_advice() {
    let dir = Dir::new();
    for (flag, words) in [
        ("--ultra", ["zstd", "-9"]),
        ("--flush-timeout=100", ["xz", "--line-buffered"]),
        ("-9N", ["gzip", "-o"]),
        ("-p16", ["pigz", "-T"]),
        ("--rsyncable", ["gzip", "leave it out"]),
        ("--fast=3", ["--fast", "fastest level"]),
        ("--no-compress", ["unexpected", "--no-compress"]),
    ] {
        let outcome = dir.run(flag);
        assert!(!String::from_utf8_lossy(&outcome.0.stderr).contains("--uncompress"));
        outcome.says(2, &words);
    }
}
