//! File names: the suffix, and showing any name on one line.

use std::path::{Path, PathBuf};

pub const STDIN: &str = "(stdin)";
pub const STDOUT: &str = "(stdout)";

pub fn has_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mlz"))
}

pub fn add_suffix(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".mlz");
    name.into()
}

pub fn strip_suffix(path: &Path) -> Option<PathBuf> {
    path.file_stem().filter(|_| has_suffix(path)).map(|stem| path.with_file_name(stem))
}

pub fn show(path: &Path) -> String {
    escape(path.as_os_str().as_encoded_bytes())
}

/// Escapes what is not UTF-8, and what would break the line or drive the terminal.
pub fn escape(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_control() {
                text.extend(character.escape_default());
            } else {
                text.push(character);
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}
