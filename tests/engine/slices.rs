//! The calls from slice to slice.

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Coding, Decoder, Dictionary, Encoder, ErrorKind, Options};

use crate::{CODINGS, data, level};

/// Text, filtered code, a stored block, and a long match at the very end.
fn mixed() -> Vec<u8> {
    [data::prose(9000), data::x86_code(9000).repeat(2), data::noise(9000), data::zeros(3000)].concat()
}

fn variants() -> Vec<Options> {
    let small = Options::compact().with_level(1).unwrap();
    let parts = small.clone().with_parts(8300).unwrap();
    let dictionary = Dictionary::from_text(&data::prose(3000)).unwrap();
    let each =
        [level(4), small.clone().with_checksums(false), parts.clone(), parts.with_threads(2), Options::compact()];
    let each = each.into_iter().flat_map(|options| CODINGS.map(|coding| options.clone().with_coding(coding)));
    each.chain([small.with_dictionary(dictionary)]).collect()
}

fn is_short(result: mlz::Result<usize>) -> bool {
    result.is_err_and(|error| error.kind() == ErrorKind::ShortOutput && error.to_string().contains("too short"))
}

#[test]
fn slices_get_the_bytes_that_vectors_do_in_exactly_their_room_and_no_less() {
    let input = mixed();
    for options in variants() {
        let (mut encoder, mut decoder) = (Encoder::with_options(&options), Decoder::with_options(&options));
        for input in [&input[..], &input[..8999], &input[..33], &input[..1], &[]] {
            let expected = mlz::compress_with(input, &options).unwrap();
            let (mut packed, mut restored) = (vec![0xAA; expected.len()], vec![0xAA; input.len()]);
            for room in [0, expected.len() / 2, expected.len() - 1] {
                assert!(is_short(encoder.compress_into(input, &mut packed[..room])));
            }
            assert_eq!(encoder.compress_into(input, &mut packed), Ok(expected.len()));
            assert!(packed == expected, "{options:?}");
            for room in [0, input.len() / 2, input.len().saturating_sub(1)].into_iter().filter(|&it| it < input.len()) {
                assert!(is_short(decoder.decompress_into(&packed, &mut restored[..room])), "{room}, {options:?}");
            }
            assert_eq!(decoder.decompress_into(&packed, &mut restored), Ok(input.len()));
            assert!(restored == input, "{options:?}");
        }
    }
}

#[test]
fn a_slice_may_end_anywhere_in_a_phrase() {
    let input = data::json_records(700);
    for coding in CODINGS {
        let options = level(1).with_coding(coding);
        for len in 0..input.len() {
            let (packed, mut restored) =
                (mlz::compress_with(&input[..len], &options).unwrap(), vec![0xAA; len + len % 40]);
            assert_eq!(Decoder::new().decompress_into(&packed, &mut restored), Ok(len));
            assert!(restored[..len] == input[..len]);
        }
    }
}

