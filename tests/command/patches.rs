//! `--patch-from`.

use mlz::Coding;

use crate::data;
use crate::support::Dir;

/// A directory with the files `old`, `new` and `new.mlz`.
fn versions() -> Dir {
    let (dir, old) = (Dir::new(), [data::x86_code(90_000), data::noise(90_000)].concat());
    dir.write("new", &data::next_version(&old, 1));
    dir.write("old", &old);
    dir.run("--patch-from old new").ok();
    dir
}

#[test]
fn a_patch_is_made_and_applied_in_each_coding_through_files_and_pipes() {
    let dir = versions();
    assert_eq!(dir.run("-d --patch-from old new.mlz -o out").ok(), b"");
    assert!(dir.read("out") == dir.read("new"));
    for (flag, coding) in [("", Coding::Light), ("--plain", Coding::Plain), ("-e", Coding::Dense)] {
        let patch = dir.filter(&format!("-4 {flag} --patch-from=old"), &dir.read("new")).ok();
        let frame = mlz::list_frames(&patch[..]).next().unwrap().unwrap();
        assert_eq!((frame.coding(), frame.part_size()), (coding, None));
        assert!(patch.len() < 20_000 && dir.filter("-d --patch-from old", &patch).ok() == dir.read("new"));
    }
    dir.run("--patch-from old --parts=50K new -o parts").ok();
    assert_eq!(dir.run("--patch-from old --range=120000+9 parts").ok(), dir.read("new")[120_000..][..9]);
}

#[test]
fn an_unrelated_base_costs_under_a_hundredth_more_than_none() {
    let dir = versions();
    dir.write("prose", &data::prose(200_000));
    let [alone, patch] = ["", "--patch-from old"].map(|flag| dir.run(&format!("-4c prose {flag}")).ok().len());
    assert!(patch < alone + alone / 100, "{patch} for {alone}");
}

#[test]
fn a_file_that_only_starts_unlike_its_base_is_light() {
    let dir = versions();
    dir.write("late", &[data::prose(140_000), dir.read("old")].concat());
    dir.run("-1 --patch-from old late").ok();
    assert!(dir.run("-lv late.mlz").text().contains("light"));
    assert!(dir.run("-dc --patch-from old late.mlz").ok() == dir.read("late"));
}

#[test]
fn numbers_that_have_all_changed_a_little_get_the_light_coding() {
    let (dir, mut rng) = (Dir::new(), data::Rng::new(2));
    let weights =
        Vec::from_iter((0..100_000).map(|_| (0..4).map(|_| rng.below(1 << 20) as f32 / 1e7 - 0.05).sum::<f32>()));
    dir.write("old", &Vec::from_iter(weights.iter().flat_map(|weight| weight.to_le_bytes())));
    for noise in [1 << 6, 1 << 14] {
        let changed = weights.iter().flat_map(|weight| (weight.to_bits() + rng.below(noise) as u32).to_le_bytes());
        dir.write("new", &Vec::from_iter(changed));
        let patch = dir.run("-c --patch-from old new");
        assert_eq!(mlz::list_frames(&patch.ok()[..]).next().unwrap().unwrap().coding(), Coding::Light, "{noise}");
    }
}

#[test]
fn a_wrong_or_missing_base_is_named_and_nothing_is_written() {
    let dir = versions();
    let id = mlz::Base::new(dir.read("old")).id().to_string();
    dir.write("changed", &[b"x", &dir.read("old")[1..]].concat());
    for output in ["-c", "-o out", "-fo new", "--salvage -c"] {
        let run = |base: &str, words| assert_eq!(dir.run(&format!("-d {output} new.mlz {base}")).fails(words), b"");
        let (missing, wrong) = (["needs its base", &id, "--patch-from"], ["base is wrong or has changed", &id]);
        run("", &missing[..]);
        run("--patch-from changed", &wrong);
        run("--patch-from lost", &["lost: cannot read the base"]);
    }
    assert_eq!(dir.names(), ["changed", "new", "new.mlz", "old"]);
    assert!(dir.run("-l new.mlz").text().contains(&id) && dir.run("-lv new.mlz").text().contains(&id));
    dir.run("--train --patch-from old new -o dict").says(2, &["no --patch-from"]);
}

