//! The text before a phrase, as each direction holds it.

use crate::text::Position;

/// All that the dense model may know of the text.
pub trait Past {
    fn position(&self) -> Position;

    /// The last bytes, whatever the window. Those before the frame are zero.
    fn last(&self) -> &[u8; 32];

    /// The byte `distance` back, or zero if a match could not reach it.
    fn byte(&self, distance: u32) -> u8;

    /// The bytes from `distance` back on, which a match can reach. Only the first 16 count, and those only up to the position.
    fn source(&self, distance: u32) -> [u8; 32];
}
