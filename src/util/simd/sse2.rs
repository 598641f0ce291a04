//! The lane operations in SSE2, for x86-64 processors without AVX2.
//!
//! Few such processors are left, but every x86-64 program carries this second copy of each kernel. So it is written for
//! code size and build time. An operation that takes a few instructions for each half is inlined, because a call would be
//! larger. The others are calls to the scalar definitions. Inlining those definitions everywhere was rejected: it made the
//! fallback two thirds larger than the AVX2 code, and took almost half of the crate's build time.

use core::arch::x86_64::*;
use core::mem::transmute;

use super::lanes::{Simd, halfwise, operations};
use super::scalar::Scalar;

/// This file is compiled only for targets on which every processor has SSE2.
#[derive(Clone, Copy, Debug)]
pub struct Sse2;

type Halves = [__m128i; 2];

/// Defines operations as calls to their scalar definitions.
macro_rules! called {
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        #[inline(never)]
        #[allow(clippy::missing_transmute_annotations, clippy::useless_transmute, reason = "the types vary")]
        fn $name(self, $($argument: $type),*) -> $output {
            // SAFETY: each conversion is either to the same type, or between `Halves` and 32 bytes of integers.
            unsafe { transmute(Scalar.$name($(transmute($argument)),*)) }
        }
    )*};
}

// SAFETY: every processor of the target has SSE2. No operation takes a pointer, and each `transmute` is between 16 or 32
// bytes of integers, for which every bit pattern is valid.
impl Simd for Sse2 {
    type Bytes = Halves;
    type Shorts = Halves;
    type Words = Halves;

    const COMPACT: bool = true;

    halfwise! {
        saturating_add8(Bytes) = _mm_adds_epu8;
        sub8(Bytes) = _mm_sub_epi8;
        and8(Bytes) = _mm_and_si128;
        max8(Bytes) = _mm_max_epu8;
        equal8(Bytes) = _mm_cmpeq_epi8;
        add16(Shorts) = _mm_add_epi16;
        sub16(Shorts) = _mm_sub_epi16;
        scale16(Shorts) = scale;
        and16(Shorts) = _mm_and_si128;
        less16(Shorts) = _mm_cmplt_epi16;
        mean16(Shorts) = _mm_avg_epu16;
        high_product16(Shorts) = _mm_mulhi_epu16;
        add32(Words) = _mm_add_epi32;
        sub32(Words) = _mm_sub_epi32;
        or32(Words) = _mm_or_si128;
        and32(Words) = _mm_and_si128;
        less32(Words) = _mm_cmplt_epi32;
        equal32(Words) = _mm_cmpeq_epi32;
    }

    operations! { unsafe
        bytes(lanes: &[u8; 32]) -> Halves = transmute::<[u8; 32], Halves>(*lanes);
        to_bytes(a: Halves) -> [u8; 32] = transmute::<Halves, [u8; 32]>(a);
        splat8(value: u8) -> Halves = [_mm_set1_epi8(value as i8); 2];
        bits8(mask: Halves) -> u32 = (_mm_movemask_epi8(mask[0]) | _mm_movemask_epi8(mask[1]) << 16) as u32;

        shorts(lanes: &[i16; 16]) -> Halves = transmute::<[i16; 16], Halves>(*lanes);
        to_shorts(a: Halves) -> [i16; 16] = transmute::<Halves, [i16; 16]>(a);
        splat16(value: i16) -> Halves = [_mm_set1_epi16(value); 2];
        clear16(mask: Halves) -> u32 = (_mm_movemask_epi8(_mm_packs_epi16(mask[0], mask[1])) | 1 << 16).trailing_zeros();
        last16(a: Halves) -> i16 = _mm_extract_epi16::<7>(a[1]) as i16;
        with_first16(a: Halves, first: i16) -> Halves = [_mm_insert_epi16::<0>(a[0], first.into()), a[1]];
        widths16(a: Halves) -> Halves = {
            let low = _mm_or_si128(_mm_srli_si128::<2>(a[0]), _mm_slli_si128::<14>(a[1]));
            let high = _mm_insert_epi16::<7>(_mm_srli_si128::<2>(a[1]), 1 << 15);
            [_mm_sub_epi16(low, _mm_insert_epi16::<0>(a[0], 0)), _mm_sub_epi16(high, a[1])]
        };

        words(lanes: &[u32; 8]) -> Halves = transmute::<[u32; 8], Halves>(*lanes);
        to_words(a: Halves) -> [u32; 8] = transmute::<Halves, [u32; 8]>(a);
        words_of(bytes: &[u8; 32]) -> Halves = transmute::<[u8; 32], Halves>(*bytes);
        splat32(value: u32) -> Halves = [_mm_set1_epi32(value as i32); 2];
        select32(mask: Halves, set: Halves, clear: Halves) -> Halves = [
            _mm_or_si128(_mm_and_si128(mask[0], set[0]), _mm_andnot_si128(mask[0], clear[0])),
            _mm_or_si128(_mm_and_si128(mask[1], set[1]), _mm_andnot_si128(mask[1], clear[1])),
        ];
        bits32(mask: Halves) -> u32 =
            _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(mask[0], mask[1]), _mm_setzero_si128())) as u32;
        shift_in32(a: Halves, first: u32) -> Halves = [
            _mm_or_si128(_mm_slli_si128::<4>(a[0]), _mm_cvtsi32_si128(first as i32)),
            _mm_or_si128(_mm_slli_si128::<4>(a[1]), _mm_srli_si128::<12>(a[0])),
        ];
        with_upper32(a: Halves, upper: &[u32; 4]) -> Halves = [a[0], transmute::<[u32; 4], __m128i>(*upper)];
    }

    called! {
        greatest8(a: Halves) -> u8;
        shuffle8(a: &[u8; 16], order: &[u8; 16]) -> [u8; 16];
        widen8(lanes: &[u8; 8]) -> Halves;
        shift_up16(a: Halves, count: u32) -> Halves;
        clamp16(a: Halves, limit: i16) -> Halves;
        greatest16(a: Halves) -> Halves;
        dot16(a: Halves, b: Halves) -> i32;
        running_sums16(a: Halves) -> Halves;
        log16(a: Halves) -> Halves;
        halve16(top: i16, a: Halves) -> Halves;
        shift_up32(a: Halves, counts: Halves) -> Halves;
        shift_down32(a: Halves, counts: Halves) -> Halves;
        permute32(a: Halves, order: Halves) -> Halves;
        running_sums32(a: Halves) -> Halves;
    }
}

/// `(a * b + 16384) >> 15`, put together from the high half of the product and the top two bits of the low half.
#[inline]
#[target_feature(enable = "sse2")]
fn scale(a: __m128i, b: __m128i) -> __m128i {
    let (high, low) = (_mm_mulhi_epi16(a, b), _mm_mullo_epi16(a, b));
    _mm_add_epi16(_mm_add_epi16(high, high), _mm_avg_epu16(_mm_srli_epi16::<14>(low), _mm_setzero_si128()))
}
