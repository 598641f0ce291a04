//! "Codes".

use std::collections::{BTreeMap, BTreeSet};

use super::super::{Fault, require};
use super::bits::Bits;
use super::preset_tables::Set;
use super::{Case, Stream};

pub const NO_CODEWORD: usize = 12;

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub lengths: Vec<usize>,
    /// The symbol of each length and codeword.
    pub symbols: BTreeMap<(usize, usize), usize>,
}

impl Table {
    pub fn new(lengths: Vec<usize>) -> Result<Self, Fault> {
        let mut sorted: Vec<_> =
            lengths.iter().copied().zip(0..).filter(|&(length, _)| length != NO_CODEWORD).collect();
        require(sorted.iter().map(|(length, _)| 2048 >> length).sum::<usize>() == 2048, Fault::Incomplete)?;
        sorted.sort();
        let (mut symbols, mut before) = (BTreeMap::new(), None);
        for (length, symbol) in sorted {
            let codeword = before.map_or(0, |(shorter, codeword)| (codeword + 1) << (length - shorter));
            symbols.insert((length, codeword), symbol);
            before = Some((length, codeword));
        }
        Ok(Self { lengths, symbols })
    }

    pub fn read(&self, bits: &mut Bits) -> Result<usize, Fault> {
        let (mut length, mut codeword) = (0, 0);
        loop {
            match self.symbols.get(&(length, codeword)) {
                Some(&symbol) => return Ok(symbol),
                None => (length, codeword) = (length + 1, 2 * codeword + bits.bits(1)?),
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Code {
    pub tables: Vec<Table>,
    pub map: Vec<usize>,
    pub by_previous: bool,
    pub is_built_in: bool,
    pub is_preset: bool,
}

impl Code {
    /// "Built-in codes", read from the page itself.
    pub fn built_in(stream: Stream) -> Self {
        let page = include_str!("../../../../docs/format-light.md").split_once("### Built-in codes").unwrap().1;
        let words = page.split("```").nth(1).unwrap().split_whitespace();
        let rows = words.skip_while(|word| !word.eq_ignore_ascii_case(&format!("{stream:?}"))).skip(1);
        let digits = rows.flat_map(str::chars).take(stream.symbols());
        let table = Table::new(digits.map(|digit| digit.to_digit(16).unwrap() as usize).collect()).unwrap();
        Self { tables: vec![table], map: vec![0; 263], by_previous: false, is_built_in: true, is_preset: false }
    }

    /// "Changing a code".
    pub fn change(
        &mut self,
        stream: Stream,
        presets: &[Set],
        bits: &mut Bits,
        cases: &mut BTreeSet<Case>,
    ) -> Result<(), Fault> {
        let source = bits.bits(2)?;
        cases.insert(Case::Source(stream, source));
        match source {
            0 => {}
            1 => *self = Self::built_in(stream),
            2 if self.is_preset => {
                *self = Self { tables: Vec::new(), ..Self::built_in(stream) }.sent(stream, bits, cases)?
            }
            2 => *self = self.sent(stream, bits, cases)?,
            _ => {
                let set = bits.bits(presets.len().next_power_of_two().ilog2() as usize)?;
                *self = presets.get(set).ok_or(Fault::NoSet)?.codes[stream as usize].clone();
            }
        }
        Ok(())
    }

    fn sent(&self, stream: Stream, bits: &mut Bits, cases: &mut BTreeSet<Case>) -> Result<Self, Fault> {
        let count = bits.bits(4)? + 1;
        cases.insert(Case::Count(count));
        let mut new =
            Self { tables: Vec::new(), map: Vec::new(), by_previous: false, is_built_in: false, is_preset: false };
        if count > 1 {
            new.by_previous = stream == Stream::Literals && bits.bits(1)? == 1;
            let base = (bits.bits(1)? == 1).then_some(&self.map[..]);
            cases.insert(Case::MapHasBase(base.is_some()));
            let width = count.next_power_of_two().ilog2() as usize;
            new.map = edits(bits, stream.contexts(new.by_previous), base, 0, |bits, _| bits.bits(width))?;
            require(new.map.iter().all(|&entry| entry < count), Fault::MapEntry)?;
        }
        new.map.resize(263, 0);
        for i in 0..count {
            let how = bits.bits(2)?;
            cases.insert(Case::TableBase(how));
            let base = match how {
                1 => None,
                0 | 2 => Some(self.tables.get(i).ok_or(Fault::NoBase)?),
                _ => Some(new.tables.last().ok_or(Fault::NoBase)?),
            };
            let lengths = match base.map(|base| &base.lengths[..]) {
                Some(lengths) if how == 0 => lengths.to_vec(),
                base => edits(bits, stream.symbols(), base, NO_CODEWORD, changed)?,
            };
            cases.extend(lengths.iter().map(|&length| Case::Length(length)));
            new.tables.push(Table::new(lengths)?);
        }
        Ok(new)
    }
}

fn edits(
    bits: &mut Bits,
    n: usize,
    base: Option<&[usize]>,
    first: usize,
    other: impl Fn(&mut Bits, usize) -> Result<usize, Fault>,
) -> Result<Vec<usize>, Fault> {
    let mut values = Vec::new();
    let expected = |values: &[usize]| base.map_or(*values.last().unwrap_or(&first), |base| base[values.len()]);
    while values.len() < n {
        let same = bits.number(0)?;
        require(values.len() + same <= n, Fault::Edits)?;
        for _ in 0..same {
            values.push(expected(&values));
        }
        if values.len() < n {
            values.push(other(bits, expected(&values))?);
        }
    }
    Ok(values)
}

fn changed(bits: &mut Bits, expected: usize) -> Result<usize, Fault> {
    let (c, expected) = (bits.number(1)? as isize, expected as isize);
    let length = match c {
        _ if expected == 12 => 11 - c,
        2 => return Ok(NO_CODEWORD),
        0 => expected + 1,
        1 => expected - 1,
        _ if c % 2 == 1 => expected + (c + 1) / 2,
        _ => expected - c / 2,
    };
    require((0..=11).contains(&length), Fault::CodeLength)?;
    Ok(length as usize)
}
