//! Valid light frames made of random choices, most of which mlz's encoder would never make.

use std::collections::BTreeSet;

use super::builder::{Payload, Script, substreams};
use super::{CHANGES, KEEPS};
use crate::builder::{ENDS, FILTERED, Frame, Header, LIGHT_HEADER, STORED};
use crate::codings::WINDOWS;
use crate::data::Rng;
use crate::reference::light::codes::{Code, NO_CODEWORD, Table};
use crate::reference::light::{Light, Stream};
use crate::reference::{LIGHT, MACHINES};

pub fn frame(rng: &mut Rng, most_blocks: usize) -> Vec<u8> {
    let (window, flags) = (*rng.pick(&WINDOWS), *rng.pick(&[LIGHT, LIGHT | MACHINES]));
    let blocks = rng.below(most_blocks + 1);
    frame_of(rng, Frame::new(Header { window, flags, block_log: 15, ..LIGHT_HEADER }), blocks).end()
}

pub fn frame_of(rng: &mut Rng, mut frame: Frame, blocks: usize) -> Frame {
    for blocks_left in (0..blocks).rev() {
        let ends = if blocks_left == 0 || rng.one_in(2) { ENDS } else { 0 };
        let flags = ends | if rng.one_in(8) { FILTERED } else { 0 };
        frame = frame.machine(rng.below(2) as u8);
        frame = if rng.one_in(6) {
            let longest = *rng.pick(&[3, 63, 4095]);
            frame.stored(STORED | flags, &(0..rng.skewed(longest)).map(|_| byte(rng)).collect::<Vec<_>>())
        } else {
            let script = script(rng, &frame);
            block(rng, frame, flags, &script)
        };
    }
    frame
}

/// Often one of a few values, so that contexts repeat and filters find branch instructions.
pub fn byte(rng: &mut Rng) -> u8 {
    if rng.one_in(2) { rng.bits() as u8 } else { *rng.pick(b"aa\x00\xFF\xE8\x94\x90") }
}

fn script(rng: &mut Rng, frame: &Frame) -> Script {
    let (start, window) = (frame.phrases.text.len(), frame.header.window as usize);
    let (mut script, mut p) = (Script::default(), start);
    // The largest count is more than the decoder takes in one batch.
    let count = *rng.pick(&[0, 1, 5, 9, 20, 100, 100, 300, 300, 1100]);
    let [longest_run, longest_match] = [(); 2].map(|()| *rng.pick(&[3, 3, 7, 63, 63, 511]));
    for nth in 0..=count {
        let run = rng.skewed(longest_run).max(usize::from(p == 0));
        script = script.literals(&(0..run).map(|_| byte(rng)).collect::<Vec<_>>());
        let (reach, length) = ((p + run).min(window), 2 + rng.skewed(4 * longest_match + 3));
        p += run + length;
        if nth == count || p - start > 9000 {
            break;
        }
        script = match rng.below(6) {
            offset_code @ ..3 => script.rep_match(offset_code, length),
            3 => script.new_match(reach - rng.skewed(reach), length),
            _ => script.new_match(1 + rng.skewed(reach), length),
        };
    }
    script
}

/// Adds `script` to `frame` under any codes that can hold it.
pub fn block(rng: &mut Rng, frame: Frame, flags: u8, script: &Script) -> Frame {
    let (p, is_split) = (frame.phrases.text.len(), !rng.one_in(3));
    let mut light: Light = frame.light.clone().unwrap();
    let used = |stream: Stream, code: &Code| -> Vec<(usize, usize)> {
        substreams(&script.symbols(stream, p, code.by_previous), is_split).flatten().collect()
    };
    let holds = |stream: Stream, code: &Code| {
        used(stream, code)
            .iter()
            .all(|&(context, symbol)| code.tables[code.map[context]].lengths[symbol] != NO_CODEWORD)
    };
    if Stream::ALL.into_iter().zip(&light.codes).all(|(stream, code)| holds(stream, code)) && rng.one_in(2) {
        return frame.light(KEEPS | flags, &script.payload(Payload::default(), &light, p, is_split).bytes());
    }
    let mut changes = Payload::default().bits(rng.below(3), 2);
    for (stream, code) in Stream::ALL.into_iter().zip(&mut light.codes) {
        if holds(stream, code) && rng.one_in(2) {
            changes = changes.bits(0, 2);
        } else if rng.one_in(4) {
            (changes, *code) = (changes.bits(1, 2), Code::built_in(stream));
        } else {
            let mut new = any_map(rng, stream);
            let used = used(stream, &new);
            for i in 0..new.tables.len() {
                let symbols = used.iter().filter(|it| new.map[it.0] == i).map(|it| it.1).collect::<BTreeSet<_>>();
                let old = code.tables.get(i).filter(|old| symbols.iter().all(|&it| old.lengths[it] != NO_CODEWORD));
                new.tables[i] =
                    old.cloned().filter(|_| rng.one_in(2)).unwrap_or_else(|| any_table(rng, stream, symbols));
            }
            changes = changes.code(stream, code, &new, |ways| rng.below(ways));
            *code = new;
        }
    }
    frame.light(CHANGES | flags, &script.payload(changes, &light, p, is_split).bytes())
}

/// A code whose tables are yet to be chosen.
pub fn any_map(rng: &mut Rng, stream: Stream) -> Code {
    let count = if rng.one_in(8) { 1 + rng.below(16) } else { 1 + rng.below(3) };
    let by_previous = stream == Stream::Literals && count > 1 && rng.one_in(2);
    let mut map: Vec<_> = (0..stream.contexts(by_previous)).map(|_| rng.skewed(count)).collect();
    map.resize(263, 0);
    Code { tables: vec![Table::new(vec![0]).unwrap(); count], map, by_previous, is_built_in: false, is_preset: false }
}

/// Splits one codeword in two until `symbols`, and perhaps a few more, have one each.
pub fn any_table(rng: &mut Rng, stream: Stream, mut symbols: BTreeSet<usize>) -> Table {
    symbols.extend((0..rng.skewed(7).max(symbols.is_empty().into())).map(|_| rng.below(stream.symbols())));
    let mut depths = vec![0];
    while depths.len() < symbols.len() {
        let split = depths.len() - 1 - rng.skewed(depths.len());
        if depths[split] < 11 {
            depths[split] += 1;
            depths.push(depths[split]);
        }
    }
    let mut lengths = vec![NO_CODEWORD; stream.symbols()];
    symbols.into_iter().for_each(|symbol| lengths[symbol] = depths.swap_remove(rng.below(depths.len())));
    Table::new(lengths).unwrap()
}
