//! Writes light payloads field by field. It checks nothing, so that tests can build invalid ones.

use crate::reference::light::codes::{Code, NO_CODEWORD};
use crate::reference::light::{Context, Light, Sequence, Stream, fields, literal_contexts, sequences_in};

#[derive(Clone, Default)]
pub struct Payload(pub Vec<bool>);

impl Payload {
    pub fn bits(mut self, value: usize, n: usize) -> Self {
        self.0.extend((0..n).map(|index| value >> index & 1 == 1));
        self
    }

    pub fn number(self, value: usize, k: usize) -> Self {
        let width = (value + (1 << k)).ilog2() as usize;
        self.bits(0, width - k).bits(1, 1).bits(value + (1 << k), width)
    }

    pub fn join(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, &bit| 2 * byte + u8::from(bit))).collect()
    }

    fn edits(
        mut self,
        values: &[usize],
        base: Option<&[usize]>,
        first: usize,
        other: impl Fn(Self, usize, usize) -> Self,
    ) -> Self {
        let mut same = 0;
        for (i, &value) in values.iter().enumerate() {
            let expected = base.map_or(if i == 0 { first } else { values[i - 1] }, |base| base[i]);
            same += 1;
            if value != expected {
                (self, same) = (other(self.number(same - 1, 0), expected, value), 0);
            }
        }
        if same > 0 { self.number(same, 0) } else { self }
    }

    pub fn lengths(self, lengths: &[usize], base: Option<&[usize]>) -> Self {
        self.edits(lengths, base, NO_CODEWORD, |payload, expected, length| {
            let c = match (expected, length, length.abs_diff(expected)) {
                (NO_CODEWORD, ..) => 11 - length,
                (_, NO_CODEWORD, _) => 2,
                (.., 1) => usize::from(length < expected),
                (.., step) => 2 * step - usize::from(length > expected),
            };
            payload.number(c, 1)
        })
    }

    /// Sends `new` after `old`. `pick` chooses among the ways to send the map and each table.
    pub fn code(mut self, stream: Stream, old: &Code, new: &Code, mut pick: impl FnMut(usize) -> usize) -> Self {
        let count = new.tables.len();
        self = self.bits(2, 2).bits(count - 1, 4);
        if count > 1 {
            let (has_base, width) = (pick(2), count.next_power_of_two().ilog2() as usize);
            self = self.bits(new.by_previous.into(), (stream == Stream::Literals).into()).bits(has_base, 1);
            let (map, base) = (&new.map[..stream.contexts(new.by_previous)], (has_base == 1).then_some(&old.map[..]));
            self = self.edits(map, base, 0, |payload, _, entry| payload.bits(entry, width));
        }
        for (i, table) in new.tables.iter().enumerate() {
            let bases = [None, None, old.tables.get(i), new.tables[..i].last()];
            let how =
                if bases[2] == Some(table) { 0 } else { Some(pick(4)).filter(|&it| bases[it].is_some()).unwrap_or(1) };
            self = self.bits(how, 2);
            if how > 0 {
                self = self.lengths(&table.lengths, bases[how].map(|base| &base.lengths[..]));
            }
        }
        self
    }

    fn stream(mut self, code: &Code, symbols: &Symbols, is_split: bool) -> Self {
        let codeword = |payload: Self, (context, symbol): (usize, usize)| {
            let table = &code.tables[code.map[context]];
            let &(length, codeword) = table.symbols.iter().find(|it| *it.1 == symbol).expect("a codeword").0;
            (0..length).rev().fold(payload, |payload, index| payload.bits(codeword >> index, 1))
        };
        let substreams: Vec<_> =
            substreams(symbols, is_split).map(|it| it.into_iter().fold(Self::default(), codeword)).collect();
        self = self.bits(is_split.into(), (symbols.len() >= 96).into());
        for substream in &substreams[..substreams.len() - 1] {
            self = self.bits(substream.0.len(), (symbols.len() / 6 * 11).ilog2() as usize + 1);
        }
        substreams.into_iter().fold(self, Self::join)
    }
}

pub type Symbols = Vec<(Context, usize)>;

