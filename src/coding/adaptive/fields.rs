//! The adaptation rate and the channel of each field. Both are part of the format.

use super::coder::Channel;
use super::distribution::{Field, Targets};

// Fields with flatter distributions adapt more slowly, because there a fast rate only adds noise.
pub const TOKEN: Field = Field { channel: Channel::Token, targets: &Targets::new(192) };
pub const REP_INDEX: Field = Field { channel: Channel::First, ..TOKEN };
pub const HIGH_NIBBLE: Field = Field { channel: Channel::First, targets: &Targets::new(256) };
pub const LOW_NIBBLE: Field = Field { channel: Channel::Second, ..HIGH_NIBBLE };
pub const LENGTH: Field = Field { channel: Channel::Second, targets: &Targets::new(128) };
pub const DISTANCE: Field = Field { channel: Channel::First, targets: &Targets::new(64) };
