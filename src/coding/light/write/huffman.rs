//! Histograms, the optimal length-limited code for one, and estimates of cost.

use crate::coding::light::format::table::{ABSENT, MAX_CODE_BITS, Table};
use crate::simd::{Kernel, Simd, dispatch};

pub type Histogram = [u32; 256];

pub fn count(symbols: &[u8]) -> Histogram {
    if symbols.len() < 512 {
        let mut counts = [0; 256];
        symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
        return counts;
    }
    // Four sets of counters, because with one, a repeated symbol would wait for the store of its previous count.
    let (mut counts, (fours, rest)) = ([[0; 256]; 4], symbols.as_chunks::<4>());
    for four in fours {
        counts.iter_mut().zip(four).for_each(|(counts, &symbol)| counts[usize::from(symbol)] += 1);
    }
    rest.iter().for_each(|&symbol| counts[0][usize::from(symbol)] += 1);
    core::array::from_fn(|symbol| counts.iter().map(|counts| counts[symbol]).sum())
}

pub fn add(counts: &mut Histogram, more: &Histogram) {
    counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
}

/// The bits that the symbols in `counts` take under `table`, or `None` if one of them has no codeword.
pub fn bits(table: &Table, counts: &Histogram) -> Option<u32> {
    dispatch(Bits(table, counts))
}

struct Bits<'a>(&'a Table, &'a Histogram);

impl Kernel for Bits<'_> {
    type Output = Option<u32>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Option<u32> {
        let (mut bits, mut lacking) = (0, 0);
        for (&length, &count) in self.0.0.iter().zip(self.1) {
            bits += u32::from(length) * count;
            lacking |= if length == ABSENT { count } else { 0 };
        }
        (lacking == 0).then_some(bits)
    }
}

/// The optimal complete code with no codeword longer than [`MAX_CODE_BITS`]. The counts must add up to under 2²⁸.
pub fn best_table(counts: &Histogram) -> Table {
    let (mut sorted, mut len) = ([0; 256], 0);
    for (symbol, &count) in (0..).zip(counts) {
        sorted[len] = u64::from(count) << 8 | symbol;
        len += usize::from(count > 0);
    }
    // A table needs at least one symbol, so an empty histogram gets symbol 0.
    let sorted = &mut sorted[..len.max(1)];
    sorted[0] *= u64::from(len > 0);
    sort_by_count(sorted);
    let mut leaves = [u32::MAX; 257];
    leaves.iter_mut().zip(&*sorted).for_each(|(leaf, key)| *leaf = (key >> 8) as u32);
    let lengths = huffman(&leaves, sorted.len()).unwrap_or_else(|| package_merge(&leaves, sorted.len()));
    let mut table = Table::EMPTY;
    sorted.iter().zip(lengths).for_each(|(&key, length)| table.0[usize::from(key as u8)] = length);
    table
}

/// Sorts up to 256 keys of the form `count << 8 | symbol` that are already in the order of their symbols.
///
/// This is a radix sort. It is no slower than the standard library's sort, which would add 15 KiB of code.
fn sort_by_count(keys: &mut [u64]) {
    const DIGIT_BITS: usize = 6;
    let (all_bits, mut unsorted) = (keys.iter().fold(0, |bits, key| bits | key), [0; 256]);
    for shift in (8..u64::BITS - all_bits.leading_zeros()).step_by(DIGIT_BITS) {
        let (digit, mut starts) = (|key: u64| (key >> shift) as usize % (1 << DIGIT_BITS), [0u16; 1 << DIGIT_BITS]);
        for (copy, &key) in unsorted.iter_mut().zip(&*keys) {
            (*copy, starts[digit(key)]) = (key, starts[digit(key)] + 1);
        }
        starts.iter_mut().fold(0, |start, count| start + core::mem::replace(count, start));
        for &key in &unsorted[..keys.len()] {
            keys[usize::from(starts[digit(key)])] = key;
            starts[digit(key)] += 1;
        }
    }
}

/// Huffman's code lengths for the first `len` of `leaves`, or `None` if one exceeds the limit. Those leaves are in
/// increasing order, and the rest are `u32::MAX`.
fn huffman(leaves: &[u32; 257], len: usize) -> Option<[u8; 256]> {
    // Inner nodes are created in increasing order too, so the two lightest items are always at the fronts of the two
    // lists.
    let (mut nodes, mut parents, mut leaf, mut node) = ([u32::MAX; 256], [[0u8; 257]; 2], 0, 0);
    for made in 0..len - 1 {
        let mut weight = 0;
        for _ in 0..2 {
            let is_leaf = leaves[leaf] <= nodes[node];
            weight += leaves[leaf].min(nodes[node]);
            (parents[0][leaf], parents[1][node]) = (made as u8, made as u8);
            (leaf, node) = (leaf + usize::from(is_leaf), node + usize::from(!is_leaf));
        }
        nodes[made] = weight;
    }
    // The depth of each inner node's children.
    let mut below = [u8::from(len > 1); 256];
    (0..len.saturating_sub(2)).rev().for_each(|node| below[node] = below[usize::from(parents[1][node])] + 1);
    (below[0] <= MAX_CODE_BITS).then(|| core::array::from_fn(|leaf| below[usize::from(parents[0][leaf])]))
}

