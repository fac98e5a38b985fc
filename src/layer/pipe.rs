//! The frames that a job has made and the server has yet to take.
//!
//! The server takes all that have gathered at once, so a body of many small frames costs a wake for
//! each batch, and not for each frame.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use bytes::Buf;
use http_body::{Frame, SizeHint};
use parking_lot::Mutex;

use super::BoxError;

/// The job waits once a batch has this many bytes. It can be two batches ahead of the server: the
/// one that the server took, and the one that it is filling.
const BATCH_BYTES: usize = 64 << 10;
/// About what a frame takes in the queue, so that empty frames are bounded too.
const LEAST_FRAME_BYTES: usize = 64;

/// What a body gives next.
pub(super) enum Piece<D> {
    /// Data that more may follow, and the size of that rest.
    More(D, SizeHint),
    /// The end, with the last data, the trailers or an error if the body ends with one.
    Last(Option<Result<Frame<D>, BoxError>>),
}

struct Frames<D> {
    data: VecDeque<(D, SizeHint)>,
    /// Kept apart, because it is much larger than data.
    last: Option<Piece<D>>,
}

impl<D> Frames<D> {
    const EMPTY: Self = Self { data: VecDeque::new(), last: None };

    fn pop(&mut self) -> Option<Piece<D>> {
        let data = self.data.pop_front().map(|(data, rest)| Piece::More(data, rest));
        data.or_else(|| self.last.take())
    }
}

struct Shared<D> {
    batch: Frames<D>,
    bytes: usize,
    is_closed: bool,
    reader: Option<Waker>,
    writer: Option<Waker>,
}

pub(super) fn new<D>() -> (Writer<D>, Reader<D>) {
    let shared =
        Shared { batch: Frames::EMPTY, bytes: 0, is_closed: false, reader: None, writer: None };
    let shared = Arc::new(Mutex::new(shared));
    (Writer(Arc::clone(&shared)), Reader { taken: Frames::EMPTY, shared })
}

/// The job's end. Dropping it tells the reader nothing: the job's handle says why it ended.
pub(super) struct Writer<D>(Arc<Mutex<Shared<D>>>);

impl<D: Buf> Writer<D> {
    /// Always takes the piece. Says whether there is room for another.
    pub fn push(&self, piece: Piece<D>) -> bool {
        let size = if let Piece::More(data, _) = &piece { data.remaining() } else { 0 };
        let mut shared = self.0.lock();
        shared.bytes = shared.bytes.saturating_add(size.max(LEAST_FRAME_BYTES));
        match piece {
            Piece::More(data, rest) => shared.batch.data.push_back((data, rest)),
            last @ Piece::Last(_) => shared.batch.last = Some(last),
        }
        let has_room = shared.bytes < BATCH_BYTES && !shared.is_closed;
        let reader = shared.reader.take();
        drop(shared);
        reader.into_iter().for_each(Waker::wake);
        has_room
    }

    /// Whether there is room, or `None` once the reader has closed the pipe. The job is woken when
    /// a full pipe is emptied, and when it is closed.
    pub fn room(&self, cx: &Context<'_>) -> Option<bool> {
        let mut shared = self.0.lock();
        register(&mut shared.writer, cx);
        (!shared.is_closed).then_some(shared.bytes < BATCH_BYTES)
    }
}

/// The server's end.
pub(super) struct Reader<D> {
    taken: Frames<D>,
    shared: Arc<Mutex<Shared<D>>>,
}

impl<D> Reader<D> {
    pub fn poll_piece(&mut self, cx: &Context<'_>) -> Poll<Piece<D>> {
        if let Some(piece) = self.taken.pop() {
            return Poll::Ready(piece);
        }
        let mut shared = self.shared.lock();
        mem::swap(&mut self.taken, &mut shared.batch);
        let was_full = mem::take(&mut shared.bytes) >= BATCH_BYTES;
        let Some(piece) = self.taken.pop() else {
            register(&mut shared.reader, cx);
            return Poll::Pending;
        };
        let writer = shared.writer.take_if(|_| was_full);
        drop(shared);
        writer.into_iter().for_each(Waker::wake);
        Poll::Ready(piece)
    }

    /// Tells the job that nothing more is wanted.
    pub fn close(&self) {
        let mut shared = self.shared.lock();
        shared.is_closed = true;
        let writer = shared.writer.take();
        drop(shared);
        writer.into_iter().for_each(Waker::wake);
    }
}

pub(super) fn register(slot: &mut Option<Waker>, cx: &Context<'_>) {
    if !slot.as_ref().is_some_and(|waker| waker.will_wake(cx.waker())) {
        *slot = Some(cx.waker().clone());
    }
}
