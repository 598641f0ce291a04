//! The command line, and what the command says about itself.

use mlz::Options;
use mlz::index::{Cost, Ladder};

use crate::support::{Dir, TEXT, unpack};

#[test]
fn levels_and_windows_are_the_librarys() {
    let dir = Dir::new();
    let text = crate::data::prose(8000);
    let expect = |arguments: &str, options: Result<Options, mlz::Error>| {
        assert!(
            dir.filter(arguments, &text).ok() == mlz::compress_with(&text, &options.unwrap()).unwrap(),
            "{arguments}"
        );
    };
    for level in 1..=9 {
        expect(&format!("-{level}"), Options::new().with_level(level));
    }
    for (arguments, level) in
        [("--fast", 1), ("-9 -0", 1), ("--best", 9), ("-9 -1", 1), ("-1 -9 -3 -9", 9), ("-2cT12", 2)]
    {
        expect(arguments, Options::new().with_level(level));
    }
    for (arguments, level) in [("-e", 6), ("-9e", 9), ("-e1", 1), ("--dense", 6), ("--extreme -3 -e", 3)] {
        expect(&format!("{arguments} --no-parts"), Options::new().with_dense(true).with_level(level));
    }
    for (arguments, level) in [("--light", 6), ("-1 --light", 1), ("-e --light -9", 9)] {
        expect(arguments, Options::new().with_coding(mlz::Coding::Light).with_level(level));
    }
    expect("--light -e --no-parts", Ok(Options::new().with_dense(true)));
    expect("--arm64", Ok(Options::new().with_arm64(true)));
    for arguments in ["-T0", "-T1", "-T 2", "--threads=3 -T1", "-T4000000000"] {
        expect(arguments, Ok(Options::new()));
    }
    for (size, bytes) in [("1", 1), ("64k", 65536), ("64KB", 65536), ("1.5MiB", 3 << 19), ("1K --window 2M", 2 << 20)] {
        expect(&format!("--window {size}"), Options::new().with_window(bytes));
    }
    for (arguments, log) in
        [("--long -", 27), ("--long=10", 10), ("--window 1M --long=26", 26), ("--long --window 1M", 20)]
    {
        expect(arguments, Options::new().with_window(1 << log));
    }
}

#[test]
fn the_ladder_is_the_papers_up_to_the_window_that_the_other_flags_give() {
    let (dir, text) = (Dir::new(), crate::data::prose(20_000));
    let dictionary = mlz::Dictionary::from_text(TEXT).unwrap();
    dir.write("dict", &dictionary.to_bytes());
    let small = || Options::new().with_window(8 << 10).unwrap();
    for (flags, options) in [
        ("", Options::new()),
        ("-1", Options::new().with_level(1).unwrap()),
        ("--window 8K -9", small().with_level(9).unwrap()),
        ("--long=13 -e --no-parts", small().with_dense(true)),
        ("--window 8K -D dict", small().with_dictionary(dictionary)),
    ] {
        let ladder = Ladder::new(Cost::Binary, options.window()).unwrap();
        let packed = dir.filter(&format!("--ladder {flags}"), &text).ok();
        assert!(packed == mlz::compress_with(&text, &options.with_ladder(ladder)).unwrap(), "{flags}");
        // tar passes the same flags in both directions.
        assert!(dir.filter(&format!("-d --ladder {flags}"), &packed).ok() == text);
    }
    assert!(dir.filter("-1 --ladder", &text).ok().len() < dir.filter("-1", &text).ok().len());
    dir.filter("-1 --memlimit-compress=32M", TEXT).ok();
    dir.filter("-1 --memlimit-compress=32M --ladder", TEXT).says(0, &["lowered", "the window"]);
}

#[test]
fn the_last_of_two_flags_wins_wherever_it_stands() {
    let dir = Dir::with(&["a", "b.mlz"]);
    assert_eq!(unpack(&dir.run("-d a -z --stdout").ok()), TEXT);
    assert_eq!(dir.run("--compress -o x b.mlz --uncompress --to-stdout -cc").ok(), TEXT);
    dir.run("--rm a --keep -c --output first -o -19 -vq").ok();
    dir.run("--list --test --decompress b.mlz").ok();
    assert_eq!(dir.names(), ["-19", "a", "b.mlz"]);
    dir.run("-k --rm --force --recursive --quiet a").ok();
    assert_eq!(dir.names(), ["-19", "a.mlz", "b.mlz"]);
}

