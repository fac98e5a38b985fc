//! What the recent jobs of each kind have done, in a table of fixed size.
//!
//! Each tenant teaches entries of its own. A further entry for each kind serves tenants that have no
//! history yet, and takes no two long calls in a row from the same tenant.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::FixedState;

use crate::policy::Nanos;
use crate::schedule::overload::moving_mean;

const SETS: usize = 1024;
const WAYS: usize = 4;
/// How many jobs a history goes back. At most one in [`JOBS_PER_EXCEPTION`] may be unlike the rest.
const REMEMBERED: u32 = u16::BITS;
const JOBS_PER_EXCEPTION: u32 = 8;
/// The short jobs that it takes for a kind to be trusted again, after one that computed or slept.
const DOUBT_AFTER_CALL: u16 = 256;
const DOUBT_AFTER_SLEEP: u16 = 16;
/// Once two jobs have made their calls after different numbers of awaits, that number is not relied
/// on until it has been the same for this many jobs.
const REGULAR_AFTER: u8 = 8;
/// A kind is taken to sleep once this many of its jobs in a row have.
const SLEEPERS_IN_A_ROW: u8 = 2;
/// About how many calls the usual size is taken over.
const SIZES_REMEMBERED: Nanos = 4;
/// A short job may compute for this long, as its libraries set themselves or a new thread up.
pub(crate) const LONGEST_WARM_UP: Nanos = 50_000_000;
/// An entry that has not been taught for this long is the first to make room.
const STALE_AFTER: Nanos = 60_000_000_000;

/// Jobs of one kind are expected to be alike. The `exact` key, such as a request's address, is
/// tried first, and then the `shape`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Kind {
    exact: u32,
    shape: u32,
}

#[inline]
fn hash(value: impl Hash) -> u32 {
    FixedState::default().hash_one(value) as u32
}

impl Kind {
    #[inline]
    pub fn of(key: impl Hash) -> Self {
        let shape = hash(key);
        Self { exact: shape, shape }
    }

    /// The part of this kind that has `detail` in common too.
    #[cfg(any(test, feature = "tower"))]
    #[inline]
    pub fn refined(self, detail: impl Hash) -> Self {
        Self { exact: hash((self.shape, detail)), ..self }
    }

    #[inline(always)]
    pub fn bit(self) -> u8 {
        (self.shape % u64::BITS) as u8
    }

    /// The same distinctions, made apart for each `other`.
    #[inline]
    pub fn within(self, other: impl Hash) -> Self {
        let other = hash(other);
        Self { exact: hash((self.exact, other)), shape: hash((self.shape, other)) }
    }
}

/// The entries that know of one job: its tenant's own, and the one for all tenants.
#[derive(Clone, Copy)]
pub(super) struct Keys {
    own: Kind,
    shared: Option<u32>,
    tenant: u16,
}

impl Keys {
    #[inline]
    pub fn new(kind: Kind, tenant: Option<u64>) -> Self {
        match tenant {
            None => Self { own: kind, shared: None, tenant: 0 },
            Some(key) => {
                // Inverted, so that it is not the entry of the jobs that have no tenant.
                Self { own: kind.within(key), shared: Some(!kind.shape), tenant: hash(key) as u16 }
            }
        }
    }

