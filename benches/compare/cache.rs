//! What the codecs named by `--once` wrote in the first round, so that the later rounds can still time their decoding.

use std::collections::HashMap;

use crate::codec::Codec;
use crate::corpus::Input;
use crate::error::Result;
use crate::grid::{Grid, Rounds};
use crate::results::{Cost, Outcome};

/// Compressed bytes, and what it took to write them.
#[derive(Clone)]
pub struct Packed {
    pub bytes: Vec<u8>,
    pub cost: Cost,
}

impl Packed {
    pub fn outcome(&self, input: &[u8], decode: Cost) -> Outcome {
        Outcome::new(input, &self.bytes, self.cost.clone(), decode)
    }
}

pub struct PackedCache<'a> {
    once: &'a [String],
    /// By the names of the codec and the input.
    held: HashMap<(String, String), Packed>,
}

impl<'a> PackedCache<'a> {
    /// As [`Grid::measure`], but every codec takes part in every round.
    pub fn measure(
        codecs: &[Codec],
        inputs: &[Input],
        rounds: &'a Rounds,
        mut round_trip: impl FnMut(Codec, &Input, &mut Self) -> Result<Option<Outcome>>,
    ) -> Result<Grid<Codec>> {
        let mut cache = Self { once: &rounds.once, held: HashMap::new() };
        let all = Rounds { count: rounds.count, once: Vec::new() };
        Grid::measure(codecs, inputs, &all, |codec, input, _| round_trip(codec, input, &mut cache))
    }

    pub fn take(&mut self, codec: Codec, input: &Input, pack: fn(Codec, &[u8]) -> Result<Packed>) -> Result<Packed> {
        let key = (codec.to_string(), input.to_string());
        if let Some(packed) = self.held.get(&key) {
            return Ok(packed.clone());
        }
        let packed = pack(codec, &input.bytes)?;
        if self.once.contains(&key.0) {
            self.held.insert(key, packed.clone());
        }
        Ok(packed)
    }
}
