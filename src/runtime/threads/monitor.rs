//! The thread that does what is periodic, so that no worker has to: it looks at long calls,
//! reads the quota, reports stalls, publishes snapshots, learns Gittins ranks and sees a shutdown through. It sleeps
//! while the workers do.

use std::sync::Arc;

use super::shared::Shared;
use super::worker_thread::WorkerThread;
use crate::policy::{NEVER, Nanos, Policy, Ranks};
use crate::runtime::clock;
use crate::runtime::quota::QuotaWatch;
use crate::runtime::threads::current::{self, Context};
use crate::runtime::threads::task::shield;
use crate::schedule::{LongPoll, Phase, PollReport};
use crate::stats::{CpuWatch, Snapshot};

/// How often snapshots are published while jobs run. One more follows when they stop.
const PUBLISH_EVERY: Nanos = 1_000_000_000;
/// The sizes that a bare `gittins` policy waits for before it ranks by them.
const LEAST_SIZES_TO_RANK: u64 = 200;
/// Ranks are worked out again once the sizes seen have grown by this part.
const GROWTH_TO_RANK_AGAIN: u64 = 10;

pub(in crate::runtime) type Observer = Box<dyn FnMut(&Snapshot) + Send>;

pub(in crate::runtime) struct Monitor {
    pub shared: Arc<Shared>,
    /// Half the time after which a poll is a stall.
    pub inspect_every: Nanos,
    pub on_long_poll: Box<dyn Fn(LongPoll) + Send>,
    pub observers: Vec<Observer>,
    /// How many sizes the present Gittins ranks are from.
    pub ranked_from: u64,
    pub cpu_watch: CpuWatch,
    pub quota_watch: QuotaWatch,
}

impl Monitor {
    pub fn run(mut self) {
        let shared = Arc::clone(&self.shared);
        let _tokio = shared.tokio.enter();
        let (worker, link) = (shared.workers, shared.schedule.link(shared.workers));
        Context::of(Arc::new(WorkerThread { shared: Arc::clone(&shared), worker, link })).enter();
        // When to inspect and to publish next, unless the workers are idle.
        let mut due: Option<(Nanos, Nanos)> = None;
        loop {
            shared.schedule.look_at_calls();
            self.follow_quota();
            due = due.and_then(|(inspect_at, publish_at)| self.tick(inspect_at, publish_at));
            if self.advance_shutdown() {
                break;
            }
            let timeout = due.map_or(NEVER, |(a, b)| a.min(b).saturating_sub(clock::now()));
            if !shared.schedule.pause_monitor(timeout) {
                let now = clock::now();
                due.get_or_insert((now + self.inspect_every, now + PUBLISH_EVERY));
            }
        }
        self.publish();
        Context::default().enter();
        shared.pool.close();
        shared.recorder.close();
        shared.lifecycle.end();
    }

    /// Does what is due, and says when each is due again. `None` once the workers are idle.
    fn tick(&mut self, mut inspect_at: Nanos, mut publish_at: Nanos) -> Option<(Nanos, Nanos)> {
        let (now, mut is_idle) = (clock::now(), false);
        if inspect_at <= now {
            let long_polls = self.shared.schedule.inspect();
            (is_idle, inspect_at) = (long_polls.is_none(), clock::now() + self.inspect_every);
            long_polls.into_iter().flatten().for_each(|poll| shield(|| (self.on_long_poll)(poll)));
        }
        is_idle = is_idle && !self.shared.recorder.take_inline_news();
        if is_idle || publish_at <= now {
            self.publish();
            publish_at = now + PUBLISH_EVERY;
        }
        (!is_idle).then_some((inspect_at, publish_at))
    }

    /// Does what a shutdown calls for. Says whether all jobs and closures have ended.
    fn advance_shutdown(&self) -> bool {
        let Shared { schedule, permits, workers: own_worker, .. } = &*self.shared;
        let phase = schedule.phase();
        if phase == Phase::Cancelling {
            // The workers may all be held by jobs that never give way.
            let (mut now, mut report) = (clock::now(), PollReport::EMPTY);
            while let Some(next) = schedule.next_cancelled(*own_worker, now, &mut report) {
                now = current::run(next, &mut report);
            }
        }
        let shared = Arc::clone(&self.shared);
        phase != Phase::Open
            && schedule.with(|schedule, _| schedule.is_finished())
            && permits.are_all_back(move || shared.schedule.alert_monitor())
    }

    pub fn follow_quota(&mut self) {
        let Shared { schedule, quota, .. } = &*self.shared;
        let on_change = |cores, pacer| {
            schedule.with(|schedule, now| {
                schedule.set_cores(now, cores);
                schedule.set_pacer(now, pacer);
            });
        };
        shield(|| self.quota_watch.look(clock::now(), quota, on_change));
    }

    pub fn publish(&mut self) {
        shield(|| self.cpu_watch.look(|| self.shared.snapshot()));
        let learns = self.shared.tunables.lock().learns_ranks();
        if learns || !self.observers.is_empty() {
            let snapshot = self.shared.snapshot();
            for observer in &mut self.observers {
                shield(|| observer(&snapshot));
            }
            if learns {
                self.learn_ranks(&snapshot);
            }
        }
    }

    fn learn_ranks(&mut self, snapshot: &Snapshot) {
        let seen = snapshot.counts().finished;
        let is_current = self.shared.tunables.lock().learned.is_some()
            && seen - self.ranked_from < self.ranked_from / GROWTH_TO_RANK_AGAIN;
        if seen < LEAST_SIZES_TO_RANK || is_current {
            return;
        }
        let timings = snapshot.timings();
        let sizes = timings.running().recorded().map(|(size, count)| (size, count as f64));
        let learned = Ranks::from_sizes(sizes.collect()).map(Policy::ranked);
        let mut tunables = self.shared.tunables.lock();
        if tunables.learns_ranks() {
            let learned = learned.map(|learned| learned.with_rules_of(&tunables.policy));
            (tunables.learned, self.ranked_from) = (learned, seen);
            self.shared.apply(&tunables);
        }
    }
}
