//! The layout of a record: one compressed value with no frame header.
//!
//! A tag in the first bytes says what follows. The record does not hold its own length, which the caller must store.
//!
//! A short value is usually one *bare* block, which has no block header. The most common kind of bare block needs no tag
//! either: the short form of the *native* coding. That is the dictionary's coding, or the dense one if there is no dictionary.

use super::{Checksum, Coding, Form, FrameHeader, Tables};

/// The coding of records and dictionaries when none is given.
pub const DEFAULT_CODING: Coding = Coding::Dense;

const QUICK: u8 = 0xFC;
const RICH: u8 = 0xFD;
const BLOCKS: u8 = 0xFE;
const STORED: u8 = 0xFF;
/// These follow [`BLOCKS`]. No block header starts with them, so mlz 0.2 refuses them.
const LIGHT_BLOCKS: u8 = 0xF9;
const LIGHT_SHORT: u8 = 0xFA;
const LIGHT_LONG: u8 = 0xFB;

/// What follows a record's tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// The value itself.
    Stored,
    Bare(Coding, Form),
    /// Blocks as in a frame, but with no checksums and no end marker.
    Blocks(Coding),
}

impl Layout {
    /// Reads the tag of a nonempty `body`, and returns the bytes after it.
    #[inline]
    pub fn parse(body: &[u8], native: Coding) -> (Self, &[u8]) {
        match body {
            [STORED, rest @ ..] => (Self::Stored, rest),
            [BLOCKS, LIGHT_BLOCKS, rest @ ..] => (Self::Blocks(Coding::Light), rest),
            [BLOCKS, LIGHT_SHORT, rest @ ..] => (Self::Bare(Coding::Light, Form::Short), rest),
            [BLOCKS, LIGHT_LONG, rest @ ..] => (Self::Bare(Coding::Light, Form::Long), rest),
            [BLOCKS, rest @ ..] => (Self::Blocks(Coding::Dense), rest),
            [RICH, rest @ ..] => (Self::Bare(Coding::Dense, Form::Short), rest),
            [QUICK, rest @ ..] => (Self::Bare(Coding::Dense, Form::Long), rest),
            _ => (Self::Bare(native, Form::Short), body),
        }
    }

    /// The shortest tag that can be put before `rest`.
    pub fn tag(self, rest: &[u8], native: Coding) -> &'static [u8] {
        match self {
            Self::Bare(coding, Form::Short) if coding == native && rest.first().is_some_and(|&first| first < QUICK) => {
                &[]
            }
            Self::Stored => &[STORED],
            Self::Blocks(Coding::Light) => &[BLOCKS, LIGHT_BLOCKS],
            Self::Bare(Coding::Light, Form::Short) => &[BLOCKS, LIGHT_SHORT],
            Self::Bare(Coding::Light, Form::Long) => &[BLOCKS, LIGHT_LONG],
            Self::Blocks(_) => &[BLOCKS],
            Self::Bare(_, Form::Short) => &[RICH],
            Self::Bare(_, Form::Long) => &[QUICK],
        }
    }
}

/// The frame header that records are coded with. It is not written.
pub fn header(coding: Coding, block_log: u8, tables: Tables) -> FrameHeader {
    FrameHeader {
        window_bytes: 1 << 20,
        block_log,
        coding,
        tables,
        checksums: false,
        names_machines: false,
        dictionary_id: None,
        part: None,
        base: None,
    }
}

/// A record's checksum: the CRC of its `body` xor its dictionary's `id`, which is 0 without a dictionary.
///
/// Passing the stored checksum in place of `id` gives back the id that the record was written with.
pub fn trailer(body: &[u8], id: u32) -> u32 {
    u32::from_le_bytes(Checksum::default().then(body).to_bytes()) ^ id
}
