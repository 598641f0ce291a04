//! Valid frames made of random choices, most of which mlz's encoder would never make.

use crate::builder::{ENDS, FILTERED, Frame, HEADER, Header, INTERLEAVED, SERIAL, STORED};
use crate::data::Rng;
use crate::script::Script;

/// Both sides of each size at which a decoder may take another code path.
const WINDOWS: [u32; 14] = [1, 2, 3, 4, 7, 31, 32, 33, 100, 1000, 4096, 65_535, 65_536, 1 << 30];

pub fn frame(rng: &mut Rng, most_blocks: usize) -> Vec<u8> {
    frame_like(HEADER, rng, most_blocks)
}

/// A frame with the version and flags of `header`.
pub fn frame_like(header: Header, rng: &mut Rng, most_blocks: usize) -> Vec<u8> {
    let window = *rng.pick(&WINDOWS);
    let mut frame = Frame::new(Header { window, ..header });
    for blocks_left in (0..rng.below(most_blocks + 1)).rev() {
        let coding = *rng.pick(&[STORED, SERIAL, SERIAL, INTERLEAVED, INTERLEAVED]);
        let ends = if blocks_left == 0 || rng.one_in(2) { ENDS } else { 0 };
        let flags = coding | ends | if rng.one_in(4) { FILTERED } else { 0 };
        frame = frame.headers_from(*rng.pick(&[1, 1, 2, 4]));
        frame = if coding == STORED {
            frame.stored(flags, &(0..rng.skewed(1023)).map(|_| byte(rng)).collect::<Vec<_>>())
        } else {
            let (profile, phrases) = (rng.below(8).saturating_sub(3), rng.skewed(255));
            let script = script(rng, &frame, window as usize, profile, phrases);
            frame.coded(flags, script)
        };
    }
    frame.end()
}

/// Often one that the filter looks for.
fn byte(rng: &mut Rng) -> u8 {
    if rng.one_in(2) { *rng.pick(&[0x00, 0xFF, 0xE8, 0xE9]) } else { rng.bits() as u8 }
}

/// The next block of `frame`, which stops early if it reaches the smallest block limit.
pub fn script(rng: &mut Rng, frame: &Frame, window: usize, profile: usize, phrases: usize) -> Script {
    let (mut position, mut reps) = (frame.phrases.text.len(), frame.phrases.reps);
    let (end, mut script) = (position + 4096, Script::new(profile));
    for _ in 0..phrases {
        let (reach, rep_index, longest) = (position.min(window), rng.skewed(15) % 8, *rng.pick(&[15, 15, 63, 1023]));
        let length = (2 + rng.skewed(longest)).min(end - position);
        let step;
        (script, step) = match rng.below(8) {
            _ if position == end => break,
            0 if reps[0] <= reach => (script.one_byte(), 1),
            1 | 2 if reps[rep_index] <= reach && length >= 2 => {
                reps[..=rep_index].rotate_right(1);
                (script.rep_match(rep_index, length), length)
            }
            3 | 4 if reach > 0 && length >= 2 => {
                reps.rotate_right(1);
                reps[0] = if rng.one_in(3) { reach - rng.skewed(reach) } else { 1 + rng.skewed(reach) };
                (script.new_match(reps[0], length), length)
            }
            _ => (script.literals(&[byte(rng)]), 1),
        };
        position += step;
    }
    script
}
