//! The bucket, on the system's clocks. A signal handler may call all of this.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::rest::Line;
use crate::policy::Nanos;
use crate::policy::duration::from_duration;
use crate::schedule::{Bucket, Quota};
use crate::stats::process_cpu_time;

/// Each scheduler that paces has its own. They agree, since the whole process drains them all.
pub(in crate::runtime) struct Pacer {
    /// See [`Quota::to_bits`].
    quota: AtomicU64,
    bucket: Bucket,
    origin: Instant,
    /// Whether long calls are to rest: there is a quota, handoff is on, and the signal's handler is set.
    rests: AtomicBool,
    /// Some thread could not be given a timer that works.
    pub(super) lacks_timer: AtomicBool,
    pub(super) line: Line,
}

impl Default for Pacer {
    fn default() -> Self {
        Self {
            quota: AtomicU64::new(Quota::to_bits(None)),
            bucket: Bucket::default(),
            origin: Instant::now(),
            rests: AtomicBool::new(false),
            lacks_timer: AtomicBool::new(false),
            line: Line::default(),
        }
    }
}

impl Pacer {
    /// How long old work must wait from now. Zero if it may run. It costs a system call.
    pub fn wait(&self) -> Nanos {
        let Some(quota) = self.quota() else { return 0 };
        let now = self.now();
        process_cpu_time().map_or(0, |cpu| self.bucket.empty_for(quota, now, from_duration(cpu)))
    }

    pub(super) fn quota(&self) -> Option<Quota> {
        Quota::from_bits(self.quota.load(Relaxed))
    }

    pub(super) fn set_quota(&self, quota: Option<Quota>) {
        self.quota.store(Quota::to_bits(quota), Relaxed);
        if let Some((quota, cpu)) = quota.zip(process_cpu_time()) {
            self.bucket.fill(quota, self.now(), from_duration(cpu));
        }
    }

    #[inline]
    pub(super) fn rests(&self) -> bool {
        self.rests.load(Relaxed)
    }

    pub(super) fn set_rests(&self, rests: bool) {
        self.rests.store(rests, Relaxed);
    }

    pub(super) fn paced(&self) -> Nanos {
        self.bucket.paced()
    }

    pub(super) fn now(&self) -> Nanos {
        from_duration(self.origin.elapsed())
    }
}
