//! Sharing between tenants. Each has a run queue of its own, and the one that has used the least
//! CPU lately, for its weight, goes next.
//!
//! Use fades by a factor of e in each [`MEMORY`]. It is kept as `ln(use) + now / MEMORY`, which
//! stays the same while it fades, so the order of the tenants changes only when one is billed.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};
use std::ops::{Index, IndexMut};

use slab::Slab;

use crate::policy::queue::{AnyQueue, Queue};
use crate::policy::{Id, Nanos};

/// A longer memory would let a newcomer shut out a busy tenant for longer, while it comes level.
const MEMORY: f64 = 100e6;
/// Keeps every rank positive at any weight, so that its bits are in the order of its values.
const RANK_OFFSET: f64 = 16.0;
/// Weights are summed in these parts, as integers, so that the sum never drifts.
const PARTS_PER_WEIGHT: f64 = (1 << 24) as f64;

pub(in crate::schedule) type TenantId = u32;

/// The tenant of all the jobs that name none. It is billed only while there are others.
pub(in crate::schedule) const UNNAMED: TenantId = 0;

pub(in crate::schedule) struct Tenants {
    unnamed: Tenant,
    /// Each is at its id less one.
    named: Slab<Tenant>,
    ids: HashMap<u64, TenantId>,
    /// Those that are not 1.
    weights: HashMap<u64, f64>,
    /// The named tenants that have a waiting account, by rank.
    order: BTreeSet<(u64, TenantId)>,
    /// Tenants that had no account left, by when their use will have faded away.
    fading: BinaryHeap<Reverse<(Nanos, TenantId)>>,
    /// The ready accounts of named tenants, and the weights of the tenants that have one.
    ready: usize,
    ready_weight: u128,
    blank: AnyQueue,
    /// The logarithm of a quantum. A tenant arrives with that much use, so that those which wait
    /// get ahead of a stream of new ones in the end.
    least_use: f64,
}

pub(in crate::schedule) struct Tenant {
    pub(super) queue: AnyQueue,
    key: u64,
    weight: f64,
    used: f64,
    /// Follows from `used` and `weight`. The least goes first.
    rank: u64,
    /// Its accounts that are open, ready, queued, and favoured by triage while they are members.
    open: usize,
    ready: usize,
    waiting: usize,
    pub favoured: usize,
    is_fading: bool,
}

impl Tenant {
    fn new(queue: AnyQueue, key: u64, weight: f64) -> Self {
        let (open, ready, waiting, favoured) = (0, 0, 0, 0);
        Self {
            queue,
            key,
            weight,
            used: 0.0,
            rank: 0,
            open,
            ready,
            waiting,
            favoured,
            is_fading: false,
        }
    }
}

fn parts(weight: f64) -> u128 {
    (weight * PARTS_PER_WEIGHT) as u128
}

impl Tenants {
    pub(super) fn new(blank: AnyQueue, quantum: Nanos) -> Self {
        Self {
            unnamed: Tenant::new(blank.clone(), 0, 1.0),
            named: Slab::new(),
            ids: HashMap::new(),
            weights: HashMap::new(),
            order: BTreeSet::new(),
            fading: BinaryHeap::new(),
            ready: 0,
            ready_weight: 0,
            blank,
            least_use: (quantum as f64).ln(),
        }
    }

    #[inline(always)]
    pub fn are_in_use(&self) -> bool {
        !self.named.is_empty()
    }

