//! Dictionary files, and the frames and records that need one: pinned, read by the second decoder, and damaged.

use std::sync::LazyLock;

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Coding, Dictionary, ErrorKind, Options};

use crate::data::{self, Rng};
use crate::heap;
use crate::reference::crc::Crc;
use crate::reference::{self, dictionary};

const FILE: &[u8] = include_bytes!("dictionary/orders.dict");
const FRAMES: &[u8] = include_bytes!("dictionary/orders.mlz");
const RECORDS: &[u8] = include_bytes!("dictionary/orders.records");

/// The id of the file, and the length and CRC of what the other two hold. None may ever change.
const ID: u32 = 0x4062_D141;
const IN_FRAMES: (usize, u32) = (32_962, 0xF2DF_BB86);
const IN_RECORDS: (usize, u32) = (30_435, 0x2398_B759);

// Where the parts of the file start.
const MODEL: usize = 9 + 4096;
const DISTRIBUTIONS: usize = MODEL + 1 + 40 * 114;
const HISTOGRAMS: usize = DISTRIBUTIONS + 100 * 32;

static SECOND: LazyLock<dictionary::Dictionary> = LazyLock::new(|| dictionary::Dictionary::parse(FILE).unwrap());
static FIRST: LazyLock<Dictionary> = LazyLock::new(|| Dictionary::from_bytes(FILE).unwrap());
static OPTIONS: LazyLock<Options> = LazyLock::new(|| Options::new().with_dictionary(FIRST.clone()));

pub fn summary(bytes: &[u8]) -> (usize, u32) {
    let mut crc = Crc::default();
    crc.take_in(bytes);
    (bytes.len(), crc.value())
}

fn records() -> impl Iterator<Item = &'static [u8]> {
    split(RECORDS)
}

/// Each record follows its length, in two bytes.
pub fn split(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = u16::from_le_bytes(*rest.split_off(..2)?.first_chunk()?);
        rest.split_off(..usize::from(len))
    })
}

pub fn decode(decoder: &mut RecordDecoder, record: &[u8]) -> Option<Vec<u8>> {
    let mut value = Vec::new();
    decoder.decode(record, &mut value).ok().map(|()| value)
}

/// The file after a `change` to all but its checksum, which is then made right.
fn changed(change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut file = FILE[..FILE.len() - 4].to_vec();
    change(&mut file);
    file.extend(summary(&file).1.to_le_bytes());
    file
}

#[test]
fn the_pinned_files_decode_as_they_always_have() {
    assert_eq!((FIRST.id(), SECOND.id), (ID, ID));
    let (bytes, second) = (mlz::decompress_with(FRAMES, &OPTIONS).unwrap(), reference::decode_with(FRAMES, &SECOND));
    assert_eq!((summary(&bytes), summary(&second.bytes), second.fault), (IN_FRAMES, IN_FRAMES, None));

    let mut decoder = RecordDecoder::with_options(&OPTIONS);
    let values: Vec<_> = records().flat_map(|record| decode(&mut decoder, record).unwrap()).collect();
    let second: Vec<_> = records().flat_map(|record| SECOND.record(record, true).unwrap()).collect();
    assert_eq!((summary(&values), summary(&second)), (IN_RECORDS, IN_RECORDS));
    assert!((0xFB..=0xFF).all(|form| records().any(|record| record[0].max(0xFB) == form)));
}

#[test]
fn the_second_decoder_reads_what_is_written_with_any_dictionary_or_none() {
    let text = data::json_records(9000);
    let text_alone = Dictionary::from_text(&text[..4000]).unwrap();
    let (text_alone, trained) = (Some(&text_alone), Some(&*FIRST));
    for (level, given) in [(1, None), (6, None), (2, text_alone), (6, text_alone), (1, trained), (9, trained)] {
        let options = Options::compact().with_level(level).unwrap().with_window(4096).unwrap();
        let options = given.into_iter().cloned().fold(options, Options::with_dictionary);
        let second = given.map(|it| dictionary::Dictionary::parse(&it.to_bytes()).unwrap()).unwrap_or_default();
        let mut record = Vec::new();
        RecordEncoder::with_options(&options).encode(&text[3500..4500], &mut record).unwrap();
        assert!(second.record(&record, true).unwrap() == text[3500..4500]);
        assert!(reference::decode_with(&mlz::compress_with(&text, &options).unwrap(), &second).bytes == text);
    }
}

