//! The one error type, and its messages.

use core::fmt;
use core::num::NonZeroU64;

/// The result of a call that does no I/O. Given a second type, it is the standard `Result`.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// What went wrong, for a program to act on. [`Error`]'s message says it for a person.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input ended before the stream did.
    Truncated,
    /// The stream is damaged, or something other than a frame follows a frame.
    Corrupt,
    /// The input is not an mlz stream.
    UnknownFormat,
    /// The stream uses a version or a reserved value that this release does not know.
    Unsupported,
    /// A frame's window, with its tables if it is dense, is above
    /// [`Options::with_window_limit`](crate::Options::with_window_limit).
    WindowLimit,
    /// The decoded size is above [`Options::with_size_limit`](crate::Options::with_size_limit).
    SizeLimit,
    /// A message is above [`Options::with_message_limit`](crate::Options::with_message_limit).
    MessageLimit,
    /// An option or argument is out of range, conflicts with another, or comes too late.
    InvalidOption,
    /// Memory could not be allocated.
    OutOfMemory,
    /// A thread that worked on a part panicked, or an earlier call did. That is a bug in mlz, or in a base's reader.
    Internal,
    /// A frame has no checksums, and [`Options::with_checksums`](crate::Options::with_checksums) or salvage demands them.
    NoChecksums,
    /// A frame needs a [`Dictionary`](crate::Dictionary), and the decoder has none or another.
    Dictionary,
    /// The slice that was given for the output is too short.
    ShortOutput,
    /// A patch's [`Base`](crate::Base) is missing or wrong, has changed, or cannot be read.
    Base,
}

/// An error from compressing, decompressing or indexing.
///
/// The I/O adapters wrap it in an [`io::Error`](std::io::Error); [`Error::from_io`] finds it again.
///
/// ```
/// let error = mlz::decompress(b"\x1f\x8b\x08\x00").unwrap_err();
/// assert_eq!(error.kind(), mlz::ErrorKind::UnknownFormat);
/// assert!(error.to_string().contains("gzip"));
/// ```
#[derive(Clone, Debug, Eq)]
pub struct Error {
    cause: Cause,
    later_frame: Option<NonZeroU64>,
}

/// The later frame is not compared, because whether one was seen depends on how the input arrived.
impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        self.cause == other.cause
    }
}

