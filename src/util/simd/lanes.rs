//! The interface between hot loops and instruction sets: operations on 256 bits at a time.

/// A hot loop, written once and compiled for each instruction set.
///
/// AVX2 is enabled only inside the function that [`Simd::outline`] creates. So `run`, and every function or closure that
/// it calls with `simd`, must be `#[inline(always)]`. Code that is not inlined still works, but each vector operation in
/// it becomes a call.
pub trait Kernel {
    type Output;

    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// An instruction set. A *mask* is a vector whose lanes are all ones or all zeros. Arithmetic wraps.
pub trait Simd: Copy {
    /// Thirty-two `u8`.
    type Bytes: Copy;
    /// Sixteen `i16`.
    type Shorts: Copy;
    /// Eight `u32`, which compare as `i32`.
    type Words: Copy;

    /// Whether this is a fallback that few processors run, so that code size matters more than speed. A kernel with
    /// specialised copies of a loop should then use only its general one.
    const COMPACT: bool = false;

    /// Runs `work` in a function of its own that may use this instruction set. A large helper that wraps its body in this
    /// is compiled once, however many places it is inlined into. The closure must be `#[inline(always)]`.
    #[inline(never)]
    fn outline<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    /// Like [`outline`](Self::outline) in a [compact](Self::COMPACT) fallback. Otherwise `work` is inlined.
    #[inline(always)]
    fn outline_if_compact<R>(self, work: impl FnOnce() -> R) -> R {
        if Self::COMPACT { self.outline(work) } else { work() }
    }

    /// Runs `kernel` in a function of its own.
    #[inline(always)]
    fn call<K: Kernel>(self, kernel: K) -> K::Output {
        self.outline(
            #[inline(always)]
            move || kernel.run(self),
        )
    }

    fn bytes(self, lanes: &[u8; 32]) -> Self::Bytes;
    fn to_bytes(self, a: Self::Bytes) -> [u8; 32];
    fn splat8(self, value: u8) -> Self::Bytes;
    fn saturating_add8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn sub8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn and8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn max8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn equal8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// The maximum of the lanes.
    fn greatest8(self, a: Self::Bytes) -> u8;
    /// One bit for each lane of `mask`.
    fn bits8(self, mask: Self::Bytes) -> u32;
    /// Byte `i` of the result is `a[order[i]]`. Each index is below 16.
    fn shuffle8(self, a: &[u8; 16], order: &[u8; 16]) -> [u8; 16];
    /// Zero-extends each byte to 32 bits.
    fn widen8(self, lanes: &[u8; 8]) -> Self::Words;

    fn shorts(self, lanes: &[i16; 16]) -> Self::Shorts;
    fn to_shorts(self, a: Self::Shorts) -> [i16; 16];
    fn splat16(self, value: i16) -> Self::Shorts;
    fn add16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    fn sub16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    /// `a * b / 32768`, with halves rounded up. Instruction sets disagree on a lane where both are −32768.
    fn scale16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    fn and16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    fn less16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    /// The mean of the lanes as `u16`, rounded up.
    fn mean16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    /// The number of clear lanes in `mask`, all of which must come before the set lanes.
    fn clear16(self, mask: Self::Shorts) -> u32;
    /// The high half of the product of the lanes as `u16`.
    fn high_product16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    /// Shifts each lane left by `count`, which is below 16.
    fn shift_up16(self, a: Self::Shorts, count: u32) -> Self::Shorts;
    /// Clamps each lane to `-limit..=limit`.
    fn clamp16(self, a: Self::Shorts, limit: i16) -> Self::Shorts;
    /// The maximum of the lanes, in every lane.
    fn greatest16(self, a: Self::Shorts) -> Self::Shorts;
    /// The sum of the lanes' products.
    fn dot16(self, a: Self::Shorts, b: Self::Shorts) -> i32;
    /// The inclusive prefix sums of the lanes.
    fn running_sums16(self, a: Self::Shorts) -> Self::Shorts;
    fn last16(self, a: Self::Shorts) -> i16;
    fn with_first16(self, a: Self::Shorts, first: i16) -> Self::Shorts;
    /// Turns cumulative frequencies into frequencies: `a[i + 1] - a[i]`, taking `a[0]` as 0 and `a[16]` as 32768.
    fn widths16(self, a: Self::Shorts) -> Self::Shorts;
    /// log₂ of the lanes as `u16`, which are not 0, in 512ths. It is linear between powers of two, and rounded down.
    fn log16(self, a: Self::Shorts) -> Self::Shorts;
    /// `top * 2^(-a / 128)` for each lane as a `u16`, linear between whole powers. `top` must be 4095.
    fn halve16(self, top: i16, a: Self::Shorts) -> Self::Shorts;

    fn words(self, lanes: &[u32; 8]) -> Self::Words;
    fn to_words(self, a: Self::Words) -> [u32; 8];
    fn splat32(self, value: u32) -> Self::Words;
    fn add32(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn sub32(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn or32(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn less32(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn equal32(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn select32(self, mask: Self::Words, set: Self::Words, clear: Self::Words) -> Self::Words;
    /// One bit for each lane of `mask`.
    fn bits32(self, mask: Self::Words) -> u32;
    /// Moves each lane of `a` up by one, and puts `first` in lane 0.
    fn shift_in32(self, a: Self::Words, first: u32) -> Self::Words;
    /// Reads each lane from four little-endian bytes.
    fn words_of(self, bytes: &[u8; 32]) -> Self::Words;
    fn and32(self, a: Self::Words, b: Self::Words) -> Self::Words;
    /// Shifts the bits of each lane by its own count, which is below 32.
    fn shift_up32(self, a: Self::Words, counts: Self::Words) -> Self::Words;
    fn shift_down32(self, a: Self::Words, counts: Self::Words) -> Self::Words;
    /// Lane `i` of the result is `a[order[i] % 8]`.
    fn permute32(self, a: Self::Words, order: Self::Words) -> Self::Words;
    /// The inclusive prefix sums of the lanes.
    fn running_sums32(self, a: Self::Words) -> Self::Words;
    /// Replaces the last four lanes.
    fn with_upper32(self, a: Self::Words, upper: &[u32; 4]) -> Self::Words;
}

/// Defines operations of a [`Simd`] implementation, each by one expression.
///
/// With `unsafe`, the bodies may use intrinsics and `transmute`. The caller of the macro states why that is sound.
macro_rules! operations {
    (unsafe $($name:ident($($argument:ident: $type:ty),*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe, clippy::undocumented_unsafe_blocks, reason = "documented where the macro is used")]
        fn $name(self, $($argument: $type),*) -> $output {
            unsafe { $body }
        }
    )*};
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $output {
            $body
        }
    )*};
}

/// For instruction sets that hold 256 bits as two halves, the lower lanes first. Defines binary operations that treat both
/// halves alike, each by what it does to one half.
#[allow(unused_macros, reason = "some targets have only the scalar code")]
macro_rules! halfwise {
    ($($name:ident($vector:ident) = $half:expr;)*) => {
        operations! { unsafe $(
            $name(a: Self::$vector, b: Self::$vector) -> Self::$vector = [$half(a[0], b[0]), $half(a[1], b[1])];
        )*}
    };
}

#[allow(unused_imports, reason = "some targets have only the scalar code")]
pub(super) use {halfwise, operations};
