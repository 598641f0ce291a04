//! From counts of symbols to the best table for them, and to what they cost.

use crate::coding::light::format::table::{ABSENT, MAX_CODE_BITS, Table};

pub type Counts = [u32; 256];

pub fn count(symbols: &[u8]) -> Counts {
    if symbols.len() < 512 {
        let mut counts = [0; 256];
        symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
        return counts;
    }
    // With one set of counters, a symbol that repeats would wait for its last count to be stored.
    let (mut counts, (fours, rest)) = ([[0; 256]; 4], symbols.as_chunks::<4>());
    for four in fours {
        counts.iter_mut().zip(four).for_each(|(counts, &symbol)| counts[usize::from(symbol)] += 1);
    }
    rest.iter().for_each(|&symbol| counts[0][usize::from(symbol)] += 1);
    core::array::from_fn(|symbol| counts.iter().map(|counts| counts[symbol]).sum())
}

pub fn add(counts: &mut Counts, more: &Counts) {
    counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
}

/// The bits that `table` takes for `counts`, if it has a code for each.
#[inline(always)]
pub fn bits(table: &Table, counts: &Counts) -> Option<u32> {
    let pairs = || table.0.iter().zip(counts);
    let lacking = pairs().fold(0, |lacking, (&length, &count)| lacking | if length == ABSENT { count } else { 0 });
    (lacking == 0).then(|| pairs().map(|(&length, &count)| u32::from(length) * count).sum())
}

/// The complete code within [`MAX_CODE_BITS`] that takes the fewest bits.
///
/// The counts add up to under 2²⁸.
pub fn best_table(counts: &Counts) -> Table {
    let (mut sorted, mut len) = ([0; 256], 0);
    for (symbol, &count) in (0..).zip(counts) {
        sorted[len] = u64::from(count) << 8 | symbol;
        len += usize::from(count > 0);
    }
    // With no counts, symbol 0 stands in.
    let sorted = &mut sorted[..len.max(1)];
    sorted[0] *= u64::from(len > 0);
    sorted.sort_unstable();
    let mut leaves = [u32::MAX; 257];
    leaves.iter_mut().zip(&*sorted).for_each(|(leaf, key)| *leaf = (key >> 8) as u32);
    let lengths = huffman(&leaves, sorted.len()).unwrap_or_else(|| package_merge(&leaves, sorted.len()));
    let mut table = Table::EMPTY;
    sorted.iter().zip(lengths).for_each(|(&key, length)| table.0[usize::from(key as u8)] = length);
    table
}

/// The lengths of the best code for `len` rising `leaves`, unless it passes the limit. The other leaves are the greatest.
fn huffman(leaves: &[u32; 257], len: usize) -> Option<[u8; 256]> {
    // Nodes are made in rising order too, so the two lightest are at the fronts of the two lists.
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
    // The length of each node's children.
    let mut below = [u8::from(len > 1); 256];
    (0..len.saturating_sub(2)).rev().for_each(|node| below[node] = below[usize::from(parents[1][node])] + 1);
    (below[0] <= MAX_CODE_BITS).then(|| core::array::from_fn(|leaf| below[usize::from(parents[0][leaf])]))
}

/// The same within the limit, by Larmore and Hirschberg's method, which takes ten times as long.
fn package_merge(leaves: &[u32; 257], len: usize) -> [u8; 256] {
    const DEPTHS: usize = MAX_CODE_BITS as usize;
    // Each depth has a list of the leaves merged with the pairs of the list below. Of that, this keeps how many leaves
    // are among its first items.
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

    // A symbol has a bit for each depth at which its leaf is taken.
    let (mut lengths, mut taken) = ([0; 256], wanted);
    for leaves_before in &leaves_before {
        let leaves = usize::from(leaves_before[taken]);
        lengths[..leaves].iter_mut().for_each(|length| *length += 1);
        taken = 2 * (taken - leaves);
    }
    lengths
}

/// Estimates of cost are in these parts of a bit.
pub const BIT: u32 = 256;

/// In parts of a [`BIT`], and the same on every platform. That of 0 is 0.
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

/// About what a symbol costs that occurs `count` times among those whose number has `total_log`. No code is shorter
/// than a bit, or much use if it is longer than the limit.
#[inline(always)]
pub fn cost(count: u32, total_log: u32) -> u32 {
    (total_log - log2(count)).clamp(BIT, u32::from(ABSENT) * BIT)
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    /// The fewest bits for `counts`, greatest first, with `room` codes of `length` left.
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
