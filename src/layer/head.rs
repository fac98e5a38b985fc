//! How a response's head gets from the job to the server.

use std::sync::Arc;
use std::task::{Context, Waker};

use crate::lock::Mutex;
use http::Response;
use http_body::Body;

use super::body::Stream;
use super::{ResponseBody, pipe};

pub(super) enum Head<B: Body, E> {
    /// The job has nothing more to do.
    Whole(Result<Response<ResponseBody<B>>, E>),
    Streaming(Response<Stream<B::Data>>),
}

impl<B: Body, E> Head<B, E> {
    /// A streaming head goes with its first frames, and the pipe wakes the server for both.
    fn is_due(&self, server: &Waker) -> bool {
        matches!(self, Self::Streaming(head) if head.body().frames.poll_head(server).is_ready())
    }
}

/// A channel for one head. Unlike a `oneshot`, it wakes nobody for a whole response or when it is
/// dropped. The end of the job does that, so most requests cost the server one wake.
pub(super) struct HeadSlot<B: Body, E>(Arc<Mutex<Shared<B, E>>>);

struct Shared<B: Body, E> {
    head: Option<Head<B, E>>,
    server: Option<Waker>,
}

impl<B: Body, E> HeadSlot<B, E> {
    /// The job's end and the server's.
    pub fn pair() -> (Self, Self) {
        let shared = Arc::new(Mutex::new(Shared { head: None, server: None }));
        (Self(Arc::clone(&shared)), Self(shared))
    }

    /// Whether the other end has been dropped.
    pub fn is_unwanted(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }

    pub fn put(&self, head: Head<B, E>) {
        let mut shared = self.0.lock();
        let server = shared.server.take_if(|server| head.is_due(server));
        shared.head = Some(head);
        drop(shared);
        server.into_iter().for_each(Waker::wake);
    }

    /// A streaming head wakes this task when it is due. A whole one is held until the job has ended,
    /// which puts the job in the snapshot by the time that the client hears.
    pub fn take(&self, job_has_ended: bool, cx: &Context<'_>) -> Option<Head<B, E>> {
        let mut shared = self.0.lock();
        let head = shared.head.take_if(|head| job_has_ended || head.is_due(cx.waker()));
        if head.is_none() {
            pipe::register(&mut shared.server, cx.waker());
        }
        head
    }
}