/// The optimal code lengths within the limit, by Larmore and Hirschberg's package-merge. It takes ten times as long as
/// [`huffman`].
fn package_merge(leaves: &[u32; 257], len: usize) -> [u8; 256] {
    const DEPTHS: usize = MAX_CODE_BITS as usize;
    // The list for each depth merges the leaves with the pairs from the list below. All that is needed later is how
    // many leaves each prefix of each list contains.
    let mut leaves_before = [[0u16; 512]; DEPTHS];
    let (mut packages, mut package_count, mut merged) = ([u32::MAX; 257], 0, [0; 512]);
    let wanted = 2 * (len - 1);
    for leaves_before in leaves_before.iter_mut().rev() {
        let (items, mut leaf) = (wanted.min(len + package_count), 0);
        for item in 0..items {
            let (single, package) = (leaves[leaf], packages[item - leaf]);
            merged[item] = single.min(package);
            leaf += usize::from(single <= package);
            leaves_before[item + 1] = leaf as u16;
        }
        package_count = items / 2;
        for (package, [left, right]) in packages.iter_mut().zip(merged[..items].as_chunks().0) {
            *package = left + right;
        }
    }

    // A symbol's code length is the number of depths at which its leaf is taken. The barrier prevents unrolling.
    let (mut lengths, mut taken) = ([0; 256], wanted);
    for leaves_before in core::hint::black_box(&leaves_before[..]) {
        let leaves = usize::from(leaves_before[taken]);
        lengths[..leaves].iter_mut().for_each(|length| *length += 1);
        taken = 2 * (taken - leaves);
    }
    lengths
}

/// One bit, in the fixed-point unit of all cost estimates.
pub const BIT: u32 = 256;

/// log₂ in units of 1/[`BIT`], computed with integers so that it is the same on every platform. `log2(0)` is 0.
#[inline(always)]
pub fn log2(value: u32) -> u32 {
    /// Each squaring of a mantissa yields one more bit of its logarithm.
    static FRACTIONS: [u8; 256] = {
        let (mut fractions, mut index) = ([0; 256], 0);
        while index < 256 {
            let (mut mantissa, mut log, mut round) = ((256 + index as u64) << 23, 0u32, 0);
            while round < 9 {
                mantissa = (mantissa * mantissa) >> 31;
                let carry = mantissa >> 32;
                (log, mantissa, round) = (log << 1 | carry as u32, mantissa >> carry, round + 1);
            }
            fractions[index] = log.div_ceil(2) as u8;
            index += 1;
        }
        fractions
    };
    let zeros = (value | 1).leading_zeros();
    (31 - zeros) * BIT + u32::from(FRACTIONS[usize::from((value << zeros >> 23) as u8)])
}

/// The estimated cost of a symbol that occurs `count` times, where `total_log` is [`log2`] of the number of all
/// symbols. It is clamped to the range of real code lengths.
#[inline(always)]
pub fn cost(count: u32, total_log: u32) -> u32 {
    (total_log - log2(count)).clamp(BIT, u32::from(ABSENT) * BIT)
}

/// The estimated bits of the symbols in `counts` under their best table.
pub fn entropy(counts: &Histogram) -> u64 {
    dispatch(Entropy(counts))
}

struct Entropy<'a>(&'a Histogram);

impl Kernel for Entropy<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> u64 {
        let total_log = log2(self.0.iter().sum());
        self.0.iter().map(|&count| u64::from(count * cost(count, total_log))).sum::<u64>() / u64::from(BIT)
    }
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    /// The fewest bits for `counts`, in decreasing order, when `room` codewords of `length` are left. It tries every
    /// code.
    fn fewest_bits(counts: &[u32], length: u32, room: usize) -> Option<u32> {
        match counts {
            [] => Some(0),
            _ if room == 0 || length > MAX_CODE_BITS.into() => None,
            [first, rest @ ..] => {
                let here = fewest_bits(rest, length, room - 1).map(|bits| bits + first * length);
                let deeper = (room < counts.len()).then(|| fewest_bits(counts, length + 1, 2 * room)).flatten();
                here.into_iter().chain(deeper).min()
            }
        }
    }

    #[test]
    fn no_complete_code_within_the_limit_takes_fewer_bits() {
        fn property(picks: Vec<(u8, u8)>) -> bool {
            let mut counts = [0; 256];
            // So uneven that the limit often binds.
            picks.iter().for_each(|&(symbol, pick)| counts[usize::from(symbol)] = 1 << (pick % 20));
            let mut sorted: Vec<u32> = counts.iter().copied().filter(|&count| count > 0).collect();
            sorted.sort_by(|a, b| b.cmp(a));
            let table = best_table(&counts);
            table.is_complete() && bits(&table, &counts) == fewest_bits(&sorted, 0, 1)
        }
        QuickCheck::new().rng(Gen::from_size_and_seed(18, 26)).tests(400).quickcheck(property as fn(_) -> _);
    }

    #[test]
    fn logarithms_are_within_a_hundredth_of_a_bit() {
        for value in (1..5000).chain([u32::MAX]) {
            assert!((f64::from(log2(value)) / f64::from(BIT) - f64::from(value).log2()).abs() < 0.01, "{value}");
        }
    }
}
