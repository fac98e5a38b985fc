//! Puts a comparison together.

use super::bin::ComparedBin;
use super::calls::{CallReplay, ComparedCalls};
use super::finding::Verdict;
use super::outside;
use super::replay::Replays;
use super::rivals::better_fit;
use super::steady::SteadyState;
use super::tolerance::{Paired, Tolerance, WELL_FILLED, allow_for_unseen_stalls, p99};
use super::verdict::Case;
use crate::Policy;
use crate::harness::measure::BatchMeans;
use crate::harness::measure::ByBin;
use crate::harness::measure::limits::check_quantum;
use crate::harness::{Experiment, HarnessError, LiveRun, Progress, SizeBin, Summary};
use crate::model::Model;
use crate::policy::DEFAULT_QUANTUM;
use crate::policy::duration::to_seconds;
use crate::workload::{MeasuredLog, Scenario};

/// Caps the factor by which a queue magnifies a hiccup, which has no bound in overload.
const HIGHEST_LOAD: f64 = 0.9;

/// The result of [`Experiment::compare`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether the scheduler did what the theory says.
    pub verdict: Verdict,
    /// Why, in sentences that name the bins at fault.
    pub reasons: Vec<String>,
    /// Comparisons that could not be made, and why.
    pub notes: Vec<String>,
    /// The policy by which the run was judged.
    pub expected: Policy,
    /// That policy's model under Poisson arrivals, if it has one.
    pub model: Option<Model>,
    /// A bin may be off by this fraction, plus the allowance.
    pub tolerance: f64,
    /// Two quanta and the measured wake-up time, in seconds. Beside long calls, also a wait for a core.
    pub allowance: f64,
    /// By class, and then by size.
    pub bins: Vec<ComparedBin>,
    /// The long calls of a job log that has some.
    pub long_calls: Option<ComparedCalls>,
    /// The run that was judged.
    pub live: LiveRun,
}

impl Experiment {
    /// Runs the scenario live, and judges each class and size bin: its mean and its 99th percentile
    /// against an exact replay of the same jobs, and those jobs against the model. The run must
    /// also fit its own settings better than it fits any one of them doubled or halved.
    ///
    /// # Errors
    /// As for [`Experiment::run`].
    pub fn compare(&self) -> Result<Comparison, HarnessError> {
        self.compare_with(self.scenario.policy().clone())
    }

    /// Like [`Experiment::compare`], but judges the live run as if its policy were `expected`.
    ///
    /// # Errors
    /// As for [`Experiment::run`].
    pub fn compare_with(&self, expected: Policy) -> Result<Comparison, HarnessError> {
        self.check_has_a_theory()?;
        let (live, expected) = (self.run()?, self.scenario.with_policy(expected));
        let steady = SteadyState::new(&expected, &live, &self.progress)?;
        Comparison::new(live, &expected, &steady, &self.progress)
    }

    /// Judges a job log in the same way, by this experiment's scenario, and runs nothing. The
    /// quantum is the experiment's, or else the log's, or else the default. A log that has long
    /// calls is judged by the simulation of those, with a wider tolerance.
    ///
    /// ```
    /// use timeshare::harness::{Experiment, Verdict};
    /// use timeshare::workload::MeasuredLog;
    ///
    /// let file = "arrival,size,class,sojourn\n0,0.001,api,0.0011\n";
    /// let log = MeasuredLog::from_reader(file.as_bytes(), "jobs.csv")?;
    /// let comparison = Experiment::new(&log.scenario().build()?).compare_measured(&log)?;
    /// assert_eq!(comparison.verdict, Verdict::Inconclusive);
    /// assert!(comparison.reasons[0].starts_with("too few jobs"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the scenario lacks one of the log's classes, or the log is too long to replay.
    pub fn compare_measured(&self, log: &MeasuredLog) -> Result<Comparison, HarnessError> {
        let quantum = self.quantum.or(log.quantum()).map_or(Ok(DEFAULT_QUANTUM), check_quantum)?;
        let live = LiveRun::from_log(log, &self.scenario, to_seconds(quantum))?;
        let steady = SteadyState::new(&self.scenario, &live, &self.progress)?;
        let mut comparison = Comparison::new(live, &self.scenario, &steady, &self.progress)?;
        let logged = comparison.live.logged.expect("the run is from a log");
        comparison.notes.splice(..0, outside::notes(log, &logged, &self.scenario));
        if comparison.verdict == Verdict::Differ
            && let Some(excuse) = outside::excuse(log, &logged, &self.scenario)
        {
            comparison.verdict = Verdict::Inconclusive;
            comparison.reasons.push(excuse);
        }
        Ok(comparison)
    }
}

impl Comparison {
    pub(super) fn new(
        live: LiveRun,
        expected: &Scenario,
        steady: &SteadyState,
        progress: &Progress,
    ) -> Result<Self, HarnessError> {
        let has_calls = live.logged.is_some_and(|logged| logged.long_calls > 0);
        let tolerance = Tolerance { quantum: live.quantum, wake_up: live.noise.wake_up, has_calls };
        let calls = has_calls.then(|| CallReplay::nearest(&live, expected)).transpose()?;
        let replays = Replays::new(&live, expected, calls.as_ref())?;
        let tables = Tables { live: &live, expected, steady, replays, tolerance };
        let (bins, long_calls) = (tables.rows(), calls.map(|calls| tables.long_calls(&calls)));
        // Beside long calls, one weight or threshold does less than the system's sharing of the cores.
        let better_fit = if has_calls { None } else { better_fit(&live, expected, progress)? };
        let interrupted = live.interrupted || progress.is_stopped();
        let case = Case {
            live: &live,
            expected,
            tolerance,
            bins: &bins,
            long_calls,
            better_fit,
            interrupted,
        };
        let (verdict, reasons) = case.conclude();
        Ok(Self {
            verdict,
            reasons,
            notes: steady.notes.clone(),
            expected: expected.policy().clone(),
            model: steady.model.clone(),
            tolerance: tolerance.fraction(),
            allowance: tolerance.allowance(),
            bins: bins.into_iter().map(|(bin, _)| bin).collect(),
            long_calls: long_calls.map(|(calls, _)| calls),
            live,
        })
    }
}

