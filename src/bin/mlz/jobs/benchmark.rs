//! `--benchmark`: measures a few settings on the user's own data, in memory.
//!
//! A row for a file uses exactly the options that the command would use with that row's flags, so its size is the size of
//! the file that those flags write. Each timed run starts with a new encoder or decoder, and each result is verified.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Coding, Decoder, Dictionary, MessageCompressor, MessageDecompressor, Options};

use crate::args::{BenchmarkFlags, Operand, Parts, Settings, Tuning, window};
use crate::files::{CHUNK_BYTES, Input, Sample};
use crate::jobs::fit;
use crate::text::{Failure, Sizes, size, stdio};

/// A level and a coding.
type Setting = (u32, Coding);

const FILE_ROWS: &[Setting] = &[
    (1, Coding::Plain),
    (2, Coding::Plain),
    (4, Coding::Plain),
    (6, Coding::Plain),
    (9, Coding::Plain),
    (2, Coding::Light),
    (6, Coding::Light),
    (6, Coding::Dense),
];
const MESSAGE_ROWS: &[Setting] = &[(2, Coding::Plain), (6, Coding::Plain), (6, Coding::Light), (6, Coding::Dense)];
const RECORD_ROWS: &[Setting] = &[(2, Coding::Light), (6, Coding::Light), (2, Coding::Dense), (6, Coding::Dense)];

/// Half of the lines train the dictionary, which needs about ten samples to be of any use.
const MIN_LINES_TO_TRAIN: usize = 20;
/// A short run is repeated, up to this often or for this long, and the fastest counts.
const MAX_RUNS: usize = 10;
const REPEAT_TIME: Duration = Duration::from_millis(100);

/// Why a row could not be measured.
enum Fault {
    Library(mlz::Error),
    /// The settings do not fit `--memlimit-compress`.
    Memory(String),
    Mismatch,
}

impl From<mlz::Error> for Fault {
    fn from(error: mlz::Error) -> Self {
        Self::Library(error)
    }
}

struct Measurement {
    sizes: Sizes,
    compress_time: Duration,
    decompress_time: Duration,
}

/// The benchmark of one input.
struct Benchmark<'a> {
    name: String,
    settings: &'a Settings,
    /// Whether a row has failed. It has been reported, and the other rows are still measured.
    has_failed: bool,
}

pub fn run(source: &Operand, flags: &BenchmarkFlags, settings: &Settings) -> Result<(), Failure> {
    let mut input = Input::open(source, settings)?;
    if input.file.is_terminal() {
        return Err(Failure::new(&input.name, "is a terminal; give --benchmark a file, or pipe data into it"));
    }
    let sample = Sample::read(&mut input, flags.sample_bytes, settings.by_line);
    let sample = sample.map_err(|error| Failure::io(&input.name, "read", &error))?;
    if sample.bytes.is_empty() {
        let cause = match sample.is_whole {
            true => "is empty, so there is nothing to measure",
            false => "the sample has no whole line that ends in LF; leave out --lines, or raise --sample",
        };
        return Err(Failure::new(&input.name, cause));
    }
    let mut benchmark = Benchmark { name: input.name, settings, has_failed: false };
    if settings.by_line {
        let lines = Vec::from_iter(sample.bytes.split_inclusive(|&byte| byte == b'\n'));
        print(&format!("{}: {}, {}", benchmark.name, count_lines(&lines), sample.description))?;
        benchmark.messages(&lines)?;
        benchmark.records(&lines)?;
    } else {
        benchmark.file(&sample, &flags.shared_flags)?;
    }
    if benchmark.has_failed { Err(Failure::Reported) } else { Ok(()) }
}

