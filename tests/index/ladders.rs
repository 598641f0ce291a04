//! The layers that cost functions give, and the functions that are refused.

use mlz::index::{Cost, Ladder};
use mlz::{Error, ErrorKind};

fn refusal(result: Result<Ladder, Error>) -> String {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidOption);
    error.to_string()
}

#[test]
fn codeword_lengths_are_the_standard_ones() {
    let distances = [1, 2, 3, 4, 7, 8, 15, 16, 255, u32::MAX];
    assert_eq!(distances.map(|d| Cost::Binary.bits(d)), [1, 2, 2, 3, 3, 4, 4, 5, 8, 32]);
    assert_eq!(distances.map(|d| Cost::Gamma.bits(d)), [1, 3, 3, 5, 5, 7, 7, 9, 15, 63]);
    assert_eq!(distances.map(|d| Cost::Delta.bits(d)), [1, 4, 4, 5, 5, 8, 8, 9, 14, 42]);
}

#[test]
fn standard_codes_get_one_layer_for_each_class() {
    for cost in [Cost::Binary, Cost::Gamma, Cost::Delta] {
        for window in (1..70).chain([65_535, 65_536, 100_000]) {
            assert_eq!(Ladder::new(cost, window), Ladder::from_cost(|distance| cost.bits(distance), window));
        }
        assert_eq!(Ladder::new(cost, 1).unwrap().sizes(), [1]);
        assert_eq!(Ladder::new(cost, 8).unwrap().sizes(), [1, 3, 7, 8]);
        assert_eq!(Ladder::new(cost, 1 << 30).unwrap().sizes().len(), 31);
    }
}

#[test]
fn a_cost_that_decreases_is_refused_with_the_place() {
    let dips = |distance| u32::from(distance != 77);
    assert_eq!(Ladder::from_cost(dips, 76).unwrap().sizes(), [76]);
    let message = refusal(Ladder::from_cost(dips, 77));
    assert_eq!(message, "a cost function must never decrease, but this one does at distance 77");
}

#[test]
fn a_cost_with_too_many_classes_is_refused() {
    assert_eq!(Ladder::from_cost(|distance| distance, 64).unwrap().sizes().len(), Ladder::MAX_LAYERS);
    let message = refusal(Ladder::from_cost(|distance| distance, 1 << 30));
    assert!(message.contains("too many classes") && message.ends_with("distance 65"), "{message}");
}

#[test]
fn windows_out_of_range_are_refused() {
    for window in [0, (1 << 30) + 1, 1 << 32, u64::MAX] {
        assert!(refusal(Ladder::new(Cost::Gamma, window)).contains("window"));
        assert!(refusal(Ladder::from_cost(|_| 0, window)).contains("window"));
    }
}

#[test]
fn explicit_sizes_must_ascend_within_range() {
    assert_eq!(Ladder::from_sizes(&[5, 6, 1 << 30]).unwrap().window(), 1 << 30);
    let too_many: Vec<u32> = (1..=65).collect();
    for (sizes, fault) in
        [(&[][..], "count"), (&too_many, "count"), (&[0, 4], "size"), (&[u32::MAX], "size"), (&[4, 4], "ascend")]
    {
        assert!(refusal(Ladder::from_sizes(sizes)).contains(fault), "{sizes:?}");
    }
}
