//! Adds and removes the suffix of compressed files, and escapes file names for messages.

use std::ffi::OsStr;
use std::fmt;
use std::path::{self, Path, PathBuf};

pub const STDIN: &str = "(stdin)";
pub const STDOUT: &str = "(stdout)";

const DEFAULT_SUFFIX: &str = ".mlz";
/// The suffixes that are recognised even with `-S`, each with its replacement in the decompressed name.
const ENDINGS: [(&str, &str); 2] = [(DEFAULT_SUFFIX, ""), (".tmlz", ".tar")];

/// The suffix of compressed files.
#[derive(Clone, Debug)]
pub struct Suffix(String);

impl Suffix {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        if text.is_empty() || text.contains(path::is_separator) {
            return Err("give an ending such as .mlz, with no slash");
        }
        Ok(Self(text.to_owned()))
    }

    pub fn add_to(&self, path: &Path) -> PathBuf {
        let mut name = path.as_os_str().to_owned();
        name.push(&self.0);
        name.into()
    }

    /// The decompressed name of `path`, if it ends in this suffix or one of [`ENDINGS`]. Case is ignored.
    pub fn strip(&self, path: &Path) -> Option<PathBuf> {
        let (mut name, ending) = self.split(path).map(|(stem, (_, restored))| (stem.to_owned(), restored))?;
        name.push(ending);
        Some(path.with_file_name(name))
    }

    /// The ending that marks `path` as compressed.
    pub fn of(&self, path: &Path) -> Option<&str> {
        self.split(path).map(|(_, (ending, _))| ending)
    }

    fn split<'a>(&self, path: &'a Path) -> Option<(&'a OsStr, (&str, &str))> {
        let name = path.file_name()?.as_encoded_bytes();
        [(&*self.0, "")].into_iter().chain(ENDINGS).find_map(|(ending, restored)| {
            let (stem, rest) = name.split_at(name.len().checked_sub(ending.len())?);
            let fits = rest.eq_ignore_ascii_case(ending.as_bytes()) && !matches!(stem, b"" | b"." | b"..");
            // SAFETY: the name is split just before text that is UTF-8 and not empty.
            fits.then(|| (unsafe { OsStr::from_encoded_bytes_unchecked(stem) }, (ending, restored)))
        })
    }
}

impl Default for Suffix {
    fn default() -> Self {
        Self(DEFAULT_SUFFIX.into())
    }
}

impl fmt::Display for Suffix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&escape(self.0.as_bytes()))
    }
}

pub fn show(path: &Path) -> String {
    escape(path.as_os_str().as_encoded_bytes())
}

/// `path` as one word of a shell command.
pub fn quote(path: &Path) -> String {
    let name = show(path);
    let name = if name.starts_with('-') { format!("./{name}") } else { name };
    let is_plain = name.chars().all(|character| character.is_alphanumeric() || "./_-+,:@".contains(character));
    if is_plain { name } else { format!("'{}'", name.replace('\'', r"'\''")) }
}

/// Escapes invalid UTF-8, and control characters that could break the line or control the terminal.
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
