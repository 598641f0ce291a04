//! Training a dictionary.

use std::io::{self, BufRead, IsTerminal, Read};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mlz::Dictionary;
use mlz::record::RecordEncoder;

use crate::args::settings::{Destination, Settings, Verbosity};
use crate::files::input::Input;
use crate::files::output::Output;
use crate::files::walk;
use crate::text::failure::Failure;
use crate::text::size::{self, Sizes};
use crate::text::stdio;

/// A longer file or line is cut into several samples.
const SAMPLE_BYTES: u64 = 128 << 10;
/// Beyond this, every other sample is dropped. The library would use fewer still.
const KEPT_BYTES: usize = 96 << 20;
/// One sample in this many is left out of the training, until they have this many bytes.
const LEFT_OUT_SHARE: usize = 10;
const LEFT_OUT_BYTES: usize = 2 << 20;

/// An even selection of all samples so far, in order.
#[derive(Default)]
struct Samples {
    kept: Vec<Vec<u8>>,
    kept_bytes: usize,
    seen: u64,
    /// One sample in 2 to this power is kept.
    thinning: u32,
}

impl Samples {
    fn read(&mut self, input: &mut Input, by_line: bool) -> io::Result<()> {
        let mut sample = Vec::new();
        sample.try_reserve_exact(SAMPLE_BYTES as usize)?;
        loop {
            sample.clear();
            let mut part = input.take(SAMPLE_BYTES);
            match if by_line { part.read_until(b'\n', &mut sample) } else { part.read_to_end(&mut sample) }? {
                0 => return Ok(()),
                _ => self.add(&sample)?,
            }
        }
    }

    fn add(&mut self, sample: &[u8]) -> io::Result<()> {
        let weight = |sample: &[u8]| sample.len() + 2 * size_of::<Vec<u8>>();
        if self.seen.trailing_zeros() >= self.thinning {
            let mut copy = Vec::new();
            copy.try_reserve_exact(sample.len())?;
            copy.extend_from_slice(sample);
            self.kept.try_reserve(1)?;
            self.kept.push(copy);
            self.kept_bytes += weight(sample);
        }
        self.seen += 1;
        if self.kept_bytes > KEPT_BYTES {
            let mut keeps = [true, false].into_iter().cycle();
            self.kept.retain(|_| keeps.next() == Some(true));
            (self.kept_bytes, self.thinning) = (self.kept.iter().map(|kept| weight(kept)).sum(), self.thinning + 1);
        }
        Ok(())
    }

    /// Takes out those that the dictionary is to be judged by.
    fn leave_out(&mut self) -> Vec<Vec<u8>> {
        let (share, mut index) = (LEFT_OUT_SHARE.max(self.kept_bytes / LEFT_OUT_BYTES), 0);
        let is_left_out = |_: &mut Vec<u8>| {
            index += 1;
            index % share == share / 2
        };
        self.kept.extract_if(.., is_left_out).collect()
    }
}

pub fn run(settings: &Settings) -> Result<(), Failure> {
    let (mut samples, mut output, bar) = (Samples::default(), None, bar(settings));
    for source in walk::operands(settings) {
        let mut input = Input::open(&source?, settings)?;
        // Each input is checked against the output, which is made before any work is done.
        match &settings.destination {
            Destination::Named(path) if output.is_none() || input.is_at(path) => {
                output = Some(Output::create(path, &input, settings)?);
            }
            Destination::Named(_) => {}
            _ => output = Some(Output::stdout(&input, settings)?),
        }
        samples.read(&mut input, settings.sample_lines).map_err(|error| Failure::io(&input.name, "read", &error))?;
        bar.tick();
    }
    let refused = |error: mlz::Error| Failure::new("--train", error);
    let (count, left_out) = (samples.seen, samples.leave_out());
    let progress = |share: f64| bar.set_position((share * 100.0) as u64);
    let dictionary = Dictionary::train_with_progress(&samples.kept, settings.text_bytes, progress).map_err(refused)?;
    let verdict = judge(&dictionary, &left_out, settings).map_err(refused)?;
    drop(bar);

    let (file, Some(mut output)) = (dictionary.to_bytes(), output) else { return Ok(()) };
    let (name, size, id) = (output.name.clone(), size::show(file.len() as u64), dictionary.id());
    output.write(&file)?;
    output.finish(None, false, settings)?;
    if settings.verbosity != Verbosity::Quiet {
        let plural = if count == 1 { "" } else { "s" };
        stdio::say(format_args!("{name}: dictionary {id:08x}, {size}, from {count} sample{plural}; {verdict}"));
    }
    Ok(())
}

fn bar(settings: &Settings) -> ProgressBar {
    if settings.verbosity == Verbosity::Quiet || !settings.progress || !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("training [{wide_bar}] {pos:>3}%").unwrap_or(ProgressStyle::default_bar());
    ProgressBar::new(100).with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear)
}

/// What the samples that were left out come to as records, with the dictionary and without.
fn judge(dictionary: &Dictionary, left_out: &[Vec<u8>], settings: &Settings) -> mlz::Result<String> {
    if left_out.is_empty() {
        return Ok("too few to test it on; --lines makes each line a sample".into());
    }
    let ratio = |options: &mlz::Options| {
        let (mut encoder, mut records) = (RecordEncoder::with_options(options), Vec::new());
        left_out.iter().try_for_each(|sample| encoder.encode(sample, &mut records))?;
        let original = left_out.iter().map(|sample| sample.len() as u64).sum();
        mlz::Result::<_>::Ok(Sizes { original, compressed: records.len() as u64 }.ratio())
    };
    let (with, without) =
        (ratio(&settings.options.clone().with_dictionary(dictionary.clone()))?, ratio(&settings.options)?);
    Ok(format!("ratio {with} on {} left out, and {without} without it", left_out.len()))
}
