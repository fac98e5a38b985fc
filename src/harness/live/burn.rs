//! Jobs that use a set amount of CPU, by their own clock.

use std::future::poll_fn;
use std::ops::Range;
use std::pin::pin;
use std::time::{Duration, Instant};

/// A gap this long between two readings of the clock means that the host took the core away.
pub(super) const STALL: Duration = Duration::from_micros(200);
/// A gap this long means that another thread had the core.
const SWITCHED_OUT: Duration = Duration::from_micros(20);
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
    let mut watch = Stopwatch::start();
    watch.burn(size).await;
    watch.take()
}

/// The time for which a job has held a worker.
pub(super) struct Stopwatch {
    started: Instant,
    last: Instant,
    ran: Duration,
    stalls: Vec<Range<Instant>>,
}

impl Stopwatch {
    pub fn start() -> Self {
        let started = Instant::now();
        Self { started, last: started, ran: Duration::ZERO, stalls: Vec::new() }
    }

    pub async fn burn(&mut self, size: f64) {
        let size = saturating_duration(size);
        let (end, last_pause) = (size.saturating_sub(TURN), size.saturating_sub(LAST_STRETCH));
        while self.ran < end {
            if self.ran < last_pause {
                self.stop_while_pending(crate::checkpoint()).await;
            }
            self.read();
        }
    }

    /// Calls share the cores, so the time that other threads had does not count, and is no hiccup.
    pub fn burn_in_one_call(&mut self, size: f64) {
        let size = saturating_duration(size);
        while self.ran < size {
            let now = Instant::now();
            let step = Some(now - self.last).filter(|&step| step < SWITCHED_OUT);
            (self.ran, self.last) = (self.ran + step.unwrap_or_default(), now);
        }
    }

    /// What it has seen so far.
    pub fn take(&mut self) -> Burned {
        let (ran, stalls) = (self.ran.as_secs_f64(), std::mem::take(&mut self.stalls));
        Burned { started: self.started, finished: self.last, ran, stalls }
    }

    #[inline]
    fn read(&mut self) {
        let now = Instant::now();
        let step = now - self.last;
        if step > STALL {
            self.stalls.push(self.last..now);
        }
        (self.ran, self.last) = (self.ran + step, now);
    }

    async fn stop_while_pending(&mut self, pause: impl Future<Output = ()>) {
        let (mut pause, mut stopped) = (pin!(pause), false);
        poll_fn(|context| {
            if stopped {
                self.last = Instant::now();
            }
            let poll = pause.as_mut().poll(context);
            stopped = poll.is_pending();
            if stopped {
                // A hiccup uses up the quantum, so it is often the very reason for giving way.
                self.read();
            }
            poll
        })
        .await;
    }
}

/// Negative seconds and NaN become zero.
pub(super) fn saturating_duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)
}

#[cfg(test)]
mod tests {
    use std::task::{Context, Poll, Waker};
    use std::thread::sleep;

    use super::*;

    #[test]
    fn a_stall_just_before_giving_way_counts_and_the_wait_that_follows_does_not() {
        let nap = Duration::from_millis(2);
        let mut polls = [Poll::Pending, Poll::Ready(())].into_iter();
        let pause = poll_fn(|_| {
            polls
                .next()
                .inspect(|poll| {
                    if poll.is_pending() {
                        sleep(nap)
                    }
                })
                .unwrap()
        });
        let mut watch = Stopwatch::start();
        let started = watch.started;
        {
            let mut pausing = pin!(watch.stop_while_pending(pause));
            let context = &mut Context::from_waker(Waker::noop());
            assert!(pausing.as_mut().poll(context).is_pending());
            sleep(nap);
            assert!(pausing.poll(context).is_ready());
        }
        assert!(watch.ran >= nap && watch.ran + nap <= watch.last - started);
        assert_eq!(watch.stalls, [Range { start: started, end: started + watch.ran }]);
    }
}
