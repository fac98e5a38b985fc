//! The scheduler's own run queues, as an engine of the simulator.

use std::collections::HashMap;

use super::engine::{Engine, Finished};
use crate::policy::duration::{MAX_SECONDS, from_seconds, to_seconds};
use crate::policy::{Nanos, Policy};
use crate::schedule::Settings;
use crate::schedule::replay::{Replay, ReplayJob};
use crate::workload::Job;

pub(super) struct Sliced {
    replay: Replay,
    present: HashMap<u64, Job>,
}

impl Sliced {
    pub fn new(policy: &Policy, class_weights: &[f64], workers: usize, quantum: Nanos) -> Self {
        let replay = Replay::new(policy, class_weights, Settings::new(workers, quantum));
        Self { replay, present: HashMap::new() }
    }
}

fn retire(present: &mut HashMap<u64, Job>, index: u64, finish: Nanos) -> Finished {
    let job = present.remove(&index).expect("a job finishes once, after it has arrived");
    Finished { index, job, sojourn: to_seconds(finish - from_seconds(job.arrival)) }
}

impl Engine for Sliced {
    const END_OF_TIME: f64 = MAX_SECONDS;

    fn arrive(&mut self, index: u64, job: Job, finished: &mut impl FnMut(Finished)) {
        self.present.insert(index, job);
        let job = ReplayJob {
            id: index,
            arrival: from_seconds(job.arrival),
            size: from_seconds(job.size),
            class: job.class,
            estimate: Some(from_seconds(job.estimate.min(MAX_SECONDS))),
        };
        self.replay.arrive(job, &mut |index, at| finished(retire(&mut self.present, index, at)));
    }

    fn drain(&mut self, finished: &mut impl FnMut(Finished)) {
        self.replay.drain(&mut |index, at| finished(retire(&mut self.present, index, at)));
    }
}
