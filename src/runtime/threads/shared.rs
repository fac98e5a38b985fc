//! What a scheduler's handles, threads and jobs have in common.

use std::collections::HashMap;
use std::hash::RandomState;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::lifecycle::{Lifecycle, Owner};
use super::locked::LockedSchedule;
use super::permits::Permits;
use super::pool::Pool;
use super::task::Runnable;
use crate::lock::Mutex;
use crate::policy::{Nanos, Policy, Rule};
use crate::runtime::quota::QuotaGauge;
use crate::stats::{LevelStats, Recorder, Snapshot, Source};

pub(in crate::runtime) struct Shared {
    pub schedule: LockedSchedule<Runnable>,
    pub recorder: Recorder,
    pub pool: Arc<Pool>,
    /// For closures' threads.
    pub permits: Arc<Permits>,
    pub quota: QuotaGauge,
    pub lifecycle: Lifecycle,
    /// Taken before the schedule's lock, never after.
    pub tunables: Mutex<Tunables>,
    pub classes: Classes,
    pub name: String,
    pub workers: usize,
    pub quantum: Nanos,
    /// How long a poll computes before it is a long call. `NEVER` without handoff.
    pub grace: Nanos,
    pub built: Instant,
    /// The same moment, by the clock that jobs are billed by.
    pub built_at: Nanos,
    pub tokio: tokio::runtime::Handle,
    pub on_worker_start: Option<Arc<dyn Fn(usize) + Send + Sync>>,
    /// Seeded at random, so that nobody can choose a key that is taken for another tenant's.
    pub tenant_keys: RandomState,
    /// What users' handles hold, for a job that asks for one.
    pub owner: Weak<Owner>,
}

/// The settings that can change while jobs run.
pub(in crate::runtime) struct Tunables {
    pub policy: Policy,
    /// What runs in place of a bare `gittins`, once enough sizes have been seen.
    pub learned: Option<Policy>,
    pub class_weights: Vec<f64>,
}

impl Tunables {
    pub fn learns_ranks(&self) -> bool {
        *self.policy.rule() == Rule::Gittins(None)
    }
}

/// The declared classes. `default` is the first.
pub(in crate::runtime) struct Classes {
    pub names: Vec<String>,
    pub indexes: HashMap<String, u16>,
}

impl Shared {
    pub fn set_policy(&self, policy: Policy) {
        let mut tunables = self.tunables.lock();
        if tunables.policy != policy {
            (tunables.policy, tunables.learned) = (policy, None);
            self.recorder.end_logs();
            self.apply(&tunables);
        }
    }

    pub fn apply(&self, tunables: &Tunables) {
        let policy = tunables.learned.as_ref().unwrap_or(&tunables.policy);
        self.schedule
            .with(|schedule, now| schedule.set_policy(now, policy, &tunables.class_weights));
    }

    pub fn event_source(&self) -> Source {
        Source { class_names: self.classes.names.clone(), built_at: self.built_at }
    }

    pub fn snapshot(&self) -> Snapshot {
        // Endings are read first, so that every one of them is among the spawns.
        let mut classes = self.recorder.read();
        let (loads, counts, preemptions, calls) = self.schedule.with(|schedule, now| {
            let calls = (schedule.overruns(), schedule.held());
            (schedule.loads(now).to_vec(), schedule.counts.clone(), schedule.preemptions(), calls)
        });
        let weights = self.tunables.lock().class_weights.clone();
        for (index, class) in classes.iter_mut().enumerate() {
            class.name.clone_from(&self.classes.names[index]);
            class.weight = weights[index];
            let (all, seen) = (&mut class.counts, counts[index]);
            all.spawned = all.spawned.wrapping_add(seen.spawned);
            (all.rejected, all.stalls) = (seen.rejected, seen.stalls);
            (all.handoffs, all.handoffs_refused) = (seen.handoffs, seen.handoffs_refused);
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
            long_calls_running: calls.0,
            long_calls_waiting: calls.1,
            quota: self.quota.stats(),
            levels: levels.collect(),
            classes,
        }
    }
}
