//! The lane operations in WebAssembly's SIMD128.

use core::arch::wasm32::*;
use core::mem::transmute;

use super::lanes::{Simd, halfwise, operations};

/// A module cannot ask what its engine has, so this file is compiled only with `-C target-feature=+simd128`.
#[derive(Clone, Copy, Debug)]
pub struct Simd128;

type Halves = [v128; 2];

// SAFETY: each `transmute` is between 32 bytes of integers, for which every bit pattern is valid.
impl Simd for Simd128 {
    type Bytes = Halves;
    type Shorts = Halves;
    type Words = Halves;

    operations! { unsafe
        bytes(lanes: &[u8; 32]) -> Halves = transmute::<[u8; 32], Halves>(*lanes);
        to_bytes(a: Halves) -> [u8; 32] = transmute::<Halves, [u8; 32]>(a);
        shorts(lanes: &[i16; 16]) -> Halves = transmute::<[i16; 16], Halves>(*lanes);
        to_shorts(a: Halves) -> [i16; 16] = transmute::<Halves, [i16; 16]>(a);
        words(lanes: &[u32; 8]) -> Halves = transmute::<[u32; 8], Halves>(*lanes);
        to_words(a: Halves) -> [u32; 8] = transmute::<Halves, [u32; 8]>(a);
    }

    halfwise! {
        saturating_add8(Bytes) = u8x16_add_sat;
        sub8(Bytes) = u8x16_sub;
        and8(Bytes) = v128_and;
        max8(Bytes) = u8x16_max;
        equal8(Bytes) = u8x16_eq;
        add16(Shorts) = i16x8_add;
        sub16(Shorts) = i16x8_sub;
        scale16(Shorts) = i16x8_q15mulr_sat;
        and16(Shorts) = v128_and;
        less16(Shorts) = i16x8_lt;
        mean16(Shorts) = u16x8_avgr;
        high_product16(Shorts) = high_product;
        add32(Words) = u32x4_add;
        sub32(Words) = u32x4_sub;
        or32(Words) = v128_or;
        and32(Words) = v128_and;
        shift_up32(Words) = |a, counts| i32x4_mul(a, powers_of_two(counts));
        shift_down32(Words) = shift_down;
        less32(Words) = i32x4_lt;
        equal32(Words) = u32x4_eq;
    }