/// What an error reports. It holds no heap memory, so that it can report a lack of memory.
///
/// The `Display` implementation below explains each variant. `Record` is a record whose checksum does not match, and its
/// `needed` is the dictionary that would make it match.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Truncated { offset: u64 },
    Corrupt { offset: u64, fault: &'static str },
    Padding { offset: u64 },
    Foreign { format: Option<&'static str> },
    Version { offset: u64, version: u8 },
    Reserved { offset: u64, field: &'static str },
    Limit { which: Limit, limit: u64, met: u64 },
    Loads { which: Limit, limit: u64, met: u64 },
    Tables { limit: u64, window: u64, needed: u64 },
    NoChecksums { offset: u64, why: Unchecked },
    Range { name: &'static str, value: u64, min: u64, max: u64 },
    Ladder { fault: &'static str, distance: u64 },
    ShortOutput { room: usize },
    Memory { bytes: usize },
    NotADictionary,
    DictionaryVersion { version: u8 },
    DictionaryFile { fault: &'static str },
    NoSamples,
    OtherDictionary { needed: u32, given: Option<u32> },
    Record { needed: Option<u32>, given: Option<u32> },
    OtherBase { needed: BaseId, given: Option<BaseId> },
    BaseChanged,
    BaseUnreadable { offset: u64, os_error: Option<i32> },
    Misuse { fault: &'static str },
    Worker,
    Panicked,
}

/// The size and hash by which a patch identifies its [`Base`](crate::Base).
///
/// The hash guards against mistakes, but not against forgery. If others could tamper with a patch, sign it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BaseId {
    pub(crate) size: u64,
    pub(crate) hash: u64,
}

impl BaseId {
    /// The size in bytes.
    pub fn size(self) -> u64 {
        self.size
    }

    /// The XXH64 of all its bytes, with seed 0, as `xxhsum` prints it.
    pub fn xxh64(self) -> u64 {
        self.hash
    }
}

impl fmt::Display for BaseId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes with XXH64 {:016x}", self.size, self.hash)
    }
}

/// Why a frame without checksums is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unchecked {
    NotAllowed,
    Salvaging,
}

/// The limits that a user can raise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    Window,
    Size,
    Message,
}

impl Limit {
    /// Refuses `met` if it is above `limit`.
    pub(crate) fn check(self, met: u64, limit: u64) -> Result<()> {
        if met > limit { Err(Error::of(Cause::Limit { which: self, limit, met })) } else { Ok(()) }
    }

    /// Refuses a patch whose loads count as `met` bytes, if that is above `limit`.
    pub(crate) fn check_loads(self, met: u64, limit: u64) -> Result<()> {
        if met > limit { Err(Error::of(Cause::Loads { which: self, limit, met })) } else { Ok(()) }
    }
}

impl Error {
    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        match self.cause {
            Cause::Truncated { .. } => ErrorKind::Truncated,
            Cause::Corrupt { .. } | Cause::Padding { .. } => ErrorKind::Corrupt,
            Cause::DictionaryFile { .. } | Cause::Record { .. } => ErrorKind::Corrupt,
            Cause::Foreign { .. } | Cause::NotADictionary => ErrorKind::UnknownFormat,
            Cause::Version { .. } | Cause::Reserved { .. } | Cause::DictionaryVersion { .. } => ErrorKind::Unsupported,
            Cause::Limit { which: Limit::Window, .. } | Cause::Tables { .. } => ErrorKind::WindowLimit,
            Cause::NoChecksums { .. } => ErrorKind::NoChecksums,
            Cause::Limit { which: Limit::Size, .. } | Cause::Loads { which: Limit::Size, .. } => ErrorKind::SizeLimit,
            Cause::Limit { which: Limit::Message, .. } | Cause::Loads { .. } => ErrorKind::MessageLimit,
            Cause::Range { .. } | Cause::Ladder { .. } | Cause::Misuse { .. } | Cause::NoSamples => {
                ErrorKind::InvalidOption
            }
            Cause::ShortOutput { .. } => ErrorKind::ShortOutput,
            Cause::Memory { .. } => ErrorKind::OutOfMemory,
            Cause::OtherDictionary { .. } => ErrorKind::Dictionary,
            Cause::OtherBase { .. } | Cause::BaseChanged | Cause::BaseUnreadable { .. } => ErrorKind::Base,
            Cause::Worker | Cause::Panicked => ErrorKind::Internal,
        }
    }

    /// Where in the compressed input the faulty header or block starts, or where truncated input ends.
    pub fn offset(&self) -> Option<u64> {
        match self.cause {
            Cause::Truncated { offset }
            | Cause::Corrupt { offset, .. }
            | Cause::Padding { offset }
            | Cause::Version { offset, .. }
            | Cause::NoChecksums { offset, .. }
            | Cause::Reserved { offset, .. } => Some(offset),
            _ => None,
        }
    }

    /// For a limit, the size in bytes that was met and refused. For the window limit, it is the lowest limit that would accept the frame.
    pub fn refused_size(&self) -> Option<u64> {
        match self.cause {
            Cause::Limit { met, .. } | Cause::Loads { met, .. } | Cause::Tables { needed: met, .. } => Some(met),
            _ => None,
        }
    }

    /// Where a frame or a part starts after the truncation or the damage, if the decoder has seen one in its input.
    pub fn later_frame(&self) -> Option<u64> {
        self.later_frame.map(NonZeroU64::get)
    }

    /// Whether a zero byte follows a whole frame, as when tar or dd pads a file. The bytes after it are not looked at.
    pub fn is_padding(&self) -> bool {
        matches!(self.cause, Cause::Padding { .. })
    }

    /// For [`ErrorKind::UnknownFormat`], the name of the input's format, such as `gzip`, if mlz knows it.
    pub fn other_format(&self) -> Option<&'static str> {
        if let Cause::Foreign { format } = self.cause { format } else { None }
    }

    /// The base that a patch needs, if the error is that the decoder has no base or a different one.
    pub fn needed_base(&self) -> Option<BaseId> {
        if let Cause::OtherBase { needed, .. } = self.cause { Some(needed) } else { None }
    }

    /// Whether the system failed to read a base, which does not mean that the data is damaged.
    pub(crate) fn is_base_unreadable(&self) -> bool {
        matches!(self.cause, Cause::BaseUnreadable { .. })
    }

    pub(crate) fn of(cause: Cause) -> Self {
        Self { cause, later_frame: None }
    }

    /// Whether the fault lies in the stream's bytes, and not in a limit or the machine.
    pub(crate) fn is_in_stream(&self) -> bool {
        self.offset().is_some() || self.kind() == ErrorKind::UnknownFormat
    }

    /// Adds the frame that `search` finds, unless this is an error that salvage could not get past.
    pub(crate) fn with_later_frame(mut self, search: impl FnOnce() -> Option<u64>) -> Self {
        if self.is_in_stream() && self.other_format().is_none() && self.kind() != ErrorKind::NoChecksums {
            self.later_frame = search().and_then(NonZeroU64::new);
        }
        self
    }

    pub(crate) fn truncated(offset: u64) -> Self {
        Self::of(Cause::Truncated { offset })
    }

    pub(crate) fn corrupt(offset: u64, fault: &'static str) -> Self {
        Self::of(Cause::Corrupt { offset, fault })
    }

    pub(crate) fn reserved(offset: u64, field: &'static str) -> Self {
        Self::of(Cause::Reserved { offset, field })
    }

    pub(crate) fn dictionary_file(fault: &'static str) -> Self {
        Self::of(Cause::DictionaryFile { fault })
    }

    /// Refuses a frame whose `window`, or what is `needed` for that and its tables, is above `limit`.
    pub(crate) fn check_window(window: u64, needed: u64, limit: u64) -> Result<()> {
        if needed > window.max(limit) {
            return Err(Self::of(Cause::Tables { limit, window, needed }));
        }
        Limit::Window.check(window, limit)
    }

    pub(crate) fn ladder(fault: &'static str, distance: u64) -> Self {
        Self::of(Cause::Ladder { fault, distance })
    }

    pub(crate) fn short_output(room: usize) -> Self {
        Self::of(Cause::ShortOutput { room })
    }

    pub(crate) fn memory(bytes: usize) -> Self {
        Self::of(Cause::Memory { bytes })
    }

    pub(crate) fn misuse(fault: &'static str) -> Self {
        Self::of(Cause::Misuse { fault })
    }

    /// Refuses an option outside `min..=max`.
    pub(crate) fn check_range(name: &'static str, value: u64, min: u64, max: u64) -> Result<()> {
        if (min..=max).contains(&value) { Ok(()) } else { Err(Self::of(Cause::Range { name, value, min, max })) }
    }
}

