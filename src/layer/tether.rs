//! What ties a job to its client.

use std::pin::Pin;
use std::task::{Context, Poll};

use super::failure::Failure;
use crate::{JoinHandle, Scheduler};

/// Resolves when the job ends, and cancels it if dropped first.
pub(super) struct Tether {
    job: JoinHandle<()>,
    cancels: bool,
    /// A response may outlive its service, and dropping the last handle would cancel the job.
    _scheduler: Scheduler,
}

impl Tether {
    pub fn new(job: JoinHandle<()>, scheduler: Scheduler) -> Self {
        Self { job, cancels: true, _scheduler: scheduler }
    }

    /// The client has all that it was promised, so its leaving is no longer a cancellation.
    pub fn release(&mut self) {
        self.cancels = false;
    }
}

impl Future for Tether {
    type Output = Result<(), Failure>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        Pin::new(&mut self.job).poll(cx).map_err(Failure::Ended)
    }
}

impl Drop for Tether {
    fn drop(&mut self) {
        if self.cancels {
            self.job.abort();
        }
    }
}
