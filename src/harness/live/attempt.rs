//! A job that tells how far it got, even if it is cancelled.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::burn::{Burned, Stopwatch};

/// A place for each job of a run. Each job that has not ended holds a reference.
pub(super) type Attempts = Arc<[OnceLock<Attempt>]>;

/// What a job that was polled at all had done by its end.
pub(super) struct Attempt {
    pub burned: Burned,
    /// Set unless it finished.
    pub cancelled: Option<Instant>,
}

pub(super) async fn attempt(size: f64, checkpoints: bool, attempts: Attempts, index: usize) {
    let (watch, place) = (Stopwatch::start(), &attempts[index]);
    let mut running = Running { watch, place, is_finished: false };
    if checkpoints {
        running.watch.burn(size).await;
    } else {
        running.watch.burn_in_one_call(size);
    }
    running.is_finished = true;
    drop(running);
}

struct Running<'a> {
    watch: Stopwatch,
    place: &'a OnceLock<Attempt>,
    is_finished: bool,
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let cancelled = (!self.is_finished).then(Instant::now);
        _ = self.place.set(Attempt { burned: self.watch.take(), cancelled });
    }
}
