//! Turns the file arguments into inputs, and walks directories for `-r`.

use std::path::Path;

use walkdir::{DirEntry, WalkDir};

use crate::args::{Operand, Settings};
use crate::text::{Failure, names};

type Found = Result<Operand, Failure>;

pub fn operands(settings: &Settings) -> impl Iterator<Item = Found> {
    settings.operands.iter().flat_map(move |source| -> Box<dyn Iterator<Item = Found>> {
        match source {
            Operand::Path(path) if settings.recursive && path.is_dir() && !settings.refuses_link(path) => {
                Box::new(below(path, settings))
            }
            _ => Box::new([Ok(source.clone())].into_iter()),
        }
    })
}

fn below(root: &Path, settings: &Settings) -> impl Iterator<Item = Found> {
    // Sorting reads a whole directory before its first file is processed, so the walk never sees this run's outputs.
    WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter().filter_map(move |entry| match entry {
        Ok(entry) => is_wanted(&entry, settings).then(|| Ok(Operand::Path(entry.into_path()))),
        Err(error) => {
            let name = names::show(error.path().unwrap_or(root));
            Some(Err(Failure::io(&name, "read", &error.into_io_error().unwrap_or(std::io::ErrorKind::Other.into()))))
        }
    })
}

fn is_wanted(entry: &DirEntry, settings: &Settings) -> bool {
    let kind = entry.file_type();
    if kind.is_dir() || settings.suffix.of(entry.path()).is_some() != settings.reads_compressed() {
        return false;
    }
    if !kind.is_file() {
        settings.warn(format_args!("{}: skipped, as it is not a regular file", names::show(entry.path())));
        return false;
    }
    let needed = settings.protected_role(|file| file.is_at(entry.path()));
    if let Some(needed) = needed {
        settings.warn(format_args!("{}: skipped, as it is {needed}", names::show(entry.path())));
    }
    needed.is_none()
}
