//! `--benchmark`: its rows must be true, and every flag must be obeyed or refused.

use mlz::record::RecordEncoder;
use mlz::{Coding, Dictionary, MessageCompressor, Options};

use crate::data::{json_records, log_lines};
use crate::support::{Dir, Outcome, TEXT, noise};

/// The label and the compressed size of each row.
fn rows(report: &str) -> Vec<(String, usize)> {
    let row = |line: &str| {
        let words = Vec::from_iter(line.split_whitespace());
        let [label @ .., bytes, ratio, _, compress, _, decompress] = &words[..] else { return None };
        let is_row = ratio.ends_with('x') && compress.ends_with("B/s") && decompress.ends_with("B/s");
        is_row.then(|| (label.join(" "), bytes.parse().unwrap()))
    };
    report.lines().filter_map(row).collect()
}

fn labels(report: &str) -> Vec<String> {
    rows(report).into_iter().map(|(label, _)| label).collect()
}

#[test]
fn each_row_has_the_size_that_its_flags_give_and_no_file_is_written() {
    let dir = Dir::new();
    dir.write("log", &log_lines(6000));
    dir.write("long", &TEXT.repeat(4000));
    dir.write("noise", &noise(1000));
    dir.write("byte", b"\0");
    dir.write("dict", &Dictionary::from_text(&log_lines(1000)).unwrap().to_bytes());
    let before = dir.names();
    for (flags, file, expected) in [
        ("", "log", &["-1", "-2", "-4", "-6", "-9", "-2 --light", "-6 --light", "-6 -e"][..]),
        ("-3", "noise", &["-3", "-3 --light", "-3 -e"]),
        ("-e --light", "byte", &["-1 --light", "-2 --light", "-4 --light", "-6 --light", "-9 --light"]),
        ("-1e", "long", &["-1 -e"]),
        ("-1e --parts --no-parts", "long", &["-1 -e --no-parts"]),
        ("-9 --plain --window 1K -T1 --parts=4K", "log", &["-9 --parts=4K --threads=1 --window=1K"]),
        ("-2 -D dict", "log", &["-2 -e --dictionary=dict"]),
    ] {
        let report = dir.run(&format!("--benchmark {flags} {file}")).text();
        assert_eq!(labels(&report), expected);
        assert!(report.starts_with(&format!("{file}: ")) && !report.contains("sample"), "{report}");
        for (flags, bytes) in rows(&report) {
            assert_eq!(dir.run(&format!("-c {flags} {file}")).ok().len(), bytes, "{flags}");
        }
    }
    assert_eq!(dir.names(), before);
}

#[test]
fn a_long_input_is_sampled_and_the_report_says_so() {
    let (dir, text) = (Dir::new(), [vec![0; 60_000], noise(60_000)].concat());
    dir.write("a", &text);
    let report = dir.run("--benchmark -1 --plain --sample=8K a").text();
    assert!(report.contains("a sample of 8.00 KiB from 4 places in 117.19 KiB"), "{report}");
    assert!((4096..6000).contains(&rows(&report)[0].1), "{report}");
    let report = dir.filter("--benchmark -1 --plain --sample=8K", &text).text();
    assert!(report.contains("a sample of the first 8.00 KiB") && rows(&report)[0].1 < 100, "{report}");
    for size in ["0", "120000"] {
        let report = dir.filter(&format!("--benchmark -1 --plain --sample={size}"), &text).text();
        assert!(!report.contains("sample") && rows(&report)[0].1 > 60_000, "{report}");
    }
    dir.run("--benchmark -1 --plain --sample=8K --long a").says(0, &["warning", "too short", "--sample"]);
    dir.run("--benchmark --lines --sample=8K").fails(&["empty"]);
    dir.filter("--benchmark --lines --sample=8K", &text).fails(&["no whole line"]);

    // Each of the four pieces has 1024 bytes, and keeps only the lines that are known to be whole.
    dir.write("lines", &TEXT.repeat(1001));
    let report = dir.run("--benchmark --lines -1 --plain --sample=4K lines").text();
    let count: usize = report.split(' ').nth(1).unwrap().parse().unwrap();
    assert!((92..=99).contains(&count), "{report}");
    let mut compressor = MessageCompressor::with_options(&Options::messages().with_level(1).unwrap());
    assert_eq!(rows(&report)[0].1, (0..count).map(|_| compressor.compress(TEXT).unwrap().len()).sum());
}

