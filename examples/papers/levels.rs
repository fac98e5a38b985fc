//! Guo and Matta (2002): what two levels give short jobs and cost long ones, against PS.

use timeshare::harness::{Axis, Plot};
use timeshare::model::{LinearApproximation, Model};

use crate::{Reproduction, Result, UNIT, geometric, scenario};

const LOAD: f64 = 0.97;
const THRESHOLD: f64 = 50.0 * UNIT;
/// The paper does not say at which sizes it read its factors.
const SHORT: f64 = 10.0 * UNIT;

pub fn reproduce() -> Result<Reproduction> {
    let (mut plots, mut figures) = (Vec::new(), Vec::new());
    for (name, sizes, long, published) in [
        ("Pareto", "pareto:1.2,4ms,200000ms", 100_000.0, [15.0, 1.008, 3.25]),
        ("exponential", "shifted-exp:4ms,17.243ms", 300.0, [4.02, 8.29, 1.323]),
    ] {
        let ps = |size: f64| size / (1.0 - LOAD);
        let sizes_shown = geometric(4.0 * UNIT, long * UNIT);
        let axes = (Axis::time("job size"), Axis::log("sojourn over that of PS"));
        let mut plot = Plot::new(&format!("{name} sizes"), axes.0, axes.1).thresholds([THRESHOLD]);
        for (label, policy, faster, slower) in [
            ("ML-PRIO", "tlps:50ms", published[0], Some(published[1])),
            ("ML-DPS", "mldps:5,50ms,1", published[2], None),
        ] {
            let scenario = scenario(policy, sizes, LOAD)?.build()?;
            let (model, linear) = (Model::new(&scenario)?, LinearApproximation::new(&scenario)?);
            let exact = |size| (size, model.sojourn(0, size) / ps(size));
            let approximate = |size| (size, linear.sojourn(0, size) / ps(size));
            plot = plot
                .line(label, sizes_shown.clone().map(exact))
                .reference(&format!("{label}, linear"), sizes_shown.clone().map(approximate));

            let mut add = |what: &str, published, ours| {
                figures.push((format!("{name}, {label}: {what}"), published, ours));
            };
            add("times faster at size 10", Some(faster), 1.0 / exact(SHORT).1);
            add("at size 10, by the linear form", Some(faster), 1.0 / approximate(SHORT).1);
            add(&format!("times slower at size {long}"), slower, exact(long * UNIT).1);
            let worst = sizes_shown.clone().map(|size| exact(size).1).fold(0.0, f64::max);
            add("times slower at worst", slower, worst);
            add(&format!("at size {long}, by the linear form"), slower, approximate(long * UNIT).1);
        }
        plots.push(plot);
    }
    Ok(Reproduction { title: "Guo and Matta: two levels against PS", plots, figures })
}
