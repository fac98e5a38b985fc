//! The server's side of a request, until the response's head.

use std::future::{poll_fn, ready};
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::{fmt, mem};

use http::{Request, Response};
use http_body::Body;
use tower_service::Service;

use super::failure::Failure;
use super::head::{Head, HeadSlot};
use super::placement::{Claim, Placement};
use super::protocol::Protocol;
use super::trace::TraceContext;
use super::{BoxError, ResponseBody, TimeshareLayer, deadline, inline, job};

pub(super) type Reply<B, E> = Result<Response<ResponseBody<B>>, E>;

/// A response to come. The first poll spawns the job, and dropping this cancels it.
#[must_use = "futures do nothing unless they are polled"]
pub struct ResponseFuture<B: Body, E>(Pin<Box<dyn Future<Output = Reply<B, E>> + Send>>);

impl<B, E> ResponseFuture<B, E>
where
    B: Body<Data: Send, Error: Into<BoxError>> + Send + 'static,
    E: Send + 'static,
{
    pub(super) fn new<S, In>(layer: &TimeshareLayer, inner: &mut S, request: Request<In>) -> Self
    where
        S: Service<Request<In>, Response = Response<B>, Error = E, Future: Send>,
        S: Clone + Send + 'static,
        In: Send + 'static,
    {
        let protocol = Protocol::of(&request);
        let refuse = |failure: Failure| {
            Self(Box::pin(ready(Ok(failure.logged(&TraceContext::current()).response(protocol)))))
        };
        let (mut parts, body) = request.into_parts();
        let is_inline = match by_rules(|| Ok(layer.is_inline(&parts))) {
            Ok(is_inline) => is_inline,
            Err(failure) => return refuse(failure),
        };
        if is_inline && !layer.has_wrappers() && !Claim::is_on(&parts) {
            let claim = match by_rules(|| Claim::new(layer, &mut parts, None)) {
                Ok(claim) => claim,
                Err(failure) => return refuse(failure),
            };
            let job = layer.scheduler().begin_inline(&claim.settings);
            let answer =
                inline::answer(job, claim, protocol, inner, Request::from_parts(parts, body));
            return answer.map_or_else(refuse, |answer| Self(Box::pin(answer)));
        }
        // The work takes the service that was made ready, and the clone stays.
        let ready = mem::replace(inner, inner.clone());
        Self::tethered(layer.clone(), ready, Request::from_parts(parts, body), protocol, is_inline)
    }

    fn tethered<S, In>(
        layer: TimeshareLayer,
        inner: S,
        request: Request<In>,
        protocol: Protocol,
        is_inline: bool,
    ) -> Self
    where
        S: Service<Request<In>, Response = Response<B>, Error = E, Future: Send> + Send + 'static,
        In: Send + 'static,
    {
        let trace_of_call = TraceContext::current();
        let deadline =
            (protocol != Protocol::Http).then(|| deadline::of_grpc(request.headers())).flatten();
        Self(Box::pin(async move {
            // Some servers, tonic among them, enter the request's span only to poll.
            let trace = TraceContext::current().or(trace_of_call);
            let refuse = |failure: Failure| Ok(failure.logged(&trace).response(protocol));

            let (jobs_slot, slot) = HeadSlot::pair();
            let started = by_rules(|| {
                let (mut parts, body) = request.into_parts();
                let placement = Placement::of(&layer, &mut parts, deadline, is_inline)?;
                let request = Request::from_parts(parts, body);
                let work = job::answer(inner, request, jobs_slot, placement.maker());
                placement.start(layer, work, &trace)
            });
            let mut tether = match started {
                Ok(tether) => tether,
                Err(failure) => return refuse(failure),
            };
            let head = poll_fn(|cx| {
                // In this order, so that a head which came just before the end is seen.
                let has_ended = tether.poll_end(cx).is_ready();
                let head = slot.take(has_ended, cx);
                if has_ended || head.is_some() { Poll::Ready(head) } else { Poll::Pending }
            });
            match head.await {
                Some(Head::Streaming(response)) => {
                    Ok(response.map(|body| ResponseBody::streaming(body, tether, protocol, trace)))
                }
                Some(Head::Whole(outcome)) => tether.take_failure().map_or(outcome, refuse),
                None => refuse(tether.take_failure().unwrap_or(Failure::Abandoned)),
            }
        }))
    }
}

/// Runs code that calls the functions which the layer was given.
fn by_rules<T>(code: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    panic::catch_unwind(AssertUnwindSafe(code)).unwrap_or(Err(Failure::RulePanicked))
}

impl<B: Body, E> Future for ResponseFuture<B, E> {
    type Output = Reply<B, E>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.as_mut().poll(cx)
    }
}

impl<B: Body, E> fmt::Debug for ResponseFuture<B, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
