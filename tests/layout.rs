//! Holds the source to the layout that `docs/design.md` describes: imports point one way, between folders and between files.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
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
/// The only files outside `coding/` that may name a coding: those that open a dictionary, a frame or a record, the options,
/// and the table of levels.
const CHOOSERS: [&str; 5] =
    ["dictionary/file.rs", "encode/levels.rs", "frame/header.rs", "frame/record.rs", "options.rs"];

/// A module's path within its crate. The root is empty.
type Module = Vec<String>;
/// For each module of one crate, the tokens of its code.
type Crate = BTreeMap<Module, Vec<String>>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The words, `::` and other marks of `source`, without its comments, strings and inline tests.
fn tokens(source: &str) -> Vec<String> {
    let lines = source.lines().take_while(|&line| line != "mod tests {");
    let code: String =
        lines.filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect();
    let code = code.replace("\\\\", "").replace("\\\"", "").replace("'\"'", "");
    let (mut tokens, is_word) = (Vec::<String>::new(), |c: char| c.is_alphanumeric() || c == '_');
    let mut previous = ' ';
    for c in code.split('"').step_by(2).flat_map(str::chars) {
        match tokens.last_mut() {
            Some(last) if is_word(c) && is_word(previous) || c == ':' && previous == ':' => last.push(c),
            _ if c.is_whitespace() => {}
            _ => tokens.push(c.into()),
        }
        previous = c;
    }
    tokens
}

fn crate_of<'a>(sources: impl IntoIterator<Item = (&'a str, &'a str)>) -> Crate {
    let module = |path: &str| -> Module {
        let names = path.trim_end_matches(".rs").split('/');
        names.filter(|name| !["mod", "lib", "main"].contains(name)).map(String::from).collect()
    };
    sources.into_iter().map(|(path, source)| (module(path), tokens(source))).collect()
}

/// The crate whose root is in `folder`. Unit tests are left out, since they may use the whole API.
fn read_crate(folder: &str) -> Crate {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let name = |path: &Path| path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
    let rust = files(&root).into_iter().filter(|path| path.extension() == Some("rs".as_ref()));
    let sources: Vec<_> = rust.map(|path| (name(&path), fs::read_to_string(&path).unwrap())).collect();
    let mut modules = crate_of(sources.iter().map(|(path, source)| (path.as_str(), source.as_str())));
    modules.retain(|module, _| !module.iter().any(|name| name == "tests" || name == "bin"));
    modules
}

/// Expands the path at the start of `tokens`, such as `a::{b, c::d as e}`, into each full path and the name that it binds.
/// Returns how many tokens it has read.
fn expand(tokens: &[String], prefix: &[String], paths: &mut Vec<(Vec<String>, String)>) -> usize {
    if tokens[0] == "{" {
        let mut at = 1;
        while tokens[at] != "}" {
            at += expand(&tokens[at..], prefix, paths);
            at += usize::from(tokens[at] == ",");
        }
        return at + 1;
    }
    let is_own = tokens[0] == "self" && !prefix.is_empty();
    let path = [prefix, &tokens[..usize::from(!is_own)]].concat();
    let (name, count) = match tokens[1].as_str() {
        "::" => return 2 + expand(&tokens[2..], &path, paths),
        "as" => (tokens[2].clone(), 3),
        _ => (path[path.len() - 1].clone(), 1),
    };
    paths.push((path, name));
    count
}

/// Every path in a module's code, or only those of its `use` declarations.
fn paths(tokens: &[String], only_declared: bool) -> Vec<(Vec<String>, String)> {
    let (mut paths, mut at) = (Vec::new(), 1);
    while at + 1 < tokens.len() {
        let starts_a_path = tokens[at + 1] == "::" && (tokens[at - 1] == "use" || !only_declared);
        at += if starts_a_path { expand(&tokens[at..], &[], &mut paths) } else { 1 };
    }
    paths
}

/// The module that defines what `path` names in the module `from`, following re-exports. `None` if it is in another crate.
fn resolve(modules: &Crate, from: &Module, path: &[String]) -> Option<Module> {
    let mut module = from.clone();
    for (index, name) in path.iter().enumerate() {
        let child = [&module[..], std::slice::from_ref(name)].concat();
        let import =
            || paths(&modules[&module], true).into_iter().find(|(path, bound)| bound == name && path[0] != *name);
        module = match name.as_str() {
            "crate" => Vec::new(),
            "self" => module,
            // Inline modules are not tracked, so inside one this goes a level too far up.
            "super" => module[..module.len().saturating_sub(1)].to_vec(),
            _ if modules.contains_key(&child) => child,
            _ => match import() {
                Some((imported, _)) => return resolve(modules, &module, &[&imported, &path[index + 1..]].concat()),
                None => return (index > 0).then_some(module),
            },
        };
    }
    Some(module)
}

