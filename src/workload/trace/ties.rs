//! Jobs whose recorded times are the same: true batches, or the work of a coarse clock.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::Job;
use super::cell::{Attos, SECOND, to_seconds};

/// Keeps these draws apart from those that the same seed gives a scenario's jobs.
const SPREAD_STREAM: u64 = 0x7469_636b;

#[derive(Clone)]
pub(in crate::workload) struct Ties {
    /// For each job, whether another has its time.
    is_tied: Vec<bool>,
    /// The seconds that the last digit of a time stands for.
    pub written_tick: f64,
    /// The same without the digits that are zero in every time.
    pub round_tick: f64,
}

impl Ties {
    /// `None` if there are none, or `tick` is zero because the times are exact.
    pub(super) fn find(times: &[Attos], tick: Attos) -> Option<Self> {
        if tick == 0 {
            return None;
        }
        let mut order: Vec<u32> = (0..times.len() as u32).collect();
        order.sort_unstable_by_key(|&row| times[row as usize]);
        let mut is_tied = vec![false; times.len()];
        for pair in order.windows(2) {
            let [one, other] = [pair[0] as usize, pair[1] as usize];
            if times[one] == times[other] {
                (is_tied[one], is_tied[other]) = (true, true);
            }
        }
        is_tied.contains(&true).then(|| {
            let coarser = (0..=9).map(|zeros| SECOND / 10_i128.pow(zeros)).filter(|&s| s > tick);
            let round = coarser.into_iter().find(|step| times.iter().all(|time| time % step == 0));
            let [written_tick, round_tick] = [tick, round.unwrap_or(tick)].map(to_seconds);
            Self { is_tied, written_tick, round_tick }
        })
    }

    pub fn count(&self) -> usize {
        self.is_tied.iter().filter(|&&is_tied| is_tied).count()
    }

    /// Follows `jobs`, which are about to be sorted by arrival.
    pub(super) fn sort_as(&mut self, jobs: &[Job]) {
        let mut order: Vec<u32> = (0..jobs.len() as u32).collect();
        order.sort_by(|&a, &b| jobs[a as usize].arrival.total_cmp(&jobs[b as usize].arrival));
        self.is_tied = order.into_iter().map(|row| self.is_tied[row as usize]).collect();
    }

    /// In order of arrival.
    pub(super) fn spread(&self, jobs: &[Job], tick: f64, seed: u64) -> Vec<Job> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed ^ SPREAD_STREAM);
        let mut jobs = jobs.to_vec();
        for (job, _) in jobs.iter_mut().zip(&self.is_tied).filter(|pair| *pair.1) {
            job.arrival += tick * rng.random::<f64>();
        }
        jobs.sort_unstable_by(|a, b| a.arrival.total_cmp(&b.arrival));
        jobs
    }
}
