//! A compressed log that each run appends to, and that survives being killed or rotated.
//!
//! `cargo run --release --example append_log [PATH]`. Run it several times with one path, and kill it when you like.

use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::{env, fs, process};

use mlz::{LogWriter, MlzReader, Options};

fn main() -> io::Result<()> {
    let path = env::args_os().nth(1).map_or_else(|| env::temp_dir().join("mlz-example-log.mlz"), PathBuf::from);
    let options = Options::messages();

    // If the last run never finished its frame, this does, so that the new frame can be read after it.
    let mut log = LogWriter::open(&path, &options)?;
    for request in 1..=1000 {
        writeln!(log, "process {}: request {request} served", process::id())?;
        // From here on, the line outlives the process. To outlive the machine too, it needs `sync_data`.
        log.flush()?;
    }
    log.finish()?.sync_data()?;

    // Salvage also reads a log that is still being written, or that the disk has damaged.
    let mut reader = MlzReader::new(fs::File::open(&path)?).salvage();
    let lines = (&mut reader).split(b'\n').try_fold(0, |count, line| line.map(|_| count + 1))?;
    for gap in reader.take_gaps() {
        eprintln!("{gap}");
    }
    println!("{}: {lines} lines in {} bytes", path.display(), reader.total_in());
    Ok(())
}
