//! Pacing in virtual time: the bucket on the machine's CPU clock, and calls that rest at its ticks.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::machine::{PERIOD, TICK};
use super::{Manner, Poll, Replay};
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::{Bucket, LONGEST_PAUSE, PACED_FROM_AGE, Quota};

/// The part of a quota that can be used while old work is paced.
#[cfg(feature = "analysis")]
pub(crate) const PACED_SHARE: f64 = crate::schedule::quota::FILL_PERCENT as f64 / 100.0;

pub(super) struct Pacing {
    pacer: Arc<Pacer>,
    /// The jobs that rest, in order, each with the latest end of its rest.
    line: VecDeque<(Id, Nanos)>,
    /// When the first of them next looks at the bucket.
    next_look: Nanos,
    last_tick: Nanos,
}

/// The bucket on the virtual CPU clock. It is shared with the schedule.
struct Pacer {
    quota: Quota,
    bucket: Bucket,
    cpu: AtomicU64,
}

impl Pacer {
    fn wait(&self, now: Nanos) -> Nanos {
        self.bucket.empty_for(self.quota, now, self.cpu.load(Relaxed))
    }
}

impl Replay {
    /// Does what `pace_to_quota` does under a quota of so many `cores`. Whether the kernel throttles
    /// too is for the [machine](super::Machine) to say. Call it once, before any job is spawned.
    pub fn pace(&mut self, cores: f64) {
        let period = PERIOD / 1000;
        let Some(quota) = Quota::from_micros((cores * period as f64) as u64, period) else {
            return;
        };
        let pacer = Arc::new(Pacer { quota, bucket: Bucket::default(), cpu: AtomicU64::new(0) });
        pacer.bucket.fill(quota, self.now, 0);
        let shared = Arc::clone(&pacer);
        self.schedule.set_pacer(self.now, Some(Box::new(move |now| shared.wait(now))));
        self.schedule.set_cores(self.now, cores.ceil() as usize);
        self.pacing = Some(Pacing { pacer, line: VecDeque::new(), next_look: 0, last_tick: 0 });
    }

    /// The process has used this much more CPU time.
    pub(super) fn drain_bucket(&self, cpu: Nanos) {
        self.pacing.iter().for_each(|pacing| _ = pacing.pacer.cpu.fetch_add(cpu, Relaxed));
    }

    /// Begins and ends the rests that are due, and says when to call again.
    pub(super) fn rest_calls(&mut self) -> Nanos {
        let Some(mut pacing) = self.pacing.take() else { return NEVER };
        let now = self.now;
        while let Some(&(id, latest)) = pacing.line.front()
            && now >= pacing.next_look.min(latest)
        {
            let wait = pacing.pacer.wait(now);
            if wait > 0 && now < latest {
                pacing.next_look = now + wait;
                break;
            }
            pacing.line.pop_front();
            pacing.next_look = now + (TICK as f64 / pacing.pacer.quota.cores().max(1.0)) as Nanos;
            let clocks = (self.cpu, now);
            let poll = self.poll_of(id);
            let left = poll.left_in_rest.take().expect("a job in the line rests");
            (poll.done_at, poll.woke_at) =
                (left + if poll.shares { clocks.0 } else { clocks.1 }, now);
        }
        if now.is_multiple_of(TICK) && std::mem::replace(&mut pacing.last_tick, now) != now {
            let old = self.polls().filter(|poll| poll.woke_at < now && self.is_old_call(poll));
            let old: Vec<_> = old.map(|poll| (poll.turn.id, self.left_of(poll))).collect();
            for (id, left) in old {
                let wait = pacing.pacer.wait(now);
                if wait > 0 {
                    self.poll_of(id).left_in_rest = Some(left);
                    pacing.line.push_back((id, now + LONGEST_PAUSE));
                    pacing.next_look = pacing.next_look.max(now + wait);
                }
            }
        }
        let has_call = self.polls().any(|poll| poll.manner == Manner::Call && poll.computes());
        let tick = if has_call { (now + 1).next_multiple_of(TICK) } else { NEVER };
        let wake = pacing.line.front().map_or(NEVER, |&(_, latest)| latest.min(pacing.next_look));
        self.pacing = Some(pacing);
        tick.min(wake)
    }

    fn is_old_call(&self, poll: &Poll) -> bool {
        let least = PACED_FROM_AGE.saturating_sub(poll.turn.age).max(self.schedule.settings.grace);
        poll.manner == Manner::Call
            && poll.computes()
            && poll.turn.may_be_paced
            && self.used_by(poll) >= least
    }

    fn poll_of(&mut self, id: Id) -> &mut Poll {
        let mut polls = self.workers.iter_mut().flatten().chain(&mut self.overruns);
        polls.find(|poll| poll.turn.id == id).expect("a poll does not end in a rest")
    }
}