#[test]
fn the_limit_on_memory_counts_the_base() {
    let dir = versions();
    dir.run("-1c --memlimit-compress 20M new").ok();
    dir.run("-1c --memlimit-compress 20M new --patch-from old").says(0, &["lowered the window"]);
}

#[test]
fn the_base_is_replaced_only_when_asked_and_only_by_a_verified_version() {
    let dir = versions();
    let (old, patch) = (dir.read("old"), dir.read("new.mlz"));
    dir.write("old.mlz", &patch);
    dir.write("short.mlz", &patch[..patch.len() - 1]);
    for flags in ["-df old.mlz", "-d new.mlz -o old", "-f new -o old", "--salvage -f short.mlz -o old"] {
        dir.run(&format!("{flags} --patch-from old")).fails(&["old: is the base"]);
    }
    dir.run("--range=5 -f new.mlz -o old --patch-from old").fails(&["old: is the base"]);
    dir.run("-df short.mlz -o old --patch-from old").fails(&["cut"]);
    dir.write("other.mlz", &crate::support::pack(b"notes"));
    dir.run("-df other.mlz -o old --patch-from old").fails(&["other.mlz: is not a patch"]);
    dir.run("--rm old -o same --patch-from old").says(0, &["kept", "base"]);
    assert!(dir.read("old") == old);
    dir.run("-df new.mlz -o old --patch-from old").ok();
    assert!(dir.read("old") == dir.read("new"));
    dir.run("-df new.mlz -o old --patch-from old").fails(&["base is wrong"]);
    // This frame has the longest possible header.
    dir.write("dict", &mlz::Dictionary::from_text(b"to be").unwrap().to_bytes());
    dir.run("-1ef --parts=64K -D dict --patch-from old same -o long.mlz").ok();
    dir.run("-df long.mlz -D dict -o old --patch-from old").ok();
    assert!(dir.read("old") == dir.read("same"));
}

#[cfg(unix)]
#[test]
fn the_base_is_known_by_any_name_may_be_a_pipe_and_keeps_its_mode() {
    let dir = versions();
    let run = |script: &str| crate::support::Outcome::of(&mut dir.shell(script));
    run("ln old hard; ln -s old soft; chmod 750 old; touch -t 200101010000 old new.mlz; touch -t 200201010000 mark")
        .ok();
    for output in ["-fo hard", "-fo soft", "--append -o old", "-c >> old"] {
        run(&format!("mlz new --patch-from soft {output}")).fails(&["is the base"]);
    }
    run("cat old | mlz -f new --patch-from /dev/stdin -o hard").fails(&["is the base"]);
    run("cat old | mlz -dc new.mlz --patch-from /dev/stdin | cmp - new").ok();
    run("mlz -c new --patch-from /dev/null | mlz -d --patch-from /dev/null | cmp - new").ok();
    run("mlz -df new.mlz --patch-from old -o soft; cmp old new; test -L soft").ok();
    assert_eq!(run("find old -perm 750 -newer mark").text(), "old\n");
}

/// The command opens the pipe only after it has hashed the base, so the change comes between the hashing and the rename.
#[cfg(unix)]
#[test]
fn a_base_that_changes_while_it_is_patched_in_place_is_not_replaced() {
    let changes = [
        "echo note >> old",
        "cp -p old was; printf x | dd of=old bs=1 seek=179999 conv=notrunc 2> /dev/null; touch -r was old",
        "echo other > moved; mv moved old",
    ];
    for change in changes {
        let dir = versions();
        // The patch does not read the end of the base, so the decoder cannot notice a change there.
        dir.write("start", &dir.read("old")[..50_000]);
        dir.run("--patch-from old start").ok();
        let writer = format!("{{ {change}; cp old changed; cat start.mlz; }} > pipe");
        let script = format!("mkfifo pipe; {writer} & mlz -df --patch-from old pipe -o old");
        crate::support::Outcome::of(&mut dir.shell(&script)).fails(&["old"]);
        assert!(dir.read("old") == dir.read("changed"), "{change}");
    }
}
