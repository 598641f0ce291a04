//! What the cores and the adapters take from the heap, and what they do when it runs out.

use std::io::{self, Read, Write};

use mlz::{Coding, CompressingReader, DecompressingWriter, MlzReader, MlzWriter, Options};

#[cfg(feature = "tokio")]
mod codec;
#[path = "../adapters/data.rs"]
mod data;
#[path = "../support/heap.rs"]
mod heap;

use data::{noise, text};
use heap::{measure, rationed};

fn levels() -> impl Iterator<Item = Options> {
    (1..=9).map(|level| Options::new().with_level(level).unwrap())
}

/// Every level with a window of `window_bytes`, and both presets for connections.
fn levels_and_presets(window_bytes: u64) -> impl Iterator<Item = Options> {
    let levels = levels().map(move |options| options.with_window(window_bytes).unwrap());
    levels.chain([Options::messages(), Options::compact()])
}

const CODINGS: [Coding; 3] = [Coding::Plain, Coding::Dense, Coding::Light];

/// The dense and the light coding over each way to find matches, and for connections.
fn other_codings(window_bytes: u64) -> impl Iterator<Item = Options> {
    let chosen = levels_and_presets(window_bytes).filter(|options| [1, 6, 9].contains(&options.level()));
    chosen.flat_map(|options| [Coding::Dense, Coding::Light].map(|coding| options.clone().with_coding(coding)))
}

/// Each preset for connections, with its bound for both directions.
fn bounded_presets() -> [(Options, u64); 6] {
    let (messages, compact) = (Options::messages(), Options::compact());
    [
        (messages.clone(), 8 << 20),
        (compact.clone(), (1 << 20) - 1),
        (messages.clone().with_coding(Coding::Light), 8 << 20),
        (compact.clone().with_coding(Coding::Light), (1 << 20) - 1),
        (messages.with_dense(true), 10 << 20),
        (compact.with_dense(true), 1536 << 10),
    ]
}

/// Two symbols give a suffix tree the most nodes, as noise gives it the widest.
fn two_letters(seed: u64, len: usize) -> Vec<u8> {
    noise(seed, len).iter().map(|byte| b'a' + (byte & 1)).collect()
}

fn widest() -> Options {
    Options::new().with_window(1 << 30).unwrap().with_window_limit(1 << 30)
}

#[test]
fn constructors_allocate_no_window() {
    macro_rules! check_family {
        ($($api:ident)::+) => {
            let usage = measure(|| {
                use $($api)::+ as api;
                let (sink, source, options) = (Vec::<u8>::new, io::empty, widest());
                let writers = (api::MlzWriter::with_options(sink(), &options), api::DecompressingWriter::new(sink()));
                (writers, api::CompressingReader::with_options(source(), &options), api::MlzReader::new(source()))
            });
            assert!(usage.peak_bytes < 8 << 10, "{usage:?}");
        };
    }

    check_family!(mlz);
    #[cfg(feature = "tokio")]
    check_family!(mlz::tokio);
    #[cfg(feature = "futures-io")]
    check_family!(mlz::futures);
}

#[test]
fn a_patch_keeps_to_its_estimates_and_fails_cleanly_without_memory() {
    let old = [text(1, 1 << 20), noise(2, 3 << 20)].concat();
    let new: Vec<u8> = old.chunks(9000).rev().flat_map(|chunk| chunk.iter().chain(&old[..30])).copied().collect();
    let options = |len: usize| {
        Options::messages().with_base(mlz::Base::from_reader(io::Cursor::new(old[..len].to_vec())).unwrap())
    };
    let (whole, mut patch, mut restored) = (options(old.len()), vec![0; 1 << 20], vec![0; new.len()]);
    let usage = measure(|| {
        mlz::Encoder::with_options(&whole).compress_into(&new, &mut patch).map(|len| patch.truncate(len)).unwrap()
    });
    assert!(usage.peak_bytes as u64 <= whole.encoder_memory(), "{usage:?}");
    let usage = measure(|| mlz::Decoder::with_options(&whole).decompress_into(&patch, &mut restored).unwrap());
    assert!(usage.peak_bytes as u64 <= whole.decoder_memory().min(2 << 20) && restored == new, "{usage:?}");

    let (small, new) = (options(20_000), [&old[9000..12_000], &text(3, 2000)].concat());
    let patch = starve(|| mlz::compress_with(&new, &small));
    assert!(starve(|| mlz::decompress_with(&patch, &small)) == new);
}

#[test]
fn a_patch_and_a_frame_with_a_large_window_together_stay_within_the_window_limit() {
    const LIMIT: usize = 8 << 20;
    let old = vec![7; 8 << 20];
    let quick = Options::new().with_level(1).unwrap().with_coding(Coding::Light);
    let options = quick.clone().with_window(1 << 20).unwrap().with_base(mlz::Base::new(old.clone()));
    let patch = mlz::compress_with(&old, &options).unwrap();
    let frame = mlz::compress_with(&[&old[..], &old].concat(), &quick.with_window(LIMIT as u64).unwrap()).unwrap();
    let options = options.with_window_limit(LIMIT as u64);
    for stream in [[&patch[..], &frame].concat(), [&frame[..], &patch].concat()] {
        let usage = measure(|| io::copy(&mut MlzReader::with_options(&stream[..], &options), &mut io::sink()).unwrap());
        assert!(usage.peak_bytes as usize <= LIMIT + (4 << 20), "{usage:?}");
    }
}

