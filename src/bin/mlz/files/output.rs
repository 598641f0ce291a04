//! The output for one input.
//!
//! A new file is written under a temporary name and renamed when it is complete, so a failure leaves an old file of
//! that name untouched. Standard output, devices and pipes are written in place, and are never replaced or removed.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::args::{Mode, Settings};
use crate::files::input::Input;
use crate::system::sparse::SparseWriter;
use crate::system::temporary::{self, TempFile};
use crate::system::{attributes, descriptor, kind};
use crate::text::{Failure, failure, names};

const EXISTS: &str = "already exists; use -f to overwrite it";
const SAME_FILE: &str = "is the input as well as the output; write to another file";
const CHANGED_BY_OTHERS: &str =
    "another program has changed the file in the middle of a frame; --append -o can go on after that";

/// The buffer combines short blocks into one write. Full blocks are larger than this, and bypass it.
const BUFFER_BYTES: usize = 16 << 10;
/// The longest chain of symbolic links that is followed. This is Linux's own limit.
const MAX_LINKS: usize = 40;

pub struct Output {
    pub name: String,
    writer: BufWriter<SparseWriter>,
    /// `Some` after [`watch`](Self::watch). The inner value is the size that the file should have, once something is
    /// written.
    watched: Option<Option<u64>>,
    /// The metadata of the patch's base, if this output replaces it.
    replaced: Option<Metadata>,
    /// `None` for output that is written in place. This field is last, so that the file is closed before it is removed.
    temporary: Option<TempFile>,
}

impl Output {
    pub fn stdout(input: &Input, settings: &Settings) -> Result<Self, Failure> {
        let file = descriptor::duplicate(io::stdout()).map_err(|error| Failure::io(names::STDOUT, "open", &error))?;
        if input.is_same_as(&file) {
            return Err(Failure::new(&input.name, SAME_FILE));
        }
        if let Some(role) = settings.protected_role(|protected| protected.is(&file)) {
            return Err(refuse_protected(names::STDOUT, role, settings));
        }
        Self::stream(names::STDOUT.into(), file, settings)
    }

    pub fn create(path: &Path, input: &Input, settings: &Settings) -> Result<Self, Failure> {
        let name = names::show(path);
        let failed = |error| Failure::io(&name, "create", &error);
        if kind::names_device(path) {
            return Self::in_place(path, false, settings);
        }
        // A link named by -o is followed. A link that happens to have the derived output name is replaced.
        let follow = !settings.derives_names() && path.is_symlink();
        let existing = match if follow { fs::metadata(path) } else { fs::symlink_metadata(path) } {
            // The system may refuse to follow another user's link.
            Err(error) if follow && error.kind() != io::ErrorKind::NotFound => return Err(failed(error)),
            existing => existing.ok(),
        };
        let is_stream = existing.as_ref().is_some_and(|metadata| !metadata.is_file() && !metadata.is_symlink());
        check_target(path, existing.as_ref().is_some_and(Metadata::is_dir), input, settings)?;
        if follow && !is_stream && leads_to_stdout(path) {
            return Self::stdout(input, settings);
        }
        if !settings.force && existing.is_some() && (settings.derives_names() || !is_stream) {
            return Err(Failure::new(&name, EXISTS));
        }
        if is_stream {
            return Self::in_place(path, false, settings);
        }
        let target = if follow { link_target(path).map_err(failed)? } else { path.to_owned() };
        // A link such as /dev/fd/3 may lead to a deleted file, which has no name that a rename could replace.
        if follow && existing.as_ref().is_some_and(|existing| !kind::is_name_of(&target, existing)) {
            return match settings.protected_role(|file| file.is_at(path)) {
                Some(role) => Err(refuse_protected(&name, role, settings)),
                None => Self::in_place(path, true, settings),
            };
        }
        let replaced = existing.filter(|_| settings.replaces_base(path));
        let (temporary, file) = TempFile::create(target).map_err(failed)?;
        Ok(Self { name, writer: writer(file, settings), watched: None, replaced, temporary: Some(temporary) })
    }

