//! Checks that the command's folders import in one direction only, and that its files have no import cycle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A folder may import from itself and from those after it.
const FOLDERS: [&str; 5] = ["jobs", "files", "args", "text", "system"];

/// A folder's place in [`FOLDERS`], and a module in it.
type Module = (usize, String);

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// Each module, and all that it names in a statement from `crate::` or `super::` on.
fn imports(sources: &BTreeMap<Module, String>) -> BTreeMap<&Module, BTreeSet<&Module>> {
    let named = |(module, code): (&Module, &String)| {
        let statements = |root| code.split(root).skip(1).filter_map(|rest: &str| rest.split(';').next());
        let absolute = statements("crate::").flat_map(|path| {
            let is_named = move |row: &usize| words(path).any(|word| word == FOLDERS[*row]);
            (0..FOLDERS.len()).filter(is_named).map(move |row| (row, path))
        });
        let paths = absolute.chain(statements("super::").map(|path| (module.0, path)));
        let modules = paths.flat_map(|(row, path)| words(path).map(move |word| (row, word.to_owned())));
        modules.filter(|other| other != module).filter_map(|other| Some(sources.get_key_value(&other)?.0)).collect()
    };
    sources.iter().map(|entry| (entry.0, named(entry))).collect()
}

/// The modules that import from a folder above their own, or that lead into a circle.
fn offenders(sources: &BTreeMap<Module, String>) -> Vec<&str> {
    let mut left = imports(sources);
    while let Some((&sound, _)) =
        left.iter().find(|(module, used)| used.iter().all(|other| other.0 >= module.0 && !left.contains_key(other)))
    {
        left.remove(sound);
    }
    left.into_keys().map(|(_, name)| name.as_str()).collect()
}

#[test]
fn imports_point_one_way() {
    let mut sources = BTreeMap::<Module, String>::new();
    for folder in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src/bin/mlz")).unwrap() {
        let folder = folder.unwrap().path();
        if folder.ends_with("main.rs") {
            continue;
        }
        let row = FOLDERS.iter().position(|name| folder.ends_with(name)).expect("each file belongs in a known folder");
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
            // The files of a subfolder count as part of the module that declares them.
            let files =
                walkdir::WalkDir::new(path).into_iter().map(Result::unwrap).filter(|entry| entry.path().is_file());
            sources.entry((row, name)).or_default().extend(files.map(|file| fs::read_to_string(file.path()).unwrap()));
        }
    }
    assert!(imports(&sources).values().map(BTreeSet::len).sum::<usize>() > 80);
    assert_eq!(offenders(&sources), [""; 0]);
}

#[test]
fn a_circle_and_an_import_from_above_are_seen() {
    let sources = [
        (0, "a", "use super::b::B;"),
        (0, "b", "use crate::{files::c, jobs::a};"),
        (1, "c", "use crate::args::{d, e};"),
        (2, "d", ""),
        (3, "f", "fn f() { crate::args::d::g(); }"),
    ];
    let sources = sources.into_iter().map(|(row, name, code)| ((row, name.into()), code.into())).collect();
    assert_eq!(offenders(&sources), ["a", "b", "f"]);
}
