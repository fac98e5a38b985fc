//! Drives a real scheduler with a scenario's jobs.

use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use super::attempt::{Attempt, Attempts, attempt};
use super::burn::saturating_duration;
use super::endings::Endings;
use super::live_job::{LiveJob, Service};
use super::live_run::LiveRun;
use super::open_loop::{LONGEST_SLEEP, OpenLoop};
use crate::harness::measure::limits::check_quantum;
use crate::harness::measure::{
    BreakdownTally, Disposition, Ended, Experiment, HarnessError, Length, limits,
};
use crate::policy::DEFAULT_QUANTUM;
use crate::schedule::Settings;
use crate::workload::Job;
use crate::{ConfigError, Scheduler, Shutdown};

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
        if self.scenario.cpu_quota().is_some() || self.scenario.cores().is_some() {
            let (name, value) = ("a live run", "with a CPU quota or a number of cores".to_owned());
            let allowed = "neither, and limit the process itself";
            return Err(HarnessError::OutOfRange { name, value, allowed });
        }
        let time_limit = self.check_limits()?.map(Duration::from_nanos);
        let (jobs, seconds) = self.plan()?;
        let quantum = self.quantum.map_or(Ok(DEFAULT_QUANTUM), check_quantum)?;
        let quantum = Duration::from_nanos(quantum);
        let scheduler = self.scheduler(quantum)?;

        let mut records = Vec::with_capacity(jobs.len());
        // Room is made beforehand, so that a worker spends no time on it.
        let attempts: Attempts = jobs.iter().map(|_| OnceLock::new()).collect();
        let mut endings = self.has_limits_or_tenants().then(|| Endings::new(jobs.len()));
        let mut arrivals = OpenLoop::new(jobs.iter().copied()).until_stopped(&self.progress);
        if !self.has_spare_core() {
            arrivals = arrivals.sleeping();
        }
        let start = arrivals.start();
        let since_start = |moment: Instant| (moment - start).as_secs_f64();
        for (index, (planned, _)) in arrivals.enumerate() {
            let mut job = scheduler.job().class(self.scenario.classes()[planned.class].name());
            // An estimate would foretell a long call, and only these policies ask a user for one.
            if self.checkpoints || self.scenario.policy().goes_by_estimates() {
                job = job.estimate(saturating_duration(planned.estimate));
            }
            if let Some(kind) = planned.kind() {
                job = job.kind(kind);
            }
            if let Some(limit) = time_limit {
                job = job.timeout(limit);
            }
            if let Some(key) = self.scenario.tenants().key(index as u64, &planned) {
                job = job.tenant(key);
            }
            let work = attempt(planned.size, self.checkpoints, Arc::clone(&attempts), index);
            let spawned = since_start(Instant::now());
            let handle = job.try_spawn(work);
            if let Some(endings) = &mut endings {
                endings.watch(index, handle);
            }
            records.push(LiveJob { planned, spawned, is_call: !self.checkpoints, service: None });
            self.progress.report("running", spawned / seconds);
        }

        // To be woken as jobs finish would cost the worker a system call each time.
        let mut have_all_ended = || {
            Arc::strong_count(&attempts) == 1 && endings.as_mut().is_none_or(Endings::are_all_heard)
        };
        while !have_all_ended() && !self.progress.is_stopped() {
            self.progress.report("running", since_start(Instant::now()) / seconds);
            thread::sleep(LONGEST_SLEEP);
        }
        let endings = endings.map(Endings::into_heard);
        scheduler.shutdown(Shutdown::Cancel).wait();

        let mut stalls = Vec::new();
        for (index, record) in records.iter_mut().enumerate() {
            let Some(Attempt { burned, cancelled }) = attempts[index].get() else { continue };
            let [started, finished] = [burned.started, burned.finished].map(since_start);
            let mut service = Service { started, finished, ran: burned.ran, stalled: 0.0 };
            for stall in &burned.stalls {
                service.stalled += (stall.end - stall.start).as_secs_f64();
                stalls.push(since_start(stall.start)..since_start(stall.end));
            }
            let is_heard = |endings: &Vec<_>| endings[index] == Some(Disposition::Finished);
            let is_finished = cancelled.is_none() && endings.as_ref().is_none_or(is_heard);
            record.service = is_finished.then_some(service);
        }
        let finished = records.iter().filter(|record| record.service.is_some()).count();
        let ended = endings.as_ref().map_or(finished, |endings| endings.iter().flatten().count());
        let (quantum, interrupted) = (quantum.as_secs_f64(), ended < jobs.len());
        let mut run = LiveRun::new(&self.scenario, quantum, records, stalls, interrupted);
        run.unfinished = run.records.len() - ended;
        run.measurement.breakdown = endings.map(|endings| {
            let mut tally = BreakdownTally::new(&self.scenario, quantum);
            for (index, (record, ending)) in run.records.iter().zip(endings).enumerate() {
                let Some(ending) = ending else { continue };
                let (job, attempt) = (record.planned, attempts[index].get());
                let end =
                    attempt.map(|attempt| attempt.cancelled.unwrap_or(attempt.burned.finished));
                let sojourn = (end.map_or(record.spawned, since_start) - job.arrival).max(0.0);
                let ran = attempt.map_or(0.0, |attempt| attempt.burned.ran);
                tally.record(&Ended { index: index as u64, job, ending, sojourn, ran });
            }
            tally.breakdown()
        });
        Ok(run)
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
            // Where jobs are turned away, the queue stays short.
            let done =
                (job.arrival + job.size).max(if self.refuses_jobs() { 0.0 } else { all_done });
            last_done = last_done.max(done.min(job.arrival + self.timeout.unwrap_or(done)));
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
            .quantum(quantum)
            .admit_by_delay(self.admission.by_delay)
            .shed_old_jobs(self.admission.shed_old);
        if let Some(jobs) = self.admission.max_ready {
            builder = builder.max_ready(jobs);
        }
        if !self.checkpoints {
            builder = builder.max_handoffs(Settings::DEFAULT_HANDOFFS);
        } else if self.has_spare_core() {
            builder = builder.spin_for(IDLE_SPIN);
        }
        for class in self.scenario.classes() {
            builder = builder.class(class.name(), class.weight());
        }
        let failure = |error: ConfigError| HarnessError::Scheduler(error.to_string());
        let scheduler = builder.build().map_err(failure)?;
        for (key, weight) in self.scenario.tenants().weights() {
            scheduler.set_tenant_weight(key, weight).map_err(failure)?;
        }
        Ok(scheduler)
    }
}
