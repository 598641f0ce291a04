//! What a writer does when it is dropped.

use std::io::{ErrorKind, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mlz::{Base, DecompressingWriter, MlzStream, MlzWriter, Options};

use crate::awkward::{Manner, Wire};
use crate::data::text;
use crate::families::{BLOCK_BYTES, async_families, families, messages_in, small};

fn assert_aborted(wire: &Wire, data: &[u8]) {
    assert!(messages_in(&wire.written()) == (vec![], data.to_vec()));
    assert_eq!(mlz::decompress(&wire.written()).unwrap_err().kind(), mlz::ErrorKind::Truncated);
}

fn writer_holding(data: &[u8]) -> (Wire, MlzWriter<Wire>) {
    let wire = Wire::sink(Manner::OneByte);
    let mut writer = MlzWriter::with_options(wire.clone(), &small());
    writer.write_all(data).unwrap();
    (wire, writer)
}

#[test]
fn drop_writes_the_pending_bytes_but_ends_no_message_and_no_frame() {
    for len in [0, 10, BLOCK_BYTES, BLOCK_BYTES + 10] {
        let data = text(1, len);
        let (wire, writer) = writer_holding(&data);
        drop(writer);
        assert_aborted(&wire, &data);
    }
}

#[test]
fn a_dropped_decompressing_writer_passes_on_what_it_verified() {
    let wire = Wire::sink(Manner::Plain);
    let mut writer = DecompressingWriter::new(wire.clone());
    wire.state().fault = Some(ErrorKind::WouldBlock);
    assert!(writer.write_all(&mlz::compress(b"held back").unwrap()).is_err());
    wire.state().fault = None;
    drop(writer);
    assert_eq!(wire.written(), b"held back");
}

#[test]
fn a_dropped_async_writer_does_no_io() {
    for family in async_families() {
        let wire = Wire::sink(Manner::Plain);
        (family.writer)(&wire, &small()).write_all(b"abandoned").unwrap();
        assert_eq!(wire.state().calls, 0);
    }
}

#[test]
fn drop_does_not_panic_when_the_transport_fails() {
    for family in families() {
        for fault in [ErrorKind::BrokenPipe, ErrorKind::WouldBlock] {
            let wire = Wire::sink(Manner::Plain);
            wire.state().fault = Some(fault);
            (family.writer)(&wire, &small()).write_all(b"lost").unwrap();
        }
    }
}

#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "catches a panic")]
fn drop_leaves_alone_a_transport_that_has_panicked() {
    let (wire, mut writer) = writer_holding(b"pending");
    wire.state().panics = true;
    assert!(catch_unwind(AssertUnwindSafe(move || writer.flush())).is_err());
    assert_eq!(wire.state().calls, 1);
}

/// A base that panics inside the encoder or decoder that reads it. It counts its reads once the count is set to 1.
struct PanickingBase(Vec<u8>, Arc<AtomicUsize>);

impl AsRef<[u8]> for PanickingBase {
    fn as_ref(&self) -> &[u8] {
        if self.1.load(Relaxed) > 0 {
            // A second panic would abort the whole test program, so later reads are only counted.
            assert!(self.1.fetch_add(1, Relaxed) > 1, "the base panics");
        }
        &self.0
    }
}

#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "catches a panic")]
fn drop_does_not_run_an_encoder_or_decoder_that_has_panicked() {
    let data = text(1, 2 * BLOCK_BYTES);
    let patch = mlz::compress_with(&data, &small().with_base(Base::new(data.clone()))).unwrap();
    type Open = fn(Wire, &Options) -> Box<dyn Write>;
    let cases: [(Open, &[u8]); 4] = [
        (|wire, options| Box::new(MlzWriter::with_options(wire, options)), &data),
        (|wire, options| Box::new(MlzWriter::with_options(wire, options).auto_finish()), &data),
        (|wire, options| Box::new(MlzStream::with_options(wire, options)), &data),
        (|wire, options| Box::new(DecompressingWriter::with_options(wire, options)), &patch),
    ];
    for (open, input) in cases {
        for is_unwinding in [true, false] {
            let (wire, reads) = (Wire::sink(Manner::Plain), Arc::new(AtomicUsize::new(0)));
            let options = small().with_base(Base::new(PanickingBase(data.clone(), reads.clone())));
            let mut kept = Some(open(wire.clone(), &options));
            reads.store(1, Relaxed);
            let write = AssertUnwindSafe(|| {
                let mut owned = kept.take_if(|_| is_unwinding);
                let writer = owned.as_mut().or(kept.as_mut()).unwrap();
                writer.write_all(input).and_then(|()| writer.flush())
            });
            assert!(catch_unwind(write).is_err());
            if let Some(mut writer) = kept {
                let error = writer.write_all(input).unwrap_err();
                assert_eq!(mlz::Error::from_io(&error).unwrap().kind(), mlz::ErrorKind::Internal);
            }
            assert_eq!(reads.load(Relaxed), 2);
            assert!(wire.written().len() <= 100 && mlz::decompress_with(&wire.written(), &options).is_err());
        }
    }
}

#[test]
fn into_inner_writes_nothing() {
    let (_, writer) = writer_holding(b"abandoned");
    assert_eq!(writer.auto_finish().into_inner().state().calls, 0);
}

#[test]
fn auto_finish_finishes_on_drop_and_only_once() {
    for finishes_first in [false, true] {
        let (wire, mut writer) = writer_holding(b"complete");
        if finishes_first {
            writer.try_finish().unwrap();
        }
        drop(writer.auto_finish());
        assert_eq!(wire.written(), mlz::compress_with(b"complete", &small()).unwrap());
    }
}

#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "catches a panic")]
fn auto_finish_does_not_finish_during_a_panic() {
    let (wire, writer) = writer_holding(b"half");
    let producer = AssertUnwindSafe(move || {
        let _writer = writer.auto_finish();
        panic!("the producer fails");
    });
    assert!(catch_unwind(producer).is_err());
    assert_aborted(&wire, b"half");
}

#[test]
fn auto_finish_does_not_finish_after_a_failed_write() {
    let data = text(1, BLOCK_BYTES);
    let (wire, mut writer) = writer_holding(&data);
    wire.state().fault = Some(ErrorKind::TimedOut);
    assert!(writer.write_all(b"refused").is_err());
    wire.state().fault = None;
    drop(writer.auto_finish());
    assert_aborted(&wire, &data);
}
