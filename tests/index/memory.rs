//! What the index takes from the heap, and what it does when that runs out.

use mlz::ErrorKind;
use mlz::index::{Cost, Ladder, Match, MultilayerSuffixTree};

use crate::data;
use crate::heap::{measure, refusing_one};

fn tree(window: u64) -> MultilayerSuffixTree {
    MultilayerSuffixTree::new(&Ladder::new(Cost::Binary, window).unwrap())
}

/// Reads every answer, and searches after each chunk, which also flushes it.
fn feed(tree: &mut MultilayerSuffixTree, text: &[u8], chunk_len: usize) {
    for chunk in text.chunks(chunk_len) {
        tree.push(chunk).unwrap();
        while tree.next_answer().unwrap().is_some() {}
        assert!(tree.rep(&chunk[chunk.len() - 1..]).unwrap().is_some());
    }
}

#[test]
fn a_tree_at_its_working_size_allocates_nothing() {
    for text in [data::prose(50_000), data::zeros(50_000), data::noise(50_000)] {
        for chunk_len in [5, 5000] {
            let mut tree = tree(1000);
            (0..2).for_each(|_| feed(&mut tree, &text, chunk_len));
            assert_eq!(measure(|| feed(&mut tree, &text, chunk_len)).allocations, 0);
        }
    }
}

#[test]
fn memory_follows_the_text_until_it_fills_the_window() {
    let text = data::prose(1000);
    assert!(measure(|| feed(&mut tree(1 << 30), &text, 100)).allocated_bytes < 16 << 20);
}

#[test]
fn skipped_answers_take_no_memory() {
    let (text, mut tree) = (data::prose(50_000), tree(100));
    let mut skip_thrice =
        || measure(|| (0..3).for_each(|_| tree.push(&text).and_then(|()| tree.skip_answers()).unwrap()));
    skip_thrice();
    assert_eq!(skip_thrice().allocations, 0);
}

#[test]
fn whichever_allocation_fails_no_answer_is_wrong() {
    let text = data::prose(600);
    let mut expected = Vec::<Vec<Match>>::new();
    let mut reference = tree(200);
    reference.push(&text).and_then(|()| reference.flush()).unwrap();
    while let Some(answer) = reference.next_answer().unwrap() {
        expected.push(answer.spf().to_vec());
    }
    for allowed in 0.. {
        let mut tree = tree(200);
        let results = refusing_one(allowed, || {
            // These two change nothing when they fail, so they can be tried again.
            let pushed = tree.push(&text).or_else(|_| tree.push(&text));
            let flushed = tree.flush().or_else(|_| tree.flush());
            (pushed, flushed, tree.next_answer().map(|answer| answer.is_some()))
        });
        let Some((pushed, flushed, first)) = results else { return assert!(allowed >= 20) };
        assert_eq!((pushed, flushed), (Ok(()), Ok(())));
        if let Err(error) = first {
            assert_eq!(error.kind(), ErrorKind::OutOfMemory);
            assert_eq!(tree.next_answer(), Err(error.clone()));
            assert_eq!((tree.rep(b"a"), tree.skip_answers()), (Err(error.clone()), Err(error)));
        } else {
            expected[1..].iter().for_each(|list| assert_eq!(tree.next_answer().unwrap().unwrap().spf(), list));
        }
    }
}
