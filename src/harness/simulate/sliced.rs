//! The schedule that the workers use, as an engine of the simulator.

use std::collections::HashMap;
use std::panic::Location;
use std::sync::Arc;

use super::engine::Engine;
use crate::harness::measure::{Disposition, Ended};
use crate::policy::duration::{MAX_SECONDS, from_seconds, to_seconds};
use crate::policy::{NEVER, Nanos, Policy};
use crate::schedule::replay::{Event, Fate, Machine, Manner, Replay, Work};
use crate::schedule::{Cause, Kind, Request, Settings, WhenFull};
use crate::workload::{Job, Tenants};

/// Which jobs have no checkpoints.
#[derive(Debug, Clone)]
pub(in crate::harness) enum Calls {
    None,
    All,
    /// For each job of a job log, in order of arrival.
    Logged(Arc<[bool]>),
}

pub(super) struct Sliced {
    replay: Replay,
    calls: Calls,
    gives_estimates: bool,
    present: HashMap<u64, Job>,
    time_limit: Option<Nanos>,
    tenants: Option<Arc<Tenants>>,
}

impl Sliced {
    pub fn new(
        policy: &Policy,
        class_weights: &[f64],
        settings: Settings,
        machine: Machine,
        calls: Calls,
    ) -> Self {
        let mut replay = Replay::new(policy, class_weights, settings);
        replay.machine = machine;
        // An estimate would foretell a long call, and only these policies ask a user for one.
        let gives_estimates = matches!(calls, Calls::None) || policy.goes_by_estimates();
        Self {
            replay,
            calls,
            gives_estimates,
            present: HashMap::new(),
            time_limit: None,
            tenants: None,
        }
    }

    /// Tells the schedule of the machine's quota, as the runtime does.
    pub fn with_cpu_quota(mut self, quota: Option<f64>, paces: bool) -> Self {
        match quota {
            Some(cores) if paces => self.replay.pace(cores),
            Some(cores) => self.replay.schedule.set_cores(0, cores as usize),
            None => {}
        }
        self
    }

    pub fn with_time_limit(self, time_limit: Option<Nanos>) -> Self {
        Self { time_limit, ..self }
    }

    pub fn with_tenants(mut self, tenants: &Arc<Tenants>) -> Self {
        for (key, weight) in tenants.weights() {
            self.replay.schedule.set_tenant_weight(0, key, weight);
        }
        Self { tenants: Some(Arc::clone(tenants)), ..self }
    }

    fn run_until(&mut self, end: Nanos, ended: &mut impl FnMut(Ended)) {
        while let Some(Event { name: index, at, left, fate }) = self.replay.run(end) {
            let job = self.present.remove(&index).expect("a job ends once, after it has arrived");
            let ending = match fate {
                Fate::Finished => Disposition::Finished,
                Fate::Cancelled(Cause::TimedOut) => Disposition::TimedOut,
                Fate::Cancelled(Cause::Shed) => Disposition::Shed,
                Fate::Cancelled(Cause::Aborted) | Fate::Parked => {
                    unreachable!("no job parks, and nothing aborts one")
                }
            };
            let sojourn = to_seconds(at - from_seconds(job.arrival));
            let ran = to_seconds(from_seconds(job.size) - left);
            ended(Ended { index, job, ending, sojourn, ran });
        }
    }
}

impl Engine for Sliced {
    type End = Ended;

    const END_OF_TIME: f64 = MAX_SECONDS;

    fn arrive(&mut self, index: u64, job: Job, ended: &mut impl FnMut(Ended)) {
        self.run_until(from_seconds(job.arrival), ended);
        let request = Request {
            class: Some(job.class as u16),
            tenant: self.tenants.as_ref().and_then(|tenants| tenants.key(index, &job)),
            kind: job.kind().map(Kind::of),
            estimate: self.gives_estimates.then(|| from_seconds(job.estimate.min(MAX_SECONDS))),
            time_limit: self.time_limit,
            when_full: WhenFull::Reject,
            ..Request::new(Location::caller())
        };
        let is_call = match &self.calls {
            Calls::None => false,
            Calls::All => true,
            Calls::Logged(are_calls) => are_calls[index as usize],
        };
        let manner = if is_call { Manner::Call } else { Manner::Checkpoints };
        let work = Work { name: index, size: from_seconds(job.size), manner, ..Work::default() };
        match self.replay.spawn(work, &request) {
            Ok(_) => _ = self.present.insert(index, job),
            Err(_) => {
                ended(Ended { index, job, ending: Disposition::Refused, sojourn: 0.0, ran: 0.0 })
            }
        }
    }

    fn drain(&mut self, ended: &mut impl FnMut(Ended)) {
        self.run_until(NEVER, ended);
    }
}
