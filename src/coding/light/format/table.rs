//! One canonical prefix code, and how its code lengths are sent.

use super::bits::{BitReader, BitSink, FieldReader};
use crate::coding::BlockError;

/// With this limit, five codewords fit one 57-bit refill, and a decoding table takes 4 KiB.
pub const MAX_CODE_BITS: u8 = 11;
/// The code length of a symbol that has no codeword.
pub const ABSENT: u8 = MAX_CODE_BITS + 1;

/// The code length of each symbol. The code is always complete, so a table with only one symbol gives it length 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table(pub [u8; 256]);

impl Table {
    pub const EMPTY: Self = Self([ABSENT; 256]);

    #[inline(always)]
    pub fn longest(&self) -> u8 {
        // The wrapping subtraction maps `ABSENT` to 0, and keeps the order of the other lengths.
        let greatest = self.0.iter().fold(0, |greatest, length| length.wrapping_sub(ABSENT).max(greatest));
        greatest.wrapping_add(ABSENT).min(MAX_CODE_BITS)
    }

    #[inline(always)]
    pub fn is_complete(&self) -> bool {
        self.0.iter().map(|&length| (1u32 << MAX_CODE_BITS) >> length).sum::<u32>() == 1 << MAX_CODE_BITS
    }

    /// Calls `visit` for each code length in increasing order, with the symbols of that length and the first one's
    /// codeword. The codeword is left-aligned in [`MAX_CODE_BITS`] bits.
    #[inline(always)]
    fn for_each_length(&self, symbols: usize, mut visit: impl FnMut(u8, &[u8], usize)) {
        let (mut by_length, mut counts) = ([[0; 256]; 16], [0u16; 16]);
        for (eighth, lengths) in self.0[..symbols.next_multiple_of(8)].as_chunks::<8>().0.iter().enumerate() {
            if *lengths != [ABSENT; 8] {
                for (nth, &length) in lengths.iter().enumerate() {
                    let length = usize::from(length % 16);
                    by_length[length][usize::from(counts[length] as u8)] = (8 * eighth + nth) as u8;
                    counts[length] += 1;
                }
            }
        }
        let mut code = 0;
        for (length, (symbols, count)) in (0..=MAX_CODE_BITS).zip(by_length.iter().zip(counts)) {
            visit(length, &symbols[..count.into()], code);
            code += usize::from(count) << (MAX_CODE_BITS - length);
        }
    }

    /// Builds the encoding table. A symbol's entry is `codeword << 8 | length`, with the bits in payload order.
    pub fn fill_codewords(&self, symbols: usize, codewords: &mut [u32; 256]) {
        self.for_each_length(symbols, |length, symbols, first| {
            for (&symbol, code) in symbols.iter().zip(codes(first, length)) {
                codewords[usize::from(symbol)] = (code as u32) << 8 | u32::from(length);
            }
        });
    }

    /// Builds the decoding table, which maps the next bits of the payload to `symbol << 8 | length`. `entries` must be
    /// long enough for the longest codeword.
    pub fn fill_entries(&self, symbols: usize, entries: &mut [u16]) {
        self.for_each_length(symbols, |length, symbols, first| {
            // Start with a table of one entry. For each length, double the table by copying it, which repeats the
            // entries of all shorter codewords, and then store one entry for each codeword of this length.
            let Some(entries) = entries.get_mut(..1 << length) else { return };
            if first > 0 {
                entries.copy_within(..entries.len() / 2, entries.len() / 2);
            }
            for (&symbol, code) in symbols.iter().zip(codes(first, length)) {
                entries[code] = u16::from(symbol) << 8 | u16::from(length);
            }
        });
    }

    /// Writes the code lengths as changes to those of `base`. Without a base, each length is relative to the previous
    /// one.
    pub fn write(&self, symbols: usize, base: Option<&Self>, sink: &mut impl BitSink) {
        write_edits(&self.0[..symbols], base.map(|base| &base.0[..]), ABSENT, sink, |sink, expected, length| {
            sink.number(change(expected, length), 1);
        });
    }

