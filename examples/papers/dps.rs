//! Avrachenkov, Ayesta, Brown and Núñez-Queija (2005): three exponential classes under DPS.
//!
//! The paper does not give its weights, so these rise or fall by one ratio from class to class.

use timeshare::harness::{Axis, Plot};
use timeshare::model::dps_exponential_means;
use timeshare::workload::Scenario;

use crate::{Reproduction, Result, UNIT, geometric};

/// Each class's mean size and rate.
const CLASSES: [(f64, f64); 3] = [(5000.0, 0.0001), (20.0, 0.008), (2.0, 0.1)];

/// Each class has `ratio` times the weight of the one with the next larger jobs.
fn mean_sojourn(ratio: f64) -> Result<f64> {
    let load = CLASSES.iter().map(|(mean, rate)| mean * rate).sum();
    let mut builder = Scenario::builder().policy("dps".parse()?).load(load);
    for (power, (mean, rate)) in (-1..).zip(CLASSES) {
        let sizes = format!("exp:{mean}ms");
        builder = builder.class(&sizes, rate, ratio.powi(power), sizes.parse()?);
    }
    let scenario = builder.build()?;
    let means = dps_exponential_means(&scenario)?;
    Ok(scenario.classes().iter().zip(means).map(|(class, mean)| class.share() * mean).sum())
}

pub fn reproduce() -> Result<Reproduction> {
    let curve = geometric(1e-3, 1e3).map(|ratio| Ok((ratio, mean_sojourn(ratio)?)));
    let curve = curve.collect::<Result<Vec<_>>>()?;
    let level = |mean: f64| [1e-3, 1e3].map(|ratio| (ratio, mean * UNIT));
    let ratio = Axis::log("a class's weight over the next larger class's");
    let plot = Plot::new("Three classes at load 0.86", ratio, Axis::time("mean sojourn"))
        .line("dps", curve)
        .reference("published, small first", level(38.3))
        .reference("published, large first", level(2085.0));
    let mut figures = vec![("mean under PS".to_owned(), Some(56.8), mean_sojourn(1.0)? / UNIT)];
    for ratio in [2.0, 10.0, 100.0] {
        for (first, published, ratio_used) in
            [("small", 38.3, ratio), ("large", 2085.0, 1.0 / ratio)]
        {
            let what = format!("mean with {first} jobs first, weights {ratio} times apart");
            figures.push((what, Some(published), mean_sojourn(ratio_used)? / UNIT));
        }
    }
    Ok(Reproduction { title: "Avrachenkov and others: DPS", plots: vec![plot], figures })
}