#[test]
fn both_decoders_agree_on_damaged_records_without_checksums() {
    let (mut decoder, mut random) = (RecordDecoder::with_options(&OPTIONS.clone().with_checksums(false)), Rng::new(1));
    let bodies: Vec<_> = records().map(|record| &record[..record.len() - 4]).collect();
    let mut accepted = 0;
    for _ in 0..150 {
        let mut body = random.pick(&bodies).to_vec();
        let at = random.below(body.len());
        body[at] ^= 1 << random.below(8);
        let value = decode(&mut decoder, &body);
        assert!(value == SECOND.record(&body, false), "{body:02X?}");
        accepted += usize::from(value.is_some());
    }
    assert!((5..145).contains(&accepted), "{accepted}");
}

#[test]
fn each_fault_in_a_file_is_named() {
    let set = |at: usize, bytes: &[u8]| changed(|file| file[at..][..bytes.len()].copy_from_slice(bytes));
    let one_histogram = |bytes: &[u8]| changed(|file| drop(file.splice(HISTOGRAMS.., [&[1, 0, 0, 0], bytes].concat())));
    assert!(Dictionary::from_bytes(&one_histogram(&[0, 1, 0, 0x13, 0x04])).is_ok());
    let faults = [
        (FRAMES.to_vec(), ErrorKind::UnknownFormat, "not an mlz dictionary"),
        (set(4, &[3]), ErrorKind::Unsupported, "version 3"),
        (FILE[..FILE.len() - 1].to_vec(), ErrorKind::Corrupt, "checksum"),
        (changed(|file| file.truncate(HISTOGRAMS + 9)), ErrorKind::Corrupt, "ends too early"),
        (changed(|file| file.push(0)), ErrorKind::Corrupt, "left over"),
        (set(5, &[1, 0, 0x80, 0]), ErrorKind::Corrupt, "text is too long"),
        (set(MODEL, &[9]), ErrorKind::Corrupt, "table's size"),
        (set(MODEL, &[19]), ErrorKind::Corrupt, "table's size"),
        (set(MODEL + 1, &[1, 0x40]), ErrorKind::Corrupt, "mixer"),
        (set(MODEL + 33, &[0xFF, 0xFF]), ErrorKind::Corrupt, "mixer"),
        (set(DISTRIBUTIONS, &[0, 0]), ErrorKind::Corrupt, "distribution"),
        (set(DISTRIBUTIONS + 2, &[0, 0]), ErrorKind::Corrupt, "distribution"),
        (set(HISTOGRAMS - 4, &[0xFF, 0x7F, 0xFF, 0x7F]), ErrorKind::Corrupt, "distribution"),
        (set(HISTOGRAMS, &[0xFF; 4]), ErrorKind::Corrupt, "more tallies"),
        (one_histogram(&[0xFF; 600]), ErrorKind::Corrupt, "outside its table"),
        (one_histogram(&[0, 0x80, 0, 0x03]), ErrorKind::Corrupt, "no count"),
        (one_histogram(&[0, 1, 0, 0x13, 0x03]), ErrorKind::Corrupt, "twice"),
    ];
    for (file, kind, words) in faults {
        let error = Dictionary::from_bytes(&file).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{words}: {error}");
        assert!(dictionary::Dictionary::parse(&file).is_none(), "{words}");
    }
}

#[test]
fn any_file_that_is_accepted_works() {
    let (mut random, value) = (Rng::new(2), data::json_records(400));
    let mut accepted = 0;
    for round in 0..60 {
        let file = changed(|file| match round {
            // The greatest and the least weights.
            0 | 1 => (0..40 * 80).for_each(|at| file[MODEL + 35 + at / 80 * 114 + at % 80] = [0x7F, 0x80][round]),
            _ => (0..3).for_each(|_| file[MODEL + random.below(FILE.len() - 4 - MODEL)] = random.bits() as u8),
        });
        let (first, second) = (Dictionary::from_bytes(&file), dictionary::Dictionary::parse(&file));
        assert_eq!(first.is_ok(), second.is_some());
        let (Ok(first), Some(second)) = (first, second) else { continue };
        let (options, mut record) = (Options::new().with_dictionary(first), Vec::new());
        RecordEncoder::with_options(&options).encode(&value, &mut record).unwrap();
        assert_eq!(decode(&mut RecordDecoder::with_options(&options), &record).unwrap(), value);
        assert_eq!(second.record(&record, true).unwrap(), value);
        accepted += 1;
    }
    assert!(accepted >= 5, "{accepted}");
}

