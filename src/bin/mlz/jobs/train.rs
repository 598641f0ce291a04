//! Training a dictionary.

use std::io::{self, BufRead, IsTerminal, Read};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mlz::record::RecordEncoder;
use mlz::{Coding, Dictionary};

use crate::args::settings::{Destination, Settings, Verbosity};
use crate::files::input::Input;
use crate::files::output::Output;
use crate::files::walk;
use crate::text::failure::Failure;
use crate::text::size::{self, Sizes};
use crate::text::stdio;

/// A longer file or line is cut into several samples.
const SAMPLE_BYTES: u64 = 128 << 10;
/// Beyond this, half of the samples are dropped. The library would use fewer still.
const KEPT_BYTES: usize = 96 << 20;
/// One sample in this many is left out of the training, until they have this many bytes.
const LEFT_OUT_SHARE: usize = 10;
const LEFT_OUT_BYTES: usize = 2 << 20;

struct Sample {
    bytes: Vec<u8>,
    /// A number that looks random, so that no pattern in the samples' order decides their fate. Its low bits say how
    /// long it is kept, and its high ones whether it is left out.
    lot: u64,
}

impl Sample {
    fn weight(&self) -> usize {
        self.bytes.len() + 2 * size_of::<Self>()
    }
}

impl AsRef<[u8]> for Sample {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A fair draw of all samples so far.
#[derive(Default)]
struct Samples {
    kept: Vec<Sample>,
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
                _ => self.add(&sample, KEPT_BYTES)?,
            }
        }
    }

    fn add(&mut self, sample: &[u8], max_bytes: usize) -> io::Result<()> {
        self.seen += 1;
        let mix = |word: u64| (word ^ word >> 32).wrapping_mul(0xD1B5_4A32_D192_ED03);
        let lot = mix(mix(mix(self.seen))).rotate_left(32);
        if lot.trailing_zeros() >= self.thinning {
            let mut copy = Sample { bytes: Vec::new(), lot };
            copy.bytes.try_reserve_exact(sample.len())?;
            copy.bytes.extend_from_slice(sample);
            self.kept.try_reserve(1)?;
            self.kept_bytes += copy.weight();
            self.kept.push(copy);
        }
        if self.kept_bytes > max_bytes {
            self.thinning += 1;
            self.kept.retain(|kept| kept.lot.trailing_zeros() >= self.thinning);
            self.kept_bytes = self.kept.iter().map(Sample::weight).sum();
        }
        Ok(())
    }

    /// Takes out those that the dictionary is to be judged by.
    fn leave_out(&mut self) -> Vec<Sample> {
        let share = LEFT_OUT_SHARE.max(self.kept_bytes / LEFT_OUT_BYTES);
        self.kept.sort_unstable_by_key(|kept| kept.lot);
        self.kept.split_off(self.kept.len() - (self.kept.len() + share / 2) / share)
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
    let coding = if settings.options.coding() == Coding::Light { Coding::Light } else { Coding::Dense };
    let dictionary =
        Dictionary::train_for_with_progress(coding, &samples.kept, settings.text_bytes, progress).map_err(refused)?;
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
fn judge(dictionary: &Dictionary, left_out: &[Sample], settings: &Settings) -> mlz::Result<String> {
    if left_out.is_empty() {
        return Ok("too few to test it on; --lines makes each line a sample".into());
    }
    let ratio = |options: &mlz::Options| {
        let (mut encoder, mut records) = (RecordEncoder::with_options(options), Vec::new());
        left_out.iter().try_for_each(|sample| encoder.encode(&sample.bytes, &mut records))?;
        let original = left_out.iter().map(|sample| sample.bytes.len() as u64).sum();
        mlz::Result::<_>::Ok(Sizes { original, compressed: records.len() as u64 }.ratio())
    };
    let (with, without) =
        (ratio(&settings.options.clone().with_dictionary(dictionary.clone()))?, ratio(&settings.options)?);
    Ok(format!("ratio {with} on {} left out, and {without} without it", left_out.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_order_of_samples_keeps_a_kind_from_the_training_or_from_the_verdict() {
        const COUNT: usize = 200_000;
        let periodic = [2usize, 3, 8, 10, 64]
            .map(|period| Box::new(move |at: usize| at % period == 1) as Box<dyn Fn(usize) -> bool>);
        let others: [Box<dyn Fn(usize) -> bool>; 2] =
            [Box::new(|at| at > COUNT / 8 * 7), Box::new(|at| at / 500 % 4 == 0)];
        for (nth, is_rare) in periodic.into_iter().chain(others).enumerate() {
            let mut samples = Samples::default();
            (0..COUNT).for_each(|at| samples.add(&[is_rare(at).into()], 4 << 20).unwrap());
            assert!(samples.thinning >= 2);
            let share = (0..COUNT).filter(|&at| is_rare(at)).count() as f64 / COUNT as f64;
            for drawn in [samples.leave_out(), samples.kept] {
                let (rare, fair) = (drawn.iter().filter(|it| it.bytes == [1]).count(), share * drawn.len() as f64);
                assert!((rare as f64 - fair).abs() < 4.0 * fair.sqrt(), "order {nth}: {rare} for {fair}");
            }
        }
    }
}
