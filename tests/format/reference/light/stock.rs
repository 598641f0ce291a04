//! "The stock".

use std::collections::BTreeSet;
use std::sync::LazyLock;

use super::Stream;
use super::bits::Bits;
use super::codes::{Code, NO_CODEWORD};

#[derive(Clone, Debug)]
pub struct Set {
    pub differences: usize,
    pub codes: [Code; 6],
}

pub const BUILT_IN_BYTES: &[u8] = include_bytes!("../../../../src/coding/light/stock.bin");
pub static BUILT_IN: LazyLock<Vec<Set>> = LazyLock::new(|| parse(BUILT_IN_BYTES).unwrap());

/// `None` if the bytes break any rule.
pub fn parse(bytes: &[u8]) -> Option<Vec<Set>> {
    let (bits, mut sets) = (&mut Bits::new(bytes), Vec::new());
    while bits.position < 8 * bytes.len() {
        let differences = bits.bits(2).ok().filter(|&differences| differences != 3)?;
        let mut codes = Stream::ALL.map(Code::built_in);
        for (stream, code) in Stream::ALL.into_iter().zip(&mut codes) {
            code.change(stream, &[], bits, &mut BTreeSet::new()).ok()?;
            code.is_stocked = true;
            code.tables.iter().all(|table| !table.lengths.contains(&NO_CODEWORD)).then_some(())?;
        }
        bits.bits(bits.position.next_multiple_of(8) - bits.position).ok().filter(|&rest| rest == 0)?;
        sets.push(Set { differences, codes });
    }
    (1..=8).contains(&sets.len()).then_some(sets)
}
