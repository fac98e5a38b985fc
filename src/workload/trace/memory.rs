//! Refuses a trace that will not fit in memory, since an allocation that fails ends the process.

use std::fs;
use std::hint::black_box;

/// How many jobs are read between checks.
pub(super) const STEP: usize = 1 << 15;
/// What sorting a job, describing its size and rescaling it take, beyond what reading it does.
const LATER_BYTES_PER_JOB: usize = 128;

/// Checks that `jobs` jobs, which have been read, and a [`STEP`] more can be put to use.
/// `can_read` is whether there was room to read those.
pub(super) fn check_room(jobs: usize, can_read: bool) -> Result<(), String> {
    let bytes = (jobs + STEP).saturating_mul(LATER_BYTES_PER_JOB);
    // Asking finds a limit on the process. Linux would grant more than it has, and kill later.
    let mut asked = Vec::<u8>::new();
    let is_granted = can_read && asked.try_reserve_exact(bytes).is_ok();
    black_box(&asked);
    if is_granted && available().is_none_or(|available| bytes as u64 <= available) {
        return Ok(());
    }
    Err(format!(
        "there is not enough memory for more than {jobs} jobs; use a shorter stretch of the trace, \
         or keep fewer rows with `keep_where`"
    ))
}

/// The bytes that Linux says are left, on the machine and in a container.
fn available() -> Option<u64> {
    let number = |file: &str, key: &str| -> Option<u64> {
        let text = fs::read_to_string(file).ok()?;
        let value = text.lines().find_map(|line| line.strip_prefix(key))?;
        value.split_whitespace().next()?.parse().ok()
    };
    let swap = number("/proc/meminfo", "SwapFree:").unwrap_or(0);
    let machine = (number("/proc/meminfo", "MemAvailable:")? + swap) * 1024;
    let container = number("/sys/fs/cgroup/memory.max", "").map(|most| {
        most.saturating_sub(number("/sys/fs/cgroup/memory.stat", "anon ").unwrap_or(0))
    });
    Some(container.map_or(machine, |container| container.min(machine)))
}
