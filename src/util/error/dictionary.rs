//! The errors of dictionaries and records.

use core::fmt;

use super::{Cause, Error, ErrorKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DictionaryFault {
    /// The file is not a dictionary.
    Foreign,
    Version(u8),
    Damaged(&'static str),
    NoSamples,
    /// A frame needs a different dictionary.
    Frame {
        needed: u32,
        given: Option<u32>,
    },
    /// A record's checksum does not match. `needed` is the dictionary that would make it match.
    Record {
        needed: Option<u32>,
        given: Option<u32>,
    },
}

impl DictionaryFault {
    pub fn kind(self) -> ErrorKind {
        match self {
            Self::Foreign => ErrorKind::UnknownFormat,
            Self::Version(_) => ErrorKind::Unsupported,
            Self::Damaged(_) | Self::Record { .. } => ErrorKind::Corrupt,
            Self::NoSamples => ErrorKind::InvalidOption,
            Self::Frame { .. } => ErrorKind::Dictionary,
        }
    }
}

impl Error {
    pub(crate) fn not_a_dictionary() -> Self {
        Self::of(Cause::Dictionary(DictionaryFault::Foreign))
    }

    pub(crate) fn dictionary_version(version: u8) -> Self {
        Self::of(Cause::Dictionary(DictionaryFault::Version(version)))
    }

    pub(crate) fn dictionary_file(fault: &'static str) -> Self {
        Self::of(Cause::Dictionary(DictionaryFault::Damaged(fault)))
    }

    pub(crate) fn no_samples() -> Self {
        Self::of(Cause::Dictionary(DictionaryFault::NoSamples))
    }

    pub(crate) fn other_dictionary(needed: u32, given: Option<u32>) -> Self {
        Self::of(Cause::Dictionary(DictionaryFault::Frame { needed, given }))
    }

    pub(crate) fn record_checksum(needed: Option<u32>, given: Option<u32>) -> Self {
        Self::of(Cause::Dictionary(DictionaryFault::Record { needed, given }))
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

impl fmt::Display for DictionaryFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Foreign => f.write_str("this is not an mlz dictionary: no magic number at offset 0"),
            Self::Version(version) => {
                write!(f, "the dictionary has version {version}: it is damaged or needs a newer mlz")
            }
            Self::Damaged(fault) => write!(f, "the dictionary is damaged: {fault}"),
            Self::NoSamples => f.write_str("a dictionary cannot be trained without samples, or on empty ones"),
            Self::Frame { needed, given } => {
                write!(f, "the frame needs {}, and the decoder has {}", Named(Some(needed)), Named(given))
            }
            Self::Record { needed, given } => write!(
                f,
                "the record's checksum does not match: it is damaged, or was written with {}, and the decoder has {}",
                Named(needed),
                Named(given)
            ),
        }
    }
}
