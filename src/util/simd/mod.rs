//! Vector instructions, behind one portable interface.
//!
//! A hot loop is a [`Kernel`]: generic code over [`Simd`], which offers operations on 256 bits at a time. [`dispatch`] runs
//! it with the best instruction set that the processor has. All instruction sets give exactly the same results, so the
//! output never depends on the machine.
//!
//! | target | instruction set | fallback |
//! |---|---|---|
//! | x86-64 | AVX2, detected at run time | SSE2, compiled for size. A build that requires AVX2 leaves it out. |
//! | little-endian AArch64 | NEON | none needed |
//! | WebAssembly with `+simd128` | SIMD128 | none needed |
//! | any other | [`Scalar`] | none needed |
//!
//! `--cfg mlz_scalar` forces the fallback, or [`Scalar`] where there is none, so that the vector code can be measured.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(mlz_scalar)))]
mod avx2;
mod bytes;
mod lanes;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
mod scalar;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod sse2;
#[cfg(test)]
mod tests;

pub(crate) use bytes::{chunk_at, common_prefix, first_equal_byte, hash_word, prefetch, shared_prefix};
pub(crate) use lanes::{Kernel, Simd};
pub(crate) use scalar::Scalar;
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use scalar::Scalar as Fallback;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
use sse2::Sse2 as Fallback;

/// Runs `kernel` with the best instructions that this processor has.
///
/// The conditions are constants where they can be, because the compiler then never instantiates the dead branch.
#[allow(unreachable_code, reason = "some targets always have their vector unit")]
pub(crate) fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(test)]
    if FALLBACK_ONLY.get() {
        return Fallback.call(kernel);
    }
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(mlz_scalar)))]
    if let Some(avx2) = avx2::Avx2::detect() {
        return avx2.call(kernel);
    } else if const { avx2::Avx2::REQUIRED } {
        unreachable!("the build requires AVX2");
    }
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little", not(mlz_scalar)))]
    return neon::Neon.call(kernel);
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128", not(mlz_scalar)))]
    return simd128::Simd128.call(kernel);
    Fallback.call(kernel)
}

#[cfg(test)]
thread_local! {
    /// Makes this thread run the fallback.
    pub static FALLBACK_ONLY: core::cell::Cell<bool> = const { core::cell::Cell::new(false) };
}
