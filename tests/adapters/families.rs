//! Every adapter of every I/O family behind two traits, so that a test is written once.
//!
//! An async call is one poll of a future that is then dropped, with `Pending` shown as `WouldBlock`. So every test
//! that retries also shows that cancelling loses nothing.

use std::io::{self, ErrorKind};

use mlz::{Coding, Options};

use crate::awkward::{MANNERS, Manner, Wire};

pub const BLOCK_BYTES: usize = 4 << 10;

/// Options whose blocks hold `BLOCK_BYTES`. With `MLZ_TEST_LIGHT` set they are light, and so is most of this suite.
pub fn small() -> Options {
    let options = Options::new().with_window(4 * BLOCK_BYTES as u64).unwrap();
    if std::env::var_os("MLZ_TEST_LIGHT").is_some() { options.with_coding(Coding::Light) } else { options }
}

/// `options` in each coding, with checksums and without. The first two have them, and the third has not.
pub fn codings(options: Options) -> impl Iterator<Item = Options> {
    use Coding::{Dense, Light, Plain};
    let choices = [(Dense, true), (Light, true), (Plain, false), (Dense, false), (Light, false), (Plain, true)];
    let all = choices
        .into_iter()
        .map(move |(coding, checksums)| options.clone().with_coding(coding).with_checksums(checksums));
    all.inspect(|options| println!("{options:?}"))
}

pub trait Adapter {
    fn totals(&self) -> (u64, u64);
    fn reset(&mut self, wire: &Wire) -> Wire;
    fn shrink(&mut self);
}

pub trait Writer: Adapter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize>;
    fn flush(&mut self) -> io::Result<()>;
    fn try_finish(&mut self) -> io::Result<()>;
    fn finish(self: Box<Self>) -> io::Result<Wire>;
    fn shut_down(&mut self) -> io::Result<()>;

    fn write_all(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let taken = retry(|| self.write(bytes))?;
            assert_ne!(taken, 0);
            bytes = &bytes[taken..];
        }
        Ok(())
    }

    fn send(&mut self, message: &[u8]) {
        self.write_all(message).and_then(|()| retry(|| self.flush())).unwrap();
    }

    fn end_with(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes).and_then(|()| retry(|| self.try_finish()))
    }
}

pub trait Reader: Adapter {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize>;
    /// Fills the buffer, and consumes up to `most` bytes of it.
    fn take_buffered(&mut self, most: usize) -> io::Result<Vec<u8>>;

    /// Reads until the end, an error or a permanent stall. It alternates between plain and buffered reads.
    fn drain(&mut self) -> (Vec<u8>, io::Result<()>) {
        let (mut all, mut buffer) = (Vec::new(), [0; 1000]);
        loop {
            let before = all.len();
            let step = retry(|| self.read(&mut buffer)).map(|count| all.extend_from_slice(&buffer[..count]));
            let step = step.and_then(|()| retry(|| self.take_buffered(7))).map(|bytes| all.extend(bytes));
            if step.is_err() || all.len() == before {
                return (all, step);
            }
        }
    }

    fn read_all(&mut self) -> Vec<u8> {
        let (all, end) = self.drain();
        end.map(|()| all).unwrap()
    }
}

/// Repeats a call that would block, more often than any temporary stall needs.
pub fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let mut results = (0..5000).map(|_| call());
    let outcome = results.find(|result| !result.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock));
    outcome.unwrap_or_else(|| Err(ErrorKind::WouldBlock.into()))
}

/// How a reader is built.
#[derive(Clone, Copy, Debug, Default)]
pub struct Build {
    pub from_buf_read: bool,
    /// `single_frame` or `flush_when_idle`, whichever the reader has.
    pub with_mode: bool,
}

#[derive(Clone, Copy)]
pub struct Family {
    pub name: &'static str,
    pub writer: fn(&Wire, &Options) -> Box<dyn Writer>,
    pub writer_ignoring_flushes: fn(&Wire, &Options) -> Box<dyn Writer>,
    pub reader: fn(&Wire, &Options, Build) -> Box<dyn Reader>,
    pub compressing_reader: fn(&Wire, &Options, Build) -> Box<dyn Reader>,
    pub decompressing_writer: fn(&Wire, &Options) -> Box<dyn Writer>,
}

