//! What a spawner asks for, and why it may be refused.

use std::panic::Location;

use crate::policy::{Id, Nanos};
use crate::schedule::Kind;

/// How a job asks to be run. What it leaves open, a sub-job takes from its parent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request {
    pub site: &'static Location<'static>,
    pub class: Option<u16>,
    pub tenant: Option<u64>,
    pub kind: Option<Kind>,
    pub estimate: Option<Nanos>,
    pub age: Option<Nanos>,
    pub time_limit: Option<Nanos>,
    pub exempt: bool,
    pub essential: bool,
    pub fresh: bool,
    pub attached: bool,
    /// The running job that asks, if any.
    pub parent: Option<Id>,
    pub when_full: WhenFull,
}

impl Request {
    #[inline]
    pub fn new(site: &'static Location<'static>) -> Self {
        Self {
            site,
            class: None,
            tenant: None,
            kind: None,
            estimate: None,
            age: None,
            time_limit: None,
            exempt: false,
            essential: false,
            fresh: false,
            attached: false,
            parent: None,
            when_full: WhenFull::Admit,
        }
    }
}

/// What to do about a job that does not fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum WhenFull {
    Admit,
    Reject,
    /// Refuse it for now. The caller asks again when there is room.
    Wait,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    Full { limit: usize },
    Overloaded,
    Closed,
}
