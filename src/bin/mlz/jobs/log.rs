//! Compressing into a file under its own name, where what is flushed outlives any failure.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use mlz::{LogWriter, Options};

use crate::args::settings::Settings;
use crate::jobs::compress::Compressor;
use crate::system::descriptor;
use crate::text::failure::Failure;
use crate::text::size::Sizes;
use crate::text::{names, stdio};

pub struct Log<'a> {
    pub name: String,
    path: PathBuf,
    writer: LogWriter,
    settings: &'a Settings,
    /// How many of the bytes that the writer has removed were reported.
    reported_bytes: u64,
    /// The file's size before this run's frame.
    start: u64,
}

impl<'a> Log<'a> {
    pub fn open(path: &Path, options: Options, settings: &'a Settings) -> Result<Self, Failure> {
        let options = options.with_checksums(!settings.unchecked);
        let writer = LogWriter::open(path, &options).map_err(|error| refusal(path, "append", &error, settings))?;
        let start = writer.get_ref().metadata().map_err(|error| refusal(path, "append", &error, settings))?.len();
        let mut log =
            Self { name: names::show(path), path: path.to_owned(), writer, settings, reported_bytes: 0, start };
        log.call(|_| Ok(())).map(|()| log)
    }

    pub fn file(&self) -> &File {
        self.writer.get_ref()
    }

    pub fn close(self) -> Result<(), Failure> {
        self.writer.finish().and_then(descriptor::close).map_err(|error| Failure::io(&self.name, "write", &error))
    }

    /// Removes what this run has written, if nothing else has changed the file. The input must be one that can be read again.
    pub fn roll_back(mut self) {
        // Dropping would write what is pending, uncounted.
        let _ = self.writer.flush();
        let (file, end) = (self.file().try_clone(), self.start + self.writer.total_out());
        drop(self.writer);
        if let Ok(file) = file
            && file.metadata().is_ok_and(|metadata| metadata.len() == end)
        {
            // The failure that led here is the one to report.
            let _ = file.set_len(self.start);
        }
    }

    fn call(&mut self, call: impl FnOnce(&mut LogWriter) -> io::Result<()>) -> Result<(), Failure> {
        let result = call(&mut self.writer);
        let bytes = self.writer.removed_size() - self.reported_bytes;
        self.reported_bytes += bytes;
        if bytes > 0 {
            let plural = if bytes == 1 { "" } else { "s" };
            stdio::say(format_args!(
                "mlz: {}: removed {bytes} byte{plural} of an unfinished write at its end",
                self.name
            ));
        }
        result.map_err(|error| refusal(&self.path, "write", &error, self.settings))
    }
}

impl Compressor for Log<'_> {
    fn encode(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.call(|writer| writer.write_all(bytes))
    }

    fn end_message(&mut self) -> Result<(), Failure> {
        self.call(LogWriter::flush)
    }

    fn end_frame(&mut self) -> Result<(), Failure> {
        self.call(LogWriter::try_finish)
    }

    fn sizes(&self) -> Sizes {
        Sizes { original: self.writer.total_in(), compressed: self.writer.total_out() }
    }
}

fn refusal(path: &Path, verb: &str, error: &io::Error, settings: &Settings) -> Failure {
    let name = names::show(path);
    match mlz::Error::from_io(error) {
        Some(fault) => Failure::append(&name, fault, &settings.repair_command(Some(path)), settings.memory_limit),
        None => Failure::io(&name, verb, error),
    }
}
