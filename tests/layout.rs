//! Holds the library's imports to the one direction that `docs/design.md` gives.

use std::fs;
use std::path::Path;

/// A module of `src/` may import from itself and from the rows below its own. The rest are shared, and lie lowest.
const ROWS: [&[&str]; 7] = [
    &["io"],
    &["estimates", "record", "train"],
    &["encode", "decode"],
    &["options"],
    &["dictionary"],
    &["index"],
    &["format"],
];

fn row(module: &str) -> Option<usize> {
    ROWS.iter().position(|row| row.contains(&module))
}

fn may_import(module: &str, imported: &str) -> bool {
    module == imported || row(imported).is_none_or(|below| row(module).is_some_and(|own| own < below))
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of each path that follows `root`, as in `crate::a::b` and `crate::{a, b::{c, d}}`.
fn first_names<'a>(code: &'a str, root: &str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for path in code.split(root).skip(1) {
        names.extend(words(path).next());
        let mut depth = 0;
        for (at, c) in path.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, ',') if !path[at + 1..].trim_start().starts_with('}') => names.extend(words(&path[at..]).next()),
                _ => {}
            }
        }
    }
    names
}

/// The module that a name at the crate's root is, or is re-exported from.
fn home(name: &str) -> &str {
    let exports = include_str!("lib.rs").split("\npub use ").skip(1).filter_map(|rest| rest.split(';').next());
    exports
        .filter(|export| words(export).any(|word| word == name))
        .find_map(|export| words(export).next())
        .unwrap_or(name)
}

/// Checks a file or a folder of `module`, `depth` modules below the root, and returns how many imports it has.
fn check(module: &str, path: &Path, depth: usize) -> usize {
    // Tests may use the whole API.
    if path.file_stem().is_some_and(|stem| stem == "tests") {
        return 0;
    }
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
        return entries.map(|entry| check(module, &entry, depth + usize::from(!entry.ends_with("mod.rs")))).sum();
    }
    let source = fs::read_to_string(path).unwrap();
    let lines = source.lines().take_while(|&line| line != "mod tests {");
    let code: String =
        lines.filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect();
    let names = [first_names(&code, "crate::"), first_names(&code, &"super::".repeat(depth))].concat();
    for name in &names {
        assert!(may_import(module, home(name)), "{} may not import `{name}`, from `{}`", path.display(), home(name));
    }
    names.len()
}

#[test]
fn imports_point_one_way() {
    let mut import_count = 0;
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if !["bin", "lib", "layout"].contains(&module) {
            import_count += check(module, &path, 1);
        }
    }
    assert!(import_count > 100, "only {import_count} imports were found");
}

#[test]
fn an_import_is_seen_however_it_is_written() {
    let code = "use crate::{Encoder, index::{a, b},\n memory,\n};\nfn f() { crate::compress(x, y) }";
    let homes: Vec<_> = first_names(code, "crate::").into_iter().map(home).collect();
    assert_eq!(homes, ["encode", "index", "memory", "io"]);
    assert!(!may_import("decode", "encode") && !may_import("memory", "format") && may_import("encode", "index"));
}
