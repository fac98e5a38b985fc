//! Batches, classes, ties and zero sizes together, for which nothing is published.

use timeshare::harness::Simulator;
use timeshare::workload::{Scenario, Sizes};

use crate::support::*;

#[test]
fn each_size_of_each_class_matches_the_exact_simulator() {
    let sizes = [0.0, 0.3 * MS, MS, 2.0 * MS, 6.0 * MS];
    let recorded = |from: usize| Sizes::empirical(sizes[from..].to_vec()).unwrap();
    let builder =
        Scenario::builder().class("a", 1.0, 4.0, recorded(0)).class("b", 1.0, 1.0, recorded(1));
    let scenario = builder.batch("uniform:1,4".parse().unwrap()).load(0.4).build().unwrap();
    let jobs: Vec<_> = scenario.jobs().take(600_000).collect();

    for policy in [
        "default",
        "mldps:1,1ms,30,4ms,1",
        "mlps:fcfs,1ms,ps,4ms,fcfs",
        "mlps:fb,1ms,fcfs,4ms,ps",
        "gittins:2ms,1ms,1ms,4ms,2ms",
        "gittins:1ms,1ms,3ms,4ms,1ms",
        "srpt",
    ] {
        let scenario = under(policy, &scenario);
        let sojourns = Simulator::new(&scenario).sojourns(jobs.iter().copied()).unwrap();
        let mut totals = [[(0.0, 0.0); 5]; 2];
        for (job, sojourn) in jobs.iter().zip(sojourns) {
            let total = &mut totals[job.class][sizes.partition_point(|&size| size < job.size)];
            *total = (total.0 + sojourn, total.1 + 1.0);
        }
        let model = solve(&scenario);
        for (class, totals) in totals.into_iter().enumerate() {
            for (size, (sum, count)) in sizes.into_iter().zip(totals).skip(class) {
                assert_close(sum / count, model.sojourn(class, size), 0.02, (policy, class, size));
            }
        }
    }
}
