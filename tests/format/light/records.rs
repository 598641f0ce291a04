//! Light records and dictionaries, and light frames that need one: pinned, read by the second decoder, and damaged.

use std::sync::LazyLock;

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Coding, Decoder, Dictionary, ErrorKind, Options};

use super::builder::{Payload, Script};
use super::random::{any_map, any_table, byte};
use crate::agreement::{compress, generators, message_ends};
use crate::data::{self, Rng};
use crate::dictionaries::{decode, split, summary};
use crate::reference::light::codes::Code;
use crate::reference::light::{Stream, preset_tables};
use crate::reference::{self, dictionary};

const FILE: &[u8] = include_bytes!("../dictionary/light.dict");
const FRAMES: &[u8] = include_bytes!("../dictionary/light.mlz");
const RECORDS: &[u8] = include_bytes!("../dictionary/light.records");
const PAGES: &[u8] = include_bytes!("../dictionary/pages.records");

/// The dictionary's id, and the length and CRC of the built-in preset tables and of each file's contents. None may ever
/// change.
const ID: u32 = 0xDA28_4CB1;
const PRESET_TABLES: (usize, u32) = (5779, 0x5101_71DC);
const IN_FRAMES: (usize, u32) = (25_000, 0xB883_98F8);
const IN_RECORDS: (usize, u32) = (150_969, 0xE96B_B1A2);
const IN_PAGES: (usize, u32) = (159_514, 0x82E8_34D3);

/// A dictionary, or none, prepared for both the library's decoder and the second decoder.
struct Both {
    options: Options,
    second: dictionary::Dictionary,
}

impl Both {
    fn of(file: Option<&[u8]>) -> Self {
        let first = file.map(|file| Dictionary::from_bytes(file).unwrap());
        let options = first.into_iter().fold(Options::new().with_coding(Coding::Light), Options::with_dictionary);
        Self { options, second: file.map(|file| dictionary::Dictionary::parse(file).unwrap()).unwrap_or_default() }
    }

    fn unchecked(&self) -> RecordDecoder {
        RecordDecoder::with_options(&self.options.clone().with_checksums(false))
    }

    /// Decodes a record without a checksum into a `Vec`, into slices with and without spare room, and with the second
    /// decoder. All must agree on the value, or all refuse it.
    fn agree(&self, decoder: &mut RecordDecoder, body: &[u8]) -> Option<Vec<u8>> {
        let value = self.second.record(body, false);
        assert!(decode(decoder, body) == value, "{body:02X?}");
        for spare in [0, 200] {
            let mut slice = vec![0xAA; value.as_ref().map_or(1000, Vec::len) + spare];
            let len = decoder.decode_into(body, &mut slice).ok();
            assert!(len.map(|len| &slice[..len]) == value.as_deref(), "{body:02X?}");
        }
        value
    }
}

static TRAINED: LazyLock<Both> = LazyLock::new(|| Both::of(Some(FILE)));
static NONE: LazyLock<Both> = LazyLock::new(|| Both::of(None));

fn file(text: &[u8], model: &[u8]) -> Vec<u8> {
    let content = [b"\xADMLD\x02", &(text.len() as u32).to_le_bytes()[..], text, model].concat();
    [&content[..], &summary(&content).1.to_le_bytes()].concat()
}

/// A dictionary with up to `most_sets` sets of any codes.
fn any_file(rng: &mut Rng, text: &[u8], most_sets: usize) -> Vec<u8> {
    let mut model = Vec::new();
    for _ in 0..=rng.below(most_sets) {
        let mut set = Payload::default().bits(rng.below(3), 2);
        for stream in Stream::ALL {
            let mut code = any_map(rng, stream);
            code.tables.fill_with(|| any_table(rng, stream, (0..stream.symbols()).collect()));
            set = match rng.below(6) {
                source @ ..2 => set.bits(source, 2),
                _ => set.code(stream, &Code::built_in(stream), &code, |ways| rng.below(ways)),
            };
        }
        model.extend(set.bytes());
    }
    file(text, &model)
}

