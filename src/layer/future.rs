//! The server's side of a request, until the response's head.

use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::task::{Context, Poll};

use http::{Request, Response};
use http_body::Body;
use tokio::sync::oneshot;
use tower_service::Service;
use tracing::{Instrument, Span};

use super::failure::{Failure, Protocol};
use super::tether::Tether;
use super::{BoxError, ResponseBody, TimeshareLayer, job};

type Outcome<B, E> = Result<Response<ResponseBody<B>>, E>;

/// A response to come. The first poll spawns the job, and dropping this cancels it.
#[must_use = "futures do nothing unless they are polled"]
pub struct ResponseFuture<B: Body, E>(Pin<Box<dyn Future<Output = Outcome<B, E>> + Send>>);

impl<B, E> ResponseFuture<B, E>
where
    B: Body<Data: Send, Error: Into<BoxError>> + Send + 'static,
    E: Send + 'static,
{
    pub(super) fn new<S, In>(layer: TimeshareLayer, inner: S, request: Request<In>) -> Self
    where
        S: Service<Request<In>, Response = Response<B>, Error = E, Future: Send> + Send + 'static,
        In: Send + 'static,
    {
        let span_of_call = Span::current();
        Self(Box::pin(async move {
            // Some servers, tonic among them, enter the request's span only to poll.
            let span = Some(Span::current()).filter(|span| !span.is_none()).unwrap_or(span_of_call);
            let (parts, body) = request.into_parts();
            let protocol = Protocol::of(&parts.headers);
            let refuse = |failure: Failure| Ok(failure.logged(&span).response(protocol));

            let Ok(job) = panic::catch_unwind(AssertUnwindSafe(|| layer.job_for(&parts))) else {
                return refuse(Failure::RulePanicked);
            };
            // Declared before the tether, so that it is dropped after the job has been aborted.
            let (send_head, mut head) = oneshot::channel();
            let work = job::answer(inner, Request::from_parts(parts, body), send_head);
            let mut tether = match job.try_spawn(work.instrument(span.clone())) {
                Ok(handle) => Tether::new(handle, layer.scheduler),
                Err(error) => return refuse(Failure::Rejected(error)),
            };
            match (&mut head).await {
                Ok(job::Head::Whole(outcome)) => {
                    // Only destructors are left. Waiting puts the job in the snapshot by the time
                    // that the client hears.
                    (&mut tether).await.map_or_else(refuse, |()| outcome)
                }
                Ok(job::Head::Streaming(response)) => {
                    Ok(response
                        .map(|stream| ResponseBody::streaming(stream, tether, protocol, span)))
                }
                Err(_) => refuse(tether.await.expect_err("a job that finishes has sent a head")),
            }
        }))
    }
}

impl<B: Body, E> Future for ResponseFuture<B, E> {
    type Output = Outcome<B, E>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.as_mut().poll(cx)
    }
}

impl<B: Body, E> fmt::Debug for ResponseFuture<B, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
