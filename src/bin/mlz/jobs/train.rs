//! `--train`: collects samples, trains a dictionary, and evaluates it on samples that were held out of the training.

use std::io::{self, BufRead, IsTerminal, Read};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mlz::record::RecordEncoder;
use mlz::{Coding, Dictionary};

use crate::args::{Destination, Settings, Verbosity};
use crate::files::{Input, Output, walk};
use crate::text::{Failure, Sizes, size, stdio};

/// A longer file or line is split into several samples.
const SAMPLE_BYTES: u64 = 128 << 10;
/// When the samples take more memory than this, half of them are dropped. The library trains on less than this anyway.
const KEPT_BYTES: usize = 96 << 20;
/// One sample in `HELD_OUT_SHARE` is held out for the evaluation, up to about `HELD_OUT_BYTES` in all.
const HELD_OUT_SHARE: usize = 10;
const HELD_OUT_BYTES: usize = 2 << 20;

struct Sample {
    bytes: Vec<u8>,
    /// A hash of the sample's index, so that no pattern in the input's order biases the selection. The low bits decide
    /// whether the sample survives each halving, and the high bits whether it is held out.
    hash: u64,
}

impl Sample {
    fn memory(&self) -> usize {
        self.bytes.len() + 2 * size_of::<Self>()
    }
}

impl AsRef<[u8]> for Sample {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A uniform random subset of the samples so far, in bounded memory.
#[derive(Default)]
struct Samples {
    kept: Vec<Sample>,
    kept_bytes: usize,
    seen: u64,
    /// One sample in 2 to this power is kept.
    halvings: u32,
}

impl Samples {
    fn read(&mut self, input: &mut Input, by_line: bool, max_bytes: usize) -> io::Result<()> {
        let mut sample = Vec::new();
        sample.try_reserve_exact(SAMPLE_BYTES as usize)?;
        loop {
            sample.clear();
            let mut part = input.take(SAMPLE_BYTES);
            match if by_line { part.read_until(b'\n', &mut sample) } else { part.read_to_end(&mut sample) }? {
                0 => return Ok(()),
                _ => self.add(&sample, max_bytes)?,
            }
        }
    }

    fn add(&mut self, sample: &[u8], max_bytes: usize) -> io::Result<()> {
        self.seen += 1;
        let mix = |word: u64| (word ^ word >> 32).wrapping_mul(0xD1B5_4A32_D192_ED03);
        let hash = mix(mix(mix(self.seen))).rotate_left(32);
        if hash.trailing_zeros() >= self.halvings {
            let mut copy = Sample { bytes: Vec::new(), hash };
            copy.bytes.try_reserve_exact(sample.len())?;
            copy.bytes.extend_from_slice(sample);
            self.kept.try_reserve(1)?;
            self.kept_bytes += copy.memory();
            self.kept.push(copy);
        }
        if self.kept_bytes > max_bytes {
            self.halvings += 1;
            self.kept.retain(|kept| kept.hash.trailing_zeros() >= self.halvings);
            self.kept_bytes = self.kept.iter().map(Sample::memory).sum();
        }
        Ok(())
    }

