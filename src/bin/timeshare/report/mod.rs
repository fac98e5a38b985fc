//! The `--report` page.

mod by_size;
mod words;

use timeshare::harness::{Measurement, Report};
use timeshare::workload::Scenario;

pub use self::by_size::BySize;
pub use self::words::{mean_sojourns, name_of};
use crate::failure::Failure;
use crate::{input, prose, text};

/// A page that says what was found, what was run and how to repeat it. `details` follow the `lead`.
pub fn begin(command: &str, lead: &str, details: &[String], scenarios: &[Scenario]) -> Report {
    let mut report = Report::new(&format!("timeshare {command}"));
    report.lead(lead);
    for paragraph in
        details.iter().chain(&input::notes(&scenarios[0])).chain([&words::scenario(scenarios)])
    {
        report.paragraph(paragraph);
    }
    report.paragraph("To repeat the run:").preformatted(&prose::command_line());
    report
}

/// A page for one measurement of each scenario. `how` labels the points.
pub fn measured(
    command: &str,
    how: &str,
    scenarios: &[Scenario],
    measurements: &[Measurement],
) -> Result<Report, Failure> {
    let means = measurements.iter().map(|measured| text::mean_sojourn(measured.overall.as_ref()));
    let mut report = begin(command, &mean_sojourns(scenarios, means), &[], scenarios);
    let plots = BySize::measured(scenarios, how, measurements);
    plots.with_contrast(measurements.first())?.add_to(&mut report);
    Ok(report)
}
