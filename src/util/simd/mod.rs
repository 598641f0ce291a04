//! The kernels that use vector instructions, each with a scalar twin.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx2;
mod bytes;
#[cfg(any(
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
    all(target_arch = "wasm32", target_feature = "simd128")
))]
mod halves;
mod lanes;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
#[cfg(test)]
mod tests;

pub(crate) use bytes::{chunk_at, common_prefix, first_equal_byte, hash_word, prefetch, shared_prefix};
pub(crate) use lanes::{Kernel, Scalar, Simd};

/// Runs `kernel` with the best instructions that this processor has. The result is the same with any.
pub(crate) fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(test), not(mlz_scalar)))]
    if const { avx2::Avx2::REQUIRED } {
        return avx2::Avx2::STATIC.expect("the build requires AVX2").call(kernel);
    }
    if !scalar_only() {
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        if let Some(avx2) = avx2::Avx2::detect() {
            return avx2.call(kernel);
        }
        #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
        return neon::Neon.call(kernel);
        #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
        return simd128::Simd128.call(kernel);
    }
    Scalar.call(kernel)
}

#[cfg(test)]
thread_local! {
    /// Makes this thread run the scalar twins.
    pub static SCALAR_ONLY: core::cell::Cell<bool> = const { core::cell::Cell::new(false) };
}

/// `--cfg mlz_scalar` builds what the vector forms are measured against.
#[inline(always)]
fn scalar_only() -> bool {
    #[cfg(test)]
    return SCALAR_ONLY.get();
    #[cfg(not(test))]
    cfg!(mlz_scalar)
}