    /// Removes and returns the samples on which the dictionary will be evaluated.
    fn hold_out(&mut self) -> Vec<Sample> {
        let share = HELD_OUT_SHARE.max(self.kept_bytes / HELD_OUT_BYTES);
        self.kept.sort_unstable_by_key(|kept| kept.hash);
        self.kept.split_off(self.kept.len() - (self.kept.len() + share / 2) / share)
    }
}

pub fn run(settings: &Settings) -> Result<(), Failure> {
    let (mut samples, mut output, bar) = (Samples::default(), None, bar(settings));
    // Training needs most of the memory for itself.
    let limit = settings.budget.system.address_space.min(settings.budget.system.cgroup);
    let max_bytes = (limit / 8).min(KEPT_BYTES as u64) as usize;
    for source in walk::operands(settings) {
        let mut input = Input::open(&source?, settings)?;
        // The output is created before any training, so that a bad name fails early. Creating it again refuses an input
        // that is the same file.
        match &settings.destination {
            Destination::Named(path) if output.is_none() || input.is_at(path) => {
                output = Some(Output::create(path, &input, settings)?);
            }
            Destination::Named(_) => {}
            _ => output = Some(Output::stdout(&input, settings)?),
        }
        samples
            .read(&mut input, settings.by_line, max_bytes)
            .map_err(|error| Failure::io(&input.name, "read", &error))?;
        bar.tick();
    }
    if max_bytes < KEPT_BYTES && samples.halvings > 0 {
        let (share, limit) = (1u64 << samples.halvings, size::show(limit));
        bar.suspend(|| settings.warn(format_args!("kept one sample in {share} to fit the memory limit of {limit}")));
    }
    let refused = |error: mlz::Error| Failure::new("--train", error);
    let (count, held_out) = (samples.seen, samples.hold_out());
    let progress = |share: f64| bar.set_position((share * 100.0) as u64);
    let coding = if settings.options.coding() == Coding::Light { Coding::Light } else { Coding::Dense };
    let dictionary =
        Dictionary::train_for_with_progress(coding, &samples.kept, settings.text_bytes, progress).map_err(refused)?;
    let evaluation = evaluate(&dictionary, &held_out, settings).map_err(refused)?;
    drop(bar);

    let (file, Some(mut output)) = (dictionary.to_bytes(), output) else { return Ok(()) };
    let (name, size, id) = (output.name.clone(), size::show(file.len() as u64), dictionary.id());
    output.write(&file)?;
    output.finish(None, false, settings)?;
    if settings.verbosity != Verbosity::Quiet {
        let plural = if count == 1 { "" } else { "s" };
        stdio::say(format_args!("{name}: dictionary {id:08x}, {size}, from {count} sample{plural}; {evaluation}"));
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

/// Describes the ratio of the held-out samples as records, with the dictionary and without.
fn evaluate(dictionary: &Dictionary, held_out: &[Sample], settings: &Settings) -> mlz::Result<String> {
    if held_out.is_empty() {
        return Ok("too few to test it on; --lines makes each line a sample".into());
    }
    let ratio = |options: &mlz::Options| {
        let (mut encoder, mut records) = (RecordEncoder::with_options(options), Vec::new());
        held_out.iter().try_for_each(|sample| encoder.encode(&sample.bytes, &mut records))?;
        let original = held_out.iter().map(|sample| sample.bytes.len() as u64).sum();
        mlz::Result::<_>::Ok(Sizes { original, compressed: records.len() as u64 }.ratio())
    };
    let (with, without) =
        (ratio(&settings.options.clone().with_dictionary(dictionary.clone()))?, ratio(&settings.options)?);
    Ok(format!("ratio {with} on {} left out, and {without} without it", held_out.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_order_of_samples_keeps_a_kind_from_the_training_or_from_the_evaluation() {
        const COUNT: usize = 200_000;
        let periodic = [2usize, 3, 8, 10, 64]
            .map(|period| Box::new(move |at: usize| at % period == 1) as Box<dyn Fn(usize) -> bool>);
        let others: [Box<dyn Fn(usize) -> bool>; 2] =
            [Box::new(|at| at > COUNT / 8 * 7), Box::new(|at| at / 500 % 4 == 0)];
        for (nth, is_rare) in periodic.into_iter().chain(others).enumerate() {
            let mut samples = Samples::default();
            (0..COUNT).for_each(|at| samples.add(&[is_rare(at).into()], 4 << 20).unwrap());
            assert!(samples.halvings >= 2);
            let share = (0..COUNT).filter(|&at| is_rare(at)).count() as f64 / COUNT as f64;
            for drawn in [samples.hold_out(), samples.kept] {
                let (rare, fair) = (drawn.iter().filter(|it| it.bytes == [1]).count(), share * drawn.len() as f64);
                assert!((rare as f64 - fair).abs() < 4.0 * fair.sqrt(), "order {nth}: {rare} for {fair}");
            }
        }
    }
}