#[test]
fn memory_follows_the_data_and_not_the_window() {
    let data = [text(1, 5000), data::x86_code(5000)].concat();
    for options in
        [widest(), widest().with_coding(Coding::Light), widest().with_dense(true).with_window_limit(u64::MAX)]
    {
        let usage = measure(|| {
            let mut reader = MlzReader::with_options(CompressingReader::with_options(&data[..], &options), &options);
            assert_eq!(io::copy(&mut reader, &mut io::sink()).unwrap(), 10_000);
        });
        assert!(usage.peak_bytes < 8 << 20, "{usage:?}");
    }
}

#[test]
fn memory_stops_growing_once_the_window_is_full() {
    for coding in CODINGS {
        let options = Options::new().with_coding(coding).with_window(32 << 10).unwrap();
        let data = text(1, 20 * (32 << 10));
        let (early, late) = data.split_at(data.len() / 4);
        let mut writer = MlzWriter::with_options(DecompressingWriter::new(io::sink()), &options);
        let filling = measure(|| writer.write_all(early).unwrap());
        let sliding = measure(|| writer.write_all(late).unwrap());
        assert!(sliding.held_bytes <= filling.held_bytes / 10, "{filling:?}, then {sliding:?}");
    }
}

#[test]
fn the_window_limit_is_checked_before_anything_is_allocated() {
    let packed = mlz::compress_with(b"x", &widest()).unwrap();
    let usage = measure(|| DecompressingWriter::new(io::sink()).write_all(&packed).unwrap_err());
    assert!(usage.peak_bytes < 4 << 10, "{usage:?}");
}

#[test]
fn a_reset_adapter_allocates_nothing_more() {
    for coding in CODINGS {
        let options = Options::new().with_coding(coding).with_window(16 << 10).unwrap();
        let data = [text(1, 150_000), data::x86_code(10_000), noise(2, 10_000)].concat();
        let packed = mlz::compress_with(&data, &options).unwrap();
        let (mut writer, mut reader) = (MlzWriter::with_options(io::sink(), &options), MlzReader::new(&packed[..]));
        let mut restored = Vec::with_capacity(2 * data.len());
        let mut pass = || {
            writer.write_all(&data).and_then(|()| writer.try_finish()).unwrap();
            assert_eq!(reader.read_to_end(&mut restored).unwrap(), data.len());
            writer.reset(io::sink());
            reader.reset(&packed);
            restored.clear();
        };
        pass();
        assert_eq!(measure(pass).allocations, 0);
    }
}

#[test]
fn slice_calls_allocate_no_window_to_decode_and_nothing_once_warm() {
    let data = [text(1, 100_000).repeat(15), data::x86_code(10_000)].concat();
    for dense in [false, true] {
        let options = Options::new().with_dense(dense).with_level(1).unwrap();
        let (mut encoder, mut decoder) = (mlz::Encoder::with_options(&options), mlz::Decoder::new());
        let (mut packed, mut restored) = (vec![0; options.compress_bound(data.len())], vec![0; data.len()]);
        let len = encoder.compress_into(&data, &mut packed).unwrap();
        let first = measure(|| decoder.decompress_into(&packed[..len], &mut restored).unwrap());
        assert!(dense || first.peak_bytes < data.len() as isize / 2, "{first:?}");
        let again = measure(|| {
            let len = encoder.compress_into(&data, &mut packed).unwrap();
            decoder.decompress_into(&packed[..len], &mut restored).unwrap()
        });
        assert!(again.allocations == 0 && restored == data, "{again:?}");
    }
}

#[test]
fn shrunk_adapters_hold_only_a_window_and_a_model_and_nothing_between_frames() {
    let (data, options) = (text(1, 100_000), Options::new().with_window(64 << 10).unwrap());
    for (finishes, bound) in [(false, 600 << 10), (true, 1 << 10)] {
        let usage = measure(|| {
            let mut writer = MlzWriter::with_options(DecompressingWriter::new(io::sink()), &options);
            writer.write_all(&data).and_then(|()| if finishes { writer.try_finish() } else { writer.flush() }).unwrap();
            writer.shrink();
            writer.get_mut().shrink();
            writer
        });
        assert!(usage.held_bytes < bound, "{usage:?}");
    }
}

#[test]
fn a_small_input_takes_little_memory_at_every_level() {
    for data in [text(1, 1 << 10), two_letters(2, 1 << 10), noise(3, 1 << 10)] {
        for options in levels() {
            let usage = measure(|| mlz::compress_with(&data, &options).unwrap());
            assert!(usage.peak_bytes < 1 << 20, "{options:?}: {usage:?}");
        }
    }
}

