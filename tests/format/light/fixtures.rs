//! The light streams in v2/ decode as they always have, and between them use all of the coding.

use std::sync::LazyLock;

use crate::codings::Fixtures;
use crate::compare::{assert_agrees, run};
use crate::fixtures::{Pinned, assert_covers, pairs};
use crate::page::stream_in;
use crate::reference::Block;
use crate::reference::light::{Case, Stream};

/// No row may ever change.
const PINNED: [Pinned; 6] = [
    ("blocks", 139000, 0xCFAF_1019, 5, 1),
    ("far", 16780252, 0xF910_AC0D, 4, 1),
    ("messages", 12000, 0x69D6_FFF2, 85, 1),
    ("random", 103598, 0xF60E_25EA, 28, 1),
    ("symbols", 632508, 0x1EF2_FC1A, 5, 1),
    ("wrapping", 92214, 0x3424_0E53, 13, 4),
];

const FIXTURES: Fixtures = Fixtures { prefix: "light", pinned: &PINNED };

static BLOCKS: LazyLock<Vec<Block>> = LazyLock::new(|| FIXTURES.blocks());

fn cases() -> impl Iterator<Item = Case> {
    BLOCKS.iter().flat_map(|block| block.light_cases.iter().copied())
}

#[test]
fn each_decodes_to_what_is_pinned() {
    FIXTURES.assert_each_decodes_to_what_is_pinned();
}

#[test]
fn each_is_pinned_and_described() {
    FIXTURES.assert_each_is_pinned_and_described();
}

#[test]
fn they_hold_every_way_to_change_a_code() {
    let sources = pairs(Stream::ALL, 0..3).map(|(stream, source)| Case::Source(stream, source));
    let tables = (1..=16).map(Case::Count).chain((0..4).map(Case::TableBase)).chain((0..=12).map(Case::Length));
    assert_covers(cases(), sources.chain(tables).chain([false, true].map(Case::MapHasBase)));
}

#[test]
fn they_hold_every_symbol_that_a_block_can_have_with_slots_to_16_mib() {
    // The last two excesses are more than any block holds.
    let symbols = Stream::ALL.into_iter().zip([256, 254, 254, 76, 16, 256]);
    assert_covers(cases(), symbols.flat_map(|(stream, count)| (0..count).map(move |it| Case::Symbol(stream, it))));
}

#[test]
fn they_hold_every_kind_of_context_with_one_substream_and_six_and_in_every_literal_mode() {
    let substreams = pairs(Stream::ALL, [false, true]).map(|(stream, is_split)| Case::Substreams(stream, is_split));
    assert_covers(cases(), substreams.chain(pairs(0..3, [false, true]).map(|(it, by)| Case::Literals(it, by))));
}

#[test]
fn they_hold_windows_that_have_wrapped() {
    let wrapped = BLOCKS.iter().filter(|block| block.position > block.window + 4096 && !block.light_cases.is_empty());
    assert_covers(wrapped.map(|block| block.window), [1, 3, 33, 1000]);
}

#[test]
fn the_pages_example_decodes() {
    let stream = stream_in(include_str!("../../../docs/format-light.md"));
    let decoded = assert_agrees(&stream, &run(&stream));
    assert_eq!((decoded.fault, &decoded.bytes[..]), (None, &b"abcabcabcabcabcabc!"[..]));
}
