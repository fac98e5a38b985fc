//! Why `plan` or `tune` cannot tell, and what would settle it.

use serde::Serialize;
use timeshare::harness::Doubt;
use timeshare::workload::{Scenario, format_duration};

use crate::text;

const TRUE_SIZES: &str = "For true sizes, log tracing's spans as they close, which gives their busy \
    time (with_span_events(FmtSpan::CLOSE)). Or add TimeshareLayer with .inline(|_| true), which \
    only measures, and write a job log with Scheduler::log_jobs.";

pub fn in_words(doubt: Doubt, scenario: &Scenario) -> String {
    match doubt {
        Doubt::Unit => format!(
            "Do the jobs really take {} on average? Say what their unit is with --size-unit.",
            format_duration(scenario.pooled_sizes().mean())
        ),
        Doubt::Contradicted { predicted, logged, .. } => {
            let cause = if predicted > logged {
                format!(
                    "Check the units, and that the service had only {} (--workers). The sizes may also hold time spent waiting. {TRUE_SIZES}",
                    text::workers(scenario)
                )
            } else {
                "Most of that is spent waiting for something other than a worker, which no policy \
                 shortens, or the service had fewer --workers."
                    .to_owned()
            };
            let [predicted, logged] = [predicted, logged].map(format_duration);
            format!(
                "The log contradicts the prediction: a replay gives short jobs a p99 of {predicted} \
                 today, and the log has {logged}. {cause}"
            )
        }
        Doubt::HiddenWaits => {
            "The logged jobs hardly wait for each other, though they would if they \
            came at random. A request is logged from its first poll, so a wait for a busy \
            thread is in no log. Unless your traffic is paced, add --poisson."
                .to_owned()
        }
        _ => format!(
            "The sizes are latency, not CPU time, so they may be mostly waiting, and the figures \
             may be far too high. {TRUE_SIZES} If they are CPU time after all, add --size-is cpu."
        ),
    }
}

/// For recorded sizes of which nothing tells what they measure.
pub fn caveat(scenario: &Scenario) -> Option<&'static str> {
    let is_unknown = scenario.reading().is_some() && scenario.size_measure().is_none();
    is_unknown.then_some(
        "This takes the sizes to be CPU time, and does not hold if they are latency. Say which they \
         are with --size-is cpu or --size-is latency.",
    )
}

#[derive(Serialize)]
pub struct DoubtJson {
    cause: &'static str,
    predicted: Option<f64>,
    logged: Option<f64>,
}

impl From<Doubt> for DoubtJson {
    fn from(doubt: Doubt) -> Self {
        let (cause, times) = match doubt {
            Doubt::Unit => ("unit", None),
            Doubt::Contradicted { predicted, logged, .. } => {
                ("contradicted", Some((predicted, logged)))
            }
            Doubt::HiddenWaits => ("hidden-waits", None),
            _ => ("latency", None),
        };
        let (predicted, logged) = times.unzip();
        Self { cause, predicted, logged }
    }
}
