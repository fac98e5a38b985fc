//! What `model` shows beside the exact curve: each closed form, bound and estimate that applies.

mod as_json;
mod policy;
mod sizes;

use timeshare::harness::Prediction;
use timeshare::model::{HyperexponentialFit, Model};
use timeshare::workload::Scenario;

use self::as_json::{NoteJson, NotesJson};
use crate::failure::Failure;
use crate::text;

/// One result, in both forms.
#[derive(Clone)]
pub struct Note {
    json: NoteJson,
    text: String,
}

/// The notes on each scenario. The scenarios differ only in their policies.
pub fn notes(
    scenarios: &[Scenario],
    models: &[Model],
    predictions: &[Prediction],
    fit_phases: Option<usize>,
) -> Result<Vec<Vec<Note>>, Failure> {
    let sizes = scenarios[0].pooled_sizes();
    let fit = fit_phases.map(|phases| HyperexponentialFit::new(&sizes, phases)).transpose()?;
    let inexact = sizes::inexact(&scenarios[0])?;
    let notes = scenarios.iter().zip(models).zip(predictions).map(|((scenario, model), exact)| {
        let notes = [
            policy::batch_bounds(scenario, exact),
            policy::closed_form(scenario, exact),
            policy::dps(scenario),
            policy::linear(scenario, model, exact),
            inexact.clone(),
            fit.as_ref().map(|fit| sizes::fit(fit, scenario, exact)),
            policy::conservation(model),
        ];
        notes.into_iter().flatten().collect()
    });
    Ok(notes.collect())
}

impl Note {
    /// An object with a field for each note.
    pub fn json(notes: &[Self]) -> NotesJson {
        NotesJson(notes.iter().map(|note| note.json.clone()).collect())
    }

    /// With several policies, one paragraph for each policy's own notes. Then one for each note
    /// that all share.
    pub fn text(scenarios: &[Scenario], notes: &[Vec<Self>]) -> Vec<String> {
        let is_shared =
            |note: &&Self| notes.iter().all(|other| other.iter().any(|n| n.text == note.text));
        let own = scenarios.iter().zip(notes).filter_map(|(scenario, notes)| {
            let own = notes.iter().filter(|note| !is_shared(note));
            let lines = own.flat_map(|note| note.text.lines()).map(|line| format!("  {line}\n"));
            let lines: String = lines.collect();
            (!lines.is_empty()).then(|| format!("For {}:\n{lines}", scenario.policy()))
        });
        own.chain(notes[0].iter().filter(is_shared).map(|note| note.text.clone())).collect()
    }
}

fn percent(share: f64) -> String {
    if share.is_finite() { format!("{:+.1}%", 100.0 * share) } else { text::ABSENT.to_owned() }
}
