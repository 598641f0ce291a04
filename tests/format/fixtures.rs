//! The streams in v1/ decode as they always have, and between them use all of the format.

use std::collections::HashSet;
use std::fmt::Debug;
use std::hash::Hash;
use std::path::PathBuf;
use std::sync::LazyLock;

use mlz::{Decoder, Options};

use crate::builder::FILTERED;
use crate::compare::{assert_agrees, run, run_on};
use crate::reference::crc::Crc;
use crate::reference::model::Name;
use crate::reference::{self, Block};

/// A name, with the length and CRC of its bytes, and its counts of messages and frames.
pub type Pinned = (&'static str, usize, u32, usize, usize);

/// No row may ever change.
const FIXTURES: [Pinned; 13] = [
    ("empty", 0, 0x0000_0000, 0, 1),
    ("far", 33_881_977, 0xC96A_0924, 1, 1),
    ("filter", 667, 0xECB9_47CB, 1, 1),
    ("headers", 1751, 0xC33B_CD13, 45, 10),
    ("interleaved-65535", 51_921, 0x22B9_49F1, 8, 1),
    ("interleaved-65536", 42_808, 0xEAE1_8326, 8, 1),
    ("joined", 5200, 0xD9C6_0F1F, 4, 5),
    ("messages", 12_438, 0xCB98_8F6B, 26, 1),
    ("prose", 24_000, 0xF36F_3213, 1, 1),
    ("serial-65535", 51_427, 0x7742_E5E4, 8, 1),
    ("serial-65536", 50_995, 0x3155_75F3, 8, 1),
    ("wrapping", 55_853, 0xB258_130C, 36, 4),
    ("x86", 8000, 0xC53E_9218, 1, 1),
];

fn folder() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "format", "v1"].iter().collect()
}

fn read(name: &str) -> Vec<u8> {
    std::fs::read(folder().join(format!("good-{name}.mlz"))).unwrap()
}

static BLOCKS: LazyLock<Vec<Block>> =
    LazyLock::new(|| FIXTURES.iter().flat_map(|(name, ..)| reference::decode(&read(name)).blocks).collect());

#[test]
fn each_decodes_to_what_is_pinned() {
    FIXTURES.into_iter().for_each(|pinned| assert_pinned(&read(pinned.0), pinned));
}

pub fn assert_pinned(stream: &[u8], (name, len, checksum, messages, frames): Pinned) {
    let (outcome, mut crc) = (run(stream), Crc::default());
    crc.take_in(&outcome.bytes);
    assert_eq!((&outcome.error, outcome.bytes.len(), crc.value()), (&None, len, checksum), "{name}");
    assert_eq!((outcome.message_ends.len(), outcome.frame_ends.len()), (messages, frames), "{name}");
    assert_agrees(stream, &outcome);
    let mut decoder = Decoder::with_options(&Options::new().with_checksums(false));
    assert!(run_on(&mut decoder, stream, 1, 1) == outcome, "{name}, a byte at a time");
}

#[test]
fn each_is_pinned_and_described() {
    let files = folder().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let streams: HashSet<_> = files.filter(|file| file.ends_with(".mlz")).collect();
    assert_eq!(streams, FIXTURES.iter().map(|(name, ..)| format!("good-{name}.mlz")).collect());
    assert!(streams.iter().all(|file| include_str!("v1/README.md").contains(file)));
}

#[track_caller]
pub fn assert_covers<T: Debug + Eq + Hash>(found: impl Iterator<Item = T>, wanted: impl IntoIterator<Item = T>) {
    let found: HashSet<T> = found.collect();
    let missing: Vec<T> = wanted.into_iter().filter(|item| !found.contains(item)).collect();
    assert!(missing.is_empty(), "no fixture has {missing:?}");
}

pub fn pairs<A: Copy, B>(
    firsts: impl IntoIterator<Item = A>,
    seconds: impl IntoIterator<Item = B> + Clone,
) -> impl Iterator<Item = (A, B)> {
    firsts.into_iter().flat_map(move |first| seconds.clone().into_iter().map(move |second| (first, second)))
}

