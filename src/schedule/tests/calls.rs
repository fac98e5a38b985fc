//! Jobs that have no checkpoints, on two workers with handoff.

use std::collections::HashMap;

use super::*;
use crate::policy::NEVER;
use crate::schedule::replay::{Event, Fate, Manner};
use crate::schedule::{Cause, Kind, Limits, Look, Ticket, WhenFull};

const WORKERS: usize = 2;

struct Service {
    replay: Replay,
    spawned_at: Vec<Nanos>,
    ends: HashMap<u64, Event>,
    parked: Vec<u64>,
    most_overruns: usize,
}

fn of(kind: &str) -> Request {
    Request { kind: Some(Kind::of(kind)), when_full: WhenFull::Reject, ..request() }
}

fn for_tenant(tenant: u64, kind: &str) -> Request {
    Request { tenant: Some(tenant), ..of(kind) }
}

fn call(size: Nanos) -> Work {
    Work { manner: Manner::Call, ..work(0, size) }
}

fn sleep(time: Nanos) -> Work {
    Work { manner: Manner::Sleep, ..work(0, time) }
}

fn pause() -> Work {
    Work { parks: true, ..call(10 * US) }
}

impl Service {
    fn new() -> Self {
        Self::with("default", Limits::default())
    }

    fn with(policy: &str, limits: Limits) -> Self {
        let settings = Settings { limits, ..workers(WORKERS).with_handoff() };
        let replay = Replay::new(&policy.parse().unwrap(), &[1.0, 3.0], settings);
        Self {
            replay,
            spawned_at: Vec::new(),
            ends: HashMap::new(),
            parked: Vec::new(),
            most_overruns: 0,
        }
    }

    fn advised() -> Self {
        Self::with("default", Limits { by_delay: true, ..Limits::default() })
    }

    /// Has two calls of a kind run, one after the other.
    fn taught(mut self, request: Request, size: Nanos) -> Self {
        (0..2).for_each(|_| _ = self.sojourn(request, call(size)));
        self
    }

    fn try_spawn(&mut self, request: Request, work: Work) -> Option<(u64, Ticket)> {
        let name = self.spawned_at.len() as u64;
        self.spawned_at.push(self.replay.now);
        Some((name, self.replay.spawn(Work { name, ..work }, &request).ok()?))
    }

    fn spawn(&mut self, count: usize, request: Request, work: Work) -> Vec<u64> {
        (0..count).map(|_| self.try_spawn(request, work).unwrap().0).collect()
    }

    fn wait(&mut self, time: Nanos) {
        let end = self.replay.now + time;
        while self.replay.now < end {
            match self.replay.run(end.min(self.replay.now + MS)) {
                Some(Event { fate: Fate::Parked, name, .. }) => self.parked.push(name),
                Some(event) => _ = self.ends.insert(event.name, event),
                None => {}
            }
            self.most_overruns = self.most_overruns.max(self.replay.schedule.overruns());
        }
        self.replay.schedule.check_invariants();
    }

    /// Waits for these jobs, and gives the time that each took.
    fn sojourns(&mut self, names: &[u64]) -> Vec<Nanos> {
        while !names.iter().all(|name| self.ends.contains_key(name)) {
            assert!(self.replay.now < 100 * SECOND, "a job never ends");
            self.wait(10 * MS);
        }
        names.iter().map(|&name| self.ends[&name].at - self.spawned_at[name as usize]).collect()
    }

    fn sojourn(&mut self, request: Request, work: Work) -> Nanos {
        let names = self.spawn(1, request, work);
        self.sojourns(&names)[0]
    }

    fn finished(&self, names: &[u64]) -> usize {
        let is_finished = |name| self.ends.get(name).is_some_and(|end| end.fate == Fate::Finished);
        names.iter().filter(|name| is_finished(name)).count()
    }
}

#[test]
fn foreseen_calls_run_two_at_a_time_in_order_and_short_jobs_do_not_wait() {
    let mut service = Service::new().taught(of("long"), 100 * MS);
    let long = service.spawn(6, of("long"), call(100 * MS));
    service.wait(50 * MS);
    assert_eq!((service.replay.schedule.overruns(), service.replay.schedule.held()), (2, 4));
    assert!(
        service.sojourn(of("short"), call(200 * US)) <= 301 * US,
        "it shares two cores with two"
    );
    let ends: Vec<_> = service.sojourns(&long).iter().map(|time| time / MS).collect();
    assert_eq!((ends, service.most_overruns), (vec![100, 100, 200, 200, 300, 300], 2));
}

