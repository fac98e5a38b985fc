//! The runtime's own queues, driven in virtual time.

use super::{Account, Dispatcher, Id, NEVER, Nanos, Policy};

/// A job that can give way at any moment and never parks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ReplayJob {
    pub id: u64,
    pub arrival: Nanos,
    pub size: Nanos,
    pub class: usize,
    pub estimate: Option<Nanos>,
}

struct Pending {
    id: u64,
    remaining: Nanos,
}

struct Running {
    id: Id,
    started: Nanos,
    /// When the job finishes or must give way, whichever is first.
    until: Nanos,
}

/// Workers that cost nothing to switch. `finished` hears each job's id and when it finished.
pub(crate) struct Replay {
    dispatcher: Dispatcher<Pending>,
    #[cfg(test)]
    class_weights: Vec<f64>,
    workers: Vec<Option<Running>>,
    now: Nanos,
}

impl Replay {
    pub fn new(policy: &Policy, class_weights: &[f64], workers: usize, quantum: Nanos) -> Self {
        Self {
            dispatcher: Dispatcher::new(policy, class_weights, workers, quantum.max(1)),
            #[cfg(test)]
            class_weights: class_weights.to_vec(),
            workers: (0..workers).map(|_| None).collect(),
            now: 0,
        }
    }

    /// Runs up to the job's arrival, and queues it. Jobs must come in order of arrival.
    pub fn arrive(&mut self, job: ReplayJob, finished: &mut impl FnMut(u64, Nanos)) {
        self.run_until(job.arrival, finished);
        let account = Account::new(job.class as u16, job.estimate);
        let id = self.dispatcher.open(account, Pending { id: job.id, remaining: job.size });
        let (now, workers) = (self.now, &mut self.workers);
        self.dispatcher.submit(now, id, |worker, deadline| {
            if let Some(running) = &mut workers[worker] {
                running.until = running.until.min(deadline.max(now));
            }
        });
    }

    /// Runs until every job has finished.
    pub fn drain(&mut self, finished: &mut impl FnMut(u64, Nanos)) {
        self.run_until(NEVER, finished);
    }

    /// Changes the policy at the latest arrival.
    #[cfg(test)]
    pub fn set_policy(&mut self, policy: &Policy) {
        self.dispatcher.set_policy(self.now, policy, &self.class_weights);
        for running in self.workers.iter_mut().flatten() {
            running.until = self.now;
        }
    }

    /// Workers choose only once time moves on, so that a batch arrives as one.
    fn run_until(&mut self, end: Nanos, finished: &mut impl FnMut(u64, Nanos)) {
        while self.now < end {
            self.stop_due_jobs(finished);
            self.fill_free_workers();
            match self.workers.iter().flatten().map(|running| running.until).min() {
                Some(next) => self.now = next.min(end),
                None if end == NEVER => return,
                None => self.now = end,
            }
        }
        self.stop_due_jobs(finished);
    }

    fn stop_due_jobs(&mut self, finished: &mut impl FnMut(u64, Nanos)) {
        for (worker, running) in self.workers.iter_mut().enumerate() {
            let Some(Running { id, started, .. }) = running.take_if(|r| r.until <= self.now) else {
                continue;
            };
            self.dispatcher.stop(worker, self.now);
            let job = &mut self.dispatcher[id];
            job.remaining -= self.now - started;
            if job.remaining == 0 {
                finished(job.id, self.now);
                self.dispatcher.leave(id);
                self.dispatcher.close(id);
            } else {
                self.dispatcher.requeue(id);
            }
        }
    }

    fn fill_free_workers(&mut self) {
        for (worker, running) in self.workers.iter_mut().enumerate() {
            if running.is_none()
                && let Some((id, deadline)) = self.dispatcher.start(worker, self.now)
            {
                let until = deadline.min(self.now.saturating_add(self.dispatcher[id].remaining));
                *running = Some(Running { id, started: self.now, until });
            }
        }
    }
}
