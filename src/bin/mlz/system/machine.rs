//! How much memory the command has.

use std::fs;
use std::path::Path;

/// Where the system does not tell.
const ASSUMED_BYTES: u64 = 4 << 30;

/// The machine's memory, or its cgroup's limit if that is less.
pub fn memory() -> u64 {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    physical_memory().unwrap_or(ASSUMED_BYTES).min(cgroup_limit(&groups, Path::new("/sys/fs/cgroup")))
}

/// The limit of `ulimit -v`, where the system enforces one.
pub fn address_space() -> u64 {
    #[cfg(target_os = "linux")]
    if let Some(bytes) = rustix::process::getrlimit(rustix::process::Resource::As).current {
        return bytes;
    }
    u64::MAX
}

#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` takes no pointer.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    ask(libc::_SC_PHYS_PAGES)?.checked_mul(ask(libc::_SC_PAGESIZE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
fn physical_memory() -> Option<u64> {
    None
}

/// The least limit of the `groups` that a process is in and of those above them, in either version of cgroups.
fn cgroup_limit(groups: &str, root: &Path) -> u64 {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, name) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        // In a container the mount's root is often the group itself, under whatever name.
        let read = |group: &Path| fs::read_to_string(mount.join(group).join(name)).ok()?.trim().parse::<u64>().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit).min().unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_a_group_and_its_parents_counts() {
        let root = tempfile::tempdir().unwrap();
        for (path, limit) in
            [("a/b/memory.max", "max\n"), ("a/memory.max", "500\n"), ("memory/memory.limit_in_bytes", "700\n")]
        {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, limit)).unwrap();
        }
        assert_eq!(cgroup_limit("0::/a/b\n", root.path()), 500);
        assert_eq!(cgroup_limit("5:cpu:/a\n4:memory:/docker/x\n0::/c\n", root.path()), 700);
        assert_eq!(cgroup_limit("0::/\n", root.path()), u64::MAX);
    }
}
