//! The clock that jobs are billed by, and each thread's CPU clock.
//!
//! The processor's counter is cheap to read, but it can be reset, as when a machine resumes. So it
//! is trusted only for [`TRUSTED_FOR`] at a time, and then set by the system's monotonic clock.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use crate::policy::Nanos;
use crate::policy::duration::from_duration;

/// Ticks become nanoseconds in fixed point, since a constant shift is cheaper than quanta's scaling.
const FRACTION_BITS: u32 = 32;
/// How long the counter is used before it is set again. A smaller jump of it goes unnoticed.
const TRUSTED_FOR: Nanos = 1_000_000;
/// Two readings that are further apart than this had an interruption between them.
const SAME_MOMENT: Nanos = 2_000;

struct Clock {
    counter: quanta::Clock,
    /// In fixed point.
    nanos_per_tick: u64,
    origin: Instant,
    anchor: Anchor,
}

/// Calibration spins once for the process: usually for tens of milliseconds, and at most for 200.
static CLOCK: LazyLock<Clock> = LazyLock::new(|| {
    let counter = quanta::Clock::new();
    let nanos_per_tick = counter.delta_as_nanos(0, 1 << FRACTION_BITS);
    Clock { counter, nanos_per_tick, origin: Instant::now(), anchor: Anchor::default() }
});

/// Wall time. It includes time that the system took from a thread, which `threads/meter.rs` takes off
/// long turns. Cores may disagree slightly: subtract with `saturating_sub`.
#[inline]
pub(in crate::runtime) fn now() -> Nanos {
    if cfg!(all(test, timeshare_loom)) {
        // Every run of a model must take the same path.
        return 0;
    }
    let Clock { counter, nanos_per_tick, origin, anchor } = &*CLOCK;
    let scale = |ticks| (u128::from(ticks) * u128::from(*nanos_per_tick)) >> FRACTION_BITS;
    anchor.read(|| scale(counter.raw()) as Nanos, || from_duration(origin.elapsed()))
}

/// The CPU time that this thread has used. It costs up to a microsecond.
#[cfg(any(
    target_os = "linux",
    target_os = "android",
    target_os = "freebsd",
    target_vendor = "apple"
))]
pub(in crate::runtime) fn cpu_time() -> Nanos {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.tv_sec as Nanos * 1_000_000_000 + time.tv_nsec as Nanos
}

/// With no such clock, wall time is the nearest thing.
#[cfg(not(any(
    target_os = "linux",
    target_os = "android",
    target_os = "freebsd",
    target_vendor = "apple"
)))]
pub(in crate::runtime) fn cpu_time() -> Nanos {
    now()
}

/// Whether [`cpu_time`] can tell computing from sleeping.
pub(in crate::runtime) const HAS_CPU_CLOCK: bool = cfg!(any(
    target_os = "linux",
    target_os = "android",
    target_os = "freebsd",
    target_vendor = "apple"
));

/// Ties a counter to a reference. A reader may see one field from before a change and one from
/// after; its time is then either right or out of the trusted range.
#[derive(Default)]
struct Anchor {
    /// The reference less the counter, wrapping.
    offset: AtomicU64,
    set_at: AtomicU64,
}

impl Anchor {
    #[inline(always)]
    fn read(&self, counter: impl Fn() -> Nanos, reference: impl Fn() -> Nanos) -> Nanos {
        let time = counter().wrapping_add(self.offset.load(Relaxed));
        if time.wrapping_sub(self.set_at.load(Relaxed)) < TRUSTED_FOR {
            return time;
        }
        self.set(counter, reference)
    }

    #[cold]
    #[inline(never)]
    fn set(&self, counter: impl Fn() -> Nanos, reference: impl Fn() -> Nanos) -> Nanos {
        let (before, time, after) = (counter(), reference(), counter());
        if after.wrapping_sub(before) < SAME_MOMENT {
            self.offset.store(time.wrapping_sub(before), Relaxed);
            self.set_at.fetch_max(time, Relaxed);
        }
        time
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn time_goes_on_from_where_it_was_whatever_the_counter_does() {
        const HOUR: Nanos = 3_600_000_000_000;
        let (anchor, lookups) = (Anchor::default(), Cell::new(0));
        let mut time = 0;
        for mut counter in [5 * HOUR, 0, 9 * HOUR, Nanos::MAX - TRUSTED_FOR, 3] {
            for _ in 0..1000 {
                (time, counter) = (time + 10_000, counter.wrapping_add(10_000));
                let reference = || (lookups.set(lookups.get() + 1), time).1;
                assert_eq!(anchor.read(|| counter, reference), time);
            }
        }
        assert_eq!(lookups.get(), 50, "the reference is read once a millisecond");
    }
}
