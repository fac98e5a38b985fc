//! The objectives, the cap on long jobs, and scoring by simulation.

use timeshare::harness::{Family, Method, Objective, Simulator, Tuner};
use timeshare::model::Model;
use timeshare::workload::{Scenario, Sizes};

use crate::support::*;

#[test]
fn the_mean_slowdown_is_each_sizes_weighted_by_its_share() {
    let sizes = [vec![0.0; 20], vec![1e-4; 50], vec![1e-3; 29], vec![0.05]].concat();
    let scenario = Scenario::builder().sizes(Sizes::empirical(sizes).unwrap()).load(0.8);
    let scenario = scenario.build().unwrap();
    let tuning = Tuner::new().objective(Objective::MeanSlowdown).tune(&scenario).unwrap();
    let model = Model::new(&tuning.scenario).unwrap();
    let parts = [(0.5, 1e-4), (0.29, 1e-3), (0.01, 0.05)];
    let sum: f64 = parts.iter().map(|&(p, size)| p * model.sojourn(0, size) / size).sum();
    assert_close(tuning.best.objective, sum / 0.8, 1e-4);
    assert_close(tuning.ps.objective, 5.0, 1e-4);
}

#[test]
fn age_lowers_the_slowdown_even_where_it_cannot_lower_the_mean() {
    let tuner = Tuner::new().objective(Objective::MeanSlowdown);
    let tuning = tuner.tune(&scenario("exp:1ms", 0.8)).unwrap();
    assert!(tuning.helps && tuning.best.objective < 0.8 * tuning.ps.objective);
    assert_close(tuning.best.mean_sojourn, tuning.ps.mean_sojourn, 1e-3);
}

#[test]
fn a_quantile_on_several_workers_is_that_of_the_simulated_short_jobs() {
    let scenario = workload(TWO_SIZES, 0.9).workers(2).build().unwrap();
    let objective = Objective::ShortQuantile { quantile: 0.99, share: 0.9 };
    let tuning = Tuner::new().objective(objective).tune(&scenario).unwrap();
    let Method::Simulation { jobs, .. } = tuning.method else { panic!("there is no formula") };

    let sojourns = Simulator::new(&tuning.scenario).sojourns(scenario.jobs().take(jobs)).unwrap();
    let short = scenario.jobs().zip(sojourns).filter(|(job, _)| job.size < 0.001);
    let mut short: Vec<f64> = short.map(|(_, sojourn)| sojourn).collect();
    short.sort_unstable_by(f64::total_cmp);
    assert_close(tuning.best.objective, short[short.len() * 99 / 100], 1e-3);
    assert!(tuning.best.objective < 0.3 * tuning.ps.objective);
}

#[test]
fn a_cap_trades_the_objective_for_the_long_jobs() {
    let scenario = scenario("exp:1ms", 0.8);
    for family in [Family::Tlps, Family::Mlps, Family::Mldps] {
        let tuner = Tuner::new().family(family).objective(Objective::MeanSlowdown);
        let free = tuner.tune(&scenario).unwrap();
        let capped = tuner.long_cap(1.1).tune(&scenario).unwrap();
        let cap = 1.1 * free.ps.long_sojourn;
        assert!(free.best.long_sojourn > cap, "{family}");
        assert!(capped.best.long_sojourn <= cap && capped.helps, "{family}: {:?}", capped.best);
        assert!(capped.best.objective > free.best.objective, "{family}");
    }
}
