//! The lane operations in portable code. These are the definitions that every instruction set is tested against.

use core::array::from_fn;

use super::lanes::{Simd, operations};

/// Loops over arrays, which the compiler vectorises where it can.
#[derive(Clone, Copy, Debug)]
pub struct Scalar;

macro_rules! lanewise {
    ($($name:ident($vector:ident): |$a:ident, $b:ident| $lane:expr;)*) => {
        operations! {$(
            $name(a: Self::$vector, b: Self::$vector) -> Self::$vector = from_fn(|lane| {
                let ($a, $b) = (a[lane], b[lane]);
                $lane
            });
        )*}
    };
}

impl Simd for Scalar {
    type Bytes = [u8; 32];
    type Shorts = [i16; 16];
    type Words = [u32; 8];

    lanewise! {
        saturating_add8(Bytes): |a, b| a.saturating_add(b);
        sub8(Bytes): |a, b| a.wrapping_sub(b);
        high_product16(Shorts): |a, b| ((u32::from(a as u16) * u32::from(b as u16)) >> 16) as i16;
        and8(Bytes): |a, b| a & b;
        max8(Bytes): |a, b| a.max(b);
        equal8(Bytes): |a, b| u8::from(a == b).wrapping_neg();
        add16(Shorts): |a, b| a.wrapping_add(b);
        sub16(Shorts): |a, b| a.wrapping_sub(b);
        scale16(Shorts): |a, b| ((i32::from(a) * i32::from(b) + (1 << 14)) >> 15) as i16;
        mean16(Shorts): |a, b| (u32::from(a as u16) + u32::from(b as u16)).div_ceil(2) as i16;
        and16(Shorts): |a, b| a & b;
        less16(Shorts): |a, b| -i16::from(a < b);
        add32(Words): |a, b| a.wrapping_add(b);
        sub32(Words): |a, b| a.wrapping_sub(b);
        or32(Words): |a, b| a | b;
        and32(Words): |a, b| a & b;
        shift_up32(Words): |a, b| a.wrapping_shl(b);
        shift_down32(Words): |a, b| a.wrapping_shr(b);
        less32(Words): |a, b| u32::from((a as i32) < b as i32).wrapping_neg();
        equal32(Words): |a, b| u32::from(a == b).wrapping_neg();
    }

    operations! {
        bytes(lanes: &[u8; 32]) -> [u8; 32] = *lanes;
        to_bytes(a: [u8; 32]) -> [u8; 32] = a;
        splat8(value: u8) -> [u8; 32] = [value; 32];
        greatest8(a: [u8; 32]) -> u8 = a.into_iter().fold(0, u8::max);
        bits8(mask: [u8; 32]) -> u32 = {
            // Each lane keeps a bit of its own, and the product adds all eight up in the top byte.
            let bits =
                |lanes| ((u64::from_le_bytes(lanes) & 0x8040_2010_0804_0201).wrapping_mul(u64::MAX / 255) >> 56) as u8;
            u32::from_le_bytes(from_fn(|word| bits(mask.as_chunks().0[word])))
        };
        shorts(lanes: &[i16; 16]) -> [i16; 16] = *lanes;
        to_shorts(a: [i16; 16]) -> [i16; 16] = a;
        splat16(value: i16) -> [i16; 16] = [value; 16];
        clear16(mask: [i16; 16]) -> u32 = mask.into_iter().fold(16, i16::wrapping_add) as u32;
        shift_up16(a: [i16; 16], count: u32) -> [i16; 16] = a.map(|lane| lane << count);
        clamp16(a: [i16; 16], limit: i16) -> [i16; 16] = a.map(|lane| lane.min(limit).max(-limit));
        greatest16(a: [i16; 16]) -> [i16; 16] = [a.into_iter().fold(i16::MIN, i16::max); 16];
        dot16(a: [i16; 16], b: [i16; 16]) -> i32 =
            (0..16).fold(0, |sum, lane| sum.wrapping_add(i32::from(a[lane]) * i32::from(b[lane])));
        running_sums16(a: [i16; 16]) -> [i16; 16] = {
            let mut sum = 0i16;
            a.map(|lane| {
                sum = sum.wrapping_add(lane);
                sum
            })
        };
        last16(a: [i16; 16]) -> i16 = a[15];
        with_first16(a: [i16; 16], first: i16) -> [i16; 16] = from_fn(|lane| if lane == 0 { first } else { a[lane] });
        widths16(a: [i16; 16]) -> [i16; 16] = {
            let ends = from_fn(|lane| *a.get(lane + 1).unwrap_or(&i16::MIN));
            Scalar.sub16(ends, Scalar.with_first16(a, 0))
        };
        log16(a: [i16; 16]) -> [i16; 16] = {
            // Each `u16` is exactly a float, whose bits are this logarithm.
            a.map(|lane| ((f32::from(lane as u16).to_bits() >> 14) as i32 - (127 << 9)) as i16)
        };
        halve16(top: i16, a: [i16; 16]) -> [i16; 16] = {
            a.map(|lane| {
                let times = (lane as u16).min(2047);
                (top - 16 * (times % 128) as i16) >> (times / 128)
            })
        };
        words(lanes: &[u32; 8]) -> [u32; 8] = *lanes;
        to_words(a: [u32; 8]) -> [u32; 8] = a;
        splat32(value: u32) -> [u32; 8] = [value; 8];
        select32(mask: [u32; 8], set: [u32; 8], clear: [u32; 8]) -> [u32; 8] =
            from_fn(|lane| set[lane] & mask[lane] | clear[lane] & !mask[lane]);
        bits32(mask: [u32; 8]) -> u32 = (0..8).fold(0, |bits, lane| bits | mask[lane] & 1 << lane);
        shift_in32(a: [u32; 8], first: u32) -> [u32; 8] = [first, a[0], a[1], a[2], a[3], a[4], a[5], a[6]];
        shuffle8(a: &[u8; 16], order: &[u8; 16]) -> [u8; 16] = order.map(|lane| a[usize::from(lane % 16)]);
        widen8(lanes: &[u8; 8]) -> [u32; 8] = lanes.map(u32::from);
        words_of(bytes: &[u8; 32]) -> [u32; 8] = from_fn(|lane| u32::from_le_bytes(bytes.as_chunks().0[lane]));
        permute32(a: [u32; 8], order: [u32; 8]) -> [u32; 8] = order.map(|lane| a[lane as usize % 8]);
        running_sums32(a: [u32; 8]) -> [u32; 8] = {
            let mut sums = a;
            (1..8).for_each(|lane| sums[lane] = sums[lane].wrapping_add(sums[lane - 1]));
            sums
        };
        with_upper32(a: [u32; 8], upper: &[u32; 4]) -> [u32; 8] =
            [a[0], a[1], a[2], a[3], upper[0], upper[1], upper[2], upper[3]];
    }
}
