//! Jobs whose recorded times are the same: true batches, or the work of a coarse clock.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::cell::{Attos, SECOND, to_seconds};
use super::{Job, Recorded, Trace};

/// Keeps these draws apart from those that the same seed gives a scenario's jobs.
const SPREAD_STREAM: u64 = 0x7469_636b;

#[derive(Clone, Copy)]
pub(in crate::workload) struct Ties {
    /// How many jobs share their time with another.
    pub count: usize,
    /// The seconds that the last digit of a time stands for.
    pub written_tick: f64,
    /// The same without the digits that are zero in every time.
    pub round_tick: f64,
}

impl Ties {
    /// Marks the jobs that are tied. `None` if there are none, or `tick` is zero because the times
    /// are exact.
    pub(super) fn find(jobs: &mut [Job], times: &[Attos], tick: Attos) -> Option<Self> {
        if tick == 0 {
            return None;
        }
        let mut order: Vec<u32> = (0..times.len() as u32).collect();
        order.sort_unstable_by_key(|&row| times[row as usize]);
        let alike = order.chunk_by(|&one, &other| times[one as usize] == times[other as usize]);
        let mut count = 0;
        for &row in alike.filter(|rows| rows.len() > 1).flatten() {
            jobs[row as usize].hints.is_tied = true;
            count += 1;
        }
        (count > 0).then(|| {
            let coarser = (0..=9).map(|zeros| SECOND / 10_i128.pow(zeros)).filter(|&s| s > tick);
            let round = coarser.into_iter().find(|step| times.iter().all(|time| time % step == 0));
            let [written_tick, round_tick] = [tick, round.unwrap_or(tick)].map(to_seconds);
            Self { count, written_tick, round_tick }
        })
    }
}

impl Trace {
    /// With each job that shares its time moved to a random moment of the `tick` that starts there.
    pub(in crate::workload) fn spread(&self, tick: f64, seed: u64) -> Result<Self, String> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed ^ SPREAD_STREAM);
        let mut jobs = self.jobs().to_vec();
        for job in jobs.iter_mut().filter(|job| job.hints.is_tied) {
            job.arrival += tick * rng.random::<f64>();
        }
        jobs.sort_unstable_by(|a, b| a.arrival.total_cmp(&b.arrival));
        Self::new(jobs, Recorded { ties: None, ..self.recorded().clone() })
    }
}
