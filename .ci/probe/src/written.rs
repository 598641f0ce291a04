//! Every way to encode, on seeded inputs. Each stream is decoded again on the target that wrote it.

use mlz::index::{Cost, Ladder};
use mlz::record::{RecordDecoder, RecordEncoder};
use mlz::{Base, Coding, Dictionary, Options, Result};

use crate::workload::as_messages;
use crate::{data, report};

pub fn report_all() -> Result<()> {
    for (name, coding) in [("plain", Coding::Plain), ("dense", Coding::Dense), ("light", Coding::Light)] {
        files(name, &Options::new().with_coding(coding))?;
        messages(name, coding)?;
        extremes(name, &Options::new().with_coding(coding))?;
        patches(name, &Options::new().with_coding(coding))?;
    }
    dictionaries("dense", Coding::Dense)?;
    dictionaries("light", Coding::Light)
}

fn check(name: &str, input: &[u8], packed: &[u8], options: &Options) -> Result<()> {
    assert!(mlz::decompress_with(packed, &options.clone().with_window_limit(u64::MAX))? == input, "{name}");
    report(name, packed);
    Ok(())
}

fn file(name: &str, input: &[u8], options: &Options) -> Result<()> {
    check(name, input, &mlz::compress_with(input, options)?, options)
}

/// `bytes` of each realistic kind in a row.
fn mixture(bytes: usize) -> Vec<u8> {
    data::REALISTIC.map(|(_, generate)| generate(bytes)).concat()
}

fn files(coding: &str, options: &Options) -> Result<()> {
    for (name, generate) in data::REALISTIC.into_iter().chain(data::HARD) {
        let input: Vec<u8> = generate(70_000);
        for level in [1, 6] {
            file(&format!("{coding} {name}, level {level}"), &input, &options.clone().with_level(level)?)?;
        }
    }
    let input: Vec<u8> = mixture(20_000);
    for level in 1..=9 {
        file(&format!("{coding} mixture, level {level}"), &input, &options.clone().with_level(level)?)?;
    }
    file(&format!("{coding} ladder"), &input, &options.clone().with_ladder(Ladder::new(Cost::Gamma, 20_000)?))?;
    for threads in [0, 1, 3] {
        let parted = options.clone().with_parts(50_000)?.with_threads(threads);
        file(&format!("{coding} parts, {threads} threads"), &input, &parted)?;
    }
    // Several blocks, the sparse layer, and a window that slides.
    let (input, sliding) = (mixture(250_000), options.clone().with_window(1 << 20)?.with_threads(2));
    file(&format!("{coding} long mixture"), &input, &sliding)
}

fn messages(coding: &str, choice: Coding) -> Result<()> {
    let input: Vec<u8> = [data::log_lines(40_000), data::json_records(40_000)].concat();
    for (name, preset) in [("messages", Options::messages()), ("compact", Options::compact().with_checksums(false))] {
        for level in [1, 6, 9] {
            let options = preset.clone().with_coding(choice).with_level(level)?;
            check(&format!("{coding} {name}, level {level}"), &input, &as_messages(&input, &options)?, &options)?;
        }
    }
    Ok(())
}

/// The settings whose sizes come nearest to 32 bits, or pass them.
fn extremes(coding: &str, options: &Options) -> Result<()> {
    let input: Vec<u8> = [data::prose(20_000), data::noise(20_000)].concat().repeat(2);
    for level in [1, 6, 9] {
        for part_bytes in [0, 1 << 32, 1 << 40] {
            let options = options.clone().with_level(level)?.with_window(1 << 30)?.with_parts(part_bytes)?;
            let name = format!(
                "{coding} level {level}, parts of {:?}, needs {}",
                options.part_size(),
                options.window_needed()
            );
            file(&name, &input, &options)?;
        }
    }
    Ok(())
}

fn patches(coding: &str, options: &Options) -> Result<()> {
    let old: Vec<u8> = mixture(20_000);
    let (new, options) = (data::next_version(&old, 1), options.clone().with_base(Base::new(old)));
    for level in [1, 6, 9] {
        file(&format!("{coding} patch, level {level}"), &new, &options.clone().with_level(level)?)?;
    }
    Ok(())
}

fn dictionaries(coding: &str, choice: Coding) -> Result<()> {
    let text: Vec<u8> = data::json_records(150_000);
    let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
    let (unseen, samples) = lines.split_at(100);
    let dictionary = Dictionary::train_for(choice, samples, 16 << 10)?;
    report(&format!("{coding} dictionary"), &dictionary.to_bytes());
    let (input, long) = (unseen.concat(), mixture(5000));
    for level in [1, 6, 9] {
        let alone = Options::messages().with_coding(choice).with_level(level)?;
        let trained = alone.clone().with_dictionary(dictionary.clone());
        check(&format!("{coding} trained messages, level {level}"), &input, &as_messages(&input, &trained)?, &trained)?;
        for (name, options) in [("records", alone), ("trained records", trained)] {
            let (mut encoder, mut decoder) =
                (RecordEncoder::with_options(&options), RecordDecoder::with_options(&options));
            let mut records = Vec::new();
            for &value in unseen.iter().chain([&&long[..]]) {
                let (start, mut restored) = (records.len(), Vec::new());
                encoder.encode(value, &mut records)?;
                decoder.decode(&records[start..], &mut restored)?;
                assert!(restored == value, "{name}, level {level}");
            }
            report(&format!("{coding} {name}, level {level}"), &records);
        }
    }
    Ok(())
}
