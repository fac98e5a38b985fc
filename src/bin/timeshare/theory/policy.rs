//! Results that hold for some policies. Each is `None` for the others.

use timeshare::harness::Prediction;
use timeshare::model::{self, BatchBounds, ClosedForm, LinearApproximation, Model};
use timeshare::workload::{Scenario, format_duration};

use super::as_json::{Bounds, BoundsAt, DpsClass, LinearClass, LinearPoint, NoteJson};
use super::{Note, percent};
use crate::json::Point;
use crate::table::Table;
use crate::text;

/// Every size at which some class's curve is shown, in rising order.
fn sizes_shown(exact: &Prediction) -> Vec<f64> {
    let points = exact.classes.iter().flat_map(|class| &class.curve);
    let mut sizes: Vec<f64> = points.map(|&(size, _)| size).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    sizes.dedup();
    sizes
}

pub fn batch_bounds(scenario: &Scenario, exact: &Prediction) -> Option<Note> {
    let bounds = BatchBounds::new(scenario).ok()?;
    let (mut table, mut curve) = (Table::new(["size", "at least", "at most"]), Vec::new());
    for size in sizes_shown(exact) {
        let (lower, upper) = bounds.sojourn(size).into_inner();
        table.row(format_duration(size), [lower, upper].map(format_duration));
        curve.push(BoundsAt { size, lower, upper });
    }
    let (excess, (lower, upper)) =
        (bounds.greatest_excess(), bounds.initial_slowdown().into_inner());
    let text = format!(
        "What arriving in batches can cost: Feng and Misra's bounds on the sojourn\n{table}\
         Batches add at most {} to any job. A tiny job's slowdown is from {} to {}.\n",
        format_duration(excess),
        text::factor(Some(lower)),
        text::factor(Some(upper)),
    );
    let initial_slowdown = Bounds { lower, upper };
    Some(Note {
        json: NoteJson::BatchBounds { curve, greatest_excess: excess, initial_slowdown },
        text,
    })
}

pub fn closed_form(scenario: &Scenario, exact: &Prediction) -> Option<Note> {
    let form = ClosedForm::new(scenario).ok()?;
    let points = exact.classes.iter().flat_map(|class| &class.curve);
    let gaps = points.map(|&(size, sojourn)| (form.sojourn(size) / sojourn - 1.0).abs());
    let (mean, gap) = (form.mean_sojourn(), gaps.fold(0.0, f64::max));
    let point = |size| Point { size, sojourn: form.sojourn(size) };
    let curve = sizes_shown(exact).into_iter().map(point).collect();
    let text = format!(
        "As a check, Osipova's closed form gives a mean of {}, and a curve within {:.3}% of this one.\n",
        format_duration(mean),
        100.0 * gap,
    );
    let json = NoteJson::ClosedForm { mean_sojourn: mean, curve, worst_error: gap };
    Some(Note { json, text })
}

pub fn dps(scenario: &Scenario) -> Option<Note> {
    let asymptotes = model::dps_asymptotes(scenario).ok()?;
    let means = model::dps_exponential_means(scenario).ok();
    let headings = ["class", "asymptote"].into_iter();
    let mut table = Table::new(headings.chain(means.as_ref().map(|_| "closed-form mean")));
    let mut classes = Vec::new();
    for (place, (class, asymptote)) in scenario.classes().iter().zip(asymptotes).enumerate() {
        let mean = means.as_ref().map(|means| means[place]);
        let times = [asymptote].into_iter().chain(mean);
        table.row(format!("{:?}", class.name()), times.map(format_duration));
        classes.push(DpsClass { name: class.name().to_owned(), asymptote, mean_sojourn: mean });
    }
    let text = format!(
        "Closed forms for dps. The asymptote is what a very long job takes beyond its time under \
         ps.\n{table}"
    );
    Some(Note { json: NoteJson::Dps { classes }, text })
}

pub fn linear(scenario: &Scenario, model: &Model, exact: &Prediction) -> Option<Note> {
    let linear = LinearApproximation::from_model(scenario, model).ok()?;
    let mut table = Table::new(["class", "slope in each level", "mean", "error", "worst error"]);
    let mut classes = Vec::new();
    for (place, class) in exact.classes.iter().enumerate() {
        let (slopes, mean) = (linear.slopes(place), linear.mean_sojourn(place));
        let (error, worst) = (mean / class.mean_sojourn - 1.0, linear.worst_error(place));
        let shown: Vec<_> = slopes.iter().map(|&slope| text::factor(Some(slope))).collect();
        let cells = [shown.join(" "), format_duration(mean), percent(error), percent(worst)];
        table.row(format!("{:?}", class.name), cells);
        let point = |&(size, exact): &(f64, f64)| {
            let sojourn = linear.sojourn(place, size);
            LinearPoint { size, sojourn, error: sojourn / exact - 1.0 }
        };
        classes.push(LinearClass {
            name: class.name.clone(),
            slopes: slopes.to_vec(),
            mean_sojourn: mean,
            mean_error: error,
            worst_error: worst,
            curve: class.curve.iter().map(point).collect(),
        });
    }
    let text = format!(
        "A rule of thumb, for a sum by hand: each unit of CPU time that a job uses in a level adds \
         that\nlevel's slope to its sojourn. This is Guo and Matta's linear approximation. The \
         errors are against\nthe exact curve above, which is the one to trust.\n{table}"
    );
    Some(Note { json: NoteJson::LinearApproximation { classes }, text })
}

pub fn conservation(model: &Model) -> Option<Note> {
    let residual = model.conservation_residual()?;
    let text = format!(
        "As a check on the solver, the curve obeys the conservation law to within {:.0e}.\n",
        residual.abs().max(f64::EPSILON)
    );
    Some(Note { json: NoteJson::ConservationResidual(residual), text })
}