#[test]
fn wrong_usage_is_one_line_and_status_2() {
    let dir = Dir::with(&["a", "b"]);
    for (arguments, words) in [
        ("-x", "put -- before"),
        ("--decompres", "--decompress"),
        ("-00", "-1 to -9"),
        ("-S a/b", "no slash"),
        ("--suffix=", "ending"),
        ("--memlimit-compress=1M", "needs at least"),
        ("-v12", "-1 to -9"),
        ("-T many", "--threads"),
        ("-T", "--threads"),
        ("--window 0", "1GiB"),
        ("--window 2G", "1GiB"),
        ("--window 1,5M", "64M"),
        ("--window 99999999999999999999999", "64M"),
        ("--long=9", "10 to 30"),
        ("--long=31", "10 to 30"),
        ("--long=128M", "10 to 30"),
        ("--long 30", "write --long=30"),
        ("--parts 1M", "write --parts=1M"),
        ("-M 1M", "more than 4M"),
        ("-o c b", "one input"),
        ("-r -o c", "-r"),
        ("-t -o c", "-o"),
        ("--append", "needs -o"),
        ("-d --append -o c", "compresses"),
        ("-z --salvage", "-d or -t"),
        ("-l --salvage", "-d or -t"),
        ("--follow", "needs -d"),
        ("--follow -t", "only decompresses"),
        ("--follow --salvage", "only decompresses"),
        ("--follow b", "one file"),
        ("--follow -o c", "-o"),
        ("--unfinished -z", "-d or -t"),
        ("--unfinished -l", "-d or -t"),
        ("--unfinished --range=1", "--range"),
        ("--repair", "needs -o"),
        ("--repair --append -o c", "compresses"),
        ("--repair --unchecked -o c", "--unchecked"),
        ("--train --ladder -o c", "--ladder"),
        ("--train --arm64 -o c", "--arm64"),
        ("--completions csh", "bash"),
    ] {
        assert_eq!(dir.run(&format!("a {arguments}")).says(2, &[words, "--help"]), b"");
    }
    assert_eq!(dir.names(), ["a", "b"]);
}

#[test]
fn the_memory_limit_names_the_flag_that_raises_it() {
    let dir = Dir::new();
    dir.filter("-1 --window=200M -o a.mlz", TEXT).says(0, &["warning", "--memlimit=204M"]);
    for flags in ["", "-M 203M", "--window=200M -M8M"] {
        dir.run(&format!("-dc {flags} a.mlz")).fails(&["a.mlz", "limit of", "--memlimit=204M"]);
    }
    for flags in ["--memlimit=204M", "--memory 1GiB", "-M0", "--window=200M", "--long=28"] {
        assert_eq!(dir.run(&format!("-dc {flags} a.mlz")).ok(), TEXT);
    }
    assert!(dir.run("-l a.mlz").text().contains("200.00 MiB"));
}

#[test]
fn the_memory_limit_counts_a_dense_frames_tables() {
    let dir = Dir::new();
    let needed = Options::new().with_dense(true).with_window(120 << 20).unwrap().window_needed();
    let flag = format!("--memlimit={}M", needed.div_ceil(1 << 20) + 4);
    dir.filter("-1e --no-parts --window=120M -o a.mlz", TEXT).says(0, &["warning", &flag]);
    dir.run("-dc a.mlz").fails(&["limit of", &flag]);
    assert!(dir.run("-lv a.mlz").text().contains(&format!("dense, needs {flag}")));
    for flags in [&flag, "-e --window=120M", "--window=120M", "--long"] {
        assert_eq!(dir.run(&format!("-dc {flags} a.mlz")).ok(), TEXT);
    }
}

