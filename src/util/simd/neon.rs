//! The lane operations in NEON.

use core::arch::aarch64::*;
use core::mem::transmute;

use super::lanes::{Simd, halfwise, operations};

/// This file is compiled only for targets on which every processor has NEON.
#[derive(Clone, Copy, Debug)]
pub struct Neon;

type Bytes = [uint8x16_t; 2];
type Shorts = [int16x8_t; 2];
type Words = [uint32x4_t; 2];

// SAFETY: every processor of the target has NEON. No operation takes a pointer, and each `transmute` is
// between 16 or 32 bytes of integers, for which every bit pattern is valid.
impl Simd for Neon {
    type Bytes = Bytes;
    type Shorts = Shorts;
    type Words = Words;

    halfwise! {
        saturating_add8(Bytes) = vqaddq_u8;
        sub8(Bytes) = vsubq_u8;
        and8(Bytes) = vandq_u8;
        max8(Bytes) = vmaxq_u8;
        equal8(Bytes) = vceqq_u8;
        add16(Shorts) = vaddq_s16;
        sub16(Shorts) = vsubq_s16;
        scale16(Shorts) = vqrdmulhq_s16;
        and16(Shorts) = vandq_s16;
        less16(Shorts) = |a, b| signed(vcltq_s16(a, b));
        mean16(Shorts) = |a, b| signed(vrhaddq_u16(unsigned(a), unsigned(b)));
        high_product16(Shorts) = high_product;
        add32(Words) = vaddq_u32;
        sub32(Words) = vsubq_u32;
        or32(Words) = vorrq_u32;
        and32(Words) = vandq_u32;
        shift_up32(Words) = |a, counts| vshlq_u32(a, vreinterpretq_s32_u32(counts));
        shift_down32(Words) = |a, counts| vshlq_u32(a, vnegq_s32(vreinterpretq_s32_u32(counts)));
        less32(Words) = |a, b| vcltq_s32(vreinterpretq_s32_u32(a), vreinterpretq_s32_u32(b));
        equal32(Words) = vceqq_u32;
    }

