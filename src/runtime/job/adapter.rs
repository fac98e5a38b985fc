//! Checkpoints between the items of a stream or an iterator.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::Stream;
use pin_project_lite::pin_project;

use super::checkpoint::poll_checkpoint;

/// Puts a [`checkpoint`](crate::checkpoint) before each item of a stream.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use futures::{StreamExt, stream};
///
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// let items = timeshare::checkpointed(stream::repeat(7).take(1000));
/// assert_eq!(scheduler.spawn(items.count()).await?, 1000);
/// # Ok(()) }
/// ```
pub fn checkpointed<S: Stream>(stream: S) -> impl Stream<Item = S::Item> {
    Checkpointed { stream, has_given_way: false }
}

/// Makes a stream of an iterator, with a [`checkpoint`](crate::checkpoint) before each item.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use futures::StreamExt;
///
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// let squares = timeshare::checkpointed_iter((1..4).map(|n| n * n));
/// assert_eq!(scheduler.spawn(squares.collect::<Vec<_>>()).await?, [1, 4, 9]);
/// # Ok(()) }
/// ```
pub fn checkpointed_iter<I: IntoIterator>(items: I) -> impl Stream<Item = I::Item> + Unpin {
    Checkpointed { stream: Items { items: items.into_iter() }, has_given_way: false }
}

pin_project! {
    struct Checkpointed<S> {
        #[pin]
        stream: S,
        has_given_way: bool,
    }
}

impl<S: Stream> Stream for Checkpointed<S> {
    type Item = S::Item;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<S::Item>> {
        let this = self.project();
        ready!(poll_checkpoint(this.has_given_way, cx));
        this.stream.poll_next(cx)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.stream.size_hint()
    }
}

pin_project! {
    struct Items<I> {
        items: I,
    }
}

impl<I: Iterator> Stream for Items<I> {
    type Item = I::Item;

    fn poll_next(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<I::Item>> {
        Poll::Ready(self.project().items.next())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.items.size_hint()
    }
}
