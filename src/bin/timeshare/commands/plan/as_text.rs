//! A plan in words.

use timeshare::Policy;
use timeshare::harness::{Advice, Forecast, Interval, Outlook, Plan};
use timeshare::workload::format_duration;

use super::{Answer, Row};
use crate::table::Table;
use crate::{doubt, prose, text};

/// The last is the answer.
pub fn paragraphs(answer: &Answer) -> Vec<String> {
    let Answer { scenario, plan, .. } = answer;
    let how = text::part_of_trace(plan.jobs, scenario.trace_len().unwrap_or(plan.jobs));
    let heading = text::workload_heading(scenario, &format!("simulation of {how}"));
    let mut paragraphs = vec![heading, present(answer)];
    paragraphs.extend(answer.command.target.map(|target| capacity(answer, target)));
    let mut conclusion = prose::paragraph(&advice(answer));
    conclusion.extend(details(answer).iter().map(|detail| prose::paragraph(detail)));
    conclusion.extend(plan.tuned.as_ref().filter(|_| plan.doubt.is_none()).map(on_tuning));
    paragraphs.push(conclusion);
    paragraphs
}

/// The sentences that follow the answer.
pub fn details(answer: &Answer) -> Vec<String> {
    let caveat = doubt::caveat(&answer.scenario).map(str::to_owned);
    [on_checkpoints(answer), on_pacing(answer), on_target(answer), caveat]
        .into_iter()
        .flatten()
        .collect()
}

/// Every policy with the code as it is, and then with checkpoints, which today's way has no use for.
fn table(answer: &Answer, headings: [&str; 2], cells: impl Fn(&Forecast) -> Vec<String>) -> Table {
    let mut table = Table::new(["policy", headings[0], "95% range", headings[1], "95% range"]);
    for row in answer.rows() {
        table.row(row.name(), cells(&row.outlook.without_checkpoints));
    }
    for row in answer.rows().skip(1) {
        table.row(
            format!("{}, with checkpoints", row.name()),
            cells(&row.outlook.with_checkpoints()),
        );
    }
    table
}

/// The figure, and then its range.
fn cells<T: Copy>(
    interval: Option<Interval<T>>,
    spell: fn(T) -> String,
    absent: &str,
) -> [String; 2] {
    let Some(Interval { value, low, high, .. }) = interval else {
        return [absent.to_owned(), text::ABSENT.to_owned()];
    };
    let low = spell(low);
    [
        spell(value),
        high.map_or(format!("{low} or more"), |high| format!("{low} to {}", spell(high))),
    ]
}

fn present(answer @ Answer { command, plan, .. }: &Answer) -> String {
    let short = format!("short jobs' {}", answer.percentile());
    let table = table(answer, [&short, "long jobs' mean"], |forecast| {
        let times = [Some(forecast.short_sojourn), forecast.long_sojourn];
        times.map(|time| cells(time, format_duration, text::ABSENT)).concat()
    });
    let which = match prose::percent(command.short_jobs.share()) {
        100.0 => "all jobs".to_owned(),
        share => {
            format!(
                "the shortest {share}% of jobs (up to {} of CPU)",
                format_duration(plan.short_size)
            )
        }
    };
    format!("From arrival to finish, for {which} and for the longest 1%:\n{table}")
}

fn load(load: f64) -> String {
    if load > 0.0 && load < 0.01 { format!("{load:.4}") } else { format!("{load:.3}") }
}

fn capacity(answer: &Answer, target: f64) -> String {
    let fewest =
        if answer.scenario.cpu_quota().is_some() { "fewest cores" } else { "fewest workers" };
    let table = table(answer, ["most load", fewest], |forecast| {
        let workers = cells(forecast.min_workers, |workers| workers.to_string(), "none");
        [cells(forecast.max_load, load, "none"), workers].concat()
    });
    let is_at_limit = |Row { outlook, .. }| {
        let loads = [outlook.max_load, outlook.without_checkpoints.max_load];
        loads.iter().flatten().any(|load| load.value == Plan::HIGHEST_LOAD)
    };
    let limit = match answer.rows().any(is_at_limit) {
        true => format!(
            "No load above {} is tried: near it, long jobs wait many times longer than now.\n",
            Plan::HIGHEST_LOAD
        ),
        false => String::new(),
    };
    format!(
        "For a {} of {}: the most load on {}, and the {fewest} for this traffic:\n{table}{limit}",
        answer.percentile(),
        format_duration(target),
        text::workers(&answer.scenario),
    )
}

