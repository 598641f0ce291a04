//! Turning delta literals back into bytes, 16 at a time.
//!
//! At distance `d`, the literals of a run are `out[i] = out[i - d] - symbol[i]`. If `d` is at least 16, that is one vector
//! subtraction. For a shorter distance, each byte depends on another in the same vector. Unrolling the recurrence gives
//!
//! ```text
//! out[i] = before[i % d] - (symbol[i] + symbol[i - d] + symbol[i - 2d] + ...)
//! ```
//!
//! where `before` is the `d` bytes that precede the vector. The sum is a prefix sum with a stride of `d`, which takes four
//! steps: add the vector to itself shifted by `d` lanes, then by `2d`, `4d` and `8d`. Samples of sound, images and numeric
//! arrays have such distances, and long runs. A loop over their bytes would wait each time for the byte just stored.

use core::array::from_fn;

use crate::simd::{Kernel, Simd, dispatch};

pub const LANES: usize = 16;

/// The shuffles for one distance below 16.
#[derive(Clone, Copy)]
pub struct Stride {
    /// Repeats the first `distance` bytes across 32 lanes.
    pub repeat_first: [[u8; LANES]; 2],
    /// The largest multiple of the distance that fits in those 32 lanes.
    pub whole_periods: usize,
    /// Repeats the last `distance` bytes across 16 lanes.
    repeat_last: [u8; LANES],
    /// For each step of the prefix sum, a shuffle that moves the lanes up, and a mask that clears the lanes left empty.
    shifts: [[[u8; LANES]; 2]; LANES.ilog2() as usize],
}

pub static STRIDES: [Stride; LANES] = {
    let zero = Stride { repeat_first: [[0; _]; _], whole_periods: 1, repeat_last: [0; _], shifts: [[[0; _]; _]; _] };
    let (mut strides, mut index) = ([zero; LANES], LANES);
    while index < LANES * LANES {
        let (distance, lane, mut step) = (index / LANES, index % LANES, 0);
        let stride = &mut strides[distance];
        stride.repeat_first[0][lane] = (lane % distance) as u8;
        stride.repeat_first[1][lane] = ((LANES + lane) % distance) as u8;
        stride.whole_periods = 2 * LANES - 2 * LANES % distance;
        stride.repeat_last[lane] = (LANES - distance + lane % distance) as u8;
        while distance << step <= lane {
            (stride.shifts[step][0][lane], stride.shifts[step][1][lane]) = ((lane - (distance << step)) as u8, u8::MAX);
            step += 1;
        }
        index += 1;
    }
    strides
};

/// Writes the literals for `symbols` to `bytes` from index `to` on, and nothing past their end. Their match bytes start at
/// `from`, which is either before `to` or at least [`LANES`] after it.
pub fn undo_deltas(bytes: &mut [u8], from: usize, to: usize, symbols: &[u8]) {
    let (vectors, rest) = symbols.as_chunks();
    if !vectors.is_empty() {
        dispatch(UndoDeltas { bytes, from, to, symbols: vectors });
    }
    for (nth, &symbol) in (symbols.len() - rest.len()..).zip(rest) {
        bytes[to + nth] = bytes[from + nth].wrapping_sub(symbol);
    }
}

/// Like [`undo_deltas`], for whole vectors.
pub struct UndoDeltas<'a> {
    pub bytes: &'a mut [u8],
    pub from: usize,
    pub to: usize,
    pub symbols: &'a [[u8; LANES]],
}

impl Kernel for UndoDeltas<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { bytes, from, to, symbols } = self;
        let load = |bytes: &[u8], at: usize| *bytes[at..at + LANES].first_chunk().unwrap_or(&[0; LANES]);
        let Some(stride) = STRIDES.get(to.wrapping_sub(from)) else {
            for (done, symbols) in (0..).step_by(LANES).zip(symbols) {
                let literals = lanewise(&load(bytes, from + done), symbols, u8::wrapping_sub);
                bytes[to + done..to + done + LANES].copy_from_slice(&literals);
            }
            return;
        };
        let mut before = simd.shuffle8(&load(bytes, from), &stride.repeat_first[0]);
        for (symbols, out) in symbols.iter().zip(bytes[to..].as_chunks_mut().0) {
            let mut sums = *symbols;
            for [order, mask] in &stride.shifts {
                let shifted = lanewise(&simd.shuffle8(&sums, order), mask, |lane, mask| lane & mask);
                sums = lanewise(&sums, &shifted, u8::wrapping_add);
            }
            *out = lanewise(&before, &sums, u8::wrapping_sub);
            before = simd.shuffle8(out, &stride.repeat_last);
        }
    }
}

/// The compiler turns this into one vector instruction.
#[inline(always)]
pub fn lanewise<const N: usize>(a: &[u8; N], b: &[u8; N], operation: impl Fn(u8, u8) -> u8) -> [u8; N] {
    from_fn(|lane| operation(a[lane], b[lane]))
}
