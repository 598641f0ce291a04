//! A record: one value with no frame header. Its first byte says what follows, and its store gives its length.
//!
//! A value that is shorter than a block is usually one *bare* block, with no header. Every first byte but these two starts one.

use super::{Checksum, Coding, FrameHeader, Tables};

/// Blocks follow, as in a frame, but with no checksums and no end marker.
pub const BLOCKS: u8 = 0xFE;
/// The value itself follows.
pub const STORED: u8 = 0xFF;

pub const BLOCK_BYTES: usize = 16 << 10;

/// What every record has in place of a header.
pub fn header(coding: Coding, tables: Tables) -> FrameHeader {
    let (window_bytes, block_log) = (1 << 20, BLOCK_BYTES.ilog2() as u8);
    FrameHeader {
        window_bytes,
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

/// The last bytes of a record, from its dictionary's id; and the id, from those bytes. No dictionary is 0.
pub fn trailer(body: &[u8], id: u32) -> u32 {
    u32::from_le_bytes(Checksum::default().then(body).to_bytes()) ^ id
}
