//! The CPU time of the whole process, and a warning when jobs have little of it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::Snapshot;

const WINDOW: Duration = Duration::from_secs(1);
/// So that a start-up or one odd second draws no warning.
const WINDOWS_IN_A_ROW: u32 = 3;
/// A process that uses less of one core has nothing to gain.
const BUSY_CORES: f64 = 0.25;
/// A server's own work on a request, such as its sockets and TLS, takes less. It is most of the CPU
/// time when handlers are trivial, and no scheduler can take it over.
const SERVER_TIME_PER_JOB: Duration = Duration::from_micros(200);

/// What all the schedulers in the process have reported: nanoseconds in jobs, and jobs spawned.
static IN_JOBS: AtomicU64 = AtomicU64::new(0);
static JOBS: AtomicU64 = AtomicU64::new(0);

/// `None` where the system has no such clock.
pub(crate) fn cpu_time() -> Option<Duration> {
    #[cfg(any(
        target_os = "linux",
        target_os = "android",
        target_os = "freebsd",
        target_vendor = "apple"
    ))]
    return rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime).try_into().ok();
    #[allow(unreachable_code, reason = "it is reached on the other systems")]
    None
}

/// The process's totals at one moment.
#[derive(Clone, Copy)]
struct Reading {
    at: Instant,
    cpu: Duration,
    in_jobs: Duration,
    jobs: u64,
}

/// Warns once if a busy process keeps spending most of its CPU time outside jobs.
#[derive(Default)]
pub(crate) struct CpuWatch {
    last: Option<Reading>,
    /// This scheduler's part of [`IN_JOBS`] and [`JOBS`].
    reported: (u64, u64),
    windows_in_a_row: u32,
    has_warned: bool,
}

impl CpuWatch {
    /// Takes a snapshot at most once in a window.
    pub fn look(&mut self, snapshot: impl FnOnce() -> Snapshot) {
        if self.last.is_some_and(|last| last.at.elapsed() < WINDOW) {
            return;
        }
        let Some(cpu) = cpu_time() else { return };
        let (at, snapshot) = (Instant::now(), snapshot());
        let busy: Duration = snapshot.levels().iter().map(|level| level.busy).sum();
        let inline: u64 = snapshot.classes().iter().map(|class| class.inline_running).sum();
        let report = |total: &AtomicU64, reported: &mut u64, now: u64| {
            let gained = now.saturating_sub(*reported);
            *reported += gained;
            total.fetch_add(gained, Relaxed) + gained
        };
        let in_jobs = report(&IN_JOBS, &mut self.reported.0, busy.as_nanos() as u64 + inline);
        let jobs = report(&JOBS, &mut self.reported.1, snapshot.counts().spawned);
        if let Some(share) =
            self.judge(Reading { at, cpu, in_jobs: Duration::from_nanos(in_jobs), jobs })
        {
            tracing::warn!(
                scheduler = snapshot.name(),
                "{:.0}% of this process's CPU time is spent outside jobs, where the scheduler cannot \
                 put short work first; if it is in tokio's `spawn_blocking` or `spawn`, call \
                 `timeshare::spawn_blocking` or `timeshare::spawn` in their place",
                100.0 * share
            );
        }
    }

    /// The share of the CPU time that was outside jobs, if it is time to warn.
    fn judge(&mut self, now: Reading) -> Option<f64> {
        let last = self.last.replace(now)?;
        let (cpu, jobs) = (now.cpu.saturating_sub(last.cpu), now.jobs - last.jobs);
        let outside = cpu.saturating_sub(now.in_jobs - last.in_jobs);
        let is_amiss = jobs > 0
            && cpu > (now.at - last.at).mul_f64(BUSY_CORES)
            && outside > cpu / 2
            && outside > SERVER_TIME_PER_JOB.mul_f64(jobs as f64);
        self.windows_in_a_row = if is_amiss { self.windows_in_a_row + 1 } else { 0 };
        let warns = self.windows_in_a_row == WINDOWS_IN_A_ROW && !self.has_warned;
        self.has_warned |= warns;
        warns.then(|| outside.div_duration_f64(cpu))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each second is the milliseconds of CPU, those in jobs, and the number of jobs.
    fn warnings(seconds: impl IntoIterator<Item = (u64, u64, u64)>) -> Vec<(usize, f64)> {
        let zero = Duration::ZERO;
        let mut now = Reading { at: Instant::now(), cpu: zero, in_jobs: zero, jobs: 0 };
        let mut watch = CpuWatch { last: Some(now), ..CpuWatch::default() };
        let judged = seconds.into_iter().zip(1..).filter_map(|((cpu, in_jobs, jobs), second)| {
            now.at += WINDOW;
            now.cpu += Duration::from_millis(cpu);
            now.in_jobs += Duration::from_millis(in_jobs);
            now.jobs += jobs;
            Some((second, watch.judge(now)?))
        });
        judged.collect()
    }

    const IN_A_POOL: (u64, u64, u64) = (800, 200, 400);
    const SCHEDULED: (u64, u64, u64) = (800, 700, 400);

    #[test]
    fn work_that_stays_in_a_pool_is_warned_of_once() {
        let seconds = [[IN_A_POOL; 5], [SCHEDULED; 5], [IN_A_POOL; 5]];
        assert_eq!(warnings(seconds.concat()), [(3, 0.75)]);
    }

    #[test]
    fn other_services_draw_no_warning() {
        let (quiet, trivial_handlers, starting_up) =
            ((100, 1, 10), (1000, 100, 70_000), (1000, 0, 0));
        for second in [SCHEDULED, quiet, trivial_handlers, starting_up] {
            assert_eq!(warnings([second; 10]), [], "{second:?}");
        }
        assert_eq!(warnings([IN_A_POOL, IN_A_POOL, SCHEDULED].repeat(5)), []);
    }
}