    /// Makes sure that `path` is a file that a log may be written to, and with `--append` leaves what it holds.
    ///
    /// Returns `false` if it is something else that [`create`](Self::create) can write to.
    pub fn create_log(path: &Path, input: &Input, settings: &Settings) -> Result<bool, Failure> {
        if kind::names_device(path) {
            return Ok(false);
        } else if settings.append && path.exists() {
            return check_target(path, path.is_dir(), input, settings).map(|()| true);
        }
        let mut output = Self::create(path, input, settings)?;
        let Some(temporary) = output.temporary.take() else { return Ok(false) };
        if !settings.append && descriptor::is_held_by_appender(path) {
            return Err(Failure::new(&output.name, "another writer is appending to it; write to another file"));
        }
        // Some file systems hold no modes, and the file then stays private.
        let original = input.metadata.as_ref().filter(|_| input.path.is_some());
        let _ = attributes::apply_to_log(output.file(), temporary.directory(), original);
        match temporary.commit(output.writer.into_parts().0.file, settings.force && !settings.append, false, |_| Ok(()))
        {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                Err(Failure::io(&output.name, "create", &error))
            }
            Err(_) if !settings.append => Err(Failure::new(&output.name, EXISTS)),
            _ => Ok(true),
        }
    }

    fn in_place(path: &Path, truncate: bool, settings: &Settings) -> Result<Self, Failure> {
        let (name, file) = (names::show(path), File::options().write(true).truncate(truncate).open(path));
        let file = file.map_err(|error| Failure::io(&name, "open", &error))?;
        Self::stream(name, file, settings)
    }

    fn stream(name: String, file: File, settings: &Settings) -> Result<Self, Failure> {
        if settings.writes_compressed() && !settings.force && file.is_terminal() {
            return Err(Failure::new(&name, "compressed data is not written to a terminal; redirect it, or use -f"));
        }
        Ok(Self { name, writer: writer(file, settings), watched: None, replaced: None, temporary: None })
    }

    /// Makes later writes fail if another program has changed the file's length, because a reader could not decode
    /// them.
    ///
    /// This protects a pipe that is compressed with `>` or `>>` into a file that may be rotated or appended to
    /// meanwhile.
    pub fn watch(&mut self) {
        let mut file = self.file();
        let is_at_end = |len| !descriptor::writes_in_place(file) || file.stream_position().is_ok_and(|at| at == len);
        self.watched = (!self.is_new_file() && self.len().is_some_and(is_at_end)).then_some(None);
    }

    /// If a watched file has been truncated to zero, seeks to its start and returns `true`.
    pub fn start_over(&mut self) -> Result<bool, Failure> {
        let is_emptied = matches!(self.watched, Some(Some(1..))) && self.len() == Some(0);
        if is_emptied {
            self.file().rewind().map_err(|error| Failure::io(&self.name, "write", &error))?;
            self.watched = Some(None);
        }
        Ok(is_emptied)
    }

    fn len(&self) -> Option<u64> {
        kind::regular(self.file()).map(|metadata| metadata.len())
    }

    fn check_len(&self) -> Result<(), Failure> {
        match self.watched {
            Some(expected @ Some(_)) if self.len() != expected => Err(Failure::new(&self.name, CHANGED_BY_OTHERS)),
            _ => Ok(()),
        }
    }

    pub fn file(&self) -> &File {
        &self.writer.get_ref().file
    }

    /// Whether the command created this file. Only then may `--rm` remove the source.
    pub fn is_new_file(&self) -> bool {
        self.temporary.is_some()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.check_len()?;
        self.writer.write_all(bytes).map_err(|error| Failure::io(&self.name, "write", &error))?;
        if let Some(expected) = self.watched {
            self.flush()?;
            // Check where the bytes landed, not the file's length. Data that another program appends after them does no
            // harm yet.
            let landed_to = self.file().stream_position().ok();
            if expected.is_some_and(|expected| landed_to != Some(expected + bytes.len() as u64)) {
                return Err(Failure::new(&self.name, CHANGED_BY_OTHERS));
            }
            // Some file systems give the true size only after the file is closed.
            self.watched = (expected.is_some() || self.len() >= landed_to).then_some(landed_to);
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        self.writer.flush().map_err(|error| Failure::io(&self.name, "write", &error))
    }

    /// Closes the output. A new file gets the attributes of `original`, and is renamed to its final name.
    ///
    /// If `durable`, the file and its name are on disk when this returns.
    pub fn finish(mut self, original: Option<&Metadata>, durable: bool, settings: &Settings) -> Result<(), Failure> {
        self.flush()?;
        let (name, file) = (self.name, self.writer.into_parts().0.file);
        let Some(temporary) = self.temporary else {
            return descriptor::close(file).map_err(|error| Failure::io(&name, "write", &error));
        };
        // Some file systems cannot store modes or times. That is only worth a warning.
        let applied = attributes::apply(&file, temporary.directory(), self.replaced.as_ref().or(original));
        // A patched file keeps the base's mode, so that a program stays executable, but gets a new modification time.
        let applied = applied.and(self.replaced.as_ref().map_or(Ok(()), |_| file.set_modified(SystemTime::now())));
        if let Err(error) = applied {
            settings.warn(format_args!("{name}: cannot set the mode and times: {}", failure::describe(&error)));
        }
        let base = settings.base_file.as_ref().filter(|_| self.replaced.is_some());
        let check_target = |target: &Path| base.map_or(Ok(()), |base| base.release_if_unchanged(target));
        temporary.commit(file, settings.force, durable || base.is_some(), check_target).map_err(|error| {
            match error.kind() {
                io::ErrorKind::AlreadyExists => Failure::new(&name, EXISTS),
                _ => Failure::io(&name, "write", &error),
            }
        })
    }
}

