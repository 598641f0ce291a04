//! Holds the source to the layout that `docs/design.md` gives.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// A module of `src/` may import from itself and from the rows below its own.
const ROWS: [&[&str]; 11] = [
    &["io"],
    &["record"],
    &["encode", "decode"],
    &["options"],
    &["dictionary", "patch"],
    &["coding"],
    &["parse"],
    &["search"],
    &["index"],
    &["frame"],
    &["util"],
];
/// The folders of `coding/` that are a coding each.
const CODINGS: [&str; 3] = ["plain", "dense", "light"];
/// All that may name a coding, beside `coding/` itself: what opens a dictionary, a frame or a record, the options, and
/// the table of levels.
const CHOOSERS: [&str; 5] =
    ["dictionary/file.rs", "encode/levels.rs", "frame/header.rs", "frame/record.rs", "options.rs"];

fn row(module: &str) -> usize {
    ROWS.iter().position(|row| row.contains(&module)).unwrap_or_else(|| panic!("`{module}` has no row"))
}

fn may_import(module: &str, imported: &str) -> bool {
    module == imported || row(module) < row(imported)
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

/// The module that a name at the crate's root is, or is imported from.
fn home(name: &str) -> &str {
    let root = include_str!("../src/lib.rs");
    let imports = root.split("\nuse ").skip(1).chain(root.split("\npub use ").skip(1));
    let import =
        imports.filter_map(|rest| rest.split(';').next()).find(|import| words(import).any(|word| word == name));
    import.and_then(|import| words(import).next()).filter(|&first| first != name).map_or(name, home)
}

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// Each file's path within `src/`, and its text.
fn sources() -> BTreeMap<String, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let name = |path: &Path| path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
    files(&root)
        .iter()
        .filter(|path| path.extension() == Some("rs".as_ref()))
        .map(|path| (name(path), fs::read_to_string(path).unwrap()))
        .collect()
}

/// The same for the library alone, with no comments and no tests, which may use the whole API.
fn library() -> BTreeMap<String, String> {
    let code = |source: &str| {
        let lines = source.lines().take_while(|&line| line != "mod tests {");
        lines.filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
    };
    let is_library = |path: &str| !path.starts_with("bin/") && path != "lib.rs" && !words(path).any(|it| it == "tests");
    sources().into_iter().filter(|(path, _)| is_library(path)).map(|(path, source)| (path, code(&source))).collect()
}

#[test]
fn imports_point_one_way() {
    let mut import_count = 0;
    for (path, code) in library() {
        let (module, depth) = (words(&path).next().unwrap(), path.split('/').filter(|&it| it != "mod.rs").count());
        for name in [first_names(&code, "crate::"), first_names(&code, &"super::".repeat(depth))].concat() {
            assert!(may_import(module, home(name)), "{path} may not import `{name}`, from `{}`", home(name));
            import_count += 1;
        }
    }
    assert!(import_count > 100, "only {import_count} imports were found");
}

#[test]
fn an_import_is_seen_however_it_is_written() {
    let code = "use crate::{Flush, index::{a, b},\n memory,\n};\nfn f() { crate::compress(x, y) }";
    let homes: Vec<_> = first_names(code, "crate::").into_iter().map(home).collect();
    assert_eq!(homes, ["encode", "index", "util", "io"]);
    assert!(!may_import("decode", "encode") && !may_import("util", "frame") && may_import("encode", "index"));
}

#[test]
fn only_the_codings_the_headers_and_the_options_name_a_coding() {
    let mut namers = BTreeSet::new();
    for (path, code) in library() {
        let own = path.strip_prefix("coding/").map(|rest| words(rest).next().unwrap());
        // Messages may speak of one.
        let code: String = code.split('"').step_by(2).collect();
        for coding in CODINGS.into_iter().filter(|&coding| words(&code).any(|word| word.eq_ignore_ascii_case(coding))) {
            let is_stranger = own.is_some_and(|own| own != coding && (CODINGS.contains(&own) || own == "adaptive"));
            assert!(!is_stranger, "{path} names the {coding} coding");
            namers.extend(own.is_none().then(|| path.clone()));
        }
    }
    assert_eq!(Vec::from_iter(namers), CHOOSERS);
}
