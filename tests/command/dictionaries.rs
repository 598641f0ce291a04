//! `--train` and `-D`.

use crate::data;
use crate::support::{Dir, TEXT};

#[test]
fn a_trained_dictionary_shrinks_files_and_is_needed_to_read_them() {
    let (dir, lines) = (Dir::new(), data::json_records(60_000));
    dir.write("lines", &lines[1000..]);
    dir.write("a", &lines[..1000]);
    dir.run("--train --lines --text-size 4K lines -o dict").says(0, &["dict: dictionary", "ratio", "left out"]);
    let dictionary = mlz::Dictionary::from_bytes(&dir.read("dict")).unwrap();
    assert_eq!(dictionary.text().len(), 4096);

    dir.run("-D dict a").ok();
    assert!(3 * dir.read("a.mlz").len() < 2 * dir.run("-c a").ok().len());
    assert_eq!(dir.run("-dc -D dict a.mlz").ok(), dir.read("a"));
    dir.run("-dc a.mlz").fails(&[&format!("{:08x}", dictionary.id()), "-D"]);
    assert!(dir.run("-lv a.mlz").text().contains(&format!("dictionary {:08x}", dictionary.id())));
    dir.run("-t dict").fails(&["mlz dictionary", "give it to -D"]);
}

#[test]
fn each_file_is_a_sample_and_none_is_overwritten() {
    let dir = Dir::new();
    (0..10).for_each(|index| dir.write(format!("samples/{index}"), &TEXT[index..]));
    dir.run("--train -r samples -o dict").says(0, &["from 10 samples", "on 1 left out"]);
    dir.run("--train -r samples -o dict").fails(&["already exists"]);
    dir.run("--train -f samples/0 samples/1 -o samples/1").fails(&["input as well as the output"]);
    assert_eq!(dir.read("samples/1"), TEXT[1..]);
}

#[test]
fn mistakes_are_named_and_leave_no_file() {
    let dir = Dir::new();
    dir.write("empty", b"");
    dir.write("a", TEXT);
    dir.run("--train empty -o dict").fails(&["without samples"]);
    dir.run("--train a").says(2, &["--train needs -o"]);
    dir.run("--lines a").says(2, &["--train"]);
    dir.run("-D empty a").fails(&["empty: this is not an mlz dictionary"]);
    dir.run("-D missing a").fails(&["missing: cannot read"]);
    assert_eq!(dir.names(), ["a", "empty"]);
}

#[cfg(unix)]
#[test]
fn the_dictionary_is_never_removed_or_replaced_under_any_name() {
    let (dir, bytes) = (Dir::with(&["x/a", "b", "c.mlz"]), mlz::Dictionary::from_text(TEXT).unwrap().to_bytes());
    dir.write("x/dict", &bytes);
    let run = |script: &str| crate::support::Outcome::of(&mut dir.shell(script));
    run("ln x/dict hard; ln -s x/dict soft; ln -s x b.mlz; ln -s x/dict c").ok();
    for name in ["x/dict", "./x/../hard", "soft", "b.mlz/dict", "/dev/stdin < hard"] {
        run(&format!("mlz -rf --rm x -D {name}")).says(0, &["x/dict: skipped", "dictionary"]);
        for other in ["x/dict", "hard", "soft"] {
            run(&format!("mlz -f --rm {other} -o out -D {name}")).says(0, &["kept", "dictionary"]);
            for output in ["-fo", "--append -o", "--line-buffered -fo", "-c >>"] {
                run(&format!("mlz b {output} {other} -D {name}")).fails(&["is the dictionary"]);
            }
        }
        run(&format!("mlz -df c.mlz -D {name}")).fails(&["c: is the dictionary"]);
    }
    run("mlz -f b -D b.mlz/dict").fails(&["b.mlz: is the dictionary"]);
    run("cat x/dict | mlz -rf --rm x -D /dev/stdin").says(0, &["x/dict: skipped"]);
    assert!(["x/dict", "hard", "soft", "b.mlz/dict"].iter().all(|name| dir.read(name) == bytes));
    assert_eq!(dir.run("-dc -D x/dict x/a.mlz").ok(), TEXT);
}

#[test]
fn a_dictionary_brings_its_coding_and_serves_the_other() {
    let (dir, lines) = (Dir::new(), data::json_records(60_000));
    dir.write("lines", &lines[1000..]);
    dir.write("a", &lines[..1000]);
    dir.run("--train --light --lines lines -o light").says(0, &["light: dictionary", "ratio"]);
    dir.run("--train --lines lines -o dense").says(0, &["dense: dictionary"]);
    for (flags, name, coding) in [("", "light", "light"), ("-e", "light", "dense"), ("--light", "dense", "light")] {
        dir.run(&format!("-f {flags} -D {name} a")).ok();
        assert!(dir.run("-lv a.mlz").text().contains(&format!(", {coding}")), "{flags} {name}");
        assert!(dir.read("a.mlz").len() < dir.run(&format!("-c --{coding} a")).ok().len());
        assert_eq!(dir.run(&format!("-dc -D {name} a.mlz")).ok(), dir.read("a"));
    }
}

#[test]
fn the_dictionary_counts_against_the_limit_for_compressing() {
    let dir = Dir::with(&["a"]);
    dir.write("dict", &mlz::Dictionary::from_text(&data::prose(1 << 20)).unwrap().to_bytes());
    dir.run("-e --window 64K --memlimit-compress 50M -T1 -c a").ok();
    dir.run("-D dict --window 64K --memlimit-compress 50M a").fails(&["dict: with it, level 6 needs at least"]);
    assert_eq!(dir.names(), ["a", "dict"]);
    dir.run("-D dict --window 64K --memlimit-compress 50M -T1 -1 a").ok();
}
