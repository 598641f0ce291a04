//! `mlzgrep`, and the recipes for file and less.

use std::io::Write;

use mlz::{Coding, Options};

use crate::support::{Dir, Outcome, TEXT, eventually, pack};

fn fruit() -> Dir {
    let dir = Dir::new();
    dir.write("a.mlz", &pack(b"apple\nbanana\n-x\n"));
    dir.write("b", b"Apricot\nblackberry\n");
    dir
}

/// Standard output, and then the status of the script's last command.
fn run(dir: &Dir, script: &str) -> String {
    Outcome::of(dir.shell(&format!("set +e; {script}; echo $?")).env_remove("GREP")).text()
}

/// Each runs once with `GREP` as mlzgrep, on compressed files, and once as GNU grep, on the same files decompressed.
const GREP_SCRIPTS: &[&str] = &[
    "GREP an a.mlz",
    "GREP -in ^ap a.mlz b",
    "GREP ^b a.mlz b -h",
    "GREP -Hc a a.mlz",
    "GREP -l banana a.mlz b",
    "GREP -L banana a.mlz b",
    "GREP cherry a.mlz b",
    "GREP -q apple a.mlz missing",
    "GREP -ie APPLE -e-x a.mlz b",
    "GREP -- -x a.mlz",
    "GREP --max-count 1 --regexp=a a.mlz b",
    "GREP an < a.mlz",
    "GREP b - b < a.mlz",
    "GREP -e be -- -it* b",
    "GREP '' a.mlz",
    "GREP -lZ a a.mlz b",
    "GREP -ob an a.mlz b",
    "GREP --label=piped a - a.mlz < b",
    "GREP a zeros b",
    "POSIXLY_CORRECT=1 GREP a a.mlz -i",
    // Abbreviated options.
    "GREP --regex=an a.mlz b",
    "GREP --reg an a.mlz",
    "GREP --max 1 a a.mlz",
    "GREP --after 1 --colo=always apple a.mlz",
    "GREP --qui apple missing a.mlz",
    "GREP --fixed . a.mlz",
    "GREP --binary a a.mlz",
    "GREP --binary-f text a zeros",
    // Pattern files.
    "GREP -f patterns a.mlz b",
    "GREP -f /dev/null a.mlz b",
    "cat patterns | GREP -f - a.mlz b",
    "cat patterns | GREP --file=/dev/stdin a.mlz b",
    "GREP -f /dev/stdin a.mlz b < patterns",
    "GREP -f /dev/fd/0 a.mlz b < patterns",
    "GREP -f /dev/fd/3 -f - a.mlz b 3< patterns < b",
    "printf apple | GREP -f - -f patterns -e -x a.mlz b",
    "true | GREP -vf - a.mlz b",
    "echo | GREP -f - a.mlz b",
    "{ seq 40000; echo apple; } | GREP -Ff - a.mlz b",
    r"printf 'a\0b\n' | GREP -caf - zeros b",
    // Context, and the separator between files.
    "GREP -A 1 apple a.mlz",
    "GREP -12 apple a.mlz",
    "GREP -h -A1 -i ap a.mlz b a.mlz",
    "GREP -0 apple b a.mlz b missing a.mlz",
    "GREP -C1 --group-sep == l a.mlz b",
    "GREP --no-group-separator -B1 l a.mlz b",
    "GREP_COLORS=se=35:ne GREP --color=always -A0 l a.mlz b",
    "GREP -cA1 l a.mlz b",
    "GREP -A1 a zeros b",
    // Files that cannot be searched.
    "GREP -L apple a.mlz missing b",
    "GREP -c apple a.mlz missing",
    "GREP -s apple missing a.mlz",
    "GREP --no-mess apple folder a.mlz",
    "GREP -c apple folder a.mlz",
    "GREP -cD skip apple /dev/null a.mlz",
    "cp b out; GREP a out a.mlz >> out; echo $?; cat out",
    // Wrong usage is reported once.
    "GREP '[' a.mlz b",
    "GREP -m x a a.mlz b",
];

#[test]
#[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), ignore = "needs GNU grep")]
fn mlzgrep_answers_as_gnu_grep_does_on_the_decompressed_files() {
    let (packed, plain) = (fruit(), fruit());
    assert!(run(&plain, "grep --version").contains("GNU grep"));
    plain.write("a.mlz", &packed.unpack("a.mlz"));
    for (dir, encode) in [(&packed, pack as fn(&[u8]) -> Vec<u8>), (&plain, <[u8]>::to_vec)] {
        dir.write("-it's\n$(odd) &.mlz", &encode(TEXT));
        dir.write("zeros", &encode(b"a\0b\n"));
        dir.write("patterns", b"nan\nberry\n");
        dir.write("folder/c", TEXT);
    }
    for script in GREP_SCRIPTS {
        // The messages are worded differently, so only their count is compared.
        let script = format!("exec 2> errors; {script}; echo $?; wc -l < errors");
        let [ours, theirs] =
            [(&packed, "mlzgrep "), (&plain, "grep ")].map(|(dir, name)| run(dir, &script.replace("GREP ", name)));
        assert_eq!(ours, theirs, "{script}");
    }
}

