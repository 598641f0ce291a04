//! Compresses a file with the default level's layers, and with the paper's full ladder: one for each class of distances.
//!
//! `cargo run --release --example ladder [PATH]`. Without a path, it takes its own executable.

use std::path::PathBuf;
use std::time::Instant;
use std::{env, fs, io};

use mlz::Options;
use mlz::index::{Cost, Ladder};

fn main() -> io::Result<()> {
    let source = env::args_os().nth(1).map_or_else(env::current_exe, |path| Ok(PathBuf::from(path)))?;
    let input = fs::read(source)?;

    let default = Options::new();
    let ladder = Ladder::new(Cost::Binary, default.window())?;
    println!("the ladder's layers: {:?}", ladder.sizes());

    for (name, options) in [("default", default.clone()), ("ladder", default.with_ladder(ladder))] {
        let start = Instant::now();
        let packed = mlz::compress_with(&input, &options)?;
        println!("{name}: {} bytes to {}, in {:.2?}", input.len(), packed.len(), start.elapsed());
        // The ladder changes which matches are found, not the format.
        assert_eq!(mlz::decompress(&packed)?, input);
    }
    Ok(())
}
