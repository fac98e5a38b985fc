//! The threads that closures run on.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, ThreadId};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::os::OsThread;
use super::starter::Starter;

/// How long a thread waits for another closure before it ends.
const KEEP_ALIVE: Duration = Duration::from_secs(10);

/// Must not panic.
type Work = Box<dyn FnOnce() + Send>;

pub(in crate::runtime) struct Pool {
    /// A permit for each thread that is idle or not yet started.
    permits: Semaphore,
    threads: Mutex<Threads>,
    starter: Arc<Starter>,
    /// Whether the thread that wants a new one may have been demoted.
    demotes: bool,
}

#[derive(Default)]
struct Threads {
    /// The most recently used is last, and is used first, so that the rest can end.
    idle: Vec<(ThreadId, Sender<Work>)>,
    busy: usize,
    is_closed: bool,
    /// To be called when the last closure has ended, after closing.
    on_empty: Option<Work>,
}

impl Pool {
    pub fn new(max_threads: usize, starter: Arc<Starter>, demotes: bool) -> Arc<Self> {
        let (permits, threads) = (Semaphore::new(max_threads), Mutex::default());
        Arc::new(Self { permits, threads, starter, demotes })
    }

    pub fn try_reserve(&self) -> Option<SemaphorePermit<'_>> {
        self.permits.try_acquire().ok()
    }

    pub async fn reserve(&self) -> SemaphorePermit<'_> {
        self.permits.acquire().await.expect("the semaphore is never closed")
    }

    /// Starts `work` on the thread that has been reserved.
    pub fn run(self: &Arc<Self>, reserved: SemaphorePermit<'_>, work: Work) {
        let idle = self.threads.lock().idle.pop();
        let sender = idle.map_or_else(|| self.start_thread(), |(_, sender)| sender);
        self.threads.lock().busy += 1;
        reserved.forget();
        sender.send(work).expect("a thread that is not idle waits for its work");
    }

    /// Ends the idle threads, and the others as they become idle. Says whether all closures are
    /// over, and if not, calls `on_empty` when they are.
    pub(super) fn close(&self, on_empty: impl FnOnce() + Send + 'static) -> bool {
        let mut threads = self.threads.lock();
        threads.is_closed = true;
        threads.idle.clear();
        threads.on_empty = (threads.busy > 0).then(|| Box::new(on_empty) as Work);
        threads.busy == 0
    }

    fn start_thread(self: &Arc<Self>) -> Sender<Work> {
        let (pool, (sender, inbox)) = (Arc::clone(self), mpsc::channel());
        let serve = move || pool.serve(inbox);
        let result = if self.demotes {
            let (tell, told) = mpsc::channel();
            self.starter.start_later("pool", serve, move |result| _ = tell.send(result));
            told.recv().expect("the starter runs every errand")
        } else {
            self.starter.start("pool", serve)
        };
        result.expect("cannot start a thread for a blocking closure; lower max_blocking_threads");
        sender
    }

    fn serve(&self, inbox: Receiver<Work>) {
        let id = thread::current().id();
        let mut next = inbox.recv().ok();
        while let Some(work) = next {
            work();
            let (sender, inbox) = mpsc::channel();
            let mut threads = self.threads.lock();
            threads.busy -= 1;
            let is_empty = threads.busy == 0;
            let on_empty = threads.on_empty.take_if(|_| is_empty);
            let goes_on = !threads.is_closed && !OsThread::current().is_demoted();
            threads.idle.extend(goes_on.then_some((id, sender)));
            drop(threads);
            self.permits.add_permits(1);
            on_empty.into_iter().for_each(|tell| tell());
            next = inbox.recv_timeout(KEEP_ALIVE).ok().or_else(|| {
                // If somebody has just taken the sender, their work is on its way.
                self.threads.lock().idle.retain(|(idle, _)| *idle != id);
                inbox.recv().ok()
            });
        }
    }
}
