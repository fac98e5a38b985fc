//! A request's job as a future that the host can wrap.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

/// All that a request's job does, as given to [`TimeshareLayer::wrap`](super::TimeshareLayer::wrap).
#[must_use = "the request is not served unless this is awaited"]
pub struct JobFuture(Pin<Box<dyn Future<Output = ()> + Send>>);

impl JobFuture {
    pub(super) fn new(future: impl Future<Output = ()> + Send + 'static) -> Self {
        Self(Box::pin(future))
    }
}

impl Future for JobFuture {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.0.as_mut().poll(cx)
    }
}

impl fmt::Debug for JobFuture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JobFuture").finish_non_exhaustive()
    }
}
