//! The lane operations in AVX2.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::lanes::{Kernel, Simd};

/// Proof that this processor has AVX2 and the bit instructions that came with it.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn run<K: Kernel>(simd: Avx2, kernel: K) -> K::Output {
            kernel.run(simd)
        }
        // SAFETY: `detect`, the only source of `self`, found each of these features.
        unsafe { run(self, kernel) }
    }
}

macro_rules! operations {
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $output {
            // SAFETY: `self` proves that the processor has AVX2. No body takes a pointer, and each `transmute` is between
            // 32 bytes of integers, for which every bit pattern is valid.
            unsafe { $body }
        }
    )*};
}

impl Simd for Avx2 {
    type Bytes = __m256i;
    type Shorts = __m256i;
    type Words = __m256i;

    operations! {
        bytes(lanes: &[u8; 32]) -> __m256i = transmute::<[u8; 32], __m256i>(*lanes);
        to_bytes(a: __m256i) -> [u8; 32] = transmute::<__m256i, [u8; 32]>(a);
        splat8(value: u8) -> __m256i = _mm256_set1_epi8(value as i8);
        saturating_add8(a: __m256i, b: __m256i) -> __m256i = _mm256_adds_epu8(a, b);
        and8(a: __m256i, b: __m256i) -> __m256i = _mm256_and_si256(a, b);
        max8(a: __m256i, b: __m256i) -> __m256i = _mm256_max_epu8(a, b);
        equal8(a: __m256i, b: __m256i) -> __m256i = _mm256_cmpeq_epi8(a, b);
        greatest8(a: __m256i) -> u8 = {
            // The one instruction that reduces a vector finds the least of eight `u16`.
            let half = _mm_max_epu8(_mm256_castsi256_si128(a), _mm256_extracti128_si256::<1>(a));
            let inverted = _mm_xor_si128(half, _mm_set1_epi8(-1));
            !(_mm_cvtsi128_si32(_mm_minpos_epu16(_mm_min_epu8(inverted, _mm_srli_epi16::<8>(inverted)))) as u8)
        };
        bits8(mask: __m256i) -> u32 = _mm256_movemask_epi8(mask) as u32;

        shorts(lanes: &[i16; 16]) -> __m256i = transmute::<[i16; 16], __m256i>(*lanes);
        to_shorts(a: __m256i) -> [i16; 16] = transmute::<__m256i, [i16; 16]>(a);
        splat16(value: i16) -> __m256i = _mm256_set1_epi16(value);
        add16(a: __m256i, b: __m256i) -> __m256i = _mm256_add_epi16(a, b);
        sub16(a: __m256i, b: __m256i) -> __m256i = _mm256_sub_epi16(a, b);
        scale16(a: __m256i, b: __m256i) -> __m256i = _mm256_mulhrs_epi16(a, b);
        and16(a: __m256i, b: __m256i) -> __m256i = _mm256_and_si256(a, b);
        less16(a: __m256i, b: __m256i) -> __m256i = _mm256_cmpgt_epi16(b, a);
        mean16(a: __m256i, b: __m256i) -> __m256i = _mm256_avg_epu16(a, b);
        clear16(mask: __m256i) -> u32 = _mm256_movemask_epi8(mask).trailing_zeros() / 2;

        words(lanes: &[u32; 8]) -> __m256i = transmute::<[u32; 8], __m256i>(*lanes);
        to_words(a: __m256i) -> [u32; 8] = transmute::<__m256i, [u32; 8]>(a);
        splat32(value: u32) -> __m256i = _mm256_set1_epi32(value as i32);
        add32(a: __m256i, b: __m256i) -> __m256i = _mm256_add_epi32(a, b);
        sub32(a: __m256i, b: __m256i) -> __m256i = _mm256_sub_epi32(a, b);
        or32(a: __m256i, b: __m256i) -> __m256i = _mm256_or_si256(a, b);
        less32(a: __m256i, b: __m256i) -> __m256i = _mm256_cmpgt_epi32(b, a);
        equal32(a: __m256i, b: __m256i) -> __m256i = _mm256_cmpeq_epi32(a, b);
        select32(mask: __m256i, set: __m256i, clear: __m256i) -> __m256i = _mm256_blendv_epi8(clear, set, mask);
        bits32(mask: __m256i) -> u32 = _mm256_movemask_ps(_mm256_castsi256_ps(mask)) as u32;
        shift_in32(a: __m256i, first: u32) -> __m256i = _mm256_blend_epi32::<1>(
            _mm256_permutevar8x32_epi32(a, _mm256_setr_epi32(0, 0, 1, 2, 3, 4, 5, 6)),
            _mm256_set1_epi32(first as i32),
        );
    }
}