pub const FAMILIES: &[Family] = &[
    blocking::FAMILY,
    #[cfg(feature = "tokio")]
    with_tokio::FAMILY,
    #[cfg(feature = "futures-io")]
    with_futures::FAMILY,
];

/// Each family in turn. The output of a failed test ends with the case that failed.
pub fn families() -> impl Iterator<Item = Family> {
    FAMILIES.iter().copied().inspect(|family| println!("{}", family.name))
}

pub fn async_families() -> impl Iterator<Item = Family> {
    families().skip(1)
}

/// Each family with each manner of transport.
pub fn cases() -> impl Iterator<Item = (Family, Manner)> {
    families().flat_map(|family| MANNERS.into_iter().map(move |manner| (family, manner))).inspect(|(_, manner)| {
        println!("{manner:?}");
    })
}

/// Both ways to build a reader.
pub fn builds(with_mode: bool) -> [Build; 2] {
    [false, true].map(|from_buf_read| Build { from_buf_read, with_mode })
}

/// Gives `check` the output and the outcome of each decompressing adapter, and checks that an error sticks.
pub fn decompress_every_way(packed: &[u8], options: &Options, manner: Manner, check: impl Fn(&[u8], io::Result<()>)) {
    let words = |result: io::Result<()>| result.map_err(|error| (error.kind(), error.to_string()));
    for family in FAMILIES {
        for build in builds(false) {
            let wire = Wire::source(packed, manner);
            let mut reader = (family.reader)(&wire, options, build);
            let (output, end) = reader.drain();
            if let Err(error) = &end {
                wire.state().panics = true;
                assert_eq!(words(reader.drain().1), Err((error.kind(), error.to_string())), "{}", family.name);
            }
            check(&output, end);
        }
        let wire = Wire::sink(manner);
        let mut writer = (family.decompressing_writer)(&wire, options);
        let end = writer.end_with(packed);
        if let Err(error) = &end {
            for later in [writer.write_all(&[0]), retry(|| writer.flush()), retry(|| writer.try_finish())] {
                assert_eq!(words(later), Err((error.kind(), error.to_string())), "{}", family.name);
            }
        }
        check(&wire.written(), end);
    }
}

/// One frame with a message for each of `messages`, and the offset at which each message ends.
pub fn frame_of(messages: &[impl AsRef<[u8]>], options: &Options) -> (Vec<u8>, Vec<usize>) {
    let wire = Wire::sink(Manner::Plain);
    let mut writer = (blocking::FAMILY.writer)(&wire, options);
    let ends = messages.iter().map(|message| {
        writer.send(message.as_ref());
        wire.state().written.len()
    });
    let ends = ends.collect();
    (writer.finish().unwrap().written(), ends)
}

/// The finished messages of a stream that may be unfinished, and the bytes of the message left open.
pub fn messages_in(mut packed: &[u8]) -> (Vec<Vec<u8>>, Vec<u8>) {
    let (mut decoder, mut messages, mut open) =
        (mlz::Decoder::with_options(&small().with_checksums(false)), Vec::new(), Vec::new());
    loop {
        let (taken, status) = decoder.decode(packed).unwrap();
        packed = &packed[taken..];
        open.extend_from_slice(decoder.output());
        decoder.consume(usize::MAX);
        match status {
            mlz::DecodeStatus::NeedsInput => return (messages, open),
            mlz::DecodeStatus::MessageEnd => messages.push(std::mem::take(&mut open)),
            _ => {}
        }
    }
}

