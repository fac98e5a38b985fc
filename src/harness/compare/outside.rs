//! What a job log holds that the theory does not describe, and what follows.

use crate::harness::Logged;
use crate::policy::{PSBS, Rule};
use crate::workload::{MeasuredLog, Scenario};

/// With more of the work outside the theory, that work could explain any miss.
const MOST_WORK_OUTSIDE: f64 = 0.05;

/// Why a miss in this log would not show that the scheduler is at fault, if it would not.
pub(super) fn excuse(log: &MeasuredLog, logged: &Logged, expected: &Scenario) -> Option<String> {
    match expected.policy().rule() {
        _ if has_another_policy(log, expected) => None,
        _ if logged.work_outside > MOST_WORK_OUTSIDE => Some(format!(
            "{:.0}% of the work was in jobs that parked, were handed off or did not finish, which \
             could explain the miss; log a time with fewer such jobs{}",
            100.0 * logged.work_outside,
            if logged.handed_off > 0 { ", or turn handoff off with max_handoffs(0)" } else { "" },
        )),
        Rule::Srpt | Rule::Named(PSBS) => Some(
            "a log has no size estimates, so the replay used the true sizes, which could explain \
             the miss"
                .to_owned(),
        ),
        Rule::Gittins(None) => Some(
            "a log does not have the ranks that gittins had learned, so the replay ranked by the \
             logged sizes, which could explain the miss"
                .to_owned(),
        ),
        _ => None,
    }
}

/// Then the log's own words bear a miss out.
fn has_another_policy(log: &MeasuredLog, expected: &Scenario) -> bool {
    log.policy().is_some_and(|policy| policy != expected.policy())
}

fn note_on_settings(log: &MeasuredLog, expected: &Scenario) -> Option<String> {
    match log.policy() {
        Some(policy) if policy == expected.policy() => None,
        Some(policy) => Some(format!("The log says that its policy was {policy}.")),
        None => Some(
            "The log does not say what its settings were. If the ones above are wrong, give a \
             scenario file, or `policy`, `workers` and `quantum`."
                .to_owned(),
        ),
    }
}

pub(super) fn notes(log: &MeasuredLog, logged: &Logged, expected: &Scenario) -> Vec<String> {
    let Logged {
        jobs,
        not_finished,
        handed_off,
        parked,
        at_the_ends,
        briefly_parked,
        long_calls,
        ..
    } = *logged;
    let mut notes = vec![format!(
        "Jobs in the log: {jobs}. Parked: {parked}. Handed off: {handed_off}. Not finished: \
         {not_finished}."
    )];
    if not_finished + handed_off + parked > 0 {
        let follows = match logged.work_outside > MOST_WORK_OUTSIDE {
            true if has_another_policy(log, expected) => {
                "which would excuse a miss if the log did not name another policy"
            }
            true => "so the others can agree, but a miss is inconclusive",
            false => "which is too little to excuse a miss",
        };
        notes.push(format!(
            "The theory does not describe those, so they are replayed but not judged. They had \
             {:.1}% of the work, {follows}.",
            100.0 * logged.work_outside
        ));
    }
    if long_calls > 0 {
        notes.push(format!(
            "Jobs that ran beside the workers and are judged as long calls: {long_calls}. So the \
             replay is the scheduler's own code, with started calls sharing the cores equally."
        ));
    }
    if briefly_parked > 0 {
        notes.push(format!(
            "Jobs that parked only briefly are judged without that time: {briefly_parked}."
        ));
    }
    if at_the_ends > 0 {
        notes.push(format!(
            "Jobs at the log's two ends are not judged, since jobs that it lacks ran beside them: \
             {at_the_ends}."
        ));
    }
    let unseen = "A log does not show the host's hiccups, tenants, or ages that were set, reset or \
                  shared with sub-jobs, so the replay lacks their effect.";
    notes.push(unseen.to_owned());
    notes.extend(note_on_settings(log, expected));
    notes
}
