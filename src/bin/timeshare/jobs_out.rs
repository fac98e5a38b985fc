//! The `--jobs-out` file.

use std::fs::File;
use std::io;

use timeshare::harness::LiveRun;
use timeshare::workload::{Class, Job, JobLog, Scenario};

use crate::failure::Failure;
use crate::flags::{RunFlags, WorkloadFlags};
use crate::output_file::OutputFile;

pub struct JobsOut {
    output: OutputFile,
    /// The log, until a write fails.
    log: io::Result<JobLog<File>>,
}

impl JobsOut {
    /// `None` if the flag was not given.
    pub fn create(
        flags: &RunFlags,
        workload: &WorkloadFlags,
        scenario: &Scenario,
    ) -> Result<Option<Self>, Failure> {
        let Some(path) = &flags.jobs_out else { return Ok(None) };
        let (output, file) = OutputFile::create(path, &workload.inputs())?;
        let log = JobLog::new(file, scenario.classes().iter().map(Class::name));
        let log = log.map_err(|cause| output.failure(cause))?;
        Ok(Some(Self { output, log: Ok(log) }))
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

    pub fn save(mut self, run: &LiveRun) -> Result<(), Failure> {
        run.sojourns().all(|(job, sojourn)| self.write(&job, sojourn));
        self.finish()
    }
}
