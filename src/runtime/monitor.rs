//! The thread that does a scheduler's chores, so that no worker has to: it reports stalls, publishes
//! snapshots, learns Gittins ranks and sees a shutdown through. It sleeps while the workers do.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::board::{Overrun, Phase, Report};
use super::shared::Shared;
use super::task::shield;
use super::{Stall, clock, current};
use crate::policy::{Policy, Ranks};
use crate::stats::Snapshot;

/// How often snapshots are published while jobs run. One more follows when they stop.
const PUBLISH_EVERY: Duration = Duration::from_secs(1);
/// Until the first job, snapshots are published at intervals that double from this. A recorder that
/// is installed after the scheduler is built then has its counters at zero before they first move.
const FIRST_PUBLISH_AGAIN: Duration = Duration::from_millis(100);
/// The sizes that a bare `gittins` policy waits for before it ranks by them.
const LEAST_SIZES_TO_RANK: u64 = 200;
/// Ranks are worked out again once the sizes seen have grown by this part.
const GROWTH_TO_RANK_AGAIN: u64 = 10;

pub(super) type StallHook = Arc<dyn Fn(&Stall) + Send + Sync>;
pub(super) type Observer = Box<dyn FnMut(&Snapshot) + Send>;

pub(super) struct Monitor {
    pub shared: Arc<Shared>,
    /// Half the time after which a poll is a stall.
    pub inspect_every: Duration,
    pub on_stall: Option<StallHook>,
    pub observers: Vec<Observer>,
    /// How many sizes the present Gittins ranks are from.
    pub ranked_from: u64,
}

impl Monitor {
    pub fn run(mut self) {
        let shared = Arc::clone(&self.shared);
        let _tokio = shared.tokio.enter();
        shared.enter(shared.workers);
        // When to inspect and to publish next, unless the workers are idle.
        let mut due: Option<(Instant, Instant)> = None;
        let mut until_first_job = Some(FIRST_PUBLISH_AGAIN);
        loop {
            due = due.and_then(|(inspect_at, publish_at)| self.do_chores(inspect_at, publish_at));
            if self.keep_shutdown() {
                break;
            }
            let timeout = due.map(|(a, b)| a.min(b).saturating_duration_since(Instant::now()));
            if !shared.hub.pause_monitor(timeout.or(until_first_job)) {
                let now = Instant::now();
                due.get_or_insert((now + self.inspect_every, now + PUBLISH_EVERY));
                until_first_job = None;
            } else if let Some(wait) = &mut until_first_job {
                *wait *= 2;
                self.publish();
            }
        }
        self.publish();
        current::move_to(None, None);
        shared.lifecycle.end();
    }

    /// Does what is due, and says when each is due again. `None` once the workers are idle.
    fn do_chores(
        &mut self,
        mut inspect_at: Instant,
        mut publish_at: Instant,
    ) -> Option<(Instant, Instant)> {
        let (now, mut is_idle) = (Instant::now(), false);
        if inspect_at <= now {
            let overruns = self.shared.hub.inspect();
            (is_idle, inspect_at) = (overruns.is_none(), Instant::now() + self.inspect_every);
            overruns.into_iter().flatten().for_each(|overrun| self.report(overrun));
        }
        if is_idle || publish_at <= now {
            self.publish();
            publish_at = now + PUBLISH_EVERY;
        }
        (!is_idle).then_some((inspect_at, publish_at))
    }

    /// Does what a shutdown calls for at `now`. Says whether all jobs and closures have ended.
    fn keep_shutdown(&self) -> bool {
        let Shared { hub, pool, workers: post, .. } = &*self.shared;
        if hub.with_board(|board| board.phase()) == Phase::Cancelling {
            // The workers may all be held by jobs that never give way.
            let (mut now, mut report) = (clock::now(), Report::EMPTY);
            while let Some((job, terms)) = hub.next_doomed(*post, now, &mut report) {
                now = current::run(job, terms, &mut report);
            }
        }
        hub.with_board(|board| board.is_finished()) && pool.close()
    }

    fn report(&self, Overrun { origin, ran }: Overrun) {
        let stall = Stall {
            class: self.shared.classes.names[usize::from(origin.class)].clone(),
            site: origin.site,
            running_for: Duration::from_nanos(ran),
        };
        shield(|| match &self.on_stall {
            Some(hook) => hook(&stall),
            None => tracing::warn!(scheduler = self.shared.name, "{stall}"),
        });
    }

    pub fn publish(&mut self) {
        let learns = self.shared.rules.lock().policy == Policy::gittins();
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
        let is_current = self.shared.rules.lock().learned.is_some()
            && seen - self.ranked_from < self.ranked_from / GROWTH_TO_RANK_AGAIN;
        if seen < LEAST_SIZES_TO_RANK || is_current {
            return;
        }
        let timings = snapshot.timings();
        let sizes = timings.running().recorded().map(|(size, count)| (size, count as f64));
        let learned = Ranks::from_sizes(sizes.collect()).map(Policy::ranked);
        let mut rules = self.shared.rules.lock();
        if rules.policy == Policy::gittins() {
            (rules.learned, self.ranked_from) = (learned, seen);
            self.shared.apply(&rules);
        }
    }
}