impl Benchmark<'_> {
    fn file(&mut self, sample: &Sample, shared_flags: &str) -> Result<(), Failure> {
        let Tuning { window, parts, .. } = self.settings.tuning;
        let part_bytes = match parts {
            Some(Parts::Of(_)) => self.settings.options.part_size(),
            _ => None,
        };
        if !sample.is_whole && window.max(part_bytes).is_some_and(|bytes| bytes >= sample.bytes.len() as u64) {
            let advice = "the sample is too short to show the effect of the window or the parts; raise --sample";
            self.settings.warn(format_args!("{}: {advice}", self.name));
        }
        print(&format!("{}: {}", self.name, sample.description))?;
        let rows = self.narrow(FILE_ROWS).into_iter().map(|(level, coding)| {
            let flag = match coding {
                Coding::Light => " --light",
                Coding::Dense => " -e",
                _ => "",
            };
            (format!("-{level}{flag}{shared_flags}"), (level, coding))
        });
        let (settings, name) = (self.settings, self.name.clone());
        self.table("Flags", rows.collect(), |label, setting| {
            let options = file_options(setting, &sample.bytes, settings, &format!("{name}: {label}"))?;
            measure_file(&sample.bytes, &options, &settings.budget.fit_decoder(settings.options.clone()))
        })
    }

    fn messages(&mut self, lines: &[&[u8]]) -> Result<(), Failure> {
        let settings = self.narrow(MESSAGE_ROWS);
        // The compact preset is shown once, with the default level if that is among the rows.
        let compact = settings.iter().find(|(level, _)| *level == Options::new().level()).or(settings.first());
        let rows = (settings.iter().map(|setting| ("messages", Options::messages(), setting)))
            .chain(compact.map(|setting| ("compact", Options::compact(), setting)));
        let dictionary = self.settings.dictionary.as_ref();
        let rows = rows.map(|(name, preset, &setting)| {
            let label = rust_expression(name, setting, dictionary.is_some());
            (label, (preset, setting))
        });
        print("\nEach line as a message on one connection:")?;
        self.table("Rust options", rows.collect(), |_, (preset, setting)| {
            measure_messages(lines, &with_setting(preset, setting, dictionary)?)
        })
    }

    fn records(&mut self, lines: &[&[u8]]) -> Result<(), Failure> {
        let (given, text_bytes) = (self.settings.dictionary.as_ref(), self.settings.text_bytes);
        if self.settings.tuning.coding == Some(Coding::Plain) {
            return print("\nRecords are not measured, because the plain coding has none.");
        } else if given.is_none() && lines.len() < MIN_LINES_TO_TRAIN {
            return print(&format!(
                "\nRecords are not measured: training needs {MIN_LINES_TO_TRAIN} lines that end in LF."
            ));
        }
        // A dictionary is trained on the past and used on what follows, so the two halves are not interleaved.
        let (training, records) = lines.split_at(if given.is_some() { 0 } else { lines.len() / 2 });
        let total = size::show(records.iter().map(|line| line.len() as u64).sum());
        print(&match given {
            Some(_) => "\nEach line as a record, with the dictionary of -D:".into(),
            None => format!(
                "\nThe last {} ({total}) as records, with a dictionary trained on the first {}\n\
                 (dict = Dictionary::train_for(coding, &lines, {text_bytes})?):",
                count_lines(records),
                training.len()
            ),
        })?;
        let rows = self.narrow(RECORD_ROWS).into_iter();
        let rows = rows.map(|setting| (rust_expression("new", setting, true), setting));
        // Rows of one coding are adjacent, so each dictionary is trained once.
        let mut dictionary = given.cloned();
        self.table("Rust options", rows.collect(), |_, setting @ (_, coding)| {
            if given.is_none() && dictionary.as_ref().is_none_or(|last| last.coding() != coding) {
                dictionary = Some(Dictionary::train_for(coding, training, text_bytes)?);
            }
            measure_records(records, &with_setting(Options::new(), setting, dictionary.as_ref())?)
        })
    }

    /// `rows` with the level and the coding of the command line in place of their own, and without duplicates.
    fn narrow(&self, rows: &[Setting]) -> Vec<Setting> {
        let (tuning, dictionary) = (&self.settings.tuning, &self.settings.dictionary);
        // A dictionary implies its coding, as it does when compressing.
        let coding = tuning.coding.or(dictionary.as_ref().map(Dictionary::coding));
        let mut narrowed = Vec::new();
        for row in rows.iter().map(|row| (tuning.level.unwrap_or(row.0), coding.unwrap_or(row.1))) {
            if !narrowed.contains(&row) {
                narrowed.push(row);
            }
        }
        narrowed
    }

    /// Prints a heading, and then each row as soon as it is measured.
    fn table<T>(
        &mut self,
        heading: &str,
        rows: Vec<(String, T)>,
        mut measure: impl FnMut(&str, T) -> Result<Measurement, Fault>,
    ) -> Result<(), Failure> {
        let width = rows.iter().map(|(label, _)| label.chars().count()).fold(heading.len(), usize::max);
        let print_row = |[label, bytes, ratio, compress, decompress]: [&str; 5]| {
            print(&format!("{label:width$} {bytes:>11} {ratio:>7} {compress:>14} {decompress:>14}"))
        };
        print_row([heading, "Bytes", "Ratio", "Compress", "Decompress"])?;
        for (label, row) in rows {
            let name = format!("{}: {label}", self.name);
            let failure = match measure(&label, row) {
                Ok(Measurement { sizes, compress_time, decompress_time }) => {
                    let [compress, decompress] = [compress_time, decompress_time].map(|time| sizes.speed(time));
                    print_row([&label, &sizes.compressed.to_string(), &sizes.ratio(), &compress, &decompress])?;
                    continue;
                }
                Err(Fault::Library(error)) => Failure::data(&name, &error, self.settings.memory_limit),
                Err(Fault::Memory(cause)) => Failure::new(&name, cause),
                Err(Fault::Mismatch) => Failure::new(&name, "the data did not come back unchanged; please report this"),
            };
            failure.report();
            self.has_failed = true;
        }
        Ok(())
    }
}

