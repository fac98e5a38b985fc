//! The `tracing` span and subscriber that follow a request onto the workers.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::{mem, ptr};

use pin_project_lite::pin_project;
use tracing::{Dispatch, Span, dispatcher};

#[derive(Clone)]
pub(super) struct TraceContext {
    span: Span,
    subscriber: Dispatch,
    /// Where `tracing` kept the subscriber. Subscribers cannot be compared, but only the global one
    /// is at the same address for every thread.
    address: usize,
}

impl TraceContext {
    pub fn current() -> Self {
        let (subscriber, address) = dispatcher::get_default(|now| (now.clone(), address_of(now)));
        Self { span: Span::current(), subscriber, address }
    }

    /// With the span of `earlier`, if this has none of its own and the same subscriber.
    pub fn or(mut self, mut earlier: Self) -> Self {
        if self.span.is_none() && self.address == earlier.address {
            mem::swap(&mut self.span, &mut earlier.span);
        }
        self
    }

    pub fn in_scope<T>(&self, code: impl FnOnce() -> T) -> T {
        self.subscribed(|| self.span.in_scope(code))
    }

    pub fn follow<F>(self, future: F) -> Traced<F> {
        Traced { future: Some(future), trace: self }
    }

    /// Setting a subscriber slows tracing on every thread, so the global one is not set again.
    fn subscribed<T>(&self, code: impl FnOnce() -> T) -> T {
        let is_other = dispatcher::get_default(address_of) != self.address;
        let _subscribed = is_other.then(|| dispatcher::set_default(&self.subscriber));
        code()
    }
}

impl Drop for TraceContext {
    /// A span that closes lets go of its parent through the thread's subscriber.
    fn drop(&mut self) {
        if !self.span.is_none() {
            let span = mem::replace(&mut self.span, Span::none());
            self.subscribed(|| drop(span));
        }
    }
}

fn address_of(subscriber: &Dispatch) -> usize {
    ptr::from_ref(subscriber).addr()
}

pin_project! {
    /// A future that is polled, and dropped, in a trace's scope.
    pub(super) struct Traced<F> {
        #[pin]
        future: Option<F>,
        trace: TraceContext,
    }

    impl<F> PinnedDrop for Traced<F> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if this.future.is_some() {
                this.trace.in_scope(|| this.future.set(None));
            }
        }
    }
}

impl<F: Future<Output = ()>> Future for Traced<F> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let mut this = self.project();
        this.trace.in_scope(|| {
            let future = this.future.as_mut().as_pin_mut();
            future.map_or(Poll::Ready(()), |future| future.poll(cx)).map(|()| this.future.set(None))
        })
    }
}
