//! What the adapters and the codec take from the heap, and what they do when it runs out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Read, Write};

use mlz::{CompressingReader, DecompressingWriter, MlzReader, MlzWriter, Options};

#[path = "adapters/data.rs"]
mod data;
use data::{noise, text};

/// Counts by thread, so that tests can run side by side.
struct Counting;

thread_local! {
    static HELD_BYTES: Cell<isize> = const { Cell::new(0) };
    static PEAK_BYTES: Cell<isize> = const { Cell::new(0) };
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    /// If set, how many more large allocations succeed.
    static LARGE_ALLOWED: Cell<Option<usize>> = const { Cell::new(None) };
}

const LARGE_BYTES: usize = 4 << 10;

// SAFETY: every block comes from `System` and goes back to it, with the caller's layout.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match LARGE_ALLOWED.get().filter(|_| layout.size() >= LARGE_BYTES) {
            Some(0) => return std::ptr::null_mut(),
            Some(allowed) => LARGE_ALLOWED.set(Some(allowed - 1)),
            None => {}
        }
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        HELD_BYTES.set(HELD_BYTES.get() + layout.size() as isize);
        PEAK_BYTES.set(PEAK_BYTES.get().max(HELD_BYTES.get()));
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD_BYTES.set(HELD_BYTES.get() - layout.size() as isize);
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[derive(Debug)]
struct Usage {
    /// What the call left allocated, its result included.
    held_bytes: isize,
    peak_bytes: isize,
    allocations: usize,
}

fn measure<T>(call: impl FnOnce() -> T) -> Usage {
    let (held, allocations) = (HELD_BYTES.get(), ALLOCATIONS.get());
    PEAK_BYTES.set(held);
    let _result = call();
    Usage {
        held_bytes: HELD_BYTES.get() - held,
        peak_bytes: PEAK_BYTES.get() - held,
        allocations: ALLOCATIONS.get() - allocations,
    }
}

fn widest() -> Options {
    Options::new().with_window(1 << 30).unwrap().with_window_limit(1 << 30)
}

#[test]
fn constructors_allocate_no_window() {
    macro_rules! check_family {
        ($($api:ident)::+) => {
            let usage = measure(|| {
                use $($api)::+ as api;
                let (sink, source, options) = (Vec::<u8>::new, io::empty, widest());
                let writers = (api::MlzWriter::with_options(sink(), &options), api::DecompressingWriter::new(sink()));
                (writers, api::CompressingReader::with_options(source(), &options), api::MlzReader::new(source()))
            });
            assert!(usage.peak_bytes < 8 << 10, "{usage:?}");
        };
    }

    check_family!(mlz);
    #[cfg(feature = "tokio")]
    check_family!(mlz::tokio);
    #[cfg(feature = "futures-io")]
    check_family!(mlz::futures);
}

#[test]
fn memory_follows_the_data_and_not_the_window() {
    let data = text(1, 10_000);
    let usage = measure(|| {
        let mut reader = MlzReader::with_options(CompressingReader::with_options(&data[..], &widest()), &widest());
        assert_eq!(io::copy(&mut reader, &mut io::sink()).unwrap(), 10_000);
    });
    assert!(usage.peak_bytes < 8 << 20, "{usage:?}");
}

#[test]
fn memory_stops_growing_once_the_window_is_full() {
    let options = Options::new().with_window(32 << 10).unwrap();
    let data = text(1, 20 * (32 << 10));
    let (early, late) = data.split_at(data.len() / 4);
    let mut writer = MlzWriter::with_options(DecompressingWriter::new(io::sink()), &options);
    let filling = measure(|| writer.write_all(early).unwrap());
    let sliding = measure(|| writer.write_all(late).unwrap());
    assert!(sliding.held_bytes <= filling.held_bytes / 10, "{filling:?}, then {sliding:?}");
}

#[test]
fn the_window_limit_is_checked_before_anything_is_allocated() {
    let packed = mlz::compress_with(b"x", &widest()).unwrap();
    let usage = measure(|| DecompressingWriter::new(io::sink()).write_all(&packed).unwrap_err());
    assert!(usage.peak_bytes < 4 << 10, "{usage:?}");
}

