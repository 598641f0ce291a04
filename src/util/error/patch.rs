//! The errors of patches, and the id by which a patch refers to its base.

use core::fmt;

use super::{Cause, Error, Limit, Result};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BaseFault {
    Other { needed: BaseId, given: Option<BaseId> },
    Changed,
    Unreadable { offset: u64, os_error: Option<i32> },
}

impl Error {
    /// The base that a patch needs, if the error is that the decoder has no base or a different one.
    pub fn needed_base(&self) -> Option<BaseId> {
        if let Cause::Base(BaseFault::Other { needed, .. }) = self.cause { Some(needed) } else { None }
    }

    /// Whether the system failed to read a base, which does not mean that the data is damaged.
    #[cfg(not(any(target_os = "none", mlz_no_std)))]
    pub(crate) fn is_base_unreadable(&self) -> bool {
        matches!(self.cause, Cause::Base(BaseFault::Unreadable { .. }))
    }

    pub(crate) fn other_base(needed: BaseId, given: Option<BaseId>) -> Self {
        Self::of(Cause::Base(BaseFault::Other { needed, given }))
    }

    pub(crate) fn base_changed() -> Self {
        Self::of(Cause::Base(BaseFault::Changed))
    }

    pub(crate) fn base_unreadable(offset: u64, os_error: Option<i32>) -> Self {
        Self::of(Cause::Base(BaseFault::Unreadable { offset, os_error }))
    }
}

impl Limit {
    /// Refuses a patch whose loads count as `met` bytes, if that is above `limit`.
    pub(crate) fn check_loads(self, met: u64, limit: u64) -> Result<()> {
        if met > limit { Err(Error::of(Cause::Loads { which: self, limit, met })) } else { Ok(()) }
    }
}

impl fmt::Display for BaseFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Other { needed, given: None } => {
                write!(f, "this is a patch, and needs its base: {needed}; Options::with_base gives it")
            }
            Self::Other { needed, given: Some(given) } => {
                write!(f, "the base is wrong or has changed: the patch needs {needed}, and was given {given}")
            }
            Self::Changed => f.write_str("the base has changed since it was opened"),
            Self::Unreadable { offset, os_error } => {
                write!(f, "the base cannot be read at offset {offset}")?;
                os_error.map_or(Ok(()), |code| write!(f, " (os error {code})"))
            }
        }
    }
}
