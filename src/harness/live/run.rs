//! Drives a real scheduler with a scenario's jobs.

use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use super::burn::{Burned, burn, saturating_duration};
use super::live_run::LiveRun;
use super::open_loop::{LONGEST_SLEEP, OpenLoop};
use super::record::{Record, Service};
use crate::harness::measure::limits::check_quantum;
use crate::harness::measure::{Experiment, HarnessError, Length, limits};
use crate::policy::DEFAULT_QUANTUM;
use crate::workload::Job;
use crate::{Scheduler, Shutdown};

const DEFAULT_LENGTH: Length = Length { jobs: 1_000_000, seconds: 20.0 };

/// A shared host stalls a core that keeps going to sleep far more than one that stays busy.
const IDLE_SPIN: Duration = Duration::from_millis(50);

impl Experiment {
    /// Runs the scenario on a real scheduler, under open-loop load from the calling thread. That
    /// thread needs a core of its own, beside one for each worker.
    ///
    /// # Errors
    /// If a setting is out of range, the run is past a limit on length, or the scheduler cannot be
    /// started.
    pub fn run(&self) -> Result<LiveRun, HarnessError> {
        let (jobs, seconds) = self.plan()?;
        let quantum = self.quantum.map_or(Ok(DEFAULT_QUANTUM), check_quantum)?;
        let quantum = Duration::from_nanos(quantum);
        let scheduler = self.scheduler(quantum)?;

        let mut records = Vec::with_capacity(jobs.len());
        // Room is made beforehand, so that a worker spends no time on it. Each unfinished job holds
        // a reference.
        let results: Arc<[OnceLock<Burned>]> = jobs.iter().map(|_| OnceLock::new()).collect();
        let mut arrivals = OpenLoop::new(jobs.iter().copied()).until_stopped(&self.progress);
        if !self.has_spare_core() {
            arrivals = arrivals.sleeping();
        }
        let start = arrivals.start();
        let since_start = |moment: Instant| (moment - start).as_secs_f64();
        for (index, (planned, _)) in arrivals.enumerate() {
            let job = scheduler.job().class(self.scenario.classes()[planned.class].name());
            let job = job.estimate(saturating_duration(planned.estimate));
            let results = Arc::clone(&results);
            let spawned = since_start(Instant::now());
            job.spawn(async move { results[index].set(burn(planned.size).await).is_ok() });
            records.push(Record { planned, spawned, service: None });
            self.progress.report("running", spawned / seconds);
        }

        // To be woken as jobs finish would cost the worker a system call each time.
        while Arc::strong_count(&results) > 1 && !self.progress.is_stopped() {
            self.progress.report("running", since_start(Instant::now()) / seconds);
            thread::sleep(LONGEST_SLEEP);
        }
        scheduler.shutdown(Shutdown::Cancel).wait();

        let mut stalls = Vec::new();
        for (record, result) in records.iter_mut().zip(results.iter()) {
            let Some(burned) = result.get() else { continue };
            let [started, finished] = [burned.started, burned.finished].map(since_start);
            let mut service = Service { started, finished, ran: burned.ran, stalled: 0.0 };
            for stall in &burned.stalls {
                service.stalled += (stall.end - stall.start).as_secs_f64();
                stalls.push(since_start(stall.start)..since_start(stall.end));
            }
            record.service = Some(service);
        }
        let finished = records.iter().filter(|record| record.service.is_some()).count();
        let interrupted = finished < jobs.len();
        Ok(LiveRun::new(&self.scenario, quantum.as_secs_f64(), records, stalls, interrupted))
    }

    /// The jobs, and about how many seconds they will take.
    fn plan(&self) -> Result<(Vec<Job>, f64), HarnessError> {
        let (length, scenario) = (self.length(DEFAULT_LENGTH)?, &self.scenario);
        let expected = length.expected_jobs(scenario);
        let expected_seconds = if scenario.is_poisson() { expected / scenario.rate() } else { 0.0 };
        limits::check_live(expected, expected_seconds)?;

        let jobs: Vec<Job> = length.jobs_of(scenario).collect();
        let (mut all_done, mut last_done) = (0.0_f64, 0.0_f64);
        for job in &jobs {
            all_done = all_done.max(job.arrival) + job.size / scenario.workers() as f64;
            last_done = last_done.max(job.arrival + job.size).max(all_done);
        }
        limits::check_live(expected, last_done)?;
        Ok((jobs, last_done))
    }

    fn has_spare_core(&self) -> bool {
        thread::available_parallelism().map_or(true, |cores| cores.get() > self.scenario.workers())
    }

    fn scheduler(&self, quantum: Duration) -> Result<Scheduler, HarnessError> {
        let mut builder = Scheduler::builder()
            .policy(self.scenario.effective_policy())
            .workers(self.scenario.workers())
            .quantum(quantum);
        if self.has_spare_core() {
            builder = builder.spin_for(IDLE_SPIN);
        }
        for class in self.scenario.classes() {
            builder = builder.class(class.name(), class.weight());
        }
        builder.build().map_err(|error| HarnessError::Scheduler(error.to_string()))
    }
}
