//! Collects how jobs ended, without making a writer wait for a reader.

use std::sync::Arc;
use std::sync::atomic::{
    AtomicBool, AtomicU64,
    Ordering::{Acquire, Relaxed, Release},
};
use std::time::{Duration, Instant};

use crate::lock::Mutex;

use super::ending::{Ending, Outcome};
use super::events::{Feed, Overflow};
use super::timings::BIN_LIMITS;
use super::{BinStats, ClassStats, Timings, progress};

/// Endings go into the histograms this many at a time, which takes under a microsecond.
const BATCH: usize = 32;
/// Unused counts after a writer's own, so that those of two writers share no cache line.
const PADDING: usize = 8;
/// How long a shutdown waits for a hook or a log to catch up.
const LAST_WORDS: Duration = Duration::from_millis(500);

/// One set of histograms, and a small buffer for each writer. While a reader has the histograms, a
/// writer's buffer simply grows.
pub(crate) struct Recorder {
    buffers: Vec<Buffer>,
    classes: Mutex<Vec<ClassStats>>,
    /// For each class.
    events_dropped: Vec<AtomicU64>,
    /// For each class, the spawns that are not to be counted.
    withdrawn: Vec<AtomicU64>,
    /// Whether an inline job has ended since the monitor last asked.
    has_inline_news: AtomicBool,
    /// `None` once no more jobs will end.
    feeds: Mutex<Option<Vec<Arc<Feed>>>>,
}

/// Aligned so that writers share no cache line.
#[repr(align(128))]
struct Buffer(Mutex<Pending>);

#[derive(Default)]
struct Pending {
    endings: Vec<Ending>,
    /// Each writer has its own list, under the lock that it takes anyway.
    feeds: Vec<Arc<Feed>>,
    /// For each class, the inline jobs that have begun and the nanoseconds for which they ran.
    inline: Vec<(u64, u64)>,
}

impl Recorder {
    pub fn new(writers: usize, classes: usize) -> Self {
        let pending = || Pending { inline: vec![(0, 0); classes + PADDING], ..Pending::default() };
        Self {
            buffers: (0..writers).map(|_| Buffer(pending().into())).collect(),
            withdrawn: (0..classes).map(|_| AtomicU64::new(0)).collect(),
            has_inline_news: AtomicBool::new(false),
            classes: Mutex::new(vec![ClassStats::default(); classes]),
            events_dropped: (0..classes).map(|_| AtomicU64::new(0)).collect(),
            feeds: Mutex::new(Some(Vec::new())),
        }
    }

    #[inline]
    pub fn record(&self, writer: usize, ending: Ending) {
        match progress::amend(ending) {
            Some(ending) => self.add(&mut self.buffers[writer].0.lock(), ending),
            None => self.withdraw(ending.class),
        }
    }

    /// Takes back a spawn, in place of recording its end.
    pub fn withdraw(&self, class: u16) {
        self.withdrawn[usize::from(class)].fetch_add(1, Release);
    }

    pub fn take_inline_news(&self) -> bool {
        self.has_inline_news.swap(false, Relaxed)
    }

    #[inline]
    fn add(&self, pending: &mut Pending, ending: Ending) {
        pending.endings.push(ending);
        if !pending.feeds.is_empty() {
            self.offer(pending);
        }
        if pending.endings.len() >= BATCH
            && let Some(mut classes) = self.classes.try_lock()
        {
            tally(&mut classes, &mut pending.endings);
        }
    }

    /// Passes on the newest ending, and forgets the feeds that have closed.
    #[cold]
    fn offer(&self, Pending { endings, feeds, .. }: &mut Pending) {
        let Some(&ending) = endings.last() else { return };
        let dropped = &self.events_dropped[usize::from(ending.class)];
        feeds.retain(|feed| feed.offer(ending, || _ = dropped.fetch_add(1, Relaxed)));
    }

    /// Passes every later ending to `feed`.
    pub fn add_feed(&self, feed: &Arc<Feed>) {
        let mut feeds = self.feeds.lock();
        let Some(feeds) = &mut *feeds else { return feed.close() };
        feeds.retain(|feed| !feed.is_over());
        feeds.push(Arc::clone(feed));
        for buffer in &self.buffers {
            buffer.0.lock().feeds.clone_from(feeds);
        }
    }

    /// A job log holds the jobs of one set of settings.
    pub fn end_logs(&self) {
        let feeds = self.feeds.lock();
        let logs = feeds.iter().flatten().filter(|feed| feed.overflow == Overflow::Close);
        logs.for_each(|log| log.close());
    }

    /// No more jobs will end. Gives the listeners a moment to hear of the last.
    pub fn close(&self) {
        // Held throughout, so that a second caller waits for the listeners too.
        let mut open = self.feeds.lock();
        let feeds = open.take().unwrap_or_default();
        feeds.iter().for_each(|feed| feed.close());
        let deadline = Instant::now() + LAST_WORDS;
        feeds.iter().for_each(|feed| feed.wait_until_over(deadline));
    }