    operations! {
        splat8(value: u8) -> Halves = [u8x16_splat(value); 2];
        greatest8(a: Halves) -> u8 = {
            let sixteen = u8x16_max(a[0], a[1]);
            let eight = u8x16_max(sixteen, swap64(sixteen));
            let four = u8x16_max(eight, swap32(eight));
            let two = u8x16_max(four, u32x4_shr(four, 16));
            u8x16_extract_lane::<0>(u8x16_max(two, u16x8_shr(two, 8)))
        };
        bits8(mask: Halves) -> u32 = u32::from(u8x16_bitmask(mask[0])) | u32::from(u8x16_bitmask(mask[1])) << 16;

        splat16(value: i16) -> Halves = [i16x8_splat(value); 2];
        clear16(mask: Halves) -> u32 = u8x16_bitmask(i8x16_narrow_i16x8(mask[0], mask[1])).trailing_zeros();
        shift_up16(a: Halves, count: u32) -> Halves = [i16x8_shl(a[0], count), i16x8_shl(a[1], count)];
        clamp16(a: Halves, limit: i16) -> Halves = {
            let (least, most) = (i16x8_splat(-limit), i16x8_splat(limit));
            [i16x8_max(i16x8_min(a[0], most), least), i16x8_max(i16x8_min(a[1], most), least)]
        };
        greatest16(a: Halves) -> Halves = {
            let eight = i16x8_max(a[0], a[1]);
            let four = i16x8_max(eight, swap64(eight));
            let two = i16x8_max(four, swap32(four));
            [i16x8_max(two, i16x8_shuffle::<1, 0, 3, 2, 5, 4, 7, 6>(two, two)); 2]
        };
        dot16(a: Halves, b: Halves) -> i32 = {
            let four = i32x4_add(i32x4_dot_i16x8(a[0], b[0]), i32x4_dot_i16x8(a[1], b[1]));
            let two = i32x4_add(four, swap64(four));
            i32x4_extract_lane::<0>(i32x4_add(two, swap32(two)))
        };
        running_sums16(a: Halves) -> Halves = {
            let low = running_sums(a[0]);
            [low, i16x8_add(running_sums(a[1]), i16x8_shuffle::<7, 7, 7, 7, 7, 7, 7, 7>(low, low))]
        };
        last16(a: Halves) -> i16 = i16x8_extract_lane::<7>(a[1]);
        with_first16(a: Halves, first: i16) -> Halves = [i16x8_replace_lane::<0>(a[0], first), a[1]];
        widths16(a: Halves) -> Halves = [
            i16x8_sub(next_lanes(a[0], a[1]), i16x8_replace_lane::<0>(a[0], 0)),
            i16x8_sub(next_lanes(a[1], i16x8_splat(i16::MIN)), a[1]),
        ];
        log16(a: Halves) -> Halves = [log(a[0]), log(a[1])];
        halve16(top: i16, a: Halves) -> Halves = [halve(top, a[0]), halve(top, a[1])];

        splat32(value: u32) -> Halves = [u32x4_splat(value); 2];
        select32(mask: Halves, set: Halves, clear: Halves) -> Halves =
            [v128_bitselect(set[0], clear[0], mask[0]), v128_bitselect(set[1], clear[1], mask[1])];
        bits32(mask: Halves) -> u32 = u32::from(u32x4_bitmask(mask[0])) | u32::from(u32x4_bitmask(mask[1])) << 4;
        shift_in32(a: Halves, first: u32) -> Halves =
            [u32x4_shuffle::<3, 4, 5, 6>(u32x4_splat(first), a[0]), u32x4_shuffle::<3, 4, 5, 6>(a[0], a[1])];
        shuffle8(a: &[u8; 16], order: &[u8; 16]) -> [u8; 16] = {
            let shuffled = u8x16_swizzle(half(u128::from_le_bytes(*a)), half(u128::from_le_bytes(*order)));
            (u128::from(u64x2_extract_lane::<1>(shuffled)) << 64 | u128::from(u64x2_extract_lane::<0>(shuffled)))
                .to_le_bytes()
        };
        widen8(lanes: &[u8; 8]) -> Halves = {
            let shorts = u16x8_extend_low_u8x16(u64x2_splat(u64::from_le_bytes(*lanes)));
            [u32x4_extend_low_u16x8(shorts), u32x4_extend_high_u16x8(shorts)]
        };
        words_of(bytes: &[u8; 32]) -> Halves = Simd128.bytes(bytes);
        permute32(a: Halves, order: Halves) -> Halves = [permute(a, order[0]), permute(a, order[1])];
        running_sums32(a: Halves) -> Halves = {
            let low = running_word_sums(a[0]);
            [low, u32x4_add(running_word_sums(a[1]), u32x4_shuffle::<3, 3, 3, 3>(low, low))]
        };
        with_upper32(a: Halves, upper: &[u32; 4]) -> Halves = [a[0], u32x4(upper[0], upper[1], upper[2], upper[3])];
    }
}

#[inline(always)]
fn swap64(a: v128) -> v128 {
    u32x4_shuffle::<2, 3, 0, 1>(a, a)
}

#[inline(always)]
fn swap32(a: v128) -> v128 {
    u32x4_shuffle::<1, 0, 3, 2>(a, a)
}

/// Lanes 1 to 7 of `a`, and lane 0 of `later`.
#[inline(always)]
fn next_lanes(a: v128, later: v128) -> v128 {
    i16x8_shuffle::<1, 2, 3, 4, 5, 6, 7, 8>(a, later)
}

#[inline(always)]
fn high_product(a: v128, b: v128) -> v128 {
    i16x8_shuffle::<1, 3, 5, 7, 9, 11, 13, 15>(u32x4_extmul_low_u16x8(a, b), u32x4_extmul_high_u16x8(a, b))
}