    /// How many tenants have a record.
    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.named.len()
    }

    pub fn key_of(&self, id: TenantId) -> Option<u64> {
        (id != UNNAMED).then(|| self[id].key)
    }

    pub fn set_weight(&mut self, key: u64, weight: f64) {
        _ = if weight == 1.0 {
            self.weights.remove(&key)
        } else {
            self.weights.insert(key, weight)
        };
        if let Some(&id) = self.ids.get(&key) {
            if self[id].ready > 0 {
                self.ready_weight = self.ready_weight - parts(self[id].weight) + parts(weight);
            }
            self[id].weight = weight;
            self.set_use(id, self[id].used);
        }
    }

    pub fn count_in(&mut self, id: TenantId) {
        self.ready += 1;
        self[id].ready += 1;
        if self[id].ready == 1 {
            self.ready_weight += parts(self[id].weight);
        }
    }

    pub fn count_out(&mut self, id: TenantId) {
        self.ready -= 1;
        self[id].ready -= 1;
        if self[id].ready == 0 {
            self.ready_weight -= parts(self[id].weight);
        }
    }

    /// Whether `more` ready jobs would leave a tenant within its share of `limit`, while
    /// `all_ready` are ready.
    pub fn has_room_for(
        &self,
        more: usize,
        key: Option<u64>,
        all_ready: usize,
        limit: usize,
    ) -> bool {
        let (ready, share) = self.ready_and_share(key, all_ready);
        share < 1.0 && (ready + more) as f64 <= share * limit as f64
    }

    pub fn is_over_share(&self, key: Option<u64>, all_ready: usize, limit: usize) -> bool {
        let (ready, share) = self.ready_and_share(key, all_ready);
        ready as f64 > share * limit as f64
    }

    /// A tenant's ready accounts, and its part of the weight of itself and all that have one.
    fn ready_and_share(&self, key: Option<u64>, all_ready: usize) -> (usize, f64) {
        let unnamed_ready = all_ready - self.ready;
        let (ready, weight) = key.map_or((unnamed_ready, 1.0), |key| {
            (self.ids.get(&key).map_or(0, |&id| self[id].ready), self.weight_of(key))
        });
        let if_any = |count: usize, weight| if count > 0 { parts(weight) } else { 0 };
        let others = self.ready_weight + if_any(unnamed_ready, 1.0) - if_any(ready, weight);
        (ready, parts(weight) as f64 / (others + parts(weight)) as f64)
    }

    fn weight_of(&self, key: u64) -> f64 {
        self.weights.get(&key).copied().unwrap_or(1.0)
    }

    /// The tenant has one more account. It gets a record if it has none.
    pub(super) fn open(&mut self, now: Nanos, key: u64) -> TenantId {
        self.forget_faded(now);
        let id = self.ids.get(&key).copied().unwrap_or_else(|| {
            let tenant = Tenant::new(self.blank.clone(), key, self.weight_of(key));
            let id = self.named.insert(tenant) as TenantId + 1;
            self.ids.insert(key, id);
            id
        });
        self[id].open += 1;
        id
    }

    pub(super) fn close(&mut self, id: TenantId) {
        self[id].open -= 1;
        if self[id].open == 0 && !std::mem::replace(&mut self[id].is_fading, true) {
            self.fading.push(Reverse((self.fades_at(id), id)));
        }
    }

    /// When a tenant's use will be no more than a new one's.
    fn fades_at(&self, id: TenantId) -> Nanos {
        ((self[id].used - self.least_use) * MEMORY) as Nanos
    }

    fn forget_faded(&mut self, now: Nanos) {
        while let Some(&Reverse((_, id))) = self.fading.peek().filter(|first| first.0.0 <= now) {
            self.fading.pop();
            if self[id].open > 0 {
                self[id].is_fading = false;
            } else if self.fades_at(id) > now {
                self.fading.push(Reverse((self.fades_at(id), id)));
            } else {
                self.ids.remove(&self.named.remove(id as usize - 1).key);
            }
        }
    }

    /// One of the tenant's accounts is about to be queued, after being new or parked.
    #[inline]
    pub(super) fn arrive(&mut self, now: Nanos, id: TenantId) {
        if self.are_in_use() && self[id].waiting == 0 {
            self.set_use(id, self[id].used.max(self.least_use + now as f64 / MEMORY));
        }
    }

    #[inline(always)]
    pub(super) fn bill(&mut self, now: Nanos, id: TenantId, ran: Nanos) {
        if self.are_in_use() && ran > 0 {
            self.add_use(now, id, ran);
        }
    }

    #[inline(never)]
    fn add_use(&mut self, now: Nanos, id: TenantId, ran: Nanos) {
        let faded = now as f64 / MEMORY;
        self.set_use(id, ((self[id].used - faded).exp() + ran as f64).ln() + faded);
    }

    fn set_use(&mut self, id: TenantId, used: f64) {
        let tenant = &mut self[id];
        let (before, rank) = (tenant.rank, (used - tenant.weight.ln() + RANK_OFFSET).to_bits());
        (tenant.used, tenant.rank) = (used, rank);
        if id != UNNAMED && tenant.waiting > 0 {
            self.order.remove(&(before, id));
            self.order.insert((rank, id));
        }
    }

    #[inline]
    pub(super) fn rank(&self, id: TenantId) -> u64 {
        self[id].rank
    }

    /// The tenant whose queue is to be served next.
    #[inline(always)]
    pub(super) fn first(&mut self, now: Nanos) -> TenantId {
        if self.are_in_use() { self.first_of_several(now) } else { UNNAMED }
    }

    #[inline(never)]
    fn first_of_several(&mut self, now: Nanos) -> TenantId {
        self.forget_faded(now);
        match self.order.first() {
            Some(&(rank, id)) if self.unnamed.waiting == 0 || rank < self.unnamed.rank => id,
            _ => UNNAMED,
        }
    }

    /// Counts an account that is being pushed into the tenant's queue.
    #[inline(always)]
    pub(super) fn add_one(&mut self, id: TenantId) -> &mut Tenant {
        if id != UNNAMED && self[id].waiting == 0 {
            self.order.insert((self[id].rank, id));
        }
        let tenant = &mut self[id];
        tenant.waiting += 1;
        tenant
    }

    /// Counts one that has been popped.
    #[inline(always)]
    pub(super) fn take_one(&mut self, id: TenantId) {
        self[id].waiting -= 1;
        if id != UNNAMED && self[id].waiting == 0 {
            self.order.remove(&(self[id].rank, id));
        }
    }

    pub(super) fn drain(&mut self, into: &mut Vec<Id>) {
        for id in std::mem::take(&mut self.order).into_iter().map(|(_, id)| id).chain([UNNAMED]) {
            self[id].waiting = 0;
            self[id].queue.drain(into);
        }
    }

    /// Gives every tenant an empty queue like `blank`.
    pub(super) fn set_queues(&mut self, blank: AnyQueue) {
        for tenant in self.named.iter_mut().map(|(_, tenant)| tenant).chain([&mut self.unnamed]) {
            tenant.queue = blank.clone();
        }
        self.blank = blank;
    }
}

impl Index<TenantId> for Tenants {
    type Output = Tenant;

    #[inline(always)]
    fn index(&self, id: TenantId) -> &Tenant {
        if id == UNNAMED { &self.unnamed } else { &self.named[id as usize - 1] }
    }
}

impl IndexMut<TenantId> for Tenants {
    #[inline(always)]
    fn index_mut(&mut self, id: TenantId) -> &mut Tenant {
        if id == UNNAMED { &mut self.unnamed } else { &mut self.named[id as usize - 1] }
    }
}
