//! The example service over HTTP, beside plain axum and tokio's `spawn_blocking`, with a CPU quota
//! and without one. It needs Linux. docs/performance.md has the method and the figures.
//!
//! ```text
//! cargo bench --bench service -- --list
//! cargo bench --bench service -- one-core --rounds 1 --only pool,paced
//! ```

#[path = "../../examples/http_load/client.rs"]
mod client;
mod contenders;
mod group;
mod picture;
mod process;
#[path = "../../examples/http_load/requests.rs"]
mod requests;
#[path = "../../examples/service/routes.rs"]
mod routes;
mod run;
#[path = "../support/sample.rs"]
#[allow(dead_code, reason = "each benchmark uses a part")]
mod sample;
mod sections;
mod table;
mod workload;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::Parser;
use client::Failure;
use contenders::Contender;
use group::Group;
use run::Run;
use sections::{SECTIONS, Section};
use signal_hook::consts::{SIGINT, SIGTERM};
use workload::Workload;

/// Loads the example service, and prints each figure beside its target.
#[derive(Parser)]
struct Options {
    /// The sections to run; all of them if none is named
    sections: Vec<String>,
    /// Prints the sections' names
    #[arg(long)]
    list: bool,
    /// Runs only these contenders
    #[arg(long, value_enum, value_delimiter = ',')]
    only: Vec<Contender>,
    /// How many turns each contender has. Every figure is the median of these
    #[arg(long, default_value = "3")]
    rounds: NonZero<u8>,
    /// How long each turn is measured, after its warm-up; three times that under overload
    #[arg(long, default_value = "6")]
    seconds: NonZero<u8>,
    /// Draws the last section's figures in this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Be the service. The benchmark starts itself with this
    #[arg(long, value_enum, hide = true)]
    serve: Option<Contender>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<(), Failure> {
    let options = Options::parse();
    if let Some(contender) = options.serve {
        return process::serve(contender);
    }
    if options.list {
        SECTIONS.iter().for_each(|section| println!("{:26}{section}", section.name));
        return Ok(());
    }
    if !cfg!(target_os = "linux") {
        println!("service: skipped, because it needs Linux");
        return Ok(());
    }
    // An interrupted run ends by returning, so that its control group is removed.
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
    }
    // `cargo bench -- word` gives the word to every benchmark, so one that is unknown is no error.
    let is_wanted = |section: &&Section| {
        options.sections.is_empty() || options.sections.iter().any(|name| name == section.name)
    };
    if !SECTIONS.iter().any(|section| is_wanted(&section)) {
        println!("service: no section is named {:?}; --list has the names", options.sections);
    }
    SECTIONS
        .iter()
        .filter(is_wanted)
        .try_for_each(|section| measure(section, &options, &interrupted))
}

fn measure(section: &Section, options: &Options, interrupted: &AtomicBool) -> Result<(), Failure> {
    println!("\n{}: {section}", section.name);
    let group = match section.quota.map(Group::with_quota).transpose() {
        Ok(group) => group,
        Err(error) => {
            println!("skipped, because a control group with a quota cannot be made: {error}");
            return Ok(());
        }
    };
    let workload = Workload::new(section, Duration::from_secs(options.seconds.get().into()));
    println!("{workload}; median (least–greatest) of {} rounds", options.rounds);

    let mut contenders = section.contenders.to_vec();
    contenders.retain(|contender| options.only.is_empty() || options.only.contains(contender));
    let runs = sample::interleave(options.rounds.get().into(), contenders.len(), |index, round| {
        Run::measure(contenders[index], &workload, round, group.as_ref(), interrupted)
    });
    let runs: Result<Vec<Vec<Run>>, _> = runs.into_iter().map(Result::from_iter).collect();
    let runs: Vec<_> = contenders.into_iter().zip(runs?).collect();
    table::print(section, &runs);
    if let Some(path) = &options.plot {
        std::fs::write(path, picture::svg(section, &runs))
            .map_err(|error| format!("{path:?}: {error}"))?;
    }
    Ok(())
}
