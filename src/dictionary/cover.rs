//! Choosing a dictionary's text from pieces of the samples.
//!
//! This is greedy set cover, similar to zstd's COVER trainer. A string of eight bytes is worth the number of pieces that contain
//! it, and a piece is worth the sum over its strings, divided by its length. Once a piece is chosen, its strings are worth
//! nothing to other pieces. Pieces are taken whole, so that a record can match a similar one from start to end.

use alloc::{collections::BinaryHeap, vec::Vec};

use crate::error::Result;
use crate::memory::{self, Growth};
use crate::parse::MAX_CONTEXT_BYTES;
use crate::simd::hash_word;

/// Pieces are compared by their strings of this length.
const STRING_BYTES: usize = 8;
/// Put before each piece. The start of a record has the same context of zeros, so its first match gets a low rank.
pub const SEPARATOR: [u8; MAX_CONTEXT_BYTES] = [0; _];

#[derive(Clone, Copy, Default)]
struct StringCount {
    /// How many pieces have the string, or 0 once a chosen piece has it.
    pieces: u32,
    /// The number of the last visit that saw the string, so that a piece counts it only once.
    visit: u32,
}

struct Strings {
    table: Vec<StringCount>,
    visits: u32,
}

impl Strings {
    /// Calls `each` with the count of every distinct string in `piece`.
    fn visit(&mut self, piece: &[u8], mut each: impl FnMut(&mut u32)) {
        self.visits += 1;
        let shift = 64 - self.table.len().ilog2();
        for string in piece.windows(STRING_BYTES.min(piece.len())) {
            let word = string.first_chunk().map_or_else(
                || string.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
                |word| u64::from_le_bytes(*word),
            );
            let entry = &mut self.table[(hash_word(word, 8) >> shift) as usize];
            if core::mem::replace(&mut entry.visit, self.visits) != self.visits {
                each(&mut entry.pieces);
            }
        }
    }

    /// The worth per byte of adding `piece` to the text.
    fn worth(&mut self, piece: &[u8]) -> u64 {
        let mut sum = 0;
        // A string that no other piece has is worth little, but more than a string that is already in the text.
        self.visit(piece, |&mut pieces| sum += (16 * u64::from(pieces)).saturating_sub(15));
        (sum << 12) / (piece.len() + SEPARATOR.len()) as u64
    }
}

/// Chooses enough `pieces` to fill `text_bytes`, and returns their indices, best first. No piece may be empty.
///
/// `progress` is called with the fraction of the work that is done.
pub fn choose(pieces: &[&[u8]], text_bytes: usize, progress: &mut dyn FnMut(f64)) -> Result<Vec<usize>> {
    let total: usize = pieces.iter().map(|piece| piece.len()).sum();
    let (mut strings, mut ranking, mut chosen) = (Strings { table: Vec::new(), visits: 0 }, Vec::new(), Vec::new());
    memory::lengthen(
        &mut strings.table,
        (4 * total).next_power_of_two().clamp(256, 1 << 24),
        Growth::Exact,
        StringCount::default(),
    )?;
    // Counting, ranking and choosing each count as a third of the work.
    let mut tell = |thirds: u8, done: usize, all: usize| progress((f64::from(thirds) + done as f64 / all as f64) / 3.0);
    for (index, piece) in pieces.iter().enumerate() {
        strings.visit(piece, |pieces| *pieces += 1);
        tell(0, index, pieces.len());
    }
    memory::grow(&mut ranking, pieces.len(), Growth::Exact)?;
    memory::grow(&mut chosen, pieces.len(), Growth::Exact)?;
    for (index, piece) in pieces.iter().enumerate() {
        ranking.push((strings.worth(piece), index));
        tell(1, index, pieces.len());
    }
    let (mut ranking, mut filled) = (BinaryHeap::from(ranking), 0);
    // A piece's worth can only fall. So if the top piece has kept nearly all of its worth, it is still about the best.
    while let Some((old_worth, index)) = ranking.pop().filter(|best| best.0 > 0 && filled < text_bytes) {
        let worth = strings.worth(pieces[index]);
        if worth < old_worth - old_worth / 32 {
            ranking.push((worth, index));
        } else {
            strings.visit(pieces[index], |pieces| *pieces = 0);
            tell(2, filled, text_bytes);
            filled += pieces[index].len() + SEPARATOR.len();
            chosen.push(index);
        }
    }
    Ok(chosen)
}

/// Joins the `chosen` pieces with the best last, where ranks are lowest, and keeps the last `text_bytes`.
pub fn join(pieces: &[&[u8]], chosen: &[usize], text_bytes: usize) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    for &index in chosen.iter().rev() {
        memory::append(&mut text, &SEPARATOR, Growth::Double)?;
        memory::append(&mut text, pieces[index], Growth::Double)?;
    }
    text.drain(..text.len().saturating_sub(text_bytes));
    Ok(text)
}
