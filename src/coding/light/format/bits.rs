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
        let word = self.peek();
        let zeros = word.trailing_zeros();
        if zeros > MAX_ZEROS {
            return Err(BlockError::Damaged("a number in the block is too long"));
        }
        let width = zeros + order;
        self.position += (zeros + 1 + width) as usize;
        Ok(((word >> (zeros + 1)) as u32 & ((1 << width) - 1)) + (1 << width) - (1 << order))
    }

    /// Whether all that is left is the zeros that fill the last byte.
    pub fn is_at_end(&self) -> bool {
        self.position.div_ceil(8) == self.bytes.len() && self.peek() == 0
    }
}

#[inline(never)]
fn padded(bytes: &[u8], at: usize) -> [u8; 8] {
    match bytes.last_chunk() {
        Some(&last) if at < bytes.len() => (u64::from_le_bytes(last) >> (8 * (at + 8 - bytes.len()))).to_le_bytes(),
        _ => core::array::from_fn(|nth| bytes.get(at + nth).copied().unwrap_or(0)),
    }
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