#[test]
fn a_cold_burst_is_held_after_its_first_few_calls() {
    let mut service = Service::new();
    let burst = service.spawn(120, of("long"), call(30 * MS));
    assert!(*service.sojourns(&burst).iter().max().unwrap() < 1850 * MS);
    assert!(service.most_overruns <= 12, "{}", service.most_overruns);
}

#[test]
fn an_estimate_foresees_the_first_call_and_srpt_orders_by_it() {
    let mut service = Service::with("srpt", Limits::default());
    let sizes = [60, 50, 40, 55, 45, 35].map(|size| size * MS);
    let names = sizes
        .map(|size| service.spawn(1, Request { estimate: Some(size), ..of("any") }, call(size))[0]);
    let ends: Vec<_> = service.sojourns(&names).iter().map(|time| time / MS).collect();
    assert_eq!(ends, [150, 90, 40, 135, 80, 35]);
}

#[test]
fn a_held_job_ends_for_nothing_when_it_is_aborted_or_out_of_time() {
    let mut service = Service::new().taught(of("long"), 300 * MS);
    service.spawn(2, of("long"), call(300 * MS));
    let (aborted, ticket) = service.try_spawn(of("long"), call(300 * MS)).unwrap();
    let limited =
        service.spawn(1, Request { time_limit: Some(100 * MS), ..of("long") }, call(300 * MS));
    service.wait(50 * MS);
    service.replay.schedule.abort(service.replay.now, ticket);
    assert_eq!(service.sojourns(&[aborted, limited[0]]), [50 * MS, 100 * MS]);
    assert_eq!(service.ends[&limited[0]].fate, Fate::Cancelled(Cause::TimedOut));
    assert!([aborted, limited[0]].iter().all(|name| service.ends[name].left == 300 * MS));
}

#[test]
fn a_far_shorter_call_has_a_slot_of_its_own() {
    let mut service = Service::new().taught(of("long"), 300 * MS).taught(of("medium"), 20 * MS);
    service.spawn(6, of("long"), call(300 * MS));
    service.wait(10 * MS);
    assert!(service.sojourn(of("medium"), call(20 * MS)).abs_diff(30 * MS) < US);
}

#[test]
fn slots_are_shared_by_class_weight_and_by_tenant_however_many_kinds_it_has() {
    let heavy = Request { class: Some(1), ..of("long") };
    let mut service = Service::new().taught(of("long"), 10 * MS).taught(heavy, 10 * MS);
    let classes = [of("long"), heavy].map(|request| service.spawn(100, request, call(10 * MS)));
    service.wait(401 * MS);
    assert_eq!(classes.map(|names| service.finished(&names)), [20, 60]);

    let requests =
        [(1, "a"), (1, "b"), (1, "c"), (2, "a")].map(|(who, kind)| for_tenant(who, kind));
    let mut service =
        requests.into_iter().fold(Service::new(), |own, request| own.taught(request, 10 * MS));
    let names = requests.map(|request| service.spawn(100, request, call(10 * MS)));
    service.wait(401 * MS);
    assert!((37..=43).contains(&service.finished(&names[3])), "{}", service.finished(&names[3]));
}

#[test]
fn one_tenant_cannot_have_a_kind_held_for_another_and_two_can() {
    let mut service = Service::new();
    service.spawn(32, for_tenant(1, "page"), call(100 * MS));
    service.wait(500 * MS);
    assert!(service.sojourn(for_tenant(2, "page"), call(20 * MS)) < 40 * MS);

    let mut service = Service::new();
    (0..2).for_each(|tenant| _ = service.sojourn(for_tenant(tenant, "page"), call(100 * MS)));
    let names: Vec<_> = (2..10)
        .flat_map(|tenant| service.spawn(1, for_tenant(tenant, "page"), call(100 * MS)))
        .collect();
    service.sojourns(&names);
    assert_eq!(service.most_overruns, 2);
}

