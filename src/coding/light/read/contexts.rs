//! Working out the contexts of a block's literals before they are decoded.
//!
//! A literal's context depends on where the literal lies in its run, or in the text. Following the runs while decoding would
//! take a branch for each one. So each literal's key or class is first written to the literal's own place in the buffer, and
//! the Huffman decoder then replaces it with the symbol.

use super::sequences::SLACK;
use crate::coding::light::format::fields::Token;
use crate::coding::light::format::streams::{Context, PHASES, TRAILING_CLASS};

/// Writes the contexts of consecutive runs.
pub struct ContextMarker<'a> {
    context: Context,
    /// The places of the literals that are still to be marked, followed by slack.
    literals: &'a mut [u8],
    /// The low bits of the next run's position in the frame.
    position: u32,
}

impl<'a> ContextMarker<'a> {
    /// For a block that starts at `position`, and whose `literals` are followed by slack.
    pub fn new(context: Context, literals: &'a mut [u8], position: u32) -> Self {
        if context == Context::Previous {
            literals.fill(0);
        }
        Self { context, literals, position }
    }

    /// Marks the runs of the next sequences.
    #[inline(never)]
    pub fn mark(&mut self, tokens: &[u8], runs: &[u32], lengths: &[u32]) {
        let (literals, mut at, mut position) = (core::mem::take(&mut self.literals), 0, self.position);
        // What is written for an empty run is overwritten by the next run.
        match self.context {
            Context::Previous => {
                for (&token, &run) in tokens.iter().zip(runs) {
                    literals[at] = CLASSES[usize::from(token)];
                    at += run as usize;
                }
            }
            Context::Key => {
                for (&run, &length) in runs[..tokens.len()].iter().zip(lengths) {
                    mark_phases(&mut literals[at..], run, position);
                    (at, position) = (at + run as usize, position.wrapping_add(run + length));
                }
            }
        }
        (self.literals, self.position) = (&mut literals[at..], position);
    }

    /// Marks the literals after the last match.
    pub fn finish(self, trailing_run: u32) {
        match self.context {
            Context::Previous => self.literals[0] = TRAILING_CLASS,
            Context::Key => mark_phases(self.literals, trailing_run, self.position),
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

/// Writes the keys of a run that starts at `position`, and may overwrite up to [`SLACK`] bytes after it.
#[inline(always)]
fn mark_phases(literals: &mut [u8], run: u32, position: u32) {
    /// For each phase, the keys of a run that starts there.
    static KEYS: [[u8; 2 * SLACK]; PHASES] = {
        let (mut keys, mut index) = ([[0; 2 * SLACK]; PHASES], 0);
        while index < PHASES * 2 * SLACK {
            let (phase, nth) = (index / (2 * SLACK), index % (2 * SLACK));
            keys[phase][nth] = ((phase + nth) % PHASES + if nth == 0 { PHASES } else { 0 }) as u8;
            index += 1;
        }
        keys
    };
    let (first, later) = KEYS[position as usize % PHASES].split_at(SLACK);
    literals[..PHASES].copy_from_slice(&first[..PHASES]);
    let mut done = PHASES;
    while done < run as usize {
        literals[done..done + SLACK].copy_from_slice(later);
        done += SLACK;
    }
}
