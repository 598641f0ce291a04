//! Every method is legal in every state.

#[path = "../support/calls.rs"]
mod calls;

use std::io::{Read, Write};

use mlz::{Decoder, Dictionary, ErrorKind, MlzReader, MlzWriter, Options};

use crate::data::{Rng, noise, text, x86_code};
use crate::families::{codings, small};

#[test]
fn any_calls_in_any_order_panic_nowhere_and_give_no_wrong_byte() {
    let sample = [text(1, 9000), noise(2, 3000), x86_code(3000), vec![0; 5000]].concat();
    let with_dictionary = small().with_dense(true).with_dictionary(Dictionary::from_text(&text(1, 3000)).unwrap());
    let base = mlz::Base::new([&sample[11_000..14_000], &sample[..6000], &text(1, 8000)[100..]].concat());
    let patches = codings(small().with_base(base)).take(3);
    for (coding, options) in (0..).zip(codings(small()).chain([with_dictionary]).chain(patches)) {
        for seed in 0..48 {
            println!("coding {coding}, seed {seed}");
            let mut rng = Rng::new(seed * 10 + coding);
            let options = options.clone().with_level(*rng.pick(&[1, 1, 3, 6])).unwrap();
            let options = if seed % 4 == 0 { options } else { options.with_parts(*rng.pick(&[4096, 9000])).unwrap() };
            let options = options.with_threads(if seed % 3 == 0 { 1 } else { 3 });
            calls::Calls { below: &mut |bound| rng.below(bound), options, text: &sample, count: 40 }.run();
        }
    }
}

#[test]
fn a_reader_that_failed_on_threads_can_be_shrunk() {
    let options = Options::new().with_level(1).unwrap().with_parts(512 << 10).unwrap().with_threads(2);
    let mut packed = mlz::compress_with(&text(1, 1 << 20), &options).unwrap();
    packed.truncate(100_000);
    packed[1000] ^= 1;
    let mut reader = MlzReader::with_options(&packed[..], &options);
    let error = reader.read_to_end(&mut Vec::new()).unwrap_err().to_string();
    reader.shrink();
    assert_eq!(reader.read(&mut [0]).unwrap_err().to_string(), error);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn salvage_that_comes_too_late_for_threads_is_an_error_until_a_reset() {
    let (data, options) = (text(1, 50_000), small().with_parts(20_000).unwrap().with_threads(2));
    let (packed, mut decoder) = (mlz::compress_with(&data, &options).unwrap(), Decoder::with_options(&options));
    decoder.decode(&packed[..2000]).unwrap();
    let mut decoder = decoder.salvage();
    assert_eq!(decoder.decode(&packed[2000..]).unwrap_err().kind(), ErrorKind::InvalidOption);
    decoder.reset();
    decoder.decode(&packed).unwrap();
    assert!(!decoder.output().is_empty() && data.starts_with(decoder.output()));
}

#[test]
fn a_shrink_without_a_flush_gives_the_same_bytes_on_any_count_of_threads() {
    let data = text(1, 900_000);
    let large = Options::new().with_level(1).unwrap().with_parts(1 << 20).unwrap();
    let mut cases = vec![(large, vec![600_000, 300_000])];
    for (seed, options) in (0..12).zip(codings(small()).collect::<Vec<_>>().into_iter().cycle()) {
        let mut rng = Rng::new(seed);
        let options = options.with_level(*rng.pick(&[1, 3, 6])).unwrap().with_parts(10_000).unwrap();
        cases.push((options, (0..8).map(|_| *rng.pick(&[0, 1, 4096, 5000, 10_000, 45_000])).collect()));
    }
    for (options, sizes) in cases {
        let [alone, two, five] = [1, 2, 5].map(|threads| {
            let mut writer = MlzWriter::with_options(Vec::new(), &options.clone().with_threads(threads));
            let mut rest = &data[..];
            for &size in &sizes {
                writer.write_all(rest.split_off(..size).unwrap()).unwrap();
                writer.shrink();
            }
            writer.finish().unwrap()
        });
        assert!(alone == two && alone == five, "{options:?} {sizes:?}");
    }
}
