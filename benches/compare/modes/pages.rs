//! Light records beside libzstd, as a storage engine uses them: from slice to slice, with coders that are used again.
//!
//! Pages have checksums on both sides and no dictionary. Records have a dictionary from their first half, and no checksums.

use std::fmt;

use bytes::Bytes;
use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Coding, Dictionary};

use crate::args::Args;
use crate::codec::Codec;
use crate::corpus::{self, Connection, Input};
use crate::error::Result;
use crate::grid::Grid;
use crate::results::{Cost, Metric, Outcome, timed, verify};
use crate::roster;
use crate::stream::touched;
use crate::table::Table;

const PAGE_BYTES: [usize; 2] = [4 << 10, 64 << 10];
/// Of each file, pages of so many bytes in all are taken, evenly spaced.
const SAMPLED_BYTES: usize = 2 << 20;
const TEXT_BYTES: usize = 64 << 10;

struct Set {
    name: String,
    values: Vec<Bytes>,
    /// mlz's dictionary, and zstd's.
    dictionaries: Option<(Dictionary, Vec<u8>)>,
}

impl Set {
    fn of_pages(input: &Input, page_bytes: usize) -> Self {
        let pages = Vec::from_iter(input.bytes.chunks(page_bytes));
        let count = pages.len().min(SAMPLED_BYTES / page_bytes);
        let values = (0..count).map(|nth| input.bytes.slice_ref(pages[nth * pages.len() / count])).collect();
        Self { name: input.name.clone(), values, dictionaries: None }
    }

    fn of_records(Connection { name, messages: mut samples }: Connection) -> Result<Self> {
        let values = samples.split_off(samples.len() / 2);
        let ours = Dictionary::train_for(Coding::Light, &samples, TEXT_BYTES)?;
        Ok(Self { name, values, dictionaries: Some((ours, zstd::dict::from_samples(&samples, TEXT_BYTES)?)) })
    }
}

impl fmt::Display for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

pub fn run(args: &Args) -> Result {
    let files = corpus::FILES.inputs(args)?;
    for bytes in PAGE_BYTES {
        let sets = Vec::from_iter(files.iter().map(|file| Set::of_pages(file, bytes)));
        compare(&format!("Pages of {} KiB", bytes >> 10), &sets, args)?;
    }
    let sets = corpus::RECORDS.connections(args)?.into_iter().map(Set::of_records).collect::<Result<Vec<_>>>()?;
    compare("Light records with a dictionary", &sets, args)
}

fn compare(title: &str, sets: &[Set], args: &Args) -> Result {
    if sets.is_empty() {
        return Ok(());
    }
    let codecs = args.select(roster::pages());
    let grid = Grid::measure(&codecs, sets, &args.rounds, |codec, set, _| measure(codec, set).map(Some))?;
    let pairs = || codecs.iter().filter_map(|&codec| Some((codec, codec.mlz()?.rival())));
    let headings = ["codec", "rival"].into_iter().chain(Metric::ALL.map(Metric::name));
    let mut means = Table::new(&format!("{title}: geometric means of the ratios"), headings);
    for (codec, rival) in pairs() {
        let ratios = Metric::ALL.map(|metric| metric.times_cell(grid.mean_ratio(metric, codec, rival)));
        means.row(codec, [rival.to_string()].into_iter().chain(ratios));
    }
    means.print();
    Metric::ALL.into_iter().for_each(|metric| grid.print_ratios_by_input(title, metric, pairs()));
    Ok(())
}

fn measure(codec: Codec, Set { values, dictionaries, .. }: &Set) -> Result<Outcome> {
    match codec {
        Codec::Mlz(mlz) => {
            let options = dictionaries.iter().fold(mlz.options(), |it, (ours, _)| it.with_dictionary(ours.clone()));
            let options = options.with_checksums(dictionaries.is_none());
            let (mut encoder, mut decoder) =
                (RecordEncoder::with_options(&options), RecordDecoder::with_options(&options));
            round_trip(
                values,
                |value, out| Ok(encoder.encode_into(value, out)?),
                |record, out| Ok(decoder.decode_into(record, out)?),
            )
        }
        Codec::Zstd(level) => {
            let dictionary = dictionaries.as_ref().map_or(&[][..], |(_, theirs)| theirs);
            let mut encoder = zstd::bulk::Compressor::with_dictionary(level, dictionary)?;
            let mut decoder = zstd::bulk::Decompressor::with_dictionary(dictionary)?;
            encoder.include_checksum(dictionaries.is_none())?;
            round_trip(
                values,
                |value, out| Ok(encoder.compress_to_buffer(value, out)?),
                |record, out| Ok(decoder.decompress_to_buffer(record, out)?),
            )
        }
        _ => Err("it has no records".into()),
    }
}

/// A time covers all values, each of which is decoded into one buffer as long as the longest. Both ends are warmed up first.
fn round_trip(
    values: &[Bytes],
    mut encode: impl FnMut(&[u8], &mut [u8]) -> Result<usize>,
    mut decode: impl FnMut(&[u8], &mut [u8]) -> Result<usize>,
) -> Result<Outcome> {
    let longest = values.iter().max_by_key(|value| value.len()).ok_or("it is empty")?;
    let mut packed = touched(values.iter().map(|value| value.len() + 32).sum::<usize>() + longest.len() + 1024);
    let (mut restored, mut ends) = (touched(longest.len()), vec![0; values.len() + 1]);
    encode(longest, &mut packed)?;
    let encoding = cost(|| {
        for (nth, value) in values.iter().enumerate() {
            ends[nth + 1] = ends[nth] + encode(value, &mut packed[ends[nth]..])?;
        }
        Ok(())
    })?;
    let records = || ends.windows(2).map(|ends| &packed[ends[0]..ends[1]]);
    for (record, value) in records().zip(values) {
        decode(record, &mut restored).and_then(|len| verify(value, &restored[..len]))?;
    }
    let decoding = cost(|| records().try_for_each(|record| decode(record, &mut restored).map(drop)))?;
    Ok(Outcome::new(&values.concat(), &packed[..ends[values.len()]], encoding, decoding))
}

fn cost(mut pass: impl FnMut() -> Result) -> Result<Cost> {
    Cost::of_brief(|| {
        let (result, seconds) = timed(&mut pass);
        result.map(|()| Cost::of_round(vec![seconds], None))
    })
}
