use std::fs;

use tempfile::TempDir;

use super::*;

const V2_MOUNT: &str = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n";

/// A folder that stands for `/`.
pub struct System(TempDir);

impl System {
    fn new(memberships: &str, mounts: &str) -> Self {
        let system = Self(TempDir::new().unwrap());
        system.write("proc/self/cgroup", memberships);
        system.write("proc/self/mountinfo", mounts);
        system
    }

    /// As Docker makes it under v2.
    pub fn container() -> Self {
        Self::new("0::/\n", V2_MOUNT)
    }

    pub fn write(&self, path: &str, text: impl AsRef<[u8]>) {
        let path = self.0.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn write_v1(&self, folder: &str, allowance: &str, period: &str) {
        self.write(&format!("{folder}/cpu.cfs_quota_us"), allowance);
        self.write(&format!("{folder}/cpu.cfs_period_us"), period);
    }

    pub fn root(&self) -> PathBuf {
        self.0.path().to_owned()
    }

    fn groups(&self) -> Groups {
        Groups::under(self.root())
    }

    fn cores(&self) -> Option<f64> {
        cores(&mut self.groups())
    }
}

fn cores(groups: &mut Groups) -> Option<f64> {
    groups.read().quota.map(Quota::cores)
}

#[test]
fn v2_gives_whole_cores_and_fractions() {
    let system = System::container();
    for (text, expected) in [
        ("200000 100000\n", 2.0),
        ("50000 100000\n", 0.5),
        ("1000 1000000\n", 0.001),
        ("75000 50000", 1.5),
        ("25000\n", 0.25),
        (" 50000\t100000\r\n\r\n", 0.5),
    ] {
        system.write("sys/fs/cgroup/cpu.max", text);
        assert_eq!(system.cores(), Some(expected), "{text:?}");
    }
}

#[test]
fn an_odd_file_means_no_quota() {
    let system = System::container();
    assert_eq!(system.cores(), None);
    let too_large = "99999999999999999999999 100000";
    for text in [
        "max 100000\n",
        "",
        "0 100000",
        "1000 0",
        "-1 5",
        "1e5 1e5",
        "1 2 3",
        "50 000,5",
        too_large,
    ] {
        system.write("sys/fs/cgroup/cpu.max", text);
        assert_eq!(system.cores(), None, "{text:?}");
    }
    system.write("sys/fs/cgroup/cpu.max", b"\xff\xfe5\x000\x00");
    assert_eq!(system.cores(), None);

    system.write("sys/fs/cgroup/cpu.max", "50000 100000");
    for (memberships, mounts) in [
        ("", V2_MOUNT),
        ("0:", V2_MOUNT),
        ("0::/", ""),
        ("0::/", " - cgroup2"),
        ("0::/../..", V2_MOUNT),
    ] {
        system.write("proc/self/cgroup", memberships);
        system.write("proc/self/mountinfo", mounts);
        assert_eq!(system.cores(), None, "{memberships:?}, {mounts:?}");
    }
    assert_eq!(Groups::under("/no such folder".into()).read(), Reading::default());
}

#[cfg(unix)]
#[test]
fn a_pipe_in_place_of_a_file_does_not_block() {
    let system = System::container();
    system.write("sys/fs/cgroup/cpu.stat", "");
    let pipe = system.0.path().join("sys/fs/cgroup/cpu.max");
    assert!(std::process::Command::new("mkfifo").arg(pipe).status().unwrap().success());
    assert_eq!(system.cores(), None);
}

#[test]
fn v1_is_found_beside_v2_and_other_controllers() {
    let system = System::new(
        "5:cpuset:/other\n4:cpu,cpuacct:/web\n0::/web\n",
        "30 23 0:26 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n\
         31 23 0:27 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n\
         32 23 0:28 / /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n",
    );
    for (allowance, period, expected) in [
        ("150000\n", "100000\n", Some(1.5)),
        ("-1\n", "100000\n", None),
        ("", "100000\n", None),
        ("50000\n", "", None),
    ] {
        system.write_v1("sys/fs/cgroup/cpu,cpuacct/web", allowance, period);
        assert_eq!(system.cores(), expected, "{allowance:?}, {period:?}");
    }
}

#[test]
fn a_container_that_sees_only_its_own_v1_group_finds_it() {
    let system = System::new(
        "4:cpu:/docker/a b:c\\d\n",
        "32 23 0:28 /docker/a\\040b:c\\134d /my\\040groups ro - cgroup cgroup rw,cpu\n",
    );
    system.write_v1("my groups", "25000", "100000");
    assert_eq!(system.cores(), Some(0.25));
}

#[test]
fn the_tightest_of_the_group_and_its_parents_binds() {
    let system = System::new("0::/pods/pod/web\n", V2_MOUNT);
    system.write("sys/fs/cgroup/pods/other/cpu.max", "1000 100000");
    system.write("sys/fs/cpu.max", "1000 100000");
    system.write("sys/fs/cgroup/pods/pod/web/cpu.max", "max 100000");
    system.write("sys/fs/cgroup/pods/cpu.max", "30000 10000");
    assert_eq!(system.cores(), Some(3.0));
    system.write("sys/fs/cgroup/pods/pod/web/cpu.max", "200000 100000");
    assert_eq!(system.cores(), Some(2.0));
    system.write("sys/fs/cgroup/pods/pod/cpu.max", "50000 100000");
    assert_eq!(system.cores(), Some(0.5));
}

#[test]
fn a_change_of_quota_or_of_group_is_seen() {
    let system = System::new("0::/a\n", V2_MOUNT);
    let mut groups = system.groups();
    assert_eq!(cores(&mut groups), None);
    system.write("sys/fs/cgroup/a/cpu.max", "50000 100000");
    assert_eq!(cores(&mut groups), Some(0.5));
    system.write("sys/fs/cgroup/b/cpu.max", "400000 100000");
    system.write("proc/self/cgroup", "0::/b\n");
    assert_eq!(cores(&mut groups), Some(4.0));
    system.write("sys/fs/cgroup/b/cpu.max", "max 100000");
    assert_eq!(cores(&mut groups), None);
}

#[test]
fn throttling_counts_from_the_last_reading() {
    let v1 = System::new("1:cpu:/\n", "32 23 0:28 / /cpu rw - cgroup cgroup rw,cpu\n");
    v1.write_v1("cpu", "50000", "100000");
    let v2 = System::container();
    v2.write("sys/fs/cgroup/cpu.max", "50000 100000");
    for (system, path, key, unit) in [
        (v1, "cpu/cpu.stat", "throttled_time", 1),
        (v2, "sys/fs/cgroup/cpu.stat", "throttled_usec", 1000),
    ] {
        let mut groups = system.groups();
        let gains = ["700", "900", "900", "100", "150", "many", "160"].map(|count| {
            system
                .write(path, format!("nr_periods 9\nnr_throttled 3\n{key} {count}\nnr_bursts 0\n"));
            groups.read().throttled / unit
        });
        assert_eq!(gains, [0, 200, 0, 0, 50, 0, 0]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_cannot_be_read_for_now_changes_nothing() {
    for file in ["proc/self/cgroup", "sys/fs/cgroup/cpu.max"] {
        let system = System::container();
        system.write("sys/fs/cgroup/cpu.max", "50000 100000");
        let mut groups = system.groups();
        assert_eq!(cores(&mut groups), Some(0.5));
        // Not even root can read the start of this file.
        fs::remove_file(system.root().join(file)).unwrap();
        std::os::unix::fs::symlink("/proc/self/mem", system.root().join(file)).unwrap();
        assert_eq!(cores(&mut groups), Some(0.5), "{file}");
    }
}