/// The options with which the command would compress a file that holds `text`. Warnings start with `name`.
fn file_options((level, coding): Setting, text: &[u8], settings: &Settings, name: &str) -> Result<Options, Fault> {
    let (mut tuning, mut budget, len) = (settings.tuning.clone(), settings.budget, text.len() as u64);
    (tuning.level, tuning.coding) = (Some(level), Some(coding));
    let mut options = settings.dictionary.iter().cloned().fold(tuning.options()?, Options::with_dictionary);
    let lowered = budget.fit_encoder(&mut options).map_err(Fault::Memory)?;
    options = window::fit_window(options, len);
    // The sample and its compressed copy stay in memory meanwhile.
    budget.held_bytes = 3 * len;
    for warning in lowered.into_iter().chain(budget.fit_to_system(&mut options, Some(len))) {
        settings.warn(format_args!("{name}: {warning}"));
    }
    if tuning.implies_parts() && text.len() < CHUNK_BYTES {
        options = fit::to_short_input(text, options, settings)?.options;
    }
    Ok(options)
}

fn with_setting(preset: Options, (level, coding): Setting, dictionary: Option<&Dictionary>) -> mlz::Result<Options> {
    dictionary.cloned().into_iter().fold(preset, Options::with_dictionary).with_coding(coding).with_level(level)
}

/// The Rust code for the options that [`with_setting`] makes from the constructor named `preset`.
fn rust_expression(preset: &str, (level, coding): Setting, has_dictionary: bool) -> String {
    let calls = [
        (level != Options::new().level()).then(|| format!(".with_level({level})?")),
        (coding != Coding::Plain).then(|| format!(".with_coding(Coding::{coding:?})")),
        has_dictionary.then(|| ".with_dictionary(dict)".into()),
    ];
    format!("Options::{preset}(){}", String::from_iter(calls.into_iter().flatten()))
}

fn measure_file(text: &[u8], options: &Options, decoder_options: &Options) -> Result<Measurement, Fault> {
    let (packed, compress_time) = fastest(|| Ok(timed(|| mlz::compress_with(text, options))?))?;
    let mut restored = Vec::new();
    restored.try_reserve_exact(text.len()).map_err(|_| Fault::Memory("out of memory; lower --sample".into()))?;
    let ((), decompress_time) = fastest(|| {
        // Every byte starts out wrong, so that a decoder cannot pass by leaving the last run's bytes in place.
        restored.clear();
        restored.extend(text.iter().map(|byte| !byte));
        let (len, time) = timed(|| Decoder::with_options(decoder_options).decompress_into(&packed, &mut restored))?;
        if len == text.len() && restored == text { Ok(((), time)) } else { Err(Fault::Mismatch) }
    })?;
    let sizes = Sizes { original: text.len() as u64, compressed: packed.len() as u64 };
    Ok(Measurement { sizes, compress_time, decompress_time })
}

fn measure_messages(lines: &[&[u8]], options: &Options) -> Result<Measurement, Fault> {
    let new_encoder = || {
        let mut compressor = MessageCompressor::with_options(options);
        move |line: &[u8], output: &mut Vec<u8>| compressor.compress(line).map(|packed| output.extend(packed))
    };
    let new_decoder = || {
        let mut decompressor = MessageDecompressor::with_options(options);
        move |packed: &[u8], output: &mut Vec<u8>| decompressor.decompress(packed).map(|line| output.extend(line))
    };
    measure_lines(lines, new_encoder, new_decoder)
}

