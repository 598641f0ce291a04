//! "The x86 filter" and "The ARM64 filter".

/// Turns the text of a block at position `start` into its decoded bytes.
pub fn undo_ranges(b: &mut [u8], start: usize, machine: u8, ranges: &[u64]) {
    let (mut at, undo) = (0, if machine == 1 { undo_arm64 } else { undo });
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

fn undo_arm64(b: &mut [u8], start: usize) {
    for i in (0..b.len().saturating_sub(3)).filter(|i| (start + i).is_multiple_of(4)) {
        let mut w = i64::from(u32::from_le_bytes([b[i], b[i + 1], b[i + 2], b[i + 3]]));
        let address = ((start + i) % (1 << 25)) as i64;
        if w >> 26 == 0x25 {
            w = 0x25 << 26 | (w - address / 4).rem_euclid(1 << 26);
        } else if w & 0x9F00_0000 == 0x9000_0000 && [0, 15].contains(&(w >> 20 & 15)) {
            let page = (4 * (w >> 5 & 0xFFFF) + (w >> 29 & 3) - address / 4096).rem_euclid(1 << 18);
            let sign = if page >= 1 << 17 { 7 } else { 0 };
            w = w & 0x9F00_001F | (page % 4) << 29 | sign << 21 | (page / 4) << 5;
        }
        b[i..i + 4].copy_from_slice(&w.to_le_bytes()[..4]);
    }
}
