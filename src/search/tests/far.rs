//! The far layer: its answers are true, and it misses no long repeat.

use crate::index::Match;
use crate::index::tests::data::{self, Rng};
use crate::index::tests::stream::{Stream, assert_true_match, hard_texts, patchwork, start_near_a_wrap};
use crate::search::{AnchorSpacing, FarLayer};

const INNER_SIZE: u32 = 1000;

/// Answers all of `stream` from the index `first` on, in blocks, with no more text than the layer may read.
fn answers(layer: &mut FarLayer, stream: Stream<'_>, first: usize, size: u32, block_bytes: usize) -> Vec<Match> {
    let mut answers = vec![Match::default(); stream.bytes.len()];
    for start in (first..stream.bytes.len()).step_by(block_bytes) {
        let end = stream.bytes.len().min(start + block_bytes);
        layer.scan(stream.text(start.saturating_sub(size as usize), end), stream.position(start)).unwrap();
        for (chunk, at) in answers[start..end].chunks_mut(777).zip((start..).step_by(777)) {
            layer.answer(stream.position(at), chunk);
        }
        for (at, &found) in (start..).zip(&answers[start..end]) {
            assert!(found.length == 0 || (found.distance > INNER_SIZE && at + found.length as usize <= end));
            // Every byte is still compared, since each position of a repeat is checked.
            let first_byte = Match { length: found.length.min(1), ..found };
            assert_true_match(stream.bytes, at, first_byte, at.min(size as usize));
            assert!(found.length <= 1 || answers[at + 1] == Match { length: found.length - 1, ..found });
        }
    }
    answers
}

fn covered(answers: &[Match]) -> usize {
    answers.iter().filter(|found| found.length > 0).count()
}

#[test]
fn every_answer_is_a_true_match_in_reach() {
    let (rng, mut found) = (&mut Rng::new(1), 0);
    let patchworks: Vec<_> = (0..40).map(|_| patchwork(rng, 30_000)).collect();
    for bytes in hard_texts(30_000).into_iter().map(|text| text.1).chain(patchworks) {
        let (size, block_bytes) = (*rng.pick(&[1500, 9000, 1 << 30]), *rng.pick(&[1, 50, 4096, 30_000]));
        let stream = Stream { bytes: &bytes, start: start_near_a_wrap(rng, bytes.len()) };
        found += covered(&answers(
            &mut FarLayer::new(INNER_SIZE, size, AnchorSpacing::COARSE),
            stream,
            0,
            size,
            block_bytes,
        ));
    }
    assert!(found > 10_000, "{found}");
}

#[test]
fn a_copy_with_gaps_is_covered_from_each_gap_to_the_next() {
    for (name, generate) in data::REALISTIC {
        let source = generate(400_000);
        let pieces: Vec<_> = source.chunks(20_000).map(|piece| &piece[10..]).collect();
        let (bytes, size) = ([&source[..], &pieces.concat()].concat(), 1 << 19);
        let answers = answers(
            &mut FarLayer::new(INNER_SIZE, size, AnchorSpacing::COARSE),
            Stream { bytes: &bytes, start: 0 },
            0,
            size,
            65_536,
        );
        let copy = &answers[source.len()..];
        assert_eq!(covered(copy), copy.len(), "{name}");
        // One repeat for each piece and each block, or hardly more.
        let repeats = copy.iter().filter(|found| found.length == 1).count();
        assert!(repeats <= pieces.len() + 10, "{name}: {repeats}");
    }
}

#[test]
fn most_repeats_of_a_few_hundred_bytes_are_found_at_the_far_end_of_a_full_window() {
    let (mut bytes, size) = (data::noise(3 << 20), 1 << 20);
    let starts = (2 << 20..(3 << 20) - 500).step_by(5000);
    starts.clone().for_each(|start| bytes.copy_within(start - size..start - size + 500, start));
    let stream = Stream { bytes: &bytes, start: 0 };
    let found = |size: u32| {
        let answers = answers(&mut FarLayer::new(INNER_SIZE, size, AnchorSpacing::COARSE), stream, 0, size, 1 << 18);
        starts.clone().filter(|&start| answers[start].length > 0).count()
    };
    assert!(found(size as u32) * 100 >= starts.len() * 95);
    assert_eq!(found(size as u32 - 1), 0);
}

#[test]
fn a_layer_that_restarts_or_starts_late_answers_as_a_new_one_does() {
    let (bytes, size) = (data::prose(100_000).repeat(2), 1 << 20);
    let (stream, new) = (Stream { bytes: &bytes, start: 0 }, || FarLayer::new(INNER_SIZE, size, AnchorSpacing::COARSE));
    let (mut used, expected) = (new(), answers(&mut new(), stream, 0, size, 50_000));
    answers(&mut used, Stream { bytes: &data::log_lines(300_000), start: 0 }, 0, size, 50_000);
    used.restart();
    assert!(answers(&mut used, stream, 0, size, 50_000) == expected);
    assert!(answers(&mut new(), stream, 100_000, size, 50_000)[100_000..] == expected[100_000..]);
    assert_eq!(covered(&expected[100_000..]), 100_000);
}