/// The first value is as easy as any can be, and the rest are of every kind and of any length up to its own.
#[test]
fn no_call_allocates_unless_its_value_is_the_longest_so_far() {
    let samples = data::json_records(20_000);
    let light = Dictionary::train_for(Coding::Light, &Vec::from_iter(samples.chunks(200)), 4096).unwrap();
    let kinds = data::REALISTIC.iter().chain(&data::HARD).map(|(_, generator)| generator(140_000));
    let (texts, rng) = (Vec::from_iter(kinds.chain([data::noise(140_000)])), &mut Rng::new(4));
    let (none, dense, light) = (Options::new(), OPTIONS.clone(), Options::new().with_dictionary(light));
    for options in [none.clone(), dense, none.with_coding(Coding::Light), light] {
        let blocks = if options.coding() == Coding::Light { 140_000 } else { 20_000 };
        for (level, longest) in [(1, 4096), (2, 300), (6, 4096), (9, 1000), (1, blocks), (6, blocks)] {
            let options = options.clone().with_level(level).unwrap();
            let mut encoder = RecordEncoder::with_options(&options);
            let mut decoders = [(); 2].map(|()| RecordDecoder::with_options(&options));
            let (mut record, mut slice, mut vec) =
                (vec![0; longest + 5], vec![0; longest], Vec::with_capacity(longest));
            let mut pass = |value: &[u8]| {
                let len = encoder.encode_into(value, &mut record).unwrap();
                vec.clear();
                decoders[0].decode(&record[..len], &mut vec).unwrap();
                let len = decoders[1].decode_into(&record[..len], &mut slice).unwrap();
                assert!(vec == value && slice[..len] == *value);
            };
            pass(&[data::zeros, data::noise][level as usize % 2](longest));
            for (kind, text) in texts.iter().enumerate() {
                let is_whole = longest <= 4096 || rng.one_in(4);
                for len in [if is_whole { longest } else { rng.below(longest / 2) }, rng.skewed(longest.min(20_000))] {
                    assert_eq!(heap::measure(|| pass(&text[..len])).allocations, 0, "{len} of {kind}: {options:?}");
                }
            }
        }
    }
}

#[test]
fn the_estimates_of_memory_cover_the_dictionary() {
    for (text, level) in [(data::prose(400_000), 6), (data::two_letters(400_000), 6), (data::noise(400_000), 1)] {
        let (options, mut packed) = (Options::compact().with_level(level).unwrap(), Vec::new());
        let file = Dictionary::from_text(&text).unwrap().to_bytes();
        let with = || options.clone().with_dictionary(Dictionary::from_bytes(&file).unwrap());
        let encoder =
            heap::measure(|| packed = mlz::compress_with(&text[390_000..], &with()).unwrap()).peak_bytes as u64;
        let decoder = heap::measure(|| assert!(mlz::decompress_with(&packed, &with()).unwrap() == text[390_000..]));
        assert!(packed.len() < 200 && (encoder..2 * encoder).contains(&with().encoder_memory()), "{encoder}");
        // The output counts too, in a buffer that doubles.
        assert!(decoder.peak_bytes as u64 <= with().decoder_memory() + 20_000, "{decoder:?}");
    }
}

#[test]
fn connections_hold_no_copy_of_their_dictionary() {
    let (text, message) = (data::json_records(1 << 18), data::json_records(300));
    let held = |text: &[u8]| {
        let options = Options::compact().with_dictionary(Dictionary::from_text(text).unwrap());
        let connect = || {
            let mut ends =
                (mlz::MessageCompressor::with_options(&options), mlz::MessageDecompressor::with_options(&options));
            assert!(ends.1.decompress(&ends.0.compress(&message).unwrap()).unwrap() == message);
            ends
        };
        // The first builds the layer.
        drop(connect());
        heap::measure(connect).held_bytes
    };
    let (small, large) = (held(&text[..1000]), held(&text));
    assert!(large < small + 4096 && large < 1 << 20, "{small} {large}");
}
