//! The dense streams in v2/ decode as they always have, and between them use all of the coding.

use std::sync::LazyLock;

use super::agreement::profile;
use crate::codings::Fixtures;
use crate::fixtures::{Pinned, assert_covers, pairs};
use crate::reference::Block;
use crate::reference::dense::{Case, Mix};
use crate::reference::model::Name;

/// No row may ever change.
const PINNED: [Pinned; 8] = [
    ("contexts", 6972, 0x13E8_128E, 12, 12),
    ("far", 16_832_766, 0xA125_411B, 21, 2),
    ("interleaved", 177_616, 0xCCC0_3A44, 45, 1),
    ("limits", 1_317_505, 0x993C_F4F8, 2, 1),
    ("logs", 70_000, 0x61F0_3DD7, 2, 1),
    ("messages", 12_000, 0x69D6_FFF2, 40, 1),
    ("serial", 174_801, 0x0E98_5D4D, 45, 1),
    ("wrapping", 60_034, 0xB1D9_74C2, 60, 4),
];

const FIXTURES: Fixtures = Fixtures { prefix: "dense", pinned: &PINNED };

static BLOCKS: LazyLock<Vec<Block>> = LazyLock::new(|| FIXTURES.blocks());

fn symbols() -> impl Iterator<Item = (Name, usize)> {
    BLOCKS.iter().flat_map(|block| block.symbols.iter().copied())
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
fn they_hold_every_token_rep_index_nibble_and_length_under_every_coder_profile_and_predictor() {
    let found = BLOCKS.iter().flat_map(|block| {
        let layout = (block.flags >> 2, profile(block));
        block.symbols.iter().filter_map(move |&(name, symbol)| {
            let field = match name {
                Name::Mixed(Mix::Token(_)) => "token",
                Name::Mixed(Mix::High(_)) => "high",
                Name::Mixed(Mix::Low(..)) => "low",
                Name::Mixed(Mix::Length(_)) => "length",
                Name::RepIndex => "rep_index",
                _ => return None,
            };
            Some((layout, (field, symbol)))
        })
    });
    let fields = pairs(["token", "high", "low", "length"], 0..16).chain(pairs(["rep_index"], 0..5));
    assert_covers(found, pairs(pairs(1..=2, (0..5).map(Some)), fields.collect::<Vec<_>>()));
}

#[test]
fn they_hold_every_mixer_of_every_profile() {
    let found = BLOCKS.iter().flat_map(|block| {
        let profile = profile(block).map(|s| s.min(2));
        block.symbols.iter().map(move |&(name, _)| (profile, name))
    });
    let mixers = (0..4).flat_map(|i| {
        let plain = [Mix::Token(i), Mix::High(i), Mix::Low(i, 0), Mix::Low(i, 1), Mix::Length(i), Mix::LengthLow(i)];
        plain.into_iter().chain((0..4).map(move |tail| Mix::LengthTail(i, tail)))
    });
    assert_covers(found, pairs((0..3).map(Some), mixers.map(Name::Mixed)));
}

#[test]
fn they_hold_every_slot_of_a_rank_and_those_of_distances_to_16_mib() {
    let ranks = || {
        symbols().filter_map(
            |(name, s)| if let Name::Rank(group, count_bits) = name { Some((group, count_bits, s)) } else { None },
        )
    };
    assert_covers(ranks().map(|(group, _, s)| (group, s)), pairs(0..3, 0..16));
    assert_covers(ranks().map(|(_, count_bits, _)| count_bits), 2..=21);
    assert_covers(symbols(), pairs((0..3).map(Name::Distance), 0..16).chain([(Name::Distance(3), 0)]));
}

#[test]
fn they_hold_every_rule_that_no_symbol_shows() {
    use Case::*;
    let phrases = [UsedTableGrows, RepByRankOrDistance, SourceUnder16Bytes, RowPastTheWindow, LongestRun];
    let ranks = [RanksExpired, OldestRank].into_iter().chain((8..=14).map(ContextBits));
    let histograms = [HistogramReplaced, PlaceShared, FullCount, ZeroFrequency, LeastPairWeight, GreatestPairWeight];
    let products = [CertainAndSkipped, CertainAndLearnt, FarBelow, SlowestRate, BiasLimited, WeightLimited];
    let found = BLOCKS.iter().flat_map(|block| block.cases.iter().copied());
    assert_covers(found, ranks.chain(phrases).chain(histograms).chain(products));
}

#[test]
fn they_hold_matches_after_stored_blocks_and_in_windows_that_have_wrapped() {
    let has_rank = |block: &Block| block.symbols.iter().any(|(name, _)| matches!(name, Name::Rank(..)));
    let is_stored = |block: &Block| block.flags >> 2 == 0 && block.size > 0;
    assert!(BLOCKS.windows(2).any(|pair| is_stored(&pair[0]) && has_rank(&pair[1])));
    let has_match = |block: &Block| block.symbols.iter().any(|(name, _)| matches!(name, Name::Mixed(Mix::Length(_))));
    let wrapped = BLOCKS.iter().filter(|block| block.position > block.window + 4096 && has_match(block));
    assert_covers(wrapped.map(|block| block.window), [1, 3, 33, 1000]);
}
