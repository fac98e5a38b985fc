//! What a scheduler's handles, threads and jobs have in common.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::blocking::Pool;
use super::clock;
use super::current::{self, Place};
use super::hub::Hub;
use super::scheduler::Owner;
use super::shutdown::Lifecycle;
use super::task::Runnable;
use crate::policy::{Nanos, Policy};
use crate::stats::{LevelStats, Recorder, Snapshot};

pub(super) struct Shared {
    pub hub: Hub<Runnable>,
    pub recorder: Recorder,
    pub pool: Pool,
    pub lifecycle: Lifecycle,
    /// Taken before the hub's lock, never after.
    pub rules: Mutex<Rules>,
    pub classes: Classes,
    pub name: String,
    pub workers: usize,
    pub quantum: Nanos,
    pub built: Instant,
    pub tokio: tokio::runtime::Handle,
    pub owner: Weak<Owner>,
}

/// The settings that can change while jobs run.
pub(super) struct Rules {
    pub policy: Policy,
    /// What runs in place of a bare `gittins`, once enough sizes have been seen.
    pub learned: Option<Policy>,
    pub class_weights: Vec<f64>,
}

/// The declared classes. `default` is the first.
pub(super) struct Classes {
    pub names: Vec<String>,
    pub indexes: HashMap<String, u16>,
}

impl Shared {
    /// Makes this thread the one that works at `post`.
    pub fn enter(self: &Arc<Self>, post: usize) {
        let signal = self.hub.with_board(|board| board.signal(post));
        current::move_to(Some(Place { shared: Arc::clone(self), post, signal }), None);
    }

    pub fn set_policy(&self, policy: Policy) {
        let mut rules = self.rules.lock();
        if rules.policy != policy {
            (rules.policy, rules.learned) = (policy, None);
            self.apply(&rules);
        }
    }

    pub fn apply(&self, rules: &Rules) {
        let (now, policy) = (clock::now(), rules.learned.as_ref().unwrap_or(&rules.policy));
        self.hub.with_board(|board| board.set_policy(now, policy, &rules.class_weights));
    }

    pub fn snapshot(&self) -> Snapshot {
        // Endings are read first, so that every one of them is among the spawns.
        let mut classes = self.recorder.read();
        let (counts, loads, preemptions) = self
            .hub
            .with_board(|board| (board.counts.clone(), board.loads().to_vec(), board.preemptions));
        let weights = self.rules.lock().class_weights.clone();
        for (index, class) in classes.iter_mut().enumerate() {
            class.name.clone_from(&self.classes.names[index]);
            class.weight = weights[index];
            let (all, seen) = (&mut class.counts, counts[index]);
            (all.spawned, all.rejected, all.stalls) = (seen.spawned, seen.rejected, seen.stalls);
            all.alive = all.spawned - all.finished - all.cancelled - all.panicked;
        }
        let levels = loads
            .iter()
            .map(|load| LevelStats { ready: load.ready, busy: Duration::from_nanos(load.busy) });
        Snapshot {
            name: self.name.clone(),
            workers: self.workers,
            uptime: self.built.elapsed(),
            preemptions,
            levels: levels.collect(),
            classes,
        }
    }
}
