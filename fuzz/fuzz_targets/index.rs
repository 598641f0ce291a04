//! The public index answers as a search of every distance does.

#![no_main]

use mlz::index::{Ladder, MultilayerSuffixTree};
use mlz_fuzz::Choices;

const MAX_BYTES: usize = 1500;

struct BruteForce {
    ladder: Ladder,
    text: Vec<u8>,
    /// The positions that no match runs past.
    flushes: Vec<usize>,
    answered: usize,
}

impl BruteForce {
    fn class(&self, distance: u32) -> usize {
        self.ladder.sizes().partition_point(|&size| size < distance)
    }

    fn distances(&self, position: usize) -> impl Iterator<Item = u32> {
        1..=self.ladder.window().min(position as u64) as u32
    }

    fn check_answers(&mut self, tree: &mut MultilayerSuffixTree, most: usize) {
        for _ in 0..most {
            let at = self.answered;
            let flush = self.flushes.iter().find(|&&end| end > at);
            let rest = &self.text[at..*flush.unwrap_or(&self.text.len())];
            let length = |distance: u32| {
                rest.iter().zip(&self.text[at - distance as usize..]).take_while(|(a, b)| a == b).count() as u32
            };
            // The longest match so far, at the end of each class in which it grew.
            let mut expected: Vec<(usize, u32)> = Vec::new();
            for (class, length) in self.distances(at).map(|distance| (self.class(distance), length(distance))) {
                match expected.last_mut() {
                    Some(last) if last.0 == class => last.1 = last.1.max(length),
                    last if length > last.as_ref().map_or(0, |last| last.1) => expected.push((class, length)),
                    _ => {}
                }
            }
            let is_final = flush.is_some() || expected.last().map_or(0, |last| last.1 as usize) < rest.len();
            let answer = tree.next_answer().unwrap();
            assert_eq!(answer.is_some(), is_final, "position {at}");
            let Some(answer) = answer else { return };

            assert_eq!((answer.position(), answer.lpf()), (at as u64, answer.spf().last().copied()));
            assert!(answer.spf().iter().all(|found| length(found.distance) == found.length), "position {at}");
            let found: Vec<_> = answer.spf().iter().map(|found| (self.class(found.distance), found.length)).collect();
            assert_eq!(found, expected, "position {at}");
            self.answered += 1;
        }
    }

    fn check_search(&self, tree: &mut MultilayerSuffixTree, pattern: &[u8]) {
        let occurs = |&distance: &u32| self.text[self.text.len() - distance as usize..].starts_with(pattern);
        let (found, nearest) = (tree.rep(pattern).unwrap(), self.distances(self.text.len()).find(occurs));
        assert_eq!(found.map(|distance| self.class(distance)), nearest.map(|distance| self.class(distance)));
        assert!(found.iter().all(occurs));
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut choices = Choices(input);
    // Small alphabets make deep trees.
    let (ladder, mask) = (choices.ladder(8), choices.pick(&[0xFF, 0x0F, 0x03, 0x01]));
    let tree = &mut MultilayerSuffixTree::new(&ladder);
    let mut facts = BruteForce { ladder, text: Vec::new(), flushes: Vec::new(), answered: 0 };
    while !choices.is_empty() && facts.text.len() < MAX_BYTES {
        let start = facts.text.len();
        choices.expand(&mut facts.text, MAX_BYTES.min(start + 300));
        facts.text[start..].iter_mut().for_each(|byte| *byte &= mask);
        tree.push(&facts.text[start..]).unwrap();
        let (end, action) = (facts.text.len(), choices.below(12));
        match action {
            0 => tree.flush().unwrap(),
            1 => facts.answered = tree.skip_answers().map(|()| end).unwrap(),
            2 | 3 => {
                let factor = &facts.text[end.saturating_sub(choices.size(9))..];
                let mut pattern = factor[..factor.len().min(choices.size(9) - 1)].to_vec();
                pattern.extend((action == 3).then(|| choices.byte() & mask));
                facts.check_search(tree, &pattern);
            }
            _ => {}
        }
        facts.flushes.extend((action <= 3).then_some(end));
        facts.check_answers(tree, choices.pick(&[usize::MAX, usize::MAX, 0, 3]));
    }
    tree.flush().unwrap();
    facts.flushes.push(facts.text.len());
    facts.check_answers(tree, usize::MAX);
    assert_eq!(facts.answered, facts.text.len());
});
