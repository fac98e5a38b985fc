//! The executors whose overhead is compared, behind one interface.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use futures::channel::oneshot;
use futures::executor::block_on;
use timeshare::Scheduler;

pub trait Executor {
    fn start(workers: usize) -> Self;
    /// Spawns and detaches.
    fn spawn(&self, job: impl Future<Output = ()> + Send + 'static);
    fn yield_now() -> impl Future<Output = ()> + Send;
}

/// The default settings, so with age tracking, histograms, handoff and the stall watch on.
pub struct Timeshare(pub Scheduler);

impl Executor for Timeshare {
    fn start(workers: usize) -> Self {
        Self(Scheduler::builder().workers(workers).max_handoffs(256).build().unwrap())
    }

    fn spawn(&self, job: impl Future<Output = ()> + Send + 'static) {
        self.0.spawn(job);
    }

    fn yield_now() -> impl Future<Output = ()> + Send {
        timeshare::yield_now()
    }
}

/// With no I/O or timer driver to poll, which is tokio at its fastest.
pub struct Tokio(tokio::runtime::Runtime);

impl Executor for Tokio {
    fn start(workers: usize) -> Self {
        Self(tokio::runtime::Builder::new_multi_thread().worker_threads(workers).build().unwrap())
    }

    fn spawn(&self, job: impl Future<Output = ()> + Send + 'static) {
        self.0.spawn(job);
    }

    fn yield_now() -> impl Future<Output = ()> + Send {
        tokio::task::yield_now()
    }
}

pub struct AsyncExecutor {
    executor: Arc<async_executor::Executor<'static>>,
    workers: Vec<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Executor for AsyncExecutor {
    fn start(workers: usize) -> Self {
        let executor = Arc::new(async_executor::Executor::new());
        let start_worker = |_| {
            let (executor, (stop, stopped)) = (Arc::clone(&executor), oneshot::channel());
            (stop, thread::spawn(move || _ = block_on(executor.run(stopped))))
        };
        Self { workers: (0..workers).map(start_worker).collect(), executor }
    }

    fn spawn(&self, job: impl Future<Output = ()> + Send + 'static) {
        self.executor.spawn(job).detach();
    }

    fn yield_now() -> impl Future<Output = ()> + Send {
        futures_lite::future::yield_now()
    }
}

impl Drop for AsyncExecutor {
    fn drop(&mut self) {
        for (stop, worker) in self.workers.drain(..) {
            drop(stop);
            worker.join().unwrap();
        }
    }
}
