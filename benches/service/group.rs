//! A control group with a CPU quota, for the service's process alone.

use std::path::{Path, PathBuf};
use std::{fs, io, process};

/// The period that Docker and Kubernetes use.
const PERIOD_MICROS: f64 = 100_000.0;

/// Removed when it is dropped.
pub struct Group(PathBuf);

impl Group {
    pub fn with_quota(cores: f64) -> io::Result<Self> {
        let quota = (cores * PERIOD_MICROS).round();
        let memberships = fs::read_to_string("/proc/self/cgroup")?;
        let own = |controller: &str| {
            memberships.lines().find_map(|line| {
                let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
                controllers.split(',').any(|each| each == controller).then_some(path)
            })
        };
        if let Some(path) = own("cpu") {
            let group = Self::inside(&Path::new("/sys/fs/cgroup/cpu").join(path))?;
            group.write("cpu.cfs_period_us", &PERIOD_MICROS.to_string())?;
            group.write("cpu.cfs_quota_us", &quota.to_string())?;
            return Ok(group);
        }
        // Under v2 only the root can have both processes and children with quotas. So the new
        // group goes beside this process's own, unless that is the root.
        let own = Path::new(own("").ok_or(io::ErrorKind::Unsupported)?);
        let group = Self::inside(&Path::new("/sys/fs/cgroup").join(own.parent().unwrap_or(own)))?;
        group.write("cpu.max", &format!("{quota} {PERIOD_MICROS}"))?;
        Ok(group)
    }

    fn inside(parent: &Path) -> io::Result<Self> {
        let path = parent.join(format!("timeshare-bench-{}", process::id()));
        fs::create_dir(&path).map_err(|error| at(&path, &error))?;
        Ok(Self(path))
    }

    pub fn add(&self, process_id: u32) -> io::Result<()> {
        self.write("cgroup.procs", &process_id.to_string())
    }

    /// In how many periods so far the kernel has stopped the group.
    pub fn throttled_periods(&self) -> Option<f64> {
        let stat = fs::read_to_string(self.0.join("cpu.stat")).ok()?;
        stat.lines().find_map(|line| line.strip_prefix("nr_throttled ")?.parse().ok())
    }

    pub fn periods_in(seconds: f64) -> f64 {
        seconds * 1e6 / PERIOD_MICROS
    }

    /// Never creates the file: if the kernel has not, this is no control group.
    fn write(&self, file: &str, text: &str) -> io::Result<()> {
        let path = self.0.join(file);
        let file = fs::OpenOptions::new().write(true).open(&path);
        let written = file.and_then(|mut file| io::Write::write_all(&mut file, text.as_bytes()));
        written.map_err(|error| at(&path, &error))
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if let Err(error) = fs::remove_dir(&self.0) {
            eprintln!("{}; remove it with rmdir", at(&self.0, &error));
        }
    }
}

fn at(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}
