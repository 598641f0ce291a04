//! Makes it an error to use standard input or output that was closed when the command started, as by `>&-`.
//!
//! Rust's runtime opens /dev/null in place of a closed stream. Input would then seem empty, and output would be lost
//! silently. This code runs before the runtime, and opens /dev/null for the opposite direction, so that every read or
//! write fails.

#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = plug;

extern "C" fn plug() {
    for (number, access) in [(libc::STDIN_FILENO, libc::O_WRONLY), (libc::STDOUT_FILENO, libc::O_RDONLY)] {
        // SAFETY: the name is a C string, and no descriptor that is in use changes. A new one gets the lowest free number.
        unsafe {
            if libc::fcntl(number, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), access);
            }
        }
    }
}
