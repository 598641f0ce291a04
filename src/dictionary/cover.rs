//! Choosing a dictionary's text: the whole pieces that together cover the most of what recurs among all.

use alloc::{collections::BinaryHeap, vec::Vec};

use crate::error::Result;
use crate::memory::{self, Growth};
use crate::parse::MAX_CONTEXT_BYTES;
use crate::simd::hash_word;

/// Pieces are compared by their strings of this length.
const STRING_BYTES: usize = 8;
/// Each piece follows as many zeros as a record does, so that a record's first match has a low rank.
pub const SEPARATOR: [u8; MAX_CONTEXT_BYTES] = [0; _];

#[derive(Clone, Copy, Default)]
struct StringCount {
    /// How many pieces have the string, or 0 once the text has it.
    pieces: u32,
    /// The last visit that met it, so that none counts it twice.
    visit: u32,
}

struct Strings {
    table: Vec<StringCount>,
    visits: u32,
}

impl Strings {
    /// Shows `each` the count of every distinct string in `piece`.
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

    /// What `piece` would add to the text, for each of its bytes.
    fn worth(&mut self, piece: &[u8]) -> u64 {
        let mut sum = 0;
        // A string that no other piece has is worth little, but more than one that the text has.
        self.visit(piece, |&mut pieces| sum += (16 * u64::from(pieces)).saturating_sub(15));
        (sum << 12) / (piece.len() + SEPARATOR.len()) as u64
    }
}

/// The indices of the `pieces`, none of them empty, that fill `text_bytes`, best first. `progress` is told what share is done.
pub fn choose(pieces: &[&[u8]], text_bytes: usize, progress: &mut dyn FnMut(f64)) -> Result<Vec<usize>> {
    let total: usize = pieces.iter().map(|piece| piece.len()).sum();
    let (mut strings, mut ranking, mut chosen) = (Strings { table: Vec::new(), visits: 0 }, Vec::new(), Vec::new());
    memory::lengthen(
        &mut strings.table,
        (4 * total).next_power_of_two().clamp(256, 1 << 24),
        Growth::Exact,
        StringCount::default(),
    )?;
    // Counting, ranking and choosing are each taken for a third.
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
    // Worth only falls, so a piece that is still nearly worth its old place needs no comparing with the rest.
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

/// The last `text_bytes` of the `chosen` pieces in a row, with the best last, where ranks are lowest.
pub fn join(pieces: &[&[u8]], chosen: &[usize], text_bytes: usize) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    for &index in chosen.iter().rev() {
        memory::append(&mut text, &SEPARATOR, Growth::Double)?;
        memory::append(&mut text, pieces[index], Growth::Double)?;
    }
    text.drain(..text.len().saturating_sub(text_bytes));
    Ok(text)
}
