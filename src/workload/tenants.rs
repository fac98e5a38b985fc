//! Whose jobs they are.

use std::collections::HashMap;
use std::sync::Arc;

use super::error::{quoted, suggestion};
use super::sizes::Choice;
use super::trace::composed;
use super::{Job, TenantIndex, Trace};

/// A result has a row for this many tenants, and one for all the others.
const MOST_PROMINENT: usize = 20;

/// What a scenario file says of a tenant.
#[derive(Debug, Clone)]
pub(super) struct TenantSettings {
    pub name: String,
    pub share: f64,
    pub weight: f64,
    /// It stands for a crowd of tenants that send one job each.
    pub is_per_job: bool,
}

impl TenantSettings {
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), share: 1.0, weight: 1.0, is_per_job: false }
    }
}

/// A scenario's tenants, of which there may be none or millions.
#[derive(Default)]
pub(crate) struct Tenants {
    names: Arc<[String]>,
    /// Those that the scenario file names.
    given: HashMap<TenantIndex, TenantSettings>,
    prominent: Vec<TenantIndex>,
    /// For jobs that are generated: each class's own tenant, and those that share the other jobs.
    of_class: Vec<Option<TenantIndex>>,
    sharers: Option<(Vec<TenantIndex>, Choice)>,
}

impl Tenants {
    /// `of_class` has the name of each class's tenant, which need not be among those `given`.
    pub(super) fn generated(
        given: &[TenantSettings],
        of_class: &[Option<&str>],
    ) -> Result<Self, String> {
        let mut all = given.to_vec();
        let mut place_of = |name: &str| {
            let place = all.iter().position(|tenant| composed(&tenant.name) == composed(name));
            place.unwrap_or_else(|| {
                all.push(TenantSettings::named(name));
                all.len() - 1
            }) as TenantIndex
        };
        let places: Vec<_> = of_class.iter().map(|name| name.map(&mut place_of)).collect();
        let (sharers, shares): (Vec<_>, Vec<_>) = ((0..).zip(&all))
            .filter(|&(place, _)| !places.contains(&Some(place)))
            .map(|(place, tenant)| (place, tenant.share))
            .unzip();
        if let Some(&idle) = sharers.first().filter(|_| !places.contains(&None)) {
            let name = &all[idle as usize].name;
            return Err(format!(
                "tenant {} has no jobs, since every class names another; {}give it a class, or \
                 remove it",
                quoted(name),
                suggestion(name, &of_class.iter().flatten().collect::<Vec<_>>()),
            ));
        }
        Ok(Self {
            names: all.iter().map(|tenant| tenant.name.clone()).collect(),
            prominent: (0..all.len().min(MOST_PROMINENT) as TenantIndex).collect(),
            given: (0..).zip(all).collect(),
            of_class: places,
            sharers: (!sharers.is_empty()).then(|| (sharers, Choice::new(shares.into_iter()))),
        })
    }

    /// The trace's tenants, and a note if one of those `given` is not among them.
    pub(super) fn recorded(given: &[TenantSettings], trace: &Trace) -> (Self, Option<String>) {
        let names = Arc::clone(&trace.recorded().tenant_names);
        let by_name: HashMap<_, _> = given.iter().map(|t| (composed(&t.name), t)).collect();
        let found: HashMap<_, _> = ((0..).zip(names.iter()))
            .filter_map(|(place, name)| Some((place, (*by_name.get(name.as_str())?).clone())))
            .collect();
        let is_absent = |given: &&TenantSettings| found.values().all(|t| t.name != given.name);
        let note = given.iter().find(is_absent).map(|tenant| {
            let name = quoted(&tenant.name);
            format!("The scenario's tenant {name} has no job in the trace. Check its spelling.")
        });

        let mut work = vec![0.0; names.len()];
        for job in trace.jobs() {
            job.tenant.inspect(|&place| work[place as usize] += job.size);
        }
        let mut prominent: Vec<TenantIndex> = (0..names.len() as TenantIndex).collect();
        prominent.sort_by_cached_key(|&place| {
            // The bits of positive floats are in the same order as their values.
            (!found.contains_key(&place), std::cmp::Reverse(f64::to_bits(work[place as usize])))
        });
        prominent.truncate(MOST_PROMINENT);
        (Self { names, given: found, prominent, ..Self::default() }, note)
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// Those that a result names: first the scenario file's, and then those with the most work.
    pub fn prominent(&self) -> impl Iterator<Item = (TenantIndex, &str)> {
        self.prominent.iter().map(|&place| (place, self.names[place as usize].as_str()))
    }

    /// What a scheduler is told of the tenant of the job at `index` in the order of arrival.
    pub fn key(&self, index: u64, job: &Job) -> Option<u64> {
        let place = job.tenant?;
        let is_per_job = self.given.get(&place).is_some_and(|tenant| tenant.is_per_job);
        Some(if is_per_job { !index } else { place.into() })
    }

    /// The keys that may have a weight other than 1.
    pub fn weights(&self) -> impl Iterator<Item = (u64, f64)> {
        self.given.iter().map(|(&place, tenant)| (place.into(), tenant.weight))
    }

    /// The tenant of a job that has been generated.
    pub(super) fn draw(&self, class: usize, rng: &mut impl rand::Rng) -> Option<TenantIndex> {
        let shared = || self.sharers.as_ref().map(|(places, choice)| places[choice.sample(rng)]);
        self.of_class[class].or_else(shared)
    }
}

impl std::fmt::Debug for Tenants {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tenants").field("count", &self.count()).finish_non_exhaustive()
    }
}
