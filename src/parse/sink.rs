//! All that the parsers know of a coding.

use super::phrase::Phrase;
use super::shortest_path::PathSearch;
use super::token::State;
use crate::budget::Budget;
use crate::error::Result;
use crate::text::{Position, Text};

/// Takes a block's phrases in order, and says what the next ones would cost.
pub trait PhraseSink {
    /// The reps and phrase kinds that the phrases so far have left.
    fn state(&self) -> State;

    /// Computes again the prices that are kept in tables, such as those of lengths and distances.
    fn reprice(&mut self) -> Result<()>;

    /// Runs `search` under the present prices, after at least one call of [`reprice`](Self::reprice).
    fn parse(&self, search: PathSearch<'_>) -> Result<()>;

    /// Takes the `phrases` from `start` on. The block ends where `text` does. An empty block comes as one call with no phrases.
    fn write(&mut self, text: Text<'_>, start: Position, phrases: &[Phrase]) -> Result<()>;

    /// How many bits the `phrases` that were just written cost.
    fn bits(&self, phrases: &[Phrase]) -> u64;

    /// Saves the state of the block and the model, before a round of trial parses.
    fn mark(&mut self) -> Result<()>;

    /// Goes back to the saved state, which stays saved.
    fn rewind(&mut self) -> Result<()>;

    /// Spends `budget` on work that needs all of a block's phrases, such as choosing codes. Returns true once it is done.
    fn conclude(&mut self, _budget: &mut Budget) -> Result<bool> {
        Ok(true)
    }

    /// Starts a second pass over a concluded block: drops its phrases, and from now on gives the prices of the codes that
    /// they led to. Returns false, and does nothing, if a second pass would gain nothing.
    fn start_again(&mut self) -> Result<bool> {
        Ok(false)
    }
}
