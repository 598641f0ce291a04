//! Valid dense frames made of random choices, most of which mlz's encoder would never make.

use crate::builder::{DENSE_HEADER, ENDS, FILTERED, Frame, Header, INTERLEAVED, SERIAL, STORED};
use crate::codings::WINDOWS;
use crate::data::Rng;
use crate::reference::dense::Text;
use crate::reference::phrases::Phrases;
use crate::script::Script;

pub fn frame(rng: &mut Rng, most_blocks: usize) -> Vec<u8> {
    let window = *rng.pick(&WINDOWS);
    let (table_log, rank_log) = (10 + rng.below(5), 12 + rng.below(window.max(4096).ilog2() as usize - 11));
    let mut frame = Frame::new(Header { window, table_log: table_log as u8, rank_log: rank_log as u8, ..DENSE_HEADER });
    for blocks_left in (0..rng.below(most_blocks + 1)).rev() {
        let coding = *rng.pick(&[STORED, SERIAL, SERIAL, INTERLEAVED, INTERLEAVED]);
        let ends = if blocks_left == 0 || rng.one_in(2) { ENDS } else { 0 };
        let flags = coding | ends | if rng.one_in(8) { FILTERED } else { 0 };
        frame = if coding == STORED {
            let longest = *rng.pick(&[3, 63, 4095]);
            frame.stored(flags, &(0..rng.skewed(longest)).map(|_| byte(rng)).collect::<Vec<_>>())
        } else {
            let (profile, phrases) = (rng.below(5), rng.skewed(255));
            let preamble = preamble(rng, &frame, profile);
            let script = script(rng, &frame, window as usize, preamble, phrases);
            frame.coded(flags, script)
        };
    }
    frame.end()
}

/// Often one of a few, so that contexts repeat, or one at the edge of a class.
fn byte(rng: &mut Rng) -> u8 {
    match rng.below(4) {
        0 => rng.bits() as u8,
        1 => *rng.pick(b"\x00\x1F !/09:@AZ[`afgz{~\x7F\x80\xFF"),
        _ => *rng.pick(b"aa0"),
    }
}

fn preamble(rng: &mut Rng, frame: &Frame, profile: usize) -> Script {
    let script = match profile {
        2..=4 => {
            let most_strides = *rng.pick(&[3, 63, 16_383]);
            Script::samples(profile - 2, 1 + rng.skewed(32), 2 + rng.skewed(most_strides))
        }
        _ => Script::new(profile),
    };
    let room = frame.phrases.dense.as_ref().unwrap().room();
    if room > 0 && rng.one_in(4) { script.growing(1 + rng.below(room)) } else { script }
}

/// The next block of `frame`, which stops early if it reaches the smallest block limit.
fn script(rng: &mut Rng, frame: &Frame, window: usize, preamble: Script, count: usize) -> Script {
    // Ranks depend on the text, so each phrase is tried out before the next is chosen.
    let mut phrases = frame.phrases.clone();
    preamble.try_preamble(&mut phrases);
    let (end, mut script) = (phrases.text.len() + 4096, preamble);
    for _ in 0..count {
        let room = end - phrases.text.len();
        if room == 0 {
            break;
        }
        let phrase = phrase(rng, &mut phrases, window, room);
        phrase.try_phrase(&mut phrases);
        script = script.join(phrase);
    }
    script
}

/// How many ranked positions are within the window.
fn ranks_within(phrases: &mut Phrases, window: usize) -> usize {
    let text = Text { bytes: &phrases.text, window, shared: &[] };
    let positions = phrases.dense.as_mut().unwrap().ranks.positions(text);
    positions.len() - positions.partition_point(|q| text.p() - q > window)
}

fn phrase(rng: &mut Rng, phrases: &mut Phrases, window: usize, room: usize) -> Script {
    let (reach, ranks) = (phrases.text.len().min(window), ranks_within(phrases, window));
    let (rep_index, longest) = (rng.skewed(15) % 8, *rng.pick(&[15, 15, 15, 63, 1023]));
    let (script, length) = (Script::default(), (2 + rng.skewed(longest)).min(room));
    let below = |rng: &mut Rng, bound| if rng.one_in(3) { bound - 1 - rng.skewed(bound) } else { rng.skewed(bound) };
    match rng.below(10) {
        0 if phrases.reps[0] <= reach => script.one_byte(),
        1 | 2 if phrases.reps[rep_index] <= reach && length >= 2 => script.rep_match(rep_index, length),
        3 | 4 if ranks > 0 && length >= 2 => script.ranked_match(below(rng, ranks), length),
        5 if reach > 0 && length >= 2 => script.distant_match(1 + below(rng, reach) as u64, length),
        _ => script.literals(&[byte(rng)]),
    }
}