#[test]
fn the_flags_that_wrote_a_long_window_read_it() {
    let dir = Dir::new();
    dir.write("dict", &mlz::Dictionary::from_text(TEXT).unwrap().to_bytes());
    for (writing, reading) in [("-e --parts", ""), ("-e --no-parts", "-e"), ("-D dict", "-D dict")] {
        let packed = dir.filter(&format!("-1 --long {writing}"), TEXT).says(0, &["--memlimit=", "the same --long"]);
        dir.filter(&format!("-d {reading}"), &packed).fails(&["--memlimit="]);
        assert_eq!(dir.filter(&format!("-d --long {reading}"), &packed).ok(), TEXT);
    }
}

#[test]
fn a_file_named_like_a_size_can_follow_a_flag_whose_value_is_optional() {
    assert_eq!(unpack(&Dir::with(&["1M"]).run("-c --parts 1M").ok()), TEXT);
}

#[test]
fn a_frame_without_checksums_is_decoded_only_on_request() {
    let (dir, packed) = (Dir::new(), mlz::compress_with(TEXT, &Options::new().with_checksums(false)).unwrap());
    dir.write("a.mlz", &packed);
    assert!(dir.run("-lv a.mlz").text().contains("no checksums"));
    for (flags, output) in [("-dc", TEXT), ("-t", b""), ("-dcf", TEXT), ("--range=6", &TEXT[6..])] {
        assert_eq!(dir.run(&format!("{flags} a.mlz")).fails(&["no checksums", "--unchecked"]), b"");
        assert_eq!(dir.run(&format!("{flags} --unchecked a.mlz")).ok(), output);
    }
    assert_eq!(dir.filter("--salvage --unchecked", &packed).fails(&["no checksums"]), b"");
    // tar passes the flag in both directions, and what is written must still have checksums.
    assert_eq!(unpack(&dir.filter("--unchecked", TEXT).ok()), TEXT);
}

#[test]
fn verbose_gives_one_line_per_file() {
    let dir = Dir::with(&["a"]);
    dir.run("-9v a").says(0, &["a: 41 B -> ", "ratio", "/s", "wrote a.mlz"]);
    dir.run("-tv a.mlz").says(0, &["a.mlz: ", "-> 41 B", "OK"]);
    assert_eq!(dir.run("-dcv a.mlz").says(0, &["(stdout)"]), TEXT);
}

#[test]
fn help_fits_a_screen_and_has_examples() {
    let dir = Dir::new();
    let help = dir.run("--help").text();
    assert!(help.lines().count() < 24 && help.lines().all(|line| line.len() < 80), "{help}");
    assert!(help.contains("tar -I mlz"));
    assert_eq!(dir.run("-h").text(), help);
    assert_eq!(dir.run("-V").text(), format!("mlz {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn the_man_page_the_completions_and_the_docs_have_every_flag() {
    let dir = Dir::new();
    let mut texts = vec![dir.run("--man").text().replace("\\-", "-"), include_str!("../../docs/command.md").into()];
    assert!(texts[0].contains(".TH mlz 1") && texts[0].contains("EXIT STATUS"));
    texts
        .extend(["bash", "zsh", "elvish", "powershell"].map(|shell| dir.run(&format!("--completions {shell}")).text()));
    texts.push(dir.run("--completions fish").text().replace(" -l ", " --"));
    let flags = |text: &str| -> Vec<String> {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
        words.filter(|word| word.starts_with("--") && word.len() > 3).map(String::from).collect()
    };
    let all = flags(&dir.run("--completions elvish").text());
    assert!(all.len() > 20);
    for flag in all.iter().chain(&flags(&dir.run("--help").text())) {
        assert!(texts.iter().all(|text| text.contains(flag)), "{flag}");
    }
    // And the docs have no flag that the command lacks.
    for flag in flags(&texts[1]).iter().filter(|flag| !["--path", "--features"].contains(&flag.as_str())) {
        let said = String::from_utf8(dir.run(&format!("{flag} missing")).0.stderr).unwrap();
        assert!(!said.contains("unexpected") && !said.contains("lacks"), "{said}");
    }
    assert!(
        texts[..2].iter().all(|text| ["MLZ_OPT", "unmlz", "mlzcat", ".tmlz"].iter().all(|word| text.contains(word)))
    );
}
