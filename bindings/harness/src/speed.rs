//! The library's own times, for `bindings/bench/native.py`.

use std::path::Path;
use std::time::Instant;

use mlz::{Decoder, Encoder, Options};
use mlz_shared::{Choice, Coding};

use crate::Result;

/// Prints the seconds that the slice calls, which are the fastest, take each way into new memory.
pub fn print(file: &Path, level: u32, coding: &str) -> Result<()> {
    let coding = Coding::from_name(coding).map_err(|_| Coding::UNKNOWN)?;
    let (data, options) = (std::fs::read(file)?, Options::new().with_level(level)?.with_coding(coding.into()));
    let start = Instant::now();
    let mut packed = vec![0; options.compress_bound(data.len())];
    let len = Encoder::with_options(&options).compress_into(&data, &mut packed)?;
    let middle = Instant::now();
    let mut restored = vec![0; data.len()];
    Decoder::new().decompress_into(&packed[..len], &mut restored)?;
    println!("{} {}", (middle - start).as_secs_f64(), middle.elapsed().as_secs_f64());
    assert!(restored == data);
    Ok(())
}
