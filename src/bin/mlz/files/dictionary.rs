//! Loads the dictionary of `-D`.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use mlz::Dictionary;

use crate::args::Settings;
use crate::system::protected::Protected;
use crate::text::{Failure, names};

/// No dictionary is this large. The limit avoids reading all of a huge file that was named by mistake.
const MAX_FILE_BYTES: u64 = 2 * Dictionary::MAX_TEXT_BYTES as u64;

pub fn load(path: &Path, settings: &mut Settings) -> Result<(), Failure> {
    let (name, mut bytes) = (names::show(path), Vec::new());
    let read = File::open(path).and_then(|file| (&file).take(MAX_FILE_BYTES).read_to_end(&mut bytes).map(|_| file));
    let file = read.map_err(|error| Failure::io(&name, "read", &error))?;
    let dictionary = Dictionary::from_bytes(&bytes).map_err(|error| match error.kind() {
        mlz::ErrorKind::UnknownFormat => Failure::new(&name, format_args!("{error}; make one with --train")),
        _ => Failure::new(&name, error),
    })?;
    let protected = Protected::new(path, file, bytes);
    settings.set_dictionary(dictionary, protected).map_err(|need| Failure::new(&name, format_args!("with it, {need}")))
}
