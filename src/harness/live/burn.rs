//! Jobs that use a set amount of CPU, by their own clock.

use std::future::poll_fn;
use std::ops::Range;
use std::pin::pin;
use std::time::{Duration, Instant};

/// A gap this long between two readings of the clock means that the host took the core away.
pub(super) const STALL: Duration = Duration::from_micros(200);
/// About one turn of the loop. Stopping this much early keeps a job whose size equals a threshold
/// from running past it.
const TURN: Duration = Duration::from_nanos(100);
/// A job does not pause with less than this to go. A scheduler's idea of its age is a little ahead
/// of its own, and that must not demote it on the point of finishing.
const LAST_STRETCH: Duration = Duration::from_micros(5);

/// What a job saw while it burned CPU.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Burned {
    /// When it first ran.
    pub started: Instant,
    /// When it finished.
    pub finished: Instant,
    /// The seconds for which it held a worker. This is over its size if it was stalled at the end.
    pub ran: f64,
    /// The stretches of over 200 µs in which it held a worker, but the host did not run it.
    pub stalls: Vec<Range<Instant>>,
}

/// Spins until it has run for `size` seconds, with a [`checkpoint`](crate::checkpoint) at every
/// turn. Time spent waiting for a worker does not count.
///
/// ```
/// let scheduler = timeshare::Scheduler::builder().workers(1).build()?;
/// let burned = futures::executor::block_on(scheduler.spawn(timeshare::harness::burn(0.001)))?;
/// assert!(burned.ran > 0.00099);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub async fn burn(size: f64) -> Burned {
    burn_with(size, 0.0, crate::checkpoint).await
}

/// Like [`burn`], for any executor: awaits `pause()` after every `interval` seconds of running. With
/// an infinite interval it never pauses.
pub async fn burn_with<F: Future<Output = ()>>(
    size: f64,
    interval: f64,
    mut pause: impl FnMut() -> F,
) -> Burned {
    let (size, interval) = (saturating_duration(size), saturating_duration(interval));
    let (end, last_pause) = (size.saturating_sub(TURN), size.saturating_sub(LAST_STRETCH));
    let started = Instant::now();
    let (mut last, mut ran, mut next_pause) = (started, Duration::ZERO, interval);
    let mut stalls = Vec::new();
    while ran < end {
        if (next_pause..last_pause).contains(&ran) {
            next_pause = ran.saturating_add(interval);
            if gave_way(pause()).await {
                last = Instant::now();
            }
        }
        let now = Instant::now();
        let step = now - last;
        if step > STALL {
            stalls.push(last..now);
        }
        (ran, last) = (ran + step, now);
    }
    Burned { started, finished: last, ran: ran.as_secs_f64(), stalls }
}

/// Awaits `pause`, and says whether it was ever pending.
async fn gave_way(pause: impl Future<Output = ()>) -> bool {
    let (mut pause, mut polls) = (pin!(pause), 0_u32);
    poll_fn(|context| {
        polls = polls.saturating_add(1);
        pause.as_mut().poll(context)
    })
    .await;
    polls > 1
}

/// Negative seconds and NaN become zero.
pub(super) fn saturating_duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)
}
