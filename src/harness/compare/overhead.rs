//! The workers' time that no job was billed for.

use crate::harness::live::LiveJob;

/// More than this is no overhead but a fault, and must not be explained away.
const MOST_OVERHEAD: f64 = 0.05;

/// The time that a lone worker lost to switching, as a part of the time that its jobs ran.
///
/// Whatever the policy, a lone worker is done with a spell of work at the same moment. So how late
/// it is then says nothing for or against any setting.
pub(super) fn overhead(records: &[LiveJob], wake_up: f64) -> f64 {
    let (mut spells, mut rest) = (Vec::new(), records);
    while let [first, ..] = rest {
        let mut due = first.spawned;
        let jobs = rest.iter().take_while(|record| {
            let is_in_spell = record.spawned <= due;
            due += if is_in_spell { record.actual().size } else { 0.0 };
            is_in_spell
        });
        let spell;
        (spell, rest) = rest.split_at(jobs.count());
        let done =
            spell.iter().try_fold(0.0_f64, |done, job| Some(done.max(job.service?.finished)));
        let work = due - first.spawned;
        spells
            .extend(done.filter(|_| work > 0.0).map(|done| ((done - due - wake_up) / work, work)));
    }
    // The median by work, since a hiccup makes a few spells very late.
    spells.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = spells.iter().map(|(_, work)| work).sum::<f64>() / 2.0;
    let median = spells.iter().find(|(_, work)| {
        left -= work;
        left <= 0.0
    });
    median.map_or(0.0, |(lost, _)| lost.clamp(0.0, MOST_OVERHEAD))
}
