//! The paper's examples. Its offsets are one less than these distances.

use mlz::index::{Cost, Ladder, MultilayerSuffixTree};

fn index(text: &[u8], window: u64) -> MultilayerSuffixTree {
    let mut tree = MultilayerSuffixTree::new(&Ladder::new(Cost::Gamma, window).unwrap());
    tree.push(text).unwrap();
    tree.flush().unwrap();
    tree
}

#[test]
fn gamma_codes_up_to_18_give_five_layers() {
    let bits: Vec<_> = (1..=18).map(|distance| Cost::Gamma.bits(distance)).collect();
    assert_eq!(bits, [1, 3, 3, 5, 5, 5, 5, 7, 7, 7, 7, 7, 7, 7, 7, 9, 9, 9]);
    assert_eq!(Ladder::new(Cost::Gamma, 18).unwrap().sizes(), [1, 3, 7, 15, 18]);
}

#[test]
fn ba_in_ababaa_is_first_found_in_the_layer_of_size_3() {
    assert_eq!(Ladder::new(Cost::Gamma, 6).unwrap().sizes(), [1, 3, 6]);
    assert_eq!([1, 3, 6].map(|window| index(b"ababaa", window).rep(b"ba").unwrap()), [None, Some(3), Some(3)]);
}

#[test]
fn abb_in_babcabbababb_is_found_at_the_cheaper_of_its_two_positions() {
    let mut tree = index(b"babcabbababb", 12);
    assert_eq!(tree.rep(b"abb").unwrap().map(|distance| tree.text_len() - u64::from(distance)), Some(9));
    // One more byte tells the occurrence at position 4 apart.
    assert_eq!(tree.rep(b"abba").unwrap(), Some(8));
}

#[test]
fn the_lists_are_those_drawn_in_the_design() {
    let lists = |text| {
        let (mut tree, mut lists) = (index(text, 6), Vec::new());
        while let Some(answer) = tree.next_answer().unwrap() {
            let pairs: Vec<_> =
                answer.spf().iter().map(|found| format!("{}:{}", found.length, found.distance)).collect();
            lists.push(pairs.join(" "));
        }
        lists
    };
    assert_eq!(lists(b"ababaa"), ["", "", "3:2", "2:2", "1:2", "1:1"]);
    assert_eq!(lists(b"ababaabab")[5], "1:1 3:3 4:5");
}
