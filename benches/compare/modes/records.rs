//! Records that stand alone. The first half of each set trains a dictionary, and the second half is measured.

use std::fmt;

use bytes::Bytes;
use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Dictionary, MessageCompressor, Options};

use crate::args::Args;
use crate::codec::{Codec, DENSE, MLZ_6, Mlz, Preset, ZSTD_3, ZSTD_19};
use crate::corpus::{self, Connection};
use crate::error::Result;
use crate::grid::Grid;
use crate::results::{Cost, Metric, Outcome, timed, verify};
use crate::table::{self, Table};
use crate::{connection, heap, plot, roster};

const TEXT_BYTES: usize = 64 << 10;
const FIRST_MESSAGES: usize = 20;
const DEFAULT: Mlz = MLZ_6.with_preset(Preset::Messages);

struct Set {
    name: String,
    records: Vec<Bytes>,
    dictionary: Dictionary,
    /// With ten times the text.
    large: Dictionary,
    zstd_dictionary: Vec<u8>,
    training: [String; 3],
}

impl Set {
    fn new(Connection { name, messages: mut samples }: Connection) -> Result<Self> {
        eprintln!("training: {name}");
        let records = samples.split_off(samples.len() / 2);
        let ((dictionary, seconds), peak) = heap::peak_during(|| timed(|| Dictionary::train(&samples, TEXT_BYTES)));
        let (dictionary, large) = (dictionary?, Dictionary::train(&samples, 10 * TEXT_BYTES)?);
        let training = [table::count(dictionary.to_bytes().len()), table::number(seconds), table::memory(peak)];
        let zstd_dictionary = zstd::dict::from_samples(&samples, TEXT_BYTES)?;
        Ok(Self { name, records, dictionary, large, zstd_dictionary, training })
    }
}

impl fmt::Display for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

/// A codec, and how it is used.
#[derive(Clone, Copy, PartialEq)]
struct Entry(Codec, Way);

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Trained,
    Large,
    Untrained,
    Connection,
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let way = ["", ", 10× the text", ", no dictionary", ", dense connection"][self.1 as usize];
        write!(f, "{}{way}", self.0)
    }
}

pub fn run(args: &Args) -> Result {
    let sets = corpus::RECORDS.connections(args)?.into_iter().map(Set::new).collect::<Result<Vec<_>>>()?;
    let mut entries = Vec::new();
    for codec in args.select(roster::records()) {
        let ways = match codec {
            Codec::Mlz(mlz) if mlz == DEFAULT => &[Way::Trained, Way::Large, Way::Untrained, Way::Connection][..],
            _ if codec == ZSTD_3 => &[Way::Trained, Way::Untrained],
            _ => &[Way::Trained],
        };
        entries.extend(ways.iter().map(|&way| Entry(codec, way)));
    }
    let grid = Grid::measure(&entries, &sets, &args.rounds, |entry, set, _| measure(entry, set).map(Some))?;

    let (title, peer) = ("Stand-alone records", Entry(ZSTD_19, Way::Trained));
    let mut means = Table::new(
        &format!("{title}: geometric means over the sets, against {peer}"),
        ["codec"].into_iter().chain(Metric::ALL.map(Metric::name)),
    );
    for row in &grid.rows {
        means.row(row.codec, Metric::ALL.map(|metric| metric.times_cell(grid.mean_ratio(metric, row.codec, peer))));
    }
    means.print();
    Metric::ALL.into_iter().for_each(|metric| grid.print_by_input(title, metric));
    let untrained = [Codec::Mlz(DEFAULT), ZSTD_3].map(|codec| Entry(codec, Way::Untrained));
    let trained = entries.iter().filter(|entry| entry.0.mlz().is_some() && entry.1 == Way::Trained);
    grid.print_ratios_by_input(title, Metric::Size, trained.map(|&entry| (entry, peer)).chain([untrained.into()]));
    print_dictionaries(&sets)?;
    if let Some(plots) = &args.plots {
        let totals = grid.totals().filter(|(entry, _)| entry.1 == Way::Trained).map(|(entry, total)| (entry.0, total));
        plot::draw(&plots.join("dictionaries.svg"), "Records with a dictionary", Metric::EncodeSpeed, totals)?;
    }
    Ok(())
}

