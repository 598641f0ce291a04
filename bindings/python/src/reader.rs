//! The decompressor of an `MlzFile`: buffering, lines and seeking, but no I/O.
//!
//! Python repeats three calls until it has what it wants. `take` returns decoded bytes if enough are buffered. Otherwise
//! `advance` decodes about one block, or says which compressed bytes it needs, and `supply` passes those in. Decoded bytes
//! leave the buffer only in `take`, so an exception from the file or from a signal handler loses none of them.

use std::io::{self, BufRead, Seek, SeekFrom};
use std::sync::Arc;

use mlz::{MlzReader, Options, SeekReader};
use mlz_shared::Preset;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::buffer::{ByteQueue, Data, new_bytes, try_copy};
use crate::error::{raise, raise_io};
use crate::lock::Lock;
use crate::options::{Keywords, parse, uses_threads};
use crate::source::{Exchange, Job, Request, Source};

/// The most that is buffered at once after a seek, where a short read and another seek are likely to follow.
const RANDOM_READ_BYTES: usize = 64 << 10;

/// Reads from the start of the input. It needs no index, can use threads, and works on a truncated file.
type Sequential = Box<MlzReader<Source>>;
/// Reads from the start of any part or frame. It needs a complete file.
type Random = Box<SeekReader<Source>>;

enum Access {
    /// The next step starts a sequential reader at the beginning of the input.
    Start,
    Sequential(Sequential),
    /// A sequential reader with threads is decoding its next block.
    Filling(Job<(Sequential, io::Result<()>)>),
    Random(Random),
}

struct Reading {
    options: Options,
    has_threads: bool,
    exchange: Arc<Exchange>,
    access: Access,
    /// The search for the file's parts and frames, which has an exchange of its own.
    search: Option<(Arc<Exchange>, Job<io::Result<Random>>)>,
    /// The decoded bytes from `position` on.
    buffer: ByteQueue,
    position: u64,
    /// How many bytes at the front of the buffer are known to hold no newline.
    searched: usize,
    /// The decoded size, once it is known.
    size: Option<u64>,
}

impl Reading {
    fn buffer_end(&self) -> u64 {
        self.position + self.buffer.len() as u64
    }

    fn set_size(&mut self, size: u64) {
        (self.size, self.position) = (Some(size), self.position.min(size));
    }

    fn consume(&mut self, count: usize) {
        self.position += self.buffer.consume(count) as u64;
        self.searched = self.searched.saturating_sub(count);
    }

    /// Does one step towards more bytes in the buffer. It fails with `WouldBlock` if it needs input.
    fn step(&mut self) -> io::Result<()> {
        let wanted = self.buffer_end();
        if let Access::Random(reader) = &mut self.access {
            reader.seek(SeekFrom::Start(wanted))?;
            let bytes = reader.fill_buf()?;
            self.buffer.push(&bytes[..bytes.len().min(RANDOM_READ_BYTES)]).map_err(|_| io::ErrorKind::OutOfMemory)?;
            return Ok(());
        }
        let (mut reader, filled) = match std::mem::replace(&mut self.access, Access::Start) {
            Access::Filling(job) if job.next_request().is_some() => {
                self.access = Access::Filling(job);
                return Err(io::ErrorKind::WouldBlock.into());
            }
            Access::Filling(job) => job.finish(),
            Access::Sequential(reader) if reader.total_out() <= wanted && self.has_threads => {
                self.access = Access::Filling(Job::start(&self.exchange, || fill(reader))?);
                return Ok(());
            }
            Access::Sequential(reader) if reader.total_out() <= wanted => fill(reader),
            _ => {
                self.exchange = Arc::default();
                let source = Source::new(&self.exchange, 0);
                self.access = Access::Sequential(Box::new(MlzReader::with_options(source, &self.options)));
                return Ok(());
            }
        };
        let result = filled.and_then(|()| self.take_block(&mut reader));
        self.access = Access::Sequential(reader);
        result
    }

    /// Buffers the block that `reader` has ready, except for any bytes before the position.
    fn take_block(&mut self, reader: &mut Sequential) -> io::Result<()> {
        let start = reader.total_out();
        // After a seek backwards, the next step starts again.
        let Some(skipped) = self.buffer_end().checked_sub(start) else { return Ok(()) };
        let block = reader.fill_buf()?;
        let len = block.len();
        self.buffer.push(&block[skipped.min(len as u64) as usize..]).map_err(|_| io::ErrorKind::OutOfMemory)?;
        reader.consume(len);
        if len == 0 {
            self.set_size(start);
        }
        Ok(())
    }
}

fn fill(mut reader: Sequential) -> (Sequential, io::Result<()>) {
    let result = reader.fill_buf().map(drop);
    (reader, result)
}

