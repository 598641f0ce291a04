//! How fast each field learns, and which channel carries it.

use super::coder::Channel;
use super::distribution::{Field, Pace};

// The more even a field's symbols, the more a fast rate only adds noise.
pub const TOKEN: Field = Field { channel: Channel::Token, pace: &Pace::new(192) };
pub const AGE: Field = Field { channel: Channel::First, ..TOKEN };
pub const HIGH_NIBBLE: Field = Field { channel: Channel::First, pace: &Pace::new(256) };
pub const LOW_NIBBLE: Field = Field { channel: Channel::Second, ..HIGH_NIBBLE };
pub const LENGTH: Field = Field { channel: Channel::Second, pace: &Pace::new(128) };
pub const DISTANCE: Field = Field { channel: Channel::First, pace: &Pace::new(64) };
