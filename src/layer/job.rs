//! The worker's side of a request: all that runs inside its job.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};

use http::header::CONTENT_LENGTH;
use http::{Method, Request, Response, StatusCode};
use http_body::Body;
use tokio::sync::{mpsc, oneshot};
use tower_service::Service;

use super::body::{Piece, Stream};
use super::{BoxError, ResponseBody};
use crate::checkpoint;

/// How far a body runs ahead of its client: one frame is made while the one before is written.
const FRAMES_AHEAD: usize = 1;

pub(super) enum Head<B: Body, E> {
    /// The job has nothing more to do.
    Whole(Result<Response<ResponseBody<B>>, E>),
    Streaming(Response<Stream<B::Data>>),
}

pub(super) async fn answer<S, In, B>(
    mut inner: S,
    request: Request<In>,
    head: oneshot::Sender<Head<B, S::Error>>,
) where
    S: Service<Request<In>, Response = Response<B>>,
    B: Body<Error: Into<BoxError>>,
{
    let is_head = request.method() == Method::HEAD;
    let response = inner.call(request);
    // As when it is called directly, the service is not kept for as long as its response.
    drop(inner);
    let (parts, mut body) = match response.await {
        Ok(response) => response.map(Box::pin).into_parts(),
        Err(error) => return drop(head.send(Head::Whole(Err(error)))),
    };
    let whole = |parts, body| Head::Whole(Ok(Response::from_parts(parts, body)));
    if is_head || has_no_body(parts.status) || body.is_end_stream() {
        return drop(head.send(whole(parts, ResponseBody::untouched(body))));
    }

    // A frame that is ready goes with the head, so that the server writes both at once.
    let size = body.size_hint();
    let first = match poll_fn(|cx| Poll::Ready(poll_piece(body.as_mut(), cx))).await {
        Poll::Ready(first) if first.as_ref().is_none_or(|piece| piece.is_last) => {
            drop(body);
            return drop(head.send(whole(parts, ResponseBody::finished(first, size))));
        }
        Poll::Ready(first) => first,
        Poll::Pending => None,
    };
    let declared = parts.headers.get(CONTENT_LENGTH).and_then(|n| n.to_str().ok()?.parse().ok());
    let (sender, rest) = mpsc::channel(FRAMES_AHEAD);
    let stream = Stream { first, rest, length: declared.or(size.exact()), size };
    drop(head.send(Head::Streaming(Response::from_parts(parts, stream))));

    let (mut relaying, mut unwanted) = (pin!(relay(body, &sender)), pin!(sender.closed()));
    poll_fn(|cx| match unwanted.as_mut().poll(cx) {
        Poll::Ready(()) => Poll::Ready(()),
        Poll::Pending => relaying.as_mut().poll(cx),
    })
    .await;
    if sender.is_closed() {
        // A client that left early aborted the job first. This makes it end as cancelled.
        checkpoint().await;
    }
}

fn has_no_body(status: StatusCode) -> bool {
    status.is_informational() || matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED)
}

async fn relay<B>(mut body: Pin<Box<B>>, sender: &mpsc::Sender<Piece<B::Data>>)
where
    B: Body<Error: Into<BoxError>>,
{
    while let Ok(room) = sender.reserve().await {
        checkpoint().await;
        let Some(piece) = poll_fn(|cx| poll_piece(body.as_mut(), cx)).await else { return };
        let is_last = piece.is_last;
        room.send(piece);
        if is_last {
            return;
        }
    }
}

fn poll_piece<B>(mut body: Pin<&mut B>, cx: &mut Context<'_>) -> Poll<Option<Piece<B::Data>>>
where
    B: Body<Error: Into<BoxError>>,
{
    Poll::Ready(ready!(body.as_mut().poll_frame(cx)).map(|frame| {
        let frame = frame.map_err(Into::into);
        let is_last = !frame.as_ref().is_ok_and(|frame| frame.is_data()) || body.is_end_stream();
        Piece { frame, size_after: body.size_hint(), is_last }
    }))
}
