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

/// For each distance below 16, a shuffle that repeats that many bytes across 32 lanes.
pub static PERIODS: [[[u8; LANES]; 2]; LANES] = {
    let (mut periods, mut index) = ([[[0; LANES]; 2]; LANES], 2 * LANES);
    while index < LANES * 2 * LANES {
        let (distance, lane) = (index / (2 * LANES), index % (2 * LANES));
        periods[distance][lane / LANES][lane % LANES] = (lane % distance) as u8;
        index += 1;
    }
    periods
};

/// For each count up to 16, a shuffle that moves the lanes up by that many, and a mask that clears the lanes left empty.
static SHIFTS: [[[u8; LANES]; 2]; LANES + 1] = {
    let (mut shifts, mut index) = ([[[0; LANES]; 2]; LANES + 1], 0);
    while index < LANES * LANES {
        let (count, lane) = (index / LANES, index % LANES);
        if lane >= count {
            (shifts[count][0][lane], shifts[count][1][lane]) = ((lane - count) as u8, u8::MAX);
        }
        index += 1;
    }
    shifts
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
        let distance = to.wrapping_sub(from);
        let Some([period, _]) = PERIODS.get(distance) else {
            for (done, symbols) in (0..).step_by(LANES).zip(symbols) {
                let literals = lanewise(&load(bytes, from + done), symbols, u8::wrapping_sub);
                bytes[to + done..to + done + LANES].copy_from_slice(&literals);
            }
            return;
        };
        let last_period = lanewise(period, &[(LANES - distance) as u8; LANES], u8::wrapping_add);
        let mut before = simd.shuffle8(&load(bytes, from), period);
        for (symbols, out) in symbols.iter().zip(bytes[to..].as_chunks_mut().0) {
            let mut sums = *symbols;
            for step in 0..LANES.ilog2() {
                let [order, mask] = &SHIFTS[(distance << step).min(LANES)];
                let shifted = lanewise(&simd.shuffle8(&sums, order), mask, |lane, mask| lane & mask);
                sums = lanewise(&sums, &shifted, u8::wrapping_add);
            }
            *out = lanewise(&before, &sums, u8::wrapping_sub);
            before = simd.shuffle8(out, &last_period);
        }
    }
}

/// The compiler turns this into one vector instruction.
#[inline(always)]
pub fn lanewise<const N: usize>(a: &[u8; N], b: &[u8; N], operation: impl Fn(u8, u8) -> u8) -> [u8; N] {
    from_fn(|lane| operation(a[lane], b[lane]))
}
