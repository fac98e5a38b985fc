//! The one queue of spawners that wait for room.
//!
//! Each has the record of a job that is not yet admitted. When there is room for one, it is
//! *invited*: woken, and counted as ready so that nobody takes its place.
//!
//! A job fits either because the total is low enough or because its tenant's part is. So the queue
//! knows the waiter that is nearest to each, and if neither may enter, none may.

use std::collections::BTreeSet;

use super::{Refusal, Request, Verdict, WhenFull};
use crate::policy::{Id, Nanos};
use crate::schedule::ranking::Ranking;
use crate::schedule::{Link, Schedule, TenantId, Ticket};

/// A waiter that is not polled in this time loses its place, so that it holds up nobody.
const INVITATION_LASTS: Nanos = 50_000_000;

const BEFORE_ALL: Ticket = Ticket { arrival: 0, id: 0 };

/// Waiters of one tenant and one group, or of no group, for whom the answer is always the same.
type Line = (TenantId, Option<Id>);

#[derive(Default)]
pub(in crate::schedule) struct Waiters {
    all: BTreeSet<(Line, Ticket)>,
    /// The first of each line, ranked by the number of its relatives that count against it.
    by_relatives: Ranking<Line, (usize, Ticket)>,
    /// The same, for each tenant.
    by_tenant: BTreeSet<(TenantId, (usize, Ticket))>,
    /// The first of each tenant, ranked by what the tenant would then hold for its weight.
    by_holding: Ranking<TenantId, (u64, Ticket)>,
    /// Inviting one changes the counts, which would otherwise start on the next, and so on down the stack.
    is_inviting: bool,
}

impl<L: Link> Schedule<L> {
    /// As [`admit`](Self::admit), for a spawner that waits. If there is no room, it gets a `place`
    /// in the queue, and is woken when it should ask again. The `waker` that is left over is for
    /// the caller to drop, once it holds no lock.
    pub fn admit_or_wait(
        &mut self,
        now: Nanos,
        runnable: L::Runnable,
        request: &Request,
        place: &mut Option<Ticket>,
        waker: &mut Option<L::Waker>,
    ) -> Result<Ticket, (L::Runnable, Refusal)> {
        let is_invited = place.is_some_and(|place| self.jobs[place.id].is_counted);
        let when_full = if is_invited { WhenFull::Admit } else { WhenFull::Wait };
        // Admitting runs the timers, which may invite this very waiter. It then asks once more.
        let result = self.admit(now, runnable, &Request { when_full, ..*request });
        if result.as_ref().is_err_and(|(_, refusal)| *refusal != Refusal::Closed) {
            let id = place.get_or_insert_with(|| self.open_record(now, request)).id;
            if self.jobs[id].is_counted {
                self.wakes.extend(waker.take());
            } else {
                std::mem::swap(&mut self.jobs[id].waker, waker);
                self.set_waiting(now, id, true);
            }
        } else if let Some(place) = place.take() {
            self.stop_waiting(now, place);
        }
        result
    }

    /// Gives up a place in the queue, and any room that was kept for it.
    pub fn stop_waiting(&mut self, now: Nanos, place: Ticket) {
        // Waking it does no harm, and dropping it under the lock could run its owner's code.
        self.wakes.extend(self.jobs[place.id].waker.take());
        self.set_waiting(now, place.id, false);
        self.discard_record(now, place.id);
    }

    /// Has every waiter ask again.
    pub(in crate::schedule) fn wake_waiters(&mut self) {
        for (_, ticket) in std::mem::take(&mut self.waiters).all {
            self.wakes.extend(self.jobs[ticket.id].waker.take());
        }
    }

    fn set_waiting(&mut self, now: Nanos, id: Id, is_waiting: bool) {
        let leader = self.jobs[id].leader;
        let line = (self.jobs[leader].account.tenant, (leader != id).then_some(leader));
        let (all, entry) = (&mut self.waiters.all, (line, self.jobs.ticket(id)));
        _ = if is_waiting { all.insert(entry) } else { all.remove(&entry) };
        self.rank_line(line);
        self.invite_waiters(now);
    }

    /// What a tenant holds has changed, or its weight, or what one of its groups holds.
    #[inline(always)]
    pub(in crate::schedule) fn reconsider_waiters(
        &mut self,
        now: Nanos,
        tenant: TenantId,
        group: Option<Id>,
    ) {
        if !self.waiters.all.is_empty() {
            self.rank_line((tenant, group));
            self.invite_waiters(now);
        }
    }

    fn rank_line(&mut self, line @ (tenant, _): Line) {
        let first = self.waiters.all.range((line, BEFORE_ALL)..).next().filter(|own| own.0 == line);
        let first = first.map(|&(_, ticket)| (self.further_relatives(ticket.id), ticket));
        let Waiters { by_relatives, by_tenant, by_holding, .. } = &mut self.waiters;
        by_relatives.set(line, first).inspect(|&before| _ = by_tenant.remove(&(tenant, before)));
        by_tenant.extend(first.map(|first| (tenant, first)));

        let first =
            by_tenant.range((tenant, (0, BEFORE_ALL))..).next().filter(|own| own.0 == tenant);
        let holding = |relatives| match self.queue.tenants.ready_of(tenant) + relatives {
            0 => 0,
            // The bits of positive floats are in the same order as their values.
            held => ((held + 1) as f64 / self.queue.tenants.weight(tenant)).to_bits(),
        };
        by_holding.set(tenant, first.map(|&(_, (relatives, ticket))| (holding(relatives), ticket)));
    }

    /// Invites waiters until none that is left may enter.
    pub(in crate::schedule) fn invite_waiters(&mut self, now: Nanos) {
        if std::mem::replace(&mut self.waiters.is_inviting, true) {
            return;
        }
        while let Some(Ticket { id, .. }) = self.first_that_may_enter() {
            self.set_waiting(now, id, false);
            self.set_counted(now, id, true);
            self.set_time_limit(id, now + INVITATION_LASTS);
            self.wakes.extend(self.jobs[id].waker.take());
        }
        self.waiters.is_inviting = false;
    }

    fn first_that_may_enter(&self) -> Option<Ticket> {
        let by_holding = self.waiters.by_holding.first()?.0.1;
        let by_relatives = self.waiters.by_relatives.first()?.0.1;
        let may_enter =
            |own: &Ticket| !matches!(self.may_enter(own.id, true, None), Verdict::Refused(_));
        [by_relatives, by_holding].into_iter().find(may_enter)
    }
}
