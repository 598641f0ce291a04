//! Tells regular files from pipes and devices, and checks whether two names or handles are the same file.

use std::fs::{File, Metadata};
use std::path::{self, Component, Path, Prefix};

use same_file::Handle;

/// The metadata of `file`, if it is a regular one.
pub fn regular(file: &File) -> Option<Metadata> {
    // On Windows, the metadata of a pipe or a device may be that of an empty file.
    #[cfg(windows)]
    if windows::file_type(file) != windows::FILE_TYPE_DISK {
        return None;
    }
    file.metadata().ok().filter(Metadata::is_file)
}

/// Whether `file` is a pipe or a socket.
#[cfg(unix)]
pub fn is_pipe(file: &File) -> bool {
    use std::os::unix::fs::FileTypeExt;
    file.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo() || metadata.file_type().is_socket())
}

#[cfg(windows)]
pub fn is_pipe(file: &File) -> bool {
    windows::file_type(file) == windows::FILE_TYPE_PIPE
}

/// Whether `path` is one of Windows' names for a device or a pipe, such as `NUL`.
///
/// This goes by the name alone. A device has no metadata, and asking for a named pipe's metadata uses up a connection.
pub fn names_device(path: &Path) -> bool {
    let is_device = |first: Component<'_>| match first {
        Component::Prefix(prefix) => {
            matches!(prefix.kind(), Prefix::DeviceNS(name) if !name.as_encoded_bytes().ends_with(b":"))
        }
        _ => false,
    };
    cfg!(windows) && path::absolute(path).is_ok_and(|path| path.components().next().is_some_and(is_device))
}

/// Whether both handles refer to the same regular file.
pub fn is_one_file(first: &File, second: &File) -> bool {
    let handle = |file: &File| regular(file).and_then(|_| file.try_clone().and_then(Handle::from_file).ok());
    handle(first).is_some_and(|first| Some(first) == handle(second))
}

/// Whether `file` is a block device, and `other` is the metadata of the same device.
#[cfg(unix)]
pub fn is_same_disk(file: &File, other: &Metadata) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let disk = |metadata: &Metadata| metadata.file_type().is_block_device().then(|| metadata.rdev());
    file.metadata().is_ok_and(|own| disk(&own).is_some_and(|own| Some(own) == disk(other)))
}

#[cfg(windows)]
pub fn is_same_disk(_file: &File, _other: &Metadata) -> bool {
    false
}

/// Whether `path` is a name of the file that has `metadata`, as far as can be told without opening it.
#[cfg(unix)]
pub fn is_name_of(path: &Path, metadata: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    path.metadata().is_ok_and(|at| (at.dev(), at.ino()) == (metadata.dev(), metadata.ino()))
}

#[cfg(windows)]
pub fn is_name_of(path: &Path, _metadata: &Metadata) -> bool {
    path.exists()
}

#[cfg(windows)]
mod windows {
    use std::fs::File;
    use std::os::windows::io::AsRawHandle;

    use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE, GetFileType};
    pub use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_DISK, FILE_TYPE_PIPE};

    pub fn file_type(file: &File) -> FILE_TYPE {
        // SAFETY: the handle is open.
        unsafe { GetFileType(file.as_raw_handle()) }
    }
}
