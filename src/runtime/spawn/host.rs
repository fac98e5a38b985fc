//! The tokio runtime that a job was spawned from: its *host*.
//!
//! One scheduler may serve many runtimes, which come and go. Each job runs with its host entered.
//! When a host shuts down, it cancels its futures and waits for its closures, as tokio does with
//! its own. Tokio has no hook for that, so a task that never ends notices the shutdown by being
//! dropped, and one thread of the blocking pool waits on behalf of all the closures.

use std::collections::HashMap;
use std::pin::Pin;
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll};
use std::thread::{self, ThreadId};
use std::time::Duration;
use std::{future, mem};

use pin_project_lite::pin_project;
use tokio::runtime::{Handle, Id};

use crate::lock::{Condvar, Mutex, MutexGuard};
use crate::runtime::AbortHandle;

/// How long a [`Keeper`] stays after the last closure, so that not every closure has to wake one.
const LINGER: Duration = Duration::from_millis(10);

/// The runtimes that have spawned a job and have not shut down.
static HOSTS: LazyLock<Mutex<HashMap<Id, Arc<Host>>>> = LazyLock::new(Mutex::default);

pub(super) struct Host {
    tokio: Handle,
    guests: Mutex<Guests>,
    closures_ended: Condvar,
}

#[derive(Default)]
struct Guests {
    is_shut_down: bool,
    /// The futures that have not been dropped. Each has no handle until it has been spawned.
    futures: HashMap<u64, Option<AbortHandle>>,
    next_key: u64,
    /// The closures that have neither returned nor been dropped.
    closures: usize,
    has_keeper: bool,
}

impl Host {
    /// The caller's runtime, or `otherwise` if it is in none.
    pub fn current(otherwise: &Handle) -> Arc<Self> {
        let tokio = Handle::try_current().unwrap_or_else(|_| otherwise.clone());
        let id = tokio.id();
        if let Some(host) = HOSTS.lock().get(&id) {
            return Arc::clone(host);
        }
        let new =
            Arc::new(Self { tokio, guests: Mutex::default(), closures_ended: Condvar::default() });
        let host = Arc::clone(HOSTS.lock().entry(id).or_insert_with(|| Arc::clone(&new)));
        if Arc::ptr_eq(&host, &new) {
            // A runtime that has shut down drops this at once, so no lock may be held here.
            let sentinel = Sentinel(new);
            host.tokio.spawn(async move {
                let _sentinel = sentinel;
                future::pending::<()>().await;
            });
        }
        host
    }

    /// Ties a future to the runtime, unless that has shut down. The key is for
    /// [`abort_at_shutdown`](Self::abort_at_shutdown).
    pub fn receive_future<F>(self: &Arc<Self>, future: F) -> Option<(u64, HostedFuture<F>)> {
        let mut guests = self.guests_if_open()?;
        let key = guests.next_key;
        guests.next_key += 1;
        guests.futures.insert(key, None);
        Some((key, HostedFuture { future: Some(future), host: Arc::clone(self), key }))
    }

    pub fn abort_at_shutdown(&self, key: u64, job: AbortHandle) {
        let Some(mut guests) = self.guests_if_open() else { return job.abort() };
        if let Some(place) = guests.futures.get_mut(&key) {
            *place = Some(job);
        }
    }

    /// Ties a closure to the runtime, unless that has shut down.
    pub fn receive_closure<F: FnOnce() -> R, R>(
        self: Arc<Self>,
        closure: F,
    ) -> Option<impl FnOnce() -> R> {
        let mut guests = self.guests_if_open()?;
        guests.closures += 1;
        let has_keeper = mem::replace(&mut guests.has_keeper, true);
        drop(guests);
        let counted = CountedClosure(Arc::clone(&self));
        if !has_keeper {
            let keeper = Keeper { host: Arc::clone(&self), spawner: Some(thread::current().id()) };
            self.tokio.spawn_blocking(move || keeper.run());
        }
        Some(move || {
            let _tokio = counted.enter();
            closure()
        })
    }

    fn guests_if_open(&self) -> Option<MutexGuard<'_, Guests>> {
        Some(self.guests.lock()).filter(|guests| !guests.is_shut_down)
    }
}

/// Lives in a task of the host's, and so is dropped when the host shuts down.
struct Sentinel(Arc<Host>);

impl Drop for Sentinel {
    fn drop(&mut self) {
        HOSTS.lock().remove(&self.0.tokio.id());
        let mut guests = self.0.guests.lock();
        guests.is_shut_down = true;
        let futures = mem::take(&mut guests.futures);
        drop(guests);
        futures.into_values().flatten().for_each(|job| job.abort());
    }
}

/// Holds a thread of the host's blocking pool, which a shutdown waits for, while there are closures.
///
/// It waits in its destructor, because a pool that is shutting down drops what is still queued.
struct Keeper {
    host: Arc<Host>,
    /// A pool that has shut down already drops it on this thread, which must not be held up.
    spawner: Option<ThreadId>,
}

impl Keeper {
    fn run(mut self) {
        self.spawner = None;
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        let mut guests = self.host.guests.lock();
        let mut stays = self.spawner != Some(thread::current().id());
        while stays {
            drop(self.host.closures_ended.wait_while(guests, |guests| guests.closures > 0));
            thread::sleep(LINGER);
            guests = self.host.guests.lock();
            stays = guests.closures > 0;
        }
        guests.has_keeper = false;
    }
}

/// One of [`Guests::closures`].
struct CountedClosure(Arc<Host>);

impl CountedClosure {
    fn enter(&self) -> tokio::runtime::EnterGuard<'_> {
        self.0.tokio.enter()
    }
}

impl Drop for CountedClosure {
    fn drop(&mut self) {
        let mut guests = self.0.guests.lock();
        guests.closures -= 1;
        if guests.closures == 0 {
            drop(guests);
            self.0.closures_ended.notify_one();
        }
    }
}

pin_project! {
    /// A future that is polled and dropped with its host entered.
    pub(super) struct HostedFuture<F> {
        #[pin]
        future: Option<F>,
        host: Arc<Host>,
        key: u64,
    }

    impl<F> PinnedDrop for HostedFuture<F> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            this.host.guests.lock().futures.remove(this.key);
            let _tokio = this.host.tokio.enter();
            this.future.set(None);
        }
    }
}

impl<F: Future> Future for HostedFuture<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        let _tokio = this.host.tokio.enter();
        this.future.as_pin_mut().expect("only the destructor takes the future").poll(cx)
    }
}
