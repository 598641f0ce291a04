//! A payload is one string of bits, which fills each byte from its lowest bit up.

use crate::coding::BlockError;

/// [`BitReader::peek`] has at least this many bits.
pub const PEEKED_BITS: u32 = 57;
/// No number that the format has takes more zeros than this.
const MAX_ZEROS: u32 = 20;

/// Reads zeros past the end, so that only the last position needs checking.
#[derive(Clone, Copy, Debug)]
pub struct BitReader<'a> {
    pub bytes: &'a [u8],
    pub position: usize,
}

impl BitReader<'_> {
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        let at = self.position / 8;
        let word = self.bytes.get(at..at + 8).and_then(<[u8]>::first_chunk).copied();
        u64::from_le_bytes(word.unwrap_or_else(|| padded(self.bytes, at))) >> (self.position % 8)
    }

    /// Up to 32 bits, lowest first.
    #[inline(always)]
    pub fn bits(&mut self, count: u32) -> u32 {
        let value = self.peek() & ((1 << count) - 1);
        self.position += count as usize;
        value as u32
    }

    pub fn flag(&mut self) -> bool {
        self.bits(1) == 1
    }

    /// An Exp-Golomb number of `order` 0 or 1.
    #[inline(always)]
    pub fn number(&mut self, order: u32) -> Result<u32, BlockError> {
        let (value, bits) = number(self.peek(), order)?;
        self.position += bits as usize;
        Ok(value)
    }

    /// Whether all that is left is the zeros that fill the last byte.
    #[inline(always)]
    pub fn is_at_end(&self) -> bool {
        let spare_bits = (8 * self.bytes.len()).wrapping_sub(self.position);
        spare_bits < 8 && self.bytes.last().is_none_or(|last| last.leading_zeros() as usize >= spare_bits)
    }
}

#[inline(never)]
fn padded(bytes: &[u8], at: usize) -> [u8; 8] {
    match bytes.last_chunk() {
        Some(&last) if at < bytes.len() => (u64::from_le_bytes(last) >> (8 * (at + 8 - bytes.len()))).to_le_bytes(),
        _ => bytes.iter().skip(at).rfold(0, |word, &byte| word << 8 | u64::from(byte)).to_le_bytes(),
    }
}

/// Reads fields of up to 28 bits, each of which says how long it is. The payload is loaded a field early, so a field waits
/// only for the length of the last. Past the end, it reads any bits.
#[derive(Clone, Copy)]
pub struct FieldReader<'a> {
    /// At least eight.
    bytes: &'a [u8],
    pub position: usize,
    /// The next bits, of which at least 29 are true.
    pub next: u64,
}

impl<'a> FieldReader<'a> {
    /// Goes on where `reader` is. A very short payload is copied to `spare`.
    #[inline(always)]
    pub fn new(reader: &BitReader<'a>, spare: &'a mut [u8; 8]) -> Self {
        let mut bytes = reader.bytes;
        if bytes.len() < spare.len() {
            *spare = padded(bytes, 0);
            bytes = spare;
        }
        let mut fields = Self { bytes, position: reader.position, next: 0 };
        fields.skip(0);
        fields
    }

    #[inline(always)]
    pub fn skip(&mut self, count: u32) {
        let at = (self.position / 8).min(self.bytes.len() - 8);
        // SAFETY: `new` has seen to it that there are eight bytes, and `at` leaves as many.
        let word = u64::from_le_bytes(unsafe { self.bytes.as_ptr().add(at).cast::<[u8; 8]>().read() });
        self.next = word.wrapping_shr((self.position - 8 * at) as u32).wrapping_shr(count);
        self.position += count as usize;
    }

    #[inline(always)]
    pub fn bits(&mut self, count: u32) -> u32 {
        let value = self.next & ((1 << count) - 1);
        self.skip(count);
        value as u32
    }

    /// As [`BitReader::number`], for a field that is refused above 2¹². Then the value and all later ones are wrong.
    #[inline(always)]
    pub fn number(&mut self, order: u32) -> Result<u32, BlockError> {
        let (value, bits) = number(self.next, order)?;
        self.skip(bits);
        Ok(value)
    }
}

/// The number that `word` starts with, and its bits.
#[inline(always)]
fn number(word: u64, order: u32) -> Result<(u32, u32), BlockError> {
    let zeros = word.trailing_zeros();
    if zeros > MAX_ZEROS {
        return Err(BlockError::Damaged("a number in the block is too long"));
    }
    let width = zeros + order;
    Ok((((word >> (zeros + 1)) as u32 & ((1 << width) - 1)) + (1 << width) - (1 << order), zeros + 1 + width))
}

/// Where bits go. Whatever is written can be measured first by the same code.
pub trait BitSink {
    /// `value` is below 2 to the power `count`, which is at most 56.
    fn put(&mut self, value: u64, count: u32);

    fn flag(&mut self, flag: bool) {
        self.put(flag.into(), 1);
    }

    /// As [`BitReader::number`].
    #[inline(always)]
    fn number(&mut self, value: u32, order: u32) {
        let biased = u64::from(value) + (1 << order);
        let width = biased.ilog2();
        let zeros = width - order;
        self.put(((biased - (1 << width)) << 1 | 1) << zeros, zeros + 1 + width);
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct BitCount(pub u32);

impl BitCount {
    pub fn of(write: impl FnOnce(&mut Self)) -> u32 {
        let mut count = Self(0);
        write(&mut count);
        count.0
    }
}

impl BitSink for BitCount {
    #[inline(always)]
    fn put(&mut self, _: u64, count: u32) {
        self.0 += count;
    }
}

#[derive(Debug)]
pub struct BitWriter<'a> {
    /// Has [`SLACK_BYTES`](Self::SLACK_BYTES) more than are written.
    bytes: &'a mut [u8],
    position: usize,
    /// The bits so far of the byte at `position`.
    partial: u64,
}

impl<'a> BitWriter<'a> {
    pub const SLACK_BYTES: usize = 8;

    /// Goes on after the first `position` bits.
    pub fn new(bytes: &'a mut [u8], position: usize) -> Self {
        let partial = u64::from(bytes[position / 8]) & ((1 << (position % 8)) - 1);
        Self { bytes, position, partial }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    /// Runs `write` on a copy, whose fields can stay in registers.
    #[inline(always)]
    pub fn in_registers(&mut self, write: impl FnOnce(&mut BitWriter<'_>)) {
        let mut copy = BitWriter { bytes: self.bytes, position: self.position, partial: self.partial };
        write(&mut copy);
        (self.position, self.partial) = (copy.position, copy.partial);
    }

    /// Fills in a field of up to 32 bits at `position`, which was written as zeros.
    pub fn patch(&mut self, position: usize, value: u32) {
        let field = (u64::from(value) << (position % 8)).to_le_bytes();
        self.bytes[position / 8..].iter_mut().zip(field).for_each(|(byte, bits)| *byte |= bits);
        self.partial = self.bytes[self.position / 8].into();
    }
}

impl BitSink for BitWriter<'_> {
    #[inline(always)]
    fn put(&mut self, value: u64, count: u32) {
        let (at, used) = (self.position / 8, (self.position % 8) as u32);
        let word = self.partial | value << used;
        self.bytes[at..at + 8].copy_from_slice(&word.to_le_bytes());
        self.partial = word >> ((used + count) & !7);
        self.position += count as usize;
    }
}
