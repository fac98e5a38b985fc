//! A tuning in words.

use std::slice;

use timeshare::Policy;
use timeshare::harness::{Family, Method, Objective, Score, Tuning};
use timeshare::workload::{Class, format_duration};

use super::{SAME, TuneResult};
use crate::table::Table;
use crate::{doubt, prose, text};

/// A smaller difference than this is not worth a user's attention.
const NOTABLE: f64 = 0.02;

pub fn paragraphs(outcome: &TuneResult) -> Vec<String> {
    let heading = text::heading(slice::from_ref(&outcome.tuning.scenario), &method(outcome));
    let mut paragraphs = vec![heading, table(outcome).to_string(), findings(outcome)];
    paragraphs.extend(doubt::caveat(&outcome.tuning.scenario).map(prose::paragraph));
    paragraphs.extend(
        cannot_tell(outcome)
            .map_or_else(|| to_paste(outcome), |words| vec![prose::paragraph(&words)]),
    );
    paragraphs
}

/// What stands in place of a recommendation, if the input cannot bear one.
pub fn cannot_tell(outcome: &TuneResult) -> Option<String> {
    let reason = doubt::in_words(outcome.doubt?, &outcome.tuning.scenario);
    Some(format!("This input cannot tell which policy is best. {reason}"))
}

pub fn objective_name(objective: Objective) -> String {
    match objective {
        Objective::ShortQuantile { quantile, share } => {
            format!("p{} of the shortest {}%", prose::percent(quantile), prose::percent(share))
        }
        Objective::MeanSlowdown => "mean slowdown".to_owned(),
        _ => "mean sojourn".to_owned(),
    }
}

fn method(TuneResult { family, objective, tuning, .. }: &TuneResult) -> String {
    let how = match (tuning.method, tuning.scenario.trace_len()) {
        (Method::Simulation { jobs, .. }, Some(all)) if !tuning.scenario.is_poisson() => {
            format!("replaying {}", text::part_of_trace(jobs, all))
        }
        (Method::Simulation { jobs, .. }, _) => format!("exact simulation of {jobs} jobs"),
        _ => "the exact model".to_owned(),
    };
    format!("search of {family} for the lowest {}, by {how}", objective_name(*objective))
}

fn table(outcome @ TuneResult { family, objective, tuning, .. }: &TuneResult) -> Table {
    let own_column = *objective != Objective::MeanSojourn;
    let headings = own_column.then(|| objective_name(*objective)).into_iter();
    let headings = headings.chain(["mean sojourn", "longest 1%"].map(String::from));
    let mut table = Table::new(["policy".to_owned()].into_iter().chain(headings));
    let mut row = |label: &str, score: &Score| {
        let value = own_column.then(|| match objective {
            Objective::MeanSlowdown => text::factor(Some(score.objective)),
            _ => format_duration(score.objective),
        });
        let times = [score.mean_sojourn, score.long_sojourn].map(format_duration);
        table.row(label, value.into_iter().chain(times));
    };
    match outcome.better_already() {
        Some(_) => row(&format!("best-{family}"), &tuning.best),
        None => row("recommended", &tuning.best),
    }
    let given = tuning.given.iter().filter(|given| given.policy != Policy::default());
    given.chain(&tuning.default).for_each(|score| row(name_of(score), score));
    row("fcfs", &tuning.fcfs);
    row("ps", &tuning.ps);
    row("gittins", &tuning.gittins);
    row("srpt", &tuning.srpt);
    table
}

fn name_of(given: &Score) -> &'static str {
    if given.policy == Policy::default() { "default" } else { "given" }
}

pub fn findings(outcome: &TuneResult) -> String {
    let Tuning { best, fcfs, ps, gittins, srpt, helps, .. } = &outcome.tuning;
    let against = |other: &Score| compared(best.objective, other.objective);
    let long_against = |other: &Score| compared(best.long_sojourn, other.long_sojourn);
    let name = objective_name(outcome.objective);
    let mut lines = vec![
        if *helps {
            format!("The {name} is {} that of fcfs, and {} that of ps.", against(fcfs), against(ps))
        } else {
            no_help(outcome)
        },
        format!(
            "It is {} gittins (the best mean from age alone), and {} srpt (the best with sizes).",
            against(gittins),
            against(srpt),
        ),
        format!(
            "The sojourn of the longest 1% of jobs is {} that under ps, and {} that under fcfs.",
            long_against(ps),
            long_against(fcfs),
        ),
    ];
    lines.extend(outcome.long_cap.map(|cap| format!("It is capped at {cap} times that under ps.")));
    lines.extend(outcome.better_already().map(|given| {
        let (name, gap) = (name_of(given), compared(given.objective, best.objective));
        format!("The {name} policy does better, at {gap} this.")
    }));
    lines.extend(replay(&outcome.tuning));
    if outcome.tuning.scenario.load() >= 1.0 {
        let warning = "Warning: no policy keeps up at a load of 1 or more. Check the load first.";
        lines.push(warning.to_owned());
    }
    if outcome.cut_short {
        lines.push("The search was cut short, so there may be a better policy.".to_owned());
    }
    lines.join("\n") + "\n"
}

