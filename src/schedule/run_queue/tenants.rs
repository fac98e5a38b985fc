//! Sharing between tenants. Each has a run queue of its own, and the one that has used the least
//! CPU lately, for its weight, goes next.
//!
//! Use fades by a factor of e in each [`MEMORY`]. It is kept as `ln(use) + now / MEMORY`, which
//! stays the same while it fades, so the order of the tenants changes only when one is billed.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};
use std::ops::{Index, IndexMut};

use slab::Slab;

use crate::policy::Nanos;
use crate::policy::queue::AnyQueue;

/// A longer memory would let a newcomer shut out a busy tenant for longer, while it comes level.
const MEMORY: f64 = 100e6;
/// A tenant that arrives may *jump* to the front of the order. One jump is earned in this many turns.
const TURNS_PER_JUMP: usize = 2;
/// How many jumps can be saved up.
const MOST_JUMPS: usize = 64;
/// One call forgets no more tenants than this, which is still more than it can add.
const FORGOTTEN_AT_ONCE: usize = 4;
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
    /// The weights that are not 1, by key.
    weights: HashMap<u64, f64>,
    /// The named tenants that have a queued account, by rank.
    order: BTreeSet<(u64, TenantId)>,
    /// Tenants that had no account left, by when their use will have faded away.
    fading: BinaryHeap<Reverse<(Nanos, TenantId)>>,
    /// The ready accounts of all tenants, and the weights of the tenants that have one.
    ready: usize,
    ready_weight: u128,
    /// An empty queue, to copy for each new tenant.
    blank: AnyQueue,
    /// The logarithm of a quantum. A tenant arrives with that much use, so that those which wait
    /// get ahead of a stream of new ones in the end.
    least_use: f64,
    /// The turns that have been taken and not yet spent on a jump to the front.
    turns_saved: usize,
}

pub(in crate::schedule) struct Tenant {
    pub(super) queue: AnyQueue,
    key: u64,
    weight: f64,
    /// Its recent use of the CPU, as the logarithm that the top of this file describes.
    used: f64,
    /// Follows from `used` and `weight`. The least goes first.
    rank: u64,
    /// How many accounts it has, how many count toward the limit on ready jobs, and how many are queued.
    open: usize,
    ready: usize,
    queued: usize,
    is_fading: bool,
}

impl Tenant {
    fn new(queue: AnyQueue, key: u64, weight: f64) -> Self {
        let (used, rank, is_fading) = (0.0, 0, false);
        Self { queue, key, weight, used, rank, open: 0, ready: 0, queued: 0, is_fading }
    }
}

