//! The lane operations in AVX2.

use core::arch::x86_64::*;
use core::mem::transmute;

use super::lanes::{Simd, operations};

/// Proof that this processor has AVX2 and the bit instructions that came with it.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    /// Whether the build already requires these instructions, as `-C target-cpu=x86-64-v3` does. The fallback for other
    /// processors is then dead code, and is not compiled.
    pub const REQUIRED: bool = cfg!(all(
        target_feature = "avx2",
        target_feature = "bmi1",
        target_feature = "bmi2",
        target_feature = "lzcnt",
        target_feature = "popcnt"
    ));

    /// Without an operating system to ask, only the build's own target features are known to be usable.
    pub fn detect() -> Option<Self> {
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt")
        {
            return Some(Self(()));
        }
        Self::REQUIRED.then_some(Self(()))
    }
}

// SAFETY: `self` proves that the processor has AVX2. No operation takes a pointer, and each `transmute` is
// between 16 or 32 bytes of integers, for which every bit pattern is valid.
impl Simd for Avx2 {
    type Bytes = __m256i;
    type Shorts = __m256i;
    type Words = __m256i;

    #[inline(never)]
    fn outline<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` exists only if the build requires each of these features, or `detect` found them.
        unsafe { run(work) }
    }

    operations! { unsafe
        bytes(lanes: &[u8; 32]) -> __m256i = transmute::<[u8; 32], __m256i>(*lanes);
        to_bytes(a: __m256i) -> [u8; 32] = transmute::<__m256i, [u8; 32]>(a);
        splat8(value: u8) -> __m256i = _mm256_set1_epi8(value as i8);
        saturating_add8(a: __m256i, b: __m256i) -> __m256i = _mm256_adds_epu8(a, b);
        sub8(a: __m256i, b: __m256i) -> __m256i = _mm256_sub_epi8(a, b);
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
        high_product16(a: __m256i, b: __m256i) -> __m256i = _mm256_mulhi_epu16(a, b);
        shift_up16(a: __m256i, count: u32) -> __m256i = _mm256_sll_epi16(a, _mm_cvtsi32_si128(count as i32));
        clamp16(a: __m256i, limit: i16) -> __m256i =
            _mm256_max_epi16(_mm256_min_epi16(a, _mm256_set1_epi16(limit)), _mm256_set1_epi16(-limit));
        greatest16(a: __m256i) -> __m256i = {
            // This turns the order of `i16` into the reverse of that of `u16`.
            let flip = _mm_set1_epi16(i16::MAX);
            let half = _mm_max_epi16(_mm256_castsi256_si128(a), _mm256_extracti128_si256::<1>(a));
            _mm256_broadcastw_epi16(_mm_xor_si128(_mm_minpos_epu16(_mm_xor_si128(half, flip)), flip))
        };
        dot16(a: __m256i, b: __m256i) -> i32 = {
            let eight = _mm256_madd_epi16(a, b);
            let four = _mm_add_epi32(_mm256_castsi256_si128(eight), _mm256_extracti128_si256::<1>(eight));
            let two = _mm_add_epi32(four, _mm_unpackhi_epi64(four, four));
            _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_srli_epi64::<32>(two)))
        };
        running_sums16(a: __m256i) -> __m256i = {
            let a = _mm256_add_epi16(a, _mm256_slli_si256::<2>(a));
            let a = _mm256_add_epi16(a, _mm256_slli_si256::<4>(a));
            let a = _mm256_add_epi16(a, _mm256_slli_si256::<8>(a));
            let half_sums = _mm256_shuffle_epi8(a, _mm256_set1_epi16(0x0F0E));
            _mm256_add_epi16(a, _mm256_permute2x128_si256::<0x08>(half_sums, half_sums))
        };
        last16(a: __m256i) -> i16 = _mm256_extract_epi16::<15>(a) as i16;
        with_first16(a: __m256i, first: i16) -> __m256i = _mm256_or_si256(
            _mm256_and_si256(a, _mm256_setr_epi64x(!0xFFFF, -1, -1, -1)),
            _mm256_zextsi128_si256(_mm_cvtsi32_si128((first as u16).into())),
        );
        widths16(a: __m256i) -> __m256i = {
            let later = _mm256_permute2x128_si256::<0x21>(a, _mm256_set1_epi16(i16::MIN));
            let starts = _mm256_and_si256(a, _mm256_setr_epi64x(!0xFFFF, -1, -1, -1));
            _mm256_sub_epi16(_mm256_alignr_epi8::<2>(later, a), starts)
        };
        log16(a: __m256i) -> __m256i = {
            // A float's bits are this logarithm. Even and odd lanes are converted apart, and shifted into their own halves.
            let even = _mm256_castps_si256(_mm256_cvtepi32_ps(_mm256_and_si256(a, _mm256_set1_epi32(0xFFFF))));
            let odd = _mm256_castps_si256(_mm256_cvtepi32_ps(_mm256_srli_epi32::<16>(a)));
            let logs = _mm256_blend_epi16::<0xAA>(_mm256_srli_epi32::<14>(even), _mm256_slli_epi32::<2>(odd));
            _mm256_sub_epi16(logs, _mm256_set1_epi16((127u16 << 9) as i16))
        };
        halve16(top: i16, a: __m256i) -> __m256i = {
            // No instruction shifts each lane by its own count. So the two bytes of 32768 >> count are looked up, the
            // low one eight entries earlier, where a negative index gives zero.
            let times = _mm256_slli_epi16::<1>(_mm256_min_epu16(a, _mm256_set1_epi16(2047)));
            let highs = _mm256_broadcastsi128_si256(_mm_set_epi64x(0x0F0F_0D0D_0B0B_0909, 0x0707_0505_0303_0101));
            let indices = _mm256_sub_epi8(_mm256_shuffle_epi8(times, highs), _mm256_set1_epi16(8));
            let bits = _mm256_broadcastsi128_si256(_mm_set_epi64x(0, 0x0102_0408_1020_4080));
            let factors = _mm256_shuffle_epi8(bits, indices);
            let rest = _mm256_srli_epi16::<4>(_mm256_slli_epi16::<8>(times));
            _mm256_mulhi_epu16(_mm256_sub_epi16(_mm256_set1_epi16(2 * top), rest), factors)
        };

        words(lanes: &[u32; 8]) -> __m256i = transmute::<[u32; 8], __m256i>(*lanes);
        to_words(a: __m256i) -> [u32; 8] = transmute::<__m256i, [u32; 8]>(a);
        splat32(value: u32) -> __m256i = _mm256_set1_epi32(value as i32);
        add32(a: __m256i, b: __m256i) -> __m256i = _mm256_add_epi32(a, b);
        sub32(a: __m256i, b: __m256i) -> __m256i = _mm256_sub_epi32(a, b);
        or32(a: __m256i, b: __m256i) -> __m256i = _mm256_or_si256(a, b);
        less32(a: __m256i, b: __m256i) -> __m256i = _mm256_cmpgt_epi32(b, a);
        equal32(a: __m256i, b: __m256i) -> __m256i = _mm256_cmpeq_epi32(a, b);
        select32(mask: __m256i, set: __m256i, clear: __m256i) -> __m256i = {
            // An unoptimised build expands a blend lane by lane, so the one with the fewest lanes is much the fastest.
            let (clear, set) = (transmute::<__m256i, __m256>(clear), transmute::<__m256i, __m256>(set));
            transmute::<__m256, __m256i>(_mm256_blendv_ps(clear, set, transmute::<__m256i, __m256>(mask)))
        };
        bits32(mask: __m256i) -> u32 = _mm256_movemask_ps(_mm256_castsi256_ps(mask)) as u32;
        shift_in32(a: __m256i, first: u32) -> __m256i = _mm256_blend_epi32::<1>(
            _mm256_permutevar8x32_epi32(a, _mm256_setr_epi32(0, 0, 1, 2, 3, 4, 5, 6)),
            _mm256_set1_epi32(first as i32),
        );
        shuffle8(a: &[u8; 16], order: &[u8; 16]) -> [u8; 16] = {
            let (a, order) = (transmute::<[u8; 16], __m128i>(*a), transmute::<[u8; 16], __m128i>(*order));
            transmute::<__m128i, [u8; 16]>(_mm_shuffle_epi8(a, order))
        };
        widen8(lanes: &[u8; 8]) -> __m256i = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(*lanes)));
        words_of(bytes: &[u8; 32]) -> __m256i = transmute::<[u8; 32], __m256i>(*bytes);
        and32(a: __m256i, b: __m256i) -> __m256i = _mm256_and_si256(a, b);
        shift_up32(a: __m256i, counts: __m256i) -> __m256i = _mm256_sllv_epi32(a, counts);
        shift_down32(a: __m256i, counts: __m256i) -> __m256i = _mm256_srlv_epi32(a, counts);
        permute32(a: __m256i, order: __m256i) -> __m256i = _mm256_permutevar8x32_epi32(a, order);
        running_sums32(a: __m256i) -> __m256i = {
            let twos = _mm256_add_epi32(a, _mm256_slli_si256::<4>(a));
            let fours = _mm256_add_epi32(twos, _mm256_slli_si256::<8>(twos));
            _mm256_add_epi32(fours, _mm256_shuffle_epi32::<0xFF>(_mm256_permute2x128_si256::<0x08>(fours, fours)))
        };
        with_upper32(a: __m256i, upper: &[u32; 4]) -> __m256i =
            _mm256_inserti128_si256::<1>(a, transmute::<[u32; 4], __m128i>(*upper));
    }
}
