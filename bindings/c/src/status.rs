//! Reports errors to C, and keeps panics from unwinding into it.

use std::cell::RefCell;
use std::ffi::{c_char, c_int};
use std::fmt::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use mlz_shared::{Failure, Result, Setting, Status};

/// A C string in a fixed buffer, so that reporting a lack of memory needs no memory. Text that does not fit is dropped.
struct Text {
    bytes: [u8; 320],
    len: usize,
}

impl Write for Text {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let room = self.bytes.get_mut(self.len..=self.len + piece.len()).ok_or(fmt::Error)?;
        room[..piece.len()].copy_from_slice(piece.as_bytes());
        room[piece.len()] = 0;
        self.len += piece.len();
        Ok(())
    }
}

thread_local! {
    static LAST_ERROR: RefCell<Text> = const { RefCell::new(Text { bytes: [0; 320], len: 0 }) };
}

fn spell(text: &mut Text, setting: Setting) -> fmt::Result {
    text.write_str("MLZ_OPTION_")?;
    setting.name().chars().try_for_each(|c| text.write_char(c.to_ascii_uppercase()))
}

fn report(failure: &Failure) -> Status {
    #[cfg(target_family = "wasm")]
    crate::wasm::record_offset(failure);
    LAST_ERROR.with_borrow_mut(|text| {
        text.len = 0;
        _ = failure.describe(text, spell);
    });
    failure.status()
}

/// Runs the body of an exported function.
pub fn guard(body: impl FnOnce() -> Result<()>) -> Status {
    let panicked = |_| Err(Failure::Binding(Status::Internal, "mlz panicked, which is a bug"));
    catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(panicked)
        .map_or_else(|failure| report(&failure), |()| Status::Ok)
}

/// Returns the library's version, such as "0.4.0".
#[unsafe(no_mangle)]
pub extern "C" fn mlz_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Returns a stable name for a status, such as "size_limit".
#[unsafe(no_mangle)]
pub extern "C" fn mlz_status_name(status: c_int) -> *const c_char {
    Status::from_number(status).map_or(c"unknown", Status::name).as_ptr()
}

/// Returns a short description of a status.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_status_message(status: c_int) -> *const c_char {
    Status::from_number(status).map_or(c"unknown error", Status::message).as_ptr()
}

/// Returns the full message of this thread's last error. The string is valid until the thread's next error.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_last_error() -> *const c_char {
    LAST_ERROR.with_borrow(|text| text.bytes.as_ptr().cast())
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;

    #[test]
    fn a_panic_becomes_an_error() {
        assert_eq!(guard(|| panic!("on purpose")), Status::Internal);
        // SAFETY: the text always holds a zero.
        assert_eq!(unsafe { CStr::from_ptr(mlz_last_error()) }, c"mlz panicked, which is a bug");
    }
}
