//! Training, and frames and records that start from a dictionary.

use std::io::Write;
use std::sync::LazyLock;

use mlz::record::{self, RecordDecoder, RecordEncoder};
use mlz::{Coding, Dictionary, ErrorKind, MessageCompressor, MessageDecompressor, MlzWriter, Options};

use crate::data::{self, Rng};
use crate::level;

static TEXT: LazyLock<Vec<u8>> = LazyLock::new(|| data::json_records(200_000));
static LINES: LazyLock<Vec<&[u8]>> = LazyLock::new(|| TEXT.split_inclusive(|&byte| byte == b'\n').collect());
static TRAINED: LazyLock<Dictionary> = LazyLock::new(|| Dictionary::train(&LINES[100..], 16 << 10).unwrap());
static LIGHT: LazyLock<Dictionary> =
    LazyLock::new(|| Dictionary::train_for(Coding::Light, &LINES[100..], 16 << 10).unwrap());

/// Lines that the dictionary has not seen.
fn unseen() -> &'static [&'static [u8]] {
    &LINES[..100]
}

fn trained(options: Options) -> Options {
    options.with_dictionary(TRAINED.clone())
}

fn light(options: Options) -> Options {
    options.with_dictionary(LIGHT.clone())
}

/// The record of each value, after checking that it comes back and keeps to its bound.
fn records(values: &[impl AsRef<[u8]>], options: &Options, framing_bytes: usize) -> Vec<Vec<u8>> {
    let (mut encoder, mut decoder) = (RecordEncoder::with_options(options), RecordDecoder::with_options(options));
    let record = |value: &[u8]| {
        let (mut record, mut restored) = (vec![7], vec![9]);
        encoder.encode(value, &mut record).unwrap();
        assert_eq!(record.remove(0), 7);
        decoder.decode(&record, &mut restored).unwrap();
        assert!(restored[0] == 9 && restored[1..] == *value, "{options:?}");
        assert!(record.len() <= value.len() + framing_bytes);
        record
    };
    values.iter().map(AsRef::as_ref).map(record).collect()
}

fn size(values: &[impl AsRef<[u8]>], options: &Options) -> usize {
    records(values, options, 5).concat().len()
}

#[test]
fn a_model_saves_more_than_text_alone_and_text_more_than_nothing() {
    let text = Dictionary::from_text(TRAINED.text()).unwrap();
    for options in [level(2), level(6), level(7)] {
        let sizes = [trained(options.clone()), options.clone().with_dictionary(text.clone()), options];
        let [model, text, none] = sizes.map(|options| size(unseen(), &options));
        assert!(
            10 * model < 9 * text && 10 * text < 7 * none && none < unseen().concat().len(),
            "{model} {text} {none}"
        );
    }
}

#[test]
fn each_step_up_in_level_makes_records_smaller() {
    let sizes = [1, 2, 6, 7].map(|number| size(unseen(), &trained(level(number))));
    assert!(sizes.is_sorted_by(|lower, higher| lower > higher) && 2 * sizes[0] < 3 * sizes[2], "{sizes:?}");
}

#[test]
fn records_of_every_size_and_kind_come_back_and_depend_on_no_other() {
    let mut values = vec![vec![], vec![0], vec![0xFF; 3], TRAINED.text().to_vec(), TRAINED.text()[9000..].repeat(2)];
    for len in [2, 17, 300, 16_383, 16_384, 40_000] {
        values.extend([data::noise(len), data::zeros(len), TEXT[..len].to_vec()]);
    }
    values.extend([
        data::x86_code(20_000),
        data::samples(20_000),
        [data::noise(16_384), TEXT[..999].to_vec()].concat(),
    ]);
    values.extend([131_072, 131_073].map(|len| TEXT[..3000].repeat(44)[..len].to_vec()));
    let lights = [light(level(1)), light(level(6)), trained(level(4)), level(1), level(6)];
    let lights = lights.map(|options| options.with_coding(Coding::Light));
    let denses = [trained(level(1)), trained(level(3)), trained(level(9)), light(level(2)).with_dense(true), level(6)];
    for options in denses.into_iter().chain(lights) {
        let forwards = records(&values, &options, 5);
        values.reverse();
        let backwards = records(&values, &options.with_checksums(false), 1);
        assert!(forwards.iter().zip(backwards.iter().rev()).all(|(sealed, body)| sealed[..sealed.len() - 4] == *body));
    }
}

#[test]
fn frames_come_back_as_the_dictionary_passes_out_of_reach() {
    let mut random = Rng::new(3);
    let presets = [Options::new(), Options::messages(), Options::compact()];
    for (index, window) in [1, 100, 4096, 5000, 9000, 16_384, 1 << 16, 1 << 20, 1 << 24].into_iter().enumerate() {
        let options = presets[index % 3].clone().with_window(window).unwrap();
        let levels = [1, 1 + index as u32].map(|level| options.clone().with_level(level).unwrap());
        for options in levels.into_iter().flat_map(|options| [trained(options.clone()), light(options)]) {
            let (mut writer, mut input) = (MlzWriter::with_options(Vec::new(), &options), Vec::new());
            while input.len() < 30_000 {
                let source = *random.pick(&[TRAINED.text(), LIGHT.text(), &TEXT]);
                let piece = &source[source.len() - 1 - random.skewed(source.len())..];
                let piece = &piece[..piece.len().min(1 + random.skewed(5000))];
                writer.write_all(piece).unwrap();
                input.extend_from_slice(piece);
                if random.one_in(3) {
                    writer.flush().unwrap();
                }
            }
            let twice = writer.finish().unwrap().repeat(2);
            assert!(mlz::decompress_with(&twice, &options).unwrap() == input.repeat(2), "{options:?}");
        }
    }
}

