//! `timeshare model`

use clap::Args;
use serde::Serialize;
use timeshare::harness::{Prediction, Report};
use timeshare::model;
use timeshare::workload::{Scenario, format_duration};

use crate::failure::Failure;
use crate::flags::{ManyPolicies, OutputFlags, positive_duration, whole};
use crate::json::{Both, Curve, Point, ScenarioJson};
use crate::output::Output;
use crate::report::{self, BySize};
use crate::status::Status;
use crate::table::Table;
use crate::theory::{self, Note};
use crate::{json, text};

/// Predict the mean sojourn of each job size from queueing theory
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Model {
    /// The sizes at which to read the curve [default: round sizes across the distribution]
    #[arg(long, value_name = "SIZES", value_delimiter = ',', value_parser = positive_duration)]
    #[arg(allow_hyphen_values = true)]
    at: Vec<f64>,
    /// Also fits a hyperexponential distribution with up to this many phases, and gives its error
    #[arg(long, value_name = "PHASES", allow_negative_numbers = true, value_parser = whole::<usize>)]
    fit: Option<usize>,
    #[command(flatten)]
    scenario: ManyPolicies,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = "\
Examples:
  timeshare model --policy tlps:2ms --sizes exp:1ms --load 0.8 --at 1ms,10ms
  timeshare model --policy fcfs --policy ps --policy fb --report curves.html
  timeshare model --policy ps --sizes exp:1ms --load 0.5 --size-error 0.8
  timeshare model --policy tlps:2ms --sizes weibull:1ms,0.5 --fit 4
  timeshare model scenario.toml --json";

impl Model {
    pub fn execute(&self) -> Result<Status, Failure> {
        let scenarios = self.scenario.scenarios()?;
        let output = Output::open(&self.output, self.scenario.workload.inputs())?;
        let models = scenarios.iter().map(model::Model::new).collect::<Result<Vec<_>, _>>()?;
        let predict = |(scenario, model)| Prediction::from_model(scenario, model, &self.at);
        let predictions: Vec<_> = scenarios.iter().zip(&models).map(predict).collect();
        let notes = theory::notes(&scenarios, &models, &predictions, self.fit)?;
        let results = scenarios.iter().zip(&predictions).map(as_json).zip(&notes);
        let results = results.map(|(result, notes)| json::both(result, Note::json(notes)));
        output.deliver(
            [as_text(&scenarios, &predictions), Note::text(&scenarios, &notes)].concat(),
            || self.report(&scenarios, &models),
            || Ok(json::side_by_side(results.collect())),
        )?;
        Ok(Status::Done)
    }

    fn report(&self, scenarios: &[Scenario], models: &[model::Model]) -> Result<Report, Failure> {
        let means = models.iter().map(|model| Some(model.overall_mean_sojourn()));
        let mut report =
            report::begin("model", &report::mean_sojourns(scenarios, means), &[], scenarios);
        let plots = BySize::new(scenarios, models.iter().map(Some), |_| self.at.clone());
        plots.with_contrast(None)?.add_to(&mut report);
        Ok(report)
    }
}

#[derive(Clone, Serialize)]
pub struct Mean {
    mean_sojourn: f64,
}

pub(super) type ModelJson = Both<ScenarioJson<Both<Mean, Curve<Point>>>, Mean>;

pub(super) fn as_json((scenario, prediction): (&Scenario, &Prediction)) -> ModelJson {
    let classes = prediction.classes.iter().map(|class| {
        let curve = class.curve.iter().map(|&(size, sojourn)| Point { size, sojourn }).collect();
        json::both(Mean { mean_sojourn: class.mean_sojourn }, Curve { curve })
    });
    json::both(json::result(scenario, classes), Mean { mean_sojourn: prediction.mean_sojourn })
}

fn as_text(scenarios: &[Scenario], predictions: &[Prediction]) -> Vec<String> {
    let scenario = &scenarios[0];
    let how = if scenario.is_poisson() { "" } else { ", as Poisson arrivals would give it" };
    let mut paragraphs = vec![text::heading(scenarios, &format!("model of the mean sojourn{how}"))];
    let alone = scenarios.len() == 1;
    let mut headings = vec!["size".to_owned()];
    if alone {
        headings.extend(["sojourn", "slowdown"].map(String::from));
    } else {
        headings.extend(scenarios.iter().map(|scenario| scenario.policy().to_string()));
    }
    for (place, first) in predictions[0].classes.iter().enumerate() {
        let classes = || predictions.iter().map(|prediction| &prediction.classes[place]);
        let mut table = Table::new(&headings);
        for (row, &(size, sojourn)) in first.curve.iter().enumerate() {
            let sojourns = classes().map(|class| format_duration(class.curve[row].1));
            let slowdown = alone.then(|| text::factor((size > 0.0).then(|| sojourn / size)));
            table.row(format_duration(size), sojourns.chain(slowdown));
        }
        table.row("all", classes().map(|class| format_duration(class.mean_sojourn)));
        paragraphs.push(text::class_table(scenario, place, &table));
    }
    let means = predictions.iter().map(|prediction| Some(prediction.mean_sojourn));
    paragraphs.extend(text::overall(scenario, means));
    paragraphs
}
