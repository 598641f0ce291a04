//! Converts C pointers to Rust references, and checks them.

use std::alloc::{Layout, alloc};
use std::ffi::c_void;
use std::{ptr, slice};

use mlz_shared::{Failure, Result, Status};

const NULL: Failure = Failure::Binding(Status::NullPointer, "a pointer is null");
pub const NO_MEMORY: Failure = Failure::Binding(Status::OutOfMemory, "out of memory");

/// An input buffer. A call reads from `position` on, and advances `position`.
#[repr(C)]
pub struct Input {
    pub data: *const c_void,
    pub size: usize,
    pub position: usize,
}

/// An output buffer. A call writes from `position` on, and advances `position`, even if it then fails.
#[repr(C)]
pub struct Output {
    pub data: *mut c_void,
    pub size: usize,
    pub position: usize,
}

/// Bytes that the library owns.
#[repr(C)]
pub struct Bytes {
    pub data: *const c_void,
    pub size: usize,
}

impl From<&[u8]> for Bytes {
    fn from(bytes: &[u8]) -> Self {
        Self { data: bytes.as_ptr().cast(), size: bytes.len() }
    }
}

pub fn given<T>(pointer: Option<T>) -> Result<T> {
    pointer.ok_or(NULL)
}

/// Checks a pointer and a count, and returns whether there are any items.
fn check<T>(data: *const T, count: usize) -> Result<bool> {
    Layout::array::<T>(count).map_err(|_| Failure::invalid("a size is larger than any buffer can be"))?;
    if count > 0 && data.is_null() { Err(NULL) } else { Ok(count > 0) }
}

/// # Safety
/// Unless it is null, `data` points to `count` items that nothing changes meanwhile.
pub unsafe fn items<'a, T>(data: *const T, count: usize) -> Result<&'a [T]> {
    // SAFETY: the caller's promise, and the check.
    Ok(if check(data, count)? { unsafe { slice::from_raw_parts(data, count) } } else { &[] })
}

/// # Safety
/// As for [`items`].
pub unsafe fn bytes<'a>(data: *const c_void, size: usize) -> Result<&'a [u8]> {
    // SAFETY: the caller's promise.
    unsafe { items(data.cast(), size) }
}

/// # Safety
/// Unless it is null, `data` points to `size` bytes that nothing else uses meanwhile.
unsafe fn room<'a>(data: *mut c_void, size: usize) -> Result<&'a mut [u8]> {
    let data = data.cast::<u8>();
    // SAFETY: the caller's promise, and the check.
    Ok(if check(data, size)? { unsafe { slice::from_raw_parts_mut(data, size) } } else { &mut [] })
}

fn past_the_end() -> Failure {
    Failure::invalid("a buffer's position is past its size")
}

impl Input {
    /// Lets `call` advance a slice of the unread bytes, and moves `position` to match.
    ///
    /// # Safety
    /// As for [`items`].
    pub unsafe fn read<T>(&mut self, call: impl FnOnce(&mut &[u8]) -> Result<T>) -> Result<T> {
        // SAFETY: the caller's promise.
        let mut rest = unsafe { bytes(self.data, self.size) }?.get(self.position..).ok_or_else(past_the_end)?;
        let result = call(&mut rest);
        self.position = self.size - rest.len();
        result
    }
}

impl Output {
    /// # Safety
    /// As for [`room`].
    pub unsafe fn sink(&mut self) -> Result<impl FnMut(&[u8]) -> Result<usize>> {
        // SAFETY: the caller's promise.
        let room = unsafe { room(self.data, self.size) }?;
        room.get(self.position..).ok_or_else(past_the_end)?;
        Ok(move |bytes: &[u8]| {
            let count = bytes.len().min(self.size - self.position);
            room[self.position..][..count].copy_from_slice(&bytes[..count]);
            self.position += count;
            Ok(count)
        })
    }
}

/// The body of every call from one buffer to another.
///
/// # Safety
/// As for [`items`] and [`room`].
#[cfg(feature = "full")]
pub unsafe fn convert<T>(
    coder: Option<T>,
    (input, size): (*const c_void, usize),
    (output, capacity): (*mut c_void, usize),
    written: Option<&mut usize>,
    call: impl FnOnce(T, &[u8], &mut [u8]) -> mlz::Result<usize>,
) -> Status {
    crate::status::guard(|| {
        let written = given(written)?;
        *written = 0;
        // SAFETY: the caller's promise.
        *written = unsafe { call(given(coder)?, bytes(input, size)?, room(output, capacity)?) }?;
        Ok(())
    })
}

/// The body of every constructor. The pointer that it stores can be freed as a `Box`.
pub fn create<T>(place: Option<&mut *mut T>, make: impl FnOnce() -> Result<T>) -> Status {
    crate::status::guard(|| {
        let place = given(place)?;
        *place = ptr::null_mut();
        let value = make()?;
        const { assert!(size_of::<T>() > 0) };
        // SAFETY: the layout is not empty. `Box::new` would abort where this fails.
        let memory = ptr::NonNull::new(unsafe { alloc(Layout::new::<T>()) }).ok_or(NO_MEMORY)?.cast();
        // SAFETY: the memory is new, and has the value's layout.
        unsafe { memory.write(value) };
        *place = memory.as_ptr();
        Ok(())
    })
}

/// The body of every destructor.
pub fn destroy<T>(object: Option<Box<T>>) {
    crate::status::guard(|| {
        drop(object);
        Ok(())
    });
}

/// The body of a call whose only possible error is a null pointer.
pub fn visit<T>(object: Option<T>, call: impl FnOnce(T)) -> Status {
    crate::status::guard(|| given(object).map(call))
}
