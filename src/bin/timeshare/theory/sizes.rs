//! Results about the sizes themselves, which are shown when a flag asks for them.

use timeshare::harness::{Prediction, simulate_resampling};
use timeshare::model::{ClosedForm, HyperexponentialFit, InexactSizes};
use timeshare::workload::{Scenario, format_duration};

use super::as_json::{Inexact, NoteJson, Simulated};
use super::{Note, percent};
use crate::failure::Failure;
use crate::table::Table;
use crate::text;

const RESAMPLED_JOBS: u64 = 1_000_000;

/// `None` without a size error. Where the estimates do not apply, the note says why.
pub fn inexact(scenario: &Scenario) -> Result<Option<Note>, Failure> {
    let Some(sigma) = scenario.size_error() else { return Ok(None) };
    let means = match InexactSizes::new(scenario) {
        Ok(means) => means,
        Err(why) => {
            let text = format!("The size error is left out: {why}.\n");
            return Ok(Some(Note { json: NoteJson::InexactSizes(None), text }));
        }
    };
    let simulated = means.resampling.map(|_| simulate_resampling(scenario, RESAMPLED_JOBS));
    let simulated = simulated.transpose()?;

    let mut table = Table::new(["estimate", "mean", "error", "95% CI"]);
    table.row("true ps", [format_duration(means.true_ps)]);
    let cells = |mean: Option<f64>| match mean {
        Some(mean) => vec![format_duration(mean), percent(mean / means.true_ps - 1.0)],
        None => vec!["unstable".to_owned()],
    };
    table.row("ps from the inexact sizes", cells(means.inexact_ps));
    table.row("resampling queue", cells(means.resampling));
    if let Some(estimate) = &simulated {
        let cells = cells(Some(estimate.mean())).into_iter().chain([text::margin(estimate)]);
        table.row("resampling queue, simulated", cells);
    }
    let text =
        format!("The mean sojourn under ps, from sizes with an error of sigma {sigma}\n{table}");
    let resampling_simulated = simulated.map(|estimate| Simulated {
        mean_sojourn: estimate.mean(),
        margin: estimate.margin(),
        jobs: RESAMPLED_JOBS,
    });
    let InexactSizes { true_ps, inexact_ps, resampling, .. } = means;
    let json = Inexact { sigma, true_ps, inexact_ps, resampling, resampling_simulated };
    Ok(Some(Note { json: NoteJson::InexactSizes(Some(json)), text }))
}

/// The fit, and the closed form that it allows, if the policy has one.
pub fn fit(fit: &HyperexponentialFit, scenario: &Scenario, exact: &Prediction) -> Note {
    let mut text = format!(
        "Hyperexponential fit, to give as --sizes:\n  {}\n\
         Its P(size > x) is off by at most {:.4}, and its second moment by {}.\n",
        fit.sizes(),
        fit.tail_error(),
        percent(fit.second_moment_error()),
    );
    let fitted = scenario.to_builder().sizes(fit.sizes().clone()).load(scenario.load()).build();
    let form = fitted.ok().and_then(|fitted| ClosedForm::new(&fitted).ok());
    let mean = form.map(|form| form.mean_sojourn());
    if let Some(mean) = mean {
        let (time, error) = (format_duration(mean), percent(mean / exact.mean_sojourn - 1.0));
        text +=
            &format!("With it, Osipova's closed form gives a mean of {time}, off by {error}.\n");
    }
    let json = NoteJson::Fit {
        sizes: fit.sizes().to_string(),
        tail_error: fit.tail_error(),
        second_moment_error: fit.second_moment_error(),
        closed_form_mean_sojourn: mean,
    };
    Note { json, text }
}