/// Each coded block, with its coding and its profile.
fn coded_blocks() -> impl Iterator<Item = (&'static Block, (u8, usize))> {
    BLOCKS.iter().filter_map(|block| Some((block, (block.flags >> 2, block.symbols.first()?.1))))
}

#[test]
fn they_hold_every_block_header_with_and_without_bytes() {
    let forms = [(1, 6)].into_iter().chain(pairs([2], 0..8)).chain(pairs([4], 0..12));
    let found = BLOCKS.iter().map(|block| ((block.header_bytes, block.flags), block.size == 0));
    assert_covers(found, pairs(forms, [false, true]));
}

#[test]
fn they_hold_every_end_marker_and_block_limit() {
    let stream = read("headers");
    let frames: Vec<_> = mlz::list_frames(&stream[..]).map(|frame| frame.unwrap().offset() as usize).collect();
    assert_covers(frames.iter().map(|start| stream[start + 6]), 12..=19);
    // The offset of a valid stream is that of its last end marker.
    let ends = frames[1..].iter().copied().chain([stream.len()]);
    assert_covers(ends.map(|end| stream[reference::decode(&stream[..end]).offset]), 0xF0..=0xF8);
}

#[test]
fn they_hold_literals_under_every_coder_profile_and_row_layout() {
    let literals =
        |block: &Block| block.symbols.iter().filter(|(name, _)| matches!(name, Name::HighByMatchByte(..))).count();
    let found =
        coded_blocks().filter(|(block, _)| literals(block) >= 100).map(|(block, layout)| (layout, block.window));
    assert_covers(found, pairs(pairs(1..=2, 0..=4), [65_535, 65_536]));
}

#[test]
fn they_hold_every_token_rank_length_and_distance_group_under_every_coder_rich_and_lean() {
    let found = coded_blocks().flat_map(|(block, (coding, profile))| {
        block.symbols.iter().filter_map(move |&(name, symbol)| {
            let field = match name {
                Name::Token(..) => ("token", symbol),
                Name::RepIndex => ("rep_index", symbol),
                Name::Length(_) => ("length", symbol),
                Name::Slot(group) => ("group", group),
                _ => return None,
            };
            Some(((coding, profile == 0), field))
        })
    });
    let fields = pairs(["token", "length"], 0..16).chain(pairs(["rep_index"], 0..5)).chain(pairs(["group"], 0..9));
    assert_covers(found, pairs(pairs(1..=2, [false, true]), fields.collect::<Vec<_>>()));
}

#[test]
fn they_hold_every_slot_to_32_mib_and_every_long_length_that_fits_a_block() {
    let symbols = || BLOCKS.iter().flat_map(|block| block.symbols.iter().copied());
    assert_covers(symbols(), pairs((0..8).map(Name::Slot), 0..16).chain(pairs([Name::Slot(8)], 0..7)));
    let tails = symbols().filter_map(|(name, t)| matches!(name, Name::LengthTail(_, 3)).then_some(t));
    assert_covers(tails, 0..15);
}

#[test]
fn they_hold_matches_in_windows_that_have_wrapped() {
    let has_match = |block: &Block| block.symbols.iter().any(|(name, _)| matches!(name, Name::Length(_)));
    let wrapped = BLOCKS.iter().filter(|block| block.position > block.window + 4096 && has_match(block));
    assert_covers(wrapped.map(|block| block.window), [1, 3, 33, 1000]);
}

#[test]
fn they_hold_the_filter_under_every_coding_and_past_its_modulus() {
    let filtered = || BLOCKS.iter().filter(|block| block.flags & FILTERED != 0 && block.size >= 5);
    assert_covers(filtered().map(|block| block.flags >> 2), 0..=2);
    assert!(filtered().any(|block| block.position > 1 << 25));
}

#[test]
fn they_hold_empty_messages_and_messages_of_several_blocks() {
    let decoded = reference::decode(&read("messages"));
    assert!(decoded.message_ends[0] == 0 && decoded.message_ends.windows(2).any(|pair| pair[0] == pair[1]));
    assert!(decoded.blocks.len() > decoded.message_ends.len());
}
