//! "Preset tables".

use std::collections::BTreeSet;
use std::sync::LazyLock;

use super::Stream;
use super::bits::Bits;
use super::codes::{Code, NO_CODEWORD};

#[derive(Clone, Debug)]
pub struct Set {
    pub mode: usize,
    pub codes: [Code; 6],
}

pub static BUILT_IN: LazyLock<Vec<Set>> = LazyLock::new(|| parse(&built_in_bytes()).unwrap());

/// "The built-in preset tables", read from the page itself.
pub fn built_in_bytes() -> Vec<u8> {
    let page = include_str!("../../../../docs/format-light.md");
    let section = page.split_once("## The built-in preset tables").unwrap().1;
    let digits: String = section.split("```").nth(1).unwrap().split_whitespace().skip(1).collect();
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

/// `None` if the bytes break any rule.
pub fn parse(bytes: &[u8]) -> Option<Vec<Set>> {
    let (bits, mut sets) = (&mut Bits::new(bytes), Vec::new());
    while bits.position < 8 * bytes.len() {
        let mode = bits.bits(2).ok().filter(|&mode| mode != 3)?;
        let mut codes = Stream::ALL.map(Code::built_in);
        for (stream, code) in Stream::ALL.into_iter().zip(&mut codes) {
            code.change(stream, &[], bits, &mut BTreeSet::new()).ok()?;
            code.is_preset = true;
            code.tables.iter().all(|table| !table.lengths.contains(&NO_CODEWORD)).then_some(())?;
        }
        bits.bits(bits.position.next_multiple_of(8) - bits.position).ok().filter(|&rest| rest == 0)?;
        sets.push(Set { mode, codes });
    }
    (1..=8).contains(&sets.len()).then_some(sets)
}