#[inline(always)]
fn running_sums(a: v128) -> v128 {
    let twos = i16x8_add(a, u64x2_shl(a, 16));
    let fours = i16x8_add(twos, u64x2_shl(twos, 32));
    let spread = i16x8_shuffle::<3, 3, 3, 3, 4, 5, 6, 7>(fours, fours);
    i16x8_add(fours, u64x2_shuffle::<0, 2>(u64x2_splat(0), spread))
}

#[inline(always)]
fn log(a: v128) -> v128 {
    // Under this upper half, a lane reads as the float 2⁻¹⁰³ + lane × 2⁻¹²⁶. Less the first term, its exponent field
    // is one more than the logarithm's whole part. x86 engines take many instructions over an unsigned conversion.
    const UPPER: u16 = 24 << 7;
    let bits = |floats: v128| u32x4_shr(f32x4_sub(floats, u32x4_splat(u32::from(UPPER) << 16)), 14);
    let low = bits(u16x8_shuffle::<0, 8, 1, 9, 2, 10, 3, 11>(a, u16x8_splat(UPPER)));
    let high = bits(u16x8_shuffle::<4, 12, 5, 13, 6, 14, 7, 15>(a, u16x8_splat(UPPER)));
    i16x8_sub(i16x8_narrow_i32x4(low, high), i16x8_splat(1 << 9))
}

#[inline(always)]
fn halve(top: i16, a: v128) -> v128 {
    // No instruction shifts each lane by its own count. But x >> n is (2x + 1 − 2ⁿ) × 2¹⁴⁻ⁿ / 32768, rounded, and both
    // bytes of a power of two can be looked up, since an index out of range gives zero. Nothing is left after 12 times.
    let times = u16x8_min(a, u16x8_splat(12 << 7));
    let counts = i16x8_mul(u16x8_shr(times, 7), i16x8_splat(0x0101));
    let powers = u64x2(0x8040_2010_0804_0201, 0);
    let power = u8x16_swizzle(powers, u8x16_sub(counts, i16x8_splat(0x0800)));
    let factor = u8x16_swizzle(powers, u8x16_sub(i16x8_splat(0x060E), counts));
    let odd = i16x8_sub(i16x8_splat(2 * top + 1), u16x8_shr(i16x8_shl(times, 9), 4));
    i16x8_q15mulr_sat(i16x8_sub(odd, power), factor)
}

#[inline(always)]
fn half(bits: u128) -> v128 {
    u64x2(bits as u64, (bits >> 64) as u64)
}

#[inline(always)]
fn powers_of_two(counts: v128) -> v128 {
    // Each byte looks up its share of the power, and an index out of range gives zero.
    let indices = u8x16_sub(i32x4_mul(counts, u32x4_splat(0x0101_0101)), u32x4_splat(0x1810_0800));
    u8x16_swizzle(u64x2(0x8040_2010_0804_0201, 0), indices)
}

#[inline(always)]
fn shift_down(a: v128, counts: v128) -> v128 {
    // No instruction shifts each lane by its own count. But x >> n is x × 2³¹⁻ⁿ >> 31.
    let factors = powers_of_two(u32x4_sub(u32x4_splat(31), counts));
    let (low, high) = (u64x2_extmul_low_u32x4(a, factors), u64x2_extmul_high_u32x4(a, factors));
    u32x4_shuffle::<0, 2, 4, 6>(u64x2_shr(low, 31), u64x2_shr(high, 31))
}

#[inline(always)]
fn permute(a: Halves, order: v128) -> v128 {
    let bytes =
        u32x4_add(i32x4_mul(v128_and(order, u32x4_splat(7)), u32x4_splat(0x0404_0404)), u32x4_splat(0x0302_0100));
    v128_or(u8x16_swizzle(a[0], bytes), u8x16_swizzle(a[1], u8x16_sub(bytes, u8x16_splat(16))))
}

#[inline(always)]
fn running_word_sums(a: v128) -> v128 {
    let twos = u32x4_add(a, u64x2_shl(a, 32));
    u32x4_add(twos, u32x4_shuffle::<4, 4, 1, 1>(twos, u32x4_splat(0)))
}
