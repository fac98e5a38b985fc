//! Threads that rest go on one at a time, in the order in which they came.
//!
//! A thread that goes on runs until its next tick, and only then shows on the process's CPU clock.
//! If they all woke together, each would overdraw the bucket by that much.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};

use rustix::thread::{futex, nanosleep};
use rustix::time::{ClockId, Timespec, clock_getres};

use crate::policy::Nanos;
use crate::runtime::quota::Pacer;
use crate::schedule::LONGEST_PAUSE;

const FREE: u32 = 0;
const TAKEN: u32 = 1;

#[derive(Default)]
pub(in crate::runtime::quota) struct Line {
    /// Whether some thread is at the front. That one watches the bucket, and the rest wait on this.
    front: AtomicU32,
    /// When the next thread may go on.
    opens_at: AtomicU64,
}

impl Line {
    /// Sleeps until the bucket holds something, and gives the time that it took. Every wait has a
    /// time limit, so a rest ends whatever becomes of other threads.
    pub(super) fn rest(&self, pacer: &Pacer) -> Nanos {
        let started = pacer.now();
        let left =
            || Some(LONGEST_PAUSE.saturating_sub(pacer.now() - started)).filter(|&left| left > 0);
        while let Some(time) = left() {
            if self.front.swap(TAKEN, Acquire) == TAKEN {
                _ = futex::wait(&self.front, futex::Flags::PRIVATE, TAKEN, Some(&timespec(time)));
                continue;
            }
            while let Some(time) = left() {
                let wait =
                    pacer.wait().max(self.opens_at.load(Relaxed).saturating_sub(pacer.now()));
                if wait == 0 {
                    break;
                }
                _ = nanosleep(&timespec(wait.min(time)));
            }
            // The coarse clock's resolution is the kernel's tick.
            let tick = clock_getres(ClockId::MonotonicCoarse).tv_nsec as f64;
            let spacing = pacer.quota().map_or(0.0, |quota| tick / quota.cores().max(1.0));
            self.opens_at.store(pacer.now() + spacing as Nanos, Relaxed);
            self.front.store(FREE, Release);
            break;
        }
        // Even if its time ran out, this thread may have had the wake that was meant for the next.
        if self.front.load(Relaxed) == FREE {
            _ = futex::wake(&self.front, futex::Flags::PRIVATE, 1);
        }
        pacer.now() - started
    }
}

/// For less than a second.
fn timespec(time: Nanos) -> Timespec {
    Timespec { tv_sec: 0, tv_nsec: time as _ }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schedule::Quota;

    #[test]
    fn a_rest_ends_by_itself_though_the_bucket_stays_empty_or_the_front_is_never_left() {
        let pacer = Pacer::default();
        pacer.set_quota(Quota::from_micros(1, 1_000_000));
        while pacer.wait() < 1000 * LONGEST_PAUSE {}
        assert!(pacer.line.rest(&pacer) >= LONGEST_PAUSE);
        pacer.line.front.store(TAKEN, Relaxed);
        assert!(pacer.line.rest(&pacer) >= LONGEST_PAUSE);
    }
}