    operations! { unsafe
        bytes(lanes: &[u8; 32]) -> Bytes = transmute::<[u8; 32], Bytes>(*lanes);
        to_bytes(a: Bytes) -> [u8; 32] = transmute::<Bytes, [u8; 32]>(a);
        splat8(value: u8) -> Bytes = [vdupq_n_u8(value); 2];
        greatest8(a: Bytes) -> u8 = vmaxvq_u8(vmaxq_u8(a[0], a[1]));
        bits8(mask: Bytes) -> u32 = {
            // No instruction gathers a bit from each lane. So each keeps a bit of its own, and neighbours are added.
            let own = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let twos = vpaddq_u8(vandq_u8(mask[0], own), vandq_u8(mask[1], own));
            let fours = vpaddq_u8(twos, twos);
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
        };

        shorts(lanes: &[i16; 16]) -> Shorts = transmute::<[i16; 16], Shorts>(*lanes);
        to_shorts(a: Shorts) -> [i16; 16] = transmute::<Shorts, [i16; 16]>(a);
        splat16(value: i16) -> Shorts = [vdupq_n_s16(value); 2];
        clear16(mask: Shorts) -> u32 = (16 + i32::from(vaddvq_s16(vaddq_s16(mask[0], mask[1])))) as u32;
        shift_up16(a: Shorts, count: u32) -> Shorts = {
            let counts = vdupq_n_s16(count as i16);
            [vshlq_s16(a[0], counts), vshlq_s16(a[1], counts)]
        };
        clamp16(a: Shorts, limit: i16) -> Shorts = {
            let (least, most) = (vdupq_n_s16(-limit), vdupq_n_s16(limit));
            [vmaxq_s16(vminq_s16(a[0], most), least), vmaxq_s16(vminq_s16(a[1], most), least)]
        };
        greatest16(a: Shorts) -> Shorts = [vdupq_n_s16(vmaxvq_s16(vmaxq_s16(a[0], a[1]))); 2];
        dot16(a: Shorts, b: Shorts) -> i32 = {
            let low = vmlal_high_s16(vmull_s16(vget_low_s16(a[0]), vget_low_s16(b[0])), a[0], b[0]);
            vaddvq_s32(vmlal_high_s16(vmlal_s16(low, vget_low_s16(a[1]), vget_low_s16(b[1])), a[1], b[1]))
        };
        running_sums16(a: Shorts) -> Shorts = {
            let low = running_sums(a[0]);
            [low, vaddq_s16(running_sums(a[1]), vdupq_laneq_s16::<7>(low))]
        };
        last16(a: Shorts) -> i16 = vgetq_lane_s16::<7>(a[1]);
        with_first16(a: Shorts, first: i16) -> Shorts = [vsetq_lane_s16::<0>(first, a[0]), a[1]];
        widths16(a: Shorts) -> Shorts = [
            vsubq_s16(vextq_s16::<1>(a[0], a[1]), vsetq_lane_s16::<0>(0, a[0])),
            vsubq_s16(vextq_s16::<1>(a[1], vdupq_n_s16(i16::MIN)), a[1]),
        ];
        log16(a: Shorts) -> Shorts = [log(a[0]), log(a[1])];
        halve16(top: i16, a: Shorts) -> Shorts = [halve(top, a[0]), halve(top, a[1])];

        words(lanes: &[u32; 8]) -> Words = transmute::<[u32; 8], Words>(*lanes);
        to_words(a: Words) -> [u32; 8] = transmute::<Words, [u32; 8]>(a);
        splat32(value: u32) -> Words = [vdupq_n_u32(value); 2];
        select32(mask: Words, set: Words, clear: Words) -> Words =
            [vbslq_u32(mask[0], set[0], clear[0]), vbslq_u32(mask[1], set[1], clear[1])];
        bits32(mask: Words) -> u32 = {
            let narrow = vmovn_u16(vuzp1q_u16(vreinterpretq_u16_u32(mask[0]), vreinterpretq_u16_u32(mask[1])));
            vaddv_u8(vand_u8(narrow, vcreate_u8(0x8040_2010_0804_0201))).into()
        };
        shift_in32(a: Words, first: u32) -> Words =
            [vextq_u32::<3>(vdupq_n_u32(first), a[0]), vextq_u32::<3>(a[0], a[1])];
        shuffle8(a: &[u8; 16], order: &[u8; 16]) -> [u8; 16] = {
            let (a, order) = (transmute::<[u8; 16], uint8x16_t>(*a), transmute::<[u8; 16], uint8x16_t>(*order));
            transmute::<uint8x16_t, [u8; 16]>(vqtbl1q_u8(a, order))
        };
        widen8(lanes: &[u8; 8]) -> Words = {
            let shorts = vmovl_u8(vcreate_u8(u64::from_le_bytes(*lanes)));
            [vmovl_u16(vget_low_u16(shorts)), vmovl_high_u16(shorts)]
        };
        words_of(bytes: &[u8; 32]) -> Words = transmute::<[u8; 32], Words>(*bytes);
        permute32(a: Words, order: Words) -> Words = [permute(a, order[0]), permute(a, order[1])];
        running_sums32(a: Words) -> Words = {
            let low = running_word_sums(a[0]);
            [low, vaddq_u32(running_word_sums(a[1]), vdupq_laneq_u32::<3>(low))]
        };
        with_upper32(a: Words, upper: &[u32; 4]) -> Words = [a[0], transmute::<[u32; 4], uint32x4_t>(*upper)];
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn signed(a: uint16x8_t) -> int16x8_t {
    vreinterpretq_s16_u16(a)
}

#[inline]
#[target_feature(enable = "neon")]
fn unsigned(a: int16x8_t) -> uint16x8_t {
    vreinterpretq_u16_s16(a)
}

#[inline]
#[target_feature(enable = "neon")]
fn high_product(a: int16x8_t, b: int16x8_t) -> int16x8_t {
    let (a, b) = (unsigned(a), unsigned(b));
    let (low, high) = (vmull_u16(vget_low_u16(a), vget_low_u16(b)), vmull_high_u16(a, b));
    vuzp2q_s16(vreinterpretq_s16_u32(low), vreinterpretq_s16_u32(high))
}

#[inline]
#[target_feature(enable = "neon")]
fn running_sums(a: int16x8_t) -> int16x8_t {
    let zero = vdupq_n_s16(0);
    let twos = vaddq_s16(a, vextq_s16::<7>(zero, a));
    let fours = vaddq_s16(twos, vextq_s16::<6>(zero, twos));
    vaddq_s16(fours, vextq_s16::<4>(zero, fours))
}

#[inline]
#[target_feature(enable = "neon")]
fn log(a: int16x8_t) -> int16x8_t {
    // The nine bits after the leading one are the fraction. That one is added with them, so the whole part starts at 14.
    let zeros = vclzq_s16(a);
    let whole = vmlsq_n_s16(vdupq_n_s16(14 << 9), zeros, 1 << 9);
    signed(vsraq_n_u16::<6>(unsigned(whole), vshlq_u16(unsigned(a), zeros)))
}

#[inline]
#[target_feature(enable = "neon")]
fn halve(top: i16, a: int16x8_t) -> int16x8_t {
    let times = signed(vminq_u16(unsigned(a), vdupq_n_u16(2047)));
    let start = vmlsq_n_s16(vdupq_n_s16(top), vandq_s16(times, vdupq_n_s16(127)), 16);
    // A negative count shifts down.
    vshlq_s16(start, vnegq_s16(vshrq_n_s16::<7>(times)))
}

#[inline]
#[target_feature(enable = "neon")]
fn permute(a: Words, order: uint32x4_t) -> uint32x4_t {
    let bytes = vmlaq_n_u32(vdupq_n_u32(0x0302_0100), vandq_u32(order, vdupq_n_u32(7)), 0x0404_0404);
    let table = uint8x16x2_t(vreinterpretq_u8_u32(a[0]), vreinterpretq_u8_u32(a[1]));
    vreinterpretq_u32_u8(vqtbl2q_u8(table, vreinterpretq_u8_u32(bytes)))
}

#[inline]
#[target_feature(enable = "neon")]
fn running_word_sums(a: uint32x4_t) -> uint32x4_t {
    let twos = vaddq_u32(a, vextq_u32::<3>(vdupq_n_u32(0), a));
    vaddq_u32(twos, vextq_u32::<2>(vdupq_n_u32(0), twos))
}
