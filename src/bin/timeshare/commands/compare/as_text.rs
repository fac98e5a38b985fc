//! A comparison in tables and words.

use std::slice;

use timeshare::harness::{ComparedBin, ComparedCalls, Comparison};
use timeshare::workload::{Scenario, format_duration};

use crate::table::Table;
use crate::{prose, text};

const AGAINST_REPLAY: [&str; 12] = [
    "size",
    "jobs",
    "live",
    "replay",
    "diff",
    "limit",
    "p99",
    "replay p99",
    "p99 check",
    "fcfs",
    "ps",
    "finding",
];
const AGAINST_MODEL: [&str; 10] = [
    "size",
    "live",
    "95% CI",
    "replay",
    "no hiccups",
    "model",
    "diff",
    "limit",
    "long sim",
    "model check",
];

const REPLAY_LEGEND: &str = "\
Times are mean sojourns, but for the p99s. Replay is the exact queue on the very same jobs, as they
really arrived and ran. Fcfs and ps are what those policies would have given them.
";
const MODEL_LEGEND: &str = "\
From live to model: no hiccups is the replay on a host that never holds a job up, and its diff from
the model is the luck of one short run. A check is not made if its interval is too wide to test
anything.
";
const LOG_LEGEND: &str = "\
From live to model: a log does not show stalls, so diff is that of the replay from the model. A
check is not made if its interval is too wide to test anything.
";

pub fn as_text(scenario: &Scenario, comparison: &Comparison) -> Vec<String> {
    let live = &comparison.live;
    let (mut how, model_legend, conditions) = match live.logged {
        None => (text::live_method(live), MODEL_LEGEND, text::conditions(scenario, live)),
        Some(_) => {
            let [quantum, wake_up] = [live.quantum, live.noise.wake_up].map(format_duration);
            let judged = prose::count(text::job_count(&live.measurement), "job");
            let how = format!("a job log, {judged} judged, quantum {quantum}");
            (how, LOG_LEGEND, format!("An idle worker woke in {wake_up}.\n"))
        }
    };
    if comparison.expected != *scenario.policy() {
        how += &format!(", judged as {}", comparison.expected);
    }
    let notes: String = comparison.notes.iter().map(|note| prose::paragraph(note)).collect();
    let reasons: String = comparison.reasons.iter().map(|reason| format!("  {reason}\n")).collect();

    let mut paragraphs = vec![text::heading(slice::from_ref(scenario), &how)];
    paragraphs.extend(tables(scenario, comparison, &AGAINST_REPLAY, against_replay));
    paragraphs.push(comparison.long_calls.map_or(REPLAY_LEGEND.to_owned(), calls_legend));
    paragraphs.extend(tables(scenario, comparison, &AGAINST_MODEL, against_model));
    paragraphs.push(model_legend.to_owned() + &notes);
    let parts = match comparison.long_calls {
        Some(_) => "two quanta, the wake-up and a wait for a core",
        None => "two quanta and the wake-up",
    };
    paragraphs.push(format!(
        "{conditions}The tolerance is {}% plus an allowance of {}: {parts}.\n",
        100.0 * comparison.tolerance,
        format_duration(comparison.allowance),
    ));
    paragraphs.push(format!("verdict: {}\n{reasons}", comparison.verdict));
    paragraphs
}

fn calls_legend(calls: ComparedCalls) -> String {
    prose::paragraph(&format!(
        "Times are mean sojourns, but for the p99s. Replay is the simulation of long calls on the \
         very same jobs. It came nearest with calls that were {}, and with a core for each {}. Fcfs \
         and ps are what the exact queue would have given them.",
        if calls.were_foreseen { "foreseen" } else { "not foreseen" },
        if calls.had_spare_cores { "thread" } else { "worker" },
    ))
}

/// One for each class.
fn tables(
    scenario: &Scenario,
    comparison: &Comparison,
    headings: &[&str],
    cells: fn(&ComparedBin) -> Vec<String>,
) -> impl Iterator<Item = String> {
    (0..scenario.classes().len()).map(move |class| {
        let mut table = Table::new(headings);
        let bins = comparison.bins.iter().filter(|bin| bin.class == class);
        bins.for_each(|bin| table.row(bin.bin, cells(bin)));
        text::class_table(scenario, class, &table)
    })
}

fn against_replay(bin: &ComparedBin) -> Vec<String> {
    let live = bin.live.sojourn.mean();
    vec![
        bin.live.jobs.to_string(),
        format_duration(live),
        format_duration(bin.replay),
        difference(live, Some(bin.replay)),
        limit(Some(bin.replay_limit), Some(bin.replay)),
        format_duration(bin.live.p99),
        format_duration(bin.replay_p99),
        bin.p99_check.to_string(),
        format_duration(bin.fcfs),
        format_duration(bin.ps),
        bin.finding.to_string(),
    ]
}

fn against_model(bin: &ComparedBin) -> Vec<String> {
    let simulated = bin.simulated.map(|simulated| simulated.mean());
    let expected = bin.model.or(simulated);
    vec![
        format_duration(bin.live.sojourn.mean()),
        text::margin(&bin.live.sojourn),
        format_duration(bin.replay),
        text::time(bin.without_stalls),
        text::time(bin.model),
        difference(bin.without_stalls.unwrap_or(bin.replay), expected),
        limit(bin.model_limit, expected),
        text::time(simulated),
        bin.model_check.to_string(),
    ]
}

fn difference(time: f64, base: Option<f64>) -> String {
    let percent = percent_of(base.map(|base| time - base), base);
    percent.map_or_else(|| text::ABSENT.to_owned(), |percent| format!("{percent:+.1}%"))
}

fn limit(limit: Option<f64>, base: Option<f64>) -> String {
    let percent = percent_of(limit, base);
    percent.map_or_else(|| text::ABSENT.to_owned(), |percent| format!("±{percent:.0}%"))
}

fn percent_of(part: Option<f64>, base: Option<f64>) -> Option<f64> {
    Some(100.0 * part? / base?).filter(|percent| percent.is_finite())
}
