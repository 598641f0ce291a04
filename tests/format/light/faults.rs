//! A stream for each rule and each reserved value of a light frame, with that one fault.

use mlz::ErrorKind::{Corrupt, Unsupported};

use super::builder::{Payload, Script};
use super::{CHANGES, KEEPS};
use crate::builder::{ENDS, Frame, Header, LIGHT_HEADER};
use crate::codings::assert_refused;
use crate::compare::{assert_agrees, run};
use crate::data;
use crate::faults::{BAD_END, GOOD, TOO_FAR, TOO_LONG, assert_accepted, good_with};
use crate::fixtures::pairs;
use crate::reference::light::Light;
use crate::reference::light::codes::NO_CODEWORD;
use crate::reference::{DENSE, Fault, LIGHT};

/// `script` under the built-in codes, after the good block.
fn payload(script: Script) -> Payload {
    script.payload(Payload::default(), &Light::default(), GOOD.len(), true)
}

fn keeping(payload: Payload) -> Frame {
    good_with(LIGHT_HEADER).light(KEEPS | ENDS, &payload.bytes())
}

/// An empty block with `mode`, that changes the code of the tokens by `change`, and keeps the others.
fn changing(mode: usize, change: Payload) -> Frame {
    let payload = Payload::default().number(0, 1).number(0, 0).bits(mode, 2).join(change).bits(0, 10);
    good_with(LIGHT_HEADER).light(CHANGES | ENDS, &payload.bytes())
}

/// The start of a code that is sent with `count` tables.
fn sent(count: usize) -> Payload {
    Payload::default().bits(2, 2).bits(count - 1, 4)
}

/// A table with no base, whose first symbols have `lengths`.
fn table(lengths: &[usize]) -> Payload {
    Payload::default().bits(1, 2).lengths(&[lengths, &vec![NO_CODEWORD; 256 - lengths.len()]].concat(), None)
}

#[test]
fn unsupported_frames_of_two_codings() {
    let stream = Frame::new(Header { flags: LIGHT | DENSE, ..LIGHT_HEADER }).end();
    assert_eq!(assert_agrees(&stream, &run(&stream)).fault, Some(Fault::ReservedFlags));
}

#[test]
fn unsupported_largest_blocks() {
    assert_accepted(&good_with(Header { block_log: 18, ..LIGHT_HEADER }).end());
    let stream = good_with(Header { block_log: 19, ..LIGHT_HEADER }).end();
    assert_eq!(assert_agrees(&stream, &run(&stream)).fault, Some(Fault::ReservedBlockLog));
}

#[test]
fn unsupported_literal_modes_and_a_bad_source() {
    let keep = || Payload::default().bits(0, 2);
    (0..3).for_each(|mode| assert_accepted(&changing(mode, keep()).end()));
    assert_refused(changing(3, keep()), Fault::ReservedDifferences, Unsupported, "reserved choice of differences");
    assert_refused(changing(0, Payload::default().bits(3, 2)), Fault::NoSet, Corrupt, "that the stock lacks");
}

#[test]
fn good_deltas_from_bytes_that_a_ring_is_about_to_overwrite() {
    for (mode, (first_pass, lead)) in pairs(1..3, pairs(130..170, [0, 90]).collect::<Vec<_>>()) {
        let changes = Payload::default().bits(mode, 2).bits(0, 12);
        let first = Script::default().literals(&data::noise(first_pass - 2)).new_match(100, 2);
        // A decoder may copy its first and last sequences in another way than the rest.
        let second = (0..4).fold(Script::default().literals(&data::noise(lead)), |it, _| {
            it.rep_match(0, 2).literals(&data::noise(90))
        });
        let frame = Frame::new(Header { window: 100, ..LIGHT_HEADER }).light(KEEPS, &payload(first).bytes());
        assert_accepted(
            &frame.light(CHANGES | ENDS, &second.payload(changes, &Light::default(), first_pass, false).bytes()).end(),
        );
    }
}

#[test]
fn good_runs_of_deltas_at_every_short_distance() {
    for distance in 1..=40 {
        let changes = Payload::default().bits(2, 2).bits(0, 12);
        let first = Script::default().literals(&data::noise(40)).new_match(distance, 2);
        // The runs end on both sides of each multiple of 16, and the last one has no match after it.
        let script = [1, 15, 16, 17, 32, 33, 70]
            .into_iter()
            .fold(first, |script, run| script.literals(&data::noise(run)).rep_match(0, 2))
            .literals(&data::noise(50));
        let payload = script.payload(changes, &Light::default(), 0, false);
        assert_accepted(&Frame::new(LIGHT_HEADER).light(CHANGES | ENDS, &payload.bytes()).end());
    }
}

#[test]
fn bad_numbers() {
    let zeros = |count| keeping(Payload::default().bits(0, count).bits(1, 1).bits(0, count + 1).number(0, 0));
    assert_refused(zeros(20), Fault::BytesOverLimit, Corrupt, TOO_LONG);
    assert_refused(zeros(21), Fault::LongNumber, Corrupt, "a number in the block is too long");
}

