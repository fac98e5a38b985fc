//! The clock that jobs are billed by.

use std::sync::LazyLock;

use crate::policy::Nanos;

/// The processor's counter where it is reliable, and its first reading. Calibration takes some
/// milliseconds, once for the process.
static CLOCK: LazyLock<(quanta::Clock, u64)> = LazyLock::new(|| {
    let clock = quanta::Clock::new();
    let origin = clock.raw();
    (clock, origin)
});

/// Wall time, so a job is billed for time that the OS took away. Cores may disagree slightly:
/// subtract with `saturating_sub`.
#[inline]
pub(super) fn now() -> Nanos {
    let (clock, origin) = &*CLOCK;
    clock.delta_as_nanos(*origin, clock.raw())
}