#[test]
fn a_mixed_kind_is_not_held() {
    let mut service = Service::new().taught(of("long"), 300 * MS);
    for size in [US, 20 * MS, US, 20 * MS, 20 * MS] {
        service.sojourn(of("mixed"), call(size));
    }
    service.spawn(6, of("long"), call(300 * MS));
    service.wait(MS);
    service.spawn(1, of("mixed"), call(20 * MS));
    service.wait(2 * MS);
    assert_eq!((service.replay.schedule.overruns(), service.replay.schedule.held()), (2, 4));
}

#[test]
fn a_kind_that_turns_short_is_released_within_a_second_beside_far_longer_calls() {
    let mut service = Service::new().taught(of("long"), 5 * SECOND).taught(of("page"), 4 * SECOND);
    service.spawn(6, of("long"), call(5 * SECOND));
    service.wait(SECOND);
    let pages = service.spawn(50, of("page"), call(10 * US));
    assert!(service.sojourns(&pages).iter().all(|&time| time < 510 * MS));
    assert!(service.sojourn(of("page"), call(10 * US)) < 20 * US);
}

#[test]
fn an_address_is_told_from_others_of_its_shape() {
    let page = |address: u32| Request { kind: Some(Kind::of("page").refined(address)), ..of("") };
    let mut service = Service::new().taught(page(0), 100 * MS);
    (1..1000).for_each(|address| _ = service.sojourn(page(address), call(10 * US)));
    service.spawn(6, page(0), call(100 * MS));
    assert!(service.sojourn(page(1000), call(10 * US)) < 20 * US);
    assert_eq!(service.replay.schedule.held(), 4);
}

#[test]
fn calls_that_wait_for_each_other_all_start() {
    for work in [call(YEAR), sleep(YEAR)] {
        for mut service in [Service::new(), Service::new().taught(of("long"), 50 * MS)] {
            service.spawn(8, of("long"), work);
            service.wait(if work.manner == Manner::Sleep { 10 * MS } else { 4 * SECOND });
            assert_eq!(service.replay.schedule.held(), 0);
        }
    }
}

/// Runs jobs that each await `awaits(job)` times for a millisecond, and then make a call of 100 ms.
fn after_awaits(service: &mut Service, jobs: usize, awaits: impl Fn(usize) -> usize) -> Vec<Nanos> {
    let mut jobs: Vec<_> = (0..jobs)
        .map(|job| (service.try_spawn(of("long"), pause()).unwrap(), awaits(job)))
        .collect();
    while jobs.iter().any(|(_, left)| *left > 0) {
        service.wait(MS);
        for name in std::mem::take(&mut service.parked) {
            let ((_, ticket), left) = jobs.iter_mut().find(|job| job.0.0 == name).unwrap();
            *left -= 1;
            let next = if *left == 0 { call(100 * MS) } else { pause() };
            service.replay.wake(*ticket, Work { name, ..next }, None);
        }
    }
    service.sojourns(&jobs.iter().map(|job| job.0.0).collect::<Vec<_>>())
}

#[test]
fn a_job_that_awaits_before_its_call_waits_its_turn_once() {
    for awaits in [|_| 20, |job| 10 + 3 * job] as [fn(usize) -> usize; 2] {
        let mut service = Service::new();
        after_awaits(&mut service, 2, awaits);
        service.most_overruns = 0;
        let times = after_awaits(&mut service, 8, awaits);
        assert!(times[0] < 180 * MS && times.iter().all(|&time| time < 510 * MS), "{times:?}");
        assert!(service.most_overruns <= WORKERS + 1);
    }
}

#[test]
fn parked_jobs_keep_nobody_waiting() {
    for stalled in [8, 200] {
        let mut service = Service::new().taught(of("upload"), 100 * MS);
        service.spawn(stalled, of("upload"), pause());
        assert!(service.sojourn(of("upload"), call(100 * MS)) < 110 * MS, "{stalled}");
    }
}