#[inline]
fn parts(weight: f64) -> u128 {
    (weight * PARTS_PER_WEIGHT) as i64 as u128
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
            turns_saved: 0,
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

    #[cfg(test)]
    pub fn holds_nothing(&self, key: u64) -> bool {
        self.ids.get(&key).is_none_or(|&id| self[id].ready == 0)
    }

    pub fn key_of(&self, id: TenantId) -> Option<u64> {
        (id != UNNAMED).then(|| self[id].key)
    }

    /// Gives the tenant's id, if it has a record.
    pub fn set_weight(&mut self, key: u64, weight: f64) -> Option<TenantId> {
        _ = if weight == 1.0 {
            self.weights.remove(&key)
        } else {
            self.weights.insert(key, weight)
        };
        let id = *self.ids.get(&key)?;
        if self[id].ready > 0 {
            self.ready_weight = self.ready_weight - parts(self[id].weight) + parts(weight);
        }
        self[id].weight = weight;
        self.set_use(id, self[id].used);
        Some(id)
    }

    pub fn weight(&self, id: TenantId) -> f64 {
        self[id].weight
    }

    #[inline]
    pub fn ready(&self) -> usize {
        self.ready
    }

    pub fn ready_of(&self, id: TenantId) -> usize {
        self[id].ready
    }

    /// One of a tenant's accounts has become ready, or is no longer.
    #[inline(always)]
    pub fn count_ready(&mut self, id: TenantId, is_ready: bool) {
        let tenant = &mut self[id];
        tenant.ready = if is_ready { tenant.ready + 1 } else { tenant.ready - 1 };
        let weight = if tenant.ready == usize::from(is_ready) { parts(tenant.weight) } else { 0 };
        (self.ready, self.ready_weight) = match is_ready {
            true => (self.ready + 1, self.ready_weight + weight),
            false => (self.ready - 1, self.ready_weight - weight),
        };
    }

    /// Whether a tenant could hold so many jobs, if `limit` were divided by weight between it and
    /// the others that hold any.
    pub fn is_within_share(&self, id: TenantId, jobs: usize, limit: usize) -> bool {
        let own = parts(self[id].weight);
        let all = self.ready_weight + if self[id].ready == 0 { own } else { 0 };
        jobs as u128 * all <= limit as u128 * own
    }

    /// The tenant has one more account. It gets a record if it has none.
    pub fn open(&mut self, now: Nanos, key: u64) -> TenantId {
        self.forget_faded(now);
        let id = self.ids.get(&key).copied().unwrap_or_else(|| {
            let weight = self.weights.get(&key).copied().unwrap_or(1.0);
            let tenant = Tenant::new(self.blank.clone(), key, weight);
            let id = self.named.insert(tenant) as TenantId + 1;
            self.ids.insert(key, id);
            id
        });
        self[id].open += 1;
        id
    }

    #[inline]
    pub fn close(&mut self, id: TenantId) {
        if id == UNNAMED {
            return;
        }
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
        for _ in 0..FORGOTTEN_AT_ONCE {
            let Some(&Reverse((_, id))) = self.fading.peek().filter(|first| first.0.0 <= now)
            else {
                return;
            };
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
        if self.are_in_use() && self[id].queued == 0 {
            let mut least = self.least_use + now as f64 / MEMORY;
            // Where very many take turns, the use of each has faded to less than a newcomer's.
            let first = self.order.first().map_or(f64::INFINITY, |&(rank, _)| f64::from_bits(rank));
            let front = first - RANK_OFFSET + self[id].weight.ln() - 1.0 / MEMORY;
            if front < least && self[id].used < front && self.turns_saved >= TURNS_PER_JUMP {
                (least, self.turns_saved) = (front, self.turns_saved - TURNS_PER_JUMP);
            }
            self.set_use(id, self[id].used.max(least));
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
        if id != UNNAMED && tenant.queued > 0 {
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
        self.turns_saved = (self.turns_saved + 1).min(MOST_JUMPS * TURNS_PER_JUMP);
        match self.order.first() {
            Some(&(rank, id)) if self.unnamed.queued == 0 || rank < self.unnamed.rank => id,
            _ => UNNAMED,
        }
    }

    /// Counts an account that is being pushed into the tenant's queue.
    #[inline(always)]
    pub(super) fn count_into_queue(&mut self, id: TenantId) -> &mut AnyQueue {
        if id != UNNAMED && self[id].queued == 0 {
            self.order.insert((self[id].rank, id));
        }
        let tenant = &mut self[id];
        tenant.queued += 1;
        &mut tenant.queue
    }

    /// Counts one that is being removed from it.
    #[inline(always)]
    pub(super) fn count_out_of_queue(&mut self, id: TenantId) -> &mut AnyQueue {
        self[id].queued -= 1;
        if id != UNNAMED && self[id].queued == 0 {
            self.order.remove(&(self[id].rank, id));
        }
        &mut self[id].queue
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
        #[cfg(test)]
        crate::schedule::tests::count_look_up();
        if id == UNNAMED { &self.unnamed } else { &self.named[id as usize - 1] }
    }
}

impl IndexMut<TenantId> for Tenants {
    #[inline(always)]
    fn index_mut(&mut self, id: TenantId) -> &mut Tenant {
        if id == UNNAMED { &mut self.unnamed } else { &mut self.named[id as usize - 1] }
    }
}