fn imports(modules: &Crate) -> Imports {
    let imported = |(module, tokens): (&Module, &Vec<String>)| {
        // A path that starts with an imported name leads where its `use` declaration does.
        let is_local = |name: &String| {
            ["crate", "self", "super"].contains(&name.as_str())
                || modules.contains_key(&[&module[..], std::slice::from_ref(name)].concat())
        };
        let paths =
            paths(tokens, false).into_iter().filter(|(path, _)| is_local(&path[0]) && !path.contains(&"tests".into()));
        let homes = paths.filter_map(|(path, _)| resolve(modules, module, &path));
        (module.clone(), homes.filter(|home| home != module).collect())
    };
    modules.iter().map(imported).collect()
}

/// For each module that imports itself through others, the shortest such chain.
fn circles(imports: Imports) -> Vec<String> {
    let circle = |start: &Module| {
        let (mut chains, mut seen) = (VecDeque::from([(start, start.join("::"))]), BTreeSet::new());
        while let Some((last, chain)) = chains.pop_front() {
            for next in imports[last].iter().filter(|&next| seen.insert(next)) {
                chains.push_back((next, format!("{chain} -> {}", next.join("::"))));
                if next == start {
                    return chains.pop_back().map(|(_, chain)| chain);
                }
            }
        }
        None
    };
    imports.keys().filter_map(circle).collect()
}

fn may_import(module: &str, imported: &str) -> bool {
    let row =
        |name: &str| ROWS.iter().position(|row| row.contains(&name)).unwrap_or_else(|| panic!("`{name}` has no row"));
    module == imported || row(module) < row(imported)
}

#[test]
fn folders_import_only_from_the_rows_below() {
    let mut import_count = 0;
    for (module, others) in imports(&read_crate("src")).into_iter().filter(|(module, _)| !module.is_empty()) {
        for other in others.iter().filter(|other| !other.is_empty()) {
            assert!(may_import(&module[0], &other[0]), "{} may not import {}", module.join("::"), other.join("::"));
            import_count += 1;
        }
    }
    assert!(import_count > 500, "only {import_count} imports were found");
    assert!(!may_import("decode", "encode") && !may_import("util", "frame") && may_import("encode", "index"));
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for folder in ["src", "src/bin/mlz"] {
        let circles = circles(imports(&read_crate(folder)));
        assert!(circles.is_empty(), "circles of imports in {folder}:\n{}", circles.join("\n"));
    }
}

#[test]
fn a_circle_is_seen_however_it_is_written() {
    let found = |last: &str| {
        circles(imports(&crate_of([
            ("lib.rs", "mod a; mod b; pub use b::{Renamed as Public};"),
            ("a.rs", "use std::fmt; use crate::{b::{self, Other}, Public}; pub struct A;"),
            ("b/mod.rs", "mod c; mod d; pub use c::C as Renamed; pub use self::d::Other;"),
            ("b/c.rs", "use super::Other; pub struct C;"),
            ("b/d.rs", last),
        ])))
    };
    assert_eq!(found("// crate::a::A\npub struct Other; const S: &str = \"crate::a::A\";"), [""; 0]);
    assert_eq!(found("pub fn f() { super::Renamed::new() }"), ["b::c -> b::d -> b::c", "b::d -> b::c -> b::d"]);
    assert_eq!(found("use super::super::a::A; pub struct Other;").len(), 4);
}

#[test]
fn only_the_codings_the_headers_the_options_and_the_levels_name_a_coding() {
    let mut namers = BTreeSet::new();
    for (module, tokens) in read_crate("src") {
        let own = module.first().filter(|&folder| folder == "coding").map(|_| module.get(1).map_or("", String::as_str));
        for coding in CODINGS.into_iter().filter(|&coding| tokens.iter().any(|word| word.eq_ignore_ascii_case(coding)))
        {
            let is_stranger = own.is_some_and(|own| own != coding && (CODINGS.contains(&own) || own == "adaptive"));
            assert!(!is_stranger, "{} names the {coding} coding", module.join("::"));
            namers.extend(own.is_none().then(|| module.join("/") + ".rs"));
        }
    }
    assert_eq!(Vec::from_iter(namers), CHOOSERS);
}
