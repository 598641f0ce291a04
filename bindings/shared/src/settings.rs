//! Options and other choices, by number for C and by name for the rest.

use mlz::Options;

use crate::{Failure, Result};

/// One of a few values, which are numbered from 0.
pub trait Choice: Copy + 'static {
    /// Every value with its name, in the order of their numbers.
    const ALL: &[(Self, &str)];
    /// The error message for any other number or name.
    const UNKNOWN: &str;

    fn from_number(number: impl TryInto<usize>) -> Result<Self> {
        let row = number.try_into().ok().and_then(|number| Self::ALL.get(number));
        row.map(|row| row.0).ok_or(Failure::invalid(Self::UNKNOWN))
    }

    fn from_name(name: &str) -> Result<Self> {
        Self::ALL.iter().find(|row| row.1 == name).map(|row| row.0).ok_or(Failure::invalid(Self::UNKNOWN))
    }
}

/// A set of defaults for the options.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Preset {
    /// For files and long streams: level 6 and an 8 MiB window.
    Files = 0,
    /// For connections: a 256 KiB window.
    Messages = 1,
    /// For many connections: a 16 KiB window, and under 1 MiB for both directions.
    Compact = 2,
}

impl Choice for Preset {
    const ALL: &[(Self, &str)] = &[(Self::Files, "files"), (Self::Messages, "messages"), (Self::Compact, "compact")];
    const UNKNOWN: &str = "the preset must be files, messages or compact";
}

impl Preset {
    pub const fn options(self) -> Options {
        match self {
            Self::Files => Options::new(),
            Self::Messages => Options::messages(),
            Self::Compact => Options::compact(),
        }
    }
}

/// How matches and literals are entropy coded. The decoder detects the coding automatically.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Coding {
    /// The default for frames.
    Plain = 0,
    /// The smallest output, but several times slower to decode.
    Dense = 1,
    /// A little larger, and several times faster to decode.
    Light = 2,
}

impl Choice for Coding {
    const ALL: &[(Self, &str)] = &[(Self::Plain, "plain"), (Self::Dense, "dense"), (Self::Light, "light")];
    const UNKNOWN: &str = "the coding must be plain, dense or light";
}

impl From<Coding> for mlz::Coding {
    fn from(coding: Coding) -> Self {
        match coding {
            Coding::Plain => Self::Plain,
            Coding::Dense => Self::Dense,
            Coding::Light => Self::Light,
        }
    }
}

/// What an encoder does after it has consumed its input. Each kind of flush includes the ones before it.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Flush {
    None = 0,
    /// Makes all earlier bytes decodable.
    Block = 1,
    /// Also ends a message. The window is kept.
    Message = 2,
    /// Also ends the frame. Without this, readers report a truncated stream. Later input starts a new frame.
    Frame = 3,
}

impl Choice for Flush {
    const ALL: &[(Self, &str)] =
        &[(Self::None, "none"), (Self::Block, "block"), (Self::Message, "message"), (Self::Frame, "frame")];
    const UNKNOWN: &str = "there is no such kind of flush";
}

/// An option whose value is a number. Sizes are in bytes. Encoders and decoders use those that apply to them.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Setting {
    /// From 1 (fastest) to 9 (smallest).
    Level = 0,
    /// An `mlz_coding`. The default is the dictionary's coding, or else plain for frames and dense for records.
    Coding = 1,
    /// How far back a match may reach, up to 1 GiB.
    Window = 2,
    /// Splits frames into independent parts of this size, for threads and seeking. 0 means four windows.
    Parts = 3,
    /// The most threads to use, including the caller's. 0 means one for each core.
    Threads = 4,
    /// 0 makes an encoder omit the checksums of blocks, and makes a decoder accept such input.
    Checksums = 5,
    /// 1 or 0: whether to filter ARM64 machine code so that it compresses better. By default only the light coding does.
    Arm64 = 6,
    /// The largest window that a decoder accepts: by default 128 MiB, and 8 MiB for messages.
    WindowLimit = 7,
    /// The most bytes that a decoder writes in total. By default there is no limit.
    SizeLimit = 8,
    /// The largest message or record: by default 8 MiB.
    MessageLimit = 9,
    /// The most memory for a decoder's threads: by default the window limit.
    ReadAheadLimit = 10,
}

impl Choice for Setting {
    const ALL: &[(Self, &str)] = &[
        (Self::Level, "level"),
        (Self::Coding, "coding"),
        (Self::Window, "window"),
        (Self::Parts, "parts"),
        (Self::Threads, "threads"),
        (Self::Checksums, "checksums"),
        (Self::Arm64, "arm64"),
        (Self::WindowLimit, "window_limit"),
        (Self::SizeLimit, "size_limit"),
        (Self::MessageLimit, "message_limit"),
        (Self::ReadAheadLimit, "read_ahead_limit"),
    ];
    const UNKNOWN: &str = "there is no such option";
}

impl Setting {
    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    pub fn apply(self, options: Options, value: u64) -> Result<Options> {
        let switch = || (value <= 1).then_some(value == 1).ok_or(Failure::invalid("a switch must be 0 or 1"));
        Ok(match self {
            Self::Level => options.with_level(value.try_into().unwrap_or(u32::MAX))?,
            Self::Coding => options.with_coding(Coding::from_number(value)?.into()),
            Self::Window => options.with_window(value)?,
            Self::Parts => options.with_parts(value)?,
            Self::Threads => options.with_threads(value.try_into().unwrap_or(usize::MAX)),
            Self::Checksums => options.with_checksums(switch()?),
            Self::Arm64 => options.with_arm64(switch()?),
            Self::WindowLimit => options.with_window_limit(value),
            Self::SizeLimit => options.with_size_limit(value),
            Self::MessageLimit => options.with_message_limit(value),
            Self::ReadAheadLimit => options.with_read_ahead_limit(value),
        })
    }
}
