//! Releases jobs at their arrival times, whatever has become of the earlier ones.

use std::time::{Duration, Instant};
use std::{hint, thread};

use super::burn::saturating_duration;
use crate::harness::Progress;
use crate::workload::Job;

/// A sleep can overrun by about this much, so the end of each wait is spun.
const SPUN: Duration = Duration::from_micros(300);
/// How long a request to stop may go unseen.
pub(super) const LONGEST_SLEEP: Duration = Duration::from_millis(50);

/// An iterator that blocks until each job is due, and yields it with the moment at which it was.
///
/// Measure sojourns from that moment, so that a generator which falls behind hides no delay. It
/// sleeps and then spins, so give it a thread, and if possible a core, of its own.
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
    progress: Progress,
}

impl<I: Iterator<Item = Job>> OpenLoop<I> {
    /// Arrival times count from now.
    pub fn new(jobs: impl IntoIterator<IntoIter = I>) -> Self {
        Self { jobs: jobs.into_iter(), progress: Progress::default(), start: Instant::now() }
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
                wait if wait > SPUN => thread::sleep((wait - SPUN).min(LONGEST_SLEEP)),
                _ => hint::spin_loop(),
            }
        }
        None
    }
}
