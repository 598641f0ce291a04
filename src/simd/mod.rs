//! The kernels that use vector instructions, each with a plain twin.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod bytes;
mod lanes;
#[cfg(test)]
mod tests;

pub(crate) use bytes::{chunk_at, common_prefix, first_equal_byte, hash_word, prefetch, shared_prefix};
pub(crate) use lanes::{Kernel, Plain, Simd};

/// Runs `kernel` with the best instructions that this processor has. The result is the same with any.
pub(crate) fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = avx2::Avx2::detect().filter(|_| !plain_only()) {
        return avx2.call(kernel);
    }
    Plain.call(kernel)
}

#[cfg(test)]
thread_local! {
    /// Makes this thread run the plain twins.
    pub static PLAIN_ONLY: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

#[cfg(target_arch = "x86_64")]
fn plain_only() -> bool {
    #[cfg(test)]
    return PLAIN_ONLY.get();
    #[cfg(not(test))]
    false
}
