//! What Linux tells of the machine's memory. Other systems have none of these files.

use std::fs::read_to_string;
use std::path::Path;

/// The bytes that this process can still fill: the machine's free memory and swap, or what its
/// control groups leave.
pub(crate) fn free_bytes() -> Option<f64> {
    free_bytes_under(Path::new("/"))
}

fn free_bytes_under(root: &Path) -> Option<f64> {
    let memory = read_to_string(root.join("proc/meminfo")).ok()?;
    let swap = 1024.0 * figure(&memory, "SwapFree:")?;
    let machine = 1024.0 * figure(&memory, "MemAvailable:")?;
    let groups = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let own = groups.lines().filter_map(|line| line.strip_prefix("0::/"));
    let limited = own.flat_map(|path| Path::new(path).ancestors());
    let left = limited.filter_map(|group| left_in(&root.join("sys/fs/cgroup").join(group)));
    Some(left.fold(machine, f64::min) + swap)
}

/// `None` without a limit. Cached files count as used, but give way.
fn left_in(group: &Path) -> Option<f64> {
    let read = |name| read_to_string(group.join(name)).ok();
    let number = |name| read(name)?.trim().parse::<f64>().ok();
    Some(number("memory.max")? - number("memory.current")? + figure(&read("memory.stat")?, "file")?)
}

/// The number that follows a name.
fn figure(text: &str, name: &str) -> Option<f64> {
    let mut words = text.split_whitespace().skip_while(|&word| word != name);
    words.nth(1)?.parse().ok()
}

/// The sum of the machine's third-level caches, or zero.
pub(crate) fn cache_bytes() -> usize {
    let (mut seen, mut kibibytes) = (Vec::new(), 0);
    for processor in 0.. {
        let folder = format!("/sys/devices/system/cpu/cpu{processor}/cache/index3");
        let read = |name| read_to_string(format!("{folder}/{name}"));
        let Ok(sharers) = read("shared_cpu_list") else {
            break;
        };
        if !seen.contains(&sharers) {
            seen.push(sharers);
            let size = read("size").unwrap_or_default();
            kibibytes += size.trim().trim_end_matches('K').parse().unwrap_or(0);
        }
    }
    kibibytes << 10
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_of_the_machine_and_its_control_groups_counts() {
        let root = std::env::temp_dir().join(format!("scdvi-machine-{}", std::process::id()));
        let write = |path: &str, text: &str| {
            std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            std::fs::write(root.join(path), text).unwrap();
        };
        assert_eq!(free_bytes_under(&root), None);
        write(
            "proc/meminfo",
            "MemFree: 1 kB\nMemAvailable: 90 kB\nSwapFree: 10 kB\n",
        );
        write("proc/self/cgroup", "0::/batch/job\n");
        write("sys/fs/cgroup/batch/job/memory.max", "max\n");
        assert_eq!(free_bytes_under(&root), Some(102_400.0));
        write("sys/fs/cgroup/batch/memory.max", "5000\n");
        write("sys/fs/cgroup/batch/memory.current", "3000\n");
        write(
            "sys/fs/cgroup/batch/memory.stat",
            "anon 2500\nfile 500\nfile_mapped 7\n",
        );
        assert_eq!(free_bytes_under(&root), Some(2500.0 + 10_240.0));
        std::fs::remove_dir_all(root).unwrap();
    }
}
