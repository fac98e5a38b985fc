//! A request that stays on the server's task, and is only measured.

use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::task::{Context, Poll, ready};

use http::{Method, Request, Response};
use http_body::Body;
use tower_service::Service;

use super::failure::Failure;
use super::future::Reply;
use super::head::Head;
use super::pipe::Maker;
use super::placement::{Claim, take_amended};
use super::protocol::Protocol;
use super::tether::Tether;
use super::trace::TraceContext;
use super::{BoxError, ResponseBody, job};
use crate::runtime::InlineJob;
use crate::stats::Outcome;

/// Calls the service where it is. Most answers are whole at once, and need nothing of what ties a
/// job to its client.
pub(super) fn answer<S, In, B>(
    mut job: InlineJob,
    claim: Box<Claim>,
    protocol: Protocol,
    inner: &mut S,
    request: Request<In>,
) -> Result<impl Future<Output = Reply<B, S::Error>> + use<S, In, B>, Failure>
where
    S: Service<Request<In>, Response = Response<B>>,
    B: Body<Data: Send, Error: Into<BoxError>> + Send + 'static,
{
    let is_head = request.method() == Method::HEAD;
    // Futures and responses are hundreds of bytes, so both are moved as seldom as can be.
    let mut request = Some(request);
    let mut response =
        step(&mut job, || Box::pin(inner.call(request.take().expect("it is called once"))))?;
    let mut slot = Some(job);
    Ok(claim.around(poll_fn(move |cx| {
        let job = slot.as_mut().expect("a response is not polled after it has come");
        let mut begun = None;
        let polled = ready!(poll_step(job, cx, |cx| {
            begun = Some(match ready!(response.as_mut().poll(cx)) {
                Ok(response) => job::begin(response, is_head, Maker::Reader, cx),
                Err(error) => (Head::Whole(Err(error)), None),
            });
            Poll::Ready(())
        }));
        let mut job = slot.take().expect("it was there above");
        Poll::Ready(match begun {
            Some((Head::Whole(outcome), _)) => {
                job.end(Outcome::Finished);
                outcome
            }
            Some((Head::Streaming(response), Some(rest))) => {
                let tether = Tether::here(finish(job, job::relay(rest)));
                let trace = TraceContext::current();
                Ok(response.map(|body| ResponseBody::streaming(body, tether, protocol, trace)))
            }
            _ => {
                let failure = polled.err().unwrap_or(Failure::Abandoned);
                Ok(failure.logged(&TraceContext::current()).response(protocol))
            }
        })
    })))
}

/// Runs the rest of a request's work.
pub(super) async fn finish(
    mut job: InlineJob,
    work: impl Future<Output = ()>,
) -> Result<(), Failure> {
    let mut work = pin!(work);
    poll_fn(|cx| poll_step(&mut job, cx, |cx| work.as_mut().poll(cx))).await?;
    job.end(Outcome::Finished);
    Ok(())
}

fn poll_step<T>(
    job: &mut InlineJob,
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<T>,
) -> Poll<Result<T, Failure>> {
    let polled = step(job, || poll(cx))?;
    if let Some((_, claim)) = take_amended() {
        job.amend(&claim.settings);
    }
    polled.map(Ok)
}

fn step<T>(job: &mut InlineJob, code: impl FnOnce() -> T) -> Result<T, Failure> {
    job.run(|| panic::catch_unwind(AssertUnwindSafe(code))).map_err(|_| {
        job.end(Outcome::Panicked);
        Failure::Panicked
    })
}