#[test]
fn bad_tables_that_are_not_complete() {
    for lengths in [&[0][..], &[1, 1], &[2, 1, NO_CODEWORD, 2]] {
        assert_accepted(&changing(0, sent(1).join(table(lengths))).end());
    }
    for lengths in [&[][..], &[1], &[0, 0], &[1, 1, 11], &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]] {
        assert_refused(
            changing(0, sent(1).join(table(lengths))),
            Fault::Incomplete,
            Corrupt,
            "not a complete prefix code",
        );
    }
}

#[test]
fn bad_edits() {
    let first = |c| sent(1).bits(1, 2).number(0, 0).number(c, 1);
    assert_refused(
        changing(0, sent(1).bits(1, 2).number(257, 0)),
        Fault::Edits,
        Corrupt,
        "passes the end of its table",
    );
    // Below 0 from no codeword and from 1, and above 11 from 11 and from 10.
    let second = |c, next| first(c).number(0, 0).number(next, 1);
    for change in [first(12), first(1000), second(10, 4), second(0, 0), second(1, 3)] {
        assert_refused(changing(0, change), Fault::CodeLength, Corrupt, "a code's length is out of range");
    }
}

#[test]
fn bad_maps_and_bases() {
    let three = |entry| (0..3).fold(sent(3).bits(0, 1).number(255, 0).bits(entry, 2), |it, _| it.join(table(&[0])));
    assert_accepted(&changing(0, three(2)).end());
    assert_refused(changing(0, three(3)), Fault::MapEntry, Corrupt, "names a table that the block lacks");
    let second = || sent(2).bits(0, 1).number(256, 0).bits(0, 2);
    assert_accepted(&changing(0, second().bits(3, 2).number(256, 0)).end());
    for change in [sent(1).bits(3, 2), second().bits(0, 2), second().bits(2, 2)] {
        assert_refused(changing(0, change), Fault::NoBase, Corrupt, "based on one that does not exist");
    }
}

#[test]
fn bad_sizes_of_substreams() {
    let good = payload(Script::default().literals(&[b'a'; 600]));
    assert_accepted(&keeping(good.clone()).end());
    let first_size = Payload::default().number(0, 1).number(600, 0).0.len() + 1;
    for bit in first_size..first_size + 5 * 11 {
        let mut bad = good.clone();
        bad.0[bit] ^= true;
        assert_refused(keeping(bad), Fault::SubstreamSize, Corrupt, "a strand does not end where the next begins");
    }
}

#[test]
fn bad_distances() {
    // In each lane of a decoder's vectors, and after them.
    for before in 0..20 {
        let lead = || (0..before).fold(Script::default(), |script, _| script.rep_match(0, 2));
        for (window, reach) in [(4096, GOOD.len() + 2 * before), (3, 3)] {
            let frame = |distance| {
                let bytes = payload(lead().new_match(distance, 2).rep_match(1, 40)).bytes();
                good_with(Header { window, ..LIGHT_HEADER }).light(KEEPS | ENDS, &bytes)
            };
            assert_accepted(&frame(reach).end());
            assert_refused(frame(reach + 1), Fault::Distance, Corrupt, TOO_FAR);
            assert_refused(frame(1 << 30), Fault::Distance, Corrupt, TOO_FAR);
        }
    }
    let at_start = Frame::new(LIGHT_HEADER).light(KEEPS | ENDS, &payload(Script::default().rep_match(0, 2)).bytes());
    assert_refused(at_start, Fault::Distance, Corrupt, TOO_FAR);
}

#[test]
fn bad_blocks_over_the_limit() {
    let by_match = |bytes| Script::default().rep_match(0, bytes);
    let by_run = |bytes| Script::default().rep_match(0, 2).literals(&vec![b'0'; bytes - 4]).rep_match(0, 2);
    let by_trailing_run = |bytes| Script::default().rep_match(0, bytes - 2).literals(b"00");
    let by_count = |bytes: usize| (0..bytes.div_ceil(2)).fold(Script::default(), |script, _| script.rep_match(0, 2));
    for script in [&by_match as &dyn Fn(usize) -> Script, &by_run, &by_trailing_run, &by_count] {
        assert_accepted(&keeping(payload(script(4096))).end());
        assert_refused(keeping(payload(script(4097))), Fault::BytesOverLimit, Corrupt, TOO_LONG);
    }
    assert_refused(keeping(payload(by_match(1 << 20))), Fault::BytesOverLimit, Corrupt, TOO_LONG);
}

#[test]
fn bad_ends() {
    let good = payload(Script::default().literals(b"to be").new_match(3, 9));
    assert!(!good.0.len().is_multiple_of(8));
    assert_refused(keeping(good.clone().bits(1, 1)), Fault::PayloadLeftOver, Corrupt, BAD_END);
    assert_refused(keeping(good.clone().bits(0, 8)), Fault::PayloadLeftOver, Corrupt, BAD_END);
    assert_refused(keeping(Payload(good.0[..good.0.len() / 8 * 8].to_vec())), Fault::NoBitLeft, Corrupt, BAD_END);
    assert_refused(keeping(Payload::default()), Fault::NoBitLeft, Corrupt, "");
}
