//! The stream of jobs that a scenario gives.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

use super::sizes::Choice;
use super::{Batch, Job, Scenario, Sizes, Tenants, Trace};

/// A scenario's jobs in order of arrival, from [`Scenario::jobs`]. Only a trace's come to an end.
#[derive(Debug, Clone)]
pub struct Jobs {
    source: Origin,
    size_error: Option<f64>,
    // Each use has a generator of its own, so a change of load, batch or size error leaves the
    // sizes as they were. The generator is a named one, whose output is the same everywhere.
    size_rng: Xoshiro256PlusPlus,
    error_rng: Xoshiro256PlusPlus,
    /// Set if the jobs are generated, and have tenants.
    tenants: Option<(Arc<Tenants>, Xoshiro256PlusPlus)>,
}

#[derive(Debug, Clone)]
enum Origin {
    Generated { arrivals: Arrivals, class: Choice, sizes: Vec<Sizes> },
    Recorded { trace: Trace, next: usize, stretch: f64 },
    Reshuffled { trace: Trace, order: std::vec::IntoIter<u32>, arrivals: Arrivals },
}

/// Batches at the moments of a Poisson process.
#[derive(Debug, Clone)]
struct Arrivals {
    rng: Xoshiro256PlusPlus,
    batch: Batch,
    mean_gap: f64,
    now: f64,
    left_in_batch: u32,
}

impl Arrivals {
    #[inline]
    fn advance(&mut self) -> f64 {
        if self.left_in_batch == 0 {
            self.now += self.mean_gap * self.rng.sample::<f64, _>(Exp1);
            self.left_in_batch = self.batch.sample(&mut self.rng);
        }
        self.left_in_batch -= 1;
        self.now
    }
}

impl Jobs {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let mut seeds = Xoshiro256PlusPlus::seed_from_u64(scenario.seed());
        let [rng, mut size_rng, error_rng, tenant_rng] =
            [(); 4].map(|()| Xoshiro256PlusPlus::seed_from_u64(seeds.random()));
        let batch = scenario.batch().clone();
        let mean_gap = batch.mean() / scenario.rate();
        let arrivals = Arrivals { rng, batch, mean_gap, now: 0.0, left_in_batch: 0 };
        let source = match scenario.trace().cloned() {
            None => Origin::Generated {
                arrivals,
                class: Choice::new(scenario.classes().iter().map(|class| class.share)),
                sizes: scenario.classes().iter().map(|class| class.sizes.clone()).collect(),
            },
            // The models take successive sizes to be independent, and a trace's seldom are.
            Some(trace) if scenario.is_poisson() => {
                let mut order: Vec<u32> = (0..trace.jobs().len() as u32).collect();
                order.shuffle(&mut size_rng);
                Origin::Reshuffled { trace, order: order.into_iter(), arrivals }
            }
            Some(trace) => Origin::Recorded { trace, next: 0, stretch: scenario.stretch() },
        };
        let draws_tenants = scenario.tenant_count() > 0 && scenario.trace().is_none();
        let tenants = draws_tenants.then(|| (Arc::clone(scenario.tenants()), tenant_rng));
        Self { source, size_error: scenario.size_error(), size_rng, error_rng, tenants }
    }
}

impl Iterator for Jobs {
    type Item = Job;

    #[inline(always)]
    fn next(&mut self) -> Option<Job> {
        let mut job = match &mut self.source {
            Origin::Generated { arrivals, class, sizes } => {
                let class = class.sample(&mut self.size_rng);
                Job::new(arrivals.advance(), sizes[class].sample(&mut self.size_rng), class)
            }
            Origin::Recorded { trace, next, stretch } => {
                let job = *trace.jobs().get(*next)?;
                *next += 1;
                Job { arrival: job.arrival * *stretch, ..job }
            }
            Origin::Reshuffled { trace, order, arrivals } => {
                let job = trace.jobs()[order.next()? as usize];
                Job { arrival: arrivals.advance(), ..job }
            }
        };
        if let Some(sigma) = self.size_error {
            let normal: f64 = self.error_rng.sample(StandardNormal);
            job.estimate = job.size * libm::exp(sigma * normal);
        }
        if let Some((tenants, rng)) = &mut self.tenants {
            job.tenant = tenants.draw(job.class, rng);
        }
        Some(job)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = match &self.source {
            Origin::Generated { .. } => return (usize::MAX, None),
            Origin::Recorded { trace, next, .. } => trace.jobs().len() - next,
            Origin::Reshuffled { order, .. } => order.len(),
        };
        (left, Some(left))
    }
}
