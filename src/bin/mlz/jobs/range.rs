//! `--range`: decompresses only part of the data, by seeking where that is possible.

use std::io::{self, BufRead, Seek, SeekFrom};

use mlz::{MlzReader, SeekReader};

use crate::args::Settings;
use crate::files::{Input, Output};
use crate::jobs::decompress;
use crate::text::{ByteRange, Failure, Sizes};

pub fn run(input: &mut Input, output: &mut Output, range: ByteRange, settings: &Settings) -> Result<Sizes, Failure> {
    let mut sizes = Sizes::default();
    let outcome = match seekable(input, settings)? {
        Some(mut reader) => {
            let sought = reader.seek(SeekFrom::Start(range.start));
            let outcome = copy(&mut reader, ByteRange { start: 0, ..range }, output, &mut sizes)?;
            sought.and(outcome)
        }
        None => copy(MlzReader::with_options(&mut *input, &settings.options), range, output, &mut sizes)?,
    };
    if let Err(error) = outcome {
        decompress::explain(input, &error, settings)?;
    }
    Ok(sizes)
}

/// Returns a reader that can seek, if `input` is a regular file that is at its start and whose frames are complete.
///
/// Otherwise `input` stays where it was. Decoding it sequentially then gives everything before the fault, and a precise
/// error.
pub fn seekable<'a>(input: &'a Input, settings: &Settings) -> Result<Option<SeekReader<&'a std::fs::File>>, Failure> {
    let mut file = &input.file;
    if input.metadata.is_none() || !file.stream_position().is_ok_and(|offset| offset == 0) {
        return Ok(None);
    }
    let mut reader = SeekReader::with_options(file, &settings.options);
    if reader.frames().is_ok() {
        return Ok(Some(reader));
    }
    file.rewind().map(|()| None).map_err(|error| Failure::io(&input.name, "read", &error))
}

/// Copies `range` of `reader` to `output`. The outer error is from writing, and the inner one from reading.
fn copy(
    mut reader: impl BufRead,
    range: ByteRange,
    output: &mut Output,
    sizes: &mut Sizes,
) -> Result<io::Result<()>, Failure> {
    let mut unwanted_bytes = range.start;
    while sizes.original < range.bytes {
        let bytes = match reader.fill_buf() {
            Ok([]) => break,
            Ok(bytes) => bytes,
            Err(error) => return Ok(Err(error)),
        };
        let skipped = unwanted_bytes.min(bytes.len() as u64) as usize;
        let count = (range.bytes - sizes.original).min((bytes.len() - skipped) as u64) as usize;
        output.write(&bytes[skipped..][..count])?;
        output.flush()?;
        reader.consume(skipped + count);
        unwanted_bytes -= skipped as u64;
        sizes.original += count as u64;
    }
    Ok(Ok(()))
}
