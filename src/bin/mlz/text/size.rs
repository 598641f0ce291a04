//! Parses sizes on the command line, and formats sizes, ratios and speeds.

use std::time::Duration;

use indicatif::BinaryBytes;

const MIB: u64 = 1 << 20;
/// The most memory that a decoder needs in addition to its window.
const DECODER_OVERHEAD_BYTES: u64 = 4 * MIB;

/// A limit on a decoder's memory. Users give the total, but the library takes the largest window that fits in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MemoryLimit {
    pub window_bytes: u64,
}

impl MemoryLimit {
    pub const DEFAULT: Self = Self { window_bytes: 128 * MIB };

    pub fn bytes(self) -> u64 {
        self.window_bytes.saturating_add(DECODER_OVERHEAD_BYTES)
    }

    /// The flag that sets this limit, rounded up.
    pub fn flag(self) -> String {
        if self.window_bytes == u64::MAX {
            return "--memlimit=0".into();
        }
        format!("--memlimit={}M", self.bytes().div_ceil(MIB))
    }
}

pub fn parse_memory_limit(text: &str) -> Result<MemoryLimit, &'static str> {
    match parse(text)? {
        0 => Ok(MemoryLimit { window_bytes: u64::MAX }),
        1..=DECODER_OVERHEAD_BYTES => Err("give more than 4M, or 0 for no limit"),
        bytes => Ok(MemoryLimit { window_bytes: bytes - DECODER_OVERHEAD_BYTES }),
    }
}

/// Parses a limit. The user types 0 for no limit, which becomes `u64::MAX`.
pub fn parse_limit(text: &str) -> Result<u64, &'static str> {
    parse(text).map(|bytes| if bytes == 0 { u64::MAX } else { bytes })
}

pub fn parse_sample_size(text: &str) -> Result<u64, &'static str> {
    Some(parse_limit(text)?).filter(|&bytes| bytes >= 1 << 10).ok_or("give at least 1K, or 0 for all of the input")
}

pub fn parse_window(text: &str) -> Result<u64, &'static str> {
    let options = mlz::Options::new().with_window(parse(text)?).or(Err("give from 1 byte to 1GiB"))?;
    Ok(options.window())
}

pub fn parse_text_size(text: &str) -> Result<usize, &'static str> {
    usize::try_from(parse(text)?)
        .ok()
        .filter(|&bytes| bytes <= mlz::Dictionary::MAX_TEXT_BYTES)
        .ok_or("give at most 8M")
}

/// Parses the base-2 logarithm of a window, and returns the window in bytes. The lower bound is zstd's.
pub fn parse_window_log(text: &str) -> Result<u64, &'static str> {
    let log = text.parse::<u32>().ok().filter(|log| (10..=30).contains(log));
    log.map(|log| 1 << log).ok_or("give from 10 to 30, for a window of 1KiB to 1GiB")
}

/// Parses a part size, where 0 means the default.
pub fn parse_part_size(text: &str) -> Result<u64, &'static str> {
    let bytes = parse(text)?;
    mlz::Options::new().with_parts(bytes).map(|_| bytes).or(Err("give from 4K to 1T"))
}

/// Every unit is a power of 1024, as in xz and zstd.
pub fn parse(text: &str) -> Result<u64, &'static str> {
    // `parse_size` skips commas, so it would read 1,5M as 15M.
    let size = parse_size::Config::new().with_binary().parse_size(text).ok().filter(|_| !text.contains(','));
    size.ok_or("give a size such as 64M or 1GiB")
}

/// A range of the decompressed data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteRange {
    pub start: u64,
    pub bytes: u64,
}

impl ByteRange {
    /// `START` or `START+SIZE`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let number = |text| parse(text).or(Err("give START or START+SIZE, such as 1G+64K"));
        Ok(match text.split_once('+') {
            Some((start, bytes)) => Self { start: number(start)?, bytes: number(bytes)? },
            None => Self { start: number(text)?, bytes: u64::MAX },
        })
    }
}

/// The original and the compressed size of the data processed so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    pub original: u64,
    pub compressed: u64,
}

impl Sizes {
    /// The original bytes per second, if the work took `time`. The unit is fixed, so that speeds are easy to compare.
    pub fn speed(self, time: Duration) -> String {
        format!("{:.2} MiB/s", self.original as f64 / MIB as f64 / time.as_secs_f64())
    }

    pub fn ratio(self) -> String {
        match self.original as f64 / self.compressed as f64 {
            _ if self.original == 0 || self.compressed == 0 => "-".into(),
            ratio @ ..100.0 => format!("{ratio:.2}x"),
            ratio => format!("{ratio:.0}x"),
        }
    }
}

pub fn show(bytes: u64) -> String {
    BinaryBytes(bytes).to_string()
}
