//! The server's side of a response's body.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use http_body::{Body, Frame, SizeHint};

use super::BoxError;
use super::failure::Failure;
use super::grpc_web::Messages;
use super::pipe::{Piece, Reader};
use super::protocol::Protocol;
use super::tether::Tether;
use super::trace::TraceContext;

type Item<D> = Result<Frame<D>, BoxError>;

/// A body that its job is still making.
pub(super) struct Stream<D> {
    pub frames: Reader<D>,
    pub size: SizeHint,
    /// The length that the client is told, if it is told one.
    pub length: Option<u64>,
    pub web: Option<Box<Messages<D>>>,
}

/// A body whose frames are made inside the request's job, a little ahead of the reader.
///
/// It has the frames, trailers and size hints of the inner body. Dropping it before its end cancels
/// the job. The default is an empty body.
pub struct ResponseBody<B: Body>(Content<B>);

enum Content<B: Body> {
    /// A body that no server will read, kept for what it says of its size.
    Untouched(Pin<Box<B>>),
    /// The one frame that is left, if any, and the size to tell.
    Finished(Option<Item<B::Data>>, SizeHint),
    Streaming(Box<Streaming<B::Data>>),
}

struct Streaming<D> {
    frames: Reader<D>,
    size: SizeHint,
    /// A server drops a body once it has sent the declared length, without looking for its end.
    bytes_owed: Option<u64>,
    tether: Tether,
    protocol: Protocol,
    web: Option<Box<Messages<D>>>,
    trace: TraceContext,
}

impl<B: Body> ResponseBody<B> {
    pub(super) fn untouched(body: B) -> Self {
        Self(Content::Untouched(Box::pin(body)))
    }

    pub(super) fn finished(only: Option<Item<B::Data>>, size: SizeHint) -> Self {
        Self(Content::Finished(only, size))
    }

    pub(super) fn streaming(
        Stream { frames, size, length, web }: Stream<B::Data>,
        tether: Tether,
        protocol: Protocol,
        trace: TraceContext,
    ) -> Self {
        let body = Streaming { frames, size, bytes_owed: length, tether, protocol, web, trace };
        Self(Content::Streaming(Box::new(body)))
    }
}

impl<D: Buf> Streaming<D> {
    fn poll_piece(&mut self, cx: &mut Context<'_>) -> Poll<Piece<D>> {
        let piece = match self.frames.poll_piece(cx) {
            Poll::Ready(piece) => piece,
            Poll::Pending => ready!(self.poll_work(cx)),
        };
        match &piece {
            Piece::More(data, rest) => {
                let sent = data.remaining() as u64;
                self.bytes_owed = self.bytes_owed.map(|owed| owed.saturating_sub(sent));
                self.size = *rest;
                self.web.iter_mut().for_each(|web| web.note_sent(data));
            }
            Piece::Last(_) => self.tether.release(),
        }
        Poll::Ready(piece)
    }

    /// Work that has ended, and has left no end in the pipe, was cut short.
    fn poll_work(&mut self, cx: &mut Context<'_>) -> Poll<Piece<D>> {
        let has_ended = self.tether.poll_end(cx).is_ready();
        if has_ended {
            self.frames.end_hold();
        }
        let piece = self.frames.poll_piece(cx);
        if piece.is_ready() || !has_ended {
            return piece;
        }
        let failure = self.tether.take_failure().unwrap_or(Failure::Abandoned).logged(&self.trace);
        Poll::Ready(Piece::Last(Some(failure.last_frame(self.protocol, self.web.as_deref()))))
    }
}

impl<D> Drop for Streaming<D> {
    /// A client that has all that it was promised has not cancelled anything by leaving.
    fn drop(&mut self) {
        if self.bytes_owed == Some(0) {
            self.frames.close();
            self.tether.release();
        }
    }
}

impl<B: Body<Error: Into<BoxError>>> Body for ResponseBody<B> {
    type Data = B::Data;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<B::Data>, BoxError>>> {
        let last = match &mut self.0 {
            Content::Untouched(body) => return body.as_mut().poll_frame(cx).map_err(Into::into),
            Content::Finished(only, _) => only.take(),
            Content::Streaming(body) => match ready!(body.poll_piece(cx)) {
                Piece::More(data, _) => return Poll::Ready(Some(Ok(Frame::data(data)))),
                Piece::Last(last) => last,
            },
        };
        *self = Self::default();
        Poll::Ready(last)
    }

    fn is_end_stream(&self) -> bool {
        match &self.0 {
            Content::Untouched(body) => body.is_end_stream(),
            Content::Finished(only, _) => only.is_none(),
            Content::Streaming(_) => false,
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            Content::Untouched(body) => body.size_hint(),
            Content::Finished(_, size) => *size,
            Content::Streaming(body) => body.size,
        }
    }
}

// A frame's data is never pinned.
impl<B: Body> Unpin for ResponseBody<B> {}

impl<B: Body> Default for ResponseBody<B> {
    fn default() -> Self {
        Self::finished(None, SizeHint::with_exact(0))
    }
}

impl<B: Body> fmt::Debug for ResponseBody<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseBody").finish_non_exhaustive()
    }
}
