//! Jobs without checkpoints, in virtual time.

use timeshare::Policy;
use timeshare::harness::Simulator;
use timeshare::workload::{Job, Scenario, ScenarioBuilder, Trace, TraceFormat};

fn sojourns(builder: ScenarioBuilder, jobs: impl IntoIterator<Item = Job>) -> Vec<f64> {
    Simulator::new(&builder.build().unwrap()).without_checkpoints().sojourns(jobs).unwrap()
}

#[test]
fn a_short_job_waits_for_the_handoff_and_for_a_core() {
    let jobs = [Job::new(0.0, 0.1, 0), Job::new(0.049, 0.0002, 0)];
    let micros = |builder| -> Vec<f64> {
        sojourns(builder, jobs).iter().map(|sojourn| (sojourn * 1e6).round()).collect()
    };
    // The call is long past its grace. The kernel's next tick is at 52 ms.
    assert_eq!(micros(Scenario::builder()), [100_200.0, 3200.0]);
    assert_eq!(micros(Scenario::builder().cores(2)), [100_000.0, 200.0]);
    assert_eq!(micros(Scenario::builder().policy(Policy::fcfs())), [100_000.0, 51_200.0]);
}

#[test]
fn calls_that_have_started_share_the_core_equally() {
    let sojourns = sojourns(Scenario::builder(), [Job::new(0.0, 0.1, 0), Job::new(0.02, 0.03, 0)]);
    assert!((sojourns[0] - 0.13).abs() < 1e-6 && (sojourns[1] - 0.06).abs() < 1e-6, "{sojourns:?}");
}

#[test]
fn calls_whose_route_foretells_them_run_one_at_a_time() {
    let mean_of_a_burst = |long_route: &str| {
        let mut log = "time,cpu,route\n".to_owned();
        for second in 0..20 {
            log += &format!("{second},0.1,{long_route}\n");
            log.extend((1..5).map(|part| format!("{second}.{}5,0.0001,/ping\n", 2 * part)));
        }
        log.extend((0..4).map(|place| format!("30.00{place},0.1,{long_route}\n")));
        let trace = Trace::from_reader(log.as_bytes(), "log", &TraceFormat::default()).unwrap();
        let sojourns = sojourns(Scenario::builder(), trace.jobs().iter().copied());
        sojourns.iter().rev().take(4).sum::<f64>() / 4.0
    };
    // In turn they take 0.1, 0.2, 0.3 and 0.4 s. Together, each takes 0.4 s.
    let (foreseen, unforeseen) = (mean_of_a_burst("/report"), mean_of_a_burst("/ping"));
    assert!((foreseen - 0.25).abs() < 0.01 && unforeseen > 0.39, "{foreseen}, {unforeseen}");
}

#[test]
fn the_last_job_ends_when_the_work_does() {
    let scenario = Scenario::builder().load(0.9).build().unwrap();
    let jobs: Vec<Job> = scenario.jobs().take(20_000).collect();
    let all_done = jobs.iter().fold(0.0_f64, |done, job| done.max(job.arrival) + job.size);
    let ends = sojourns(Scenario::builder(), jobs.clone()).into_iter().zip(&jobs);
    let last_end = ends.map(|(sojourn, job)| job.arrival + sojourn).fold(0.0, f64::max);
    assert!((last_end - all_done).abs() < 1e-4, "{last_end} against {all_done}");
}
