//! What ties a job to its client.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use super::TimeshareLayer;
use super::deadline::Timer;
use super::failure::Failure;
use crate::JoinHandle;

/// Tells when the job ends or runs out of time, and cancels it if dropped first.
pub(super) struct Tether {
    /// `None` once the job has ended or has been released.
    job: Option<JoinHandle<()>>,
    timer: Option<Timer>,
    failure: Option<Failure>,
    /// A response may outlive its service, and dropping the scheduler would cancel the job.
    _layer: TimeshareLayer,
}

impl Tether {
    /// `time_limit` is the one that the job was spawned with.
    pub fn new(job: JoinHandle<()>, time_limit: Option<Duration>, layer: TimeshareLayer) -> Self {
        Self {
            job: Some(job),
            timer: time_limit.and_then(Timer::start),
            failure: None,
            _layer: layer,
        }
    }

    pub fn poll_end(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if let Some(job) = &mut self.job {
            self.failure = match (Pin::new(job).poll(cx), &mut self.timer) {
                (Poll::Ready(result), _) => result.err().map(Failure::from),
                (Poll::Pending, None) => return Poll::Pending,
                (Poll::Pending, Some(timer)) => {
                    ready!(timer.poll(cx).map(|()| Some(Failure::TimedOut)))
                }
            };
            // A job that is out of time is left to the scheduler, which counts it as such.
            self.release();
        }
        Poll::Ready(())
    }

    /// Why a job that has ended did not finish.
    pub fn take_failure(&mut self) -> Option<Failure> {
        self.failure.take()
    }

    /// Lets the job run to its end, whatever the client does.
    pub fn release(&mut self) {
        self.job = None;
    }
}

impl Drop for Tether {
    fn drop(&mut self) {
        if let Some(job) = &self.job {
            job.abort();
        }
    }
}
