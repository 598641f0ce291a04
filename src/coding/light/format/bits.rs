//! Reading and writing bits. A payload is one string of bits, which fills each byte from its lowest bit up.

use crate::coding::BlockError;

/// [`BitReader::peek`] returns at least this many valid bits.
pub const PEEKED_BITS: u32 = 57;
/// The format allows an Exp-Golomb number at most this many leading zeros.
const MAX_ZEROS: u32 = 20;

/// Bits past the end of the payload read as zeros, so a decoder only has to check its final position.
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

    /// Reads a number of up to 32 bits, lowest bit first.
    #[inline(always)]
    pub fn bits(&mut self, count: u32) -> u32 {
        let value = self.peek() & ((1 << count) - 1);
        self.position += count as usize;
        value as u32
    }

    pub fn flag(&mut self) -> bool {
        self.bits(1) == 1
    }

    /// Reads an Exp-Golomb number of `order` 0 or 1.
    #[inline(always)]
    pub fn number(&mut self, order: u32) -> Result<u32, BlockError> {
        let (value, bits) = number(self.peek(), order)?;
        self.position += bits as usize;
        Ok(value)
    }

    /// Whether only the zero bits that pad the last byte are left.
    #[inline(always)]
    pub fn is_at_end(&self) -> bool {
        let spare_bits = (8 * self.bytes.len()).wrapping_sub(self.position);
        spare_bits < 8 && self.bytes.last().is_none_or(|last| last.leading_zeros() as usize >= spare_bits)
    }
}

/// The eight bytes from `at` on, with zeros for those past the end.
#[inline(never)]
fn padded(bytes: &[u8], at: usize) -> [u8; 8] {
    match bytes.last_chunk() {
        Some(&last) if at < bytes.len() => (u64::from_le_bytes(last) >> (8 * (at + 8 - bytes.len()))).to_le_bytes(),
        _ => bytes.iter().skip(at).rfold(0, |word, &byte| word << 8 | u64::from(byte)).to_le_bytes(),
    }
}

/// A reader for a chain of variable-length fields of up to 28 bits each.
///
/// Each load uses the position from before the previous field. The load is therefore off the critical path, and a field
/// waits only for a shift by the previous field's length. Bits past the end of the payload have arbitrary values.
#[derive(Clone, Copy)]
pub struct FieldReader<'a> {
    bytes: &'a [u8],
    pub position: usize,
    /// The bits from `position` on. At least the lowest 29 are valid.
    pub next: u64,
}

impl<'a> FieldReader<'a> {
    /// Continues from the position of `reader`. A payload of under eight bytes is copied to `spare`.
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
        // SAFETY: `new` ensures that `bytes` has at least eight bytes, and `at` is at least eight before its end.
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

    /// Like [`BitReader::number`], but only valid for numbers up to 2¹². The caller must refuse a larger result.
    #[inline(always)]
    pub fn number(&mut self, order: u32) -> Result<u32, BlockError> {
        let (value, bits) = number(self.next, order)?;
        self.skip(bits);
        Ok(value)
    }
}

/// The Exp-Golomb number at the bottom of `word`, and its length in bits.
#[inline(always)]
fn number(word: u64, order: u32) -> Result<(u32, u32), BlockError> {
    let zeros = word.trailing_zeros();
    if zeros > MAX_ZEROS {
        return Err(BlockError::Damaged("a number in the block is too long"));
    }
    let width = zeros + order;
    Ok((((word >> (zeros + 1)) as u32 & ((1 << width) - 1)) + (1 << width) - (1 << order), zeros + 1 + width))
}

/// A destination for bits. With [`BitCount`], the code that writes a field also measures it.
pub trait BitSink {
    /// Appends the `count` bits of `value`. `count` is at most 56, and no higher bit of `value` is set.
    fn put(&mut self, value: u64, count: u32);

    fn flag(&mut self, flag: bool) {
        self.put(flag.into(), 1);
    }

    /// Writes an Exp-Golomb number of `order` 0 or 1.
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
    /// Must be [`SLACK_BYTES`](Self::SLACK_BYTES) longer than what is written, since each store is eight bytes wide.
    bytes: &'a mut [u8],
    position: usize,
    /// The bits already written to the byte that contains `position`.
    partial: u64,
}

impl<'a> BitWriter<'a> {
    pub const SLACK_BYTES: usize = 8;

    /// Continues after the first `position` bits of `bytes`.
    pub fn new(bytes: &'a mut [u8], position: usize) -> Self {
        let partial = u64::from(bytes[position / 8]) & ((1 << (position % 8)) - 1);
        Self { bytes, position, partial }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    /// Runs `write` on a local copy of the writer, whose fields the compiler can keep in registers.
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