#[test]
fn rows_for_lines_name_the_options_that_give_their_sizes() -> mlz::Result<()> {
    let (dir, text) = (Dir::new(), json_records(8000));
    let lines = Vec::from_iter(text.split_inclusive(|&byte| byte == b'\n'));
    let (training, records) = lines.split_at(lines.len() / 2);
    let as_messages = |options: Options| {
        let mut compressor = MessageCompressor::with_options(&options);
        lines.iter().map(|line| compressor.compress(line).unwrap().len()).sum::<usize>()
    };
    let as_records = |options: Options, lines: &[&[u8]]| {
        let (mut encoder, mut packed) = (RecordEncoder::with_options(&options), Vec::new());
        lines.iter().for_each(|line| encoder.encode(line, &mut packed).unwrap());
        packed.len()
    };
    // Each expression is both compiled and compared with the label.
    macro_rules! row {
        ($measure:expr, $options:expr) => {
            (stringify!($options).split_whitespace().collect::<String>(), $measure($options))
        };
    }
    let [light, dense] = [Coding::Light, Coding::Dense].map(|coding| Dictionary::train_for(coding, training, 2048));
    let (light, dense) = (light?, dense?);
    dir.write("dict", &light.to_bytes());
    let second_half = |options| as_records(options, records);
    let expected = [
        row!(as_messages, Options::messages().with_level(2)?),
        row!(as_messages, Options::messages().with_level(2)?.with_coding(Coding::Light)),
        row!(as_messages, Options::messages().with_level(2)?.with_coding(Coding::Dense)),
        row!(as_messages, Options::compact().with_level(2)?),
        {
            let dict = light.clone();
            row!(second_half, Options::new().with_level(2)?.with_coding(Coding::Light).with_dictionary(dict))
        },
        {
            let dict = dense;
            row!(second_half, Options::new().with_level(2)?.with_coding(Coding::Dense).with_dictionary(dict))
        },
    ];
    assert_eq!(rows(&dir.filter("--benchmark --lines -2 --text-size 2K", &text).text()), expected);

    let (dict, all) = (light, |options| as_records(options, &lines));
    let expected = row!(all, Options::new().with_coding(Coding::Light).with_dictionary(dict));
    assert_eq!(rows(&dir.filter("--benchmark --lines -6 -D dict", &text).text()).pop(), Some(expected));
    Ok(())
}

#[test]
fn records_that_cannot_be_measured_are_explained() {
    let dir = Dir::new();
    let report = dir.filter("--benchmark --lines", b"one\r\n\r\nthree").text();
    assert!(report.starts_with("(stdin): 3 lines, 12 B") && report.contains("training needs 20 lines"), "{report}");
    assert_eq!(rows(&report).len(), 5);
    assert!(dir.filter("--benchmark --lines --plain", &TEXT.repeat(30)).text().contains("the plain coding has none"));
}

#[test]
fn a_bad_file_or_row_does_not_stop_the_rest() {
    let dir = Dir::with(&["a", "folder/b"]);
    dir.write("empty", b"");
    for (name, cause) in [("missing", "cannot open"), ("empty", "is empty"), ("folder", "is a directory")] {
        let report = dir.run(&format!("--benchmark -1 --plain {name} a")).fails(&[name, cause]);
        assert_eq!(labels(&String::from_utf8(report).unwrap()), ["-1"]);
    }
    assert_eq!(labels(&dir.run("--benchmark -1 --plain -r folder a").text()), ["-1", "-1"]);
    let outcome = dir.run("--benchmark --plain -M 13M a");
    assert_eq!(rows(&String::from_utf8(outcome.fails(&["a: -9", "above the limit"])).unwrap()).len(), 4);
}

#[test]
fn flags_that_a_benchmark_cannot_obey_are_refused() {
    let dir = Dir::with(&["a"]);
    let anywhere = "-z,-d,-t,-l,--repair,--train,-c,-o b,-f,--rm,-S x,--sparse,--range=1,--salvage,--unchecked,--append,\
                    --follow,--unfinished,--line-buffered,--patch-from a,-v,--text-size 1K,--lines -T2,--lines --long,\
                    --lines --parts,--lines -D a --text-size 1K,--plain -D a,--sample=1";
    for flags in anywhere.split(',') {
        for arguments in [format!("--benchmark {flags} a"), format!("{flags} --benchmark a")] {
            assert_eq!(dir.run(&arguments).says(2, &["--help"]), b"", "{arguments}");
        }
    }
    dir.run("--sample=1M a").says(2, &["--benchmark"]);
    dir.run("--lines a").says(2, &["--train"]);
    let report =
        Outcome::of(dir.command("--benchmark --light a").env("MLZ_OPT", "-9")).says(0, &["warning", "MLZ_OPT"]);
    assert_eq!(rows(&String::from_utf8(report).unwrap()).len(), 5);
    assert_eq!(dir.names(), ["a"]);
}
