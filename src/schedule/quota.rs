//! A container's CPU quota, and the bucket that keeps a process within it.
//!
//! The kernel stops every thread once a period's allowance is used, those of young jobs too. So a
//! bucket fills a little more slowly than the quota pays, all the process's CPU time drains it, and
//! old work runs only while it holds something. What is left over is there for young jobs.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use crate::policy::Nanos;

/// A job that has had less CPU time than this is never held back. The default policy has a
/// threshold at the same age.
pub(crate) const PACED_FROM_AGE: Nanos = 4_000_000;
/// Old work is held back for no longer than this at a time, which is the kernel's usual period. So
/// it advances whatever young jobs use, and whoever wants a lock that it holds gets it in the end.
pub(crate) const LONGEST_PAUSE: Nanos = 100_000_000;
/// How fast the bucket fills, in percent of the quota.
pub(super) const FILL_PERCENT: u64 = 90;
/// The most that it holds, in percent of a period's allowance. One period can use this on top of the
/// fill. What those two leave of 100% is for a call that runs on until the kernel's next tick.
const DEPTH_PERCENT: u64 = 4;
/// The bucket can owe one allowance, or this if it is more: two of the longest kernel ticks. The
/// kernel forgets a debt after a period, so a greater one would hold old work back for nothing.
const LEAST_DEBT_LIMIT: Nanos = 20_000_000;

/// So much CPU time in each period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Quota {
    allowance_micros: u32,
    period_micros: u32,
}

impl Quota {
    /// `None` if either is zero, or over an hour or so.
    pub fn from_micros(allowance: u64, period: u64) -> Option<Self> {
        let valid = |micros| u32::try_from(micros).ok().filter(|&micros| micros > 0);
        Some(Self { allowance_micros: valid(allowance)?, period_micros: valid(period)? })
    }

    pub fn cores(self) -> f64 {
        f64::from(self.allowance_micros) / f64::from(self.period_micros)
    }

    /// As one word, for an atomic. No quota is zero.
    pub fn to_bits(quota: Option<Self>) -> u64 {
        quota.map_or(0, |own| u64::from(own.allowance_micros) << 32 | u64::from(own.period_micros))
    }

    pub fn from_bits(bits: u64) -> Option<Self> {
        Self::from_micros(bits >> 32, bits & u64::from(u32::MAX))
    }

    /// How long the bucket takes to gain `cpu`.
    pub fn time_to_earn(self, cpu: Nanos) -> Nanos {
        let (gain, time) = self.fill_rate();
        Nanos::try_from((u128::from(cpu) * time).div_ceil(gain)).unwrap_or(Nanos::MAX)
    }

    fn allowance(self) -> Nanos {
        Nanos::from(self.allowance_micros) * 1000
    }

    fn depth(self) -> Nanos {
        self.allowance() * DEPTH_PERCENT / 100
    }

    /// What the bucket would hold with no limit on its savings or its debt, wrapping.
    fn unspent(self, now: Nanos, cpu: Nanos) -> i64 {
        let (gain, time) = self.fill_rate();
        ((u128::from(now) * gain / time) as i64).wrapping_sub(cpu as i64)
    }

    /// As a fraction: the CPU time that the bucket gains, and the time that this takes.
    fn fill_rate(self) -> (u128, u128) {
        let gain = u64::from(self.allowance_micros) * FILL_PERCENT;
        (gain.into(), u128::from(self.period_micros) * 100)
    }
}

/// It takes no lock, so that a signal handler may ask it.
#[derive(Debug, Default)]
pub(crate) struct Bucket {
    /// What has run over the top, less the debts that were forgiven. The level is all that was
    /// ever earned, less the CPU time used, less this. All of them wrap.
    spilled: AtomicI64,
    /// The end of the latest wait that it has asked for.
    empty_until: AtomicU64,
    paced: AtomicU64,
}

impl Bucket {
    /// How long old work must wait, when the process has used `cpu` by `now`. Zero if it may run.
    /// Ask only for work that will wait, since the answer counts as [paced](Self::paced).
    pub fn empty_for(&self, quota: Quota, now: Nanos, cpu: Nanos) -> Nanos {
        let unspent = quota.unspent(now, cpu);
        let (debt_limit, depth) = (quota.allowance().max(LEAST_DEBT_LIMIT), quota.depth());
        let unbounded = unspent.wrapping_sub(self.spilled.load(Relaxed));
        let level = unbounded.clamp(-(debt_limit as i64), depth as i64);
        if level != unbounded {
            self.spilled.store(unspent.wrapping_sub(level), Relaxed);
        }
        if level > 0 {
            return 0;
        }
        // Until it is half full, or whoever waits would find it empty again at once.
        let wait = quota.time_to_earn(level.unsigned_abs() + depth / 2);
        let until = now.saturating_add(wait);
        let counted_until = self.empty_until.fetch_max(until, Relaxed).max(now);
        self.paced.fetch_add(until.saturating_sub(counted_until), Relaxed);
        wait
    }

