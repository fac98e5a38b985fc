//! Where a result goes: standard output, as text or JSON, and perhaps a page.

use std::path::Path;

use serde_json::Value;
use timeshare::harness::Report;

use crate::failure::Failure;
use crate::flags::{OutputFlags, WorkloadFlags};
use crate::report::ReportOut;
use crate::{json, text};

pub struct Output {
    is_json: bool,
    page: Option<ReportOut>,
    text_plots: Vec<String>,
}

impl Output {
    /// Comes before the work, so that a bad path is refused at once.
    pub fn open(
        flags: &OutputFlags,
        workload: &WorkloadFlags,
        jobs_out: Option<&Path>,
    ) -> Result<Self, Failure> {
        let page = ReportOut::create(flags, &workload.inputs(), jobs_out)?;
        Ok(Self { is_json: flags.json, page, text_plots: Vec::new() })
    }

    /// They are printed after the first paragraph. A page has plots of its own.
    pub fn with_text_plots(self, text_plots: Vec<String>) -> Self {
        Self { text_plots, ..self }
    }

    /// Builds only the forms that were asked for. The result is printed even if the page fails.
    pub fn deliver(
        self,
        mut paragraphs: Vec<String>,
        report: impl FnOnce() -> Result<Report, Failure>,
        as_json: impl FnOnce() -> Result<Value, Failure>,
    ) -> Result<(), Failure> {
        let saved = self.page.map_or(Ok(()), |page| page.save(report()?, &paragraphs));
        if self.is_json {
            json::print(&as_json()?)?;
        } else {
            paragraphs.splice(1..1, self.text_plots);
            text::print_paragraphs(&paragraphs)?;
        }
        saved
    }
}
