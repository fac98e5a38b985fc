//! A turn now and then for old jobs that young ones keep waiting.
//!
//! The policy could keep an old job waiting for seconds, so that it would not notice a timer or a
//! lock that it has been given. Old jobs are therefore put in *bands* by age, and one that has waited
//! for [`PATIENCE`] is owed a short turn. Such turns take at most 1% of the work for each band.
//!
//! A job that has just been woken need not wait for a round of all the others in its band. But it
//! too has only one owed turn in each round, so sleeping often buys no share.
//!
//! Times here are on the clock of the work that all workers have done.

use super::Event;
use crate::policy::{DEFAULT_QUANTUM, Id, Links, List, Nanos, Nodes};
use crate::schedule::Settings;

/// The age at which each band begins. These are the default policy's thresholds.
const BANDS: [Nanos; 4] = [250_000, 1_000_000, 4_000_000, 16_000_000];
/// How long each worker may serve others before a job is owed a turn.
const PATIENCE: Nanos = 10_000_000;
/// The work that is done for each nanosecond of a band's owed turns.
const WORK_PER_OWED: Nanos = 100;

const WOKEN: usize = 0;
const ROUND: usize = 1;

#[derive(Default)]
pub(super) struct StarvationGuard {
    bands: [Band; BANDS.len()],
    waits: Waits,
    /// No turn is owed before this.
    due: Nanos,
    patience: Nanos,
    slice: Nanos,
}

#[derive(Default)]
struct Band {
    /// [`WOKEN`] and [`ROUND`], which take turns.
    lists: [List; 2],
    next_list: usize,
    /// The band has had its share until then.
    paused_until: Nanos,
}

/// By id.
#[derive(Default)]
struct Waits(Vec<Wait>);

#[derive(Default, Clone)]
struct Wait {
    links: Links,
    list: usize,
    since: Nanos,
    last_owed_turn: Nanos,
}

impl Nodes for Waits {
    #[inline(always)]
    fn links(&mut self, id: Id) -> &mut Links {
        &mut self.0[id as usize].links
    }
}

#[inline(always)]
fn band_of(age: Nanos) -> usize {
    BANDS[1..].iter().filter(|&&begins| begins <= age).count()
}

impl StarvationGuard {
    pub fn new(settings: Settings) -> Self {
        let patience = PATIENCE * settings.workers as Nanos;
        Self { patience, slice: settings.quantum.min(DEFAULT_QUANTUM), ..Self::default() }
    }

    #[inline(always)]
    pub fn hear(&mut self, work: Nanos, event: Event) {
        match event {
            Event::Waits { account, was_away } if account.age >= BANDS[0] => {
                self.add(work, account.id, band_of(account.age), was_away);
            }
            Event::StopsWaiting(account) if account.age >= BANDS[0] => {
                let list = self.waits.0[account.id as usize].list;
                self.bands[band_of(account.age)].lists[list].remove(account.id, &mut self.waits);
            }
            // The band paid for a slice in advance, and now pays for what the turn really took.
            Event::OwedTurnEnded { age, ran } => {
                let paused_until = &mut self.bands[band_of(age)].paused_until;
                *paused_until += ran.min(2 * self.slice) * WORK_PER_OWED;
                *paused_until = paused_until.saturating_sub(self.slice * WORK_PER_OWED);
                self.due = self.due.min(*paused_until);
            }
            _ => {}
        }
    }

    #[inline]
    fn add(&mut self, work: Nanos, id: Id, band: usize, was_away: bool) {
        let (waits, lists, index) = (&mut self.waits.0, &mut self.bands[band].lists, id as usize);
        if waits.len() <= index {
            waits.resize(index + 1, Wait::default());
        }
        let has_had_its_turn =
            |first: Id| waits[index].last_owed_turn >= waits[first as usize].since;
        let list = if was_away && !lists[ROUND].first().is_some_and(has_had_its_turn) {
            WOKEN
        } else {
            ROUND
        };
        (waits[index].list, waits[index].since) = (list, work);
        lists[list].push(id, &mut self.waits);
    }

    #[inline(always)]
    pub fn owed_turn(&mut self, work: Nanos) -> Option<(Id, Nanos)> {
        if work < self.due { None } else { Some((self.find_owed(work)?, self.slice)) }
    }

    #[cold]
    fn find_owed(&mut self, work: Nanos) -> Option<Id> {
        let mut due = work + self.patience;
        for band in &mut self.bands {
            for list in [band.next_list, 1 - band.next_list] {
                let Some(id) = band.lists[list].first() else { continue };
                let wait = &mut self.waits.0[id as usize];
                let owed_at = band.paused_until.max(wait.since + self.patience);
                if owed_at <= work {
                    (wait.last_owed_turn, band.next_list) = (work, 1 - list);
                    band.paused_until = work + self.slice * WORK_PER_OWED;
                    return Some(id);
                }
                due = due.min(owed_at);
            }
        }
        self.due = due;
        None
    }
}