#[test]
fn the_page_prints_the_built_in_preset_tables_of_the_library() {
    let in_library = include_bytes!("../../../src/coding/light/stock.bin");
    assert!(preset_tables::built_in_bytes() == in_library);
    assert_eq!(summary(in_library), PRESET_TABLES);
    assert!(include_str!("../../../docs/format-light.md").contains(&format!("{:08X}", PRESET_TABLES.1)));
}

#[test]
fn the_pinned_files_decode_as_they_always_have() {
    assert_eq!(Dictionary::from_bytes(FILE).unwrap().id(), ID);
    let (first, second) =
        (mlz::decompress_with(FRAMES, &TRAINED.options), reference::decode_with(FRAMES, &TRAINED.second));
    assert_eq!((summary(&first.unwrap()), summary(&second.bytes), second.fault), (IN_FRAMES, IN_FRAMES, None));
    for (records, both, pinned) in [(RECORDS, &TRAINED, IN_RECORDS), (PAGES, &NONE, IN_PAGES)] {
        let mut decoder = RecordDecoder::with_options(&both.options);
        let first: Vec<_> = split(records).flat_map(|record| decode(&mut decoder, record).unwrap()).collect();
        let second: Vec<_> = split(records).flat_map(|record| both.second.record(record, true).unwrap()).collect();
        assert_eq!((summary(&first), summary(&second)), (pinned, pinned));
        for tag in [&[0xFE, 0xF9][..], &[0xFE, 0xFA], &[0xFE, 0xFB], &[0xFF]] {
            assert!(split(records).any(|record| record.starts_with(tag)), "{tag:02X?}");
        }
    }
    assert!([0xFB, 0xFD].iter().all(|&first| split(RECORDS).any(|record| record[0].max(0xFB) == first)));
}

#[test]
fn the_second_decoder_reads_records_of_every_kind_with_any_dictionary_or_none() {
    let (rng, text) = (&mut Rng::new(1), data::json_records(3000));
    let dense = Both::of(Some(include_bytes!("../dictionary/orders.dict")));
    let others = [1, 1, 8].map(|sets| Both::of(Some(&any_file(rng, &text, sets))));
    for both in [&*NONE, &*TRAINED, &dense].into_iter().chain(&others) {
        let mut decoder = both.unchecked();
        for level in [1, 3, 6] {
            let options = both.options.clone().with_level(level).unwrap().with_checksums(false);
            let mut encoder = RecordEncoder::with_options(&options);
            for generator in generators() {
                let longest = *rng.pick(&[30, 300, 300, 1500, 5000]);
                let (value, mut body) = (generator(1 + rng.below(longest)), Vec::new());
                encoder.encode(&value, &mut body).unwrap();
                assert!(both.agree(&mut decoder, &body) == Some(value));
            }
        }
    }
}

#[test]
fn both_decoders_agree_on_valid_records_that_no_encoder_would_write() {
    let (rng, mut refused) = (&mut Rng::new(2), 0);
    for round in 0..30 {
        let text: Vec<_> = (0..[0, 1, 40, 200, 3000][round % 5]).map(|_| byte(rng)).collect();
        let both = Both::of(Some(&any_file(rng, &text, 2)));
        let (mut decoder, light) = (both.unchecked(), both.second.light_record());
        for _ in 0..12 {
            let (mut script, mut p, longest) = (Script::default(), 0, *rng.pick(&[4, 20, 80, 300]));
            for _ in 0..*rng.pick(&[0, 1, 3, 10, 30, 95, 96]) {
                let (run, mut length) = (rng.skewed(longest).max(usize::from(p == 0)), 2 + rng.skewed(longest));
                script = script.literals(&(0..run).map(|_| byte(rng)).collect::<Vec<_>>());
                p += run;
                script = match (rng.below(20), text.len().checked_sub(2)) {
                    // This one may run from the dictionary into the text.
                    (0, _) => script.rep_match(rng.below(3), length),
                    (..10, Some(spare)) => {
                        length = length.min(text.len());
                        script.new_match(p + length + rng.skewed(spare + 3 - length), length)
                    }
                    _ => script.new_match(1 + rng.skewed(p), length),
                };
                p += length;
            }
            script = script.literals(&(0..rng.skewed(longest)).map(|_| byte(rng)).collect::<Vec<_>>());
            let payload = script.payload(Payload::default(), &light, 0, rng.one_in(2)).bytes();
            refused += usize::from(both.agree(&mut decoder, &[&[0xFE, 0xFA], &payload[..]].concat()).is_none());
        }
    }
    assert!((1..120).contains(&refused), "{refused}");
}