/// Compresses `input` into `packed`, which has the room, and gives the peaks of the encoder and of a decoder.
fn peaks(input: &[u8], options: &Options, packed: &mut Vec<u8>) -> [u64; 2] {
    packed.clear();
    let encoding = measure(|| {
        let mut writer = MlzWriter::with_options(&mut *packed, options);
        writer.write_all(input).and_then(|()| writer.try_finish()).unwrap();
    });
    let decoding = measure(|| DecompressingWriter::new(io::sink()).write_all(packed).unwrap());
    [encoding, decoding].map(|usage| usage.peak_bytes as u64)
}

#[test]
fn the_memory_estimates_are_upper_bounds_and_not_far_off() {
    let narrow = levels().map(|options| options.with_window(5000).unwrap());
    for options in
        levels_and_presets(128 << 10).chain(narrow).chain(other_codings(128 << 10)).chain(other_codings(5000).take(6))
    {
        let len = 2 * options.window() as usize + 20_000;
        let mut packed = Vec::with_capacity(2 * len);
        let inputs = [text(1, len), two_letters(2, len), noise(3, len), data::x86_code(len)];
        let peaks = inputs.map(|input| peaks(&input, &options, &mut packed));
        for (side, estimate) in [options.encoder_memory(), options.decoder_memory()].into_iter().enumerate() {
            let most = peaks.iter().map(|peaks| peaks[side]).max().unwrap();
            assert!((most..=3 * most).contains(&estimate), "{options:?}: {estimate} for {peaks:?}");
        }
    }
}

#[test]
fn a_light_decoder_takes_no_more_than_its_window_and_4_mib() {
    for options in levels().map(|options| options.with_coding(Coding::Light)) {
        assert!(options.decoder_memory() <= options.window() + (4 << 20), "{options:?}");
    }
}

#[test]
fn a_dense_decoder_takes_no_more_than_the_limit_that_accepts_it_and_4_mib() {
    let dense = |window| Options::new().with_dense(true).with_level(1).and_then(|it| it.with_window(window)).unwrap();
    for options in (0..=30).map(|log| dense(1 << log)) {
        assert!(options.decoder_memory() <= options.window_needed() + (4 << 20), "{options:?}");
    }
    // A plain frame that the same limit accepts follows, and then the first again.
    let (options, data) = (dense(2 << 20), noise(1, 100_000).repeat(30));
    let (first, limit) = (mlz::compress_with(&data, &options).unwrap(), options.window_needed());
    let plain = mlz::compress_with(&vec![0; limit as usize], &dense(limit).with_dense(false)).unwrap();
    let (stream, limits) = ([&first[..], &plain, &first].concat(), Options::new().with_window_limit(limit));
    let usage = measure(|| DecompressingWriter::with_options(io::sink(), &limits).write_all(&stream).unwrap());
    assert!(usage.copying_peak_bytes as u64 <= limit + (4 << 20), "{usage:?} for {limit}");
}

#[test]
fn the_presets_estimates_are_within_their_bounds_at_every_level() {
    for (preset, bound) in bounded_presets() {
        let levels = (1..=9).map(|level| preset.clone().with_level(level).unwrap());
        let estimates: Vec<_> = levels.map(|options| options.encoder_memory() + options.decoder_memory()).collect();
        assert!(estimates.iter().all(|&estimate| estimate <= bound), "{estimates:?}");
    }
}

/// Runs `attempt` with more and more large allocations allowed, until it no longer runs out of memory.
fn starve(mut attempt: impl FnMut() -> Result<Vec<u8>, mlz::Error>) -> Vec<u8> {
    let mut allowed = 0;
    loop {
        match rationed(allowed, &mut attempt) {
            Err(error) => assert_eq!(error.kind(), mlz::ErrorKind::OutOfMemory),
            Ok(result) => {
                assert_ne!(allowed, 0);
                return result;
            }
        }
        allowed += 1;
    }
}

#[test]
fn memory_refused_at_any_large_allocation_is_an_error() {
    // Long enough to outgrow the window, and mixed so that blocks are coded, filtered and stored.
    let data = [text(1, 20_000), data::x86_code(30_000), noise(2, 25_000)].concat();
    for options in levels_and_presets(40 << 10).chain(other_codings(40 << 10).step_by(3)) {
        let packed = starve(|| mlz::compress_with(&data, &options));
        assert!(starve(|| mlz::decompress(&packed)) == data, "{options:?}");
    }
}

#[test]
fn a_writer_that_ran_out_of_memory_is_as_new_after_a_reset() {
    let data = text(1, 50_000);
    for options in [1, 6].map(|level| Options::new().with_level(level).unwrap().with_window(40 << 10).unwrap()) {
        let expected = mlz::compress_with(&data, &options).unwrap();
        for allowed in 0.. {
            let mut writer = MlzWriter::with_options(Vec::with_capacity(data.len()), &options);
            let Err(error) = rationed(allowed, || writer.write_all(&data).and_then(|()| writer.try_finish())) else {
                break;
            };
            assert_eq!(error.kind(), io::ErrorKind::OutOfMemory);
            writer.reset(Vec::new());
            writer.write_all(&data).unwrap();
            assert!(writer.finish().unwrap() == expected);
        }
    }
}
