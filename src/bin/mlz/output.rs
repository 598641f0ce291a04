//! Where one source's result goes: a new file, or a stream that is only written to.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use crate::failure::{self, Failure};
use crate::input::{self, Input};
use crate::settings::{Mode, Settings};
use crate::sink::Sink;
use crate::staging::{self, Staged};
use crate::{attributes, descriptor, names};

const EXISTS: &str = "already exists; use -f to overwrite it";
const SAME_FILE: &str = "is the input as well as the output; write to another file";

/// Gathers short blocks into one write. Full ones are larger, and pass without a copy.
const BUFFER_BYTES: usize = 16 << 10;
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub struct Output {
    pub name: String,
    writer: BufWriter<Sink>,
    /// `None` for standard output, a device, a pipe or a file that is appended to. Declared last, so that the file is closed before it is removed.
    staged: Option<Staged>,
}

impl Output {
    pub fn stdout(input: &Input, settings: &Settings) -> Result<Self, Failure> {
        let file = descriptor::duplicate(io::stdout()).map_err(|error| Failure::io(names::STDOUT, "open", &error))?;
        if input.is_same_as(&file) {
            return Err(Failure::new(&input.name, SAME_FILE));
        }
        Self::stream(names::STDOUT.into(), file, settings)
    }

    pub fn create(path: &Path, input: &Input, settings: &Settings) -> Result<Self, Failure> {
        let name = names::show(path);
        let failed = |error| Failure::io(&name, "create", &error);
        // A link that the user named is followed. One that merely lies where the output goes is replaced.
        let follow = !settings.derives_names() && path.is_symlink();
        let existing = match if follow { fs::metadata(path) } else { fs::symlink_metadata(path) } {
            // The system may refuse to follow another user's link.
            Err(error) if follow && error.kind() != io::ErrorKind::NotFound => return Err(failed(error)),
            existing => existing.ok(),
        };
        let is_stream = existing.as_ref().is_some_and(|metadata| !metadata.is_file() && !metadata.is_symlink());
        if input.is_at(path) {
            return Err(Failure::new(&name, SAME_FILE));
        }
        if existing.as_ref().is_some_and(Metadata::is_dir) {
            return Err(Failure::new(&name, "is a directory; give -o the name of a file"));
        }
        if settings.append {
            let file = mlz::open_append(path, &settings.options.clone().with_checksums(!settings.unchecked));
            let file = file.map_err(|error| Failure::append(&name, &error, settings.memory_limit))?;
            return Self::stream(name, file, settings);
        }
        if follow && !is_stream && leads_to_stdout(path) {
            return Self::stdout(input, settings);
        }
        if !settings.force && existing.is_some() && (settings.derives_names() || !is_stream) {
            return Err(Failure::new(&name, EXISTS));
        }
        if is_stream {
            let file = File::options().write(true).open(path).map_err(|error| Failure::io(&name, "open", &error))?;
            return Self::stream(name, file, settings);
        }
        let target = if follow { link_target(path).map_err(failed)? } else { path.to_owned() };
        let (staged, file) = Staged::create(target).map_err(failed)?;
        Ok(Self { name, writer: writer(file, settings), staged: Some(staged) })
    }

    fn stream(name: String, file: File, settings: &Settings) -> Result<Self, Failure> {
        if !settings.reads_compressed() && !settings.force && file.is_terminal() {
            return Err(Failure::new(&name, "compressed data is not written to a terminal; redirect it, or use -f"));
        }
        Ok(Self { name, writer: writer(file, settings), staged: None })
    }

    pub fn file(&self) -> &File {
        &self.writer.get_ref().file
    }

    /// Whether this is a file of the command's own making, which can stand in for the source.
    pub fn is_new_file(&self) -> bool {
        self.staged.is_some()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.writer.write_all(bytes).map_err(|error| Failure::io(&self.name, "write", &error))
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        self.writer.flush().map_err(|error| Failure::io(&self.name, "write", &error))
    }

    /// Closes the output, and gives a new file the attributes of `original` and its real name.
    ///
    /// If `durable`, the file and its name are on disk when this returns.
    pub fn finish(mut self, original: Option<&Metadata>, durable: bool, settings: &Settings) -> Result<(), Failure> {
        self.flush()?;
        let (name, file) = (self.name, self.writer.into_parts().0.file);
        let Some(staged) = self.staged else {
            return descriptor::close(file).map_err(|error| Failure::io(&name, "write", &error));
        };
        // Some file systems hold no modes or times, and the data matters more.
        if let Err(error) = attributes::apply(&file, original) {
            settings.warn(format_args!("{name}: cannot set the mode and times: {}", failure::describe(&error)));
        }
        staged.commit(file, settings.force, durable).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => Failure::new(&name, EXISTS),
            _ => Failure::io(&name, "write", &error),
        })
    }
}

fn writer(file: File, settings: &Settings) -> BufWriter<Sink> {
    BufWriter::with_capacity(BUFFER_BYTES, Sink::new(file, settings.sparse && settings.mode == Mode::Decompress))
}

/// The name at which a chain of links ends, whether or not a file has it.
fn link_target(link: &Path) -> io::Result<PathBuf> {
    let mut path = link.to_owned();
    for _ in 0..MAX_LINKS {
        path = staging::directory(&path).join(path.read_link()?);
        if !path.is_symlink() {
            return Ok(path);
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Whether `path` is a name such as /dev/stdout for the regular file that standard output is redirected to.
fn leads_to_stdout(path: &Path) -> bool {
    matches!((File::open(path), descriptor::duplicate(io::stdout())), (Ok(file), Ok(stdout)) if input::is_one_file(&file, &stdout))
}
