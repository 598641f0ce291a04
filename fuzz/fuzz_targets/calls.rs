//! Every method of the coders is legal in every state, on good and damaged streams, with threads or without.

#![no_main]

use mlz::Dictionary;
use mlz_fuzz::Choices;
use mlz_fuzz::calls::Calls;

const MAX_TEXT_BYTES: usize = 20 << 10;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut choices, mut text) = (Choices(input), Vec::new());
    let mut options = choices.options().with_window_limit(128 << 20).with_threads(choices.pick(&[1, 2, 3]));
    (0..3).for_each(|_| choices.expand(&mut text, MAX_TEXT_BYTES));
    if choices.below(8) == 1 {
        options =
            options.with_dense(true).with_dictionary(Dictionary::from_text(&text[..text.len().min(2000)]).unwrap());
    }
    let count = choices.below(48);
    Calls { below: &mut |bound| choices.below(bound), options, text: &text, count }.run();
});
