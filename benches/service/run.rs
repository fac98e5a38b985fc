//! One contender's turn: a new process, a warm-up, and the measured load.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::client::{Client, Failure};
use crate::contenders::Contender;
use crate::group::Group;
use crate::process::Service;
use crate::sample::quantile;
use crate::workload::Workload;

#[derive(Clone, Copy, PartialEq)]
pub enum Figure {
    SmallP99,
    LargeMedian,
    PeakMemory,
    /// The handlers' CPU time for the requests that were answered, as a part of the cores or quota.
    UsefulCpu,
    /// All the process's CPU time, as a part of the cores or quota.
    UsedCpu,
    /// The part of the quota's periods in which the kernel stopped the process.
    Throttled,
    /// The part of the small requests that got no answer, or an error.
    SmallFailed,
    /// The same of the large ones.
    LargeFailed,
}

impl Figure {
    pub fn heading(self) -> &'static str {
        match self {
            Self::SmallP99 => "small p99, ms",
            Self::LargeMedian => "large median, ms",
            Self::PeakMemory => "peak memory, MiB",
            Self::UsefulCpu => "useful CPU, %",
            Self::UsedCpu => "used CPU, %",
            Self::Throttled => "periods throttled, %",
            Self::SmallFailed => "small failed, %",
            Self::LargeFailed => "large failed, %",
        }
    }
}

pub struct Run {
    /// The latencies in ms of the requests that were due after the warm-up; `None` for a failure.
    small: Vec<Option<f64>>,
    large: Vec<Option<f64>>,
    peak_mib: f64,
    useful_cpu: f64,
    used_cpu: f64,
    throttled: f64,
}

impl Run {
    pub fn measure(
        contender: Contender,
        workload: &Workload,
        round: usize,
        group: Option<&Group>,
        interrupted: &AtomicBool,
    ) -> Result<Self, Failure> {
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        let runtime = runtime.worker_threads(1).enable_all().build()?;
        let (service, address) = Service::start(contender, group)?;
        let plan = workload.plan(round);

        // The counters are read as the first and the last measured request come up.
        let first = plan.partition_point(|&(due, _)| due < workload.warm_up);
        let mut readings = Vec::new();
        let requests = plan.iter().enumerate().map_while(|(index, &request)| {
            if index == first || index == plan.len() - 1 {
                let throttled = group.and_then(Group::throttled_periods).unwrap_or(0.0);
                readings.push((Instant::now(), service.cpu_seconds()?, throttled));
            }
            (!interrupted.load(Relaxed)).then_some(request)
        });
        let answers = Client::new(address).send_when_due(&runtime, requests)?;
        let [before, after] = readings[..] else { return Err("interrupted".into()) };
        let seconds = (after.0 - before.0).as_secs_f64();

        let (mut small, mut large, mut useful) = (Vec::new(), Vec::new(), Duration::ZERO);
        let measured = workload.warm_up..workload.warm_up + workload.measured;
        for (&(due, post), answer) in plan.iter().zip(&answers) {
            if measured.contains(&due) {
                let latencies =
                    if post.kib == workload.small.kib { &mut small } else { &mut large };
                latencies.push(answer.as_ref().ok().map(|answer| answer.0.as_secs_f64() * 1e3));
            }
            // By when it was answered: what is served after the load has stopped does not count.
            if let Ok((latency, Some(cpu))) = *answer
                && measured.contains(&(due + latency))
            {
                useful += cpu;
            }
        }
        Ok(Self {
            small,
            large,
            peak_mib: service.peak_mib().ok_or(format!("{contender} ended under the load"))?,
            useful_cpu: useful.div_duration_f64(workload.measured) / workload.cores,
            used_cpu: (after.1 - before.1) / seconds / workload.cores,
            throttled: (after.2 - before.2) / Group::periods_in(seconds),
        })
    }

    pub fn figure(&self, figure: Figure) -> f64 {
        // A failure counts as slower than any answer.
        let latency = |all: &[Option<f64>], part| {
            quantile(&mut Vec::from_iter(all.iter().map(|ms| ms.unwrap_or(f64::INFINITY))), part)
        };
        let failed = |all: &[Option<f64>]| {
            all.iter().filter(|ms| ms.is_none()).count() as f64 / all.len() as f64
        };
        match figure {
            Figure::SmallP99 => latency(&self.small, 0.99),
            Figure::LargeMedian => latency(&self.large, 0.5),
            Figure::PeakMemory => self.peak_mib,
            Figure::UsefulCpu => 100.0 * self.useful_cpu,
            Figure::UsedCpu => 100.0 * self.used_cpu,
            Figure::Throttled => 100.0 * self.throttled,
            Figure::SmallFailed => 100.0 * failed(&self.small),
            Figure::LargeFailed => 100.0 * failed(&self.large),
        }
    }
}
