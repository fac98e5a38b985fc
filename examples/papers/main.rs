//! Regenerates the experiments of the papers behind the models, as a table and a page of plots.
//!
//! ```text
//! cargo run --release --example papers -- papers.html
//! ```
//!
//! The papers give no unit of time. Here it is a millisecond.

mod batches;
mod dps;
mod levels;
mod resampling;
mod threshold;

use std::{env, fs};

use timeshare::harness::{Plot, Report};
use timeshare::workload::{Scenario, ScenarioBuilder};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const UNIT: f64 = 1e-3;

struct Reproduction {
    title: &'static str,
    plots: Vec<Plot>,
    /// What is measured, the published figure if there is one, and ours.
    figures: Vec<(String, Option<f64>, f64)>,
}

fn scenario(policy: &str, sizes: &str, load: f64) -> Result<ScenarioBuilder> {
    Ok(Scenario::builder().policy(policy.parse()?).sizes(sizes.parse()?).load(load))
}

/// Even steps on a logarithmic axis, with both ends.
fn geometric(least: f64, most: f64) -> impl Iterator<Item = f64> + Clone {
    (0..=200).map(move |step| least * (most / least).powf(f64::from(step) / 200.0))
}

fn table(figures: &[(String, Option<f64>, f64)]) -> String {
    let rows = figures.iter().map(|(what, published, ours)| {
        let published = published.map_or("-".to_owned(), |figure| figure.to_string());
        format!("{what:64}{published:>10}{ours:>10.3}\n")
    });
    format!("{:64}{:>10}{:>10}\n{}", "", "published", "ours", rows.collect::<String>())
}

fn main() -> Result<()> {
    let path = env::args().nth(1).unwrap_or_else(|| "papers.html".to_owned());
    let mut report = Report::new("The papers, reproduced");
    let papers = [
        batches::reproduce,
        threshold::reproduce,
        dps::reproduce,
        levels::reproduce,
        resampling::reproduce,
    ];
    for reproduce in papers {
        let Reproduction { title, plots, figures } = reproduce()?;
        println!("{title}\n{}", table(&figures));
        report.heading(title).plots(plots).preformatted(&table(&figures));
    }
    fs::write(&path, report.to_html()).map_err(|cause| format!("cannot write {path}: {cause}"))?;
    println!("The plots are in {path}.");
    Ok(())
}
