//! What this machine offers.

use std::fs::read_to_string;
use std::path::Path;

/// Assumed where the system does not say.
const USUAL_MEMORY: u64 = 16 << 30;

/// The bytes that this process may use: the least of the machine's memory and any limit set on it.
pub fn memory() -> u64 {
    node_memory().min(rustix::process::getrlimit(rustix::process::Resource::As).current.unwrap_or(u64::MAX))
}

/// The bytes that all ranks on this machine may use together.
pub fn node_memory() -> u64 {
    let installed = read_to_string("/proc/meminfo").ok().and_then(|text| {
        let kibibytes: u64 = text.strip_prefix("MemTotal:")?.split_whitespace().next()?.parse().ok()?;
        Some(kibibytes << 10)
    });
    installed.unwrap_or(USUAL_MEMORY).min(group_limit().unwrap_or(u64::MAX))
}

/// Slurm and containers limit memory through a control group, at any level above the process.
fn group_limit() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let limit = |line: &str| {
        let (root, file, group) = match line.split_once(":memory:") {
            Some((_, group)) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            None => ("/sys/fs/cgroup", "memory.max", line.strip_prefix("0::")?),
        };
        let read = |level: &Path| read_to_string(format!("{root}{}/{file}", level.display())).ok()?.trim().parse().ok();
        Path::new(group).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit).min()
}

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into()
}

/// A size for people to read, such as `1.5 GB`.
pub fn format_bytes(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", (bytes / 1e6).ceil()),
        ..1e12 => format!("{:.1} GB", bytes / 1e9),
        ..1e15 => format!("{:.1} TB", bytes / 1e12),
        _ => format!("{:.1e} TB", bytes / 1e12),
    }
}
