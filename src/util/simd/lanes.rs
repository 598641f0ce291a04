//! Operations on 256 bits at a time, and their scalar definitions.

use core::array::from_fn;

/// A hot loop, written once and compiled for each instruction set.
///
/// `run` and all that it calls with `simd` must be `#[inline(always)]`, or they are compiled without the instructions.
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

    /// Runs `kernel` by a call, so that a large one is compiled once however many loops use it.
    fn call<K: Kernel>(self, kernel: K) -> K::Output;

    fn bytes(self, lanes: &[u8; 32]) -> Self::Bytes;
    fn to_bytes(self, a: Self::Bytes) -> [u8; 32];
    fn splat8(self, value: u8) -> Self::Bytes;
    fn saturating_add8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn sub8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn and8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn max8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn equal8(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// The greatest of the lanes.
    fn greatest8(self, a: Self::Bytes) -> u8;
    /// One bit for each lane of `mask`.
    fn bits8(self, mask: Self::Bytes) -> u32;
    /// The bytes of `a` that `order` names, each by a number below 16.
    fn shuffle8(self, a: &[u8; 16], order: &[u8; 16]) -> [u8; 16];
    fn widen8(self, lanes: &[u8; 8]) -> Self::Words;

    fn shorts(self, lanes: &[i16; 16]) -> Self::Shorts;
    fn to_shorts(self, a: Self::Shorts) -> [i16; 16];
    fn splat16(self, value: i16) -> Self::Shorts;
    fn add16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    fn sub16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    /// `a * b / 32768`, with halves rounded up. Where both are −32768 the forms differ, so no caller may use that lane.
    fn scale16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    fn and16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    fn less16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    /// The mean of the lanes as `u16`, rounded up.
    fn mean16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    /// How many lanes of `mask` are clear. They come first.
    fn clear16(self, mask: Self::Shorts) -> u32;
    /// The high half of the product of the lanes as `u16`.
    fn high_product16(self, a: Self::Shorts, b: Self::Shorts) -> Self::Shorts;
    /// Shifts the bits of each lane up by `count`, which is below 16.
    fn shift_up16(self, a: Self::Shorts, count: u32) -> Self::Shorts;
    /// Brings each lane within `limit` of zero.
    fn clamp16(self, a: Self::Shorts, limit: i16) -> Self::Shorts;
    /// The greatest of the lanes, in every lane.
    fn greatest16(self, a: Self::Shorts) -> Self::Shorts;
    /// The sum of the lanes' products.
    fn dot16(self, a: Self::Shorts, b: Self::Shorts) -> i32;
    /// For each lane, the sum of it and all before it.
    fn running_sums16(self, a: Self::Shorts) -> Self::Shorts;
    fn last16(self, a: Self::Shorts) -> i16;
    fn with_first16(self, a: Self::Shorts, first: i16) -> Self::Shorts;
    /// How far each lane lies below the next. Lane 0 counts as 0, and 32768 follows the last.
    fn widths16(self, a: Self::Shorts) -> Self::Shorts;
    /// log₂ of the lanes as `u16`, which are not 0, in 512ths. It is linear between powers of two, and rounded down.
    fn log16(self, a: Self::Shorts) -> Self::Shorts;
    /// `top`, which is 4095, halved as many 128ths of times as each lane says as a `u16`. It is linear between whole times.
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
    /// Reads each lane from four bytes, lowest first.
    fn words_of(self, bytes: &[u8; 32]) -> Self::Words;
    fn and32(self, a: Self::Words, b: Self::Words) -> Self::Words;
    /// Shifts the bits of each lane by its own count, which is below 32.
    fn shift_up32(self, a: Self::Words, counts: Self::Words) -> Self::Words;
    fn shift_down32(self, a: Self::Words, counts: Self::Words) -> Self::Words;
    /// The lanes of `a` that `order` names, each by its low three bits.
    fn permute32(self, a: Self::Words, order: Self::Words) -> Self::Words;
    /// For each lane, the sum of it and all before it.
    fn running_sums32(self, a: Self::Words) -> Self::Words;
    /// Replaces the last four lanes.
    fn with_upper32(self, a: Self::Words, upper: &[u32; 4]) -> Self::Words;
}

/// Loops over arrays, which the compiler turns into whatever vectors every processor of the target has.
#[derive(Clone, Copy, Debug)]
pub struct Scalar;

macro_rules! operations {
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $output {
            $body
        }
    )*};
}

macro_rules! lanewise {
    ($($name:ident($vector:ident): |$a:ident, $b:ident| $lane:expr;)*) => {
        operations! {$(
            $name(a: Self::$vector, b: Self::$vector) -> Self::$vector = from_fn(|lane| {
                let ($a, $b) = (a[lane], b[lane]);
                $lane
            });
        )*}
    };
}

impl Simd for Scalar {
    type Bytes = [u8; 32];
    type Shorts = [i16; 16];
    type Words = [u32; 8];

    #[inline(never)]
    fn call<K: Kernel>(self, kernel: K) -> K::Output {
        kernel.run(self)
    }