// A message says what happened, and after a semicolon what a program can do. The command replaces that advice with its own.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)?;
        let Some(offset) = self.later_frame else { return Ok(()) };
        write!(f, "; a later frame or part starts at offset {offset}, and `salvage` goes on from there")
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Cause::Truncated { offset } => {
                write!(
                    f,
                    "the stream was cut or never finished: it ends at offset {offset}; a writer must call `finish`, since a drop does not"
                )
            }
            Cause::Corrupt { offset, fault } => {
                write!(f, "the stream is damaged at offset {offset}: {fault}")
            }
            Cause::Padding { offset } => {
                write!(
                    f,
                    "zeros follow the frame at offset {offset}: the stream is padded, as by tar or dd, or damaged"
                )
            }
            Cause::Foreign { format: Some(format) } => {
                write!(f, "the input is {format} data, not an mlz stream")
            }
            Cause::Foreign { format: None } => {
                f.write_str("the input is not an mlz stream: no magic number at offset 0")
            }
            Cause::Version { offset, version } => write!(
                f,
                "the frame at offset {offset} has format version {version}: it is damaged or needs a newer mlz"
            ),
            Cause::Reserved { offset, field } => {
                write!(f, "reserved {field} at offset {offset}: the stream is damaged or needs a newer mlz")
            }
            Cause::Limit { which, limit, met } => {
                let (subject, name) = match which {
                    Limit::Window => ("the frame's window is", "window"),
                    Limit::Size => ("the decoded size reaches", "size"),
                    Limit::Message => ("the message reaches", "message"),
                };
                write!(
                    f,
                    "{subject} {met} bytes, above the {name} limit of {limit}; Options::with_{name}_limit raises it"
                )
            }
            Cause::Loads { which, limit, met } => {
                let name = if which == Limit::Size { "size" } else { "message" };
                write!(
                    f,
                    "what the patch loads from its base counts as {met} bytes, above the {name} limit of {limit}; Options::with_{name}_limit raises it"
                )
            }
            Cause::Tables { limit, window, needed } => write!(
                f,
                "the frame's window of {window} bytes and its tables count as {needed} bytes, above the window limit of {limit}; Options::with_window_limit raises it"
            ),
            Cause::NoChecksums { offset, why } => {
                let advice = match why {
                    Unchecked::NotAllowed => "; Options::with_checksums(false) accepts it",
                    Unchecked::Salvaging => ", so salvage cannot verify it",
                };
                write!(f, "the frame at offset {offset} has no checksums{advice}")
            }
            Cause::Range { name, value, min, max } => {
                write!(f, "{name} must be from {min} to {max}, not {value}")
            }
            Cause::NotADictionary => f.write_str("this is not an mlz dictionary: no magic number at offset 0"),
            Cause::DictionaryVersion { version } => {
                write!(f, "the dictionary has version {version}: it is damaged or needs a newer mlz")
            }
            Cause::DictionaryFile { fault } => write!(f, "the dictionary is damaged: {fault}"),
            Cause::NoSamples => f.write_str("a dictionary cannot be trained without samples, or on empty ones"),
            Cause::OtherDictionary { needed, given } => {
                write!(f, "the frame needs {}, and the decoder has {}", Named(Some(needed)), Named(given))
            }
            Cause::Record { needed, given } => write!(
                f,
                "the record's checksum does not match: it is damaged, or was written with {}, and the decoder has {}",
                Named(needed),
                Named(given)
            ),
            Cause::OtherBase { needed, given: None } => {
                write!(f, "this is a patch, and needs its base: {needed}; Options::with_base gives it")
            }
            Cause::OtherBase { needed, given: Some(given) } => {
                write!(f, "the base is wrong or has changed: the patch needs {needed}, and was given {given}")
            }
            Cause::BaseChanged => f.write_str("the base has changed since it was opened"),
            Cause::BaseUnreadable { offset, os_error } => {
                write!(f, "the base cannot be read at offset {offset}")?;
                os_error.map_or(Ok(()), |code| write!(f, " (os error {code})"))
            }
            Cause::Ladder { fault, distance } => write!(f, "{fault} at distance {distance}"),
            Cause::Misuse { fault } => f.write_str(fault),
            Cause::ShortOutput { room } => {
                write!(f, "the output is too short: the result takes more than its {room} bytes")
            }
            Cause::Worker => f.write_str("a thread that worked on a part panicked, which is a bug in mlz"),
            Cause::Panicked => f.write_str("an earlier call panicked, so the stream cannot go on"),
            Cause::Memory { bytes } => {
                write!(f, "out of memory: {bytes} bytes could not be allocated; a smaller window needs less")
            }
        }
    }
}

/// Displays a dictionary's id, or the lack of one.
struct Named(Option<u32>);

impl fmt::Display for Named {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(id) => write!(f, "dictionary {id:08x}"),
            None => f.write_str("no dictionary"),
        }
    }
}

impl core::error::Error for Error {}
