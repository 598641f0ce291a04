//! Working out the contexts of a block's literals before they are decoded.
//!
//! A literal's context depends on where the literal lies in its run, or in the text. Following the runs while decoding would
//! take a branch for each one. So each literal's key or class is first written to the literal's own place in the buffer, and
//! the Huffman decoder then replaces it with the symbol.

use crate::coding::light::format::fields::Token;
use crate::coding::light::format::streams::{Context, PHASES, TRAILING_CLASS};

/// Writes the contexts of consecutive runs.
pub struct ContextMarker<'a> {
    context: Context,
    /// The places of the literals that are still to be marked, followed by slack.
    literals: &'a mut [u8],
    /// The low bits of the next run's position in the frame.
    position: u32,
    /// Whether so many runs are longer than a vector that a branch on their length would often be mispredicted.
    has_long_runs: bool,
}

impl<'a> ContextMarker<'a> {
    /// For a block of `sequences` that starts at `position`. Its `literals` must be followed by 48 bytes of slack.
    pub fn new(context: Context, literals: &'a mut [u8], sequences: usize, position: u32) -> Self {
        if context == Context::Previous {
            literals.fill(0);
        }
        Self { context, has_long_runs: literals.len() > 8 * sequences, literals, position }
    }

    /// Marks the runs of the next sequences.
    #[inline(never)]
    pub fn mark(&mut self, tokens: &[u8], runs: &[u32], lengths: &[u32]) {
        let (literals, mut at, mut position) = (core::mem::take(&mut self.literals), 0, self.position);
        let runs = &runs[..tokens.len()];
        // What is written for an empty run is overwritten by the next run.
        match self.context {
            Context::Previous => {
                for (&token, &run) in tokens.iter().zip(runs) {
                    literals[at as usize] = CLASSES[usize::from(token)];
                    at += run;
                }
            }
            Context::Key if self.has_long_runs => at = mark_runs(literals, runs, lengths, &mut position, 3 * PHASES),
            Context::Key => at = mark_runs(literals, runs, lengths, &mut position, PHASES),
        }
        (self.literals, self.position) = (&mut literals[at as usize..], position);
    }

    /// Marks the literals after the last match.
    pub fn finish(self, trailing_run: u32) {
        match self.context {
            Context::Previous => self.literals[0] = TRAILING_CLASS,
            Context::Key => mark_phases(self.literals, 0, trailing_run, self.position, PHASES),
        }
    }
}

/// The context class for each token.
static CLASSES: [u8; 256] = {
    let (mut classes, mut token) = ([0; 256], 0);
    while token < 256 {
        classes[token] = Token(token as u8).class();
        token += 1;
    }
    classes
};

/// Calls [`mark_phases`] for each run, and returns the number of literals.
#[inline(always)]
fn mark_runs(literals: &mut [u8], runs: &[u32], lengths: &[u32], position: &mut u32, unconditional: usize) -> u32 {
    let mut at = 0;
    for (&run, &length) in runs.iter().zip(lengths) {
        mark_phases(literals, at, run, *position, unconditional);
        (at, *position) = (at + run, position.wrapping_add(run + length));
    }
    at
}

/// Writes the keys of a run that starts at index `at` of `literals` and at `position` in the frame. The first `unconditional`
/// keys, a multiple of 16, are written whatever the run's length.
#[inline(always)]
fn mark_phases(literals: &mut [u8], at: u32, run: u32, position: u32, unconditional: usize) {
    /// For each phase, the first 16 keys of a run that starts there, and those of each later 16.
    static KEYS: [[[u8; PHASES]; 2]; PHASES] = {
        let (mut keys, mut index) = ([[[0; PHASES]; 2]; PHASES], 0);
        while index < PHASES * PHASES {
            let (phase, nth) = (index / PHASES, index % PHASES);
            let key = ((phase + nth) % PHASES) as u8;
            (keys[phase][0][nth], keys[phase][1][nth]) = (if nth == 0 { key + PHASES as u8 } else { key }, key);
            index += 1;
        }
        keys
    };
    let ([first, later], at) = (&KEYS[position as usize % PHASES], at as usize);
    let places = literals[at..at + unconditional].as_chunks_mut().0;
    places[0] = *first;
    places[1..].fill(*later);
    if run as usize > unconditional {
        fill_keys(&mut literals[at + unconditional..at + (run as usize).next_multiple_of(PHASES)], later);
    }
}

#[inline(never)]
fn fill_keys(literals: &mut [u8], keys: &[u8; PHASES]) {
    literals.as_chunks_mut().0.fill(*keys);
}
