//! The codes that both sides know in advance, so that a short block neither sends tables nor waits for them to be built.

use alloc::{sync::Arc, vec::Vec};

use super::format::bits::BitReader;
use super::format::code::{CodeSet, Differences};
use super::format::streams::{PerStream, Stream};
use super::format::table::{ABSENT, Table};
use super::read::Lookup;
use super::write::Codewords;
use crate::coding::{BlockError, PreparedDictionary};
use crate::error::{Error, Result};
use crate::memory;
use crate::search::DictionaryText;
use crate::sync::Lazy;

pub const MAX_SETS: usize = 8;

/// Some sets of codes. Each direction lays them out when it first needs them, for all its coders.
#[derive(Debug)]
pub struct Stock {
    pub sets: Vec<CodeSet>,
    lookups: Lazy<Vec<PerStream<Lookup>>>,
    codewords: Lazy<Vec<PerStream<Vec<Codewords>>>>,
}

impl Stock {
    const fn of(sets: Vec<CodeSet>) -> Self {
        Self { sets, lookups: Lazy::new(), codewords: Lazy::new() }
    }

    /// Reads the model of a light dictionary.
    pub fn read(mut bytes: &[u8]) -> Result<Self> {
        let mut sets = Vec::new();
        while sets.is_empty() || !bytes.is_empty() {
            if sets.len() == MAX_SETS {
                return Err(Error::dictionary_file("it has too many sets of codes"));
            }
            let set = read_set(&mut bytes).map_err(|error| match error {
                BlockError::Refused(error) => error,
                BlockError::Damaged(fault) => Error::dictionary_file(fault),
                BlockError::TooLong | BlockError::Reserved(_) => Error::dictionary_file("a field has a reserved value"),
            })?;
            memory::push(&mut sets, set)?;
        }
        Ok(Self::of(sets))
    }

    /// The set that a frame or a record starts with.
    #[inline(always)]
    pub fn first(&self) -> (Option<u8>, Differences) {
        self.sets.first().map_or((None, Differences::None), |set| (Some(0), set.differences))
    }

    #[inline(always)]
    pub fn lookups(&self) -> Result<&[PerStream<Lookup>]> {
        self.laid_out(&self.lookups, |set, stream| Lookup::of(stream, &set.codes[stream]))
    }

    pub fn codewords(&self) -> Result<&[PerStream<Vec<Codewords>>]> {
        self.laid_out(&self.codewords, |set, stream| {
            let mut codewords = Vec::new();
            super::write::work_out(&mut codewords, stream, &set.codes[stream]).map(|()| codewords)
        })
    }

    #[inline(always)]
    fn laid_out<'a, T: Default>(
        &self,
        kept: &'a Lazy<Vec<PerStream<T>>>,
        lay_out: impl Fn(&CodeSet, Stream) -> Result<T>,
    ) -> Result<&'a [PerStream<T>]> {
        if self.sets.is_empty() {
            return Ok(&[]);
        }
        let build = || {
            let mut all = Vec::new();
            for set in &self.sets {
                let mut streams = PerStream::<T>::default();
                Stream::ALL.into_iter().try_for_each(|stream| lay_out(set, stream).map(|it| streams[stream] = it))?;
                memory::push(&mut all, streams)?;
            }
            Ok(all)
        };
        Ok(kept.get(build)?)
    }

    /// The most heap that it takes, laid out for both directions.
    pub fn memory(&self) -> usize {
        let of_code = |tables: usize| Lookup::memory(tables) + tables * (size_of::<Table>() + size_of::<Codewords>());
        let of_set = |set: &CodeSet| set.codes.0.iter().map(|code| of_code(code.sent.len().max(1))).sum::<usize>();
        let each_set = size_of::<(CodeSet, PerStream<Lookup>, PerStream<Vec<Codewords>>)>();
        self.sets.iter().map(of_set).sum::<usize>() + MAX_SETS * each_set
    }
}

fn read_set(bytes: &mut &[u8]) -> Result<CodeSet, BlockError> {
    let reader = &mut BitReader { bytes, position: 0 };
    let mut set = CodeSet { differences: Differences::read(reader)?, ..CodeSet::default() };
    for (stream, code) in Stream::ALL.into_iter().zip(&mut set.codes.0) {
        code.read(stream, 0, reader)?;
        if code.sent.iter().any(|table| table.0[..stream.symbols()].contains(&ABSENT)) {
            return Err(BlockError::Damaged("a table lacks a symbol"));
        }
    }
    if reader.bits(reader.position.wrapping_neg() as u32 % 8) != 0 {
        return Err(BlockError::Damaged("bits are left over after a set of codes"));
    }
    *bytes = bytes.get(reader.position / 8..).ok_or(BlockError::Damaged("it ends too early"))?;
    Ok(set)
}

/// What a writer and its reader both have before the first byte.
#[derive(Clone, Debug, Default)]
pub struct Supply {
    pub text: Option<Arc<DictionaryText>>,
    pub trained: Option<Arc<Stock>>,
    /// Records with no trained stock have the built-in one, and frames have none.
    pub is_for_records: bool,
}

impl Supply {
    pub fn of(prepared: Option<&Arc<PreparedDictionary>>, is_for_records: bool) -> Self {
        let (text, trained) = (prepared.map(|it| it.text.clone()), prepared.and_then(|it| it.stock.clone()));
        Self { text, trained, is_for_records }
    }

    #[inline(always)]
    pub fn dictionary(&self) -> &[u8] {
        self.text.as_deref().map_or(&[], DictionaryText::bytes)
    }

    #[inline(always)]
    pub fn stock(&self) -> Result<&Stock> {
        static NONE: Stock = Stock::of(Vec::new());
        static BUILT_IN: Lazy<Stock> = Lazy::new();
        match &self.trained {
            Some(stock) => Ok(stock),
            // `tools/light-stock` makes the file.
            None if self.is_for_records => BUILT_IN.get(|| Stock::read(include_bytes!("stock.bin"))),
            None => Ok(&NONE),
        }
    }
}
