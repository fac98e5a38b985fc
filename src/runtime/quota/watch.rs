//! Keeps up with the quota, and warns of what the user could do about it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::group::Groups;
use super::{Pacer, rest};
use crate::policy::Nanos;
use crate::schedule::{AskBucket, Quota};
use crate::stats::QuotaStats;

/// While no job runs the monitor sleeps, and nothing is read.
const LEAST_BETWEEN_READINGS: Nanos = 500_000_000;
const NO_HANDOFF: &str = "handoff is off, so other jobs would wait for a call that rests; set \
                          `max_handoffs`";
const NO_TIMER: &str = "a thread blocks SIGURG, or the system refuses it a timer";

/// What the last reading found, for any thread.
pub(in crate::runtime) struct QuotaGauge {
    /// See [`Quota::to_bits`].
    quota: AtomicU64,
    throttled: AtomicU64,
    /// There only with `pace_to_quota`.
    pub pacer: Option<Arc<Pacer>>,
}

impl QuotaGauge {
    pub fn new(paces: bool) -> Self {
        let (quota, pacer) = (Quota::to_bits(None).into(), paces.then(Arc::default));
        Self { quota, throttled: AtomicU64::new(0), pacer }
    }

    pub fn stats(&self) -> QuotaStats {
        QuotaStats {
            cores: Quota::from_bits(self.quota.load(Relaxed)).map(Quota::cores),
            throttled: Duration::from_nanos(self.throttled.load(Relaxed)),
            paced: Duration::from_nanos(self.pacer.as_ref().map_or(0, |pacer| pacer.paced())),
        }
    }
}

pub(in crate::runtime) struct QuotaWatch {
    groups: Groups,
    scheduler: String,
    hands_off: bool,
    next_reading: Nanos,
    has_warned: bool,
}

impl QuotaWatch {
    /// `root` is `/`, or a folder that stands for it.
    pub fn new(root: PathBuf, scheduler: String, hands_off: bool) -> Self {
        Self {
            groups: Groups::under(root),
            scheduler,
            hands_off,
            next_reading: 0,
            has_warned: false,
        }
    }

    /// The default number of workers for a scheduler that paces. The standard library's count of
    /// `cores` rounds a quota down, which would leave a fraction of a core unused.
    pub fn paced_workers(root: PathBuf, cores: usize) -> usize {
        let quota = Groups::under(root).read().quota;
        let rounded_down = quota.filter(|&quota| threads_for(quota, false) == cores);
        rounded_down.map_or(cores, |quota| threads_for(quota, true))
    }

    /// Reads the quota if it is time to. If it has changed, `on_change` hears how many threads it
    /// can keep busy, and what the schedule is to pace by.
    pub fn look(
        &mut self,
        now: Nanos,
        gauge: &QuotaGauge,
        on_change: impl FnOnce(usize, Option<AskBucket>),
    ) {
        if now < self.next_reading {
            return;
        }
        self.next_reading = now + LEAST_BETWEEN_READINGS;
        let reading = self.groups.read();
        let total = gauge.throttled.load(Relaxed).saturating_add(reading.throttled);
        gauge.throttled.store(total, Relaxed);
        let bits = Quota::to_bits(reading.quota);
        if gauge.quota.swap(bits, Relaxed) != bits {
            gauge.pacer.iter().for_each(|pacer| pacer.set_quota(reading.quota));
            let pacer = gauge.pacer.clone().filter(|_| reading.quota.is_some());
            let cores =
                reading.quota.map_or(usize::MAX, |quota| threads_for(quota, pacer.is_some()));
            on_change(cores, pacer.map(|pacer| Box::new(move |_| pacer.wait()) as _));
        }
        match (&gauge.pacer, reading.quota) {
            (Some(pacer), Some(_)) => self.keep_resting(pacer),
            (Some(pacer), None) => pacer.set_rests(false),
            (None, Some(quota)) if reading.throttled > 0 => self.warn(&format!(
                "the kernel has stopped this process for {:.0?} because it used up its quota of {} \
                 CPU, and short jobs were stopped with it; `Builder::pace_to_quota(true)` holds long \
                 jobs back instead",
                Duration::from_nanos(reading.throttled),
                quota.cores()
            )),
            (None, _) => {}
        }
    }

    /// Asks each time, since something else may take the signal later.
    fn keep_resting(&mut self, pacer: &Pacer) {
        let installed = if self.hands_off { rest::install() } else { Err(NO_HANDOFF) };
        pacer.set_rests(installed.is_ok());
        if let Some(reason) =
            installed.err().or(pacer.lacks_timer.load(Relaxed).then_some(NO_TIMER))
        {
            self.warn(&format!(
                "`pace_to_quota` cannot make a call rest once it has started: {reason}. It still \
                 holds back jobs that have checkpoints, and calls that have not started"
            ));
        }
    }

    /// A scheduler either paces or does not, so it has only one thing to warn of.
    fn warn(&mut self, warning: &str) {
        if !std::mem::replace(&mut self.has_warned, true) {
            tracing::warn!(scheduler = self.scheduler, "{warning}");
        }
    }
}

/// Only pacing can keep a thread to a fraction of a core.
fn threads_for(quota: Quota, paces: bool) -> usize {
    if paces { quota.cores().ceil() as usize } else { quota.cores().max(1.0) as usize }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::runtime::quota::group::tests::System;

    /// Each reading is the text of `cpu.max` and the microseconds throttled so far. Gives the
    /// changes that were heard, the last figures and the log.
    fn watch(paces: bool, readings: &[(&str, u64)]) -> (Vec<usize>, QuotaStats, String) {
        let (system, log) = (System::container(), tempfile::NamedTempFile::new().unwrap());
        let subscriber = tracing_subscriber::fmt().with_writer(Mutex::new(log.reopen().unwrap()));
        let (gauge, mut changes) = (QuotaGauge::new(paces), Vec::new());
        let mut watch = QuotaWatch::new(system.root(), "web".into(), false);
        tracing::subscriber::with_default(subscriber.finish(), || {
            for (&(quota, throttled), second) in readings.iter().zip(0..) {
                system.write("sys/fs/cgroup/cpu.max", quota);
                system.write("sys/fs/cgroup/cpu.stat", format!("throttled_usec {throttled}\n"));
                watch.look(second * 1_000_000_000, &gauge, |cores, _| changes.push(cores));
            }
        });
        (changes, gauge.stats(), std::fs::read_to_string(log.path()).unwrap())
    }

    #[test]
    fn each_change_is_heard_once_in_whole_cores() {
        let quotas = ["max", "250000 100000", "250000 100000", "max", "50000 100000"];
        let (changes, stats, log) = watch(false, &quotas.map(|quota| (quota, 7000)));
        assert_eq!((changes, stats.cores, &*log), (vec![2, usize::MAX, 1], Some(0.5), ""));
    }

    #[test]
    fn throttling_is_warned_of_once_unless_pacing_is_on() {
        let readings = [1000, 1000, 31_000, 51_000].map(|throttled| ("50000 100000", throttled));
        let (_, stats, log) = watch(false, &readings);
        assert_eq!((stats.throttled, log.lines().count()), (Duration::from_millis(50), 1));
        assert!(
            log.contains("for 30ms") && log.contains("`Builder::pace_to_quota(true)`"),
            "{log}"
        );

        let (_, _, log) = watch(true, &readings);
        assert!(log.lines().count() == 1 && log.contains("set `max_handoffs`"), "{log}");
        assert_eq!(watch(true, &[("max", 0); 2]).2, "");
    }
}
