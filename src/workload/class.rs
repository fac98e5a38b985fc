//! A named kind of job.

use super::Sizes;
use super::error::quoted;
use crate::policy::MAX_CLASSES;

/// The name of the one class of a workload that names none.
pub(super) const ONLY_CLASS: &str = "all";
const MAX_NAME_BYTES: usize = 1024;

/// A kind of job in a [`Scenario`](super::Scenario).
#[derive(Debug, Clone)]
pub struct Class {
    pub(super) name: String,
    pub(super) share: f64,
    pub(super) weight: f64,
    pub(super) sizes: Sizes,
}

impl Class {
    /// The name that the scenario or the trace gives it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its part of the arrivals. A scenario's shares add up to 1.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// The weight of each of its jobs, under the policies that use class weights.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The sizes of its jobs.
    pub fn sizes(&self) -> &Sizes {
        &self.sizes
    }
}

/// Checks that a class of this name can join `earlier` others.
pub(super) fn check_new_class(name: &str, earlier: usize) -> Result<(), String> {
    if name.is_empty() {
        Err("a class has no name; give it one".to_owned())
    } else if name.len() > MAX_NAME_BYTES {
        Err(format!("class name {} is too long; the limit is {MAX_NAME_BYTES} bytes", quoted(name)))
    } else if earlier >= MAX_CLASSES {
        Err(format!("class {} is one too many; use at most {MAX_CLASSES} classes", quoted(name)))
    } else {
        Ok(())
    }
}
