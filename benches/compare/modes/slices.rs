//! Whole files from slice to slice: the light coding beside libzstd.
//!
//! A time covers making the coder, running it and dropping it. Both write and verify checksums.

use mlz::{Decoder, Encoder};

use crate::args::Args;
use crate::cache::{Packed, PackedCache};
use crate::codec::Codec;
use crate::error::Result;
use crate::results::{Cost, Metric, Outcome, timed, verify};
use crate::stream::touched;
use crate::table::Table;
use crate::{corpus, roster};

pub fn run(args: &Args) -> Result {
    let (inputs, codecs) = (corpus::FILES.inputs(args)?, args.select(roster::slices()));
    let grid = PackedCache::measure(&codecs, &inputs, &args.rounds, |codec, input, cache| {
        unpack(codec, &cache.take(codec, input, pack)?, &input.bytes).map(Some)
    })?;
    let pairs = || grid.totals().filter_map(|(codec, _)| Some((codec, codec.mlz()?.rival())));

    let ratios = ["rival", "size / rival", "encode / rival", "decode / rival"];
    let headings = ["codec"].into_iter().chain(Metric::ALL.map(Metric::heading)).chain(ratios);
    let mut table = Table::new("Slices: totals, and the geometric means of the files' ratios", headings);
    for (codec, total) in grid.totals() {
        let rival = codec.mlz().map(|mlz| mlz.rival());
        let mean = |metric: Metric| metric.times_cell(rival.and_then(|rival| grid.mean_ratio(metric, codec, rival)));
        let totals = Metric::ALL.map(|metric| metric.cell(total));
        table.row(codec, totals.into_iter().chain([crate::table::or_dash(rival)]).chain(Metric::ALL.map(mean)));
    }
    table.print();
    Metric::ALL.into_iter().for_each(|metric| grid.print_ratios_by_input("Slices", metric, pairs()));
    Ok(())
}

fn pack(codec: Codec, input: &[u8]) -> Result<Packed> {
    let (mut bytes, mut len) = (touched(input.len() + input.len() / 8 + 1024), 0);
    let cost = Cost::of_brief(|| {
        let (result, time) = timed(|| compress(codec, input, &mut bytes));
        len = result?;
        Ok(Cost::of_round(vec![time], None))
    })?;
    bytes.truncate(len);
    Ok(Packed { bytes, cost })
}

fn unpack(codec: Codec, packed: &Packed, input: &[u8]) -> Result<Outcome> {
    let mut restored = touched(input.len());
    let decode = Cost::of_brief(|| {
        restored.fill(0xa5);
        let (result, time) = timed(|| decompress(codec, &packed.bytes, &mut restored));
        verify(input, &restored[..result?]).map(|()| Cost::of_round(vec![time], None))
    })?;
    Ok(packed.outcome(input, decode))
}

fn compress(codec: Codec, input: &[u8], packed: &mut [u8]) -> Result<usize> {
    match codec {
        Codec::Mlz(mlz) => Ok(Encoder::with_options(&mlz.options()).compress_into(input, packed)?),
        Codec::Zstd(level) => {
            let mut compressor = zstd::bulk::Compressor::new(level)?;
            compressor.include_checksum(true)?;
            Ok(compressor.compress_to_buffer(input, packed)?)
        }
        _ => Err(format!("{codec} has no call from slice to slice here").into()),
    }
}

fn decompress(codec: Codec, packed: &[u8], restored: &mut [u8]) -> Result<usize> {
    match codec {
        Codec::Mlz(_) => Ok(Decoder::new().decompress_into(packed, restored)?),
        _ => Ok(zstd::bulk::decompress_to_buffer(packed, restored)?),
    }
}
