//! Each lane operation against its scalar definition, on all that its contract allows.

use std::any::type_name;
use std::array::from_fn;

use crate::index::tests::data::Rng;
use crate::simd::{Kernel, Scalar, Simd, dispatch};

/// The bits of a lane `width` bits wide. Half are at or beside zero or the sign bit, where forms differ most easily.
fn lane(random: &mut Rng, width: u32) -> u32 {
    let edge: u32 = *random.pick(&[0, 1 << (width - 1)]);
    if random.one_in(2) { random.bits() as u32 } else { edge.wrapping_add(random.below(5) as u32).wrapping_sub(2) }
}

/// Asserts that an expression in `$simd` is the same for `$vector` and for `Scalar`.
macro_rules! same {
    ($vector:ident, $inputs:expr, |$simd:ident| $($result:expr),+ $(,)?) => {$(
        assert_eq!(
            { let $simd = $vector; $result },
            { let $simd = Scalar; $result },
            "{} on {:?}", stringify!($result), $inputs
        );
    )+};
}

fn check_bytes<S: Simd>(vector: S, random: &mut Rng) {
    let [a, b]: [[u8; 32]; 2] = from_fn(|_| from_fn(|_| lane(random, 8) as u8));
    // Without this, the greatest would nearly always be 255.
    let low: [u8; 32] = a.map(|lane| lane % b[0].max(1));
    same! { vector, (a, b), |s|
        s.to_bytes(s.splat8(a[0])),
        s.to_bytes(s.saturating_add8(s.bytes(&a), s.bytes(&b))),
        s.to_bytes(s.sub8(s.bytes(&a), s.bytes(&b))),
        s.to_bytes(s.and8(s.bytes(&a), s.bytes(&b))),
        s.to_bytes(s.max8(s.bytes(&a), s.bytes(&b))),
        s.to_bytes(s.equal8(s.bytes(&a), s.bytes(&b))),
        s.greatest8(s.bytes(&low)),
        s.shuffle8(&from_fn(|lane| a[lane]), &from_fn(|lane| b[lane] % 16)),
        s.to_words(s.widen8(&from_fn(|lane| a[lane]))),
        s.to_words(s.words_of(&a)),
        s.bits8(s.equal8(s.max8(s.bytes(&a), s.bytes(&b)), s.bytes(&a))),
    }
}

fn check_shorts<S: Simd>(vector: S, random: &mut Rng) {
    let [a, b]: [[i16; 16]; 2] = from_fn(|_| from_fn(|_| lane(random, 16) as i16));
    let factors: [i16; 16] = from_fn(|lane| b[lane].max(i16::MIN + i16::from(a[lane] == i16::MIN)));
    let low: [i16; 16] = a.map(|lane| (lane >> 1) + (b[0] >> 1));
    let (count, clear_count, limit) = (random.below(16) as u32, random.below(17), b[0] & i16::MAX);
    let mask: [i16; 16] = from_fn(|lane| -i16::from(lane >= clear_count));
    same! { vector, (a, b, count, clear_count), |s|
        s.to_shorts(s.splat16(a[0])),
        s.to_shorts(s.add16(s.shorts(&a), s.shorts(&b))),
        s.to_shorts(s.sub16(s.shorts(&a), s.shorts(&b))),
        s.to_shorts(s.scale16(s.shorts(&a), s.shorts(&factors))),
        s.to_shorts(s.and16(s.shorts(&a), s.shorts(&b))),
        s.to_shorts(s.less16(s.shorts(&a), s.shorts(&b))),
        s.to_shorts(s.mean16(s.shorts(&a), s.shorts(&b))),
        s.clear16(s.shorts(&mask)),
        s.to_shorts(s.high_product16(s.shorts(&a), s.shorts(&b))),
        s.to_shorts(s.shift_up16(s.shorts(&a), count)),
        s.to_shorts(s.clamp16(s.shorts(&a), limit)),
        s.to_shorts(s.greatest16(s.shorts(&a))),
        s.to_shorts(s.greatest16(s.shorts(&low))),
        s.dot16(s.shorts(&a), s.shorts(&b)),
        s.to_shorts(s.running_sums16(s.shorts(&a))),
        s.last16(s.shorts(&a)),
        s.to_shorts(s.with_first16(s.shorts(&a), b[0])),
        s.to_shorts(s.widths16(s.shorts(&a))),
    }
}

/// Every value, in every lane.
fn check_curves<S: Simd>(vector: S) {
    for first in 0..=u16::MAX {
        let a: [i16; 16] = from_fn(|lane| first.wrapping_add(4099 * lane as u16) as i16);
        let positive: [i16; 16] = a.map(|lane| (lane as u16).max(1) as i16);
        same! { vector, a, |s|
            s.to_shorts(s.log16(s.shorts(&positive))),
            s.to_shorts(s.halve16(4095, s.shorts(&a))),
        }
    }
}

fn check_words<S: Simd>(vector: S, random: &mut Rng) {
    let [a, b]: [[u32; 8]; 2] = from_fn(|_| from_fn(|_| lane(random, 32)));
    let mask: [u32; 8] = from_fn(|_| *random.pick(&[0, u32::MAX]));
    same! { vector, (a, b, mask), |s|
        s.to_words(s.splat32(a[0])),
        s.to_words(s.add32(s.words(&a), s.words(&b))),
        s.to_words(s.sub32(s.words(&a), s.words(&b))),
        s.to_words(s.or32(s.words(&a), s.words(&b))),
        s.to_words(s.less32(s.words(&a), s.words(&b))),
        s.to_words(s.equal32(s.words(&a), s.words(&b))),
        s.to_words(s.select32(s.words(&mask), s.words(&a), s.words(&b))),
        s.bits32(s.words(&mask)),
        s.to_words(s.shift_in32(s.words(&a), b[0])),
        s.to_words(s.and32(s.words(&a), s.words(&b))),
        s.to_words(s.shift_up32(s.words(&a), s.words(&b.map(|lane| lane % 32)))),
        s.to_words(s.shift_down32(s.words(&a), s.words(&b.map(|lane| lane % 32)))),
        s.to_words(s.permute32(s.words(&a), s.words(&b))),
        s.to_words(s.running_sums32(s.words(&a))),
        s.to_words(s.with_upper32(s.words(&a), &from_fn(|lane| b[lane]))),
    }
}

struct CheckAll;

impl Kernel for CheckAll {
    /// The form that was checked.
    type Output = &'static str;

    fn run<S: Simd>(self, simd: S) -> &'static str {
        let mut random = Rng::new(1);
        for _ in 0..5000 {
            check_bytes(simd, &mut random);
            check_shorts(simd, &mut random);
            check_words(simd, &mut random);
        }
        check_curves(simd);
        type_name::<S>()
    }
}

#[test]
fn each_operation_agrees_with_its_scalar_definition() {
    crate::simd::Fallback.call(CheckAll);
    let form = dispatch(CheckAll);
    // Or the scalar code would have been compared with itself.
    if cfg!(all(target_arch = "aarch64", target_endian = "little")) || cfg!(target_feature = "simd128") {
        assert_ne!(form, type_name::<Scalar>());
    }
}