#[test]
fn noise_is_found_in_a_dictionary() {
    let noise = data::noise(100_000);
    let all = [level(1), level(6), level(1).with_coding(Coding::Light), level(6).with_coding(Coding::Light)];
    for options in all.map(|it| it.with_dictionary(Dictionary::from_text(&noise).unwrap())) {
        let packed = mlz::compress_with(&noise, &options).unwrap();
        assert!(packed.len() < 200 && mlz::decompress_with(&packed, &options).unwrap() == noise);
    }
}

#[test]
fn a_connection_starts_warm_and_may_shrink() {
    let first_messages = |options: Options| -> usize {
        let (mut sender, mut receiver) =
            (MessageCompressor::with_options(&options), MessageDecompressor::with_options(&options));
        let send = |(index, message): (usize, &&[u8])| {
            let sent = sender.compress(message).unwrap();
            assert_eq!(receiver.decompress(&sent).unwrap(), *message);
            if index % 7 == 3 {
                sender.shrink();
                receiver.shrink();
            }
            sent.len()
        };
        unseen()[..20].iter().enumerate().map(send).sum()
    };
    for options in [trained(Options::messages()), light(Options::messages())] {
        let [cold, warm] = [Options::messages().with_coding(options.coding()), options].map(first_messages);
        assert!(10 * warm < 7 * cold, "{warm} {cold}");
    }
}

#[test]
fn the_wrong_dictionary_is_an_error_with_both_ids() {
    let (options, other) = (trained(level(1)), Dictionary::from_text(b"other").unwrap());
    let (frame, record) = (mlz::compress_with(LINES[0], &options).unwrap(), records(&LINES[..1], &options, 5).concat());
    let id = Some(TRAINED.id());
    assert_eq!((Dictionary::id_in_frame(&frame[..32]).unwrap(), record::dictionary_id(&record)), (id, id));
    assert_eq!(mlz::list_frames(&frame[..]).next().unwrap().unwrap().dictionary_id(), id);
    let named =
        [(level(1), "no dictionary".into()), (level(1).with_dictionary(other.clone()), format!("{:08x}", other.id()))];
    for (wrong, name) in named {
        let error = mlz::decompress_with(&frame, &wrong).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Dictionary);
        for error in [error, RecordDecoder::with_options(&wrong).decode(&record, &mut Vec::new()).unwrap_err()] {
            assert!(
                [&format!("{:08x}", TRAINED.id()), &name].iter().all(|id| error.to_string().contains(*id)),
                "{error}"
            );
        }
    }
    let plain = mlz::compress(b"plain").unwrap();
    assert_eq!(Dictionary::id_in_frame(&plain), Ok(None));
    assert_eq!(mlz::decompress_with(&[&frame[..], &plain].concat(), &options).unwrap(), [LINES[0], b"plain"].concat());
}

#[test]
fn a_refused_record_leaves_the_output_and_the_coders_as_they_were() {
    let values = [LINES[0].to_vec(), data::noise(50), TEXT[..17_000].to_vec()];
    for (options, checksums) in
        [trained(level(1)), light(level(1))].into_iter().flat_map(|it| [(it.clone(), true), (it, false)])
    {
        let options = options.with_checksums(checksums);
        let mut decoder = RecordDecoder::with_options(&options);
        for (value, record) in values.iter().zip(records(&values, &options, 5)) {
            for at in (0..record.len()).step_by(1 + record.len() / 60) {
                let mut changed = record.clone();
                changed[at] ^= 1 << (at % 8);
                for damaged in [&changed, &record[..at]] {
                    let mut output = vec![1];
                    assert!(decoder.decode(damaged, &mut output).map_or(output == [1], |()| !checksums));
                }
                let mut output = Vec::new();
                assert!(decoder.decode(&record, &mut output).is_ok() && output == *value);
            }
            let (limit, mut output) = (value.len() as u64 - 1, vec![1]);
            let (by_message, by_size) =
                (options.clone().with_message_limit(limit), options.clone().with_size_limit(limit));
            let refusals = [
                RecordEncoder::with_options(&by_message).encode(value, &mut output),
                RecordDecoder::with_options(&by_message).decode(&record, &mut output),
                RecordDecoder::with_options(&by_size).decode(&record, &mut output),
            ];
            let expected = [ErrorKind::MessageLimit, ErrorKind::MessageLimit, ErrorKind::SizeLimit];
            assert_eq!((refusals.map(|refusal| refusal.unwrap_err().kind()), output), (expected, vec![1]));
        }
    }
}

