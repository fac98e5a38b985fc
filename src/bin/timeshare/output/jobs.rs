//! The `--jobs-out` file.

use std::fs::File;
use std::io;
use std::path::Path;

use timeshare::workload::{Class, Job, JobLog, Scenario};

use super::file::OutputFile;
use crate::failure::Failure;

pub struct JobsOut {
    output: OutputFile,
    /// The log, until a write fails.
    log: io::Result<JobLog<File>>,
}

impl JobsOut {
    pub fn create(path: &Path, inputs: &[&Path], scenario: &Scenario) -> Result<Self, Failure> {
        let (output, file) = OutputFile::create(path, inputs)?;
        let log = JobLog::new(file, scenario.classes().iter().map(Class::name));
        let log = log.map_err(|cause| output.failure(cause))?;
        Ok(Self { output, log: Ok(log) })
    }

    /// Says whether all is well so far. If not, `finish` says why.
    pub fn write(&mut self, job: &Job, sojourn: f64) -> bool {
        if let Ok(log) = &mut self.log
            && let Err(error) = log.write(job, sojourn)
        {
            self.log = Err(error);
        }
        self.log.is_ok()
    }

    pub fn finish(self) -> Result<(), Failure> {
        self.log.and_then(JobLog::finish).map_err(|cause| self.output.failure(cause))?;
        self.output.commit()
    }
}
