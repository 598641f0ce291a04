//! A stream continues after `shrink`, whenever that is called.

use std::num::NonZeroUsize;

use mlz::Coding::{Dense, Light, Plain};
use mlz::{DecodeStatus, Decoder, EncodeStatus, Encoder, Flush, Options};

use crate::awkward::Wire;
use crate::data::{Rng, noise, text, x86_code};
use crate::families::{Reader, Writer, builds, cases, retry, small};

/// Sends one message, and calls `between` after each call to the encoder.
fn send(encoder: &mut Encoder, mut message: &[u8], mut between: impl FnMut(&mut Encoder)) -> Vec<u8> {
    let mut packed = Vec::new();
    loop {
        if !message.is_empty() {
            message = &message[encoder.encode(&message[..message.len().min(3000)]).unwrap().0..];
        } else if encoder.flush(Flush::Message).unwrap() == EncodeStatus::Done {
            return packed;
        }
        between(encoder);
        packed.extend_from_slice(encoder.output());
        encoder.consume(usize::MAX);
    }
}

/// Decodes in small steps, and shrinks after some of them.
fn receive(mut packed: &[u8], rng: &mut Rng) -> Vec<u8> {
    let (mut decoder, mut data) = (Decoder::with_options(&small().with_checksums(false)), Vec::new());
    decoder.set_work_limit(NonZeroUsize::new(5000));
    loop {
        let (taken, status) = decoder.decode(&packed[..packed.len().min(1 + rng.below(2000))]).unwrap();
        packed = &packed[taken..];
        let count = decoder.output().len().min(1 + rng.below(10_000));
        data.extend_from_slice(&decoder.output()[..count]);
        decoder.consume(count);
        if rng.one_in(3) {
            decoder.shrink();
        }
        if packed.is_empty() && status == DecodeStatus::NeedsInput {
            return data;
        }
    }
}

#[test]
fn the_cores_can_be_shrunk_between_any_two_calls() {
    let data = [text(1, 40_000), noise(2, 40_000), x86_code(20_000), vec![0; 9000], text(1, 20_000)].concat();
    let rng = &mut Rng::new(1);
    let codings = [(1, Plain), (6, Plain), (9, Plain), (1, Dense), (6, Dense), (1, Light), (8, Light)];
    for ((level, coding), window) in codings.into_iter().flat_map(|it| [1, 3, 100, 5000, 70_000].map(|w| (it, w))) {
        let options = Options::new().with_level(level).unwrap().with_coding(coding).with_window(window).unwrap();
        let mut encoder = Encoder::with_options(&options.clone().with_checksums(rng.one_in(2)));
        encoder.set_work_limit(NonZeroUsize::new(4096));
        let (mut rest, mut packed) = (&data[..], Vec::new());
        while !rest.is_empty() {
            let most = *rng.pick(&[2, 300, 30_000]);
            let message = rest.split_off(..rest.len().min(1 + rng.below(most))).unwrap();
            packed.extend(send(&mut encoder, message, |encoder| {
                if rng.one_in(8) {
                    encoder.shrink();
                }
            }));
        }
        assert!(receive(&packed, rng) == data, "{options:?}");
    }
}

#[test]
fn a_hundred_messages_after_shrinking_are_within_two_percent() {
    let data = text(1, 430_000);
    let (earlier, later) = data.split_at(400_000);
    let level = |options: Options, level| options.with_level(level).unwrap();
    let [dense, light] = [Dense, Light].map(|coding| Options::messages().with_coding(coding));
    let sparse = Options::new().with_window(128 << 10).unwrap();
    for options in [Options::messages(), Options::compact(), level(Options::messages(), 1), sparse, dense, light] {
        let [kept, shrunk] = [false, true].map(|shrinks| {
            let mut encoder = Encoder::with_options(&options);
            send(&mut encoder, earlier, |_| {});
            if shrinks {
                encoder.shrink();
            }
            // The first is found only by an index that reaches back through most of the window.
            let old = &earlier[earlier.len() - options.window() as usize * 3 / 4..][..3000];
            let messages = [old].into_iter().chain(later.chunks(300)).take(100);
            messages.map(|message| send(&mut encoder, message, |_| {}).len()).sum::<usize>()
        });
        assert!(shrunk.abs_diff(kept) * 50 <= kept, "{options:?}: {kept}, and {shrunk} after shrinking");
    }
}

#[test]
fn every_adapter_can_be_shrunk_after_any_call() {
    let data = text(1, 20_000);
    let write = |mut writer: Box<dyn Writer>, mut rest: &[u8]| {
        while !rest.is_empty() {
            rest = &rest[writer.write(&rest[..rest.len().min(700)]).unwrap_or(0)..];
            writer.shrink();
        }
        retry(|| writer.try_finish()).unwrap();
    };
    let read = |mut reader: Box<dyn Reader>| {
        let (mut all, mut buffer) = (Vec::new(), [0; 700]);
        loop {
            match reader.read(&mut buffer) {
                Ok(0) => return all,
                Ok(count) => all.extend_from_slice(&buffer[..count]),
                Err(error) => assert_eq!(error.kind(), std::io::ErrorKind::WouldBlock),
            }
            reader.shrink();
        }
    };
    for (family, manner) in cases() {
        let [packed, restored] = [(); 2].map(|()| Wire::sink(manner));
        write((family.writer)(&packed, &small()), &data);
        write((family.decompressing_writer)(&restored, &small()), &packed.written());
        assert!(restored.written() == data);
        for build in builds(false) {
            let packed = read((family.compressing_reader)(&Wire::source(&data, manner), &small(), build));
            assert!(read((family.reader)(&Wire::source(&packed, manner), &small(), build)) == data);
        }
    }
}

#[test]
fn the_window_is_indexed_again_within_the_work_limit() {
    for level in [4, 6] {
        let (mut encoder, mut calls) = (Encoder::with_options(&Options::messages().with_level(level).unwrap()), 0);
        send(&mut encoder, &text(1, 256 << 10), |_| {});
        encoder.shrink();
        encoder.set_work_limit(NonZeroUsize::new(4096));
        send(&mut encoder, b"awake", |_| calls += 1);
        assert!((64..70).contains(&calls), "{calls} calls");
    }
}

#[test]
fn threads_change_no_byte_after_shrinking() {
    let data = text(1, 200_000);
    let [alone, threaded] = [1, 3].map(|threads| {
        let mut encoder = Encoder::with_options(&Options::new().with_window(128 << 10).unwrap().with_threads(threads));
        send(&mut encoder, &data[..150_000], |_| {});
        encoder.shrink();
        send(&mut encoder, &data[150_000..], |_| {})
    });
    assert!(alone == threaded);
}
