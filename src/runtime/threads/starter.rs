//! Starting the threads that run jobs.
//!
//! A thread inherits its priority from the one that starts it. So where there is handoff, a thread
//! that runs no job, and is never demoted, starts all the later ones. That also keeps the cost of
//! starting a spare off the workers.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::{io, thread};

use parking_lot::Mutex;
use tokio::runtime::Handle;

use crate::runtime::threads::task::shield;

type Errand = Box<dyn FnOnce() + Send>;

pub(in crate::runtime) struct Starter {
    stack_size: usize,
    on_thread_start: Option<Arc<dyn Fn() + Send + Sync>>,
    tokio: Handle,
    errands: Mutex<Option<Sender<Errand>>>,
}

impl Starter {
    pub fn new(
        stack_size: usize,
        on_thread_start: Option<Arc<dyn Fn() + Send + Sync>>,
        tokio: Handle,
    ) -> Arc<Self> {
        Arc::new(Self { stack_size, on_thread_start, tokio, errands: None.into() })
    }

    /// Starts the thread that [`start_later`](Self::start_later) uses until [`stop`](Self::stop).
    pub fn open(&self) -> io::Result<()> {
        let (errands, inbox) = mpsc::channel::<Errand>();
        let starter = thread::Builder::new().name("timeshare-start".to_owned());
        starter.spawn(move || inbox.into_iter().for_each(|errand| errand()))?;
        *self.errands.lock() = Some(errands);
        Ok(())
    }

    pub fn stop(&self) {
        self.errands.lock().take();
    }

    /// A thread with the stack that jobs get.
    pub fn builder(&self, role: &str) -> thread::Builder {
        thread::Builder::new().name(format!("timeshare-{role}")).stack_size(self.stack_size)
    }

    /// Starts a thread from this one, with tokio entered and the user's hook run.
    pub fn start(&self, role: &str, body: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let (hook, tokio) = (self.on_thread_start.clone(), self.tokio.clone());
        let thread = self.builder(role).spawn(move || {
            let _tokio = tokio.enter();
            shield(|| hook.into_iter().for_each(|hook| hook()));
            body();
        });
        thread.map(drop)
    }

    /// As [`start`](Self::start), from the starter's own thread if it has one.
    pub fn start_later(
        self: &Arc<Self>,
        role: &'static str,
        body: impl FnOnce() + Send + 'static,
        done: impl FnOnce(io::Result<()>) + Send + 'static,
    ) {
        let this = Arc::clone(self);
        let errand: Errand = Box::new(move || done(this.start(role, body)));
        let errands = self.errands.lock().clone();
        match errands {
            Some(errands) => errands.send(errand).unwrap_or_else(|unsent| unsent.0()),
            None => errand(),
        }
    }
}