fn print_dictionaries(sets: &[Set]) -> Result {
    let headings =
        ["set", "file, bytes", "training, s", "training, heap", "first messages", "without it, dense", "ratio"];
    let title = format!("Dictionaries, and the bytes of a connection's first {FIRST_MESSAGES} messages");
    let mut table = Table::new(&title, headings);
    for set in sets {
        let first_bytes = |options: Options| -> Result<usize> {
            let mut compressor = MessageCompressor::with_options(&options);
            set.records.iter().take(FIRST_MESSAGES).map(|message| Ok(compressor.compress(message)?.len())).sum()
        };
        let with = first_bytes(Options::messages().with_dictionary(set.dictionary.clone()))?;
        let without = first_bytes(Options::messages().with_dense(true))?;
        let first = [table::count(with), table::count(without), format!("{:.2}×", with as f64 / without as f64)];
        table.row(set, set.training.clone().into_iter().chain(first));
    }
    table.print();
    Ok(())
}

fn measure(Entry(codec, way): Entry, set: &Set) -> Result<Outcome> {
    match (codec, way) {
        (Codec::Mlz(mlz), Way::Connection) => connection::round_trip(Codec::Mlz(mlz.with(DENSE)), &set.records),
        (Codec::Mlz(mlz), _) => {
            let options = match way {
                Way::Trained => mlz.options().with_dictionary(set.dictionary.clone()),
                Way::Large => mlz.options().with_dictionary(set.large.clone()),
                _ => mlz.options(),
            };
            let (mut encoder, mut decoder) =
                (RecordEncoder::with_options(&options), RecordDecoder::with_options(&options));
            round_trip(
                &set.records,
                |value, out| Ok(encoder.encode(value, out)?),
                |record, out| Ok(decoder.decode(record, out)?),
            )
        }
        (Codec::Zstd(level), _) => {
            let dictionary = if way == Way::Trained { &set.zstd_dictionary[..] } else { &[] };
            let mut encoder = zstd::bulk::Compressor::with_dictionary(level, dictionary)?;
            let mut decoder = zstd::bulk::Decompressor::with_dictionary(dictionary)?;
            round_trip(
                &set.records,
                |value, out| Ok(encoder.compress_to_buffer(value, out).map(drop)?),
                |record, out| Ok(decoder.decompress_to_buffer(record, out).map(drop)?),
            )
        }
        _ => Err("it has no dictionaries".into()),
    }
}

/// Both ends are first warmed up on one record, since they prepare their dictionary only then.
fn round_trip(
    values: &[Bytes],
    mut encode: impl FnMut(&[u8], &mut Vec<u8>) -> Result,
    mut decode: impl FnMut(&[u8], &mut Vec<u8>) -> Result,
) -> Result<Outcome> {
    let capacity = 2 * values.iter().map(Bytes::len).max().unwrap_or(0) + 1024;
    let (mut record, mut restored) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
    encode(&values[0], &mut record)?;
    decode(&record, &mut restored)?;
    let (mut encode_times, mut decode_times, mut packed) = (Vec::new(), Vec::new(), Vec::new());
    for value in values {
        record.clear();
        restored.clear();
        encode_times.push(connection::time(|| encode(value, &mut record))?);
        decode_times.push(connection::time(|| decode(&record, &mut restored))?);
        verify(value, &restored)?;
        packed.extend_from_slice(&record);
    }
    Ok(Outcome::new(&values.concat(), &packed, Cost::of_round(encode_times, None), Cost::of_round(decode_times, None)))
}