#[test]
fn both_decoders_agree_on_damaged_records() {
    let (rng, mut accepted) = (&mut Rng::new(3), 0);
    for (records, both) in [(RECORDS, &TRAINED), (PAGES, &NONE)] {
        let (mut decoder, records) = (both.unchecked(), Vec::from_iter(split(records).filter(|it| it[1] != 0xF9)));
        for _ in 0..400 {
            let record = *rng.pick(&records);
            let mut body = record[..record.len() - 4 - usize::from(record.len() > 5 && rng.one_in(10))].to_vec();
            let at = rng.below(body.len());
            body[at] ^= 1 << rng.below(8);
            accepted += usize::from(both.agree(&mut decoder, &body).is_some());
        }
    }
    assert!((40..760).contains(&accepted), "{accepted}");
}

#[test]
fn both_decoders_agree_on_frames_as_the_dictionary_passes_out_of_reach() {
    let (rng, text) = (&mut Rng::new(4), data::json_records(3000));
    for (round, window) in [1, 2, 40, 300, 1000, 4096, 5000, 9000, 1 << 20].into_iter().cycle().take(36).enumerate() {
        let both = Both::of(Some(&any_file(rng, &text, 3)));
        let options = both.options.clone().with_window(window).and_then(|it| it.with_level(1 + round as u32 % 7));
        let (options, mut input) = (options.unwrap().with_checksums(false), Vec::new());
        while input.len() < 12_000 {
            let piece = &text[rng.below(text.len())..];
            input.extend(piece.iter().take(rng.skewed(400)).chain(&[byte(rng)]));
        }
        let mut stream = compress(&input, &message_ends(rng, input.len()), &options);
        let (mut decoder, mut slice) = (Decoder::with_options(&options), vec![0; input.len()]);
        assert!(decoder.decompress_into(&stream, &mut slice) == Ok(input.len()) && slice == input);
        assert!(reference::decode_with(&stream, &both.second).bytes == input);
        for _ in 0..4 {
            let (first, second) = (
                crate::compare::run_on(&mut decoder, &stream, 500, 300),
                reference::decode_with(&stream, &both.second),
            );
            assert!(first.bytes == second.bytes && first.error.is_some() == second.fault.is_some());
            let at = stream.len() - 1 - rng.below(stream.len());
            stream[at] ^= 1 << rng.below(8);
        }
    }
}

#[test]
fn each_fault_in_a_file_is_named() {
    let set = |mode, first: Payload| Payload::default().bits(mode, 2).join(first).bits(0, 10).bytes();
    let keep = || Payload::default().bits(0, 2);
    let sole = Payload::default().bits(2, 2).bits(0, 4).bits(1, 2).lengths(&[&[0], &[12; 255][..]].concat(), None);
    assert!(Dictionary::from_bytes(&file(b"text", &set(2, keep()).repeat(8))).is_ok());
    let faults = [
        (vec![], "ends too early"),
        (vec![0], "ends too early"),
        (set(0, keep()).repeat(9), "too many sets"),
        (vec![0, 0x80], "left over"),
        (set(3, keep()), "reserved"),
        (set(0, Payload::default().bits(3, 2)), "stock lacks"),
        (set(0, sole), "lacks a symbol"),
    ];
    for (model, words) in faults {
        let error = Dictionary::from_bytes(&file(b"text", &model)).unwrap_err();
        assert!(error.kind() == ErrorKind::Corrupt && error.to_string().contains(words), "{words}: {error}");
        assert!(dictionary::Dictionary::parse(&file(b"text", &model)).is_none(), "{words}");
    }
}
