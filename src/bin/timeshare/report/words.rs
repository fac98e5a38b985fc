//! A run in plain words.

use timeshare::Policy;
use timeshare::workload::{Scenario, format_duration};

use crate::text;

pub fn name_of(policy: &Policy) -> String {
    if *policy == Policy::default() { "the default policy".to_owned() } else { policy.to_string() }
}

/// One sentence, with a mean for each scenario.
pub fn mean_sojourns(scenarios: &[Scenario], means: impl Iterator<Item = Option<f64>>) -> String {
    let each = scenarios.iter().zip(means).filter_map(|(scenario, mean)| {
        Some(format!("{} under {}", format_duration(mean?), name_of(scenario.policy())))
    });
    match each.collect::<Vec<_>>().join(", ") {
        each if each.is_empty() => "No job finished.".to_owned(),
        each => format!("The mean sojourn is {each}."),
    }
}

/// The scenarios differ only in their policies.
pub fn scenario(scenarios: &[Scenario]) -> String {
    let scenario = &scenarios[0];
    let mut arrivals = if scenario.is_poisson() { "at random" } else { "as recorded" }.to_owned();
    if scenario.batch().mates() > 0.0 {
        arrivals += &format!(" in batches of {}", scenario.batch());
    }
    let source = match (scenario.trace_len(), scenario.classes()) {
        (Some(jobs), _) => format!("come from a trace of {jobs} jobs"),
        (None, [only]) => format!("follow {}", only.sizes()),
        (None, classes) => format!("depend on which of {} classes a job is in", classes.len()),
    };
    let sizes = scenario.pooled_sizes();
    let [mean, median, tail] =
        [sizes.mean(), sizes.quantile(0.5), sizes.quantile(0.99)].map(format_duration);
    let policies: Vec<String> = scenarios.iter().map(|s| name_of(s.policy())).collect();
    let (rate, workers) = (text::factor(Some(scenario.rate())), text::workers(scenario));
    let pace = match 100.0 * scenario.load() {
        f64::INFINITY => format!("all at once, for {workers}"),
        percent => {
            format!("{rate} a second, and bring {percent:.0}% of the work that {workers} can do")
        }
    };
    format!(
        "Jobs arrive {arrivals}, {pace}. \
         Their sizes, the CPU time that they need, {source}: {mean} on average, half of them up to \
         {median} and 99% up to {tail}. They are scheduled by {}. \
         A job's sojourn is the time from its arrival to its finish.",
        policies.join(", and again by "),
    )
}