/// The decompressor of an `MlzFile`.
#[pyclass(frozen, module = "mlz._mlz")]
pub struct Reader(Lock<Reading>);

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let (has_threads, options) = (uses_threads(options)?, parse(Preset::Files, None, options)?);
        let (exchange, buffer) = Default::default();
        let (access, search, size) = (Access::Start, None, None);
        let reading =
            Reading { options, has_threads, exchange, access, search, buffer, position: 0, searched: 0, size };
        Ok(Self(Lock::with_workers(reading, has_threads)))
    }

    /// Returns up to `most` bytes, or `None` if fewer than `least` are buffered and more may follow.
    fn take<'py>(&self, py: Python<'py>, least: usize, most: usize) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let mut this = self.0.lock(py)?;
        if this.buffer.len() < least && this.size != Some(this.buffer_end()) {
            return Ok(None);
        }
        let bytes = new_bytes(py, this.buffer.front(most))?;
        this.consume(most);
        Ok(Some(bytes))
    }

    /// Returns the next line, up to `most` bytes of it, or `None` if its end is not yet buffered.
    fn take_line<'py>(&self, py: Python<'py>, most: usize) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let mut this = self.0.lock(py)?;
        let front = this.buffer.front(most);
        let start = this.searched.min(front.len());
        let len = match memchr::memchr(b'\n', &front[start..]) {
            Some(index) => start + index + 1,
            None if front.len() == most || this.size == Some(this.buffer_end()) => front.len(),
            None => {
                this.searched = this.buffer.len();
                return Ok(None);
            }
        };
        let line = new_bytes(py, &front[..len])?;
        this.consume(len);
        Ok(Some(line))
    }

    /// Returns up to `most` bytes without consuming them, or `None` if none are buffered and more may follow.
    fn peek<'py>(&self, py: Python<'py>, most: usize) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let this = self.0.lock(py)?;
        let is_ready = !this.buffer.is_empty() || this.size == Some(this.position);
        is_ready.then(|| new_bytes(py, this.buffer.front(most))).transpose()
    }

    /// Decodes about one block. If it needs input first, it returns the offset and the length to `supply`.
    fn advance(&self, py: Python<'_>) -> PyResult<Option<Request>> {
        let step = |this: &mut Reading| {
            this.search = None;
            match this.step() {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock && error.raw_os_error().is_none() => {
                    Ok(this.exchange.request())
                }
                result => result.map(|()| None),
            }
        };
        self.0.run(py, step)?.map_err(raise_io)
    }

    /// Answers the last request, and returns the length of `data`. Empty data is the end of the file.
    ///
    /// `None` means that a non-blocking file has no bytes yet. It is returned as it is, and the request stands.
    fn supply(&self, py: Python<'_>, data: Option<Data>) -> PyResult<Option<usize>> {
        let Some(data) = data else { return Ok(None) };
        let this = self.0.lock(py)?;
        let exchange = this.search.as_ref().map_or(&this.exchange, |(exchange, _)| exchange);
        exchange.supply(try_copy(data.as_ref()).map_err(raise)?);
        Ok(Some(data.as_ref().len()))
    }

    /// Stops waiting for input, and buffers the next block that threads have read ahead. Returns whether there was one.
    fn drain(&self, py: Python<'_>) -> PyResult<bool> {
        let drain = |this: &mut Reading| {
            let (mut reader, filled) = match std::mem::replace(&mut this.access, Access::Start) {
                Access::Filling(job) => job.finish(),
                other => {
                    this.access = other;
                    return false;
                }
            };
            // An error in the stream is repeated by the next step.
            let has_block = filled.and_then(|()| this.take_block(&mut reader)).is_ok();
            this.access = Access::Sequential(reader);
            has_block
        };
        self.0.run(py, drain)
    }

    /// Looks for the parts and frames of a file of `file_size` bytes, so that later seeks can jump to them.
    ///
    /// Call it again after each request that it returns. If it raises an exception, reading stays sequential.
    fn locate_parts(&self, py: Python<'_>, file_size: u64) -> PyResult<Option<Request>> {
        let step = |this: &mut Reading| {
            let (exchange, job) = match this.search.take() {
                Some(search) => search,
                None => {
                    let exchange = Arc::default();
                    let mut reader =
                        Box::new(SeekReader::with_options(Source::new(&exchange, file_size), &this.options));
                    let job = Job::start(&exchange, move || reader.parts().map(drop).map(|()| reader))?;
                    (exchange, job)
                }
            };
            if let Some(request) = job.next_request() {
                this.search = Some((exchange, job));
                return Ok(Some(request));
            }
            let mut reader = job.finish()?;
            this.set_size(reader.seek(SeekFrom::End(0))?);
            (this.exchange, this.access) = (exchange, Access::Random(reader));
            Ok(None)
        };
        self.0.run(py, step)?.map_err(raise_io)
    }

    /// The parts that `locate_parts` found: for each, its compressed start and end, and its decoded size.
    fn parts(&self, py: Python<'_>) -> PyResult<Vec<(u64, u64, u64)>> {
        let Access::Random(reader) = &mut self.0.lock(py)?.access else { return Ok(Vec::new()) };
        let describe = |part: &mlz::Part| {
            let (compressed, decoded) = (part.compressed_range(), part.decoded_range());
            (compressed.start, compressed.end, decoded.end - decoded.start)
        };
        Ok(reader.parts().map_err(raise_io)?.iter().map(describe).collect())
    }

    /// Moves to `position`, or to the end if that is known to come first. Nothing is decoded.
    fn seek(&self, py: Python<'_>, position: u64) -> PyResult<()> {
        let mut this = self.0.lock(py)?;
        let position = position.min(this.size.unwrap_or(u64::MAX));
        let skipped = position.checked_sub(this.position).and_then(|count| count.try_into().ok());
        this.consume(skipped.unwrap_or(usize::MAX));
        this.position = position;
        Ok(())
    }

    /// Whether the position is known to lie within the decoded data, or at its end.
    #[getter]
    fn is_position_valid(&self, py: Python<'_>) -> PyResult<bool> {
        let this = self.0.lock(py)?;
        let is_decoded = matches!(&this.access, Access::Sequential(reader) if reader.total_out() >= this.position);
        Ok(this.position == 0 || is_decoded || this.size.is_some() || !this.buffer.is_empty())
    }

    #[getter]
    fn position(&self, py: Python<'_>) -> PyResult<u64> {
        Ok(self.0.lock(py)?.position)
    }

    /// How many decoded bytes are ready at the position.
    #[getter]
    fn buffered(&self, py: Python<'_>) -> PyResult<usize> {
        Ok(self.0.lock(py)?.buffer.len())
    }
}