#[test]
fn a_job_that_makes_call_after_call_waits_its_turn_for_each() {
    let mut service = Service::new().taught(of("long"), 50 * MS);
    let step = Work { parks: true, ..call(50 * MS) };
    let (name, ticket) = service.try_spawn(of("loop"), step).unwrap();
    service.wait(60 * MS);
    service.replay.wake(ticket, Work { name, ..step }, None);
    service.wait(60 * MS);
    service.spawn(2, of("long"), call(50 * MS));
    service.wait(MS);
    service.replay.wake(ticket, Work { name, ..step }, None);
    service.wait(MS);
    assert_eq!(service.replay.schedule.held(), 1);
}

#[test]
fn jobs_with_checkpoints_leave_their_slots_and_are_not_held_again() {
    let mut service = Service::new().taught(of("work"), 100 * MS);
    service.spawn(20, of("work"), work(0, 100 * MS));
    service.wait(5 * MS);
    assert_eq!((service.replay.schedule.overruns(), service.replay.schedule.held()), (0, 0));
}

/// The part of the cores' time that went to large calls which finished, at twice the capacity.
fn useful_share(mut service: Service, [small, large]: [Request; 2], leaves: bool) -> f64 {
    let (mut all, mut clients) = (Vec::new(), std::collections::VecDeque::new());
    let time_limit = Some(SECOND).filter(|_| !leaves);
    for step in 0..8000 {
        let (request, size) = if step % 10 == 0 { (large, 100 * MS) } else { (small, 20 * US) };
        let job = service.try_spawn(Request { time_limit, ..request }, call(size));
        all.extend(job.filter(|_| size > MS).map(|(name, _)| name));
        clients.push_back(job.filter(|_| leaves));
        if clients.len() > 400
            && let Some(Some((_, ticket))) = clients.pop_front()
        {
            service.replay.schedule.abort(service.replay.now, ticket);
        }
        service.wait(2500 * US);
    }
    let in_time =
        |&name: &u64| service.ends[&name].at - service.spawned_at[name as usize] <= SECOND;
    all.retain(|name| service.finished(&[*name]) == 1 && in_time(name));
    (all.len() as Nanos * 100 * MS) as f64 / (WORKERS as Nanos * 20 * SECOND) as f64
}

#[test]
fn at_twice_the_capacity_most_calls_that_start_end_in_time() {
    for leaves in [false, true] {
        let told = useful_share(Service::advised(), [of("small"), of("large")], leaves);
        let untold = useful_share(Service::advised(), [of("any"); 2], leaves);
        assert!(told > 0.9 && untold > 0.6, "{leaves}: {told}, {untold}");
    }
}

#[test]
fn held_calls_shut_out_their_own_kind_and_not_short_ones_which_are_still_limited() {
    let mut service = Service::advised();
    let mut refused = [0, 0];
    for step in 0..4000 {
        let is_large = step % 10 == 0;
        let (kind, size) = if is_large { ("large", 100 * MS) } else { ("small", 20 * US) };
        let job = service.try_spawn(of(kind), call(size));
        refused[usize::from(is_large)] += usize::from(job.is_none());
        service.wait(2500 * US);
    }
    assert!(refused[0] == 0 && refused[1] > 100, "{refused:?}");
    let flood = (0..1000).filter_map(|_| service.try_spawn(of("small"), call(20 * US)));
    assert!((32..100).contains(&flood.count()));
}

#[test]
fn short_jobs_that_bring_long_calls_with_them_are_limited_too() {
    let mut service = Service::advised();
    for _ in 0..2000 {
        if service.try_spawn(of("handler"), call(20 * US)).is_some() {
            service.spawn(1, Request { when_full: WhenFull::Admit, ..of("large") }, call(40 * MS));
        }
        service.wait(5 * MS);
    }
    assert!((30..40).contains(&service.replay.schedule.held()));
}

#[test]
fn jobs_that_were_held_for_a_crowd_take_slots_once_their_kind_is_known() {
    let mut service = Service::new();
    for kind in 0..20 {
        service.spawn(1, of(&kind.to_string()), call(20 * MS));
    }
    service.wait(20 * MS);
    let burst = service.spawn(120, of("long"), call(30 * MS));
    service.wait(600 * MS);
    service.most_overruns = 0;
    service.sojourns(&burst);
    assert_eq!(service.most_overruns, WORKERS);
}

