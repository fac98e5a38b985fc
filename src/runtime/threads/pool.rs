//! The one source of threads that run jobs: workers' first threads, spares, callers and closures'.
//!
//! A thread that is done waits here for more work, and the latest to come is used first. So steady
//! traffic runs on a steady set of threads, which keep their thread-locals and allocator arenas.
//!
//! A thread inherits its priority from the one that starts it. So where there is handoff, a
//! *starter* thread, which runs no job and is never demoted, starts spares and callers, and with
//! demotion closures' threads too. That also keeps the cost of starting them off the workers.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, ThreadId};
use std::time::Duration;

use tokio::runtime::Handle;

use super::os::OsThread;
use super::task::shield;
use crate::lock::Mutex;
use crate::runtime::clock::cpu_time;
use crate::schedule::LONGEST_WARM_UP;

/// How long a thread waits for more work before it ends.
const KEEP_ALIVE: Duration = Duration::from_secs(10);

/// Long calls have threads of their own, so that few arenas grow to their size, and so that a
/// demoted thread runs nothing else.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::runtime) enum Use {
    Ordinary,
    LongCall,
    LongClosure,
}

pub(in crate::runtime) struct Work {
    pub purpose: Use,
    /// Says what the thread is best used for next. Must not panic.
    pub run: Box<dyn FnOnce() -> Use + Send>,
    /// Called once the thread can be used again, so that work which this lets start finds it.
    pub when_idle: Box<dyn FnOnce() + Send>,
}

impl Work {
    /// A closure's. A thread on which one has computed for long is kept for others like it.
    pub fn of_closure(purpose: Use, closure: impl FnOnce() + Send + 'static) -> Self {
        Self::new(purpose, move || {
            let before = cpu_time();
            closure();
            if cpu_time().saturating_sub(before) >= LONGEST_WARM_UP {
                Use::LongClosure
            } else {
                purpose
            }
        })
    }

    pub fn new(purpose: Use, run: impl FnOnce() -> Use + Send + 'static) -> Self {
        Self { purpose, run: Box::new(run), when_idle: Box::new(|| {}) }
    }
}

/// Work for the starter, and who hears whether a thread could be started for it.
type Order = (Work, Box<dyn FnOnce(io::Result<()>) + Send>);

pub(in crate::runtime) struct Pool {
    pub stack_size: usize,
    pub on_thread_start: Option<Arc<dyn Fn() + Send + Sync>>,
    pub tokio: Handle,
    /// How many demoted threads are kept for each use. With none, no thread is ever demoted.
    pub demoted_kept: usize,
    pub threads: Mutex<Threads>,
}

#[derive(Default)]
pub(in crate::runtime) struct Threads {
    /// For each use. The latest is last.
    idle: [Vec<(ThreadId, Sender<Work>)>; 3],
    starter: Option<Sender<Order>>,
    is_closed: bool,
}

impl Pool {
    pub fn open_starter(self: &Arc<Self>) -> io::Result<()> {
        let (pool, (orders, inbox)) = (Arc::clone(self), mpsc::channel::<Order>());
        let serve =
            move || inbox.into_iter().for_each(|(work, done)| done(pool.start("pool", work)));
        thread::Builder::new().name("timeshare-start".to_owned()).spawn(serve)?;
        self.threads.lock().starter = Some(orders);
        Ok(())
    }

    /// Ends the starter and the idle threads, and the others as they become idle.
    pub fn close(&self) {
        *self.threads.lock() = Threads { is_closed: true, ..Threads::default() };
    }

    /// A thread with the stack that jobs get.
    pub fn builder(&self, name: &str) -> thread::Builder {
        thread::Builder::new().name(format!("timeshare-{name}")).stack_size(self.stack_size)
    }

    /// Starts a new thread from this one.
    pub fn start(self: &Arc<Self>, name: &str, work: Work) -> io::Result<()> {
        let pool = Arc::clone(self);
        self.builder(name).spawn(move || pool.serve(work)).map(drop)
    }

    /// Gives work to a thread, and waits if one has to be started.
    pub fn run(self: &Arc<Self>, work: Work) -> io::Result<()> {
        let Some(work) = self.give_to_idle(work) else { return Ok(()) };
        if self.demoted_kept == 0 {
            return self.start("pool", work);
        }
        let (tell, told) = mpsc::channel();
        self.order((work, Box::new(move |result| _ = tell.send(result))));
        told.recv().expect("the starter answers every order")
    }

    /// Gives work to a thread, and does not wait.
    pub fn run_later(self: &Arc<Self>, work: Work, on_failure: impl FnOnce() + Send + 'static) {
        if let Some(work) = self.give_to_idle(work) {
            self.order((work, Box::new(move |result| result.unwrap_or_else(|_| on_failure()))));
        }
    }

    fn order(self: &Arc<Self>, order: Order) {
        let starter = self.threads.lock().starter.clone();
        let unsent = match starter {
            Some(starter) => starter.send(order).err().map(|unsent| unsent.0),
            None => Some(order),
        };
        unsent.into_iter().for_each(|(work, done)| done(self.start("pool", work)));
    }

    /// Gives the work back if no thread is idle.
    fn give_to_idle(&self, work: Work) -> Option<Work> {
        let mut threads = self.threads.lock();
        // Any thread is better than a new one, unless it may have been demoted.
        let others =
            [Use::LongClosure, Use::LongCall].into_iter().filter(|_| self.demoted_kept == 0);
        let mut uses = [work.purpose, Use::Ordinary].into_iter().chain(others);
        let Some((_, thread)) = uses.find_map(|purpose| threads.idle[purpose as usize].pop())
        else {
            return Some(work);
        };
        drop(threads);
        thread.send(work).err().map(|unsent| unsent.0)
    }

    fn serve(&self, first: Work) {
        let _tokio = self.tokio.enter();
        shield(|| self.on_thread_start.iter().for_each(|hook| hook()));
        let mut next = Some(first);
        while let Some(Work { run, when_idle, .. }) = next {
            let (purpose, most) = match (run(), OsThread::current().is_demoted()) {
                (purpose, false) => (purpose, usize::MAX),
                (Use::Ordinary, true) => (Use::LongCall, self.demoted_kept),
                (purpose, true) => (purpose, self.demoted_kept),
            };
            let inbox = self.become_idle(purpose, most);
            when_idle();
            next = inbox.recv_timeout(KEEP_ALIVE).ok().or_else(|| {
                // If somebody has just taken the sender, their work is on its way.
                let id = thread::current().id();
                self.threads.lock().idle[purpose as usize].retain(|(idle, _)| *idle != id);
                inbox.recv().ok()
            });
        }
    }

    /// The inbox is closed at once if the thread is not wanted, as when `most` are idle already.
    fn become_idle(&self, purpose: Use, most: usize) -> Receiver<Work> {
        let ((sender, inbox), mut threads) = (mpsc::channel(), self.threads.lock());
        if !threads.is_closed && threads.idle[purpose as usize].len() < most {
            threads.idle[purpose as usize].push((thread::current().id(), sender));
        }
        inbox
    }
}
