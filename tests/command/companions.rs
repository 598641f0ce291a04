//! `mlzgrep`, and the recipes for file and less.

use mlz::{Coding, Options};

use crate::support::{Dir, Outcome, TEXT, pack};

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

#[test]
fn mlzgrep_answers_as_grep_does_on_the_plain_files() {
    let (packed, plain) = (fruit(), fruit());
    plain.write("a.mlz", &packed.unpack("a.mlz"));
    for (dir, bytes) in [(&packed, pack(TEXT)), (&plain, TEXT.to_vec())] {
        dir.write("-it's\n$(odd) &.mlz", &bytes);
        dir.write("patterns", b"nan\nberry\n");
    }
    for script in [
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
        "GREP -A 1 apple a.mlz",
        "GREP -12 apple a.mlz",
        "GREP --max-count 1 --regexp=a a.mlz b",
        "GREP -f patterns a.mlz b",
        "cat patterns | GREP -f - a.mlz b",
        "cat patterns | GREP --file=/dev/stdin a.mlz b",
        "GREP -f /dev/null a.mlz b",
        "GREP an < a.mlz",
        "GREP b - b < a.mlz",
        "GREP -e be -- -it* b",
        "GREP '' a.mlz",
    ] {
        let [ours, theirs] =
            [(&packed, "mlzgrep"), (&plain, "grep")].map(|(dir, name)| run(dir, &script.replace("GREP", name)));
        assert_eq!(ours, theirs, "{script}");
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

fn has(dir: &Dir, program: &str) -> bool {
    dir.program(program).arg("--version").output().is_ok()
}

#[test]
fn file_knows_each_kind_by_the_magic_entry() {
    let (dir, dictionary) = (Dir::new(), mlz::Dictionary::from_text(TEXT).unwrap());
    if !has(&dir, "file") {
        return eprintln!("skipped: there is no file");
    }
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
fn less_shows_compressed_and_other_files_with_the_documented_lessopen() {
    let dir = Dir::with(&["a b.mlz", "plain"]);
    if !has(&dir, "less") {
        return eprintln!("skipped: there is no less");
    }
    let recipe =
        include_str!("../../docs/command.md").lines().find(|line| line.starts_with("export LESSOPEN")).unwrap();
    assert_eq!(Outcome::of(&mut dir.shell(&format!("{recipe}\nless 'a b.mlz'; less plain"))).ok(), TEXT.repeat(2));
}
