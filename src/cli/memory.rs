//! How much memory this process may have.

use std::fs;
use std::path::Path;

/// Assumed where the system does not say.
const ASSUMED_TOTAL: u64 = 8 << 30;

/// Half of what the machine or this process's cgroup has, in bytes.
pub(crate) fn default_limit() -> u64 {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = cgroup_limit(&groups, Path::new("/sys/fs/cgroup"));
    let least = machine_total().into_iter().chain(group).min();
    least.unwrap_or(ASSUMED_TOTAL) / 2
}

#[cfg(unix)]
fn machine_total() -> Option<u64> {
    // SAFETY: `sysconf` takes no pointers, and answers -1 to a name that it does not know.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    ask(libc::_SC_PHYS_PAGES)?.checked_mul(ask(libc::_SC_PAGESIZE)?)
}

#[cfg(not(unix))]
fn machine_total() -> Option<u64> {
    None
}

/// The tightest limit on any of the listed groups or their ancestors, under cgroup v1 or v2.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        // A container may see its own group at the root, under a path that names the host's.
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        folders
            .filter_map(|folder| fs::read_to_string(root.join(folder).join(file)).ok())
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
    fn a_v1_container_finds_its_limit_at_the_root() {
        let files = [("memory/memory.limit_in_bytes", "8192\n")];
        let groups = "5:cpu:/docker/x\n4:memory:/docker/x\n0::/\n";
        assert_eq!(limit_with(groups, &files), Some(8192));
    }
}
