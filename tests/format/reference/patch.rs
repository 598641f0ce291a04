//! docs/format-patch.md.

use super::{Fault, filter, little_endian, require};

pub const EDITS: u8 = 0xEC;
pub const LOADS: u8 = 0xED;

/// XXH64 with seed 0.
pub fn hash(bytes: &[u8]) -> u64 {
    const P: [u64; 6] =
        [0, 0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x85EBCA77C2B2AE63, 0x27D4EB2F165667C5];
    let times = |a: u64, prime: usize| a.wrapping_mul(P[prime]);
    let round = |lane: u64, word: u64| times(lane.wrapping_add(times(word, 2)).rotate_left(31), 1);
    let (stripes, rest) = bytes.as_chunks::<32>();
    let mut h = P[5];
    if !stripes.is_empty() {
        let mut lanes = [P[1].wrapping_add(P[2]), P[2], 0, P[1].wrapping_neg()];
        for (i, word) in stripes.as_flattened().chunks(8).enumerate() {
            lanes[i % 4] = round(lanes[i % 4], little_endian(word));
        }
        h = lanes.iter().zip([1, 7, 12, 18]).fold(0, |h, (lane, by)| lane.rotate_left(by).wrapping_add(h));
        h = lanes.iter().fold(h, |h, &lane| times(h ^ round(0, lane), 1).wrapping_add(P[4]));
    }
    h = h.wrapping_add(bytes.len() as u64);
    let (words, rest) = rest.as_chunks::<8>();
    let (halves, rest) = rest.as_chunks::<4>();
    h = words.iter().fold(h, |h, it| times((h ^ round(0, little_endian(it))).rotate_left(27), 1).wrapping_add(P[4]));
    h = halves.iter().fold(h, |h, it| times((h ^ times(little_endian(it), 1)).rotate_left(23), 2).wrapping_add(P[3]));
    h = rest.iter().fold(h, |h, &it| times((h ^ times(it.into(), 5)).rotate_left(11), 1));
    h = times(h ^ h >> 33, 2);
    h = times(h ^ h >> 29, 3);
    h ^ h >> 32
}

fn number(bytes: &mut &[u8]) -> Result<u64, Fault> {
    let mut value = 0;
    for i in 0..10 {
        let byte = *bytes.split_off_first().ok_or(Fault::PatchNumber)?;
        value += u128::from(byte % 128) << (7 * i);
        if byte < 128 {
            return Ok(value as u64);
        }
    }
    Err(Fault::PatchNumber)
}

/// Modulo 2⁶⁴.
fn signed(bytes: &mut &[u8]) -> Result<u64, Fault> {
    number(bytes).map(|n| if n % 2 == 0 { n / 2 } else { (n / 2 + 1).wrapping_neg() })
}

fn take<'a>(bytes: &mut &'a [u8], count: u64) -> Result<&'a [u8], Fault> {
    require(count <= bytes.len() as u64, Fault::Section)?;
    Ok(bytes.split_off(..count as usize).unwrap())
}

/// What a block of edits decodes to, where the frame has decoded to `start` bytes before it.
pub fn edits(mut t: &[u8], base: &[u8], start: u64, block_limit: usize) -> Result<Vec<u8>, Fault> {
    let machine = number(&mut t)?;
    require(machine <= 2, Fault::ReservedMachine)?;
    let sizes = [number(&mut t)?, number(&mut t)?, number(&mut t)?];
    let (mut edits, mut gaps) = (take(&mut t, sizes[0])?, take(&mut t, sizes[1])?);
    let (mut differences, mut insertions) = (take(&mut t, sizes[2])?, t);

    let (mut out, mut copies, mut shift) = (Vec::new(), Vec::new(), 0u64);
    let insert = |out: &mut Vec<u8>, bytes: &[u8]| {
        let at = out.len();
        out.extend(bytes);
        if machine != 0 {
            filter::undo_ranges(&mut out[at..], ((start + at as u64) % (1 << 25)) as usize, machine as u8 - 1, &[]);
        }
        require(out.len() <= 16 * block_limit, Fault::BytesOverLimit)
    };
    while !edits.is_empty() {
        insert(&mut out, take(&mut insertions, number(&mut edits)?)?)?;
        shift = shift.wrapping_add(signed(&mut edits)?);
        let (offset, length) = (shift.wrapping_add(out.len() as u64), number(&mut edits)?);
        require(u128::from(offset) + u128::from(length) <= base.len() as u128, Fault::OutsideBase)?;
        copies.push(out.len()..out.len() + length as usize);
        out.extend(&base[offset as usize..][..length as usize]);
    }
    insert(&mut out, insertions)?;

    let mut copied = copies.into_iter().flat_map(|copy| copy.clone().map(move |at| (at, copy.end)));
    while !gaps.is_empty() {
        let (at, end) = copied.nth(usize::try_from(number(&mut gaps)?).unwrap_or(usize::MAX)).ok_or(Fault::Gap)?;
        let word = &mut out[at..end.min(at + 4)];
        let sum = little_endian(word).wrapping_add(signed(&mut differences)?).to_le_bytes();
        word.copy_from_slice(&sum[..word.len()]);
        copied.by_ref().take(word.len() - 1).for_each(drop);
    }
    require(differences.is_empty(), Fault::Gap)?;
    Ok(out)
}

/// What a block of loads adds to the text, which may be up to `allowed` bytes.
pub fn loads(mut t: &[u8], base: &[u8], allowed: usize) -> Result<Vec<u8>, Fault> {
    let (mut loaded, mut chunk) = (Vec::new(), 0);
    while !t.is_empty() {
        let first = chunk + u128::from(number(&mut t)?);
        chunk = first + u128::from(number(&mut t)?);
        require(chunk <= base.len().div_ceil(4096) as u128, Fault::OutsideBase)?;
        loaded.extend(base.chunks(4096).take(chunk as usize).skip(first as usize).flatten());
        require(loaded.len() <= allowed, Fault::Loads)?;
    }
    Ok(loaded)
}
