//! "Checksums": CRC-32, a bit at a time.

/// The CRC of all bytes so far.
#[derive(Default)]
pub struct Crc(u32);

impl Crc {
    pub fn take_in(&mut self, bytes: &[u8]) {
        let mut register = !self.0;
        for &byte in bytes {
            register ^= u32::from(byte);
            for _ in 0..8 {
                register = (register >> 1) ^ if register & 1 == 1 { 0xEDB8_8320 } else { 0 };
            }
        }
        self.0 = !register;
    }

    pub fn value(&self) -> u32 {
        self.0
    }
}
