//! docs/format-light.md.

pub mod bits;
pub mod codes;
pub mod preset_tables;

use std::collections::BTreeSet;

use bits::Bits;
use codes::Code;
use preset_tables::Set;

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

/// A feature of the coding that a block has used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Case {
    Source(Stream, usize),
    Count(usize),
    MapHasBase(bool),
    TableBase(usize),
    Length(usize),
    Symbol(Stream, usize),
    /// A stream with several tables, and whether it had six substreams.
    Substreams(Stream, bool),
    /// Literals with several tables: their mode, and whether their contexts were by previous.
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

/// The fields of a token: its length, run and offset code.
pub fn fields(token: usize) -> (usize, usize, usize) {
    (token & 15, (token >> 4) & 3, token >> 6)
}

/// The index and the context of each sequence that has a symbol in `stream`, which is that of runs, lengths or slots.
pub fn sequences_in(stream: Stream, sequences: &[Sequence]) -> (Vec<usize>, Vec<Context>) {
    let context = |(length, run, offset_code)| match stream {
        Stream::Runs => (run == 3).then_some(16 * offset_code + length),
        Stream::Lengths => (length == 15).then_some(4 * offset_code + run),
        _ => (offset_code == 3).then_some(16 * run + length),
    };
    sequences.iter().enumerate().filter_map(|(i, it)| Some((i, Some(context(fields(it.token))?)))).unzip()
}

/// The contexts of the literals of a block that starts at `p`.
pub fn literal_contexts(sequences: &[Sequence], trailing_run: usize, mut p: usize, by_previous: bool) -> Vec<Context> {
    let class = |(_, run, offset_code)| if offset_code == 0 { run } else { 3 + run };
    let runs = sequences.iter().map(|it| (it.run, class(fields(it.token)), it.length)).chain([(trailing_run, 7, 0)]);
    let mut contexts = Vec::new();
    for (run, class, length) in runs {
        contexts.extend((0..run).map(|i| match by_previous {
            true => (i == 0).then_some(255 + class),
            false => Some((p + i) % 16 + if i == 0 { 16 } else { 0 }),
        }));
        p += run + length;
    }
    contexts
}

/// "State".
#[derive(Clone, Debug)]
pub struct Light {
    pub reps: [usize; 3],
    pub mode: usize,
    pub codes: [Code; 6],
    pub cases: BTreeSet<Case>,
    pub presets: Vec<Set>,
    /// The dictionary's text.
    pub shared: Vec<u8>,
}

impl Default for Light {
    fn default() -> Self {
        Self::new(&[], &[])
    }
}

impl Light {
    pub fn new(presets: &[Set], shared: &[u8]) -> Self {
        let built_in = || Set { mode: 0, codes: Stream::ALL.map(Code::built_in) };
        let Set { mode, codes } = presets.first().cloned().unwrap_or_else(built_in);
        Self { reps: [1; 3], mode, codes, cases: BTreeSet::new(), presets: presets.to_vec(), shared: shared.to_vec() }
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
            self.reps = self.reps.map(|d| if d > window { 1 } else { d });
        }
        let (count, trailing_run) = (bits.number(1)?, bits.number(0)?);
        if coding == 2 {
            self.mode = bits.bits(2)?;
            require(self.mode != 3, Fault::ReservedDifferences)?;
            for stream in Stream::ALL {
                self.codes[stream as usize].change(stream, &self.presets, bits, &mut self.cases)?;
            }
        }
        require(2 * count + trailing_run <= limit, Fault::BytesOverLimit)?;

        let tokens = self.stream(Stream::Tokens, bits, &vec![None; count])?;
        let sequence = |token| Sequence { token, run: fields(token).1, length: 2 + fields(token).0 };
        let mut sequences: Vec<_> = tokens.into_iter().map(sequence).collect();
        for stream in [Stream::Runs, Stream::Lengths] {
            let (indices, contexts) = sequences_in(stream, &sequences);
            for (i, s) in indices.into_iter().zip(self.stream(stream, bits, &contexts)?) {
                let excess = if s < 240 { s } else { 224 + (16 << (s - 240)) + bits.bits(s - 236)? };
                *if stream == Stream::Runs { &mut sequences[i].run } else { &mut sequences[i].length } += excess;
            }
        }
        let size = sequences.iter().map(|it| (it.run + it.length) as u64).sum::<u64>() + trailing_run as u64;
        require(size <= limit as u64, Fault::BytesOverLimit)?;

        let slots = self.stream(Stream::Slots, bits, &sequences_in(Stream::Slots, &sequences).1)?;
        let mut lows = Vec::new();
        if !self.codes[Stream::Lows as usize].is_built_in {
            lows = self.stream(Stream::Lows, bits, &slots.iter().copied().map(Some).collect::<Vec<_>>())?;
        }
        let Code { by_previous, ref tables, .. } = self.codes[Stream::Literals as usize];
        self.cases.extend((tables.len() > 1 && count > 0).then_some(Case::Literals(self.mode, by_previous)));
        let contexts = literal_contexts(&sequences, trailing_run, text.len(), by_previous);
        let mut literals = self.stream(Stream::Literals, bits, &contexts)?.into_iter();

        let (mut slots, mut lows) = (slots.into_iter(), lows.into_iter());
        for Sequence { token, run, length } in sequences {
            self.literals(literals.by_ref().take(run), text);
            let offset_code = fields(token).2;
            if offset_code < 3 {
                self.reps[..=offset_code].rotate_right(1);
            } else {
                self.reps.rotate_right(1);
                self.reps[0] = distance(slots.next().unwrap(), lows.next(), bits)?;
            }
            let (d, p, n) = (self.reps[0], text.len(), self.shared.len());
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
            let match_byte = self.byte(self.reps[0], text);
            let is_difference = self.mode == 2 || self.mode == 1 && i == 0;
            text.push(if is_difference { match_byte.wrapping_sub(symbol as u8) } else { symbol as u8 });
        }
    }

    /// "Streams".
    fn stream(&mut self, stream: Stream, bits: &mut Bits, contexts: &[Context]) -> Result<Vec<usize>, Fault> {
        let (code, count) = (&self.codes[stream as usize], contexts.len());
        let (mut substreams, m) = (Vec::new(), count / 6);
        if count >= 96 && bits.bits(1)? == 1 {
            for _ in 0..5 {
                substreams.push((m, Some(bits.bits((11 * m).ilog2() as usize + 1)?)));
            }
        }
        substreams.push((count - substreams.len() * m, None));
        self.cases
            .extend((code.tables.len() > 1 && count >= 96).then_some(Case::Substreams(stream, substreams.len() == 6)));
        let mut symbols = Vec::new();
        for (substream_symbols, size) in substreams {
            let (first, mut previous) = (bits.position, 0);
            for context in &contexts[symbols.len()..][..substream_symbols] {
                previous = code.tables[code.map[context.unwrap_or(previous)]].read(bits)?;
                symbols.push(previous);
            }
            require(size.is_none_or(|size| size == bits.position - first), Fault::SubstreamSize)?;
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