    /// Everything recorded so far. Only the bins and the counts of endings are filled in, and
    /// `spawned` with what is to be added to the schedule's own count, wrapping.
    pub fn read(&self) -> Vec<ClassStats> {
        let mut classes = self.classes.lock();
        let mut taken = Vec::new();
        for buffer in &self.buffers {
            taken.append(&mut buffer.0.lock().endings);
        }
        tally(&mut classes, &mut taken);
        for (class, dropped) in classes.iter_mut().zip(&self.events_dropped) {
            class.counts.events_dropped = dropped.load(Relaxed);
        }
        for (class, withdrawn) in classes.iter_mut().zip(&self.withdrawn) {
            (class.counts.spawned, class.inline_running) =
                (withdrawn.load(Acquire).wrapping_neg(), 0);
        }
        // Beginnings are read last, so that every ending above is among them.
        for buffer in &self.buffers {
            for (class, &(begun, running)) in classes.iter_mut().zip(&buffer.0.lock().inline) {
                class.counts.spawned = class.counts.spawned.wrapping_add(begun);
                class.inline_running += running;
            }
        }
        classes.clone()
    }
}

/// Jobs that run on threads other than the scheduler's.
#[cfg(feature = "tower")]
impl Recorder {
    pub fn begin_inline(&self, class: u16) {
        self.borrowed_buffer().lock().inline[usize::from(class)].0 += 1;
    }

    /// Says whether the monitor must be told, which otherwise sleeps while the workers do.
    pub fn end_inline(&self, ending: Ending) -> bool {
        let mut pending = self.borrowed_buffer().lock();
        pending.inline[usize::from(ending.class)].1 += ending.running;
        self.add(&mut pending, ending);
        drop(pending);
        !self.has_inline_news.load(Relaxed) && !self.has_inline_news.swap(true, Relaxed)
    }

    /// Such threads are spread over the workers' buffers.
    fn borrowed_buffer(&self) -> &Mutex<Pending> {
        static THREADS: AtomicU64 = AtomicU64::new(0);
        thread_local! {
            static NUMBER: usize = THREADS.fetch_add(1, Relaxed) as usize;
        }
        &self.buffers[NUMBER.with(|number| number % self.buffers.len())].0
    }
}

fn tally(classes: &mut [ClassStats], endings: &mut Vec<Ending>) {
    for ending @ Ending { class, outcome, running, .. } in endings.drain(..) {
        let ClassStats { counts, bins, .. } = &mut classes[usize::from(class)];
        match outcome {
            Outcome::Cancelled | Outcome::TimedOut | Outcome::Shed => {
                counts.cancelled += 1;
                counts.timed_out += u64::from(outcome == Outcome::TimedOut);
                counts.shed += u64::from(outcome == Outcome::Shed);
            }
            Outcome::Panicked => counts.panicked += 1,
            Outcome::Finished => {
                counts.finished += 1;
                let index = BIN_LIMITS.iter().take_while(|&&limit| limit < running).count();
                let place = bins.iter().take_while(|bin| bin.index < index).count();
                if bins.get(place).is_none_or(|bin| bin.index != index) {
                    bins.insert(place, BinStats { index, timings: Timings::new() });
                }
                bins[place].timings.record(ending.parts());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finished(running: u64, queued: u64, parked: u64) -> Ending {
        let sojourn = running.saturating_add(queued + parked);
        let (outcome, was_handed_off) = (Outcome::Finished, false);
        Ending { class: 0, outcome, was_handed_off, spawned_at: 0, sojourn, running, parked }
    }

    #[test]
    fn a_job_is_split_into_running_queued_and_parked() {
        let recorder = Recorder::new(1, 1);
        recorder.record(0, finished(2_000, 6_000, 12_000));
        let timings = recorder.read()[0].timings();
        let means = [timings.running(), timings.queued(), timings.parked(), timings.sojourn()];
        assert_eq!(means.map(|time| time.mean().as_micros()), [2, 6, 12, 20]);
        assert_eq!(timings.slowdown().mean(), 4.0);
    }

    #[test]
    fn a_size_on_a_limit_belongs_to_the_bin_below() {
        let recorder = Recorder::new(2, 1);
        for (writer, size) in [(0, u64::MAX), (1, 1_000_001), (0, 1_000_000), (1, 0)] {
            recorder.record(writer, finished(size, 0, 0));
        }
        let classes = recorder.read();
        let ranges = classes[0]
            .bins()
            .iter()
            .map(|bin| (bin.above().as_micros(), bin.up_to().map(|size| size.as_micros())));
        let expected = [(0, Some(10)), (300, Some(1000)), (1000, Some(3000)), (10_000_000, None)];
        assert_eq!(ranges.collect::<Vec<_>>(), expected);
    }

    #[test]
    fn quantiles_are_within_one_percent() {
        let recorder = Recorder::new(1, 1);
        for queued in 1..=1000 {
            recorder.record(0, finished(0, queued * 1000, 0));
        }
        let p99 = recorder.read()[0].timings().sojourn().quantile(0.99);
        assert!(
            (Duration::from_micros(990)..Duration::from_micros(1000)).contains(&p99),
            "{p99:?}"
        );
    }

    #[test]
    fn a_writer_does_not_wait_for_a_reader() {
        let recorder = Recorder::new(1, 1);
        let reading = recorder.classes.lock();
        for _ in 0..10 * BATCH {
            recorder.record(0, finished(1, 0, 0));
        }
        drop(reading);
        assert_eq!(recorder.read()[0].counts().finished, 10 * BATCH as u64);
    }
}