#[test]
fn a_reset_adapter_allocates_nothing_more() {
    let options = Options::new().with_window(16 << 10).unwrap();
    let data = [text(1, 150_000), noise(2, 10_000)].concat();
    let packed = mlz::compress_with(&data, &options).unwrap();
    let (mut writer, mut reader) = (MlzWriter::with_options(io::sink(), &options), MlzReader::new(&packed[..]));
    let mut restored = Vec::with_capacity(2 * data.len());
    let mut pass = || {
        writer.write_all(&data).and_then(|()| writer.try_finish()).unwrap();
        assert_eq!(reader.read_to_end(&mut restored).unwrap(), data.len());
        writer.reset(io::sink());
        reader.reset(&packed);
        restored.clear();
    };
    pass();
    assert_eq!(measure(pass).allocations, 0);
}

#[cfg(feature = "tokio")]
mod codec {
    use bytes::{Bytes, BytesMut};
    use mlz::codec::MlzCodec;
    use tokio_util::codec::{Decoder, Encoder};

    use super::*;

    /// Sends a message from a codec to itself, which fills both of its directions.
    fn echo(codec: &mut MlzCodec, message: &[u8]) {
        let mut wire = BytesMut::new();
        codec.encode(Bytes::copy_from_slice(message), &mut wire).unwrap();
        assert!(codec.decode(&mut wire).unwrap().unwrap() == message);
    }

    #[test]
    fn a_new_codec_holds_under_4_kib() {
        let usage = measure(|| Box::new(MlzCodec::new()));
        assert!(usage.peak_bytes < 4 << 10, "{usage:?}");
    }

    #[test]
    fn a_full_codec_stays_within_its_presets_bound() {
        for (options, bound) in [(Options::messages(), 8 << 20), (Options::compact(), (1 << 20) - 1)] {
            let len = 3 * options.window() as usize / 2;
            // Two symbols give a suffix tree the most nodes, and noise gives it the widest.
            let binary = noise(1, len).iter().map(|byte| byte & 1).collect();
            let inputs = [(text(2, len), 150), (binary, len), (noise(3, len), 5000)];
            let usage = measure(|| {
                let mut codec = Box::new(MlzCodec::with_options(&options));
                for (input, message_bytes) in &inputs {
                    input.chunks(*message_bytes).for_each(|message| echo(&mut codec, message));
                }
                codec
            });
            assert!(usage.held_bytes <= bound, "{options:?}: {usage:?}");
        }
    }

    #[test]
    fn the_heap_cost_of_a_message_does_not_grow_with_the_number_sent() {
        let options = Options::messages().with_window(4 << 10).unwrap();
        for message in [vec![], vec![b'x'], text(1, 30)] {
            let mut codec = MlzCodec::with_options(&options);
            let mut batch = || measure(|| (0..20_000).for_each(|_| echo(&mut codec, &message)));
            let (first, _, last) = (batch(), batch(), batch());
            assert!(last.held_bytes == 0 && last.allocations <= first.allocations, "{first:?}, then {last:?}");
        }
    }

    #[test]
    fn a_message_over_the_limit_is_refused_before_its_memory_is_reserved() {
        let mut wire = BytesMut::new();
        MlzCodec::with_options(&Options::compact()).encode(vec![0; 1 << 20].into(), &mut wire).unwrap();
        let mut codec = MlzCodec::with_options(&Options::new().with_message_limit(10_000));
        let usage = measure(|| codec.decode(&mut wire).unwrap_err());
        assert!(usage.peak_bytes < 512 << 10, "{usage:?}");
    }

    #[test]
    fn an_encode_that_runs_out_of_memory_restores_the_buffer_and_the_stream_goes_on() {
        let large = Bytes::from(text(1, 70_000));
        for earlier in [&[][..], &["earlier"]] {
            for allowed in 0.. {
                let (mut codec, mut wire) = (MlzCodec::new(), BytesMut::with_capacity(1 << 20));
                earlier.iter().try_for_each(|&message| codec.encode(message.into(), &mut wire)).unwrap();
                let before = wire.clone();
                LARGE_ALLOWED.set(Some(allowed));
                let result = codec.encode(large.clone(), &mut wire);
                LARGE_ALLOWED.set(None);
                let Err(error) = result else {
                    assert_ne!(allowed, 0);
                    break;
                };
                assert_eq!((error.kind(), &wire), (io::ErrorKind::OutOfMemory, &before));
                codec.encode("later".into(), &mut wire).unwrap();
                assert_eq!(codec.encoder().total_out(), wire.len() as u64);
                let received: Vec<_> = std::iter::from_fn(|| codec.decode_eof(&mut wire).unwrap()).collect();
                assert_eq!(received, [earlier, &["later"]].concat());
            }
        }
    }
}
