//! The model's curves, read at chosen sizes.

use crate::harness::SizeBin;
use crate::model::{Model, ModelError};
use crate::workload::{Scenario, Sizes};

/// Left to choose, a curve covers the sizes between these quantiles.
const SHOWN: [f64; 2] = [0.01, 0.9999];

/// One class's curve. Times are in seconds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PredictedClass {
    /// The class's name.
    pub name: String,
    /// The mean sojourn of all its jobs.
    pub mean_sojourn: f64,
    /// Sizes, each with the mean sojourn of a job of that size.
    pub curve: Vec<(f64, f64)>,
}

/// What the model gives a scenario under Poisson arrivals.
///
/// ```
/// use timeshare::harness::Prediction;
/// use timeshare::workload::Scenario;
///
/// let scenario = Scenario::builder().policy("ps".parse()?).load(0.5).build()?;
/// let (_, sojourn) = Prediction::new(&scenario, &[0.001])?.classes[0].curve[0];
/// assert!((sojourn - 0.002).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// In the order of the scenario's classes.
    pub classes: Vec<PredictedClass>,
    /// The mean sojourn of all jobs, in seconds.
    pub mean_sojourn: f64,
}

impl Prediction {
    /// Reads each class's curve at `sizes`, or, if there are none, at round sizes across its range.
    ///
    /// # Errors
    /// If the scenario has no steady state or no exact model.
    pub fn new(scenario: &Scenario, sizes: &[f64]) -> Result<Self, ModelError> {
        Ok(Self::from_model(scenario, &Model::new(scenario)?, sizes))
    }

    /// As [`Prediction::new`], with the scenario's model already solved.
    ///
    /// # Panics
    /// If the model has fewer classes than the scenario.
    pub fn from_model(scenario: &Scenario, model: &Model, sizes: &[f64]) -> Self {
        let classes = scenario.classes().iter().enumerate().map(|(place, class)| {
            let sizes = if sizes.is_empty() { round_sizes(class.sizes()) } else { sizes.to_vec() };
            PredictedClass {
                name: class.name().to_owned(),
                mean_sojourn: model.mean_sojourn(place),
                curve: sizes.into_iter().map(|size| (size, model.sojourn(place, size))).collect(),
            }
        });
        Self { classes: classes.collect(), mean_sojourn: model.overall_mean_sojourn() }
    }
}

fn round_sizes(sizes: &Sizes) -> Vec<f64> {
    let [least, most] = SHOWN.map(|p| sizes.quantile(p));
    let edges = SizeBin::of(least).edges_to(SizeBin::of(most));
    let mut shown: Vec<f64> = edges.map(|edge| edge.min(sizes.max())).collect();
    if shown.is_empty() {
        shown.push(most);
    }
    shown
}
