//! Finds the process's control group, under cgroup v1 or v2, and reads its quota.
//!
//! A file that is missing or odd means no quota. Systems other than Linux have none of them. One that
//! cannot be read, as for want of a file descriptor, is taken to say what it said before.

#[cfg(test)]
pub(super) mod tests;

use std::fs::File;
use std::io::Read;
use std::path::{Component, Path, PathBuf};

use crate::policy::Nanos;
use crate::schedule::Quota;

/// The list of mounts on a host with thousands of containers is a few megabytes.
const LONGEST_FILE: u64 = 16 << 20;
/// What the kernel uses if `cpu.max` was given no period.
const DEFAULT_PERIOD_MICROS: u64 = 100_000;

/// The process's group and those above it. The quota of each of them binds the process.
pub(super) struct Groups {
    /// `/`, or a folder that stands for it.
    root: PathBuf,
    /// The text of `/proc/self/cgroup` from which `groups` were found.
    memberships: String,
    groups: Vec<Group>,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Reading {
    /// The tightest.
    pub quota: Option<Quota>,
    /// For how long the kernel has stopped the groups since the last reading.
    pub throttled: Nanos,
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V1,
    V2,
}

struct Group {
    folder: PathBuf,
    version: Version,
    /// At the last reading.
    quota: Option<Quota>,
    /// The kernel's count at the last reading, if the group had a quota then.
    throttled: Option<Nanos>,
}

impl Groups {
    pub fn under(root: PathBuf) -> Self {
        Self { root, memberships: String::new(), groups: Vec::new() }
    }

    pub(super) fn read(&mut self) -> Reading {
        // A process can be moved to another group while it runs.
        if let Some(memberships) = read(&self.root.join("proc/self/cgroup"))
            && memberships != self.memberships
            && let Some(mounts) = read(&self.root.join("proc/self/mountinfo"))
        {
            self.groups = find(&self.root, &memberships, &mounts).unwrap_or_default();
            self.memberships = memberships;
        }
        let mut reading = Reading::default();
        for group in &mut self.groups {
            let quota = group.quota();
            let throttled = quota.and_then(|_| group.throttled());
            if let Some((now, before)) = throttled.zip(group.throttled) {
                reading.throttled = reading.throttled.saturating_add(now.saturating_sub(before));
            }
            (group.quota, group.throttled) = (quota, throttled);
            let both = reading.quota.into_iter().chain(quota);
            reading.quota = both.min_by(|a, b| a.cores().total_cmp(&b.cores()));
        }
        reading
    }
}

impl Group {
    fn quota(&self) -> Option<Quota> {
        let files = match self.version {
            Version::V1 => &["cpu.cfs_quota_us", "cpu.cfs_period_us"][..],
            Version::V2 => &["cpu.max"],
        };
        let mut paths = files.iter().map(|file| self.folder.join(file));
        let Some(texts) = paths.clone().map(|path| read(&path)).collect::<Option<Vec<_>>>() else {
            return self.quota.filter(|_| paths.all(|path| path.is_file()));
        };
        let text = texts.join(" ");
        // No quota is `-1` or `max`, and neither is such a number.
        let numbers: Option<Vec<u64>> =
            text.split_whitespace().map(|word| word.parse().ok()).collect();
        match (self.version, &numbers?[..]) {
            (_, &[allowance, period]) => Quota::from_micros(allowance, period),
            (Version::V2, &[allowance]) => Quota::from_micros(allowance, DEFAULT_PERIOD_MICROS),
            _ => None,
        }
    }

    fn throttled(&self) -> Option<Nanos> {
        let (key, unit) = match self.version {
            Version::V1 => ("throttled_time", 1),
            Version::V2 => ("throttled_usec", 1000),
        };
        let stat = read(&self.folder.join("cpu.stat"))?;
        let mut from_key = stat.split_whitespace().skip_while(|&word| word != key);
        from_key.nth(1)?.parse::<Nanos>().ok()?.checked_mul(unit)
    }
}

/// The process's own group first, and then each parent that the container can see.
fn find(root: &Path, memberships: &str, mounts: &str) -> Option<Vec<Group>> {
    // Where both versions are mounted, a controller that v1 has is not in v2.
    let (version, path) = [Version::V1, Version::V2]
        .into_iter()
        .find_map(|version| Some((version, membership(memberships, version)?)))?;
    let candidates = mounts.lines().filter_map(|line| {
        let (mounted_group, mount_point) = mount(line, version)?;
        let within = Path::new(path).strip_prefix(mounted_group).ok()?;
        let is_inside = within.components().all(|part| matches!(part, Component::Normal(_)));
        is_inside.then(|| (root.join(mount_point.trim_start_matches('/')), within))
    });
    let (top, within) = candidates.max_by_key(|(_, within)| within.components().count())?;
    let group = |path| Group { folder: top.join(path), version, quota: None, throttled: None };
    Some(within.ancestors().map(group).collect())
}

/// The path in a line such as `4:cpu,cpuacct:/docker/5e1f` or `0::/system.slice/web.service`.
fn membership(memberships: &str, version: Version) -> Option<&str> {
    memberships.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let is_wanted = match version {
            Version::V1 => lists_cpu(controllers),
            Version::V2 => controllers.is_empty(),
        };
        is_wanted.then_some(path)
    })
}

/// Which group is mounted, and where, from a line such as
/// `33 32 0:30 /docker/5e1f /sys/fs/cgroup/cpu rw shared:9 - cgroup cgroup rw,cpu`.
fn mount(line: &str, version: Version) -> Option<(String, String)> {
    let (paths, system) = line.split_once(" - ")?;
    let mut system = system.split(' ');
    let is_wanted = match version {
        Version::V1 => system.next()? == "cgroup" && lists_cpu(system.nth(1)?),
        Version::V2 => system.next()? == "cgroup2",
    };
    let mut paths = paths.split(' ').skip(3).map(unescape);
    is_wanted.then(|| paths.next().zip(paths.next()))?
}

fn lists_cpu(list: &str) -> bool {
    list.split(',').any(|item| item == "cpu")
}

/// The kernel writes these four characters of a mount's paths in octal.
fn unescape(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", r"\")
}

fn read(path: &Path) -> Option<String> {
    // Opening a pipe would block.
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let mut bytes = Vec::new();
    file.take(LONGEST_FILE).read_to_end(&mut bytes).ok()?;
    // Some other mount's name need not be UTF-8.
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
