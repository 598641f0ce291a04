//! The numbers that docs/format.md prints are true.

use crate::compare::{assert_agrees, run};
use crate::reference::coders::{Coder, Serial};
use crate::reference::crc::Crc;
use crate::reference::phrases::Phrases;
use crate::reference::{self, Fault};

fn example() -> &'static str {
    include_str!("../../docs/format.md").split_once("## A worked example").unwrap().1
}

fn example_stream() -> Vec<u8> {
    stream_in(example())
}

/// The bytes in the first block of code of a page's worked example.
pub fn stream_in(page: &str) -> Vec<u8> {
    let example = page.rsplit("## A worked example").next().unwrap();
    let digits: String = example.split("```").nth(1).unwrap().split_whitespace().skip(1).collect();
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

#[test]
fn the_checksum_has_its_check_value() {
    let mut crc = Crc::default();
    crc.take_in(b"123456789");
    assert_eq!(crc.value(), 0xCBF4_3926);
}

#[test]
fn the_example_decodes() {
    let stream = example_stream();
    let decoded = assert_agrees(&stream, &run(&stream));
    assert_eq!((decoded.fault, &decoded.bytes[..]), (None, &b"abcabcabcabcabcabc!"[..]));
}

/// Writes down each point as a row of the page's table.
struct Traced<'a>(Serial<'a>, Vec<String>);

impl Coder for Traced<'_> {
    fn point(&mut self, channel: usize, n: u32) -> Result<u64, Fault> {
        let point = self.0.point(channel, n)?;
        self.1.push(format!("| `{:014X}` | 2^{} | {point} |", self.0.code, self.0.range.ilog2()));
        Ok(point)
    }

    fn consume(&mut self, channel: usize, n: u32, start: u64, frequency: u64) -> Result<(), Fault> {
        self.0.consume(channel, n, start, frequency)
    }

    fn end(&self) -> Result<(), Fault> {
        self.0.end()
    }
}

#[test]
fn the_example_shows_the_coders_numbers() {
    let stream = example_stream();
    let mut coder = Traced(Serial::new(&stream[16..25]), Vec::new());
    Phrases::new(8 << 20).block(&mut coder, 1 << 18).unwrap();
    let page = example().replace("2⁵⁶", "2^56").replace("2⁵²", "2^52");
    for (row, (_, symbol)) in coder.1.iter().zip(&reference::decode(&stream).blocks[0].symbols).take(5) {
        assert!(page.contains(&format!("{row} {symbol} |")), "the page lacks {row} {symbol} |");
    }
}
