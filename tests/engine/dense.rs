//! What the dense coding saves, on each kind of data that it has something for.

use mlz::Options;

use crate::data::{self, Rng};
use crate::{flushed_sizes, level, packed};

/// The dense coding's size, in percent of the plain one's at the same level.
fn percent(input: &[u8], number: u32) -> usize {
    100 * packed(input, &level(number).with_dense(true)).len() / packed(input, &level(number)).len()
}

#[test]
fn text_and_messages_shrink() {
    let lines = data::log_lines(150_000);
    assert!(percent(&lines, 6) < 90, "{}", percent(&lines, 6));
    let size = |options| flushed_sizes(lines.split_inclusive(|&byte| byte == b'\n'), &options).iter().sum::<usize>();
    let (dense, plain) = (size(Options::messages().with_dense(true)), size(Options::messages()));
    assert!(100 * dense < 88 * plain, "{dense} against {plain}");
}

#[test]
fn a_connection_finds_ids_beyond_its_trees() {
    let mut random = Rng::new(5);
    let ids: Vec<_> =
        (0..500).map(|_| format!("{:016x}{:016x}{:016x}", random.bits(), random.bits(), random.bits())).collect();
    let filler = data::log_lines(300_000);
    let messages =
        ids.iter().map(String::as_bytes).chain(filler.chunks(4000)).chain(ids.iter().rev().map(String::as_bytes));
    let sizes = flushed_sizes(messages, &Options::messages().with_dense(true));
    let (new, again): (usize, usize) = (sizes[..500].iter().sum(), sizes[sizes.len() - 500..].iter().sum());
    assert!(2 * again < new, "{again} against {new}");
}

#[test]
fn chance_matches_are_not_bought_to_save_time() {
    for alphabet in [&b"ACGT"[..], b"0123456789abcdef"] {
        let mut random = Rng::new(13);
        let text: Vec<u8> = (0..200_000).map(|_| *random.pick(alphabet)).collect();
        let (size, entropy) =
            (packed(&text, &level(6).with_dense(true)).len(), 25_000 * alphabet.len().ilog2() as usize);
        assert!(size < entropy * 103 / 100, "{size} against {entropy}");
    }
}

#[test]
fn values_of_any_width_are_predicted_from_the_last_two() {
    for (width, channels) in [(2, 2), (3, 2), (4, 1), (8, 1), (8, 3)] {
        // Each channel's slope wanders by two bits a value.
        let (mut random, mut bytes, mut lines) = (Rng::new(width as u64), Vec::new(), vec![(0i64, 1000i64); channels]);
        for index in 0..12_000 {
            let (value, slope) = &mut lines[index % channels];
            *slope += [-2, -1, 1, 2][random.below(4)];
            *value += *slope;
            bytes.extend(&value.to_le_bytes()[..width]);
        }
        let size = packed(&bytes, &level(6).with_dense(true)).len();
        assert!(size < 12_000 * 3 / 8, "{channels} of {width} bytes: {size}");
    }
}
