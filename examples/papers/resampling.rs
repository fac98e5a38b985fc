//! Horváth, Razumchik and Telek: estimating the mean of PS from inexact sizes.

use timeshare::harness::{Axis, Plot, simulate_resampling};
use timeshare::model::InexactSizes;

use crate::{Reproduction, Result, UNIT, scenario};

pub fn reproduce() -> Result<Reproduction> {
    let with_error =
        |sigma| -> Result<_> { Ok(scenario("ps", "exp:1ms", 0.5)?.size_error(sigma).build()?) };
    let (mut means, mut simulated) = (Vec::new(), Vec::new());
    for step in 1..=40 {
        let sigma = f64::from(step) / 40.0;
        means.push((sigma, InexactSizes::new(&with_error(sigma)?)?));
        if step % 8 == 0 {
            let estimate = simulate_resampling(&with_error(sigma)?, 500_000)?;
            simulated.push((sigma, estimate.mean(), estimate.margin()));
        }
    }
    let curve = |read: fn(&InexactSizes) -> Option<f64>| {
        means.iter().filter_map(move |(sigma, means)| Some((*sigma, read(means)?)))
    };
    let title = "Exponential sizes at load 0.5";
    let plot = Plot::new(title, Axis::linear("sigma of the error"), Axis::time("mean sojourn"))
        .line("resampling", curve(|means| means.resampling))
        .line("PS from inexact sizes", curve(|means| means.inexact_ps))
        .points("resampling, simulated", simulated)
        .reference("true PS", curve(|means| Some(means.true_ps)));

    let at = InexactSizes::new(&with_error(0.8)?)?;
    let figures = [
        ("true PS", Some(at.true_ps)),
        ("resampling", at.resampling),
        ("inexact PS", at.inexact_ps),
    ];
    let figures = figures
        .into_iter()
        .filter_map(|(what, mean)| Some((format!("{what}, with sigma 0.8"), None, mean? / UNIT)));
    let title = "Horváth, Razumchik and Telek: inexact sizes";
    Ok(Reproduction { title, plots: vec![plot], figures: figures.collect() })
}
