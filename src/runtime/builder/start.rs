//! Putting a scheduler together from settings that have been checked, and starting its threads.

use std::cell::Cell;
use std::hash::RandomState;
use std::io;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Instant;

use tokio::runtime::{Handle, Runtime};

use super::Builder;
use crate::policy::duration::from_duration;
use crate::runtime::clock;
use crate::runtime::quota::{QuotaGauge, QuotaWatch};
use crate::runtime::threads::{
    Classes, Demoter, Handoff, LockedSchedule, Monitor, Observer, Owner, Permits, Pool, Shared,
    Tunables, Use, Work, worker,
};
use crate::runtime::{Scheduler, Stall};
use crate::schedule::{LongPoll, Phase, Schedule, Settings};
use crate::stats::{Recorder, start_hook};

impl Builder {
    pub(super) fn start(
        self,
        settings: Settings,
        classes: Classes,
        class_weights: Vec<f64>,
    ) -> io::Result<Scheduler> {
        let (tokio, own_runtime) = self.runtime()?;
        // Calibrates the clock now, and not in the first job's sojourn.
        clock::now();

        let Settings { workers, quantum, grace, .. } = settings;
        let schedule = Schedule::new(&self.policy, &class_weights, settings);
        let pool = Arc::new(Pool {
            stack_size: self.stack_size,
            on_thread_start: self.on_thread_start.clone(),
            tokio: tokio.clone(),
            demoted_kept: if self.demote_overruns { workers + 1 } else { 0 },
            threads: Default::default(),
        });
        let owner = Arc::new_cyclic(|owner: &Weak<Owner>| Owner {
            shared: Arc::new_cyclic(|shared| Shared {
                schedule: LockedSchedule::new(
                    schedule,
                    from_duration(self.spin_for),
                    self.handoff(shared),
                ),
                recorder: Recorder::new(workers + 1, class_weights.len()),
                pool,
                permits: Permits::new(self.max_blocking_threads),
                quota: QuotaGauge::new(self.pace_to_quota),
                lifecycle: Default::default(),
                tunables: Tunables { policy: self.policy.clone(), learned: None, class_weights }
                    .into(),
                classes,
                name: self.name.clone(),
                workers,
                quantum,
                grace,
                built: Instant::now(),
                built_at: clock::now(),
                tokio,
                on_worker_start: self.on_worker_start.clone(),
                tenant_keys: RandomState::new(),
                owner: owner.clone(),
            }),
        });
        let shared = &owner.shared;
        self.start_threads(shared, own_runtime).inspect_err(|_| {
            shared.schedule.close(Phase::Cancelling);
            shared.pool.close();
            shared.recorder.close();
            shared.lifecycle.end();
        })?;
        Ok(Scheduler { owner })
    }

    fn runtime(&self) -> io::Result<(Handle, Option<Runtime>)> {
        if let Some(host) = self.tokio.clone().or_else(|| Handle::try_current().ok()) {
            return Ok((host, None));
        }
        let own = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok((own.handle().clone(), Some(own)))
    }

    fn handoff(&self, shared: &Weak<Shared>) -> Option<Handoff> {
        let shared = shared.clone();
        (self.allowed_handoffs() > 0).then(|| Handoff {
            demoter: self.demote_overruns.then(|| Demoter::new(self.name.clone())),
            send_for: Box::new(move |errand| {
                shared.upgrade().iter().for_each(|shared| worker::send_for(shared, errand))
            }),
        })
    }

    fn start_threads(self, shared: &Arc<Shared>, own_runtime: Option<Runtime>) -> io::Result<()> {
        if let Some(hook) = self.on_job_end.clone() {
            shared.recorder.add_feed(&start_hook(hook, shared.event_source())?);
        }
        if shared.schedule.hands_off() {
            shared.pool.open_starter()?;
        }
        if let Some(runtime) = own_runtime {
            let (shared, io) = (Arc::clone(shared), thread::Builder::new());
            io.name("timeshare-io".to_owned())
                .spawn(move || runtime.block_on(shared.lifecycle.over()))?;
        }
        for index in 0..shared.workers {
            let own = Arc::clone(shared);
            let work = Work::new(Use::Ordinary, move || worker::work(&own, index));
            shared.pool.start(&index.to_string(), work)?;
        }
        // Starts the first spares: `with` always sends for any that are lacking.
        shared.schedule.with(|_, _| {});
        let mut monitor = Monitor {
            shared: Arc::clone(shared),
            inspect_every: from_duration(self.stall_time() / 2),
            quota_watch: QuotaWatch::new(
                self.root.clone(),
                self.name.clone(),
                shared.schedule.hands_off(),
            ),
            on_long_poll: self.stall_reporter(shared),
            observers: observers(),
            ranked_from: 0,
            cpu_watch: Default::default(),
        };
        monitor.follow_quota();
        // So that every counter is there, at zero, by the time that a job can be spawned.
        monitor.publish();
        // The monitor drops cancelled futures, so it needs the stack that jobs have.
        shared.pool.builder("watch").spawn(move || monitor.run()).map(drop)
    }

    fn stall_reporter(self, shared: &Arc<Shared>) -> Box<dyn Fn(LongPoll) + Send> {
        let unexplained = Cell::new(self.setting_that_ends_handoff());
        let (shared, hook) = (Arc::clone(shared), self.on_stall);
        Box::new(move |poll| {
            if !poll.never_hands_off
                && let Some(setting) = unexplained.take()
            {
                tracing::warn!(
                    scheduler = shared.name,
                    "`Builder::{setting}` has turned handoff off, so other jobs wait for a job that \
                     has no checkpoints; add `.max_handoffs({})` to let them past \
                     it, or `.max_handoffs(0)` if that is what you want",
                    Settings::DEFAULT_HANDOFFS
                );
            }
            let class = shared.classes.names[usize::from(poll.class)].clone();
            let stall =
                Stall::new(poll, class, shared.schedule.hands_off(), shared.schedule.demotes());
            hook.as_ref().map_or_else(|| stall.log(&shared.name), |hook| hook(&stall));
        })
    }
}

/// Those that get a snapshot: at the start, each second while jobs run, when the workers fall idle,
/// and at the end.
fn observers() -> Vec<Observer> {
    vec![
        #[cfg(feature = "prometheus")]
        {
            let publisher = crate::stats::prometheus::Publisher::new();
            Box::new(move |snapshot| publisher.publish(snapshot))
        },
    ]
}
