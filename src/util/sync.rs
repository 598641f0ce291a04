//! The thread support that also builds without `std`: the number of threads, and lazily built shared values.

use crate::error::Result;

/// The threads that a setting stands for: 0 means one for each core. WebAssembly and bare metal have only the caller's.
pub(crate) fn thread_count(setting: usize) -> usize {
    match setting {
        _ if cfg!(any(target_family = "wasm", target_os = "none", mlz_no_std)) => 1,
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        0 => std::thread::available_parallelism().map_or(1, usize::from),
        count => count,
    }
}

/// A value that is built on first use. A failure is not kept, so that a later call may succeed.
#[derive(Debug)]
pub(crate) struct Lazy<T> {
    value: once_cell::race::OnceBox<T>,
    /// Makes other threads wait, where there are any, so that they do not each build their own.
    #[cfg(not(any(target_os = "none", mlz_no_std)))]
    building: std::sync::Mutex<()>,
}

impl<T> Lazy<T> {
    pub const fn new() -> Self {
        Self {
            value: once_cell::race::OnceBox::new(),
            #[cfg(not(any(target_os = "none", mlz_no_std)))]
            building: std::sync::Mutex::new(()),
        }
    }

    pub fn built(&self) -> Option<&T> {
        self.value.get()
    }

    pub fn get(&self, build: impl FnOnce() -> Result<T>) -> Result<&T> {
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        let _guard = self.value.get().is_none().then(|| self.building.lock());
        self.value.get_or_try_init(|| build().map(alloc::boxed::Box::new))
    }
}
