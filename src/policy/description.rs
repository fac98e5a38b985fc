//! What a policy is, and the checks that every policy passes.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::duration::{Exact, MAX_SECONDS, from_duration, from_seconds};
use super::{Nanos, PolicyError, Ranks};

/// Jobs run in the order in which they finish in a DPS queue fed with their estimates.
pub(crate) const PSBS: &str = "psbs";

pub(crate) const MAX_LEVELS: usize = 1024;
pub(crate) const MAX_CLASSES: usize = 1024;
/// The weights that a class or a level may have.
pub(crate) const WEIGHTS: RangeInclusive<f64> = 1e-6..=1e6;

/// A job's weight falls in steps as it ages, so young jobs win at every time scale that a service
/// cares about, and no weight is zero, so nobody starves.
const DEFAULT_POLICY: &str = "mldps:4096,250us,512,1ms,64,4ms,8,16ms,1";

/// How the jobs within one level of [`Policy::mlps`] share the workers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Discipline {
    /// In order of first arrival.
    Fcfs,
    /// In equal shares.
    Ps,
    /// The youngest first.
    Fb,
}

/// The rule that decides which ready job runs next.
///
/// Parse one from text, or use a constructor. `Display` gives text that parses to the same policy.
///
/// | text | policy |
/// |---|---|
/// | `fcfs`, `ps`, `fb` (or `las`) | first come first served; processor sharing; youngest first |
/// | `tlps:2ms` | jobs younger than 2 ms share the workers, older ones share what is left |
/// | `mlps:fb,1ms,ps,4ms,fcfs` | strict levels: a discipline, a threshold, a discipline, and so on |
/// | `tlps:2ms,min-share=5%` | `tlps` or `mlps`, with 5% kept for each lower level that has work |
/// | `tlps:2ms,overload-rules` | any policy that goes by age, with [the default's rules for overload](Policy::with_overload_rules) |
/// | `dps` | sharing weighted by class |
/// | `mldps:9,1ms,3,4ms,1` | sharing weighted by level, times the class weight |
/// | `srpt`, `psbs` | by a size estimate that the caller gives |
/// | `gittins` | by age, ranked from the sizes that the scheduler has seen |
/// | `gittins:1ms,2ms,9ms` | by age, from a table: a rank, a threshold, a rank, and so on |
/// | `default` | [`Policy::default`] |
///
/// Only `dps`, `mldps` and `psbs` use class weights. A policy has at most 1,024 levels, and weights
/// lie between 0.000001 and 1,000,000.
///
/// ```
/// use std::time::Duration;
/// use timeshare::Policy;
///
/// let policy: Policy = "tlps:2ms".parse()?;
/// assert_eq!(policy, Policy::tlps(Duration::from_millis(2))?);
/// assert_eq!(policy.to_string(), "tlps:2ms");
/// # Ok::<(), timeshare::PolicyError>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Policy {
    rule: Rule,
    has_overload_rules: bool,
}

/// Level `i` holds the ages from `thresholds[i - 1]` up to `thresholds[i]`, so there is one more
/// level than there are thresholds. Thresholds are positive and rise.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Rule {
    /// `fcfs`, `ps`, `fb`, `tlps` and `mlps`. Each level after the first gets at least `min_share`
    /// of the work done while it has ready jobs. Class weights play no part.
    Strict { disciplines: Vec<Discipline>, thresholds: Vec<Nanos>, min_share: Option<f64> },
    /// `dps` and `mldps`: a job's weight is its level's times its class's.
    Weighted { weights: Vec<f64>, thresholds: Vec<Nanos> },
    /// The least estimate minus age (never below zero) runs; ties go by arrival.
    Srpt,
    /// The lowest rank runs; ties go by arrival. `None` until sizes are known.
    Gittins(Option<Ranks>),
    /// A policy with no settings, and a queue of its own.
    Named(&'static str),
}

/// The level that serves a job of this age. A job that has reached a threshold is past it.
pub(crate) fn level_at(thresholds: &[Nanos], age: Nanos) -> usize {
    thresholds.partition_point(|&threshold| threshold <= age)
}

