//! Osipova (2007): the mean of two-level PS against its threshold, in closed form.

use std::time::Duration;

use timeshare::Policy;
use timeshare::harness::{Axis, Plot};
use timeshare::model::{ClosedForm, Model};

use crate::{Reproduction, Result, UNIT, geometric, scenario};

pub fn reproduce() -> Result<Reproduction> {
    let ps = scenario("ps", "hyperexp:0.9@0.5ms,0.1@5.5ms", 0.8)?.build()?;
    let tlps = |threshold| -> Result<_> {
        Ok(ps.with_policy(Policy::tlps(Duration::from_secs_f64(threshold))?))
    };
    let (mut closed, mut solved) = (Vec::new(), Vec::new());
    for (step, threshold) in geometric(0.01 * UNIT, 100.0 * UNIT).enumerate() {
        closed.push((threshold, ClosedForm::new(&tlps(threshold)?)?.mean_sojourn()));
        if step % 12 == 0 {
            solved.push((threshold, Model::new(&tlps(threshold)?)?.overall_mean_sojourn(), None));
        }
    }
    let (best, lowest) = *closed.iter().min_by(|a, b| a.1.total_cmp(&b.1)).ok_or("no threshold")?;
    let under_ps = Model::new(&ps)?.overall_mean_sojourn();
    let title = "Two exponential phases at load 0.8";
    let plot = Plot::new(title, Axis::time("threshold"), Axis::time("mean sojourn"))
        .reference("ps", closed.iter().map(|&(threshold, _)| (threshold, under_ps)))
        .line("closed form", closed)
        .points("general solver", solved)
        .thresholds([best]);
    let figures = [("mean under PS", under_ps), ("best threshold", best), ("mean there", lowest)];
    let figures = figures.map(|(what, time)| (what.to_owned(), None, time / UNIT)).to_vec();
    Ok(Reproduction { title: "Osipova: TLPS against its threshold", plots: vec![plot], figures })
}