fn no_help(TuneResult { family, tuning, long_cap, cut_short, .. }: &TuneResult) -> String {
    let plain = &tuning.best.policy;
    let verdict = format!("no {family} setting is clearly better than {plain}");
    if *cut_short {
        format!("Among those tried, {verdict}.")
    } else if long_cap.is_some() {
        format!("Within the cap, {verdict}.")
    } else if *family == Family::Dps {
        format!("Class weights do not help here: {verdict}.")
    } else if *family == Family::Mlps
        || tuning.gittins.objective > (1.0 - NOTABLE) * tuning.best.objective
    {
        format!("Age does not help here: {verdict}.")
    } else {
        format!("Age does not help this family: {verdict}. Try --family mlps.")
    }
}

fn replay(tuning: &Tuning) -> Option<String> {
    let choice = tuning.poisson_choice.as_ref().filter(|_| tuning.helps)?;
    let gap = compared(choice.objective, tuning.best.objective);
    let policy = &choice.policy;
    Some(if *choice == tuning.best {
        format!("The replay confirms the model's choice, {policy}.")
    } else if choice.objective <= (1.0 + NOTABLE) * tuning.best.objective {
        format!(
            "The replay improves a little on the model's choice, {policy}, which is {gap} the best."
        )
    } else {
        format!("The replay overrules the model's choice, {policy}, which is {gap} the best.")
    })
}

/// Words to go between the names of `value` and `other`.
fn compared(value: f64, other: f64) -> String {
    match value / other {
        ratio if value == other || (ratio - 1.0).abs() < SAME => "the same as".to_owned(),
        ratio if ratio < 0.5 && value > 0.0 => {
            format!("{} times below", text::factor(Some(1.0 / ratio)))
        }
        ratio if ratio < 1.0 => format!("{:.1}% below", 100.0 * (1.0 - ratio)),
        ratio if ratio < 2.0 => format!("{:.1}% above", 100.0 * (ratio - 1.0)),
        ratio if ratio.is_finite() => format!("{} times", text::factor(Some(ratio))),
        _ => "above".to_owned(),
    }
}

/// The recommendation comes last.
fn to_paste(outcome @ TuneResult { family, tuning, .. }: &TuneResult) -> Vec<String> {
    let is_beaten = outcome.better_already().is_some();
    let verb = if is_beaten { format!("If it has to be {family}, use") } else { "Use".to_owned() };
    let mut paragraphs = match family {
        _ if is_beaten && !tuning.helps => Vec::new(),
        Family::Dps if tuning.helps => class_weights(&verb, tuning),
        _ => vec![format!("{verb} this policy:\n  {}\n", tuning.best.policy)],
    };
    if is_beaten {
        paragraphs.push(format!("Use this policy:\n  {}\n", outcome.recommended().policy));
    }
    paragraphs
}

fn class_weights(verb: &str, tuning: &Tuning) -> Vec<String> {
    let each = |line: fn(&Class) -> String| -> String {
        tuning.scenario.classes().iter().map(line).collect()
    };
    let calls = each(|class| format!("      .class({:?}, {:?})\n", class.name(), class.weight()));
    let tables = each(|class| {
        let (name, weight) = (toml_string(class.name()), class.weight());
        format!("  [[class]]\n  name = {name}\n  weight = {weight}\n")
    });
    let policy = &tuning.best.policy;
    let rules = if policy.has_overload_rules() { ".with_overload_rules()?" } else { "" };
    vec![
        format!(
            "{verb} these weights:\n  Scheduler::builder()\n      .policy(Policy::dps(){rules})\n{calls}"
        ),
        format!(
            "Or, beside each class's share and sizes in a scenario:\n  policy = \"{policy}\"\n{tables}"
        ),
    ]
}

/// Escapes whatever Rust would, so that a name cannot drive a terminal.
fn toml_string(name: &str) -> String {
    let escaped = name.chars().map(|letter| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if letter == '\'' || letter.escape_debug().len() == 1 => letter.to_string(),
        _ => format!("\\U{:08X}", u32::from(letter)),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
