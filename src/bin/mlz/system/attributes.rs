//! The mode, owner and times of a finished file.

use std::fs::{File, FileTimes, Metadata};
use std::io;
use std::path::Path;

/// Gives `file` the mode, owner and times of `original`. Without an original, it gets the mode of any new file in
/// `directory`.
pub fn apply(file: &File, directory: &Path, original: Option<&Metadata>) -> io::Result<()> {
    let times = original.map_or(Ok(()), |original| {
        file.set_times(FileTimes::new().set_accessed(original.accessed()?).set_modified(original.modified()?))
    });
    set_access(file, directory, original).and(times)
}

/// Gives a log the mode and owner of `original`, and makes sure that its owner can append to it.
pub fn apply_to_log(file: &File, directory: &Path, original: Option<&Metadata>) -> io::Result<()> {
    set_access(file, directory, original.filter(|_| cfg!(unix)))?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        file.set_permissions(std::fs::Permissions::from_mode(file.metadata()?.permissions().mode() | 0o600))?;
    }
    Ok(())
}

#[cfg(unix)]
fn set_access(file: &File, directory: &Path, original: Option<&Metadata>) -> io::Result<()> {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let Some(original) = original else {
        return file
            .set_permissions(Permissions::from_mode(0o666 & default_acl_mode(directory).unwrap_or_else(|| !umask())));
    };
    let mut mode = original.mode() & 0o777;
    if file.metadata()?.gid() != original.gid() && fchown(file, None, Some(original.gid())).is_err() {
        // The file keeps a different group. So that nobody gains access, group and others get only the permissions that
        // both had.
        let shared = mode >> 3 & mode & 0o7;
        mode = mode & 0o700 | shared << 3 | shared;
    }
    file.set_permissions(Permissions::from_mode(mode))?;
    // Only root can change the owner, so a failure is expected.
    let _ = fchown(file, Some(original.uid()), None);
    Ok(())
}

/// The mode that the default ACL of `directory` gives a new file. It takes the place of the umask.
///
/// The temporary file has already inherited the ACL's named users and groups, but its private mode masks them.
#[cfg(any(target_os = "linux", target_os = "android"))]
fn default_acl_mode(directory: &Path) -> Option<u32> {
    const MAX_ATTRIBUTE_BYTES: usize = 64 << 10;
    const OWNER: u8 = 0x01;
    const GROUP: u8 = 0x04;
    const MASK: u8 = 0x10;
    const OTHERS: u8 = 0x20;

    let mut acl = vec![0; MAX_ATTRIBUTE_BYTES];
    let len = rustix::fs::getxattr(directory, "system.posix_acl_default", &mut acl[..]).ok()?;
    // The attribute is a 4-byte version and then 8-byte entries: a 2-byte tag, 2 bytes of permissions and an id, all
    // little-endian.
    let entries = acl.get(4..len)?.chunks_exact(8);
    let rights = |tag| entries.clone().find(|entry| entry[..2] == [tag, 0]).map(|entry| u32::from(entry[2] & 0o7));
    Some(rights(OWNER)? << 6 | rights(MASK).or(rights(GROUP))? << 3 | rights(OTHERS)?)
}

/// On other systems, the umask applies in every directory.
#[cfg(all(unix, not(any(target_os = "linux", target_os = "android"))))]
fn default_acl_mode(_directory: &Path) -> Option<u32> {
    None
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
fn set_access(file: &File, _directory: &Path, original: Option<&Metadata>) -> io::Result<()> {
    original.map_or(Ok(()), |original| file.set_permissions(original.permissions()))
}