impl Policy {
    /// First come, first served: a job gives way only to one that was spawned earlier.
    pub fn fcfs() -> Self {
        Self::single_level(Discipline::Fcfs)
    }

    /// Processor sharing: all ready jobs get equal shares.
    pub fn ps() -> Self {
        Self::single_level(Discipline::Ps)
    }

    /// Foreground-background, or least attained service: the youngest job runs.
    pub fn fb() -> Self {
        Self::single_level(Discipline::Fb)
    }

    /// Two-level processor sharing: jobs younger than `threshold` share the workers, and older
    /// ones share what is left.
    ///
    /// # Errors
    /// If `threshold` is zero.
    pub fn tlps(threshold: Duration) -> Result<Self, PolicyError> {
        Self::mlps([(Discipline::Ps, threshold)], Discipline::Ps).map_err(|e| e.in_text("tlps"))
    }

    /// Strict levels. Each of `levels` is a discipline and the age at which it ends, and `last`
    /// serves all older jobs. A level runs only while every younger one is empty.
    ///
    /// ```
    /// use std::time::Duration;
    /// use timeshare::{Discipline, Policy};
    ///
    /// let policy = Policy::mlps([(Discipline::Fb, Duration::from_millis(1))], Discipline::Fcfs)?;
    /// assert_eq!(policy.to_string(), "mlps:fb,1ms,fcfs");
    /// # Ok::<(), timeshare::PolicyError>(())
    /// ```
    ///
    /// # Errors
    /// If the thresholds are not positive and rising, or there are too many.
    pub fn mlps(
        levels: impl IntoIterator<Item = (Discipline, Duration)>,
        last: Discipline,
    ) -> Result<Self, PolicyError> {
        let (disciplines, thresholds) = split_levels("mlps", levels, last)?;
        Ok(Self::of(Rule::Strict { disciplines, thresholds, min_share: None }))
    }

    /// Discriminatory processor sharing: each ready job's share follows its class's weight.
    pub fn dps() -> Self {
        Self::of(Rule::Weighted { weights: vec![1.0], thresholds: Vec::new() })
    }

    /// Sharing weighted by level, times the class weight. Each of `levels` is a weight and the age
    /// at which it ends, and `last` is the weight of all older jobs.
    ///
    /// ```
    /// use std::time::Duration;
    /// use timeshare::Policy;
    ///
    /// let policy = Policy::mldps([(9.0, Duration::from_millis(1))], 1.0)?;
    /// assert_eq!(policy.to_string(), "mldps:9,1ms,1");
    /// # Ok::<(), timeshare::PolicyError>(())
    /// ```
    ///
    /// # Errors
    /// If a weight is out of range, or the thresholds are not positive and rising.
    pub fn mldps(
        levels: impl IntoIterator<Item = (f64, Duration)>,
        last: f64,
    ) -> Result<Self, PolicyError> {
        let (weights, thresholds) = split_levels("mldps", levels, last)?;
        for &weight in &weights {
            check_weight(weight).map_err(|problem| PolicyError::new("mldps", problem))?;
        }
        Ok(Self::of(Rule::Weighted { weights, thresholds }))
    }

    /// Shortest remaining processing time, by the size estimate given at spawn.
    ///
    /// A job that outlives its estimate keeps its worker until it ends; [`Policy::psbs`] does not
    /// have that fault. A job with no estimate is taken to need as long again as it has had.
    pub fn srpt() -> Self {
        Self::of(Rule::Srpt)
    }

    /// Practical size-based scheduling: jobs run in the order in which processor sharing would
    /// finish their estimates. Jobs that are late by that measure, or have no estimate, share the
    /// workers and go before the rest. So give every job an estimate, and do not pad it.
    pub fn psbs() -> Self {
        Self::of(Rule::Named(PSBS))
    }

    /// The Gittins policy, which has the lowest mean sojourn of all that do not know sizes. A
    /// scheduler ranks ages from the sizes of the jobs that it has finished, and favours the
    /// youngest job until it has seen enough of them.
    pub fn gittins() -> Self {
        Self::of(Rule::Gittins(None))
    }

