//! The `--report` page.

mod by_size;
mod words;

use std::fs::File;
use std::io::Write;
use std::path::Path;

use timeshare::harness::{Measurement, Report};
use timeshare::workload::Scenario;

pub use self::by_size::BySize;
pub use self::words::{mean_sojourns, name_of};
use crate::failure::Failure;
use crate::flags::OutputFlags;
use crate::output_file::OutputFile;
use crate::text;

/// A page that says what was found, what was run and how to repeat it. `details` follow the `lead`.
pub fn begin(command: &str, lead: &str, details: &[String], scenarios: &[Scenario]) -> Report {
    let mut report = Report::new(&format!("timeshare {command}"));
    report.lead(lead);
    for paragraph in details.iter().chain(scenarios[0].notes()).chain([&words::scenario(scenarios)])
    {
        report.paragraph(paragraph);
    }
    report.paragraph("To repeat the run:").preformatted(&words::command_line());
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

pub struct ReportOut {
    output: OutputFile,
    file: File,
}

impl ReportOut {
    /// `None` if the flag was not given.
    pub fn create(
        flags: &OutputFlags,
        inputs: &[&Path],
        jobs_out: Option<&Path>,
    ) -> Result<Option<Self>, Failure> {
        let Some(path) = &flags.report else { return Ok(None) };
        if jobs_out.is_some_and(|other| OutputFile::is_same(path, other)) {
            let problem = format!("--report and --jobs-out are both {path:?}; give each its own");
            return Err(Failure::Usage(problem));
        }
        let (output, file) = OutputFile::create(path, inputs)?;
        Ok(Some(Self { output, file }))
    }

    /// Ends the page with the result as the terminal shows it.
    pub fn save(mut self, mut report: Report, paragraphs: &[String]) -> Result<(), Failure> {
        let page = report.heading("The figures").preformatted(&paragraphs.join("\n")).to_html();
        self.file.write_all(page.as_bytes()).map_err(|cause| self.output.failure(cause))?;
        drop(self.file);
        self.output.commit()
    }
}
