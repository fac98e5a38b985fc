//! Spawners that wait for room.

use super::*;
use crate::policy::NEVER;
use crate::schedule::replay::Fate;
use crate::schedule::{Limits, Refusal, WhenFull};

fn limited(max_ready: usize) -> Replay {
    let limits = Limits { max_ready: Some(max_ready), by_delay: false, shed_old: true };
    Replay::new(&Policy::default(), &[1.0], Settings { limits, ..workers(1) })
}

fn of_tenant(key: u64) -> Request {
    Request { tenant: Some(key), when_full: WhenFull::Reject, ..request() }
}

#[test]
fn a_waiter_is_admitted_whenever_its_tenant_has_room_however_full_another_is() {
    let mut replay = limited(4);
    while replay.spawn(work(0, YEAR), &of_tenant(1)).is_ok() {}
    let (mut place, mut admitted) = (None, 0);
    while admitted < 100 {
        match replay.ask(work(1, MS), &of_tenant(2), &mut place) {
            Some(_) => admitted += 1,
            None => {
                assert_eq!(replay.run(NEVER).unwrap().fate, Fate::Finished);
                assert!(replay.is_woken(place.unwrap()));
            }
        }
    }
}

#[test]
fn a_tenant_that_holds_nothing_is_never_refused() {
    let mut replay = limited(4);
    assert!((0..100).all(|key| replay.spawn(work(key, MS), &of_tenant(key)).is_ok()));
    assert_eq!(replay.spawn(work(0, MS), &of_tenant(7)), Err(Refusal::Full { limit: 4 }));
}

#[test]
fn a_producer_that_waits_sheds_nothing() {
    for is_sub_job in [false, true] {
        let mut replay = limited(32);
        replay.spawn(work(0, 500 * MS), &Request { age: Some(SECOND), ..request() }).unwrap();
        let parent = replay.spawn(Work { parks: true, ..work(0, 0) }, &request()).unwrap();
        assert_eq!(replay.run(NEVER).unwrap().fate, Fate::Parked);
        let (asks, mut place) =
            (Request { parent: is_sub_job.then_some(parent.id), ..request() }, None);
        let mut fates = Vec::new();
        for number in 0..2000 {
            let size = if number % 50 == 0 { 10 * MS } else { 50 * US };
            while replay.ask(work(number, size), &asks, &mut place).is_none() {
                fates.push(replay.run(NEVER).unwrap().fate);
            }
        }
        fates.extend(std::iter::from_fn(|| replay.run(NEVER)).map(|event| event.fate));
        assert_eq!(fates, [Fate::Finished; 2001]);
    }
}

#[test]
fn thousands_of_jobs_that_each_wait_for_a_sub_job_are_woken_once_each() {
    let mut replay = limited(8);
    let parks = Work { parks: true, ..work(0, 0) };
    let parents: Vec<_> = (0..6000).map(|_| replay.spawn(parks, &request()).unwrap()).collect();
    while replay.run(NEVER).is_some() {}
    let before = LOOK_UPS.get();
    let mut waiters = std::collections::VecDeque::new();
    for parent in parents {
        let (asks, mut place) = (Request { parent: Some(parent.id), ..request() }, None);
        if replay.ask(work(1, US), &asks, &mut place).is_none() {
            waiters.push_back((asks, place));
        }
    }
    assert_eq!(waiters.len(), 6000 - 8);
    for (asks, mut place) in waiters {
        replay.run(NEVER).unwrap();
        assert!(
            replay.is_woken(place.unwrap()) && replay.ask(work(1, US), &asks, &mut place).is_some()
        );
    }
    assert!(LOOK_UPS.get() - before < 6000 * 1000, "{}", LOOK_UPS.get() - before);
}

#[test]
fn room_is_kept_for_a_waiter_that_is_woken_but_not_for_ever() {
    let mut replay = limited(1);
    replay.spawn(work(0, MS), &request()).unwrap();
    let mut places = [None; 2];
    assert!(places.iter_mut().all(|place| replay.ask(work(1, MS), &request(), place).is_none()));
    while replay.run(10 * MS).is_some() {}
    assert_eq!(places.map(|place| replay.is_woken(place.unwrap())), [true, false]);
    assert!(
        replay.spawn(work(2, MS), &Request { when_full: WhenFull::Reject, ..request() }).is_err()
    );
    while replay.run(60 * MS).is_some() {}
    assert!(replay.is_woken(places[1].unwrap()));
    assert!(replay.ask(work(1, MS), &request(), &mut places[1]).is_some());
    assert!(replay.ask(work(1, MS), &request(), &mut places[0]).is_none());
}
