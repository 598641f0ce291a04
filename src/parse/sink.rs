//! All that the parsers know of a coding.

use alloc::vec::Vec;

use super::prices::Prices;
use super::token::State;
use super::{PathParser, Phrase, Stretch};
use crate::budget::Budget;
use crate::error::Result;
use crate::index::RepLists;
use crate::text::{Position, Text};

/// Takes a block's phrases in order, and says what the next ones would cost.
pub trait PhraseSink {
    /// What the phrases so far hand on to the next.
    fn state(&self) -> State;

    /// Works out afresh those prices that are kept in tables.
    fn reprice(&mut self) -> Result<()>;

    /// Runs `search` under the present prices, which have been [worked out](Self::reprice) at least once.
    fn parse(&self, search: PathSearch<'_>) -> Result<()>;

    /// Takes the `phrases` from `start` on. The block ends with `text`, and an empty one comes as no phrases.
    fn write(&mut self, text: Text<'_>, start: Position, phrases: &[Phrase]) -> Result<()>;

    /// What the `phrases` just written cost.
    fn bits(&self, phrases: &[Phrase]) -> u64;

    /// Notes where the block stands, so that other phrases can be tried from there.
    fn mark(&mut self) -> Result<()>;

    /// Takes back all since the mark, which stays.
    fn rewind(&mut self) -> Result<()>;

    /// Spends `budget` on what can be done only once all of a block's phrases have come. Returns whether that is done.
    fn conclude(&mut self, _budget: &mut Budget) -> Result<bool> {
        Ok(true)
    }

    /// Takes back all phrases of a block that is concluded, and from now on gives the prices that those came to. Returns
    /// false, and does nothing, if that would gain nothing.
    fn start_again(&mut self) -> Result<bool> {
        Ok(false)
    }
}

/// A search for the shortest path that lacks only its prices. It is compiled anew for each kind of those.
pub struct PathSearch<'a> {
    pub parser: &'a mut PathParser,
    pub stretch: Stretch<'a>,
    pub lists: &'a RepLists,
    pub span: usize,
    pub phrases: &'a mut Vec<Phrase>,
}

impl PathSearch<'_> {
    pub fn run(self, prices: impl Prices) -> Result<()> {
        self.parser.parse(self.stretch, self.lists, self.span, prices, self.phrases).map(drop)
    }
}
