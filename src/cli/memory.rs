//! How much memory this process has, and may have.

use std::fs;
use std::path::Path;

use linpoint_histories::History;

/// Assumed where the system does not say.
const ASSUMED_TOTAL: u64 = 8 << 30;

/// Half of what the machine or this process's cgroup has, in bytes, or a quarter of its `ulimit`.
pub(crate) fn default_limit() -> u64 {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = cgroup_limit(&groups, Path::new("/sys/fs/cgroup"));
    // A `ulimit` also counts the room that a growing table has reserved, which is as much again.
    let reservable = resource_limit().map(|bytes| bytes / 2);
    let least = [machine_total(), group, reservable]
        .into_iter()
        .flatten()
        .min();
    least.unwrap_or(ASSUMED_TOTAL) / 2
}

/// The bytes that this process now has in memory, where the system says.
pub(crate) fn resident() -> Option<u64> {
    let sizes = fs::read_to_string("/proc/self/statm").ok()?;
    let pages: u64 = sizes.split(' ').nth(1)?.parse().ok()?;
    Some(pages * page_size()?)
}

/// About how many bytes a history holds.
pub(crate) fn of_history(history: &History) -> u64 {
    (history.len() * size_of::<linpoint_histories::Record>()) as u64
}

/// Under a `ulimit`, stops each thread from reserving 64 MiB for a heap of its own.
pub(crate) fn share_heap_if_limited() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if resource_limit().is_some() {
        // SAFETY: `mallopt` takes no pointers, and locks the allocator while it changes it.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// Hands freed memory back to the system, so that it no longer counts as [`resident`].
pub(crate) fn release_unused() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` takes no pointers, and locks the heaps that it trims.
    unsafe {
        libc::malloc_trim(0);
    }
}

fn machine_total() -> Option<u64> {
    #[cfg(unix)]
    return configured(libc::_SC_PHYS_PAGES)?.checked_mul(page_size()?);
    #[cfg(not(unix))]
    None
}

/// The tighter of `ulimit -v` and `ulimit -d`. Past either, an allocation fails and ends the process.
fn resource_limit() -> Option<u64> {
    #[cfg(unix)]
    return [libc::RLIMIT_AS, libc::RLIMIT_DATA]
        .into_iter()
        .filter_map(|resource| {
            let mut limit = libc::rlimit {
                rlim_cur: libc::RLIM_INFINITY,
                rlim_max: libc::RLIM_INFINITY,
            };
            // SAFETY: the pointer is to an `rlimit`, which a failed call leaves as it was.
            unsafe { libc::getrlimit(resource, &raw mut limit) };
            #[allow(clippy::unnecessary_cast, reason = "its type differs between systems")]
            (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as u64)
        })
        .min();
    #[cfg(not(unix))]
    None
}

fn page_size() -> Option<u64> {
    #[cfg(unix)]
    return configured(libc::_SC_PAGESIZE);
    #[cfg(not(unix))]
    None
}

#[cfg(unix)]
fn configured(name: libc::c_int) -> Option<u64> {
    // SAFETY: `sysconf` takes no pointers, and answers -1 to a name that it does not know.
    u64::try_from(unsafe { libc::sysconf(name) }).ok()
}

/// The tightest limit on any of the listed groups or their ancestors, under cgroup v1 or v2.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, files): (_, &[&str]) = match controllers {
            // Past `memory.high` the kernel does not kill a process, but slows it to a crawl.
            "" => (mount.to_owned(), &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), &["memory.limit_in_bytes"])
            }
            _ => return None,
        };
        // A container may see its own group at the root, under a path that names the host's.
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        folders
            .flat_map(|folder| files.iter().map(move |file| folder.join(file)))
            .filter_map(|file| fs::read_to_string(root.join(file)).ok())
            .filter_map(|text| text.trim().parse().ok())
            .min()
    };
    groups.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = mount.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        cgroup_limit(groups, mount.path())
    }

    #[test]
    fn a_v2_group_is_bound_by_its_ancestors() {
        let files = [("a/memory.max", "4096\n"), ("a/b/memory.max", "max\n")];
        assert_eq!(limit_with("0::/a/b\n", &files), Some(4096));
        assert_eq!(limit_with("0::/elsewhere\n", &files), None);
    }

    #[test]
    fn a_v2_group_is_bound_by_the_point_at_which_it_is_throttled() {
        let files = [("a/memory.max", "4096\n"), ("a/memory.high", "1024\n")];
        assert_eq!(limit_with("0::/a\n", &files), Some(1024));
    }

    #[test]
    fn a_v1_container_finds_its_limit_at_the_root() {
        let files = [("memory/memory.limit_in_bytes", "8192\n")];
        let groups = "5:cpu:/docker/x\n4:memory:/docker/x\n0::/\n";
        assert_eq!(limit_with(groups, &files), Some(8192));
    }
}