    /// The Gittins policy for jobs whose sizes are like those given.
    ///
    /// ```
    /// use std::time::Duration;
    /// use timeshare::Policy;
    ///
    /// let policy = Policy::gittins_from_sizes([100, 100, 100, 9000].map(Duration::from_micros))?;
    /// assert_eq!(policy.to_string().parse::<Policy>()?, policy);
    /// # Ok::<(), timeshare::PolicyError>(())
    /// ```
    ///
    /// # Errors
    /// If no size is above zero.
    pub fn gittins_from_sizes(
        sizes: impl IntoIterator<Item = Duration>,
    ) -> Result<Self, PolicyError> {
        let sizes = sizes.into_iter().map(|size| (from_duration(size), 1.0)).collect();
        Ranks::from_sizes(sizes).map(Self::ranked).ok_or_else(|| {
            PolicyError::new("gittins", "there is nothing to rank by; give a size above zero")
        })
    }

    /// Keeps `share` of the workers' time (0.05 for 5%) for each lower level of a `tlps` or `mlps`
    /// policy while that level has ready jobs, so that overload cannot starve old jobs. A level
    /// that was idle banks no credit.
    ///
    /// ```
    /// let policy = "tlps:2ms".parse::<timeshare::Policy>()?.with_min_share(0.05)?;
    /// assert_eq!(policy.to_string(), "tlps:2ms,min-share=5%");
    /// # Ok::<(), timeshare::PolicyError>(())
    /// ```
    ///
    /// # Errors
    /// If the policy has no strict lower level, or the shares leave nothing for the first.
    pub fn with_min_share(mut self, share: f64) -> Result<Self, PolicyError> {
        // Whole millionths survive being printed as a percentage and read again.
        let rounded = (share * 1e6).round() / 1e6;
        let problem = match &mut self.rule {
            Rule::Strict { thresholds, min_share, .. } if !thresholds.is_empty() => {
                let most = 1.0 / thresholds.len() as f64;
                if rounded > 0.0 && rounded < most {
                    *min_share = Some(rounded);
                    return Ok(self);
                }
                format!(
                    "a minimum share of {:?}% is out of range; use at least 0.0001% and less than {}%",
                    share * 100.0,
                    most * 100.0
                )
            }
            _ => "a minimum share needs strict levels; use it with tlps or mlps".to_owned(),
        };
        Err(PolicyError::new(&self.to_string(), problem))
    }

    /// Adds the default policy's rules for overload. An old job that has waited for long gets a
    /// short turn. When old jobs pile up, some are finished while the others wait. Long calls that
    /// can still end in time start first. Below full load the policy behaves as it did.
    ///
    /// ```
    /// let policy = "tlps:2ms".parse::<timeshare::Policy>()?.with_overload_rules()?;
    /// assert_eq!(policy.to_string(), "tlps:2ms,overload-rules");
    /// assert!(policy.has_overload_rules());
    /// # Ok::<(), timeshare::PolicyError>(())
    /// ```
    ///
    /// # Errors
    /// If the policy is `fcfs`, `srpt` or `psbs`, which do not go by age.
    pub fn with_overload_rules(self) -> Result<Self, PolicyError> {
        if self.is_fcfs() || self.goes_by_estimates() {
            let problem = "the rules for overload need a policy that goes by age; use one such as \
                           tlps, mldps or gittins, or leave the rules out";
            return Err(PolicyError::new(&self.to_string(), problem));
        }
        Ok(Self { has_overload_rules: true, ..self })
    }

    /// Whether the policy has [the rules for overload](Self::with_overload_rules), as the default has.
    pub fn has_overload_rules(&self) -> bool {
        self.has_overload_rules
    }

    /// The ages at which a job changes level, in rising order. Only `tlps`, `mlps` and `mldps` have
    /// any.
    ///
    /// ```
    /// let policy: timeshare::Policy = "mldps:9,1ms,3,4ms,1".parse()?;
    /// assert!(policy.thresholds().map(|age| age.as_millis()).eq([1, 4]));
    /// # Ok::<(), timeshare::PolicyError>(())
    /// ```
    pub fn thresholds(&self) -> impl Iterator<Item = Duration> {
        self.threshold_nanos().iter().copied().map(Duration::from_nanos)
    }

