//! `timeshare run`

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::slice;

use clap::Args;

use crate::failure::Failure;
use crate::flags::{CallFlags, MachineFlags, OnePolicy, OutputFlags, OverloadFlags, RunFlags};
use crate::output::Output;
use crate::overload::Overload;
use crate::status::Status;
use crate::watch::watch;
use crate::{json, report, text};

/// Measure the real scheduler under open-loop load
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    /// Serves Prometheus metrics during the run: a port on 127.0.0.1, or an IP address and a port
    #[arg(long, value_name = "ADDR", value_parser = listening_address)]
    metrics: Option<SocketAddr>,
    #[command(flatten)]
    scenario: OnePolicy,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    calls: CallFlags,
    #[command(flatten)]
    overload: OverloadFlags,
    #[command(flatten)]
    output: OutputFlags,
}

const EXAMPLES: &str = "\
Examples:
  timeshare run --policy tlps:2ms --duration 5s
  timeshare run --sizes lognormal:1ms,1.5 --load 0.8 --jobs 10000 --jobs-out jobs.csv
  timeshare run --no-checkpoints --duration 5s
  timeshare run --duration 600s --metrics 9464
  timeshare run --load 2 --timeout 100ms --duration 5s

Ctrl-C prints what has been measured so far.";

impl Run {
    pub fn execute(&self) -> Result<Status, Failure> {
        let tenant_col = self.overload.tenant_col.as_deref();
        let scenario = self.scenario.apply_to(
            self.scenario.workload.scenario_with_tenants(&MachineFlags::default(), tenant_col)?,
        );
        let output = Output::open(&self.output, self.scenario.workload.inputs())?;
        let mut output = output.with_jobs(&self.run, &scenario)?;
        if let Some(address) = self.metrics {
            let address = timeshare::prometheus::serve_on(address)?;
            let _ = writeln!(io::stderr(), "metrics at http://{address}/metrics");
        }
        let experiment = self.overload.limit(self.calls.add_to(self.run.experiment(&scenario)));
        let run = watch(|progress| experiment.progress(progress).run())?;

        let (scenarios, measured) = (slice::from_ref(&scenario), slice::from_ref(&run.measurement));
        let overload = Overload::of(&self.overload, scenarios, measured, None);
        let mut paragraphs = match &overload {
            Some(overload) => overload.as_text(&self.calls.beside("live"), run.interrupted),
            None => {
                let heading =
                    text::heading(scenarios, &self.calls.beside(&text::live_method(&run)));
                [vec![heading], text::measurement(&scenario, &run.measurement)].concat()
            }
        };
        paragraphs.push(text::conditions(&scenario, &run));
        output.write_jobs(run.sojourns());
        output.deliver(
            paragraphs,
            || match &overload {
                Some(overload) => Ok(overload.as_report("run")),
                None => report::measured("run", "live", scenarios, measured),
            },
            || {
                let added = overload.as_ref().map(|overload| overload.as_json(0));
                let measured = json::measurement(&scenario, &run.measurement);
                Ok(json::both(
                    json::both(measured, json::conditions(&run)),
                    json::both(self.calls.as_json(), added),
                ))
            },
        )?;
        Ok(Status::done_unless(run.interrupted))
    }
}

fn listening_address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = ["localhost:", ":"].iter().find_map(|host| text.strip_prefix(host)).unwrap_or(text);
    let on_loopback = port.parse().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into());
    on_loopback.or_else(|_| text.parse()).map_err(|_| "write a port, as in 9464, or 0.0.0.0:9464")
}
