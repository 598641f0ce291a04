//! docs/format-light.md.

pub mod bits;
pub mod codes;
pub mod stock;

use std::collections::BTreeSet;

use bits::Bits;
use codes::Code;
use stock::Set;

use super::{Fault, require};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stream {
    Tokens,
    Runs,
    Lengths,
    Slots,
    Lows,
    Literals,
}

impl Stream {
    pub const ALL: [Self; 6] = [Self::Tokens, Self::Runs, Self::Lengths, Self::Slots, Self::Lows, Self::Literals];

    pub fn symbols(self) -> usize {
        [256, 256, 256, 100, 16, 256][self as usize]
    }

    pub fn contexts(self, by_previous: bool) -> usize {
        [256, 64, 16, 64, 100, if by_previous { 263 } else { 32 }][self as usize]
    }
}

/// What a block has used of the coding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Case {
    Source(Stream, usize),
    Count(usize),
    MapHasBase(bool),
    TableBase(usize),
    Length(usize),
    Symbol(Stream, usize),
    /// Whether a stream with several tables had six strands.
    Strands(Stream, bool),
    /// The differences of some literals with several tables, and whether those went by the previous.
    Literals(usize, bool),
}

#[derive(Clone, Copy, Debug)]
pub struct Sequence {
    pub token: usize,
    pub run: usize,
    pub length: usize,
}

/// A symbol's context, or `None` where that is the symbol before it.
pub type Context = Option<usize>;

/// The fields of a token: its length, run and age.
pub fn fields(token: usize) -> (usize, usize, usize) {
    (token & 15, (token >> 4) & 3, token >> 6)
}

/// The sequences that have a symbol in `stream`, which is that of runs, lengths or slots: the index and context of each.
pub fn takers(stream: Stream, sequences: &[Sequence]) -> (Vec<usize>, Vec<Context>) {
    let context = |(length, run, age)| match stream {
        Stream::Runs => (run == 3).then_some(16 * age + length),
        Stream::Lengths => (length == 15).then_some(4 * age + run),
        _ => (age == 3).then_some(16 * run + length),
    };
    sequences.iter().enumerate().filter_map(|(i, it)| Some((i, Some(context(fields(it.token))?)))).unzip()
}

/// The contexts of the literals of a block that starts at `p`.
pub fn literal_contexts(sequences: &[Sequence], closing_run: usize, mut p: usize, by_previous: bool) -> Vec<Context> {
    let sort = |(_, run, age)| if age == 0 { run } else { 3 + run };
    let runs = sequences.iter().map(|it| (it.run, sort(fields(it.token)), it.length)).chain([(closing_run, 7, 0)]);
    let mut contexts = Vec::new();
    for (run, sort, length) in runs {
        contexts.extend((0..run).map(|i| match by_previous {
            true => (i == 0).then_some(255 + sort),
            false => Some((p + i) % 16 + if i == 0 { 16 } else { 0 }),
        }));
        p += run + length;
    }
    contexts
}

/// "State".
#[derive(Clone, Debug)]
pub struct Light {
    pub repeats: [usize; 3],
    pub differences: usize,
    pub codes: [Code; 6],
    pub cases: BTreeSet<Case>,
    pub stock: Vec<Set>,
    /// The dictionary's text.
    pub shared: Vec<u8>,
}

impl Default for Light {
    fn default() -> Self {
        Self::new(&[], &[])
    }
}

impl Light {
    pub fn new(stock: &[Set], shared: &[u8]) -> Self {
        let built_in = || Set { differences: 0, codes: Stream::ALL.map(Code::built_in) };
        let Set { differences, codes } = stock.first().cloned().unwrap_or_else(built_in);
        Self {
            repeats: [1; 3],
            differences,
            codes,
            cases: BTreeSet::new(),
            stock: stock.to_vec(),
            shared: shared.to_vec(),
        }
    }