    pub(crate) fn ranked(ranks: Ranks) -> Self {
        Self::of(Rule::Gittins(Some(ranks)))
    }

    pub(crate) fn rule(&self) -> &Rule {
        &self.rule
    }

    /// This policy, with the rules for overload if `other` has them and this one can.
    pub(crate) fn with_rules_of(self, other: &Self) -> Self {
        let with_rules = other.has_overload_rules.then(|| self.clone().with_overload_rules().ok());
        with_rules.flatten().unwrap_or(self)
    }

    /// The age at which a job that is to reach `age` may wait for long: that age, or the start of
    /// its level if jobs go through that level one at a time.
    pub(crate) fn last_wait_before(&self, age: Nanos) -> Nanos {
        let thresholds = match &self.rule {
            Rule::Gittins(Some(table)) => &table.thresholds,
            Rule::Strict { disciplines, thresholds, .. }
                if disciplines[level_at(thresholds, age)] == Discipline::Fcfs =>
            {
                thresholds
            }
            _ => return age,
        };
        thresholds[..level_at(thresholds, age)].last().copied().unwrap_or(0)
    }

    pub(crate) fn is_default(&self) -> bool {
        self.has_overload_rules && *self == Self::default()
    }

    pub(crate) fn goes_by_estimates(&self) -> bool {
        matches!(self.rule, Rule::Srpt | Rule::Named(_))
    }

    pub(crate) fn is_fcfs(&self) -> bool {
        matches!(&self.rule, Rule::Strict { disciplines, .. } if disciplines[..] == [Discipline::Fcfs])
    }

    pub(crate) fn threshold_nanos(&self) -> &[Nanos] {
        match &self.rule {
            Rule::Strict { thresholds, .. } | Rule::Weighted { thresholds, .. } => thresholds,
            Rule::Srpt | Rule::Gittins(_) | Rule::Named(_) => &[],
        }
    }

    pub(super) fn of(rule: Rule) -> Self {
        Self { rule, has_overload_rules: false }
    }

    fn single_level(discipline: Discipline) -> Self {
        let disciplines = vec![discipline];
        Self::of(Rule::Strict { disciplines, thresholds: Vec::new(), min_share: None })
    }
}

impl Default for Policy {
    /// A policy that needs no tuning, favours young jobs and starves nobody.
    ///
    /// It is `mldps:4096,250us,512,1ms,64,4ms,8,16ms,1` with [the rules for
    /// overload](Self::with_overload_rules).
    fn default() -> Self {
        Self {
            has_overload_rules: true,
            ..DEFAULT_POLICY.parse().expect("the default policy is well formed")
        }
    }
}

/// Checks the weight of a class or a level. The error says what to use instead.
pub(crate) fn check_weight(weight: f64) -> Result<(), String> {
    if WEIGHTS.contains(&weight) {
        return Ok(());
    }
    let (least, most) = WEIGHTS.into_inner();
    Err(format!("weight {weight:?} is out of range; use a number from {least} to {most}"))
}

/// Separates the levels' settings from their thresholds, and checks the thresholds.
pub(super) fn split_levels<T>(
    name: &str,
    levels: impl IntoIterator<Item = (T, Duration)>,
    last: T,
) -> Result<(Vec<T>, Vec<Nanos>), PolicyError> {
    let (mut settings, mut thresholds) = (Vec::new(), Vec::new());
    for (setting, threshold) in levels {
        let threshold = from_duration(threshold);
        let previous = thresholds.last().copied().unwrap_or(0);
        let problem = if thresholds.len() + 1 == MAX_LEVELS {
            format!("there are too many levels; use at most {MAX_LEVELS}")
        } else if threshold <= previous {
            let (threshold, previous) = (Exact(threshold), Exact(previous));
            format!(
                "threshold {threshold} is not above {previous}; thresholds start above zero and rise"
            )
        } else if threshold > from_seconds(MAX_SECONDS) {
            format!("threshold {} is too long; the limit is {MAX_SECONDS}s", Exact(threshold))
        } else {
            settings.push(setting);
            thresholds.push(threshold);
            continue;
        };
        return Err(PolicyError::new(name, problem));
    }
    settings.push(last);
    Ok((settings, thresholds))
}
