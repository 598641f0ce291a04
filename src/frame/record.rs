//! A record: one value with no frame header. Its first byte gives its form, and its store gives its length.

use super::frame::{Checksum, DenseTables, FrameHeader};

/// A quick bare block follows. A body that starts with any lower byte is itself the payload of a rich one.
pub const QUICK: u8 = 0xFC;
/// The payload of a *bare* block follows: rich, serial, and with no opening.
pub const BARE: u8 = 0xFD;
/// Blocks follow, as in a frame, but with no checksums and no end marker.
pub const BLOCKS: u8 = 0xFE;
/// The value itself follows.
pub const STORED: u8 = 0xFF;

/// A record's table of tallies keeps the size that it starts with.
pub fn tables(tally_log: u8) -> DenseTables {
    DenseTables { tally_log, rank_log: 18 }
}

/// What every record has in place of a header.
pub fn header(tables: DenseTables) -> FrameHeader {
    FrameHeader {
        window_bytes: 1 << 20,
        block_log: 14,
        dense: Some(tables),
        checksums: false,
        dictionary_id: None,
        part: None,
    }
}

/// The last bytes of a record, from its dictionary's id; and the id, from those bytes. No dictionary is 0.
pub fn seal(body: &[u8], id: u32) -> u32 {
    u32::from_le_bytes(Checksum::default().then(body).to_bytes()) ^ id
}
