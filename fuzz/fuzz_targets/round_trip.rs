//! Any text comes back with its boundaries, and its stream depends on the options and the flushes alone.

#![no_main]

use std::num::NonZeroUsize;

use mlz::{Decoder, EncodeStatus, Encoder, Flush};
use mlz_fuzz::Choices;
use mlz_fuzz::compare::{any_window, run_on};

fn compress(encoder: &mut Encoder, text: &[u8], flushes: &[(usize, Flush)], chunk_bytes: usize) -> Vec<u8> {
    let (mut stream, mut at) = (Vec::new(), 0);
    for &(end, flush) in flushes {
        loop {
            if at < end {
                at += encoder.encode(&text[at..end.min(at.saturating_add(chunk_bytes))]).unwrap().0;
            } else if encoder.flush(flush).unwrap() == EncodeStatus::Done {
                break;
            }
            stream.extend_from_slice(encoder.output());
            encoder.consume(usize::MAX);
        }
    }
    stream
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut choices = Choices(input);
    let options = choices.options();
    let (threads, chunk_bytes) = (1 + choices.below(3), choices.size(17));
    let work_limit = choices.pick(&[0, 0, 1, 100, 4096, 20_000]);
    // Most runs are short, and so quick.
    let max_bytes = choices.pick(&[2 << 10, 2 << 10, 8 << 10, 8 << 10, 20 << 10, 48 << 10, 100 << 10, 300 << 10]);
    // No dense block is lean before 256 KiB.
    let lead_bytes = if choices.below(16) == 1 { 250 << 10 } else { 0 };

    let (mut text, mut flushes, max_bytes) = (vec![0; lead_bytes], Vec::new(), lead_bytes + max_bytes);
    while !choices.is_empty() && text.len() < max_bytes {
        choices.expand(&mut text, max_bytes);
        let flush = [Flush::Block, Flush::Message, Flush::Message, Flush::Frame].get(choices.below(16));
        flushes.extend(flush.map(|&flush| (text.len(), flush)));
    }
    flushes.push((text.len(), Flush::Frame));
    let stream = compress(&mut Encoder::with_options(&options), &text, &flushes, usize::MAX);

    // This encoder has been reset in the middle of another stream.
    let mut other = Encoder::with_options(&options.with_threads(threads));
    other.set_work_limit(NonZeroUsize::new(work_limit));
    let other_text = &text[text.len() - text.len() / 4..];
    compress(&mut other, other_text, &[(other_text.len(), Flush::Block)], chunk_bytes);
    other.reset();
    assert!(compress(&mut other, &text, &flushes, chunk_bytes) == stream, "the streams differ");

    let outcome = run_on(&mut Decoder::with_options(&any_window()), &stream, chunk_bytes, work_limit);
    assert_eq!(outcome.error, None);
    assert!(outcome.bytes == text, "the text differs");
    let mut ends: Vec<_> = flushes.iter().filter(|&&(end, flush)| end > 0 && flush != Flush::Block).collect();
    ends.dedup_by_key(|(end, _)| *end);
    assert!(ends.iter().map(|(end, _)| end).eq(&outcome.message_ends), "the messages differ");
});
