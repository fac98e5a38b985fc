//! The threads that closures run on.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, ThreadId};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Semaphore;

use crate::runtime::shared::Shared;

/// How long a thread waits for another closure before it ends.
const KEEP_ALIVE: Duration = Duration::from_secs(10);

/// Must not panic.
type Work = Box<dyn FnOnce() + Send>;

pub(in crate::runtime) struct Pool {
    /// A permit for each thread that is idle or not yet started.
    permits: Semaphore,
    threads: Mutex<Threads>,
}

#[derive(Default)]
struct Threads {
    /// The most recently used is last, and is used first, so that the rest can end.
    idle: Vec<(ThreadId, Sender<Work>)>,
    busy: usize,
    closed: bool,
}

impl Pool {
    pub fn new(max_threads: usize) -> Self {
        Self { permits: Semaphore::new(max_threads), threads: Mutex::default() }
    }

    /// Waits for a thread, and starts `work` on it.
    pub(super) async fn run(shared: &Arc<Shared>, work: Work) {
        let pool = &shared.pool;
        let permit = match pool.permits.try_acquire() {
            Ok(permit) => permit,
            Err(_) => {
                let _counted = WantingThread::new(shared);
                pool.permits.acquire().await.expect("the semaphore is never closed")
            }
        };
        let idle = pool.threads.lock().idle.pop();
        let sender = idle.map_or_else(|| start_thread(Arc::clone(shared)), |(_, sender)| sender);
        pool.threads.lock().busy += 1;
        permit.forget();
        sender.send(work).expect("a thread that is not idle waits for its work");
    }

    /// Ends the idle threads, and the others as they become idle. Says whether all closures are over.
    pub fn close(&self) -> bool {
        let mut threads = self.threads.lock();
        threads.closed = true;
        threads.idle.clear();
        threads.busy == 0
    }
}

/// Counts a job toward the limit on ready jobs while it waits for a thread.
struct WantingThread<'a>(&'a Shared);

impl<'a> WantingThread<'a> {
    fn new(shared: &'a Shared) -> Self {
        shared.hub.with_board(|board| board.wanting_threads += 1);
        Self(shared)
    }
}

impl Drop for WantingThread<'_> {
    fn drop(&mut self) {
        self.0.hub.with_board(|board| board.wanting_threads -= 1);
    }
}

fn start_thread(shared: Arc<Shared>) -> Sender<Work> {
    let (sender, inbox) = mpsc::channel();
    thread::Builder::new()
        .name("timeshare-pool".to_owned())
        .spawn(move || serve(&shared, inbox))
        .expect("cannot start a thread for a blocking closure; lower max_blocking_threads");
    sender
}

fn serve(shared: &Shared, inbox: Receiver<Work>) {
    let (pool, id) = (&shared.pool, thread::current().id());
    let _tokio = shared.tokio.enter();
    let mut next = inbox.recv().ok();
    while let Some(work) = next {
        work();
        let (sender, inbox) = mpsc::channel();
        let mut threads = pool.threads.lock();
        threads.busy -= 1;
        if threads.closed {
            drop(threads);
            return shared.hub.alert_monitor();
        }
        threads.idle.push((id, sender));
        drop(threads);
        pool.permits.add_permits(1);
        next = inbox.recv_timeout(KEEP_ALIVE).ok().or_else(|| {
            // If somebody has just taken the sender, their work is on its way.
            pool.threads.lock().idle.retain(|(idle, _)| *idle != id);
            inbox.recv().ok()
        });
    }
}
