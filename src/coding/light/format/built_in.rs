//! The tables that a frame starts with, and that serve blocks too short to send their own.

use super::streams::PerStream;
use super::table::Table;

/// One hexadecimal digit for each symbol's length. They are the best codes for the weights in the test below.
pub static BUILT_IN: PerStream<Table> =
    PerStream([table(TOKENS), table(RUNS), table(LENGTHS), table(SLOTS), table("4444444444444444"), table(LITERALS)]);

const TOKENS: &str = "\
    BBBBBBBBBBBBBBBB777888888888899588888999999999967777788888888885\
    AAABBBBBBBBBBBB8AAABBBBBBBBBBBB8AAABBBBBBBBBBBB8999AAAAAAAAAABB7\
    AAABBBBBBBBBBBB8AAABBBBBBBBBBBB8AAABBBBBBBBBBBB8AAABBBBBBBBBBBB8\
    8866666667777773AA77888888888885AA888889999999959967777777777884";
const RUNS: &str = "\
    234445555666667777777888888888899999999999999AAAAAAAAAAAAAAAAAAA\
    AABBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBB\
    BBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBB\
    BBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBB";
const LENGTHS: &str = "\
    5555566666666666666666667777777777777777777777777788888888888888\
    8888888888888888888888889999999999999999999999999999999999999999\
    999999999999AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA\
    AAAAAAAAAAAAAAAAAAAAAAAABBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBB";
const SLOTS: &str = "\
    77777777666655555555555555555555666666667777777787779888BBBBBBBB\
    BBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBBB";
const LITERALS: &str = "\
    9AAAAAAAAA9AAAAAAAAAAAAAAAAAAAAA69799999999977775555555555799999\
    988888888888888888888888888999999666666776877766786557778789999A\
    AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA\
    AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA9";

const fn table(digits: &str) -> Table {
    let (mut table, mut symbol) = (Table::EMPTY, 0);
    while symbol < digits.len() {
        table.0[symbol] = (digits.as_bytes()[symbol] as char).to_digit(16).expect("a hexadecimal digit") as u8;
        symbol += 1;
    }
    table
}

#[cfg(test)]
mod tests {
    use super::super::fields::{LONG_LENGTH, Token};
    use super::super::streams::Stream;
    use super::BUILT_IN;
    use crate::coding::light::write::best_table;

    /// A guess at lines of text and JSON that follow others of their kind. It is fitted to no data.
    fn weight(stream: Stream, symbol: u8) -> u32 {
        let number = u32::from(symbol);
        match stream {
            Stream::Tokens => {
                let (token, age) = (Token(symbol), usize::from(symbol >> 6));
                let by_run = [[0, 8, 5, 10], [1, 1, 1, 2], [1, 1, 1, 1], [28, 9, 6, 16]][age];
                let by_length = match token.length() {
                    LONG_LENGTH => 100,
                    ..4 if age == 3 => 3,
                    length => 160 / (length + 6),
                };
                1 + by_run[token.run() as usize] * by_length
            }
            Stream::Runs => 1 + 1_000_000 / (number + 4).pow(2),
            Stream::Lengths => 10_000_000 / (number + 40).pow(2),
            Stream::Slots => {
                [4, 4, 8, 16, 16, 16, 12, 10, 8, 6, 4, 3, 2, 1].get(number as usize / 4).map_or(1, |w| 16 * w)
            }
            Stream::Lows => 1,
            Stream::Literals => match symbol {
                b'0'..=b'9' => 40,
                b'a'..=b'f' | b'i' | b'n' | b'o' | b'r' | b's' | b't' | b' ' => 20,
                b'j' | b'q' | b'x' | b'z' | b'A'..=b'Z' => 4,
                b'g'..=b'y' | b'"' | b',' | b'.' | b':' | b'-' | b'/' => 9,
                b'!'..=b'~' | b'\n' | 0 => 2,
                _ => 1,
            },
        }
    }

    #[test]
    fn the_built_in_tables_are_the_best_for_their_weights() {
        for stream in Stream::ALL {
            let counts = core::array::from_fn(|it| if it < stream.symbols() { weight(stream, it as u8) } else { 0 });
            assert_eq!(best_table(&counts), BUILT_IN[stream], "{stream:?}");
        }
    }
}