/// Each substream's contexts and symbols.
pub fn substreams(symbols: &Symbols, is_split: bool) -> impl Iterator<Item = Vec<(usize, usize)>> {
    let (count, m) = (if is_split && symbols.len() >= 96 { 6 } else { 1 }, symbols.len() / 6);
    (0..count).map(move |nth| {
        let substream = &symbols[nth * m..if nth + 1 < count { (nth + 1) * m } else { symbols.len() }];
        let previous = [0].into_iter().chain(substream.iter().map(|it| it.1));
        substream
            .iter()
            .zip(previous)
            .map(|(&(context, symbol), previous)| (context.unwrap_or(previous), symbol))
            .collect()
    })
}

/// What a block holds, whatever its codes.
#[derive(Clone, Default)]
pub struct Script {
    sequences: Vec<Sequence>,
    distances: Vec<usize>,
    literals: Vec<usize>,
    run: usize,
}

impl Script {
    /// Appends literal symbols. In a delta mode, these differ from the decoded bytes.
    pub fn literals(mut self, symbols: &[u8]) -> Self {
        self.literals.extend(symbols.iter().map(|&symbol| usize::from(symbol)));
        Self { run: self.run + symbols.len(), ..self }
    }

    pub fn rep_match(mut self, offset_code: usize, length: usize) -> Self {
        let token = offset_code << 6 | self.run.min(3) << 4 | (length - 2).min(15);
        self.sequences.push(Sequence { token, run: self.run, length });
        Self { run: 0, ..self }
    }

    pub fn new_match(mut self, distance: usize, length: usize) -> Self {
        self.distances.push(distance);
        self.rep_match(3, length)
    }

    /// Each symbol of the stream of runs or of lengths, with its raw bits.
    fn excesses(&self, stream: Stream) -> impl Iterator<Item = (usize, Payload)> {
        sequences_in(stream, &self.sequences).0.into_iter().map(move |i| {
            let (Sequence { token, run, length }, none) = (self.sequences[i], Payload::default());
            match if stream == Stream::Runs { run - 3 } else { length - 2 - fields(token).0 } {
                excess @ ..240 => (excess, none),
                excess => {
                    (236 + (excess - 224).ilog2() as usize, none.bits(excess - 224, (excess - 224).ilog2() as usize))
                }
            }
        })
    }

    /// For each new distance, its slot and its number of raw bits above the low four.
    fn slots(&self) -> impl Iterator<Item = (usize, usize)> {
        self.distances.iter().map(|distance| {
            let n = ((distance - 1) / 16).max(4).ilog2() as usize - 2;
            (4 * n + (((distance - 1) / 16) >> n), n)
        })
    }

    /// The contexts and symbols of `stream`, for a block at position `p`.
    pub fn symbols(&self, stream: Stream, p: usize, by_previous: bool) -> Symbols {
        let (contexts, slots) = (sequences_in(stream, &self.sequences).1.into_iter(), self.slots().map(|it| it.0));
        match stream {
            Stream::Tokens => self.sequences.iter().map(|it| (None, it.token)).collect(),
            Stream::Runs | Stream::Lengths => contexts.zip(self.excesses(stream).map(|it| it.0)).collect(),
            Stream::Slots => contexts.zip(slots).collect(),
            Stream::Lows => slots.map(Some).zip(self.distances.iter().map(|distance| (distance - 1) % 16)).collect(),
            Stream::Literals => literal_contexts(&self.sequences, self.run, p, by_previous)
                .into_iter()
                .zip(self.literals.clone())
                .collect(),
        }
    }

    /// `changes` are the fields that lead to the codes of `light`.
    pub fn payload(&self, changes: Payload, light: &Light, p: usize, is_split: bool) -> Payload {
        let mut payload = Payload::default().number(self.sequences.len(), 1).number(self.run, 0).join(changes);
        let has_lows = !light.codes[Stream::Lows as usize].is_built_in;
        for (stream, code) in Stream::ALL.into_iter().zip(&light.codes).filter(|it| it.0 != Stream::Lows || has_lows) {
            payload = payload.stream(code, &self.symbols(stream, p, code.by_previous), is_split);
            if let Stream::Runs | Stream::Lengths = stream {
                payload = self.excesses(stream).fold(payload, |payload, (_, raw)| payload.join(raw));
            }
        }
        self.distances.iter().zip(self.slots()).fold(payload, |payload, (distance, (_, n))| match has_lows {
            true => payload.bits((distance - 1) / 16, n),
            false => payload.bits(distance - 1, n + 4),
        })
    }
}
