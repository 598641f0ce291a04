//! How much memory the machine has, and how much of it this process may use.

use std::fs;
use std::path::Path;

/// The machine's memory, on a system that does not report it.
const ASSUMED_BYTES: u64 = 4 << 30;

/// The limits that the system puts on this process, in bytes. `u64::MAX` means no limit.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The lower of `ulimit -v` and `ulimit -d`. An allocation beyond it fails, even if it would never be touched.
    pub address_space: u64,
    /// The cgroup's limit. The kernel kills a process that touches more memory.
    pub cgroup: u64,
}

impl Limits {
    pub fn read() -> Self {
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        Self { address_space: address_space(), cgroup: cgroup_limit(&groups, Path::new("/sys/fs/cgroup")) }
    }
}

#[cfg(target_os = "linux")]
fn address_space() -> u64 {
    use rustix::process::{Resource, getrlimit};

    [Resource::As, Resource::Data].into_iter().filter_map(|kind| getrlimit(kind).current).min().unwrap_or(u64::MAX)
}

#[cfg(not(target_os = "linux"))]
fn address_space() -> u64 {
    u64::MAX
}

pub fn physical_memory() -> u64 {
    #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
    {
        // SAFETY: `sysconf` takes no pointer.
        let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
        if let Some((pages, page_bytes)) = ask(libc::_SC_PHYS_PAGES).zip(ask(libc::_SC_PAGESIZE)) {
            return pages.saturating_mul(page_bytes);
        }
    }
    ASSUMED_BYTES
}

/// The lowest memory limit of this process's cgroups and their ancestors, in cgroup v1 or v2.
///
/// `groups` is the content of /proc/self/cgroup, and `root` is where the cgroup file systems are mounted.
fn cgroup_limit(groups: &str, root: &Path) -> u64 {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, name) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        // In a container, the group's own directory is often mounted at the root. Trying every ancestor finds it there.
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