fn measure_records(lines: &[&[u8]], options: &Options) -> Result<Measurement, Fault> {
    // The first encoder builds the dictionary's index, which later ones share. A program pays for that only once.
    RecordEncoder::with_options(options).encode(lines.first().copied().unwrap_or_default(), &mut Vec::new())?;
    let new_encoder = || {
        let mut encoder = RecordEncoder::with_options(options);
        move |line: &[u8], output: &mut Vec<u8>| encoder.encode(line, output)
    };
    let new_decoder = || {
        let mut decoder = RecordDecoder::with_options(options);
        move |record: &[u8], output: &mut Vec<u8>| decoder.decode(record, output)
    };
    measure_lines(lines, new_encoder, new_decoder)
}

/// Compresses and decompresses one line at a time, with coders that append their result to a vector.
fn measure_lines<E, D>(
    lines: &[&[u8]],
    new_encoder: impl Fn() -> E,
    new_decoder: impl Fn() -> D,
) -> Result<Measurement, Fault>
where
    E: FnMut(&[u8], &mut Vec<u8>) -> mlz::Result<()>,
    D: FnMut(&[u8], &mut Vec<u8>) -> mlz::Result<()>,
{
    let (packed, compress_time) = fastest(|| Ok(timed(|| Items::convert(lines.iter().copied(), new_encoder()))?))?;
    let ((), decompress_time) = fastest(|| {
        let (restored, time) = timed(|| Items::convert(packed.iter(), new_decoder()))?;
        if restored.iter().eq(lines.iter().copied()) { Ok(((), time)) } else { Err(Fault::Mismatch) }
    })?;
    let original = lines.iter().map(|line| line.len() as u64).sum();
    Ok(Measurement { sizes: Sizes { original, compressed: packed.bytes.len() as u64 }, compress_time, decompress_time })
}

/// Byte strings that lie one after another in one buffer.
struct Items {
    bytes: Vec<u8>,
    /// The offset of each item, and then the end of the last.
    bounds: Vec<usize>,
}

impl Items {
    fn convert<'a>(
        inputs: impl Iterator<Item = &'a [u8]>,
        mut coder: impl FnMut(&[u8], &mut Vec<u8>) -> mlz::Result<()>,
    ) -> mlz::Result<Self> {
        let mut items = Self { bytes: Vec::new(), bounds: vec![0] };
        for input in inputs {
            coder(input, &mut items.bytes)?;
            items.bounds.push(items.bytes.len());
        }
        Ok(items)
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.bounds.windows(2).map(|bounds| &self.bytes[bounds[0]..bounds[1]])
    }
}

fn timed<T>(work: impl FnOnce() -> mlz::Result<T>) -> mlz::Result<(T, Duration)> {
    let start = Instant::now();
    work().map(|result| (result, start.elapsed()))
}

/// Repeats `run` while that is quick. Returns its first result and its shortest time.
fn fastest<T>(mut run: impl FnMut() -> Result<(T, Duration), Fault>) -> Result<(T, Duration), Fault> {
    let start = Instant::now();
    let (result, mut shortest) = run()?;
    for _ in (1..MAX_RUNS).take_while(|_| start.elapsed() < REPEAT_TIME) {
        shortest = shortest.min(run()?.1);
    }
    Ok((result, shortest))
}

fn count_lines(lines: &[&[u8]]) -> String {
    format!("{} line{}", lines.len(), if lines.len() == 1 { "" } else { "s" })
}

fn print(line: &str) -> Result<(), Failure> {
    stdio::print(format!("{line}\n").as_bytes()).map_err(Failure::stdout)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_that_come_back_changed_are_a_mismatch() {
        let coder = |extra: &'static [u8]| {
            move || {
                move |input: &[u8], output: &mut Vec<u8>| {
                    output.extend([input, extra].concat());
                    Ok(())
                }
            }
        };
        let lines: [&[u8]; 2] = [b"one\n", b"two\n"];
        assert!(measure_lines(&lines, coder(b""), coder(b"")).is_ok_and(|result| result.sizes.compressed == 8));
        assert!(matches!(measure_lines(&lines, coder(b""), coder(b"!")), Err(Fault::Mismatch)));
    }
}