#[test]
fn training_copes_with_few_tiny_identical_and_long_samples() {
    let tiny: Vec<_> = TEXT[..500].chunks(1).collect();
    for samples in [&LINES[..1], &LINES[..10], &tiny, &[LINES[0]; 300], &[&TEXT[..20_000], b""]] {
        for (text_bytes, coding) in
            [0, 5, 64 << 10].into_iter().flat_map(|it| [(it, Coding::Dense), (it, Coding::Light)])
        {
            let dictionary = Dictionary::train_for(coding, samples, text_bytes).unwrap();
            assert!(dictionary.text().len() <= text_bytes);
            let options = level(6).with_dictionary(dictionary);
            // The built-in preset tables were trained on more data than these.
            if coding == Coding::Dense || text_bytes > 5 {
                assert!(size(&samples[..1], &options) <= size(&samples[..1], &level(6).with_coding(coding)));
            }
            records(&unseen()[90..], &options, 5);
        }
    }
    for (samples, text_bytes) in [(&[][..], 100), (&[&b""[..]], 100), (unseen(), Dictionary::MAX_TEXT_BYTES + 1)] {
        assert_eq!(Dictionary::train(samples, text_bytes).unwrap_err().kind(), ErrorKind::InvalidOption);
    }
}

#[test]
fn training_is_deterministic_and_reports_its_progress() {
    let mut shares = Vec::new();
    let again = Dictionary::train_with_progress(&LINES[100..], 16 << 10, |share| shares.push(share)).unwrap();
    assert!(again.to_bytes() == TRAINED.to_bytes() && again.to_bytes().len() <= 64 << 10);
    assert!(shares.is_sorted() && shares[0] == 0.0 && shares.last() == Some(&1.0));
    let mut shares = Vec::new();
    let light = Dictionary::train_for_with_progress(Coding::Light, &LINES[100..], 16 << 10, |share| shares.push(share));
    assert!(light.as_ref() == Ok(&*LIGHT) && shares.is_sorted() && shares.last() == Some(&1.0));
    assert!(shares.windows(2).all(|pair| pair[1] - pair[0] < 0.1));
    let read = move || Dictionary::from_bytes(&again.to_bytes());
    let read = if cfg!(target_family = "wasm") { read() } else { std::thread::spawn(read).join().unwrap() };
    assert_eq!(read.as_ref(), Ok(&*TRAINED));
}

#[test]
fn light_tables_save_more_than_text_alone_and_one_decoder_reads_every_coding() {
    let text = Dictionary::from_text(LIGHT.text()).unwrap();
    assert_eq!((LIGHT.coding(), TRAINED.coding(), text.coding()), (Coding::Light, Coding::Dense, Coding::Dense));
    let none = level(6).with_coding(Coding::Light);
    let [tables, text, none] =
        [light(level(6)), none.clone().with_dictionary(text), none].map(|it| size(unseen(), &it));
    assert!(10 * tables < 9 * text && 10 * text < 7 * none, "{tables} {text} {none}");
    for options in [level(1), trained(level(1)), light(level(1))] {
        let mut decoder = RecordDecoder::with_options(&options);
        let both = [Coding::Dense, Coding::Light].map(|it| records(unseen(), &options.clone().with_coding(it), 5));
        for (nth, value) in unseen().iter().enumerate() {
            let mut restored = Vec::new();
            assert!(decoder.decode(&both[nth % 2][nth], &mut restored).is_ok() && restored == *value);
        }
        assert!(both[0] != both[1]);
    }
    assert_eq!(Dictionary::train_for(Coding::Plain, unseen(), 100).unwrap_err().kind(), ErrorKind::InvalidOption);
}

#[test]
fn a_kind_of_sample_is_learnt_wherever_it_lies() {
    const COUNT: usize = 1600;
    let rng = &mut Rng::new(5);
    let mut words = || Vec::from_iter((0..40).map(|_| format!("{:012x},", rng.bits() >> 16)));
    let kinds = [words(), words()];
    let mut sample =
        |is_rare: bool| String::from_iter((0..8).map(|field| &*kinds[usize::from(is_rare)][5 * field + rng.below(5)]));
    let rare = Vec::from_iter((0..100).map(|_| sample(true)));
    let orders: [fn(usize) -> bool; 5] =
        [|at| at * 5 % 8 == 3, |at| at >= COUNT / 8 * 7, |at| at < COUNT / 8, |at| at % 8 == 7, |at| at / 50 % 8 == 2];
    for coding in [Coding::Dense, Coding::Light] {
        let sizes = orders.map(|is_rare| {
            let samples = Vec::from_iter((0..COUNT).map(|at| sample(is_rare(at))));
            size(&rare, &level(6).with_dictionary(Dictionary::train_for(coding, &samples, 4096).unwrap()))
        });
        let (least, most) = (sizes.iter().min().unwrap(), sizes.iter().max().unwrap());
        assert!(10 * most < 12 * least && 4 * most < rare.concat().len(), "{coding:?}: {sizes:?}");
    }
}
