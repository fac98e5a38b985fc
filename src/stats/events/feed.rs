//! A bounded queue of endings, from the workers to one listener.
//!
//! A channel would wake the listener for each ending, at the cost of a system call on a worker. Here
//! the listener comes back by itself while jobs keep ending, and is woken only by the first ending
//! after a pause.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, mem, thread};

use crate::lock::{Condvar, Mutex};

use crate::stats::ending::Ending;

/// 2.5 MiB, and as much again for those that the listener has in hand.
const CAPACITY: usize = 65_536;
/// How long endings gather before the listener takes them.
const GATHER_FOR: Duration = Duration::from_millis(10);

/// What becomes of an ending for which there is no room.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::stats) enum Overflow {
    Drop,
    /// It closes the feed, so that what the listener did get has no gap.
    Close,
}

#[derive(Debug)]
pub(crate) struct Feed {
    pub(in crate::stats) overflow: Overflow,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    endings: Vec<Ending>,
    /// The listener waits with no time limit.
    is_asleep: bool,
    is_closed: bool,
    has_overflowed: bool,
    /// The listener has gone.
    is_over: bool,
}

impl Feed {
    /// Starts a thread that runs `listen`.
    pub(super) fn start<T: Send + 'static>(
        name: &str,
        overflow: Overflow,
        listen: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> io::Result<(Arc<Self>, thread::JoinHandle<T>)> {
        /// Ends the feed even if the listener panics.
        struct Listening(Arc<Feed>);

        impl Drop for Listening {
            fn drop(&mut self) {
                *self.0.state.lock() = State { is_closed: true, is_over: true, ..State::default() };
                self.0.changed.notify_all();
            }
        }

        let feed =
            Arc::new(Self { overflow, state: Mutex::default(), changed: Condvar::default() });
        let listening = Listening(Arc::clone(&feed));
        let thread = thread::Builder::new().name(format!("timeshare-{name}"));
        Ok((feed, thread.spawn(move || listen(&listening.0))?))
    }

    /// Never waits for the listener. False if the feed is closed. Calls `dropped` if it is full.
    pub(in crate::stats) fn offer(&self, ending: Ending, dropped: impl FnOnce()) -> bool {
        let mut state = self.state.lock();
        if state.is_closed {
            return false;
        }
        if state.endings.len() < CAPACITY {
            state.endings.push(ending);
        } else {
            (state.has_overflowed, state.is_closed) = (true, self.overflow == Overflow::Close);
            dropped();
        }
        if mem::take(&mut state.is_asleep) {
            drop(state);
            self.changed.notify_all();
        }
        true
    }

    /// Waits for endings, and replaces `batch` with them. False once there will be no more.
    pub(super) fn take(&self, batch: &mut Vec<Ending>) -> bool {
        batch.clear();
        let mut state = self.state.lock();
        if !state.is_closed && state.endings.len() < CAPACITY / 8 {
            state = self.changed.wait(state, Some(GATHER_FOR));
        }
        while state.endings.is_empty() && !state.is_closed {
            state.is_asleep = true;
            state = self.changed.wait(state, None);
        }
        mem::swap(&mut state.endings, batch);
        !batch.is_empty()
    }

    /// The listener still gets what is queued.
    pub fn close(&self) {
        self.state.lock().is_closed = true;
        self.changed.notify_all();
    }

    pub(in crate::stats) fn wait_until_over(&self, deadline: Instant) {
        let time = deadline.saturating_duration_since(Instant::now());
        self.changed.wait_while_for(self.state.lock(), |state| !state.is_over, time);
    }

    pub(in crate::stats) fn is_over(&self) -> bool {
        self.state.lock().is_over
    }

    pub(super) fn has_overflowed(&self) -> bool {
        self.state.lock().has_overflowed
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::stats::Outcome;

    fn ending(spawned_at: u64) -> Ending {
        let (outcome, was_handed_off) = (Outcome::Finished, false);
        Ending { class: 0, outcome, was_handed_off, spawned_at, sojourn: 0, running: 0, parked: 0 }
    }

    fn arrivals(feed: &Feed) -> Vec<u64> {
        let (mut batch, mut heard) = (Vec::new(), Vec::new());
        while feed.take(&mut batch) {
            heard.extend(batch.iter().map(|ending| ending.spawned_at));
        }
        heard
    }

    #[test]
    fn an_idle_listener_waits_with_no_timer_and_the_next_ending_wakes_it() {
        let (feed, listener) = Feed::start("test", Overflow::Drop, arrivals).unwrap();
        for arrival in 0..3 {
            while !feed.state.lock().is_asleep {
                thread::yield_now();
            }
            assert!(feed.offer(ending(arrival), || panic!("there is room")));
        }
        feed.close();
        assert_eq!(listener.join().unwrap(), [0, 1, 2]);
    }

    #[test]
    fn a_full_feed_drops_the_newest_or_closes() {
        for (overflow, expected) in [(Overflow::Drop, 10), (Overflow::Close, 1)] {
            let (release, released) = mpsc::channel::<()>();
            let late = move |feed: &Feed| (released.recv(), arrivals(feed)).1;
            let ((feed, listener), mut dropped) = (Feed::start("test", overflow, late).unwrap(), 0);
            for arrival in 0..CAPACITY as u64 + 10 {
                feed.offer(ending(arrival), || dropped += 1);
            }
            feed.close();
            drop(release);
            assert_eq!(dropped, expected);
            assert!(listener.join().unwrap().into_iter().eq(0..CAPACITY as u64));
        }
    }
}