/// Defines `FAMILY` from the module `api`. `run!` makes one call, and `complete!` sees one through.
macro_rules! family {
    ($name:literal, $read:path, $buffered:path, $write:path, $close:ident) => {
        use super::{Adapter, Family, Reader, Wire, Writer, io};

        pub const FAMILY: Family = Family {
            name: $name,
            writer: |wire, options| Box::new(api::MlzWriter::with_options(wire.clone(), options)),
            writer_ignoring_flushes: |wire, options| {
                Box::new(api::MlzWriter::with_options(wire.clone(), options).ignore_flushes())
            },
            reader: family!(@build MlzReader, single_frame),
            compressing_reader: family!(@build CompressingReader, flush_when_idle),
            decompressing_writer: |wire, options| Box::new(api::DecompressingWriter::with_options(wire.clone(), options)),
        };

        family!(@reader MlzReader, $read, $buffered);
        family!(@reader CompressingReader, $read, $buffered);
        family!(@writer MlzWriter, $write, $close);
        family!(@writer DecompressingWriter, $write, $close);
    };
    (@build $type:ident, $mode:ident) => {
        |wire, options, build| {
            let new = if build.from_buf_read { api::$type::from_buf_read } else { api::$type::with_options };
            let reader = new(wire.clone(), options);
            Box::new(if build.with_mode { reader.$mode() } else { reader })
        }
    };
    (@adapter $type:ident) => {
        impl Adapter for api::$type<Wire> {
            fn totals(&self) -> (u64, u64) {
                (self.total_in(), self.total_out())
            }

            fn reset(&mut self, wire: &Wire) -> Wire {
                self.reset(wire.clone())
            }

            fn shrink(&mut self) {
                self.shrink();
            }
        }
    };
    (@reader $type:ident, $read:path, $buffered:path) => {
        family!(@adapter $type);

        impl Reader for api::$type<Wire> {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                use $read as Io;
                run!(Io::read(self, buffer))
            }

            fn take_buffered(&mut self, most: usize) -> io::Result<Vec<u8>> {
                use $buffered as Io;
                let bytes: Vec<u8> = run!(Io::fill_buf(self))?.iter().copied().take(most).collect();
                consume(self, bytes.len());
                Ok(bytes)
            }
        }
    };
    (@writer $type:ident, $write:path, $close:ident) => {
        family!(@adapter $type);

        impl Writer for api::$type<Wire> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                use $write as Io;
                run!(Io::write(self, bytes))
            }

            fn flush(&mut self) -> io::Result<()> {
                use $write as Io;
                run!(Io::flush(self))
            }

            fn try_finish(&mut self) -> io::Result<()> {
                run!(self.try_finish())
            }

            fn finish(self: Box<Self>) -> io::Result<Wire> {
                complete!((*self).finish())
            }

            fn shut_down(&mut self) -> io::Result<()> {
                run!(self.$close())
            }
        }
    };
}

mod blocking {
    use mlz as api;

    macro_rules! run {
        ($call:expr) => {
            $call
        };
    }
    use run as complete;

    fn consume(reader: &mut impl io::BufRead, count: usize) {
        reader.consume(count);
    }

    family!("blocking", io::Read, io::BufRead, io::Write, try_finish);
}

#[cfg(any(feature = "tokio", feature = "futures-io"))]
macro_rules! async_family {
    ($module:ident, $api:ident, $name:literal, $close:ident) => {
        mod $module {
            use ::$api::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWriteExt};
            use mlz::$api as api;

            macro_rules! run {
                ($call:expr) => {
                    super::poll_once($call)
                };
            }

            macro_rules! complete {
                ($call:expr) => {
                    futures::executor::block_on($call)
                };
            }

            fn consume(reader: &mut (impl AsyncBufRead + Unpin), count: usize) {
                std::pin::Pin::new(reader).consume(count);
            }

            family!($name, AsyncReadExt, AsyncBufReadExt, AsyncWriteExt, $close);
        }
    };
}

#[cfg(feature = "tokio")]
async_family!(with_tokio, tokio, "tokio", shutdown);
#[cfg(feature = "futures-io")]
async_family!(with_futures, futures, "futures", close);

/// Polls once with a new waker, and checks that `Pending` has woken it or kept it.
#[cfg(any(feature = "tokio", feature = "futures-io"))]
pub fn poll_once<T>(future: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    use std::task::{Context, Poll, Wake};

    struct Woken(AtomicBool);

    impl Wake for Woken {
        fn wake(self: Arc<Self>) {
            self.0.store(true, Relaxed);
        }
    }

    let woken = Arc::new(Woken(false.into()));
    let poll = std::pin::pin!(future).poll(&mut Context::from_waker(&woken.clone().into()));
    let Poll::Ready(result) = poll else {
        assert!(woken.0.load(Relaxed) || Arc::strong_count(&woken) > 1, "pending without a waker");
        return Err(ErrorKind::WouldBlock.into());
    };
    result
}
