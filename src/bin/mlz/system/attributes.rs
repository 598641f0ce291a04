//! The mode, owner and times of a finished file.

use std::fs::{File, FileTimes, Metadata};
use std::io;

/// Gives `file` the attributes of `original`, or without one those of any new file.
pub fn apply(file: &File, original: Option<&Metadata>) -> io::Result<()> {
    let times = original.map_or(Ok(()), |original| {
        file.set_times(FileTimes::new().set_accessed(original.accessed()?).set_modified(original.modified()?))
    });
    set_access(file, original).and(times)
}

/// Gives a log the rights of `original`, and lets its owner add to it.
pub fn apply_to_log(file: &File, original: Option<&Metadata>) -> io::Result<()> {
    set_access(file, original.filter(|_| cfg!(unix)))?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        file.set_permissions(std::fs::Permissions::from_mode(file.metadata()?.permissions().mode() | 0o600))?;
    }
    Ok(())
}

#[cfg(unix)]
fn set_access(file: &File, original: Option<&Metadata>) -> io::Result<()> {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let Some(original) = original else {
        return file.set_permissions(Permissions::from_mode(0o666 & !umask()));
    };
    let mut mode = original.mode() & 0o777;
    if file.metadata()?.gid() != original.gid() && fchown(file, None, Some(original.gid())).is_err() {
        // Under another group, nobody may gain a right: group and others get only what both had.
        let shared = mode >> 3 & mode & 0o7;
        mode = mode & 0o700 | shared << 3 | shared;
    }
    file.set_permissions(Permissions::from_mode(mode))?;
    // Only root may give a file away.
    let _ = fchown(file, Some(original.uid()), None);
    Ok(())
}

#[cfg(unix)]
#[allow(clippy::useless_conversion, reason = "mode_t is narrower on macOS")]
fn umask() -> u32 {
    // The mask can only be read by setting it, so it is put back.
    let mask = rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o077));
    rustix::process::umask(mask);
    mask.as_raw_mode().into()
}

#[cfg(not(unix))]
fn set_access(file: &File, original: Option<&Metadata>) -> io::Result<()> {
    original.map_or(Ok(()), |original| file.set_permissions(original.permissions()))
}
