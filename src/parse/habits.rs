//! Fixed prices, under which the parser keeps to one way of cutting the text whatever the model has learnt.

use super::{LengthPrices, OffsetCode, ParsePoint, Price, Prices, Reps, Token};
use crate::simd::Simd;

/// What each kind of phrase is taken to cost, in quarter bits. Lengths are free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Habit {
    pub literal: u32,
    short_repeat: u32,
    repeat: u32,
    each_age: u32,
    pub new: u32,
    each_distance_bit: u32,
    /// Whether each stretch starts as if the text's [`Period`](super::period::Period) were the latest distance.
    pub periodic: bool,
}

/// Roughly what phrases cost in text, which is all that the lazy parser goes by. On 14 real files at level 2, a literal of 14
/// or 20, a repeat of 12 or 28, or a new match of 24 or 40 change the size by under 0.25%.
pub const ROUGH: Habit =
    Habit { literal: 17, short_repeat: NEVER, repeat: 20, each_age: 4, new: 32, each_distance_bit: 4, periodic: false };

/// The habits that are raced against the model's prices.
pub const HABITS: [Habit; 4] = [
    // Tables and samples: what differs from the period is a literal.
    Habit { literal: 8, short_repeat: 4, repeat: 8, each_age: 40, new: 160, each_distance_bit: 0, periodic: true },
    // Records: keep to the recent distances, though a new one would match a little more.
    Habit { literal: 8, short_repeat: NEVER, repeat: 8, each_age: 4, new: 80, each_distance_bit: 0, periodic: false },
    ROUGH,
    // Few symbols, as in a genome: literals are cheap, and only a long match is more than chance.
    Habit { literal: 4, short_repeat: NEVER, repeat: 32, each_age: 8, new: 40, each_distance_bit: 3, periodic: false },
];

/// For [steady](super::period::Period::steady) text: only a long match is worth leaving the period for.
pub const STEADY: Habit = Habit { short_repeat: NEVER, each_age: NEVER, new: NEVER, ..HABITS[0] };

/// Dearer than a hundred literals.
const NEVER: u32 = 1000;

impl Habit {
    /// That of a match at `distance`, which has `age` among the recent ones.
    #[inline(always)]
    pub fn of_match(&self, age: usize, distance: u32) -> u32 {
        if age < Reps::COUNT {
            self.repeat + self.each_age * age as u32
        } else {
            self.new + self.each_distance_bit * distance.ilog2()
        }
    }
}

const fn quarters(count: u32) -> Price {
    Price::in_32nds(8 * count)
}

impl Prices for Habit {
    type Tokens = Self;
    /// More would only find more ways to stray from the habit, and make races dearer.
    const HAS_ONE_ARRIVAL: bool = true;

    #[inline(always)]
    fn tokens<S: Simd>(&self, _: S, _: &ParsePoint<'_>) -> Self {
        *self
    }

    #[inline(always)]
    fn token(habit: &Self, token: Token) -> Price {
        quarters(if token == Token::LITERAL { habit.literal } else { habit.short_repeat })
    }

    #[inline(always)]
    fn literal<S: Simd>(&self, _: S, _: &Self, _: &ParsePoint<'_>, _: u8) -> Price {
        Price(0)
    }

    #[inline(always)]
    fn offset_code(&self, _: &Self, age: usize, distance: u32) -> OffsetCode {
        OffsetCode {
            token: if age < Reps::COUNT { Token::REP } else { Token::MATCH },
            price: quarters(self.of_match(age, distance)),
        }
    }

    #[inline(always)]
    fn lengths(&self, _: Token) -> &LengthPrices {
        &LengthPrices::FREE
    }
}
