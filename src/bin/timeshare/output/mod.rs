//! Where a result goes: standard output, as text or JSON, and the files that were asked for.
//!
//! A command opens its `Output` before the work, so that a bad path is refused at once, and
//! delivers the result to it afterwards.

mod file;
mod jobs;

use std::fs::File;
use std::io::Write;
use std::path::Path;

use serde::Serialize;
use timeshare::harness::Report;
use timeshare::workload::{Job, Scenario};

use self::file::OutputFile;
use self::jobs::JobsOut;
use crate::failure::Failure;
use crate::flags::{OutputFlags, RunFlags};
use crate::{json, text};

pub struct Output<'a> {
    flags: &'a OutputFlags,
    /// The files that were read, which no output may replace.
    inputs: Vec<&'a Path>,
    page: Option<(OutputFile, File)>,
    jobs: Option<JobsOut>,
    text_plots: Vec<String>,
}

impl<'a> Output<'a> {
    pub fn open(flags: &'a OutputFlags, inputs: Vec<&'a Path>) -> Result<Self, Failure> {
        let page = flags.report.as_ref().map(|path| OutputFile::create(path, &inputs));
        Ok(Self { flags, page: page.transpose()?, inputs, jobs: None, text_plots: Vec::new() })
    }

    /// Also opens `--jobs-out`, if it was given.
    pub fn with_jobs(self, run: &RunFlags, scenario: &Scenario) -> Result<Self, Failure> {
        let Some(path) = &run.jobs_out else { return Ok(self) };
        if self.flags.report.as_ref().is_some_and(|page| OutputFile::is_same(page, path)) {
            let problem = format!("--report and --jobs-out are both {path:?}; give each its own");
            return Err(Failure::Usage(problem));
        }
        Ok(Self { jobs: Some(JobsOut::create(path, &self.inputs, scenario)?), ..self })
    }

    /// They are printed after the first paragraph. A page has plots of its own.
    pub fn with_text_plots(self, text_plots: Vec<String>) -> Self {
        Self { text_plots, ..self }
    }

    /// Says whether all is well so far. If not, saving the jobs says why.
    pub fn write_job(&mut self, job: &Job, sojourn: f64) -> bool {
        self.jobs.as_mut().is_none_or(|jobs| jobs.write(job, sojourn))
    }

    pub fn write_jobs(&mut self, mut sojourns: impl Iterator<Item = (Job, f64)>) {
        if let Some(jobs) = &mut self.jobs {
            sojourns.all(|(job, sojourn)| jobs.write(&job, sojourn));
        }
    }

    /// For a run that stops when a write fails, and so has no result to deliver.
    pub fn save_jobs(&mut self) -> Result<(), Failure> {
        self.jobs.take().map_or(Ok(()), JobsOut::finish)
    }

    /// Builds only the forms that were asked for. The result is printed even if a file fails.
    pub fn deliver<J: Serialize>(
        mut self,
        mut paragraphs: Vec<String>,
        report: impl FnOnce() -> Result<Report, Failure>,
        as_json: impl FnOnce() -> Result<J, Failure>,
    ) -> Result<(), Failure> {
        let saved_jobs = self.save_jobs();
        let saved_page = self.page.map_or(Ok(()), |page| save_page(page, report()?, &paragraphs));
        if self.flags.json {
            json::print(&as_json()?)?;
        } else {
            paragraphs.splice(1..1, self.text_plots);
            text::print(&paragraphs.join("\n"))?;
        }
        saved_jobs.and(saved_page)
    }
}

/// Ends the page with the result as the terminal shows it.
fn save_page(
    (output, mut file): (OutputFile, File),
    mut report: Report,
    paragraphs: &[String],
) -> Result<(), Failure> {
    let page = report.heading("The figures").preformatted(&paragraphs.join("\n")).to_html();
    file.write_all(page.as_bytes()).map_err(|cause| output.failure(cause))?;
    drop(file);
    output.commit()
}