#[test]
fn first_calls_on_new_threads_keep_back_only_their_own_kinds() {
    ARE_THREADS_NEW.set(true);
    let mut service = Service::new();
    for kind in 0..12 {
        service.spawn(1, of(&kind.to_string()), call(100 * MS));
    }
    service.wait(15 * MS);
    assert!(service.sojourn(of("new"), call(10 * US)) < 2 * MS);
    service.spawn(1, of("0"), call(100 * MS));
    service.wait(2 * MS);
    assert_eq!(service.replay.schedule.held(), 1);
    ARE_THREADS_NEW.set(false);
}

#[test]
fn a_calls_time_is_counted_in_the_levels_that_it_passes_through() {
    let busy = |work| {
        let mut service = Service::new();
        service.sojourn(Request { estimate: Some(SECOND), ..of("any") }, work);
        let Replay { schedule, now, .. } = &mut service.replay;
        Vec::from_iter(schedule.loads(*now).iter().map(|load| load.busy))
    };
    assert_eq!(busy(call(SECOND)), busy(work(0, SECOND)));
}

#[test]
fn only_the_first_polls_of_a_job_start_beside_the_workers_for_its_kinds_sleep() {
    let mut service = Service::new();
    service.spawn(WORKERS + 1, of("connection"), Work { parks: true, ..sleep(10 * MS) });
    service.wait(20 * MS);
    let (name, ticket) = service.try_spawn(of("connection"), pause()).unwrap();
    let is_beside_workers = (0..100).filter(|_| {
        let before = service.replay.schedule.counts[0].handoffs;
        service.wait(MS);
        service.replay.wake(ticket, Work { name, ..pause() }, None);
        service.replay.schedule.counts[0].handoffs > before
    });
    assert_eq!(is_beside_workers.count(), 8);
}

#[test]
fn unforeseen_calls_are_bounded_and_short_kinds_get_past_them() {
    let mut service = Service::new();
    service.sojourn(of("short"), call(10 * US));
    let mut names = Vec::new();
    for kind in 0..200 {
        names.extend(service.spawn(1, of(&kind.to_string()), call(30 * MS)));
    }
    service.wait(100 * MS);
    assert!(service.sojourn(of("short"), call(10 * US)) < 2 * MS);
    service.sojourns(&names);
    assert!(service.most_overruns <= 2 * WORKERS + 16 + 1, "{}", service.most_overruns);
}

#[test]
fn calls_that_sleep_are_no_load() {
    let mut service = Service::advised();
    for _ in 0..2000 {
        assert!(service.try_spawn(of("client"), sleep(400 * MS)).is_some());
        service.wait(2 * MS);
    }
    assert_eq!(service.replay.schedule.held(), 0);
}

#[test]
fn essential_jobs_and_short_kinds_get_through_when_every_thread_hangs() {
    for request in [Request { essential: true, ..of("health") }, of("short")] {
        let mut service = Service::new();
        service.sojourn(of("short"), call(10 * US));
        service.spawn(Settings::DEFAULT_HANDOFFS + 44, of("client"), sleep(YEAR));
        service.wait(SECOND);
        for _ in 0..5 {
            assert!(service.sojourn(request, call(10 * US)) < MS);
        }
        assert_eq!(service.most_overruns, Settings::DEFAULT_HANDOFFS + 1);
    }
}

#[test]
fn a_held_call_is_shed_before_a_new_job_is_refused() {
    let limits = Limits { max_ready: Some(4), shed_old: true, by_delay: false };
    let mut service = Service::with("default", limits).taught(of("long"), 100 * MS);
    let long = service.spawn(4, of("long"), call(100 * MS));
    service.wait(MS);
    service.sojourn(of("short"), call(10 * US));
    assert_eq!(service.ends[&long[2]].fate, Fate::Cancelled(Cause::Shed));
}

#[test]
fn fewer_cores_mean_fewer_slots_and_fcfs_holds_nothing() {
    let mut service = Service::new().taught(of("long"), 100 * MS);
    service.replay.schedule.set_cores(service.replay.now, 1);
    let names = service.spawn(2, of("long"), call(100 * MS));
    assert_eq!(service.sojourns(&names), [100 * MS, 200 * MS]);

    let mut service = Service::with("fcfs", Limits::default()).taught(of("long"), 100 * MS);
    let names = service.spawn(6, of("long"), call(100 * MS));
    service.sojourns(&names);
    assert_eq!((service.most_overruns, service.replay.schedule.next_expiry()), (0, NEVER));
}