pub fn advice(answer @ Answer { plan, scenario, .. }: &Answer) -> String {
    if let Some(doubt) = plan.doubt {
        let reason = doubt::in_words(doubt, scenario);
        return format!("This input cannot tell whether this would help you. {reason}");
    }
    let (today, percentile) = (plan.today.short_sojourn.value, answer.percentile());
    let now = format_duration(today);
    let best = match format_duration(
        plan.best_without_checkpoints().without_checkpoints.short_sojourn.value,
    ) {
        best if best == now => {
            format!("Their {percentile} is {now} today, and no lower otherwise.")
        }
        best => format!("Their {percentile} is {now} today, and {best} at best."),
    };
    match plan.advice {
        Advice::Helps => {
            let gains = gains(answer, |outlook| outlook.without_checkpoints.clone());
            format!("This would help you. With your code as it is, {gains}")
        }
        Advice::NoGain | Advice::SizesAreAlike if plan.advice_with_checkpoints == Advice::Helps => {
            format!(
                "This would not help you with your code as it is: short jobs gain too little while long \
             calls cannot be stopped. {best}"
            )
        }
        Advice::LoadIsLow => {
            format!(
                "This would not help you: the load is too low for jobs of these sizes to wait much. {best}"
            )
        }
        Advice::SizesAreAlike => format!(
            "This would not help you: the sizes are so alike that short jobs have few long ones to \
             overtake. {best}"
        ),
        Advice::NoGain if plan.tuned.is_none() => format!(
            "No policy that you gave would help. {best} Leave out --policy to try the default and a \
             tuned one."
        ),
        Advice::NoGain => {
            format!(
                "This would not help you: these policies gain too little for short jobs. {best}"
            )
        }
        Advice::Overloaded if scenario.load() < 1.0 => "No policy can keep up with pacing, which \
            uses at most 90% of the quota, so long jobs would pile up. Raise the quota."
            .to_owned(),
        Advice::Overloaded => "No policy can keep up at a load of 1 or more, so these times only \
            grow with the length of the run. Check the sizes, the units and --workers first."
            .to_owned(),
        _ => "There are too few jobs to tell whether this would help you. Use a longer trace."
            .to_owned(),
    }
}

fn on_checkpoints(answer: &Answer) -> Option<String> {
    (answer.plan.advice_with_checkpoints == Advice::Helps).then(|| {
        format!("With checkpoints in every long job, {}", gains(answer, Outlook::with_checkpoints))
    })
}

fn on_pacing(Answer { plan, scenario, .. }: &Answer) -> Option<String> {
    let is_unpaced = scenario.cpu_quota().is_some() && !scenario.is_paced();
    (is_unpaced && plan.doubt.is_none() && plan.advice != Advice::Overloaded).then(|| {
        "Throttling stops short jobs too. Add --pace to see what pace_to_quota would give.".into()
    })
}

/// Of the default policy if it gains nearly as much as the best, since it needs no setting.
fn gains(answer: &Answer, forecast: fn(&Outlook) -> Forecast) -> String {
    const NEARLY: f64 = 0.9;
    let today = &answer.plan.today;
    let saving = |row: &Row| today.short_sojourn.value - forecast(row.outlook).short_sojourn.value;
    let most = answer.rows().map(|row| saving(&row)).fold(0.0, f64::max);
    let row = answer.rows().find(|row| saving(row) >= NEARLY * most).unwrap_or(Row::of(today));
    let forecast = forecast(row.outlook);
    let change = |from: Interval, to: Interval| {
        format!("from {} to {}", format_duration(from.value), format_duration(to.value))
    };
    let long = today.long_sojourn.zip(forecast.long_sojourn);
    format!(
        "{} takes short jobs' {} {}{}.",
        in_a_sentence(&row),
        answer.percentile(),
        change(today.short_sojourn, forecast.short_sojourn),
        long.map_or(String::new(), |(from, to)| format!(
            ", and long jobs' mean {}",
            change(from, to)
        )),
    )
}

fn in_a_sentence(row: &Row) -> String {
    match row.role {
        "default" | "tuned" => format!("the {} policy", row.role),
        _ => row.outlook.policy.to_string(),
    }
}

fn on_tuning(tuned: &Outlook) -> String {
    match &tuned.policy {
        plain if [Policy::fcfs(), Policy::default()].contains(plain) => {
            format!("Tuning found nothing better than {plain}.\n")
        }
        policy => format!("The tuned policy is {policy}\n"),
    }
}

fn on_target(Answer { command, plan, scenario }: &Answer) -> Option<String> {
    let target = command.target.filter(|_| plan.doubt.is_none())?;
    if plan.least_sojourn > target {
        let least = format_duration(plan.least_sojourn);
        Some(format!(
            "No policy can meet the target: with no waiting at all the figure is {least}."
        ))
    } else if plan.today.short_sojourn.value <= target
        && scenario.load() < 1.0
        && plan.today.short_sojourn.high.is_some()
    {
        Some("You meet the target today.".to_owned())
    } else {
        None
    }
}