/// Refuses an output that would replace a directory, the input, the dictionary or the base.
fn check_target(path: &Path, is_directory: bool, input: &Input, settings: &Settings) -> Result<(), Failure> {
    let refusal = if input.is_at(path) {
        SAME_FILE
    } else if is_directory {
        "is a directory; give -o the name of a file"
    } else if let Some(role) =
        settings.protected_role(|file| file.is_at(path)).filter(|_| !settings.replaces_base(path))
    {
        return Err(refuse_protected(&names::show(path), role, settings));
    } else {
        return Ok(());
    };
    Err(Failure::new(&names::show(path), refusal))
}

fn refuse_protected(name: &str, role: &str, settings: &Settings) -> Failure {
    if settings.mode == Mode::Decompress && settings.base_file.is_some() && !settings.may_skip_data() {
        return Failure::new(
            name,
            format_args!("is {role}; write to another file, or give -f -o and a base to replace"),
        );
    }
    Failure::new(name, format_args!("is {role}, which it takes to read the output; write to another file"))
}

fn writer(file: File, settings: &Settings) -> BufWriter<SparseWriter> {
    BufWriter::with_capacity(
        BUFFER_BYTES,
        SparseWriter::new(file, settings.sparse && settings.mode == Mode::Decompress),
    )
}

/// The path at which a chain of symbolic links ends. No file need exist there.
fn link_target(link: &Path) -> io::Result<PathBuf> {
    let mut path = link.to_owned();
    for _ in 0..MAX_LINKS {
        path = temporary::directory(&path).join(path.read_link()?);
        if !path.is_symlink() {
            return Ok(path);
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Whether `path` is a name such as /dev/stdout for the regular file that standard output is redirected to.
fn leads_to_stdout(path: &Path) -> bool {
    matches!((File::open(path), descriptor::duplicate(io::stdout())), (Ok(file), Ok(stdout)) if kind::is_one_file(&file, &stdout))
}
