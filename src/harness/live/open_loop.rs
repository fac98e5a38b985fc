//! Releases jobs at their arrival times, whatever has become of the earlier ones.

use std::time::{Duration, Instant};
use std::{hint, thread};

use super::burn::saturating_duration;
use crate::harness::measure::Progress;
use crate::workload::Job;

/// A thread that sleeps between arrivals wakes late, and often on a worker's core, where it stalls
/// the worker. So only the start of a long wait is slept.
const SPUN: Duration = Duration::from_millis(50);
/// Under a microsecond in all. Pausing leaves more of a shared core to a worker than reading the
/// clock does.
const PAUSES_PER_READING: u32 = 16;
/// How long a request to stop may go unseen.
pub(super) const LONGEST_SLEEP: Duration = Duration::from_millis(50);

/// An iterator that blocks until each job is due, and yields it with the moment at which it was.
///
/// Measure sojourns from that moment, so that a generator which falls behind hides no delay. It
/// spins, so give it a core of its own, or see [`OpenLoop::sleeping`].
///
/// ```
/// use timeshare::harness::OpenLoop;
/// use timeshare::workload::Scenario;
///
/// for (job, due) in OpenLoop::new(Scenario::builder().build()?.jobs().take(10)) {
///     assert!(due <= std::time::Instant::now(), "{job:?} came early");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct OpenLoop<I> {
    jobs: I,
    start: Instant,
    spun: Duration,
    progress: Progress,
}

impl<I: Iterator<Item = Job>> OpenLoop<I> {
    /// Arrival times count from now.
    pub fn new(jobs: impl IntoIterator<IntoIter = I>) -> Self {
        let (jobs, progress) = (jobs.into_iter(), Progress::default());
        Self { jobs, progress, spun: SPUN, start: Instant::now() }
    }

    /// Sleeps instead of spinning, for when no core is spare. Jobs then come a little late.
    #[must_use]
    pub fn sleeping(self) -> Self {
        Self { spun: Duration::ZERO, ..self }
    }

    /// Ends early once `progress` is stopped, even in the middle of a wait.
    #[must_use]
    pub fn until_stopped(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// The moment from which arrival times count.
    pub fn start(&self) -> Instant {
        self.start
    }
}

impl<I: Iterator<Item = Job>> Iterator for OpenLoop<I> {
    type Item = (Job, Instant);

    fn next(&mut self) -> Option<Self::Item> {
        let job = self.jobs.next()?;
        let arrival = saturating_duration(job.arrival);
        while !self.progress.is_stopped() {
            match arrival.saturating_sub(self.start.elapsed()) {
                Duration::ZERO => return Some((job, self.start + arrival)),
                wait if wait > self.spun => thread::sleep((wait - self.spun).min(LONGEST_SLEEP)),
                _ => (0..PAUSES_PER_READING).for_each(|_| hint::spin_loop()),
            }
        }
        None
    }
}
