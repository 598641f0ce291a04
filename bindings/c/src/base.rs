//! The base of a patch.

use std::ffi::c_void;

use mlz_shared::Status;

use crate::boundary::{NO_MEMORY, bytes, create, destroy};

/// The old version of some data, from which a patch is made and to which it is applied.
pub struct Base(pub mlz::Base);

/// Creates a base from a copy of `data`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_base_new(data: *const c_void, size: usize, base: Option<&mut *mut Base>) -> Status {
    create(base, || {
        // SAFETY: the header's rules.
        let (data, mut copy) = (unsafe { bytes(data, size) }?, Vec::new());
        copy.try_reserve_exact(size).map_err(|_| NO_MEMORY)?;
        copy.extend_from_slice(data);
        Ok(Base(mlz::Base::new(copy)))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn mlz_base_free(base: Option<Box<Base>>) {
    destroy(base);
}

#[cfg(not(target_family = "wasm"))]
mod file {
    use std::ffi::{CStr, c_char};
    use std::io::ErrorKind;

    use mlz_shared::{Failure, Status};

    use super::Base;
    use crate::boundary::{NO_MEMORY, create, given};

    /// Creates a base from a file of any size, which is read once now and again as needed. On Windows, `path` is UTF-8.
    #[unsafe(no_mangle)]
    pub unsafe extern "C" fn mlz_base_open(path: *const c_char, base: Option<&mut *mut Base>) -> Status {
        create(base, || {
            // SAFETY: a C string, as the caller promises, once it is not null.
            let path = given((!path.is_null()).then(|| unsafe { CStr::from_ptr(path) }))?;
            #[cfg(unix)]
            let path: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(path.to_bytes());
            #[cfg(not(unix))]
            let path = path.to_str().map_err(|_| Failure::invalid("the path is not UTF-8"))?;
            mlz::Base::open(path).map(Base).map_err(|error| match error.kind() {
                ErrorKind::OutOfMemory => NO_MEMORY,
                ErrorKind::NotFound => Failure::Binding(Status::Base, "the base's file does not exist"),
                ErrorKind::PermissionDenied => Failure::Binding(Status::Base, "the base's file may not be read"),
                _ => Failure::Binding(Status::Base, "the base is no file that can be read and seek"),
            })
        })
    }
}