    /// The most telling is first.
    #[inline]
    pub fn all(self) -> impl Iterator<Item = u32> {
        let Kind { exact, shape } = self.own;
        [(exact != shape).then_some(exact), Some(shape), self.shared].into_iter().flatten()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lesson {
    /// A job made no long call.
    Short { has_slept: bool },
    /// A job began one after it had parked so often.
    Long { parks: u8 },
    /// A job began one after it had been taken for done with them.
    LateCall,
    /// A job has blocked its thread, for the first time.
    Slept,
    /// A job has overrun on a new thread, and may only be warming it up.
    SlowStart,
    /// A call has computed for this long.
    Size { cpu: Nanos, has_ended: bool },
}

#[derive(Debug, Clone, Copy, Default)]
pub(in crate::schedule) struct History {
    pub key: u32,
    /// The usual size of its long calls, or until one has ended, the most that one has used.
    pub size: Nanos,
    pub is_measured: bool,
    /// A bit for each job that made a long call. The latest job's is the lowest.
    long: u16,
    seen: u8,
    /// The short jobs that must still come before the kind counts as short.
    doubt: u16,
    /// Until `doubt` is zero, any poll of its jobs may be a long call.
    pub has_late_calls: bool,
    /// How many jobs in a row have slept.
    sleepers: u8,
    /// How often the latest long job parked before its call.
    parks: u8,
    /// The jobs that must still park as often, before that is relied on.
    irregular: u8,
    /// Who made the latest long call: the tenant, in an entry for all tenants, and else the address.
    teacher: u16,
    /// Long calls have come from more than one address.
    has_several_teachers: bool,
    taught_at: Nanos,
}

impl History {
    /// One short job ends this at once, so that a kind which has turned short is not kept waiting.
    pub fn is_long(&self) -> bool {
        let (seen, short) = (u32::from(self.seen), u32::from(self.seen) - self.long.count_ones());
        let is_enough = seen >= 2 || self.is_measured && self.size >= LONGEST_WARM_UP;
        is_enough && self.long & 1 == 1 && short * JOBS_PER_EXCEPTION <= seen
    }

    pub fn is_short(&self) -> bool {
        self.seen > 0 && self.doubt == 0
    }

    pub fn sleeps(&self) -> bool {
        self.sleepers >= SLEEPERS_IN_A_ROW
    }

    /// Whether any recent job made no long call.
    pub fn has_short_jobs(&self) -> bool {
        self.long.count_ones() < u32::from(self.seen)
    }

    pub fn is_mostly_short(&self) -> bool {
        2 * self.long.count_ones() < u32::from(self.seen)
    }

    /// How often a job may park before the poll that could be its long call.
    pub fn parks_before_call(&self) -> u8 {
        if self.irregular == 0 { self.parks } else { 0 }
    }

    fn is_telling(&self) -> bool {
        self.seen >= 2 || self.has_short_jobs() || self.sleeps()
    }

    #[inline]
    fn learn(&mut self, lesson: Lesson) {
        let mut note = |is_long| {
            self.long = self.long << 1 | u16::from(is_long);
            self.seen = (self.seen + 1).min(REMEMBERED as u8);
        };
        match lesson {
            Lesson::Short { has_slept } => {
                note(false);
                self.doubt = self.doubt.saturating_sub(u16::from(!has_slept));
                self.has_late_calls &= self.doubt > 0;
                self.sleepers *= u8::from(has_slept);
            }
            Lesson::Long { parks } => {
                note(true);
                let is_alike = parks == self.parks || self.long == 1;
                self.irregular =
                    if is_alike { self.irregular.saturating_sub(1) } else { REGULAR_AFTER };
                (self.parks, self.doubt, self.sleepers) = (parks, DOUBT_AFTER_CALL, 0);
            }
            Lesson::LateCall => (self.has_late_calls, self.doubt) = (true, DOUBT_AFTER_CALL),
            Lesson::Slept | Lesson::SlowStart => {
                self.doubt = self.doubt.max(DOUBT_AFTER_SLEEP);
                self.sleepers = self.sleepers.saturating_add(u8::from(lesson == Lesson::Slept));
            }
            Lesson::Size { cpu, has_ended } => {
                self.size = match (self.is_measured, has_ended) {
                    (false, false) => self.size.max(cpu),
                    (false, true) => cpu,
                    (true, false) => self.size,
                    (true, true) => moving_mean(self.size, cpu, SIZES_REMEMBERED),
                };
                self.is_measured |= has_ended;
            }
        }
    }
}

/// Empty until it is first taught.
#[derive(Default)]
pub(super) struct Kinds(Vec<[History; WAYS]>);

impl Kinds {
    /// The most exact history that says anything.
    #[inline]
    pub fn history(&self, keys: Keys) -> History {
        let tells =
            |own: &&History| own.is_telling() || own.key == keys.own.exact && own.is_measured;
        let telling = keys.all().find_map(|key| self.entry(key).filter(tells));
        let unknown = History { key: keys.own.shape, ..History::default() };
        let found = telling.or_else(|| self.entry(keys.own.shape)).copied().unwrap_or(unknown);
        // One slow address says little of the others of its shape.
        let Kind { exact, shape } = keys.own;
        let is_of_another = exact != shape && found.key == shape && found.teacher != exact as u16;
        match is_of_another && found.is_long() && !found.has_several_teachers {
            true => History { key: exact, ..unknown },
            false => found,
        }
    }

    #[inline]
    pub fn entry(&self, key: u32) -> Option<&History> {
        self.0.get(key as usize % SETS)?.iter().find(|own| own.key == key)
    }

    #[inline]
    pub fn learn(&mut self, now: Nanos, keys: Keys, lesson: Lesson) {
        let Kind { exact, shape } = keys.own;
        let of_shape = self.entry_mut(now, shape);
        if matches!(lesson, Lesson::Long { .. }) {
            let before = std::mem::replace(&mut of_shape.teacher, exact as u16);
            of_shape.has_several_teachers |= of_shape.long != 0 && before != exact as u16;
        }
        of_shape.learn(lesson);
        // While all of a shape are short, an entry for each address would only crowd others out.
        if exact != shape && (!of_shape.is_short() || self.entry(exact).is_some()) {
            self.entry_mut(now, exact).learn(lesson);
        }
        if let Some(key) = keys.shared {
            let shared = self.entry_mut(now, key);
            let is_long = matches!(lesson, Lesson::Long { .. });
            if !is_long
                || std::mem::replace(&mut shared.teacher, keys.tenant) != keys.tenant
                || shared.long == 0
            {
                shared.learn(lesson);
            }
        }
    }

    #[inline]
    fn entry_mut(&mut self, now: Nanos, key: u32) -> &mut History {
        if self.0.is_empty() {
            self.0 = vec![Default::default(); SETS];
        }
        let set = &mut self.0[key as usize % SETS];
        let way = set.iter().position(|own| own.key == key).unwrap_or_else(|| {
            let worth = |own: &History| {
                (if own.taught_at + STALE_AFTER > now { own.seen } else { 0 }, own.taught_at)
            };
            let way = (0..WAYS).min_by_key(|&way| worth(&set[way])).unwrap_or(0);
            set[way] = History { key, ..History::default() };
            way
        });
        set[way].taught_at = now;
        &mut set[way]
    }
}
