//! The frames that a job has made and the server has yet to take.
//!
//! A server writes to its socket whenever a body has no frame ready, and without `TCP_NODELAY` a
//! second small write can wait 40 ms for the first to be acknowledged. So frames are *held* until
//! the server would have written them had it polled the body itself: until the body waits, ends or
//! fills a write. The server then takes them all, for one wake.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use crate::lock::{Mutex, MutexGuard};
use bytes::Buf;
use http_body::{Frame, SizeHint};

use super::BoxError;
use super::hold::{self, Holder};

/// A job waits at the end of a write once this many bytes are in the pipe. It can be two such
/// batches ahead of the server: the one that the server took, and the one that it is filling.
const BATCH_BYTES: usize = 64 << 10;
/// About what a frame takes in the queue, so that empty frames are bounded too.
const LEAST_FRAME_BYTES: usize = 64;
/// hyper ends a write at either of these.
const FRAMES_IN_A_WRITE: usize = 16;
const BYTES_IN_A_WRITE: usize = 408 << 10;

/// What a body gives next.
pub(super) enum Piece<D> {
    /// Data that more may follow, and the size of that rest.
    More(D, SizeHint),
    /// The end, with the last data, the trailers or an error if the body ends with one.
    Last(Option<Result<Frame<D>, BoxError>>),
}

struct Frames<D> {
    data: VecDeque<(D, SizeHint)>,
    bytes: usize,
    /// Kept apart, because it is much larger than data.
    last: Option<Piece<D>>,
}

impl<D> Frames<D> {
    const EMPTY: Self = Self { data: VecDeque::new(), bytes: 0, last: None };

    fn pop(&mut self) -> Option<Piece<D>> {
        let data = self.data.pop_front().map(|(data, rest)| Piece::More(data, rest));
        data.or_else(|| self.last.take())
    }
}

/// Which task makes the frames.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Maker {
    /// A job, which runs ahead of the reader.
    Job,
    /// The reader's own, which makes one write at a time.
    Reader,
}

struct Shared<D> {
    maker: Maker,
    held: Frames<D>,
    released: Frames<D>,
    /// How often frames have been released. The response's head is held until the first time.
    releases: u64,
    /// The frames and bytes of the write that is being filled.
    write: (usize, usize),
    is_closed: bool,
    reader: Option<Waker>,
    writer: Option<Waker>,
}

impl<D> Shared<D> {
    fn is_full(&self) -> bool {
        let limit = if self.maker == Maker::Job { BATCH_BYTES } else { 1 };
        self.write.0 == 0 && self.released.bytes.saturating_add(self.held.bytes) >= limit
    }
}

fn release<D>(mut shared: MutexGuard<'_, Shared<D>>) {
    let Shared { held, released, releases, reader, .. } = &mut *shared;
    if *releases > 0 && held.data.is_empty() && held.last.is_none() {
        return;
    }
    released.data.append(&mut held.data);
    released.bytes = released.bytes.saturating_add(mem::take(&mut held.bytes));
    released.last = released.last.take().or(held.last.take());
    *releases += 1;
    let reader = reader.take();
    drop(shared);
    reader.into_iter().for_each(Waker::wake);
}

impl<D: Send> Holder for Mutex<Shared<D>> {
    fn end_hold(&self, number: u64) {
        let shared = self.lock();
        if shared.releases == number {
            release(shared);
        }
    }
}

pub(super) fn new<D: Buf + Send + 'static>(maker: Maker) -> (Writer<D>, Reader<D>) {
    let shared = Arc::new(Mutex::new(Shared {
        maker,
        held: Frames::EMPTY,
        released: Frames::EMPTY,
        releases: 0,
        write: (0, 0),
        is_closed: false,
        reader: None,
        writer: None,
    }));
    if maker == Maker::Job {
        hold::limit(Arc::downgrade(&shared) as _, 0);
    }
    (Writer(Arc::clone(&shared)), Reader { taken: Frames::EMPTY, shared })
}

/// The job's end. Dropping it tells the reader nothing: the job's handle says why it ended.
pub(super) struct Writer<D>(Arc<Mutex<Shared<D>>>);

impl<D: Buf + Send + 'static> Writer<D> {
    /// Always takes the piece. Says whether there is room for another.
    pub fn push(&self, piece: Piece<D>) -> bool {
        let mut shared = self.0.lock();
        let Piece::More(data, rest) = piece else {
            shared.held.last = Some(piece);
            release(shared);
            return false;
        };
        let size = data.remaining();
        let (frames, bytes) = (shared.write.0 + 1, shared.write.1.saturating_add(size));
        let ends_write = frames == FRAMES_IN_A_WRITE || bytes >= BYTES_IN_A_WRITE;
        shared.write = if ends_write { (0, 0) } else { (frames, bytes) };
        shared.held.bytes = shared.held.bytes.saturating_add(size.max(LEAST_FRAME_BYTES));
        shared.held.data.push_back((data, rest));
        if shared.is_full() {
            release(shared);
            return false;
        }
        let (number, is_open) = (shared.releases, !shared.is_closed);
        let begins_hold = number > 0 && shared.held.data.len() == 1 && shared.maker == Maker::Job;
        drop(shared);
        if begins_hold {
            hold::limit(Arc::downgrade(&self.0) as _, number);
        }
        is_open
    }

    /// The body has to wait, so the server should write what there is.
    pub fn flush(&self) {
        let mut shared = self.0.lock();
        shared.write = (0, 0);
        release(shared);
    }

    /// Whether there is room, or `None` once the reader has closed the pipe. The job is woken when
    /// a full pipe is emptied, and when it is closed.
    pub fn room(&self, cx: &Context<'_>) -> Option<bool> {
        let mut shared = self.0.lock();
        register(&mut shared.writer, cx.waker());
        (!shared.is_closed).then(|| !shared.is_full())
    }
}

/// The server's end.
pub(super) struct Reader<D> {
    taken: Frames<D>,
    shared: Arc<Mutex<Shared<D>>>,
}

impl<D> Reader<D> {
    /// Ready once the response's head is no longer held.
    pub fn poll_head(&self, server: &Waker) -> Poll<()> {
        let mut shared = self.shared.lock();
        if shared.releases > 0 {
            return Poll::Ready(());
        }
        register(&mut shared.reader, server);
        Poll::Pending
    }

    pub fn poll_piece(&mut self, cx: &Context<'_>) -> Poll<Piece<D>> {
        if let Some(piece) = self.taken.pop() {
            return Poll::Ready(piece);
        }
        let mut shared = self.shared.lock();
        let was_full = shared.is_full();
        mem::swap(&mut self.taken, &mut shared.released);
        shared.released.bytes = 0;
        let Some(piece) = self.taken.pop() else {
            register(&mut shared.reader, cx.waker());
            return Poll::Pending;
        };
        let writer = shared.writer.take_if(|_| was_full);
        drop(shared);
        writer.into_iter().for_each(Waker::wake);
        Poll::Ready(piece)
    }

    /// The job has ended, so no frame will join those that are held.
    pub fn end_hold(&self) {
        release(self.shared.lock());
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

pub(super) fn register(slot: &mut Option<Waker>, waker: &Waker) {
    if !slot.as_ref().is_some_and(|known| known.will_wake(waker)) {
        *slot = Some(waker.clone());
    }
}
