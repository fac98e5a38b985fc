//! The flags for a simulated machine.

use clap::Args;
use timeshare::workload::ScenarioBuilder;

use super::{With, whole};

#[derive(Args, Default)]
#[command(next_help_heading = "Machine")]
pub struct MachineFlags {
    /// A container's CPU limit, in cores: 2, 0.5 or 500m. The load is then a part of it, and the
    /// workers default to its whole cores
    #[arg(long, value_name = "CORES", allow_hyphen_values = true, value_parser = quota)]
    cpu_quota: Option<f64>,
    /// Holds long jobs back to stay within the quota, as pace_to_quota does. The workers then
    /// default to the quota rounded up
    #[arg(long, requires = "cpu_quota")]
    pace: bool,
    /// The cores that the workers share with calls that were handed off [default: one for each
    /// worker; with --cpu-quota, one for each thread]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = whole::<usize>)]
    cores: Option<usize>,
}

/// Kubernetes writes thousandths of a core with an `m`.
fn quota(text: &str) -> Result<f64, &'static str> {
    let (number, per_core) = text.strip_suffix('m').map_or((text, 1.0), |number| (number, 1000.0));
    let cores = number.parse().map(|number: f64| number / per_core);
    cores.map_err(|_| "write a number of cores, as in 2, 0.5 or 500m")
}

impl MachineFlags {
    pub(super) fn add_to(&self, builder: ScenarioBuilder) -> ScenarioBuilder {
        (builder.with(self.cpu_quota, ScenarioBuilder::cpu_quota))
            .pace_to_quota(self.pace)
            .with(self.cores, ScenarioBuilder::cores)
    }
}
