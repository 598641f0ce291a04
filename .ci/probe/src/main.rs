//! One program for every target, so that what they write can be compared, and their decoding measured.
//!
//! The first line of the input is a request, and the rest is its data.
//!
//! | request | data | output |
//! |---|---|---|
//! | `write` | | a digest of what the encoder writes for each of many inputs and options |
//! | `read-frames`, `read-records` | a pinned file | a digest of what it holds |
//! | `pack KIND` | a file | its items, compressed |
//! | `unpack KIND TIMES` | what `pack` gave | the decoded size, after decoding it so many times |

#[path = "../../../tests/support/data.rs"]
mod data;
mod host;
mod workload;
mod written;

use std::hash::{DefaultHasher, Hasher};

use mlz::record::RecordDecoder;
use mlz::{Base, Dictionary, Options, Result};

use workload::Kind;

/// Prints a line that differs if `bytes` do.
fn report(name: &str, bytes: &[u8]) {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    host::output(format!("{name}: {} bytes, {:016x}\n", bytes.len(), hasher.finish()).as_bytes());
}

/// Reads a pinned file with the first dictionary that suits it, or with none.
fn read_pinned(read: impl Fn(&Options) -> Result<Vec<u8>>) -> Result<Vec<u8>> {
    let base = Base::new(include_bytes!("../../../tests/format/patch/old.base").to_vec());
    let lenient = Options::new().with_base(base).with_window_limit(u64::MAX).with_threads(2);
    let with = |file: &[u8]| read(&lenient.clone().with_dictionary(Dictionary::from_bytes(file)?));
    with(include_bytes!("../../../tests/format/dictionary/orders.dict"))
        .or_else(|_| with(include_bytes!("../../../tests/format/dictionary/light.dict")))
        .or_else(|_| read(&lenient))
}

fn read_records(mut file: &[u8], options: &Options) -> Result<Vec<u8>> {
    let (mut decoder, mut values) = (RecordDecoder::with_options(options), Vec::new());
    while let Some((&len, rest)) = file.split_first_chunk() {
        let record: &[u8];
        (record, file) = rest.split_at(u16::from_le_bytes(len).into());
        decoder.decode(record, &mut values)?;
    }
    Ok(values)
}

fn serve(request: &[&str], data: &[u8]) -> Result<(), Box<dyn std::error::Error>> {
    match *request {
        ["write"] => written::report_all()?,
        ["read-frames"] => report(
            "frames",
            &read_pinned(|options| mlz::decompress_with(data, &options.clone().with_checksums(false)))?,
        ),
        ["read-records"] => report("records", &read_pinned(|options| read_records(data, options))?),
        ["pack", kind] => host::output(&Kind::named(kind)?.pack(data)?),
        ["unpack", kind, times] => {
            let (kind, mut decoded_bytes) = (Kind::named(kind)?, 0);
            for _ in 0..times.parse::<u32>()? {
                decoded_bytes = kind.unpack(data)?;
            }
            host::output(format!("{decoded_bytes}\n").as_bytes());
        }
        _ => return Err(format!("{request:?} is no request").into()),
    }
    Ok(())
}

fn main() {
    let input: Vec<u8> = host::input();
    let end = input.iter().position(|&byte| byte == b'\n').expect("a request");
    let request = String::from_utf8_lossy(&input[..end]);
    // A panic, since bare WebAssembly would not print a returned error.
    serve(&request.split(' ').collect::<Vec<_>>(), &input[end + 1..]).unwrap();
}
