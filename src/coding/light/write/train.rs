//! Training a set of codes: parse the samples, fit codes to all their symbols, and parse again at those prices.

use alloc::{sync::Arc, vec::Vec};

use super::choose::short_toll;
use super::cluster::{Census, Grouping};
use super::huffman::{self, Counts, best_table};
use super::symbols::RECORD_CUT_SYMBOLS;
use super::{LightWriter, Setup};
use crate::coding::light::format::bits::{BitCount, BitSink, BitWriter};
use crate::coding::light::format::built_in::BUILT_IN;
use crate::coding::light::format::code::{Code, CodeSet, Differences};
use crate::coding::light::format::streams::{Context, PerStream, Stream};
use crate::coding::light::format::table::MAX_CODE_BITS;
use crate::coding::light::stock::{Stock, Supply};
use crate::coding::{Lesson, Pace, PreparedDictionary, WriterEffort};
use crate::error::Result;
use crate::frame::FrameHeader;
use crate::memory::{self, Growth};

/// How much of the samples each round parses.
const ROUND_BYTES: [usize; 4] = [64 << 10, 128 << 10, 256 << 10, 1 << 20];
/// One piece in this many is counted as level 1 cuts it.
const HASTY_SHARE: usize = 8;
/// A short record finds few of them in the nearest cache.
const MAX_TABLES: usize = 8;
/// In a stream of one strand no lookups overlap, so the toll of its contexts is this many times as high.
const UNCUT_SLOWNESS: u64 = 6;
/// Counts are scaled down to this sum, which keeps their costs within 32 bits.
const MAX_SYMBOLS: usize = 1 << 19;

/// A stream's symbols under one choice of differences, counted by one kind of context.
struct Survey {
    stream: Stream,
    differences: Differences,
    context: Context,
    counts: Vec<Counts>,
}

fn surveys() -> Result<Vec<Survey>> {
    let mut surveys = Vec::new();
    for stream in Stream::ALL {
        let (differences, contexts) = stream.choices();
        for (&differences, &context) in differences.iter().flat_map(|it| contexts.iter().map(move |other| (it, other)))
        {
            let mut counts = Vec::new();
            memory::lengthen(&mut counts, stream.contexts(context), Growth::Exact, [0; 256])?;
            memory::push(&mut surveys, Survey { stream, differences, context, counts })?;
        }
    }
    Ok(surveys)
}

/// Appends one set of codes to a dictionary's `file`.
pub fn train(header: FrameHeader, lesson: Lesson<'_>, file: &mut Vec<u8>) -> Result<()> {
    let Lesson { text, counted, weighed, parser, progress, .. } = lesson;
    let untrained = PreparedDictionary::read(text, PreparedDictionary::NO_MODEL)?;
    let mut parsers = [parser(&untrained, Pace::Usual)?, parser(&untrained, Pace::Hasty)?];
    let sample_bytes: usize = weighed.iter().chain(counted).map(|piece| piece.len()).sum();
    let (total, mut done) = (ROUND_BYTES.map(|bytes| bytes.min(sample_bytes)).iter().sum::<usize>(), 0);
    let (mut model, mut trained) = (Vec::new(), None);
    for round_bytes in ROUND_BYTES {
        let supply = Supply { text: Some(untrained.text.clone()), trained, is_for_records: false };
        let mut writer = LightWriter::new(Setup { header, supply, effort: WriterEffort::Thorough });
        let (mut surveys, mut lens, end) = (surveys()?, PerStream::<usize>::default(), done + round_bytes);
        let mut pieces = 0;
        for piece in weighed.iter().chain(counted) {
            if done + piece.len() > end {
                break;
            }
            pieces += 1;
            writer.write_alone(piece, &mut parsers[usize::from(pieces % HASTY_SHARE == 0)])?;
            for Survey { stream, differences, context, counts } in &mut surveys {
                writer.chooser.symbols(&writer.streams, *stream, *differences)?.count(*context, counts);
            }
            Stream::ALL.into_iter().for_each(|stream| lens[stream] += writer.streams.symbols(stream).len());
            done += piece.len();
            progress(done as f64 / total as f64);
        }
        let set = fit(&mut surveys, lens, pieces)?;
        let bytes = BitCount::of(|bits| write(&set, bits)).div_ceil(8) as usize;
        model.clear();
        memory::lengthen(&mut model, bytes + BitWriter::SLACK_BYTES, Growth::Exact, 0)?;
        write(&set, &mut BitWriter::new(&mut model, 0));
        model.truncate(bytes);
        trained = Some(Arc::new(Stock::read(&model)?));
    }
    progress(1.0);
    memory::append(file, &model, Growth::Exact)
}

fn write(set: &CodeSet, sink: &mut impl BitSink) {
    sink.put(set.differences as u64, Differences::BITS);
    Stream::ALL.into_iter().for_each(|stream| set.codes[stream].write(stream, &Code::default(), 0, sink));
}

/// The best codes for streams with so many symbols in so many `pieces`.
fn fit(surveys: &mut [Survey], lens: PerStream<usize>, pieces: usize) -> Result<CodeSet> {
    let slowness = PerStream(lens.0.map(|len| if len < pieces * RECORD_CUT_SYMBOLS { UNCUT_SLOWNESS } else { 1 }));
    let scale = lens.0.iter().max().map_or(1, |most| most / MAX_SYMBOLS + 1);
    let (lens, mut set, mut census) = (PerStream(lens.0.map(|len| len / scale)), CodeSet::default(), Census::default());
    let mut least = PerStream([None; 6]);
    for Survey { stream, differences, context, counts } in surveys {
        let (stream, mut all) = (*stream, [0; 256]);
        counts.as_flattened_mut().iter_mut().for_each(|count| *count = count.div_ceil(scale as u32));
        counts.iter().for_each(|counts| huffman::add(&mut all, counts));
        // A stream's first survey has no differences.
        let least = least[stream].get_or_insert(huffman::bits(&BUILT_IN[stream], &all).map_or(u64::MAX, u64::from));
        census.take_counts(counts, *context)?;
        for max_tables in [1, MAX_TABLES] {
            let Grouping { mut map, tables, bits } = census.group(max_tables);
            map.tables[counts.len()..].fill(0);
            let bits = bits + slowness[stream] * short_toll(&lens, stream, &map, tables, *differences);
            if bits >= *least {
                continue;
            }
            let mut code = Code { map, ..Code::default() };
            for table in 0..tables as u8 {
                let mut own = [0; 256];
                counts.iter().zip(map.tables).filter(|it| it.1 == table).for_each(|it| huffman::add(&mut own, it.0));
                memory::push(&mut code.sent, best_table(&smoothed(stream, &own, &all)))?;
            }
            (*least, set.codes[stream]) = (bits, code);
            set.differences = if stream == Stream::Literals { *differences } else { set.differences };
        }
    }
    Ok(set)
}

/// A table's `own` counts, as if with 32 more symbols like `all` of the stream and 32 like the built-in table's. None is 0.
fn smoothed(stream: Stream, own: &Counts, all: &Counts) -> Counts {
    let total = all.iter().sum::<u32>().max(1);
    core::array::from_fn(|it| match it < stream.symbols() {
        true => 64 * own[it] + (all[it] << MAX_CODE_BITS) / total + ((1 << MAX_CODE_BITS) >> BUILT_IN[stream].0[it]),
        false => 0,
    })
}