    #[inline(always)]
    pub fn read(symbols: usize, base: Option<&Self>, reader: &mut BitReader<'_>) -> Result<Self, BlockError> {
        let mut table = base.copied().unwrap_or(Self::EMPTY);
        read_edits(&mut table.0[..symbols], base.is_some(), ABSENT, reader, |reader, expected| {
            changed(expected, reader.number(1)?).ok_or(BlockError::Damaged("a code's length is out of range"))
        })?;
        if table.is_complete() { Ok(table) } else { Err(BlockError::Damaged("a table is not a complete prefix code")) }
    }
}

/// The consecutive codewords of `length` from `first` on, bit-reversed into payload order.
#[inline(always)]
fn codes(first: usize, length: u8) -> impl Iterator<Item = usize> {
    (0..).map(move |nth: usize| REVERSED[(first + (nth << (MAX_CODE_BITS - length))) % REVERSED.len()].into())
}

static REVERSED: [u16; 1 << MAX_CODE_BITS] = {
    let (mut reversed, mut code) = ([0; 1 << MAX_CODE_BITS], 0);
    while code < reversed.len() {
        reversed[code] = (code as u16).reverse_bits() >> (16 - MAX_CODE_BITS);
        code += 1;
    }
    reversed
};

/// The number that is sent for a `length` other than the `expected` one. Likelier changes have lower numbers: one more,
/// one less, absent, two more, two less, and so on.
#[inline(always)]
fn change(expected: u8, length: u8) -> u32 {
    let distance = u32::from(expected.abs_diff(length));
    match (expected, length) {
        (ABSENT, _) => distance - 1,
        (_, ABSENT) => 2,
        _ => 2 * (distance - 1) + u32::from(length < expected) + u32::from(distance > 1),
    }
}

/// The inverse of [`change`]. Returns `None` if the length would be out of range.
#[inline(always)]
fn changed(expected: u8, change: u32) -> Option<u8> {
    const STEPS: [i8; 23] = [1, -1, 0, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7, 8, -8, 9, -9, 10, -10, 11, -11];
    let step = *STEPS.get(change as usize)?;
    let step = core::hint::select_unpredictable(expected == ABSENT, -1 - change as i8, step);
    let length = expected.wrapping_add_signed(step);
    (step == 0 || length < ABSENT).then_some(if step == 0 { ABSENT } else { length })
}

/// Run-length codes `values` against a prediction: each run of values that are as expected is followed by one that is
/// not. The expected value is the one at the same index of `base`. Without a base it is the previous value, or `first`
/// at index 0.
#[inline(always)]
pub fn write_edits<S: BitSink>(
    values: &[u8],
    base: Option<&[u8]>,
    first: u8,
    sink: &mut S,
    write_change: impl Fn(&mut S, u8, u8),
) {
    let (mut run, mut previous) = (0, first);
    for (index, &value) in values.iter().enumerate() {
        let expected = base.map_or(previous, |base| base[index]);
        if value == expected {
            run += 1;
        } else {
            sink.number(run, 0);
            write_change(sink, expected, value);
            run = 0;
        }
        previous = value;
    }
    if run > 0 {
        sink.number(run, 0);
    }
}

/// The inverse of [`write_edits`]. If there is a base, `values` must hold it on entry.
#[inline(always)]
pub fn read_edits(
    values: &mut [u8],
    has_base: bool,
    first: u8,
    reader: &mut BitReader<'_>,
    read_change: impl Fn(&mut FieldReader<'_>, u8) -> Result<u8, BlockError>,
) -> Result<(), BlockError> {
    let (mut index, mut previous, spare) = (0, first, &mut [0; 8]);
    let fields = &mut FieldReader::new(reader, spare);
    while index < values.len() {
        let end = index + fields.number(0)? as usize;
        if end > values.len() {
            return Err(BlockError::Damaged("a run passes the end of its table"));
        }
        // Most runs are short, so one wide store covers them. Later runs overwrite what it stores past the end.
        match values[index..].first_chunk_mut::<16>() {
            _ if has_base => {}
            Some(wide) if end - index <= wide.len() => *wide = [previous; _],
            _ => values[index..end].fill(previous),
        }
        if let Some(value) = values.get_mut(end) {
            previous = read_change(fields, if has_base { *value } else { previous })?;
            *value = previous;
        }
        index = end + 1;
    }
    reader.position = fields.position;
    Ok(())
}
