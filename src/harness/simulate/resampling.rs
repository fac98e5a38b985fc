//! The resampling LIFO queue of Horváth, Razumchik and Telek.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

use crate::harness::measure::{BatchMeans, Estimate, HarnessError, limits};
use crate::workload::Scenario;

/// Simulates the queue behind [`InexactSizes::resampling`](crate::model::InexactSizes::resampling),
/// and returns the mean sojourn of `jobs` jobs.
///
/// One worker serves the latest arrival first, without preemption. Each arrival makes the job in
/// service start again with a new inexact size. Jobs arrive singly, as a Poisson stream at the
/// scenario's rate; its policy, batches and workers play no part.
///
/// ```
/// use timeshare::harness::simulate_resampling;
/// use timeshare::workload::Scenario;
///
/// let scenario = Scenario::builder().sizes("exp:1s".parse()?).load(0.5).size_error(0.8).build()?;
/// assert!((simulate_resampling(&scenario, 200_000)?.mean() - 2.385).abs() < 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If `jobs` is zero, or past the limit on a simulation's length.
pub fn simulate_resampling(scenario: &Scenario, jobs: u64) -> Result<Estimate, HarnessError> {
    if jobs == 0 {
        let (name, value, allowed) = ("job count", jobs.to_string(), "1 or more");
        return Err(HarnessError::OutOfRange { name, value, allowed });
    }
    limits::check_simulation(scenario, jobs as f64, f64::INFINITY, None)?;
    let (sizes, sigma) = (scenario.pooled_sizes(), scenario.size_error().unwrap_or(0.0));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(scenario.seed());
    let inexact_size = |rng: &mut Xoshiro256PlusPlus| {
        sizes.sample(rng) * libm::exp(sigma * rng.sample::<f64, _>(StandardNormal))
    };

    // Each job's place in the order of arrival, and its arrival.
    let (mut serving, mut waiting) = (None::<(u64, f64)>, Vec::new());
    let (mut sojourns, mut now) = (BatchMeans::default(), 0.0);
    for index in 0..=jobs {
        let gap = rng.sample::<f64, _>(Exp1) / scenario.rate();
        let arrival = if index < jobs { now + gap } else { f64::INFINITY };
        // A service begins at the last arrival or finish, so each pass draws a size afresh.
        while let Some((served, arrived)) = serving {
            now += inexact_size(&mut rng);
            if now > arrival {
                break;
            }
            sojourns.record(served, now - arrived);
            serving = waiting.pop();
        }
        now = arrival;
        match serving {
            Some(_) => waiting.push((index, arrival)),
            None => serving = Some((index, arrival)),
        }
    }
    Ok(sojourns.estimate())
}
