//! Training a set of preset codes for a dictionary.
//!
//! The best codes depend on the parse, and the parse depends on the codes. So each round parses the samples with the
//! previous round's codes, and fits new codes to the resulting symbols.

use alloc::{sync::Arc, vec::Vec};

use super::cluster::{Clusterer, Grouping};
use super::huffman::{self, Histogram, best_table};
use super::symbols::TRAINED_SPLIT_SYMBOLS;
use super::time_price::TimePrice;
use super::writer::LightWriter;
use crate::coding::light::format::bits::{BitCount, BitWriter};
use crate::coding::light::format::built_in::BUILT_IN;
use crate::coding::light::format::code::{Code, CodeSet};
use crate::coding::light::format::fields::LiteralMode;
use crate::coding::light::format::streams::{Context, PerStream, Stream};
use crate::coding::light::format::table::MAX_CODE_BITS;
use crate::coding::light::preset_tables::PresetTables;
use crate::coding::light::shared::SharedData;
use crate::coding::{BareWriter, ParserLevel, PreparedDictionary, TrainingSet, WriterEffort};
use crate::error::Result;
use crate::frame::FrameHeader;
use crate::memory::{self, Growth};

/// How many bytes of the samples each round parses.
const ROUND_BYTES: [usize; 4] = [64 << 10, 128 << 10, 256 << 10, 1 << 20];
/// One sample in this many is parsed as level 1 would parse it, so that the codes suit the fast levels too.
const FAST_SHARE: usize = 8;
/// The most tables in a trained code. A short record finds few of them in the L1 cache.
const MAX_TABLES: usize = 8;
/// The lookups of an unsplit stream cannot overlap, so the penalty for its contexts is multiplied by this. With 6,
/// records of URLs are 5% smaller, and take a third longer to decode.
const UNSPLIT_SLOWDOWN: u64 = 9;
/// Counts are scaled down to at most this total, which keeps their costs within 32 bits.
const MAX_SYMBOLS: usize = 1 << 19;

/// A histogram for each context of a stream, under one literal mode and one kind of context.
struct StreamCounts {
    stream: Stream,
    mode: LiteralMode,
    context: Context,
    counts: Vec<Histogram>,
}

/// Empty counts for every way to code every stream.
fn all_counts() -> Result<Vec<StreamCounts>> {
    let mut all_counts = Vec::new();
    for stream in Stream::each() {
        let (mode, contexts) = stream.choices();
        for (&mode, &context) in mode.iter().flat_map(|it| contexts.iter().map(move |other| (it, other))) {
            let mut counts = Vec::new();
            memory::lengthen(&mut counts, stream.contexts(context), Growth::Exact, [0; 256])?;
            memory::push(&mut all_counts, StreamCounts { stream, mode, context, counts })?;
        }
    }
    Ok(all_counts)
}

/// Appends one set of codes to a dictionary's `file`.
pub fn train(header: FrameHeader, training: TrainingSet<'_>, file: &mut Vec<u8>) -> Result<()> {
    let TrainingSet { text, counted, weighed, parser, progress, .. } = training;
    let untrained = PreparedDictionary::read(text, PreparedDictionary::NO_MODEL)?;
    let mut parsers = [parser(&untrained, ParserLevel::Default)?, parser(&untrained, ParserLevel::Fastest)?];
    let sample_bytes: usize = weighed.iter().chain(counted).map(|piece| piece.len()).sum();
    let (total, mut done) = (ROUND_BYTES.map(|bytes| bytes.min(sample_bytes)).iter().sum::<usize>(), 0);
    let (mut model, mut buffer, mut trained) = (Vec::new(), Vec::new(), None);
    for round_bytes in ROUND_BYTES {
        let shared = SharedData { text: Some(untrained.text.clone()), trained, is_for_records: false };
        let mut writer = LightWriter::new(header, shared, WriterEffort::Thorough);
        let (mut all_counts, mut lens, end) = (all_counts()?, PerStream::<usize>::default(), done + round_bytes);
        let mut pieces = 0;
        for piece in weighed.iter().chain(counted) {
            if done + piece.len() > end {
                break;
            }
            pieces += 1;
            writer.write_bare(piece, &mut parsers[usize::from(pieces % FAST_SHARE == 0)])?;
            for StreamCounts { stream, mode, context, counts } in &mut all_counts {
                writer.streams().all_sent(&mut buffer, *stream, *mode)?.count(*context, counts);
            }
            Stream::ALL.into_iter().for_each(|stream| lens[stream] += writer.streams().symbols(stream).len());
            done += piece.len();
            progress(done as f64 / total as f64);
        }
        let set = fit(&mut all_counts, lens, pieces)?;
        let bytes = BitCount::of(|bits| set.write(bits)).div_ceil(8) as usize;
        model.clear();
        memory::lengthen(&mut model, bytes + BitWriter::SLACK_BYTES, Growth::Exact, 0)?;
        set.write(&mut BitWriter::new(&mut model, 0));
        model.truncate(bytes);
        trained = Some(Arc::new(PresetTables::read(&model)?));
    }
    progress(1.0);
    memory::append(file, &model, Growth::Exact)
}

/// The cheapest codes for `pieces` samples whose streams have `lens` symbols in total.
fn fit(all_counts: &mut [StreamCounts], lens: PerStream<usize>, pieces: usize) -> Result<CodeSet> {
    let slowdown = PerStream(lens.0.map(|len| if len < pieces * TRAINED_SPLIT_SYMBOLS { UNSPLIT_SLOWDOWN } else { 1 }));
    let scale = lens.0.iter().max().map_or(1, |most| most / MAX_SYMBOLS + 1);
    let (lens, mut set, mut clusterer) =
        (PerStream(lens.0.map(|len| len / scale)), CodeSet::default(), Clusterer::default());
    let mut least = PerStream([None; 6]);
    for StreamCounts { stream, mode, context, counts } in all_counts {
        let (stream, mut all) = (*stream, [0; 256]);
        counts.as_flattened_mut().iter_mut().for_each(|count| *count = count.div_ceil(scale as u32));
        counts.iter().for_each(|counts| huffman::add(&mut all, counts));
        // A stream's first counts are those of raw symbols, which the built-in code takes.
        let least = least[stream].get_or_insert(huffman::bits(&BUILT_IN[stream], &all).map_or(u64::MAX, u64::from));
        clusterer.take_counts(counts, *context)?;
        for max_tables in [1, MAX_TABLES] {
            let Grouping { mut map, tables, bits } = clusterer.group(max_tables, TimePrice::LOWEST.of_table());
            map.tables[counts.len()..].fill(0);
            let bits = bits + slowdown[stream] * TimePrice::SHORT_BLOCK.of_code(&lens, stream, &map, tables, *mode);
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
            set.mode = if stream == Stream::Literals { *mode } else { set.mode };
        }
    }
    Ok(set)
}

/// A table's `own` counts, plus 32 symbols distributed like `all` of the stream, and 32 like the built-in table. Every
/// symbol gets a nonzero count.
fn smoothed(stream: Stream, own: &Histogram, all: &Histogram) -> Histogram {
    let total = all.iter().sum::<u32>().max(1);
    core::array::from_fn(|it| match it < stream.symbols() {
        true => 64 * own[it] + (all[it] << MAX_CODE_BITS) / total + ((1 << MAX_CODE_BITS) >> BUILT_IN[stream].0[it]),
        false => 0,
    })
}
