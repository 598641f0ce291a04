//! What the fuzz targets share.

#[path = "../../tests/support/calls.rs"]
pub mod calls;
#[path = "../../tests/format/compare.rs"]
pub mod compare;
#[path = "../../tests/support/data.rs"]
pub mod data;
#[path = "../../tests/format/reference/mod.rs"]
pub mod reference;

use mlz::index::{Cost, Ladder};
use mlz::{Coding, Options};
use reference::{DENSE, MAGIC};

/// A damaged payload often decodes to literals until its block is full, which takes the reference decoder seconds under
/// the largest limits. The `decode` target has those.
pub fn lower_block_limits(stream: &mut [u8]) {
    for at in 6..stream.len() {
        if stream[at - 6..].starts_with(&MAGIC) && (14..=19).contains(&stream[at]) {
            stream[at] = 12;
        }
    }
}

/// Likewise, a few bits can grow a dense frame's table to millions of histograms.
pub fn lower_table_limits(stream: &mut [u8]) {
    for at in 11..stream.len() {
        if stream[at - 11..].starts_with(&MAGIC) && stream[at - 6] & DENSE != 0 && (17..=22).contains(&stream[at]) {
            stream[at] = 16;
        }
    }
}

/// The fuzzer's input, read as a series of choices. Once it is used up, each choice is the first.
pub struct Choices<'a>(pub &'a [u8]);

impl<'a> Choices<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        usize::from(self.byte()) % bound
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// A number from 1 to 2 to the `max_log`, with each octave as likely as the next.
    pub fn size(&mut self, max_log: usize) -> usize {
        let top = 1 << self.below(max_log + 1);
        top - usize::from(u16::from_le_bytes([self.byte(), self.byte()])) % (top / 2).max(1)
    }

    /// Up to `count` bytes as they are.
    pub fn bytes(&mut self, count: usize) -> &'a [u8] {
        self.0.split_off(..count.min(self.0.len())).unwrap()
    }

    pub fn ladder(&mut self, max_log: usize) -> Ladder {
        let mut sizes: Vec<u32> = (0..self.below(6)).map(|_| self.size(max_log) as u32).collect();
        sizes.sort_unstable();
        sizes.dedup();
        if sizes.is_empty() { Ladder::new(Cost::Gamma, self.size(max_log) as u64) } else { Ladder::from_sizes(&sizes) }
            .unwrap()
    }

    pub fn options(&mut self) -> Options {
        let preset = self.pick(&[Options::new(), Options::new(), Options::messages(), Options::compact()]);
        let options = preset.with_level(1 + self.below(9) as u32).unwrap();
        let options = options
            .with_coding(self.pick(&[Coding::Plain, Coding::Dense, Coding::Light]))
            .with_checksums(self.below(4) != 1);
        let options = self.pick(&[None, None, Some(true), Some(false)]).into_iter().fold(options, Options::with_arm64);
        let part_bytes = self.pick(&[None, None, None, None, Some(0), Some(4096), Some(5000), Some(70_000)]);
        let options = part_bytes.into_iter().try_fold(options, Options::with_parts).unwrap();
        match self.below(8) {
            0 => options,
            // Just large enough for a sparse layer and for lean blocks, and so the first such windows to slide.
            1 | 2 => options.with_window(self.pick(&[32_769, 40_000, 65_535, 65_536, 70_000, 131_072])).unwrap(),
            3 => options.with_ladder(self.ladder(17)),
            4 => options.with_ladder(self.ladder(12)).with_window(self.size(17) as u64).unwrap(),
            _ => options.with_window(self.size(20) as u64).unwrap(),
        }
    }

    /// Appends a piece to `text`, which stays within `max_bytes`. A few choices can stand for 64 KiB, so that short
    /// inputs fill blocks and slide windows.
    pub fn expand(&mut self, text: &mut Vec<u8>, max_bytes: usize) {
        let (kind, len) = (self.below(6), self.size(16).min(max_bytes - text.len()));
        match kind {
            0 | 1 if !text.is_empty() => {
                let distance = self.size(18).min(text.len());
                // Changing a byte now and then makes many matches of one.
                let (period, change) = if kind == 0 { (usize::MAX, 0) } else { (self.size(10), self.byte()) };
                for index in 1..=len {
                    text.push(text[text.len() - distance] ^ if index % period == 0 { change } else { 0 });
                }
            }
            2 => {
                text.extend(self.pick(&[&data::REALISTIC[..], &data::HARD, &[("", data::arm64_code)]].concat()).1(len))
            }
            3 => {
                let (mut rng, mask) = (data::Rng::new(self.byte().into()), self.pick(&[0xFF, 0xFF, 0x0F, 0x03, 0x01]));
                text.extend((0..len).map(|_| rng.bits() as u8 & mask));
            }
            _ => text.extend(self.bytes(len.min(64))),
        }
    }
}
