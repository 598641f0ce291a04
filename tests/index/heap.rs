//! What the index takes from the heap, and what it does when that runs out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use mlz::ErrorKind;
use mlz::index::{Cost, Ladder, Match, MultilayerSuffixTree};

use crate::data;

/// Counts by thread, so that tests can run side by side.
struct Metered;

#[global_allocator]
static ALLOCATOR: Metered = Metered;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static ALLOCATED_BYTES: Cell<usize> = const { Cell::new(0) };
    /// The one allocation that fails, by its number.
    static REFUSED: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: every block comes from `System` and goes back to it, with the caller's layout.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        ALLOCATED_BYTES.set(ALLOCATED_BYTES.get().wrapping_add(layout.size()));
        // SAFETY: the caller's contract is the callee's.
        if ALLOCATIONS.get() == REFUSED.get() { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is the callee's.
        unsafe { System.dealloc(block, layout) }
    }
}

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
            let before = ALLOCATIONS.get();
            feed(&mut tree, &text, chunk_len);
            assert_eq!(ALLOCATIONS.get(), before);
        }
    }
}

#[test]
fn memory_follows_the_text_until_it_fills_the_window() {
    let (text, before) = (data::prose(1000), ALLOCATED_BYTES.get());
    feed(&mut tree(1 << 30), &text, 100);
    assert!(ALLOCATED_BYTES.get() - before < 16 << 20);
}

#[test]
fn skipped_answers_take_no_memory() {
    let (text, mut tree, mut allocated) = (data::prose(50_000), tree(100), Vec::with_capacity(6));
    for _ in 0..6 {
        tree.push(&text).unwrap();
        tree.skip_answers().unwrap();
        allocated.push(ALLOCATIONS.get());
    }
    assert_eq!(allocated[2], allocated[5]);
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
    for failing in 1.. {
        let mut tree = tree(200);
        REFUSED.set(ALLOCATIONS.get() + failing);
        // These two change nothing when they fail, so they can be tried again.
        let pushed = tree.push(&text).or_else(|_| tree.push(&text));
        let flushed = tree.flush().or_else(|_| tree.flush());
        let first = tree.next_answer().map(|answer| answer.is_some());
        if REFUSED.replace(0) > ALLOCATIONS.get() {
            return assert!(failing > 20);
        }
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
