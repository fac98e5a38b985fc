//! The server's side of a response's body.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use http_body::{Body, Frame, SizeHint};
use tokio::sync::mpsc;
use tracing::Span;

use super::BoxError;
use super::failure::Protocol;
use super::tether::Tether;

/// A frame, and what its body said of itself afterwards.
pub(super) struct Piece<D> {
    pub frame: Result<Frame<D>, BoxError>,
    pub size_after: SizeHint,
    pub is_last: bool,
}

/// A body that its job is still making.
pub(super) struct Stream<D> {
    pub first: Option<Piece<D>>,
    pub rest: mpsc::Receiver<Piece<D>>,
    pub size: SizeHint,
    /// The length that the client is told, if it is told one.
    pub length: Option<u64>,
}

/// A body whose frames are made inside the request's job, one ahead of the reader.
///
/// It has the frames, trailers and size hints of the inner body. Dropping it before its end cancels
/// the job. The default is an empty body.
pub struct ResponseBody<B: Body>(Source<B>);

enum Source<B: Body> {
    /// A body that no server will read, kept for what it says of its size.
    Untouched(Pin<Box<B>>),
    Relayed(Relayed<B::Data>),
}

struct Relayed<D> {
    next: Option<Piece<D>>,
    size: SizeHint,
    job: Option<Box<Job<D>>>,
}

struct Job<D> {
    /// Dropped before `pieces`, so that a job which finds its channel closed is already aborted.
    tether: Tether,
    pieces: mpsc::Receiver<Piece<D>>,
    /// A server drops a body once it has sent the declared length, without looking for its end.
    bytes_owed: Option<u64>,
    protocol: Protocol,
    span: Span,
}

impl<B: Body> ResponseBody<B> {
    pub(super) fn untouched(body: Pin<Box<B>>) -> Self {
        Self(Source::Untouched(body))
    }

    pub(super) fn finished(only: Option<Piece<B::Data>>, size: SizeHint) -> Self {
        Self(Source::Relayed(Relayed { next: only, size, job: None }))
    }

    pub(super) fn streaming(
        Stream { first, rest, size, length }: Stream<B::Data>,
        tether: Tether,
        protocol: Protocol,
        span: Span,
    ) -> Self {
        let mut job = Box::new(Job { tether, pieces: rest, bytes_owed: length, protocol, span });
        job.count_delivered(0);
        Self(Source::Relayed(Relayed { next: first, size, job: Some(job) }))
    }
}

impl<D: Buf> Relayed<D> {
    fn poll_frame(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<D>, BoxError>>> {
        if let (None, Some(job)) = (&self.next, &mut self.job) {
            self.next = ready!(job.poll_piece(cx));
        }
        let Some(piece) = self.next.take() else {
            self.job = None;
            return Poll::Ready(None);
        };
        self.size = piece.size_after;
        if let Some(mut job) = self.job.take_if(|_| piece.is_last) {
            job.tether.release();
        } else if let (Some(job), Ok(frame)) = (&mut self.job, &piece.frame) {
            job.count_delivered(frame.data_ref().map_or(0, Buf::remaining));
        }
        Poll::Ready(Some(piece.frame))
    }
}

impl<D> Job<D> {
    fn poll_piece(&mut self, cx: &mut Context<'_>) -> Poll<Option<Piece<D>>> {
        if let Some(piece) = ready!(self.pieces.poll_recv(cx)) {
            return Poll::Ready(Some(piece));
        }
        // Only the way that the job ended tells a whole body from one that was cut short.
        let failure = ready!(Pin::new(&mut self.tether).poll(cx)).err();
        Poll::Ready(failure.map(|failure| Piece {
            frame: failure.logged(&self.span).last_frame(self.protocol),
            size_after: SizeHint::with_exact(0),
            is_last: true,
        }))
    }

    fn count_delivered(&mut self, bytes: usize) {
        self.bytes_owed = self.bytes_owed.map(|owed| owed.saturating_sub(bytes as u64));
        if self.bytes_owed == Some(0) {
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
        match &mut self.0 {
            Source::Untouched(body) => body.as_mut().poll_frame(cx).map_err(Into::into),
            Source::Relayed(relayed) => relayed.poll_frame(cx),
        }
    }

    fn is_end_stream(&self) -> bool {
        match &self.0 {
            Source::Untouched(body) => body.is_end_stream(),
            Source::Relayed(relayed) => relayed.next.is_none() && relayed.job.is_none(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            Source::Untouched(body) => body.size_hint(),
            Source::Relayed(relayed) => relayed.size,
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
