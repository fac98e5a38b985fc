//! The clock that jobs are billed by.

use std::sync::LazyLock;

use crate::policy::Nanos;

/// A shift that is known when compiling is cheaper than quanta's own scaling.
const FRACTION_BITS: u32 = 32;

/// The processor's counter where it is reliable.
struct Counter {
    clock: quanta::Clock,
    origin: u64,
    /// In fixed point.
    nanos_per_tick: u64,
}

/// Calibration takes some milliseconds, once for the process.
static COUNTER: LazyLock<Counter> = LazyLock::new(|| {
    let clock = quanta::Clock::new();
    let (origin, nanos_per_tick) = (clock.raw(), clock.delta_as_nanos(0, 1 << FRACTION_BITS));
    Counter { clock, origin, nanos_per_tick }
});

/// Wall time, so a job is billed for time that the OS took away. Cores may disagree slightly:
/// subtract with `saturating_sub`.
#[inline]
pub(super) fn now() -> Nanos {
    let counter = &*COUNTER;
    let ticks = counter.clock.raw().saturating_sub(counter.origin);
    ((u128::from(ticks) * u128::from(counter.nanos_per_tick)) >> FRACTION_BITS) as Nanos
}
