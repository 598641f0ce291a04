//! What REP is worth: the bits of the cheapest parse under fixed prices, by where the matches come from.

use mlz::index::{Cost, Ladder, Match, MultilayerSuffixTree};

use crate::{Input, Result, WINDOW};

/// A flag and the byte.
const LITERAL_BITS: u64 = 9;
/// The inner layers of the levels that the table shows.
const LEVEL_LADDERS: [(&str, &[u32]); 3] =
    [("level 6", &[4 << 10]), ("level 8", &[16 << 10]), ("level 9", &[1 << 10, 64 << 10])];

/// The shortest path through a text. A match takes a flag and the gamma codes of its length and distance.
struct Parser {
    /// The fewest bits so far that reach each position.
    bits: Vec<u64>,
    position: usize,
}

impl Parser {
    fn new(len: usize) -> Self {
        Self { bits: [0].into_iter().chain([u64::MAX].repeat(len)).collect(), position: 0 }
    }

    /// Takes the next position's matches, whose lengths ascend. Each stands for the lengths that none before it reaches.
    fn offer(&mut self, list: &[Match]) {
        let (bits, mut shortest) = (&mut self.bits[self.position..], 1);
        bits[1] = bits[1].min(bits[0] + LITERAL_BITS);
        for found in list {
            let before_length = bits[0] + 1 + u64::from(Cost::Gamma.bits(found.distance));
            for length in shortest..=found.length {
                let arrival = &mut bits[length as usize];
                *arrival = (*arrival).min(before_length + u64::from(Cost::Gamma.bits(length)));
            }
            shortest = found.length + 1;
        }
        self.position += 1;
    }

    fn total(&self) -> u64 {
        self.bits[self.position]
    }
}

fn bits_from_layers(bytes: &[u8], ladder: &Ladder) -> Result<u64> {
    let (mut tree, mut parser) = (MultilayerSuffixTree::new(ladder), Parser::new(bytes.len()));
    tree.push(bytes)?;
    tree.flush()?;
    while let Some(answer) = tree.next_answer()? {
        parser.offer(answer.spf());
    }
    Ok(parser.total())
}

/// Finds the nearest occurrence of every length, with no part of `mlz::index`.
///
/// The suffixes form a binary search tree in which each is newer than all below it. A new one becomes the root, and the
/// path along which it splits the tree passes, newest first, each suffix that matches further than all newer ones.
fn bits_from_nearest(bytes: &[u8]) -> u64 {
    let (mut children, mut parser) = (vec![[None::<u32>; 2]; bytes.len()], Parser::new(bytes.len()));
    let mut list = Vec::<Match>::new();
    for at in 0..bytes.len() {
        // For the lesser and the greater suffixes: where the next one will hang, and how much it is known to match.
        let (mut hooks, mut known) = ([(at, 0), (at, 1)], [0; 2]);
        let mut next = at.checked_sub(1);
        list.clear();
        while let Some(earlier) = next {
            let mut length = known[0].min(known[1]);
            length += bytes[at + length..].iter().zip(&bytes[earlier + length..]).take_while(|(a, b)| a == b).count();
            if length as u32 > list.last().map_or(0, |last| last.length) {
                list.push(Match { length: length as u32, distance: (at - earlier) as u32 });
            }
            let side = usize::from(bytes.get(earlier + length) > bytes.get(at + length));
            children[hooks[side].0][hooks[side].1] = Some(earlier as u32);
            (hooks[side], known[side]) = ((earlier, 1 - side), length);
            next = children[earlier][1 - side].take().map(|child| child as usize);
        }
        parser.offer(&list);
    }
    parser.total()
}

pub fn print_table(inputs: &[Input]) -> Result<()> {
    let mut ladders = vec![("one tree", Ladder::from_sizes(&[WINDOW])?)];
    for (name, inner) in LEVEL_LADDERS {
        ladders.push((name, Ladder::from_sizes(&[inner, &[WINDOW]].concat())?));
    }
    let rep = Ladder::new(Cost::Gamma, WINDOW.into())?;
    println!("Bits of the cheapest parse of each input's first {WINDOW} bytes, and their excess over the nearest.\n");
    println!("| input |{} REP | nearest |", ladders.iter().map(|(name, _)| format!(" {name} |")).collect::<String>());
    println!("|---|{}", "--:|".repeat(ladders.len() + 2));
    for Input { name, bytes } in inputs {
        let bytes = &bytes[..bytes.len().min(WINDOW as usize)];
        let (nearest, rep) = (bits_from_nearest(bytes), bits_from_layers(bytes, &rep)?);
        if rep != nearest {
            return Err(format!("on {name}, REP takes {rep} bits and the nearest occurrences take {nearest}").into());
        }
        print!("| {name} |");
        for (_, ladder) in &ladders {
            let bits = bits_from_layers(bytes, ladder)?;
            print!(" {bits} (+{:.1}%) |", 100.0 * (bits as f64 / nearest as f64 - 1.0));
        }
        println!(" {rep} | {nearest} |");
    }
    Ok(())
}