#[test]
fn every_pinned_stream_decodes_into_a_slice_alone_and_joined() {
    let (mut joined, options) = (Vec::new(), Options::new().with_checksums(false));
    for folder in ["v1", "v2"] {
        let entries = std::fs::read_dir(format!("{}/tests/format/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let paths = entries.map(|entry| entry.unwrap().path()).filter(|path| path.extension().unwrap() == "mlz");
        joined.extend(paths.map(|path| std::fs::read(path).unwrap()));
    }
    assert!(joined.len() > 20);
    joined.push(joined.concat());
    let mut decoder = Decoder::with_options(&options);
    for packed in joined {
        let expected = mlz::decompress_with(&packed, &options).unwrap();
        let mut restored = vec![0xAA; expected.len()];
        assert_eq!(decoder.decompress_into(&packed, &mut restored), Ok(expected.len()));
        assert!(restored == expected);
    }
}

#[test]
fn damage_and_limits_are_the_errors_that_they_are_for_a_vector() {
    // Damage can make a block longer. With less than a whole block to spare, that looks like a slice that is too short.
    let (input, mut rng, mut restored) = (mixed(), data::Rng::new(1), vec![0; 1 << 19]);
    for options in variants() {
        let packed = mlz::compress_with(&input, &options).unwrap();
        let options = options.with_size_limit(input.len() as u64);
        let mut decoder = Decoder::with_options(&options);
        for round in 0..24 {
            let mut damaged = packed.clone();
            match round % 4 {
                0 => damaged.truncate(rng.below(packed.len())),
                1 => damaged.extend_from_slice(&packed[..rng.below(packed.len())]),
                _ => damaged[rng.below(packed.len())] ^= 1 << rng.below(8),
            }
            let expected = mlz::decompress_with(&damaged, &options).map(|bytes| bytes.len());
            assert_eq!(decoder.decompress_into(&damaged, &mut restored), expected);
        }
        assert_eq!(decoder.decompress_into(&packed, &mut restored), Ok(input.len()));
    }
}

#[test]
fn a_slice_call_starts_afresh_and_leaves_a_coder_that_can_stream() {
    let (input, mut buffer) = (mixed(), vec![0; 1 << 16]);
    let (packed, mut encoder, mut decoder) = (mlz::compress(&input).unwrap(), Encoder::new(), Decoder::new());
    encoder.encode(b"forgotten").unwrap();
    assert_eq!(encoder.compress_into(&input, &mut buffer), Ok(packed.len()));
    decoder.decode(&packed[..100]).unwrap();
    assert!(is_short(decoder.decompress_into(&packed, &mut buffer[..100])));
    decoder.decode(&packed).unwrap();
    assert!(decoder.output() == input);
}

#[test]
fn the_bound_holds_for_what_does_not_shrink_and_is_close() {
    let noise = data::noise(20_000);
    for options in variants() {
        for len in [0, 1, 511, 4096, 4097, 8300, 8301, 16_600, noise.len()] {
            assert!(mlz::compress_with(&noise[..len], &options).unwrap().len() <= options.compress_bound(len));
        }
        assert_eq!(options.compress_bound(usize::MAX), usize::MAX);
    }
    assert!(Options::new().compress_bound(1 << 20) < (1 << 20) + 100);
}

#[test]
fn records_fit_exactly_their_room_and_no_less() {
    let (input, samples) = (mixed(), data::prose(20_000));
    let dictionary = Dictionary::train(&Vec::from_iter(samples.chunks(200)), 2000).unwrap();
    for options in [
        level(6),
        level(1).with_dictionary(dictionary.clone()),
        level(6).with_dictionary(dictionary).with_checksums(false),
    ] {
        let (mut encoder, mut decoder) = (RecordEncoder::with_options(&options), RecordDecoder::with_options(&options));
        for value in
            [&input[..], &input[..5000], &input[..200], &input[..9], &data::noise(300), &data::noise(20_000), &[]]
        {
            let mut expected = Vec::new();
            encoder.encode(value, &mut expected).unwrap();
            let (mut record, mut restored) = (vec![0xAA; expected.len()], vec![0xAA; value.len()]);
            assert!(is_short(encoder.encode_into(value, &mut record[1..])));
            assert_eq!(encoder.encode_into(value, &mut record), Ok(expected.len()));
            assert!(record == expected);
            assert!(restored.get_mut(1..).is_none_or(|short| is_short(decoder.decode_into(&record, short))));
            assert_eq!(decoder.decode_into(&record, &mut restored), Ok(value.len()));
            assert!(restored == value);
        }
    }
}

#[test]
fn a_coding_is_obeyed_or_refused() {
    let (dense, plain) = (Options::new().with_coding(Coding::Dense), Options::new().with_coding(Coding::Plain));
    assert!(dense == Options::new().with_dense(true) && dense.clone().with_dense(false) == Options::new());
    for (options, coding) in [(&dense, Coding::Dense), (&plain, Coding::Plain)] {
        let packed = mlz::compress_with(b"to be", options).unwrap();
        assert_eq!(mlz::list_frames(std::io::Cursor::new(packed)).next().unwrap().unwrap().coding(), coding);
    }
    let dictionary = Dictionary::from_text(b"to be").unwrap();
    assert_eq!(Options::new().with_dense(false).with_dictionary(dictionary.clone()).coding(), Coding::Dense);
    for input in [&b"to be"[..], b""] {
        let frame = mlz::compress_with(input, &plain.clone().with_dictionary(dictionary.clone())).unwrap_err();
        assert!(frame.kind() == ErrorKind::InvalidOption && frame.to_string().contains("no dictionary"));
        let record = RecordEncoder::with_options(&plain).encode(input, &mut Vec::new()).unwrap_err();
        assert!(record.kind() == ErrorKind::InvalidOption && record.to_string().contains("no records"));
    }
}
