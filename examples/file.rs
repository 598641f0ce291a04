//! Compresses a file and restores it, streaming both ways.
//!
//! `cargo run --release --example file [PATH]`. Without a path, it takes its own executable.

use std::fs::{self, File};
use std::path::PathBuf;
use std::{env, io, process};

use mlz::{MlzReader, MlzWriter};

fn main() -> io::Result<()> {
    let source = env::args_os().nth(1).map_or_else(env::current_exe, |path| Ok(PathBuf::from(path)))?;
    let mut input = File::open(&source)?;
    let packed = env::temp_dir().join(format!("mlz-example-{}.mlz", process::id()));

    let mut writer = MlzWriter::new(File::create_new(&packed)?);
    let source_bytes = io::copy(&mut input, &mut writer)?;
    // Without `finish` the file would have no end marker, and readers would report it as truncated.
    let packed_bytes = writer.finish()?.metadata()?.len();

    let restored_bytes = io::copy(&mut MlzReader::new(File::open(&packed)?), &mut io::sink())?;
    println!("{}: {source_bytes} bytes, {packed_bytes} packed, {restored_bytes} restored", source.display());
    fs::remove_file(packed)
}
