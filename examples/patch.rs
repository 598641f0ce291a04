//! Makes a patch from one file to another, applies it, and checks the result. No file is held in memory.
//!
//! `cargo run --release --example patch [OLD NEW]`. Without paths, it patches its own executable to itself.

use std::fs::File;
use std::path::PathBuf;
use std::{env, io};

use mlz::{Base, Coding, MlzReader, MlzWriter, Options};

fn main() -> io::Result<()> {
    let path = |nth| env::args_os().nth(nth).map_or_else(env::current_exe, |path| Ok(PathBuf::from(path)));
    let (old, new) = (path(1)?, path(2)?);

    // The sender has both versions.
    let options = Options::new().with_coding(Coding::Light).with_base(Base::open(&old)?);
    let mut writer = MlzWriter::with_options(Vec::new(), &options);
    let new_bytes = io::copy(&mut File::open(&new)?, &mut writer)?;
    let patch = writer.finish()?;

    // The receiver has the old one. With any other, the first read would fail.
    let base = Base::open(&old)?;
    println!("the patch has {} bytes, and needs a base of {}", patch.len(), base.id());
    let mut reader = MlzReader::with_options(&patch[..], &Options::new().with_base(base));
    assert_eq!(io::copy(&mut reader, &mut io::sink())?, new_bytes);
    println!("it gives {new_bytes} bytes, and their checksums hold");
    Ok(())
}
