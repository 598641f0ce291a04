//! Errors as numbers, names and messages.

use core::ffi::CStr;
use core::fmt::{self, Write};

use mlz::ErrorKind;

use crate::Setting;

pub type Result<T> = core::result::Result<T, Failure>;

/// The result of a call. The numbers never change, but later releases may add errors.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Ok = 0,
    /// The input ended before the stream did.
    Truncated = 1,
    /// The input is damaged.
    Corrupt = 2,
    /// The input is in another format.
    UnknownFormat = 3,
    /// The input needs a newer mlz.
    Unsupported = 4,
    /// The frame's window is larger than the window limit.
    WindowLimit = 5,
    /// The decoded size is larger than the size limit.
    SizeLimit = 6,
    /// A message or record is larger than the message limit.
    MessageLimit = 7,
    /// An option or argument is out of range, or conflicts with another.
    InvalidOption = 8,
    OutOfMemory = 9,
    /// A bug in mlz. Free the context that returned it.
    Internal = 10,
    /// The frame has no checksums, and the options require them.
    NoChecksums = 11,
    /// The input needs another dictionary.
    Dictionary = 12,
    /// The result does not fit the output.
    ShortOutput = 13,
    NullPointer = 14,
    /// A patch's base is missing, wrong, changed or unreadable.
    Base = 15,
}

/// Each status with its name and its message, in the order of their numbers.
const STATUSES: [(Status, &CStr, &CStr); 16] = [
    (Status::Ok, c"ok", c"no error"),
    (Status::Truncated, c"truncated", c"the stream was cut or never finished"),
    (Status::Corrupt, c"corrupt", c"the input is damaged"),
    (Status::UnknownFormat, c"unknown_format", c"the input is in another format"),
    (Status::Unsupported, c"unsupported", c"the input is damaged or needs a newer mlz"),
    (Status::WindowLimit, c"window_limit", c"the window is above its limit"),
    (Status::SizeLimit, c"size_limit", c"the decoded size is above its limit"),
    (Status::MessageLimit, c"message_limit", c"the message is above its limit"),
    (Status::InvalidOption, c"invalid_option", c"an option or argument is invalid"),
    (Status::OutOfMemory, c"out_of_memory", c"out of memory"),
    (Status::Internal, c"internal", c"mlz has a bug"),
    (Status::NoChecksums, c"no_checksums", c"the frame has no checksums"),
    (Status::Dictionary, c"dictionary", c"the input needs another dictionary"),
    (Status::ShortOutput, c"short_output", c"the output is too short"),
    (Status::NullPointer, c"null_pointer", c"a pointer is null"),
    (Status::Base, c"base", c"the patch's base is missing, wrong or unreadable"),
];

impl Status {
    pub fn from_number(number: i32) -> Option<Self> {
        STATUSES.get(usize::try_from(number).ok()?).map(|row| row.0)
    }

    pub fn name(self) -> &'static CStr {
        STATUSES[self as usize].1
    }

    pub fn message(self) -> &'static CStr {
        STATUSES[self as usize].2
    }
}

/// An error of the library, or one that a binding finds itself. It holds no heap memory.
#[derive(Clone, Debug)]
pub enum Failure {
    Library(mlz::Error),
    Binding(Status, &'static str),
}

impl From<mlz::Error> for Failure {
    fn from(error: mlz::Error) -> Self {
        Self::Library(error)
    }
}

impl Failure {
    pub fn invalid(message: &'static str) -> Self {
        Self::Binding(Status::InvalidOption, message)
    }

    pub fn status(&self) -> Status {
        match self {
            Self::Binding(status, _) => *status,
            Self::Library(error) => match error.kind() {
                ErrorKind::Truncated => Status::Truncated,
                ErrorKind::Corrupt => Status::Corrupt,
                ErrorKind::UnknownFormat => Status::UnknownFormat,
                ErrorKind::Unsupported => Status::Unsupported,
                ErrorKind::WindowLimit => Status::WindowLimit,
                ErrorKind::SizeLimit => Status::SizeLimit,
                ErrorKind::MessageLimit => Status::MessageLimit,
                ErrorKind::InvalidOption => Status::InvalidOption,
                ErrorKind::OutOfMemory => Status::OutOfMemory,
                ErrorKind::NoChecksums => Status::NoChecksums,
                ErrorKind::Dictionary => Status::Dictionary,
                ErrorKind::ShortOutput => Status::ShortOutput,
                ErrorKind::Base => Status::Base,
                _ => Status::Internal,
            },
        }
    }

    /// Writes the error message. The library's advice names Rust methods, so it is replaced by the name of the option
    /// that helps. `spell` writes that name as the binding's language has it.
    pub fn describe<W: Write>(&self, text: &mut W, spell: fn(&mut W, Setting) -> fmt::Result) -> fmt::Result {
        match self {
            Self::Binding(_, message) => return text.write_str(message),
            Self::Library(error) => write!(UpToAdvice { text, is_done: false }, "{error}")?,
        }
        let (setting, effect) = match self.status() {
            Status::WindowLimit => (Setting::WindowLimit, " raises it"),
            Status::SizeLimit => (Setting::SizeLimit, " raises it"),
            Status::MessageLimit => (Setting::MessageLimit, " raises it"),
            Status::NoChecksums => (Setting::Checksums, " accepts it when off"),
            _ => return Ok(()),
        };
        text.write_str("; the option ")?;
        spell(text, setting)?;
        text.write_str(effect)
    }
}

/// Passes on the text before the first semicolon, which is where the library's advice begins.
struct UpToAdvice<'a> {
    text: &'a mut dyn Write,
    is_done: bool,
}

impl Write for UpToAdvice<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        for c in piece.chars() {
            self.is_done |= c == ';';
            if !self.is_done {
                self.text.write_char(c)?;
            }
        }
        Ok(())
    }
}