#[test]
fn mlzgrep_exits_at_the_first_match_of_a_stream_that_stays_open() {
    let dir = Dir::new();
    for flag in ["-q", "-m1"] {
        let mut child = dir.shell(&format!("exec mlzgrep {flag} be")).env_remove("GREP").spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(&pack(TEXT)).unwrap();
        eventually(|| child.try_wait().unwrap().is_some());
        Outcome::feed(child, b"").ok();
    }
}

#[test]
fn mlzgrep_reports_trouble_and_searches_what_it_can() {
    let (dir, packed) = (fruit(), pack(TEXT));
    dir.write("log.mlz", &packed[..packed.len() - 6]);
    let fails = |script, words: &[&str]| Outcome::of(&mut dir.shell(script)).says(2, words);
    assert_eq!(fails("mlzgrep nan missing a.mlz", &["missing"]), b"a.mlz:banana\n");
    assert_eq!(fails("mlzgrep be log.mlz", &["log.mlz", "--unfinished"]), TEXT);
    assert_eq!(run(&dir, "mlzgrep -c --unfinished --memlimit 1G be log.mlz"), "1\n0\n");
    fails("mlzgrep -ir a .", &["-r is not supported"]);
    fails("mlzgrep --recur a .", &["--recursive is not supported"]);
    fails("mlzgrep -i- a b", &["no option"]);
    fails("mlzgrep -s --memlimit=x a b b", &["refused its options"]);
    fails("mlzgrep -i", &["pattern"]);
    fails("mlzgrep a b -m", &["-m needs a value"]);
    fails("mlzgrep '[' a.mlz", &["grep"]);
    fails("GREP=./none mlzgrep a b", &["cannot run ./none"]);
    assert!(run(&dir, "mlzgrep --help").starts_with("Usage: mlzgrep"));
}

#[test]
fn mlzgrep_is_quiet_when_a_reader_has_had_enough() {
    let dir = Dir::new();
    dir.write("a.mlz", &pack(&TEXT.repeat(50_000)));
    assert_eq!(run(&dir, "mlzgrep -l be a.mlz a.mlz"), "a.mlz\na.mlz\n0\n");
    assert_eq!(run(&dir, "{ mlzgrep -oh be a.mlz missing; echo $? > status; } | head -1; cat status"), "be\n141\n0\n");
}

#[test]
#[ignore = "needs the file command"]
fn with_file_the_magic_entry_identifies_each_kind() {
    let (dir, dictionary) = (Dir::new(), mlz::Dictionary::from_text(TEXT).unwrap());
    dir.write("magic", include_bytes!("../../extras/mlz.magic"));
    let described = |bytes: &[u8], flag| {
        dir.write("a", bytes);
        Outcome::of(dir.program("file").args([flag, "-bm", "magic", "a"])).text()
    };
    let small = || Options::new().with_window(5000).unwrap();
    for (options, words) in [
        (small(), "version 1"),
        (small().with_dense(true).with_parts(0).unwrap(), "version 2, dense, in parts"),
        (small().with_coding(Coding::Light).with_checksums(false), "version 2, light, no checksums"),
        (small().with_dictionary(dictionary.clone()), "version 2, dense, needs a dictionary"),
    ] {
        let packed = mlz::compress_with(TEXT, &options).unwrap();
        assert_eq!(described(&packed, "-L"), format!("mlz compressed data, {words}, window of 5000 bytes\n"));
    }
    assert_eq!(described(&dictionary.to_bytes(), "-L"), "mlz dictionary\n");
    assert_eq!(described(&pack(TEXT), "--mime-type"), "application/x-mlz\n");
}

#[test]
#[ignore = "needs less"]
fn with_less_the_documented_lessopen_shows_compressed_and_other_files() {
    let dir = Dir::with(&["a b.mlz", "plain"]);
    let recipe =
        include_str!("../../docs/command.md").lines().find(|line| line.starts_with("export LESSOPEN")).unwrap();
    assert_eq!(Outcome::of(&mut dir.shell(&format!("{recipe}\nless 'a b.mlz'; less plain"))).ok(), TEXT.repeat(2));
}
