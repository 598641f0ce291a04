//! Copying whole streams, and the flushes that come with it.

use std::io::{BufWriter, ErrorKind};

use crate::awkward::{Manner, Wire};
use crate::data::text;
use crate::decompressing::assert_fails;
use crate::families::{BLOCK_BYTES, cases, frame_of, retry, small};

#[test]
fn one_call_takes_a_reader_to_a_flushed_writer() {
    let (data, packed, restored) = (text(1, 20_000), Wire::sink(Manner::OneByte), Wire::sink(Manner::Plain));
    let count = mlz::compress_stream(Wire::source(&data, Manner::OneByte), packed.clone(), &small()).unwrap();
    assert!(packed.written() == mlz::compress_with(&data, &small()).unwrap());
    let len = packed.written().len();
    assert_eq!([count as usize, packed.state().flushed], [len; 2]);
    assert_eq!(mlz::decompress_stream(&packed.written()[..], restored.clone(), &small()).unwrap(), 20_000);
    assert!(restored.written() == data && restored.state().flushed == 20_000);
}

#[test]
fn a_failed_copy_never_looks_complete() {
    let (mut packed, mut restored) = (Vec::new(), BufWriter::new(Vec::new()));
    let stalling = Wire::source(b"the start, and the rest", Manner::Plain).stalling_at(9);
    assert_fails(mlz::compress_stream(stalling, &mut packed, &small()), ErrorKind::WouldBlock, &[]);
    assert_fails(mlz::decompress_stream(&packed[..], &mut restored, &small()), ErrorKind::UnexpectedEof, &[]);
    assert_eq!(restored.get_ref(), b"the start");
}

#[test]
fn verified_bytes_are_flushed_before_damage_is_reported() {
    let (mut packed, ends) = frame_of(&["verified", "damaged"], &small());
    packed[ends[1] - 1] ^= 1;
    for (family, manner) in cases() {
        let wire = Wire::sink(manner);
        let mut writer = (family.decompressing_writer)(&wire, &small());
        assert_fails(writer.write_all(&packed), ErrorKind::InvalidData, &["checksum"]);
        let state = wire.state();
        assert_eq!(&state.written[..state.flushed], b"verified");
    }
}

#[test]
fn ignored_flushes_change_no_byte_and_still_reach_the_inner_writer() {
    let data = text(1, 3 * BLOCK_BYTES + 100);
    for (family, manner) in cases() {
        let wire = Wire::sink(manner);
        let mut writer = (family.writer_ignoring_flushes)(&wire, &small());
        data.chunks(500).for_each(|chunk| writer.send(chunk));
        let flushed = wire.state().flushed;
        assert!(flushed > 0 && flushed == wire.written().len());
        retry(|| writer.shut_down()).unwrap();
        assert!(wire.written() == mlz::compress_with(&data, &small()).unwrap());
    }
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn tokio_copy_makes_one_message_when_flushes_are_ignored() {
    let data = text(1, 20_000);
    let mut counts = Vec::new();
    for ignores in [false, true] {
        let writer = mlz::tokio::MlzWriter::with_options(Vec::new(), &small());
        let mut writer = if ignores { writer.ignore_flushes() } else { writer };
        // A small pipe is pending again and again, as a file is.
        let (mut inlet, mut outlet) = tokio::io::duplex(500);
        let data = &data;
        let fill = async move { tokio::io::copy(&mut &data[..], &mut inlet).await };
        tokio::try_join!(fill, tokio::io::copy(&mut outlet, &mut writer)).unwrap();
        counts.push(crate::families::messages_in(&writer.finish().await.unwrap()).0.len());
    }
    assert!(counts[0] > 10 && counts[1] == 1, "{counts:?}");
}
