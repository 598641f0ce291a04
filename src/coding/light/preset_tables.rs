//! Preset tables: codes that both sides know in advance.
//!
//! A short block cannot afford to send Huffman tables, nor the time to build them. It refers to a preset set of codes
//! by number instead. The sets come from a dictionary, or are built in.

use alloc::vec::Vec;

use super::format::code::{CodeSet, Codewords};
use super::format::fields::LiteralMode;
use super::format::streams::{PerStream, Stream};
use super::format::table::Table;
use super::stream_decoder::StreamDecoder;
use crate::coding::BlockError;
use crate::error::{Error, Result};
use crate::memory;
use crate::sync::Lazy;

const MAX_SETS: usize = 8;

/// Up to eight sets of codes. Their decoding and encoding tables are each built on first use, and then shared by all
/// coders.
#[derive(Debug)]
pub struct PresetTables {
    pub sets: Vec<CodeSet>,
    decoders: Lazy<Vec<PerStream<StreamDecoder>>>,
    codewords: Lazy<Vec<PerStream<Vec<Codewords>>>>,
}

impl PresetTables {
    pub const fn new(sets: Vec<CodeSet>) -> Self {
        Self { sets, decoders: Lazy::new(), codewords: Lazy::new() }
    }

    /// Parses the model of a light dictionary.
    pub fn read(mut bytes: &[u8]) -> Result<Self> {
        let mut sets = Vec::new();
        while sets.is_empty() || !bytes.is_empty() {
            if sets.len() == MAX_SETS {
                return Err(Error::dictionary_file("it has too many sets of codes"));
            }
            let set = CodeSet::read(&mut bytes).map_err(|error| match error {
                BlockError::Refused(error) => error,
                BlockError::Damaged(fault) => Error::dictionary_file(fault),
                BlockError::TooLong | BlockError::Reserved(_) => Error::dictionary_file("a field has a reserved value"),
            })?;
            memory::push(&mut sets, set)?;
        }
        Ok(Self::new(sets))
    }

    /// The set and the literal mode that a frame or a record starts with.
    #[inline(always)]
    pub fn first(&self) -> (Option<u8>, LiteralMode) {
        self.sets.first().map_or((None, LiteralMode::Raw), |set| (Some(0), set.mode))
    }

    #[inline(always)]
    pub fn decoders(&self) -> Result<&[PerStream<StreamDecoder>]> {
        self.cached(&self.decoders, |set, stream| StreamDecoder::of(stream, &set.codes[stream]))
    }

    pub fn codewords(&self) -> Result<&[PerStream<Vec<Codewords>>]> {
        self.cached(&self.codewords, |set, stream| {
            let mut codewords = Vec::new();
            set.codes[stream].fill_codewords(stream, &mut codewords).map(|()| codewords)
        })
    }

    /// Returns the contents of `cache`, which the first call fills with `build_one` for each stream of each set.
    #[inline(always)]
    fn cached<'a, T: Default>(
        &self,
        cache: &'a Lazy<Vec<PerStream<T>>>,
        build_one: impl Fn(&CodeSet, Stream) -> Result<T>,
    ) -> Result<&'a [PerStream<T>]> {
        if let Some(built) = cache.built() {
            return Ok(built);
        } else if self.sets.is_empty() {
            return Ok(&[]);
        }
        let build = || {
            let mut all = Vec::new();
            for set in &self.sets {
                let mut streams = PerStream::<T>::default();
                Stream::each().try_for_each(|stream| build_one(set, stream).map(|it| streams[stream] = it))?;
                memory::push(&mut all, streams)?;
            }
            Ok(all)
        };
        Ok(cache.get(build)?)
    }

    /// An upper bound on the heap, once the tables for both directions are built.
    pub fn memory(&self) -> usize {
        let of_code =
            |tables: usize| StreamDecoder::memory(tables) + tables * (size_of::<Table>() + size_of::<Codewords>());
        let of_set = |set: &CodeSet| set.codes.0.iter().map(|code| of_code(code.sent.len().max(1))).sum::<usize>();
        let each_set = size_of::<(CodeSet, PerStream<StreamDecoder>, PerStream<Vec<Codewords>>)>();
        self.sets.iter().map(of_set).sum::<usize>() + MAX_SETS * each_set
    }
}