    /// "A payload". It appends the block to `text`.
    pub fn block(
        &mut self,
        coding: u8,
        payload: &[u8],
        text: &mut Vec<u8>,
        window: usize,
        limit: usize,
    ) -> Result<(), Fault> {
        let (bits, is_in_reach) = (&mut Bits::new(payload), text.len() < window);
        if !is_in_reach {
            self.repeats = self.repeats.map(|d| if d > window { 1 } else { d });
        }
        let (count, closing_run) = (bits.number(1)?, bits.number(0)?);
        if coding == 2 {
            self.differences = bits.bits(2)?;
            require(self.differences != 3, Fault::ReservedDifferences)?;
            for stream in Stream::ALL {
                self.codes[stream as usize].change(stream, &self.stock, bits, &mut self.cases)?;
            }
        }
        require(2 * count + closing_run <= limit, Fault::BytesOverLimit)?;

        let tokens = self.stream(Stream::Tokens, bits, &vec![None; count])?;
        let sequence = |token| Sequence { token, run: fields(token).1, length: 2 + fields(token).0 };
        let mut sequences: Vec<_> = tokens.into_iter().map(sequence).collect();
        for stream in [Stream::Runs, Stream::Lengths] {
            let (indices, contexts) = takers(stream, &sequences);
            for (i, s) in indices.into_iter().zip(self.stream(stream, bits, &contexts)?) {
                let excess = if s < 240 { s } else { 224 + (16 << (s - 240)) + bits.bits(s - 236)? };
                *if stream == Stream::Runs { &mut sequences[i].run } else { &mut sequences[i].length } += excess;
            }
        }
        let size = sequences.iter().map(|it| (it.run + it.length) as u64).sum::<u64>() + closing_run as u64;
        require(size <= limit as u64, Fault::BytesOverLimit)?;

        let slots = self.stream(Stream::Slots, bits, &takers(Stream::Slots, &sequences).1)?;
        let mut lows = Vec::new();
        if !self.codes[Stream::Lows as usize].is_built_in {
            lows = self.stream(Stream::Lows, bits, &slots.iter().copied().map(Some).collect::<Vec<_>>())?;
        }
        let Code { by_previous, ref tables, .. } = self.codes[Stream::Literals as usize];
        self.cases.extend((tables.len() > 1 && count > 0).then_some(Case::Literals(self.differences, by_previous)));
        let contexts = literal_contexts(&sequences, closing_run, text.len(), by_previous);
        let mut literals = self.stream(Stream::Literals, bits, &contexts)?.into_iter();

        let (mut slots, mut lows) = (slots.into_iter(), lows.into_iter());
        for Sequence { token, run, length } in sequences {
            self.literals(literals.by_ref().take(run), text);
            let age = fields(token).2;
            if age < 3 {
                self.repeats[..=age].rotate_right(1);
            } else {
                self.repeats.rotate_right(1);
                self.repeats[0] = distance(slots.next().unwrap(), lows.next(), bits)?;
            }
            let (d, p, n) = (self.repeats[0], text.len(), self.shared.len());
            require(d <= p.min(window) || is_in_reach && (p + length..=p + n).contains(&d), Fault::Distance)?;
            (0..length).for_each(|_| text.push(self.byte(d, text)));
        }
        self.literals(literals, text);
        bits.end()
    }

    /// The byte `d` before the end of `text`.
    fn byte(&self, d: usize, text: &[u8]) -> u8 {
        let shared = || (self.shared.len() + text.len()).checked_sub(d).map_or(0, |at| self.shared[at]);
        text.len().checked_sub(d).map_or_else(shared, |p| text[p])
    }

    /// "Literals", for one run.
    fn literals(&self, symbols: impl Iterator<Item = usize>, text: &mut Vec<u8>) {
        for (i, symbol) in symbols.enumerate() {
            let match_byte = self.byte(self.repeats[0], text);
            let is_difference = self.differences == 2 || self.differences == 1 && i == 0;
            text.push(if is_difference { match_byte.wrapping_sub(symbol as u8) } else { symbol as u8 });
        }
    }

    /// "Streams".
    fn stream(&mut self, stream: Stream, bits: &mut Bits, contexts: &[Context]) -> Result<Vec<usize>, Fault> {
        let (code, count) = (&self.codes[stream as usize], contexts.len());
        let (mut strands, m) = (Vec::new(), count / 6);
        if count >= 96 && bits.bits(1)? == 1 {
            for _ in 0..5 {
                strands.push((m, Some(bits.bits((11 * m).ilog2() as usize + 1)?)));
            }
        }
        strands.push((count - strands.len() * m, None));
        self.cases.extend((code.tables.len() > 1 && count >= 96).then_some(Case::Strands(stream, strands.len() == 6)));
        let mut symbols = Vec::new();
        for (strand_symbols, size) in strands {
            let (first, mut previous) = (bits.position, 0);
            for context in &contexts[symbols.len()..][..strand_symbols] {
                previous = code.tables[code.map[context.unwrap_or(previous)]].read(bits)?;
                symbols.push(previous);
            }
            require(size.is_none_or(|size| size == bits.position - first), Fault::StrandSize)?;
        }
        let mut is_used = [false; 256];
        symbols.iter().for_each(|&symbol| is_used[symbol] = true);
        self.cases.extend((0..256).filter(|&symbol| is_used[symbol]).map(|symbol| Case::Symbol(stream, symbol)));
        Ok(symbols)
    }
}

/// "Distances".
fn distance(slot: usize, low: Option<usize>, bits: &mut Bits) -> Result<usize, Fault> {
    let n = if slot < 8 { 0 } else { slot / 4 - 1 };
    let first = (slot - 4 * n) << n;
    Ok(match low {
        None => 16 * first + bits.bits(n + 4)? + 1,
        Some(low) => 16 * (first + bits.bits(n)?) + low + 1,
    })
}