    /// Fills it, as is right when a quota is new or has changed.
    pub fn fill(&self, quota: Quota, now: Nanos, cpu: Nanos) {
        self.spilled.store(quota.unspent(now, cpu).wrapping_sub(quota.depth() as i64), Relaxed);
    }

    /// The time for which any old work has been told to wait. Waits that overlap count once.
    pub fn paced(&self) -> Nanos {
        self.paced.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Nanos = 1_000_000;
    const PERIOD: usize = 100;

    fn quota(cores: f64) -> Quota {
        Quota::from_micros((cores * 1e5) as u64, 100_000).unwrap()
    }

    /// The CPU time used in each millisecond, when young jobs use `young` of a core, and each of
    /// `calls` asks the bucket after every `tick` ms that it runs. One starts in a millisecond.
    fn usage(quota: Quota, young: f64, calls: usize, tick: Nanos) -> Vec<Nanos> {
        let (bucket, mut cpu, mut running) = (Bucket::default(), 0, vec![0; calls]);
        let step = |ms| {
            if let Some(left) = running.iter_mut().find(|left| **left == 0)
                && bucket.empty_for(quota, ms * MS, cpu) == 0
            {
                *left = tick;
            }
            let old = running.iter_mut().filter(|left| **left > 0).map(|left| *left -= 1).count();
            let used = old as Nanos * MS + (young * MS as f64) as Nanos;
            cpu += used;
            used
        };
        (1000..6000).map(step).collect()
    }

    #[test]
    fn no_period_uses_its_whole_allowance_and_little_is_wasted() {
        for (cores, young, calls, tick) in
            [(1.0, 0.1, 1, 4), (1.0, 0.6, 1, 4), (0.5, 0.1, 1, 1), (2.0, 0.3, 3, 4)]
        {
            let (usage, allowance) = (usage(quota(cores), young, calls, tick), cores * 1e8);
            let periods = usage.windows(PERIOD).map(|period| period.iter().sum::<Nanos>());
            let (least, most) = (periods.clone().min().unwrap(), periods.max().unwrap());
            assert!((most as f64) < allowance, "{cores} cores: {most}");
            assert!(least as f64 > 0.85 * allowance, "{cores} cores: {least}");
        }
    }

    #[test]
    fn an_idle_hour_saves_up_no_more_than_the_depth() {
        let (bucket, quota, hour) = (Bucket::default(), quota(1.0), 3_600_000 * MS);
        assert_eq!(bucket.empty_for(quota, hour, 0), 0);
        assert_eq!(bucket.empty_for(quota, hour, 3 * MS), 0);
        assert_eq!(bucket.empty_for(quota, hour, 11 * MS), 10 * MS);
    }

    #[test]
    fn a_long_overload_of_young_jobs_leaves_a_debt_of_one_allowance() {
        let (bucket, quota) = (Bucket::default(), quota(0.5));
        let wait = bucket.empty_for(quota, 60_000 * MS, 30_000 * MS);
        assert_eq!(wait, quota.time_to_earn(51 * MS));
        assert_eq!(bucket.empty_for(quota, 60_000 * MS + wait, 30_000 * MS), 0);
    }

    #[test]
    fn waits_that_overlap_are_counted_once() {
        let (bucket, quota) = (Bucket::default(), quota(1.0));
        assert_eq!(bucket.empty_for(quota, 0, 7 * MS), 10 * MS);
        assert_eq!(bucket.empty_for(quota, 5 * MS, 7 * MS), 5 * MS);
        assert_eq!(bucket.empty_for(quota, 500 * MS, 7 * MS), 0);
        assert_eq!(bucket.paced(), 10 * MS);
    }

    #[test]
    fn a_new_quota_starts_full_whatever_came_before() {
        let most = u64::from(u32::MAX);
        for (allowance, period) in [(1, most), (most, 1), (most, most), (1, 1), (50_000, 100_000)] {
            let (bucket, quota) =
                (Bucket::default(), Quota::from_micros(allowance, period).unwrap());
            assert_eq!(Quota::from_bits(Quota::to_bits(Some(quota))), Some(quota));
            for (now, cpu) in [(0, Nanos::MAX / 2), (Nanos::MAX, 0), (5, 5)] {
                bucket.fill(quota, now, cpu);
                assert_eq!(bucket.empty_for(quota, now, cpu), 0);
                assert!(bucket.empty_for(quota, now, cpu + allowance * 1000) > 0);
            }
        }
        assert_eq!(Quota::from_bits(Quota::to_bits(None)), None);
    }
}
