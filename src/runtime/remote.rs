//! A handle for a background thread, which does not keep the scheduler alive.

use std::sync::{Arc, Weak};

use super::Scheduler;
use super::threads::Shared;
use crate::policy::Policy;
use crate::schedule::Phase;
use crate::stats::Snapshot;

/// Does nothing, and answers `None`, once a shutdown has begun.
pub(crate) struct Remote(Weak<Shared>);

impl Scheduler {
    pub(crate) fn remote(&self) -> Remote {
        Remote(Arc::downgrade(&self.owner.shared))
    }
}

impl Remote {
    pub fn snapshot(&self) -> Option<Snapshot> {
        Some(self.open()?.snapshot())
    }

    pub fn policy(&self) -> Option<Policy> {
        Some(self.open()?.tunables.lock().policy.clone())
    }

    pub fn set_policy(&self, policy: Policy) {
        if let Some(shared) = self.open() {
            shared.set_policy(policy);
        }
    }

    fn open(&self) -> Option<Arc<Shared>> {
        let is_open = |shared: &Arc<Shared>| shared.schedule.phase() == Phase::Open;
        self.0.upgrade().filter(is_open)
    }
}
