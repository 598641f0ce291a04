//! Comparing, hashing and prefetching memory, with instructions that every processor of the target has.

/// Asks for the cache line of `items[index]`. An index out of bounds is harmless.
///
/// WebAssembly has no instruction for it, and a load in its place would wait for the line. There this does nothing.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor faults, whatever the address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: `prfm` is part of AArch64, changes no register, flag or memory, and never faults, whatever the address.
    unsafe {
        core::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
    let _ = address;
}

/// How many bytes, up to `limit`, agree from `earlier` and `later` on. `later + limit` lies within `text`.
#[inline(always)]
pub fn common_prefix(text: &[u8], earlier: usize, later: usize, limit: usize) -> usize {
    let mut len = 0;
    while let (Some(a), Some(b)) = (chunk_at(text, earlier + len), chunk_at(text, later + len)) {
        let same = equal_prefix(a, b);
        len += same;
        if same < 16 || len >= limit {
            return len.min(limit);
        }
    }
    len + (len..limit).take_while(|&k| text[earlier + k] == text[later + k]).count()
}

/// How many bytes, up to `limit`, agree at the starts of `a` and `b`.
#[inline(always)]
pub fn shared_prefix(a: &[u8], b: &[u8], limit: usize) -> usize {
    let mut len = 0;
    while let (Some(a), Some(b)) = (chunk_at(a, len), chunk_at(b, len)) {
        let same = equal_prefix(a, b);
        len += same;
        if same < 16 || len >= limit {
            return len.min(limit);
        }
    }
    len + a[len..].iter().zip(&b[len..]).take(limit - len).take_while(|(a, b)| a == b).count()
}

/// The first of the eight bytes of `word`, lowest first, that equals `byte`, or 8.
#[inline(always)]
pub fn first_equal_byte(word: u64, byte: u8) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let differences = word ^ (ONES * u64::from(byte));
    (differences.wrapping_sub(ONES) & !differences & ONES << 7).trailing_zeros() as usize / 8
}

/// A hash of the low `bytes` bytes of `word`, from 1 to 8. Its top bits are the best.
#[inline(always)]
pub fn hash_word(word: u64, bytes: u32) -> u64 {
    // Not shifted up: each bit of a product depends only on the bits below it, and some callers read the middle.
    (word & u64::MAX >> (64 - 8 * bytes)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// The `N` bytes at `index`, if there are that many.
#[inline(always)]
pub fn chunk_at<const N: usize>(text: &[u8], index: usize) -> Option<&[u8; N]> {
    text.get(index..index.wrapping_add(N))?.try_into().ok()
}

/// How many bytes agree at the starts of `a` and `b`.
#[inline(always)]
#[allow(unreachable_code, reason = "the scalar version is for targets with none of these instruction sets")]
fn equal_prefix(a: &[u8; 16], b: &[u8; 16]) -> usize {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    {
        use core::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8};
        // SAFETY: the target has SSE2, and each unaligned load reads exactly its 16-byte array.
        let equal = unsafe {
            _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128(a.as_ptr().cast()), _mm_loadu_si128(b.as_ptr().cast())))
        };
        return equal.trailing_ones() as usize;
    }
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little", not(mlz_scalar)))]
    {
        use core::arch::aarch64::*;
        // SAFETY: the target has NEON, and each load reads exactly its 16-byte array.
        let nibbles = unsafe {
            // Narrowing from the middle of each pair of lanes leaves four bits of each.
            let equal = vreinterpretq_u16_u8(vceqq_u8(vld1q_u8(a.as_ptr()), vld1q_u8(b.as_ptr())));
            vget_lane_u64::<0>(vreinterpret_u64_u8(vshrn_n_u16::<4>(equal)))
        };
        return nibbles.trailing_ones() as usize / 4;
    }
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128", not(mlz_scalar)))]
    {
        use core::arch::wasm32::{u8x16_bitmask, u8x16_eq, v128_load};
        // SAFETY: each load needs no alignment, and reads exactly its 16-byte array.
        let equal = unsafe { u8x16_eq(v128_load(a.as_ptr().cast()), v128_load(b.as_ptr().cast())) };
        return u8x16_bitmask(equal).trailing_ones() as usize;
    }
    scalar_equal_prefix(a, b)
}

#[inline(always)]
fn scalar_equal_prefix(a: &[u8; 16], b: &[u8; 16]) -> usize {
    (u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b)).trailing_zeros() as usize / 8
}

#[cfg(test)]
mod tests {
    #[test]
    fn prefixes_end_at_the_first_difference_or_the_limit() {
        for differs in 0..=40 {
            let mut text = [5; 81];
            text[40 + differs] = 6;
            for limit in 0..=41 {
                assert_eq!(super::common_prefix(&text, 0, 40, limit), differs.min(limit));
            }
            let (a, b) = (super::chunk_at(&text, 0).unwrap(), super::chunk_at(&text, 40).unwrap());
            assert_eq!(super::equal_prefix(a, b), super::scalar_equal_prefix(a, b));
        }
    }

    #[test]
    fn any_bit_is_a_difference_and_later_ones_change_nothing() {
        let mut random = crate::index::tests::data::Rng::new(1);
        for bit in 0..128 {
            let [a, later]: [u128; 2] = [(); 2].map(|()| u128::from(random.bits()) << 64 | u128::from(random.bits()));
            let (a, b) = (a.to_le_bytes(), (a ^ (later | 1) << bit).to_le_bytes());
            assert_eq!([super::equal_prefix(&a, &b), super::scalar_equal_prefix(&a, &b)], [bit / 8; 2]);
        }
    }
}
