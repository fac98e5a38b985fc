//! Which jobs finished, and which the scheduler turned away or cancelled.

use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use crate::harness::measure::Disposition;
use crate::{JoinHandle, SpawnError};

/// More than one, so that the handles which are kept stay in proportion to the jobs that are alive.
const LOOKS_PER_SPAWN: usize = 2;

/// Hears how jobs end, without waiting for any.
pub(super) struct Endings {
    /// By the order of arrival.
    endings: Vec<Option<Disposition>>,
    unheard: VecDeque<(usize, JoinHandle<()>)>,
}

impl Endings {
    pub fn new(jobs: usize) -> Self {
        Self { endings: vec![None; jobs], unheard: VecDeque::new() }
    }

    pub fn watch(&mut self, index: usize, spawned: Result<JoinHandle<()>, SpawnError>) {
        match spawned {
            Ok(handle) => self.unheard.push_back((index, handle)),
            Err(_) => self.endings[index] = Some(Disposition::Refused),
        }
        self.look(LOOKS_PER_SPAWN);
    }

    /// Comes before shutdown, which would look like shedding. A job that is still alive has none.
    pub fn into_heard(mut self) -> Vec<Option<Disposition>> {
        self.look(self.unheard.len());
        self.endings
    }

    pub fn are_all_heard(&mut self) -> bool {
        self.look(self.unheard.len());
        self.unheard.is_empty()
    }

    fn look(&mut self, handles: usize) {
        let context = &mut Context::from_waker(Waker::noop());
        for _ in 0..handles {
            let Some((index, mut handle)) = self.unheard.pop_front() else { return };
            match handle.is_finished().then(|| Pin::new(&mut handle).poll(context)) {
                Some(Poll::Ready(result)) => {
                    self.endings[index] = Some(match result {
                        Ok(()) => Disposition::Finished,
                        Err(error) if error.is_timeout() => Disposition::TimedOut,
                        Err(_) => Disposition::Shed,
                    });
                }
                _ => self.unheard.push_back((index, handle)),
            }
        }
    }
}
