//! What the encoder achieves, through the public API: round trips, reach, determinism and sizes.

mod awkward;
#[path = "../support/data.rs"]
mod data;
mod dense;
mod determinism;
mod dictionaries;
mod extremes;
mod light;
mod patches;
mod reach;
mod round_trips;
mod savings;
mod sizes;
mod slices;

use std::io::Write;

use mlz::{Coding, MlzWriter, Options};

const CODINGS: [Coding; 3] = [Coding::Plain, Coding::Dense, Coding::Light];

fn level(level: u32) -> Options {
    Options::new().with_level(level).unwrap()
}

/// Compresses `input`, checks that it comes back, and returns the stream.
fn packed(input: &[u8], options: &Options) -> Vec<u8> {
    let packed = mlz::compress_with(input, options).unwrap();
    assert!(mlz::decompress(&packed).unwrap() == input, "{options:?}");
    packed
}

/// The bytes that each of `pieces` takes when it is flushed, after checking that they come back.
fn flushed_sizes<'a>(pieces: impl IntoIterator<Item = &'a [u8]>, options: &Options) -> Vec<usize> {
    let (mut writer, mut input, mut sizes) = (MlzWriter::with_options(Vec::new(), options), Vec::new(), Vec::new());
    for piece in pieces {
        let before = writer.get_ref().len();
        writer.write_all(piece).and_then(|()| writer.flush()).unwrap();
        sizes.push(writer.get_ref().len() - before);
        input.extend_from_slice(piece);
    }
    assert!(mlz::decompress(&writer.finish().unwrap()).unwrap() == input, "{options:?}");
    sizes
}
