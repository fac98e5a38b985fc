//! Self-tuning: a thread that retunes a running scheduler from the sizes that it has seen.

mod retuner;
#[cfg(test)]
mod tests;
mod window;

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use self::retuner::Retuner;
use self::window::Window;
use super::{Family, TuneError, Tuner};
use crate::Scheduler;
use crate::harness::Progress;
use crate::lock::{Condvar, Mutex};
use crate::runtime::Remote;

const DEFAULT_PERIOD: Duration = Duration::from_secs(5);
const LEAST_PERIOD: Duration = Duration::from_millis(1);
/// However long the period, the thread notices a shutdown this soon.
const WATCH_EVERY: Duration = Duration::from_secs(1);

/// Keeps self-tuning on. Once it is dropped the policy stays as it is, and the thread ends.
///
/// It does not keep the scheduler alive. The thread also ends when the scheduler shuts down.
#[derive(Debug)]
#[must_use = "self-tuning ends when this is dropped"]
pub struct SelfTuning {
    control: Arc<Control>,
}

#[derive(Debug, Default)]
struct Control {
    /// The count of changes. It is held while the policy is changed, and while `stop` is set.
    changes: Mutex<u64>,
    stop: Progress,
    stopped: Condvar,
}

impl SelfTuning {
    /// How many times it has changed the policy.
    pub fn changes(&self) -> u64 {
        *self.control.changes.lock()
    }

    /// Whether its thread has ended, because the scheduler has shut down.
    pub fn is_finished(&self) -> bool {
        Arc::strong_count(&self.control) == 1
    }
}

impl Drop for SelfTuning {
    fn drop(&mut self) {
        let _changes = self.control.changes.lock();
        self.control.stop.stop();
        self.control.stopped.notify_all();
    }
}

impl Scheduler {
    /// Retunes the policy from the sizes of finished jobs, until the result is dropped. It looks
    /// every five seconds for the `mldps` policy with the lowest mean sojourn. For other choices,
    /// see [`Tuner::self_tune`].
    ///
    /// ```
    /// let scheduler = timeshare::Scheduler::builder().build()?;
    /// let tuning = scheduler.self_tune()?;
    /// assert_eq!(tuning.changes(), 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If there are over 256 workers, or its thread cannot be started.
    pub fn self_tune(&self) -> Result<SelfTuning, TuneError> {
        Tuner::new().family(Family::Mldps).self_tune(self, DEFAULT_PERIOD)
    }
}

impl Tuner {
    /// Retunes `scheduler` on a thread of its own, until the result is dropped.
    ///
    /// Once in each `period` it reads the sizes of the jobs that have finished. A new policy must
    /// promise a gain of 2% twice in a row, and is then kept for at least six periods. It replaces
    /// whatever policy is in force, and leaves class weights and [the rules for
    /// overload](crate::Policy::with_overload_rules) as they are.
    ///
    /// A thousand jobs or more make a *window*, and the last 32 windows are pooled. A window that a
    /// Kolmogorov–Smirnov test finds unlike the pool replaces it. A search starts when half of the
    /// pool is new, which on a steady workload is every 16 periods.
    ///
    /// It tunes for random arrivals at the measured load, kept between 0.5 and 0.95. Where `fcfs` is
    /// best, that applies only up to twice the largest size seen, so that an endless job cannot
    /// stop the rest.
    ///
    /// # Errors
    /// If a setting is out of range, the family is `dps`, or the thread cannot be started.
    pub fn self_tune(
        &self,
        scheduler: &Scheduler,
        period: Duration,
    ) -> Result<SelfTuning, TuneError> {
        let snapshot = scheduler.snapshot();
        self.check(snapshot.workers())?;
        if period < LEAST_PERIOD {
            return Err(TuneError::out_of_range("period", format!("{period:?}"), "1ms or more"));
        }
        if self.family == Family::Dps {
            let allowed = "tlps, mlps or mldps, since self-tuning leaves class weights alone";
            return Err(TuneError::out_of_range("family", self.family.to_string(), allowed));
        }
        let control = Arc::new(Control::default());
        let start = Window::since_start(snapshot.uptime(), snapshot.classes());
        let tuner = self.clone().progress(&control.stop);
        let retuner = Retuner::new(tuner, snapshot.workers(), period, start);
        let (remote, shared) = (scheduler.remote(), Arc::clone(&control));
        thread::Builder::new()
            .name("timeshare-tuner".to_owned())
            .spawn(move || run(retuner, &remote, &shared, period))
            .map_err(TuneError::Thread)?;
        Ok(SelfTuning { control })
    }
}

/// Always `None`, when the scheduler or the guard is gone.
fn run(mut retuner: Retuner, remote: &Remote, control: &Control, period: Duration) -> Option<()> {
    loop {
        let began = Instant::now();
        while let Some(left) = period.checked_sub(began.elapsed()) {
            let changes = control.changes.lock();
            if control.stop.is_stopped() {
                return None;
            }
            remote.policy()?;
            control.stopped.wait(changes, Some(left.min(WATCH_EVERY)));
        }
        let (snapshot, in_force) = (remote.snapshot()?, remote.policy()?);
        let totals = Window::since_start(snapshot.uptime(), snapshot.classes());
        if let Some(policy) = retuner.look(totals, &in_force) {
            let mut changes = control.changes.lock();
            if !control.stop.is_stopped() {
                tracing::info!(scheduler = snapshot.name(), "self-tuning chose {policy}");
                remote.set_policy(policy);
                *changes += 1;
            }
        }
    }
}