/// What the rows are read from.
struct Tables<'a> {
    live: &'a LiveRun,
    expected: &'a Scenario,
    steady: &'a SteadyState,
    replays: Replays,
    tolerance: Tolerance,
}

impl Tables<'_> {
    /// Each bin, with whether its finding is a proven miss.
    fn rows(&self) -> Vec<(ComparedBin, bool)> {
        let mut members = ByBin::<Vec<usize>>::default();
        for (index, record) in self.live.records.iter().enumerate() {
            if record.sojourn().is_some() {
                members.cell(&record.planned).push(index);
            }
        }
        let mut rows = Vec::new();
        for (class, measured) in self.live.measurement.classes.iter().enumerate() {
            for (&(bin, live), (_, jobs)) in measured.bins.iter().zip(members.of_class(class)) {
                rows.push(self.row(class, bin, live, jobs));
            }
        }
        rows
    }

    fn row(
        &self,
        class: usize,
        bin: SizeBin,
        live: Summary,
        jobs: &[usize],
    ) -> (ComparedBin, bool) {
        let (records, replays) = (&self.live.records, &self.replays);
        let mean = |of: &dyn Fn(usize) -> f64| {
            jobs.iter().map(|&job| of(job)).sum::<f64>() / jobs.len() as f64
        };
        // The live sojourn counts from when the job was due, so the replays beside it do too.
        let from_due = |replay: &[f64]| mean(&|job| records[job].lateness() + replay[job]);
        let model = (self.steady.model.as_ref())
            .map(|model| mean(&|job| model.sojourn(class, records[job].planned.size)));
        let mut without_stalls = BatchMeans::default();
        jobs.iter().for_each(|&job| without_stalls.record(job as u64, replays.without_stalls[job]));

        let steady = self.steady.evidence(class, bin, &without_stalls, model);
        let mut paired: Vec<Paired> = jobs.iter().filter_map(|&job| self.paired(job)).collect();
        if self.live.logged.is_some() {
            allow_for_unseen_stalls(&mut paired);
        }
        let judgement = self.tolerance.judge(&paired, steady.as_ref());
        let row = ComparedBin {
            class,
            bin,
            live,
            replay: from_due(&replays.exact),
            replay_limit: self.tolerance.limit(mean(&|job| replays.exact[job])),
            replay_p99: p99(jobs, |&job| records[job].lateness() + replays.exact[job]),
            p99_check: judgement.p99,
            with_quantum: from_due(&replays.with_quantum),
            fcfs: from_due(&replays.fcfs),
            ps: from_due(&replays.ps),
            without_stalls: self.live.logged.is_none().then(|| without_stalls.estimate().mean()),
            model,
            simulated: steady.map(|steady| steady.simulated),
            model_limit: steady.filter(|_| live.jobs >= WELL_FILLED).map(|steady| steady.limit()),
            model_check: judgement.model,
            finding: judgement.finding,
        };
        (row, judgement.is_proven)
    }

    /// Long calls are rare, so they are judged together too. Gives whether a miss is proven.
    fn long_calls(&self, replay: &CallReplay) -> (ComparedCalls, bool) {
        let records = &self.live.records;
        let calls = (0..records.len()).filter(|&job| records[job].is_call);
        let mut paired: Vec<Paired> = calls.filter_map(|job| self.paired(job)).collect();
        allow_for_unseen_stalls(&mut paired);
        let (finding, is_proven) = self.tolerance.judge_mean(&paired);
        let mean =
            |of: fn(&Paired) -> f64| paired.iter().map(of).sum::<f64>() / paired.len() as f64;
        let work: f64 = paired.iter().map(|job| records[job.index as usize].planned.size).sum();
        let calls = ComparedCalls {
            jobs: paired.len() as u64,
            work: work / records.iter().map(|record| record.planned.size).sum::<f64>(),
            live: mean(|job| job.live),
            replay: mean(|job| job.exact),
            limit: self.tolerance.limit(mean(|job| job.exact)),
            were_foreseen: replay.were_foreseen,
            had_spare_cores: replay.had_spare_cores,
            finding,
        };
        (calls, is_proven)
    }

    fn paired(&self, job: usize) -> Option<Paired> {
        // With one worker the replay stands still too, and so already has the queue that follows.
        let magnified = match self.expected.workers() {
            1 => 1.0,
            _ => 1.0 / (1.0 - self.expected.load().min(HIGHEST_LOAD)),
        };
        let record = &self.live.records[job];
        let (spawned, live) = (record.spawned, record.sojourn()?);
        Some(Paired {
            index: job as u64,
            live,
            exact: self.replays.exact[job],
            with_quantum: self.replays.with_quantum[job],
            stall_delay: magnified * self.live.noise.stalled_during(spawned..spawned + live),
        })
    }
}
