//! Feng and Misra (2003): bounds on processor sharing with batches.

use timeshare::harness::{Axis, Plot};
use timeshare::model::{BatchBounds, Model};

use crate::{Reproduction, Result, UNIT, geometric, scenario};

pub fn reproduce() -> Result<Reproduction> {
    let (mut plots, mut figures) = (Vec::new(), Vec::new());
    for (name, sizes, load, batch) in [
        ("uniform", "uniform:0ms,2ms", 0.5, "uniform:1,4"),
        ("Pareto", "pareto:1.2,100us,200ms", 0.95, "uniform:1,3"),
    ] {
        let scenario = scenario("ps", sizes, load)?.batch(batch.parse()?).build()?;
        let (model, bounds) = (Model::new(&scenario)?, BatchBounds::new(&scenario)?);
        let largest = scenario.pooled_sizes().max();
        let slowdowns = |sojourn: &dyn Fn(f64) -> f64| -> Vec<_> {
            geometric(0.01 * UNIT, largest).map(|size| (size, sojourn(size) / size)).collect()
        };
        let title = format!("{name} sizes at load {load}");
        plots.push(
            Plot::new(&title, Axis::time("job size"), Axis::log("slowdown"))
                .line("exact", slowdowns(&|size| model.sojourn(0, size)))
                .reference("at least", slowdowns(&|size| *bounds.sojourn(size).start()))
                .reference("at most", slowdowns(&|size| *bounds.sojourn(size).end())),
        );
        let (least, most) = bounds.sojourn(largest).into_inner();
        for (what, sojourn) in
            [("at least", least), ("exactly", model.sojourn(0, largest)), ("at most", most)]
        {
            figures.push((format!("{name}: the largest job takes {what}"), None, sojourn / UNIT));
        }
    }
    Ok(Reproduction { title: "Feng and Misra: bounds for PS with batches", plots, figures })
}
