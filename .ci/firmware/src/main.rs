//! mlz on a Cortex-M4 with no operating system. `.ci/cross thumbv7em` runs it, and `docs/platforms.md` has what it prints.

#![no_std]
#![no_main]

extern crate alloc;

mod board;

use mlz::{Decoder, Options};

const PLAIN: &[u8] = include_bytes!("../../../tests/format/v1/good-prose.mlz");
const DENSE: &[u8] = include_bytes!("../../../tests/format/v2/dense-messages.mlz");
const BUFFER_BYTES: usize = 128 << 10;

#[cortex_m_rt::entry]
fn main() -> ! {
    board::init_heap();
    let text = &mut alloc::vec![0; BUFFER_BYTES][..];
    let mut len = 0;
    // The checksums of these pinned streams vouch for what comes out.
    for (name, packed) in [("a pinned dense frame", DENSE), ("a pinned plain frame", PLAIN)] {
        board::report(name, || Decoder::with_options(&Options::new()).decompress_into(packed, text).map(|it| len = it));
    }
    #[cfg(feature = "everything")]
    everything(&text[..len]);
    board::exit(cortex_m_semihosting::debug::EXIT_SUCCESS)
}

#[cfg(feature = "everything")]
fn everything(text: &[u8]) {
    use alloc::{format, vec};

    use mlz::index::{Cost, Ladder, MultilayerSuffixTree};
    use mlz::record::{RecordDecoder, RecordEncoder};
    use mlz::{Coding, Dictionary, Encoder};

    let (packed, restored) = (&mut vec![0; BUFFER_BYTES][..], &mut vec![0; text.len()][..]);
    for (coding, level) in [(Coding::Plain, 1), (Coding::Plain, 6), (Coding::Dense, 6)] {
        let (options, mut len) = (Options::compact().with_coding(coding).with_level(level).unwrap(), 0);
        let name = format!("compact, {coding:?}, level {level}, {} bytes", text.len());
        board::report(&format!("{name}, encoding"), || {
            Encoder::with_options(&options).compress_into(text, packed).map(|it| len = it)
        });
        board::report(&format!("{name}, decoding"), || {
            Decoder::new().decompress_into(&packed[..len], restored).map(drop)
        });
        assert!(len < text.len() / 2 && restored == text);
    }

    let file = include_bytes!("../../../tests/format/dictionary/orders.dict");
    let options = || Options::new().with_dictionary(Dictionary::from_bytes(file)?).with_level(1);
    let (value, mut len) = (Dictionary::from_bytes(file).unwrap().text()[100..300].to_vec(), 0);
    board::report("a record, level 1, with 4 KiB of dictionary, encoding", || {
        RecordEncoder::with_options(&options()?).encode_into(&value, packed).map(|it| len = it)
    });
    board::report("a record, level 1, with 4 KiB of dictionary, decoding", || {
        RecordDecoder::with_options(&options()?).decode_into(&packed[..len], restored).map(drop)
    });
    assert!(len < 50 && restored.starts_with(&value));

    board::report("the index, with a window of 4 KiB", || {
        let mut index = MultilayerSuffixTree::new(&Ladder::new(Cost::Gamma, 4095)?);
        for piece in text[..8 << 10].chunks(256) {
            index.push(piece)?;
            index.skip_answers()?;
        }
        assert!(index.rep(&text[5000..5040])?.is_some());
        Ok(())
    });
}
