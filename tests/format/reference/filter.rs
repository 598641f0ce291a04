//! "The x86 filter".

/// Turns the text of a block at position `start` into its decoded bytes.
pub fn undo_ranges(b: &mut [u8], start: usize, ranges: &[u64]) {
    let mut at = 0;
    for r in ranges {
        let end = b.len().min(at + (r % (1 << 22)) as usize);
        if (r >> 22) & 1 == 1 {
            undo(&mut b[at..end], (r >> 23) as usize);
        }
        at = end;
    }
    undo(&mut b[at..], start + at);
}

pub fn undo(b: &mut [u8], start: usize) {
    let mut i = 0;
    while i + 5 <= b.len() {
        if b[i] != 0xE8 && b[i] != 0xE9 {
            i += 1;
        } else if b[i + 4] != 0x00 && b[i + 4] != 0xFF {
            i += 4;
        } else {
            let target = u32::from_be_bytes([b[i + 4] & 1, b[i + 1], b[i + 2], b[i + 3]]);
            let offset = (i64::from(target) - (start + i + 5) as i64).rem_euclid(1 << 25);
            b[i + 1..i + 4].copy_from_slice(&offset.to_le_bytes()[..3]);
            b[i + 4] = if offset >= 1 << 24 { 0xFF } else { 0x00 };
            i += 5;
        }
    }
}
