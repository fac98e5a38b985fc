//! Cancelling old jobs to make room for new ones.

use std::collections::BTreeSet;

use super::{Event, Standing, moving_mean};
use crate::policy::{Id, NEVER, Nanos};
use crate::schedule::TenantId;

/// A job is old once it has had this many times the usual size.
const USUAL_SIZES_WHEN_OLD: Nanos = 4;
/// About how many jobs the usual size is taken over.
const JOBS_REMEMBERED: Nanos = 64;
/// The work that is done for each nanosecond that may be thrown away. Clients that retry would
/// otherwise have every long job shed, again and again.
const WORK_PER_WASTE: Nanos = 4;
/// Quiet times save up no more than this much work.
const MOST_SAVED: Nanos = 1_000_000_000;

#[derive(Default)]
pub(super) struct Shedding {
    quantum: Nanos,
    usual_size: Nanos,
    /// All the time that workers have run jobs for. Nothing is shed until it reaches `paid_at`.
    work: Nanos,
    paid_at: Nanos,
    /// The waiting accounts that could be shed, by age, and the same for each tenant.
    by_age: BTreeSet<(Nanos, TenantId, Id)>,
    by_tenant: BTreeSet<(TenantId, Nanos, Id)>,
}

impl Shedding {
    pub fn new(quantum: Nanos) -> Self {
        Self { quantum, ..Self::default() }
    }

    pub fn hear(&mut self, event: Event) {
        match event {
            Event::Waits {
                account: Standing { is_essential: false, is_exempt: false, age, tenant, id, .. },
                ..
            } if age >= self.quantum => {
                self.by_age.insert((age, tenant, id));
                self.by_tenant.insert((tenant, age, id));
            }
            Event::StopsWaiting(Standing { age, tenant, id, .. }) if age >= self.quantum => {
                self.forget(age, tenant, id);
            }
            Event::Worked(time) => self.work += time,
            Event::Ended { size: Some(size), .. } => {
                self.usual_size = moving_mean(self.usual_size, size, JOBS_REMEMBERED);
            }
            Event::Shed { wasted } => {
                let saved_since = self.work.saturating_sub(MOST_SAVED);
                self.paid_at = self.paid_at.max(saved_since) + wasted * WORK_PER_WASTE;
            }
            _ => {}
        }
    }

    /// The oldest account of all if it may be taken, or else the tenant's own oldest. Only a few
    /// accounts may be `is_spared`, since each is passed over.
    pub fn victim(
        &mut self,
        tenant: TenantId,
        is_over_share: impl Fn(TenantId) -> bool,
        is_spared: impl Fn(Id) -> bool,
    ) -> Option<Id> {
        if self.paid_at > self.work {
            return None;
        }
        let least_age = self.usual_size.saturating_mul(USUAL_SIZES_WHEN_OLD);
        let oldest = self.by_age.range((least_age, 0, 0)..).rfind(|own| !is_spared(own.2));
        let (age, tenant, id) =
            oldest.copied().filter(|own| is_over_share(own.1)).or_else(|| {
                let mut own =
                    self.by_tenant.range((tenant, least_age, 0)..=(tenant, NEVER, Id::MAX));
                own.rfind(|own| !is_spared(own.2)).map(|&(tenant, age, id)| (age, tenant, id))
            })?;
        // If all its waiting jobs turn out to be essential, it must not hide the next oldest.
        self.forget(age, tenant, id);
        Some(id)
    }

    fn forget(&mut self, age: Nanos, tenant: TenantId, id: Id) {
        self.by_age.remove(&(age, tenant, id));
        self.by_tenant.remove(&(tenant, age, id));
    }
}
