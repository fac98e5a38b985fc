//! A request's work: all that runs inside its job.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use http::header::CONTENT_LENGTH;
use http::{Method, Request, Response, StatusCode};
use http_body::Body;
use tower_service::Service;

use super::body::Stream;
use super::events::Events;
use super::grpc_web::Messages;
use super::head::{Head, HeadSlot};
use super::pipe::{self, Maker, Piece, Writer};
use super::{BoxError, ResponseBody};
use crate::runtime::is_giving_way;
use crate::{checkpoint, yield_now};

/// Little is kept across an await. With axum the job then stays under 1 KiB, above which glibc's
/// allocator has no cache for each thread.
pub(super) async fn answer<S, In, B>(
    inner: S,
    request: Request<In>,
    head: HeadSlot<B, S::Error>,
    maker: Maker,
) where
    S: Service<Request<In>, Response = Response<B>>,
    B: Body<Data: Send + 'static, Error: Into<BoxError>>,
{
    let rest = {
        let is_head = request.method() == Method::HEAD;
        let mut outcome = Some(call(inner, request).await);
        if head.is_unwanted() {
            // The job was cancelled during a poll with no checkpoint. This lets it be counted so.
            yield_now().await;
        }
        let begun = poll_fn(|cx| {
            let (made, rest) = match outcome.take().expect("this is ready at its first poll") {
                Ok(response) => begin(response, is_head, maker, cx),
                Err(error) => (Head::Whole(Err(error)), None),
            };
            head.put(made);
            Poll::Ready(rest)
        });
        let Some(rest) = begun.await else { return };
        rest
    };
    relay(rest).await;
}

/// As when it is called directly, the service is not kept for as long as its response.
fn call<S: Service<In>, In>(mut inner: S, request: In) -> S::Future {
    inner.call(request)
}

/// A body that has more to give, where its frames go, and whether there is room for one.
pub(super) type Rest<B> = (Pin<Box<B>>, Writer<<B as Body>::Data>, bool);

pub(super) fn begin<B, E>(
    response: Response<B>,
    is_head: bool,
    maker: Maker,
    cx: &mut Context<'_>,
) -> (Head<B, E>, Option<Rest<B>>)
where
    B: Body<Data: Send + 'static, Error: Into<BoxError>>,
{
    let (parts, body) = response.into_parts();
    let whole = |parts, body| (Head::Whole(Ok(Response::from_parts(parts, body))), None);
    let size = body.size_hint();
    if body.is_end_stream() {
        return whole(parts, ResponseBody::finished(None, size));
    } else if is_head || has_no_body(parts.status) {
        return whole(parts, ResponseBody::untouched(body));
    }

    let mut body = Box::pin(body);
    let first = match poll_piece(body.as_mut(), cx) {
        Poll::Ready(Piece::Last(only)) => return whole(parts, ResponseBody::finished(only, size)),
        Poll::Ready(more) => Some(more),
        Poll::Pending => None,
    };
    let declared = parts.headers.get(CONTENT_LENGTH).and_then(|n| n.to_str().ok()?.parse().ok());
    let (writer, frames) = pipe::new(maker);
    if first.is_none() {
        flush_for_wait(&writer);
    }
    let has_room = first.is_none_or(|first| writer.push(first));
    let web = Messages::of(&parts.headers).map(Box::new);
    let stream = Stream { frames, length: declared.or(size.exact()), size, web };
    (Head::Streaming(Response::from_parts(parts, stream)), Some((body, writer, has_room)))
}

/// The body is pending. If that is only at a checkpoint, the server would not have seen it so.
fn flush_for_wait<D: Buf + Send + 'static>(pipe: &Writer<D>) {
    if !is_giving_way() {
        pipe.flush();
    }
}

fn has_no_body(status: StatusCode) -> bool {
    status.is_informational() || matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED)
}

/// Makes frames while there is room for them, until the body ends or the pipe is closed.
pub(super) async fn relay<B>((mut body, pipe, mut has_room): Rest<B>)
where
    B: Body<Data: Send + 'static, Error: Into<BoxError>>,
{
    let (mut events, mut was_event) = (Events::default(), true);
    loop {
        // After an event the body is likely to wait, and so become young. A job that gave way first
        // would queue as an old one, with the event still held. The first frame may be an event too.
        if !was_event {
            checkpoint().await;
        }
        let next = poll_fn(|cx| {
            if !has_room {
                let Some(room) = pipe.room(cx) else { return Poll::Ready(None) };
                has_room = room;
            }
            match has_room.then(|| events.poll(cx, |cx| poll_piece(body.as_mut(), cx))) {
                Some(Poll::Ready((piece, had_to_wait))) => {
                    was_event = had_to_wait;
                    Poll::Ready(Some(piece))
                }
                Some(Poll::Pending) => {
                    flush_for_wait(&pipe);
                    let Some(room) = pipe.room(cx) else { return Poll::Ready(None) };
                    has_room = room;
                    Poll::Pending
                }
                None => Poll::Pending,
            }
        });
        match next.await {
            Some(more @ Piece::More(..)) => has_room = pipe.push(more),
            Some(last @ Piece::Last(_)) => {
                pipe.push(last);
                return;
            }
            None => return,
        }
    }
}

fn poll_piece<B>(mut body: Pin<&mut B>, cx: &mut Context<'_>) -> Poll<Piece<B::Data>>
where
    B: Body<Error: Into<BoxError>>,
{
    Poll::Ready(match ready!(body.as_mut().poll_frame(cx)) {
        Some(Ok(frame)) if !body.is_end_stream() => match frame.into_data() {
            Ok(data) => Piece::More(data, body.size_hint()),
            Err(trailers) => Piece::Last(Some(Ok(trailers))),
        },
        last => Piece::Last(last.map(|frame| frame.map_err(Into::into))),
    })
}
