//! A stream for each rule and each reserved value of a dense payload, with that one fault.

use mlz::ErrorKind::{Corrupt, Unsupported};

use crate::builder::{DENSE_HEADER, ENDS, Frame, Header, INTERLEAVED, LAST_STATES, SERIAL};
use crate::codings::assert_refused;
use crate::compare::{assert_agrees, run};
use crate::faults::{BAD_END, BAD_STATES, GOOD, TOO_FAR, TOO_LONG, assert_accepted, good_with};
use crate::reference::Fault;
use crate::script::{self, RICH, Script};

const NO_RANK: &str = "a match names a rank that does not exist";

fn good() -> Frame {
    good_with(DENSE_HEADER)
}

/// Each coder with each profile, since a decoder may have a loop for each.
fn layouts() -> impl Iterator<Item = (u8, Script)> {
    let scripts = [Script::new(RICH), Script::new(1), Script::samples(0, 2, 3)];
    scripts.into_iter().flat_map(|script| [(SERIAL | ENDS, script.clone()), (INTERLEAVED | ENDS, script)])
}

#[test]
fn unsupported_profiles() {
    for flags in [SERIAL | ENDS, INTERLEAVED | ENDS] {
        let after_growth = (5..=15).map(|profile| Script::new(profile).growing(1));
        for script in (5..=14).map(Script::new).chain(after_growth) {
            let frame = good_with(Header { table_log: 12, ..DENSE_HEADER }).coded(flags, script);
            assert_refused(frame, Fault::ReservedProfile, Unsupported, "reserved block profile");
        }
    }
}

#[test]
fn bad_growth_past_the_table_limit() {
    let words = "the model grows";
    let frame = |table_log| good_with(Header { table_log, ..DENSE_HEADER });
    for (flags, script) in layouts() {
        let rise = |rise| script.clone().growing(rise).literals(GOOD);
        let grown = || frame(13).coded(flags, rise(1));
        assert_accepted(&grown().coded(flags, rise(2)).end());
        assert_refused(grown().coded(flags, rise(3)), Fault::TableLimit, Corrupt, words);
        for (table_log, by) in [(10, 1), (22, 13), (22, 16)] {
            assert_refused(frame(table_log).coded(flags, rise(by)), Fault::TableLimit, Corrupt, words);
        }
    }
}

#[test]
fn bad_rep_indices() {
    for (flags, script) in layouts() {
        assert_accepted(&good().coded(flags, script.clone().rep_match(7, 2)).end());
        for rep_index in 8..=18 {
            let frame = good().coded(flags, script.clone().rep_match(rep_index, 2));
            assert_refused(frame, Fault::RepIndex, Corrupt, "a match names a recent distance that does not exist");
        }
    }
}

#[test]
fn bad_ranks() {
    // In a run of zeros every position has the same context. The first epoch, of 512, ends as the ninth begins.
    for (zeros, count) in [(0, 0), (1, 1), (2, 2), (18, 18), (4095, 4095), (4096, 3584)] {
        for (flags, script) in layouts() {
            let frame = |rank| {
                let frame = Frame::new(DENSE_HEADER).stored(ENDS, &vec![0; zeros]);
                frame.coded(flags, script.clone().ranked_match(rank, 2))
            };
            if count > 0 {
                assert_accepted(&frame(count - 1).end());
            }
            for rank in [count, (1 << 20) + 1] {
                assert_refused(frame(rank), Fault::Rank, Corrupt, NO_RANK);
            }
        }
    }
}

#[test]
fn bad_rank_from_the_frame_before() {
    for (flags, script) in layouts() {
        let zeros = || Frame::new(DENSE_HEADER).stored(ENDS, &[0; 50]);
        let first = zeros().coded(flags, script.clone().ranked_match(9, 9)).end();
        let stream = [first, Frame::new(DENSE_HEADER).coded(flags, script.ranked_match(0, 2)).end()].concat();
        assert_eq!(assert_agrees(&stream, &run(&stream)).fault, Some(Fault::Rank));
    }
}

#[test]
fn bad_distance_before_the_frame() {
    for (flags, script) in layouts() {
        assert_accepted(&good().coded(flags, script.clone().distant_match(10, 2)).end());
        for distance in [11, 1 << 30, (1 << 32) - 1, 1 << 32] {
            let frame = good_with(Header { window: 1 << 30, ..DENSE_HEADER });
            let frame = frame.coded(flags, script.clone().distant_match(distance, 2));
            assert_refused(frame, Fault::Distance, Corrupt, TOO_FAR);
        }
        for script in [script.clone().one_byte(), script.clone().rep_match(0, 2), script.distant_match(1, 2)] {
            assert_refused(Frame::new(DENSE_HEADER).coded(flags, script), Fault::Distance, Corrupt, TOO_FAR);
        }
    }
}

#[test]
fn bad_distance_beyond_the_window() {
    for (flags, script) in layouts() {
        let header = Header { window: 5, ..DENSE_HEADER };
        let frame = |script| Frame::new(header).stored(ENDS, &[0; 10]).coded(flags, script);
        assert_accepted(&frame(script.clone().rep_match(4, 2).distant_match(5, 2).ranked_match(4, 2)).end());
        let (by_rep, by_rank) = (script.clone().rep_match(5, 2), script.clone().ranked_match(5, 2));
        for script in [by_rep, by_rank, script.distant_match(6, 2)] {
            assert_refused(frame(script), Fault::Distance, Corrupt, TOO_FAR);
        }
    }
}

#[test]
fn bad_bytes_over_the_block_limit() {
    for (flags, script) in layouts() {
        let full = script.clone().distant_match(3, 4096);
        assert_accepted(&good().coded(flags, full.clone()).end());
        let (long, longest) = (script.clone().distant_match(3, 4097), script.distant_match(1, 285 + (32 << 15)));
        for script in [long, longest, full.clone().literals(b"x"), full.one_byte()] {
            assert_refused(good().coded(flags, script), Fault::BytesOverLimit, Corrupt, TOO_LONG);
        }
    }
}

#[test]
fn bad_ends_of_payloads() {
    let script = || Script::new(RICH).literals(b"enough literals that the channels need several words");
    let frame = good().coded_by(SERIAL | ENDS, script(), |steps| [script::serial(&steps), vec![0]].concat());
    assert_refused(frame, Fault::PayloadLeftOver, Corrupt, BAD_END);
    assert_refused(good().block(&[0], &[]), Fault::BytesOverLimit, Corrupt, TOO_LONG);

    let interleaved = |states, more: &[u8]| {
        good().coded_by(INTERLEAVED | ENDS, script(), |steps| [&script::interleaved(&steps, states), more].concat())
    };
    assert_accepted(&interleaved(LAST_STATES, &[]).end());
    assert_refused(interleaved(LAST_STATES, &[0]), Fault::InterleavedSize, Corrupt, BAD_STATES);
    assert_refused(interleaved(LAST_STATES, &[0; 4]), Fault::PayloadLeftOver, Corrupt, BAD_END);
    assert_refused(interleaved(LAST_STATES.map(|state| state + 1), &[]), Fault::LastState, Corrupt, BAD_END);
}
