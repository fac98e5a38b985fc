//! Lengths, limits and the statistics of a measurement.

use timeshare::harness::{Experiment, HarnessError, Progress, Tally};
use timeshare::workload::{Job, Scenario};

use crate::support::one_class;

fn exponential(policy: &str, seed: u64) -> Scenario {
    one_class(policy).sizes("exp:1ms".parse().unwrap()).seed(seed).build().unwrap()
}

/// Under FCFS at load 0.7, intervals that took jobs to be independent would cover about a third.
#[test]
fn intervals_cover_the_true_mean_though_successive_jobs_are_correlated() {
    let covers = |&seed: &u64| {
        let measured = Experiment::new(&exponential("fcfs", seed)).jobs(20_000).simulate().unwrap();
        let sojourn = measured.overall.unwrap().sojourn;
        (sojourn.mean() - 1e-3 / 0.3).abs() < sojourn.margin().unwrap()
    };
    let covered = (0..200).filter(covers).count();
    assert!((178..200).contains(&covered), "{covered} of 200");
}

#[test]
fn a_summary_has_the_means_and_quantiles_of_its_jobs() {
    let mut tally = Tally::new(&exponential("ps", 1));
    tally.record(0, &Job::new(0.0, 0.0, 0), 7.0);
    (1..=1000).for_each(|index| tally.record(index, &Job::new(0.0, 0.5, 0), index as f64));
    let measured = tally.measurement();
    let [(_, empty), (bin, summary)] = measured.classes[0].bins[..] else { panic!("{measured:?}") };
    assert_eq!((empty.jobs, empty.p99, empty.slowdown), (1, 7.0, None));
    assert_eq!((bin.above(), bin.up_to()), (0.2, 0.5));
    assert_eq!(
        (summary.size, summary.sojourn.mean(), summary.slowdown),
        (0.5, 500.5, Some(1001.0))
    );
    assert!((summary.p50 / 500.0 - 1.0).abs() < 0.005 && (summary.p99 / 990.0 - 1.0).abs() < 0.005);
    assert_eq!(measured.overall.unwrap().jobs, 1001);
}

#[test]
fn arrivals_end_at_the_count_or_the_duration_and_are_reported_in_order() {
    let scenario = exponential("srpt", 1);
    let within_a_second = scenario.jobs().take_while(|job| job.arrival <= 1.0).count();
    for (jobs, expected) in [(100, 100), (100_000, within_a_second)] {
        let mut seen = Vec::new();
        let experiment = Experiment::new(&scenario).jobs(jobs).duration(1.0);
        experiment.simulate_with(|job, _| seen.push(*job)).unwrap();
        assert_eq!(seen, scenario.jobs().take(expected).collect::<Vec<_>>());
    }
}

#[test]
fn a_stopped_simulation_gives_what_it_has() {
    let progress = Progress::default();
    let experiment = Experiment::new(&exponential("ps", 1)).jobs(1_000_000_000);
    let experiment = experiment.progress(&progress);
    let measured = experiment.simulate_with(|_, _| progress.stop()).unwrap();
    assert!(measured.overall.unwrap().jobs < 1000);
}

#[test]
fn bad_settings_and_endless_runs_are_refused() {
    let experiment = || Experiment::new(&exponential("ps", 1));
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        for experiment in
            [experiment().duration(bad), experiment().quantum(bad), experiment().jobs(0)]
        {
            assert!(matches!(experiment.simulate(), Err(HarnessError::OutOfRange { .. })));
        }
    }
    let endless =
        [experiment().jobs(u64::MAX), experiment().duration(1e9), experiment().quantum(1e-9)];
    for experiment in endless {
        assert!(matches!(experiment.simulate(), Err(HarnessError::TooLong { .. })));
    }
}