    lanewise! {
        saturating_add8(Bytes): |a, b| a.saturating_add(b);
        sub8(Bytes): |a, b| a.wrapping_sub(b);
        high_product16(Shorts): |a, b| ((u32::from(a as u16) * u32::from(b as u16)) >> 16) as i16;
        and8(Bytes): |a, b| a & b;
        max8(Bytes): |a, b| a.max(b);
        equal8(Bytes): |a, b| u8::from(a == b).wrapping_neg();
        add16(Shorts): |a, b| a.wrapping_add(b);
        sub16(Shorts): |a, b| a.wrapping_sub(b);
        scale16(Shorts): |a, b| ((i32::from(a) * i32::from(b) + (1 << 14)) >> 15) as i16;
        mean16(Shorts): |a, b| (u32::from(a as u16) + u32::from(b as u16)).div_ceil(2) as i16;
        and16(Shorts): |a, b| a & b;
        less16(Shorts): |a, b| -i16::from(a < b);
        add32(Words): |a, b| a.wrapping_add(b);
        sub32(Words): |a, b| a.wrapping_sub(b);
        or32(Words): |a, b| a | b;
        and32(Words): |a, b| a & b;
        shift_up32(Words): |a, b| a.wrapping_shl(b);
        shift_down32(Words): |a, b| a.wrapping_shr(b);
        less32(Words): |a, b| u32::from((a as i32) < b as i32).wrapping_neg();
        equal32(Words): |a, b| u32::from(a == b).wrapping_neg();
    }

    operations! {
        bytes(lanes: &[u8; 32]) -> [u8; 32] = *lanes;
        to_bytes(a: [u8; 32]) -> [u8; 32] = a;
        splat8(value: u8) -> [u8; 32] = [value; 32];
        greatest8(a: [u8; 32]) -> u8 = a.into_iter().fold(0, u8::max);
        bits8(mask: [u8; 32]) -> u32 = {
            // Each lane keeps a bit of its own, and the product adds all eight up in the top byte.
            let bits =
                |lanes| ((u64::from_le_bytes(lanes) & 0x8040_2010_0804_0201).wrapping_mul(u64::MAX / 255) >> 56) as u8;
            u32::from_le_bytes(from_fn(|word| bits(mask.as_chunks().0[word])))
        };
        shorts(lanes: &[i16; 16]) -> [i16; 16] = *lanes;
        to_shorts(a: [i16; 16]) -> [i16; 16] = a;
        splat16(value: i16) -> [i16; 16] = [value; 16];
        clear16(mask: [i16; 16]) -> u32 = mask.into_iter().fold(16, i16::wrapping_add) as u32;
        shift_up16(a: [i16; 16], count: u32) -> [i16; 16] = a.map(|lane| lane << count);
        clamp16(a: [i16; 16], limit: i16) -> [i16; 16] = a.map(|lane| lane.min(limit).max(-limit));
        greatest16(a: [i16; 16]) -> [i16; 16] = [a.into_iter().fold(i16::MIN, i16::max); 16];
        dot16(a: [i16; 16], b: [i16; 16]) -> i32 =
            (0..16).fold(0, |sum, lane| sum.wrapping_add(i32::from(a[lane]) * i32::from(b[lane])));
        running_sums16(a: [i16; 16]) -> [i16; 16] = {
            let mut sum = 0i16;
            a.map(|lane| {
                sum = sum.wrapping_add(lane);
                sum
            })
        };
        last16(a: [i16; 16]) -> i16 = a[15];
        with_first16(a: [i16; 16], first: i16) -> [i16; 16] = from_fn(|lane| if lane == 0 { first } else { a[lane] });
        widths16(a: [i16; 16]) -> [i16; 16] = {
            let ends = from_fn(|lane| *a.get(lane + 1).unwrap_or(&i16::MIN));
            Scalar.sub16(ends, Scalar.with_first16(a, 0))
        };
        log16(a: [i16; 16]) -> [i16; 16] = {
            // Each `u16` is exactly a float, whose bits are this logarithm.
            a.map(|lane| ((f32::from(lane as u16).to_bits() >> 14) as i32 - (127 << 9)) as i16)
        };
        halve16(top: i16, a: [i16; 16]) -> [i16; 16] = {
            a.map(|lane| {
                let times = (lane as u16).min(2047);
                (top - 16 * (times % 128) as i16) >> (times / 128)
            })
        };
        words(lanes: &[u32; 8]) -> [u32; 8] = *lanes;
        to_words(a: [u32; 8]) -> [u32; 8] = a;
        splat32(value: u32) -> [u32; 8] = [value; 8];
        select32(mask: [u32; 8], set: [u32; 8], clear: [u32; 8]) -> [u32; 8] =
            from_fn(|lane| set[lane] & mask[lane] | clear[lane] & !mask[lane]);
        bits32(mask: [u32; 8]) -> u32 = (0..8).fold(0, |bits, lane| bits | mask[lane] & 1 << lane);
        shift_in32(a: [u32; 8], first: u32) -> [u32; 8] = [first, a[0], a[1], a[2], a[3], a[4], a[5], a[6]];
        shuffle8(a: &[u8; 16], order: &[u8; 16]) -> [u8; 16] = order.map(|lane| a[usize::from(lane % 16)]);
        widen8(lanes: &[u8; 8]) -> [u32; 8] = lanes.map(u32::from);
        words_of(bytes: &[u8; 32]) -> [u32; 8] = from_fn(|lane| u32::from_le_bytes(bytes.as_chunks().0[lane]));
        permute32(a: [u32; 8], order: [u32; 8]) -> [u32; 8] = order.map(|lane| a[lane as usize % 8]);
        running_sums32(a: [u32; 8]) -> [u32; 8] = {
            let mut sums = a;
            (1..8).for_each(|lane| sums[lane] = sums[lane].wrapping_add(sums[lane - 1]));
            sums
        };
        with_upper32(a: [u32; 8], upper: &[u32; 4]) -> [u32; 8] =
            [a[0], a[1], a[2], a[3], upper[0], upper[1], upper[2], upper[3]];
    }
}
