//! Long lives: resets, byte counts, other threads, and streams past 4 GiB.

use std::io::{self, BufRead, Write};

use crc32fast::Hasher;
use mlz::Options;

use crate::awkward::{Manner, Wire};
use crate::data::{noise, text};
use crate::families::{Build, families, small};

#[test]
fn reset_forgets_the_stream_its_error_and_its_counts() {
    let (secret, data) = (text(1, 9000), text(2, 5000));
    let packed = mlz::compress_with(&data, &small()).unwrap();
    let damaged = [mlz::compress_with(&secret, &small()).unwrap(), noise(3, 100)].concat();
    for family in families() {
        for (new_writer, new_reader, old, input, output) in [
            (family.writer, family.compressing_reader, &secret, &data, &packed),
            (family.decompressing_writer, family.reader, &damaged, &packed, &data),
        ] {
            let totals = (input.len() as u64, output.len() as u64);
            // The old stream is left in the middle, and then at its end or its error.
            for old_len in [old.len() / 2, old.len()] {
                let mut writer = new_writer(&Wire::sink(Manner::Plain), &small());
                let _ = writer.write_all(&old[..old_len]);
                let wire = Wire::sink(Manner::Plain);
                assert!(!writer.reset(&wire).written().is_empty() || old_len < old.len());
                writer.end_with(input).unwrap();
                assert!(wire.written() == *output && writer.totals() == totals);

                let mut reader = new_reader(&Wire::source(old, Manner::Plain), &small(), Build::default());
                let _ = if old_len < old.len() { reader.take_buffered(1).map(drop) } else { reader.drain().1 };
                reader.reset(&Wire::source(input, Manner::Plain));
                assert!(reader.read_all() == *output && reader.totals() == totals);
            }
        }
    }
}

#[test]
fn adapters_are_send_and_debug_and_lend_their_inner_object() {
    fn check(_: impl Send + Sync + std::fmt::Debug) {}

    macro_rules! check_family {
        ($($api:ident)::+) => {
            let mut borrowed = vec![1];
            let mut writer = $($api)::+::MlzWriter::new(&mut borrowed);
            writer.get_mut().push(2);
            assert_eq!(**writer.get_ref(), [1, 2]);
            check(writer);
            check($($api)::+::DecompressingWriter::new(&mut borrowed));
            check($($api)::+::MlzReader::new(&borrowed[..]));
            check($($api)::+::CompressingReader::new(&borrowed[..]));
        };
    }

    check_family!(mlz);
    #[cfg(feature = "futures-io")]
    check_family!(mlz::futures);
    #[cfg(feature = "tokio")]
    check_family!(mlz::tokio);
    #[cfg(feature = "tokio")]
    check(mlz::codec::MlzCodec::new());
    check((mlz::Encoder::new(), mlz::Decoder::new()));
}

#[test]
fn a_stream_past_4_gib_is_decoded_and_counted() -> io::Result<()> {
    const BLOCK_BYTES: usize = 256 << 10;
    const TOTAL_BYTES: u64 = (4 << 30) + BLOCK_BYTES as u64;
    let data = noise(1, BLOCK_BYTES);
    // A stored block that ends a message. Its checksum runs over the user's bytes, and then over the block as sent.
    let block = [&[0xE2], &BLOCK_BYTES.to_le_bytes()[..3], &data].concat();
    let mut covered = Hasher::new();
    covered.update(&data);
    covered.update(&block);

    let header = &mlz::compress_with(&[], &Options::new().with_window(1 << 20)?)?[..15];
    let mut checksum = Hasher::new();
    checksum.update(&header[..11]);
    let mut reader = mlz::MlzReader::from_buf_read(io::Cursor::new(header.to_vec()), &Options::new());
    for _ in 0..TOTAL_BYTES / BLOCK_BYTES as u64 {
        checksum.combine(&covered);
        append(reader.get_mut(), &block, &checksum)?;
        assert!(reader.fill_buf()? == data);
        reader.consume(BLOCK_BYTES);
    }
    let marker = [&[0xF5], &TOTAL_BYTES.to_le_bytes()[..5]].concat();
    checksum.update(&marker);
    append(reader.get_mut(), &marker, &checksum)?;
    assert!(reader.fill_buf()?.is_empty());
    assert!(reader.total_out() == TOTAL_BYTES && reader.total_in() > TOTAL_BYTES);
    Ok(())
}

/// Drops what has been read from `input`, and adds a block.
fn append(input: &mut io::Cursor<Vec<u8>>, block: &[u8], checksum: &Hasher) -> io::Result<()> {
    let read = input.position() as usize;
    input.set_position(0);
    let bytes = input.get_mut();
    bytes.drain(..read);
    bytes.write_all(block)?;
    bytes.write_all(&checksum.clone().finalize().to_le_bytes())
}
