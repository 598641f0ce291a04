//! The options of every encoder and decoder.

use crate::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::frame::{Coding, PART_SIZES};
use crate::index::Ladder;
use crate::patch::Base;
use crate::text::MAX_WINDOW_BYTES;

pub(crate) const DEFAULT_LEVEL: u32 = 6;
const DEFAULT_WINDOW_LIMIT_BYTES: u64 = 128 << 20;
const DEFAULT_MESSAGE_LIMIT_BYTES: u64 = 8 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Preset {
    Files,
    Messages,
    Compact,
}

/// The settings of an encoder, such as its level, coding and window, and the limits of a decoder.
///
/// Start from a preset: [`new`](Self::new) for files, and [`messages`](Self::messages) or [`compact`](Self::compact) for
/// connections. One value can serve both directions, since each side reads only the settings that concern it.
///
/// A setter refuses a value that is out of range. It does not check combinations: if two settings conflict, as a dictionary
/// does with the plain coding, the encoder fails with [`InvalidOption`](crate::ErrorKind::InvalidOption) when it is used.
///
/// ```
/// let options = mlz::Options::new().with_level(9)?.with_window(1 << 20)?.with_size_limit(100);
/// let packed = mlz::compress_with(b"to be or not to be", &options)?;
/// assert_eq!(mlz::decompress_with(&packed, &options)?, b"to be or not to be");
/// # Ok::<(), mlz::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Options {
    pub(crate) preset: Preset,
    pub(crate) level: u32,
    /// `None` means the dictionary's coding, or else the default for frames or for records.
    pub(crate) coding: Option<Coding>,
    dictionary: Option<Dictionary>,
    base: Option<Base>,
    pub(crate) checksums: bool,
    /// `None` means the coding's default.
    arm64: Option<bool>,
    pub(crate) window_bytes: Option<u32>,
    pub(crate) ladder: Option<Ladder>,
    /// 0 means four windows.
    pub(crate) part_bytes: Option<u64>,
    /// 0 means one for each core.
    pub(crate) threads: usize,
    pub(crate) window_limit: Option<u64>,
    read_ahead_limit: Option<u64>,
    size_limit: Option<u64>,
    message_limit: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// For files and long streams: level 6, an 8 MiB window, one thread.
    pub const fn new() -> Self {
        Self::of(Preset::Files)
    }

    /// For connections: a 256 KiB window, and at most 8 MiB of memory for both directions together.
    ///
    /// With the dense coding, the window is 512 KiB and the memory at most 10 MiB.
    pub const fn messages() -> Self {
        Self::of(Preset::Messages)
    }

    /// For many connections: a 16 KiB window, and under 1 MiB of memory for both directions together.
    pub const fn compact() -> Self {
        Self::of(Preset::Compact)
    }

    const fn of(preset: Preset) -> Self {
        Self {
            preset,
            level: DEFAULT_LEVEL,
            coding: None,
            dictionary: None,
            base: None,
            checksums: true,
            arm64: None,
            window_bytes: None,
            ladder: None,
            part_bytes: None,
            threads: 1,
            window_limit: None,
            read_ahead_limit: None,
            size_limit: None,
            message_limit: DEFAULT_MESSAGE_LIMIT_BYTES,
        }
    }

    /// Sets the level, from 1 (fastest) to 9 (smallest).
    ///
    /// # Errors
    /// Any other level is refused.
    pub fn with_level(mut self, level: u32) -> Result<Self> {
        Error::check_range("the level", level.into(), 1, 9)?;
        self.level = level;
        Ok(self)
    }

    /// Chooses the coding. By default frames are plain and records are dense, unless a dictionary
    /// [implies a coding](Dictionary::coding).
    ///
    /// The plain coding supports neither dictionaries nor records, and an encoder that is asked for either with it fails with
    /// [`InvalidOption`](crate::ErrorKind::InvalidOption). The decoder detects the coding automatically.
    ///
    /// ```
    /// let text = b"to be or not to be, ".repeat(100);
    /// let packed = mlz::compress_with(&text, &mlz::Options::new().with_coding(mlz::Coding::Dense))?;
    /// assert_eq!(mlz::decompress(&packed)?, text);
    /// # Ok::<(), mlz::Error>(())
    /// ```
    #[must_use]
    pub fn with_coding(mut self, coding: Coding) -> Self {
        self.coding = Some(coding);
        self
    }

    /// Chooses [`Coding::Dense`], or undoes that choice. Records and a dictionary may then still imply the dense coding.
    #[must_use]
    pub fn with_dense(mut self, dense: bool) -> Self {
        self.coding = if dense { Some(Coding::Dense) } else { self.coding.filter(|&coding| coding != Coding::Dense) };
        self
    }

    /// Chooses whether ARM64 machine code is filtered, so that calls to the same function compress better. x86 code always is.
    ///
    /// The encoder finds such code by itself, and leaves other data alone. By default only the [light](Coding::Light)
    /// coding looks for it, because mlz 0.2 cannot read a frame in which this filter is enabled. Decoders need no option for it.
    #[must_use]
    pub fn with_arm64(mut self, arm64: bool) -> Self {
        self.arm64 = Some(arm64);
        self
    }

    /// Chooses whether each block has a checksum, which is the default. Leave them out only where TLS or QUIC protects the link.
    ///
    /// Without them, a short message carries one byte of framing instead of five, and damage may be decoded to wrong bytes
    /// until the frame's end marker reveals it. This writes format version 2, which mlz 0.1 cannot read. A decoder
    /// accepts such a frame only if its own options leave checksums out too, and still verifies any that it is sent.
    ///
    /// ```
    /// let options = mlz::Options::messages().with_checksums(false);
    /// let packed = mlz::compress_with(b"to be", &options)?;
    /// assert_eq!(mlz::decompress_with(&packed, &options)?, b"to be");
    /// assert_eq!(mlz::decompress(&packed).unwrap_err().kind(), mlz::ErrorKind::NoChecksums);
    /// # Ok::<(), mlz::Error>(())
    /// ```
    #[must_use]
    pub fn with_checksums(mut self, checksums: bool) -> Self {
        self.checksums = checksums;
        self
    }

    /// Starts every frame and [record](crate::record) from `dictionary`, and lets a decoder read those that did.
    ///
    /// The dictionary [implies a coding](Dictionary::coding), unless [`with_coding`](Self::with_coding) names one. A decoder
    /// with a dictionary still reads frames that have none. A record is stricter: it must be read with the same dictionary
    /// that it was written with, or without one if it was written without.
    #[must_use]
    pub fn with_dictionary(mut self, dictionary: Dictionary) -> Self {
        self.dictionary = Some(dictionary);
        self
    }

    /// Makes every frame a patch that turns `base` into the input, and lets a decoder apply such patches.
    ///
    /// It works with every coding, level and adapter, but not with [records](crate::record). mlz 0.2 cannot read a patch.
    /// A decoder refuses a patch for another base before it returns any byte, and still reads frames that need no base.
    #[must_use]
    pub fn with_base(mut self, base: Base) -> Self {
        self.base = Some(base);
        self
    }

    /// Sets how far back a match may reach, instead of the level's or the preset's own window.
    ///
    /// Beyond the window that the level has for files, only repeats of about a hundred bytes or more are found. That
    /// takes about 1.4 bytes of memory per byte of window. The x86 filter would hide such repeats, so the plain coding then
    /// turns it off, unless [`with_arm64`](Self::with_arm64) is set.
    ///
    /// It does not raise a decoder's limit. If [`window_needed`](Self::window_needed) is above 128 MiB, as for a dense
    /// window of that size, every reader must set [`with_window_limit`](Self::with_window_limit).
    ///
    /// # Errors
    /// A window outside 1 byte to 1 GiB is refused.
    pub fn with_window(mut self, bytes: u64) -> Result<Self> {
        Error::check_range("the window in bytes", bytes, 1, MAX_WINDOW_BYTES.into())?;
        self.window_bytes = Some(bytes as u32);
        Ok(self)
    }

    /// Indexes with one exact layer for each size of `ladder`, instead of the level's own layers. The largest size
    /// becomes the window.
    ///
    /// A later [`with_window`](Self::with_window) drops the layers that do not fit, and adds one for the whole window. The
    /// level still sets how hard the parser looks; levels 1 to 4 parse as level 5 does.
    ///
    /// ```
    /// use mlz::index::{Cost, Ladder};
    ///
    /// // The paper's index: one layer for each class of Elias gamma codes.
    /// let options = mlz::Options::new().with_ladder(Ladder::new(Cost::Gamma, 65_535)?);
    /// assert_eq!(options.window(), 65_535);
    /// # Ok::<(), mlz::Error>(())
    /// ```
    #[must_use]
    pub fn with_ladder(mut self, ladder: Ladder) -> Self {
        self.window_bytes = Some(ladder.max_distance());
        self.ladder = Some(ladder);
        self
    }

    /// Splits each frame into independent parts of `bytes` before compression. 0 means four windows, but at least 4 KiB.
    ///
    /// Parts are encoded and decoded [on threads](Self::with_threads), a [`SeekReader`](crate::SeekReader) decodes only
    /// the parts that it needs, and salvage loses at most one part to each fault. Parts of four windows cost about 1% in size, and
    /// shorter ones more. It writes format version 2, which mlz 0.1 cannot read. Decoders need no option for it.
    ///
    /// ```
    /// let text = b"to be or not to be, ".repeat(10_000);
    /// let options = mlz::Options::new().with_parts(64 << 10)?.with_threads(0);
    /// let packed = mlz::compress_with(&text, &options)?;
    /// assert_eq!(mlz::decompress_with(&packed, &options)?, text);
    /// # Ok::<(), mlz::Error>(())
    /// ```
    ///
    /// # Errors
    /// Any other size outside 4 KiB to 1 TiB is refused.
    pub fn with_parts(mut self, bytes: u64) -> Result<Self> {
        if bytes != 0 {
            Error::check_range("the part size in bytes", bytes, *PART_SIZES.start(), *PART_SIZES.end())?;
        }
        self.part_bytes = Some(bytes);
        Ok(self)
    }

    /// Undoes [`with_parts`](Self::with_parts), for example for input so short that their 50 bytes of framing would matter.
    #[must_use]
    pub fn without_parts(mut self) -> Self {
        self.part_bytes = None;
        self
    }

    /// Lets the encoder use up to `threads` threads, the caller's included; 0 means one per core.
    ///
    /// The output is the same for any count. Each layer of the index can keep one more thread busy, so most levels gain
    /// nothing beyond four. Levels 1 to 3, short blocks and the async adapters use the caller's thread alone.
    ///
    /// [Parts](Self::with_parts) keep any number of threads busy, at every level, while the caller's thread only moves bytes. A decoder
    /// uses threads for parts too, within its [read-ahead limit](Self::with_read_ahead_limit). Messages and the async
    /// adapters code parts on the caller's thread.
    ///
    /// The threads that code parts keep running between calls. Do not fork while they exist, unless to `exec`: the child would wait for
    /// them forever.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Sets the largest window that a decoder accepts: by default 128 MiB, and 8 MiB for messages and `MlzStream`.
    ///
    /// A dense frame's tables [count too](Self::window_needed), so if these options are dense, the default for
    /// messages rises to what the default level's dense frames need. It is also never less than the window of these options'
    /// own level and preset.
    #[must_use]
    pub fn with_window_limit(mut self, bytes: u64) -> Self {
        self.window_limit = Some(bytes);
        self
    }

    /// Sets the most memory that a decoder's threads may take together: by default the window limit.
    ///
    /// Each thread needs room for a window and a part, so this bounds their number. With room for fewer than two, the caller's
    /// thread decodes alone. This limit never causes a stream to be refused.
    #[must_use]
    pub fn with_read_ahead_limit(mut self, bytes: u64) -> Self {
        self.read_ahead_limit = Some(bytes);
        self
    }

    /// Sets the most bytes that a decoder returns, over all frames. By default there is no limit.
    #[must_use]
    pub fn with_size_limit(mut self, bytes: u64) -> Self {
        self.size_limit = Some(bytes);
        self
    }

    /// Sets the largest message that is sent or received: by default 8 MiB.
    #[must_use]
    pub fn with_message_limit(mut self, bytes: u64) -> Self {
        self.message_limit = bytes;
        self
    }

    /// The level.
    pub fn level(&self) -> u32 {
        self.level
    }

    /// The coding of the frames that these options write.
    pub fn coding(&self) -> Coding {
        self.coding.unwrap_or(self.dictionary.as_ref().map_or(Coding::Plain, Dictionary::coding))
    }

    /// The coding that a record has unless its first byte names another.
    pub(crate) fn native_coding(&self) -> Coding {
        self.dictionary.as_ref().map_or(Coding::Dense, Dictionary::coding)
    }

    pub(crate) fn filters_arm64(&self) -> bool {
        self.arm64.unwrap_or(self.coding() == Coding::Light)
    }

    pub(crate) fn dictionary(&self) -> Option<&Dictionary> {
        self.dictionary.as_ref()
    }

    pub(crate) fn base(&self) -> Option<&Base> {
        self.base.as_ref()
    }

    /// The error for a combination of settings with which no frame can be written.
    pub(crate) fn conflict(&self) -> Option<Error> {
        (self.dictionary.is_some() && !self.coding().takes_dictionary())
            .then(|| Error::misuse("this coding takes no dictionary; Options::with_coding chooses one that does"))
    }

    pub(crate) fn window_limit(&self) -> u64 {
        self.window_limit.unwrap_or(DEFAULT_WINDOW_LIMIT_BYTES)
    }

    pub(crate) fn read_ahead_limit(&self) -> u64 {
        self.read_ahead_limit.unwrap_or(self.window_limit())
    }

    pub(crate) fn message_limit(&self) -> u64 {
        self.message_limit
    }

    pub(crate) fn size_limit(&self) -> u64 {
        self.size_limit.unwrap_or(u64::MAX)
    }
}