#[test]
fn one_call_that_is_too_long_for_a_warm_up_teaches_its_kind() {
    for (size, is_taught) in [(20 * MS, false), (100 * MS, true)] {
        let mut service = Service::new();
        service.sojourn(of("report"), call(size));
        service.spawn(5, of("report"), call(size));
        service.wait(MS / 2);
        assert_eq!(service.replay.schedule.overruns(), if is_taught { WORKERS } else { 0 });
    }
}

#[test]
fn a_call_that_waits_for_a_lock_in_a_crowd_lets_no_other_start() {
    for (calls, is_replaced) in [(WORKERS, true), (40, false)] {
        let mut service = Service::new();
        let kind = match is_replaced {
            true => Request { estimate: Some(SECOND), ..of("announced") },
            false => of("mixed"),
        };
        (0..16).filter(|_| !is_replaced).for_each(|_| _ = service.sojourn(kind, call(10 * US)));
        service.spawn(calls + 1, kind, call(SECOND));
        service.wait(100 * MS);
        let (schedule, later) = (&mut service.replay.schedule, service.replay.now + 20 * MS);
        let (ticket, _) = schedule.calls_to_look_at(later).remove(0);
        let before = (schedule.held(), schedule.has_call_to_start());
        schedule.note_look(later, ticket, Some(Look { cpu: 0, is_asleep: true }));
        assert_eq!((schedule.held(), schedule.has_call_to_start()) != before, is_replaced);
    }
}

#[test]
fn jobs_that_are_known_to_sleep_keep_no_worker() {
    for time in [800 * US, 10 * MS] {
        let mut service = Service::new().taught(of("ping"), 10 * US);
        let sleepers = service.spawn(2000, of("query"), sleep(time));
        assert!(service.sojourn(of("ping"), call(10 * US)) < 10 * MS, "{time}");
        assert!(service.sojourns(&sleepers).into_iter().max().unwrap() < 200 * MS, "{time}");
    }
}

#[test]
fn a_kind_that_stops_sleeping_goes_back_to_the_workers() {
    let mut service = Service::new();
    (0..3).for_each(|_| _ = service.sojourn(of("query"), sleep(10 * MS)));
    service.sojourn(of("query"), call(10 * US));
    service.most_overruns = 0;
    service.spawn(100, of("query"), call(500 * US));
    service.wait(10 * MS);
    assert_eq!((service.most_overruns, service.replay.schedule.held()), (0, 0));
}

#[test]
fn a_tenant_with_no_call_under_way_does_not_wait_for_another_s_crowd() {
    let mut service = Service::new();
    for number in 0..30 {
        service.spawn(1, for_tenant(0, &number.to_string()), call(200 * MS));
    }
    service.wait(50 * MS);
    assert!(service.replay.schedule.held() > 0);
    assert!(service.sojourn(for_tenant(1, "new"), call(10 * US)) < 5 * MS);
}

#[test]
fn a_call_that_has_slept_for_long_is_seldom_looked_at() {
    let mut service = Service::new();
    service.spawn(WORKERS + 1, of("hung"), sleep(60 * SECOND));
    service.wait(10 * SECOND);
    let looks_in_a_second = (0..100).filter(|_| {
        service.wait(10 * MS);
        !service.replay.schedule.calls_to_look_at(service.replay.now + 10 * MS).is_empty()
    });
    assert!((1..=3).contains(&looks_in_a_second.count()));
}

#[test]
fn one_slow_address_does_not_hold_up_the_others_of_its_shape() {
    let at = |address: u8| Request { kind: Some(Kind::of("route").refined(address)), ..of("") };
    let mut service = Service::new().taught(at(0), 300 * MS);
    service.spawn(6, at(0), call(300 * MS));
    for _ in 0..3 {
        assert!(service.sojourn(at(1), call(20 * MS)) < 70 * MS);
    }
}
