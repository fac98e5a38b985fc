//! Past full load, the work that is done is of use.

use super::clients::{Client, Pace::*, Service, Sizes::*, serve};
use super::*;
use crate::policy::NEVER;
use crate::schedule::replay::{Fate, Work};
use crate::schedule::{Cause, Limits};

/// The default policy's levels, without what it does about overload.
const NAMED: &str = "mldps:4096,250us,512,1ms,64,4ms,8,16ms,1";
const BY_DELAY: Limits = Limits { max_ready: None, by_delay: true, shed_old: false };

/// The part of the short jobs that finish, and the part of the other CPU that is of use.
fn twice_the_capacity(policy: &str, count: usize, give_up: fn(Client) -> Client) -> (f64, f64) {
    let (time, capacity) = (40 * SECOND, count as f64);
    let clients = [(0.3, 200 * US), (1.7, 100 * MS)]
        .map(|(load, size)| give_up(Client::new(Load(load * capacity), Fixed(size))));
    let [short, long] = serve(policy, workers(count), clients, time);
    (short.part_finished(), long.useful_work() / (time as f64 * capacity - short.useful_work()))
}

#[test]
fn when_long_jobs_cannot_all_finish_in_time_some_do() {
    let with_a_limit = |client: Client| client.time_limit(SECOND);
    let by_leaving = |client| Client { patience: SECOND, ..client };
    for (count, give_up) in [(1, with_a_limit as fn(_) -> _), (1, by_leaving), (4, with_a_limit)] {
        let (short, long) = twice_the_capacity("default", count, give_up);
        assert!(short > 0.999 && long >= 0.8, "{count} workers: {short}, {long}");
    }
    assert!(twice_the_capacity(NAMED, 1, with_a_limit).1 < 0.05, "a named policy is as defined");
}

#[test]
fn at_half_load_hardly_a_job_misses_its_limit_as_under_ps() {
    for policy in ["ps", "default"] {
        let clients = [(0.075, 200 * US), (0.425, 100 * MS)]
            .map(|(load, size)| Client::new(Load(load), Fixed(size)).time_limit(SECOND));
        let [_, long] = serve(policy, workers(1), clients, 200 * SECOND);
        assert!(long.part_finished() > 0.995, "{policy}: {}", long.part_finished());
    }
}

#[test]
fn a_pile_is_noticed_though_no_job_is_ever_cancelled() {
    // With no sign at all it takes a large pile, and so some seconds.
    for (patience, noticed_by) in [(SECOND, 2 * SECOND), (NEVER, 15 * SECOND)] {
        let client = Client { patience, aborts: false, ..Client::new(Load(2.0), Fixed(100 * MS)) };
        let mut service = Service::new("default", workers(1), &[client]);
        service.run(noticed_by);
        service.tallies[0].finished.clear();
        service.run(noticed_by + 10 * SECOND);
        let sojourns = service.tallies[0].sojourns(0..NEVER);
        let in_time = sojourns.into_iter().filter(|&time| time < SECOND).count();
        assert!(in_time >= 80, "{in_time} of the 100 that there is time for");
    }
}

#[test]
fn part_of_a_batch_that_cannot_all_finish_in_time_does() {
    let batch = Client::new(Once(16), Fixed(50 * MS)).time_limit(600 * MS);
    let in_time = |policy| serve(policy, workers(1), [batch.clone()], SECOND)[0].finished.len();
    assert!(in_time("default") >= 7, "{}", in_time("default"));
    assert!((11..=12).contains(&in_time("fcfs")));
}

#[test]
fn below_full_load_the_default_policy_is_the_one_that_the_model_knows() {
    for (sizes, load) in [(Pareto, 0.9), (Discrete, 0.9), (Exponential(20 * MS), 0.8)] {
        let clients = || [Client::new(Load(load), sizes)];
        let [[default], [named]] =
            ["default", NAMED].map(|policy| serve(policy, workers(1), clients(), 100 * SECOND));
        for bin in [0, 300 * US, MS, 3 * MS, 10 * MS, 30 * MS, NEVER].windows(2) {
            let total = |sojourns: Vec<Nanos>| sojourns.iter().sum::<Nanos>() as f64;
            let [default, named] = [&default, &named].map(|jobs| jobs.sojourns(bin[0]..bin[1]));
            if named.len() >= 200 {
                let ratio = total(default) / total(named);
                assert!((ratio - 1.0).abs() < 0.05, "{load} {bin:?}: {ratio}");
            }
        }
    }
}

#[test]
fn a_time_limit_ends_a_job_that_is_queued_running_or_parked() {
    let mut replay = Replay::new(&Policy::fcfs(), &[1.0], workers(1));
    for (name, size, limit) in [(0, MS, 30 * MS), (1, SECOND, 20 * MS), (2, MS, 10 * MS)] {
        let request = Request { time_limit: Some(limit), ..request() };
        replay.spawn(Work { name, size, parks: name == 0, ..Work::default() }, &request).unwrap();
    }
    let events = std::iter::from_fn(|| replay.run(NEVER));
    let events: Vec<_> = events.map(|event| (event.name, event.at / MS, event.fate)).collect();
    let timed_out = Fate::Cancelled(Cause::TimedOut);
    let expected =
        [(0, 1, Fate::Parked), (2, 10, timed_out), (1, 20, timed_out), (0, 30, timed_out)];
    assert_eq!(events, expected);
}

#[test]
fn shedding_leaves_most_of_the_work_of_use_when_clients_retry() {
    let limits = Limits { max_ready: Some(8), by_delay: false, shed_old: true };
    let clients = [(12, 20 * MS), (4, 200 * US)]
        .map(|(jobs, size)| Client { delay: 50 * US, ..Client::new(Busy(jobs), Fixed(size)) });
    for policy in ["default", "ps"] {
        let [long, short] =
            serve(policy, Settings { limits, ..workers(1) }, clients.clone(), 20 * SECOND);
        let of_use = (long.useful_work() + short.useful_work()) / (20 * SECOND) as f64;
        assert!(long.finished.len() > 20 && short.finished.len() > 20 && of_use > 0.5, "{policy}");
    }
}

#[test]
fn one_tenants_arrivals_shed_no_job_of_a_tenant_that_is_within_its_share() {
    let limits = Limits { max_ready: Some(16), by_delay: false, shed_old: true };
    let clients = [
        Client::new(Busy(2), Fixed(100 * MS)).tenant(1),
        Client::new(Load(2.0), Discrete).tenant(2),
    ];
    let [modest, flood] = serve("ps", Settings { limits, ..workers(1) }, clients, 10 * SECOND);
    assert!(flood.cancelled > 0 && modest.finished.len() > 40);
    assert_eq!(modest.part_finished(), 1.0);
}

#[test]
fn an_essential_job_is_neither_refused_nor_shed() {
    let limits = Limits { max_ready: Some(8), by_delay: true, shed_old: true };
    let mut check = Client::new(Load(0.05), Fixed(10 * MS));
    check.request.essential = true;
    let clients = [Client::new(Load(2.0), Discrete), check];
    let [others, checks] = serve("ps", Settings { limits, ..workers(1) }, clients, 10 * SECOND);
    assert!(others.cancelled > 0 && !others.refused.is_empty());
    assert_eq!(checks.part_finished(), 1.0);
}

#[test]
fn admission_by_delay_bounds_the_queue_and_recovers_within_a_second() {
    let settings = Settings { limits: BY_DELAY, ..workers(1) };
    for policy in ["default", "fcfs", "ps"] {
        for sizes in [Fixed(200 * US), Pareto, Discrete, Fixed(20 * MS)] {
            let flood = Client::new(Load(1.5), sizes).during(SECOND..21 * SECOND);
            let mut service =
                Service::new(policy, settings, &[Client::new(Load(0.5), sizes), flood]);
            service.run(11 * SECOND);
            service.peak = 0;
            service.run(25 * SECOND);
            let last_refusal = service.tallies[0].refused.last().unwrap();
            let of_use: f64 = service.tallies.iter().map(|tally| tally.useful_work()).sum();
            assert!(service.peak < 200, "{policy}: {}", service.peak);
            assert!(*last_refusal < 22 * SECOND, "{policy}: {last_refusal}");
            assert!(
                of_use > 21e9,
                "{policy}: {of_use} of the 22.5 s of work that there is time for"
            );
        }
    }
}

#[test]
fn admission_by_delay_bounds_a_queue_that_bursts_keep_growing() {
    let burst =
        |number: Nanos| Client::new(Once(10_000), Fixed(MS)).during(number * 5 * SECOND..NEVER);
    let bursts: Vec<_> = (0..24).map(burst).collect();
    let mut service = Service::new("fcfs", Settings { limits: BY_DELAY, ..workers(1) }, &bursts);
    service.run(120 * SECOND);
    assert!(service.peak <= 30_000, "{} of the 125,000 that would pile up", service.peak);
}

#[test]
fn admission_by_delay_takes_no_long_job_or_burst_for_overload() {
    let settings = Settings { limits: BY_DELAY, ..workers(1) };
    for policy in ["default", "ps"] {
        for (jobs, size) in [(1, 5 * SECOND), (2000, 200 * US), (100, 5 * MS)] {
            let odd = Client::new(Once(jobs), Fixed(size)).during(SECOND..NEVER);
            let tallies =
                serve(policy, settings, [Client::new(Load(0.5), Pareto), odd], 20 * SECOND);
            assert_eq!(tallies.map(|tally| tally.refused.len()), [0, 0], "{policy}, {jobs}");
        }
        for sizes in [Pareto, Discrete] {
            let [jobs] = serve(policy, settings, [Client::new(Load(0.8), sizes)], 60 * SECOND);
            assert_eq!(jobs.refused.len(), 0, "{policy}");
        }
    }
}

#[test]
fn any_policy_that_goes_by_age_can_have_the_rules_for_overload() {
    for policy in ["ps", "fb", "tlps:2ms", "mldps:30,1ms,1", "gittins:1ms,2ms,9ms"] {
        let [without, with] = ["", ",overload-rules"].map(|rules| {
            twice_the_capacity(&format!("{policy}{rules}"), 1, |client| client.time_limit(SECOND))
        });
        assert!(
            with.0 > 0.999 && with.1 >= 0.8 && without.1 < 0.35,
            "{policy}: {with:?}, {without:?}"
        );
    }
}

#[test]
fn long_jobs_finish_as_well_with_a_tenant_for_each() {
    let batch = Client::new(Once(16), Fixed(50 * MS)).time_limit(600 * MS);
    let [together, apart] = [false, true].map(|has_a_tenant_for_each_job| {
        let batch = Client { has_a_tenant_for_each_job, ..batch.clone() };
        serve("default", workers(1), [batch], SECOND)[0].finished.len()
    });
    assert!(apart + 1 >= together && apart >= 8, "{apart} against {together}");

    let apart =
        |client: Client| Client { has_a_tenant_for_each_job: true, ..client.time_limit(SECOND) };
    let (short, long) = twice_the_capacity("default", 1, apart);
    assert!(short > 0.999 && long >= 0.7, "{short}, {long}");
}

#[test]
fn a_quiet_tenants_long_job_does_not_wait_for_another_tenants_pile() {
    let flood = Client::new(Load(2.0), Fixed(200 * MS)).time_limit(SECOND).tenant(1);
    let quiet = Client::new(Load(0.02), Fixed(20 * MS)).tenant(2);
    let [flood, quiet] = serve("default", workers(1), [flood, quiet], 100 * SECOND);
    assert!(quiet.p99(0..NEVER) < 70 * MS && flood.useful_work() > 70e9, "{}", quiet.p99(0..NEVER));
}

#[test]
fn many_overloaded_tenants_keep_their_shares() {
    let clients = [(1, 50), (2, 100), (3, 200), (4, 200)]
        .map(|(key, size)| Client::new(Load(0.6), Fixed(size * MS)).time_limit(SECOND).tenant(key));
    let mut service = Service::new("default", workers(1), &clients);
    service.replay.schedule.set_tenant_weight(0, 4, 2.0);
    service.run(100 * SECOND);
    let shares: Vec<_> = service.tallies.iter().map(|tally| tally.useful_work() / 100e9).collect();
    let expected = [0.2, 0.2, 0.2, 0.4];
    assert!(
        shares.iter().zip(expected).all(|(share, own)| (share - own).abs() < 0.07),
        "{shares:?}"
    );
}

#[test]
fn a_burst_after_an_overload_has_drained_is_not_refused() {
    for ends in (0..20).map(|step| 3 * SECOND + step * 13 * MS) {
        let flood = Client::new(Load(3.0), Fixed(200 * US)).during(0..ends);
        let burst = Client::new(Once(1000), Fixed(200 * US)).during(ends + 1500 * MS..NEVER);
        let settings = Settings { limits: BY_DELAY, ..workers(1) };
        let [flood, burst] = serve("default", settings, [flood, burst], 6 * SECOND);
        assert!(!flood.refused.is_empty() && burst.refused.is_empty(), "{ends}");
    }
}

#[test]
fn the_limit_by_delay_follows_jobs_that_grow() {
    let small = Client::new(Load(2.0), Fixed(20 * US)).during(0..3 * SECOND);
    let large = Client::new(Load(2.0), Fixed(2 * MS)).during(3 * SECOND..NEVER);
    let mut service =
        Service::new("default", Settings { limits: BY_DELAY, ..workers(1) }, &[small, large]);
    service.run(3 * SECOND);
    assert!(service.replay.schedule.alive() > 500);
    service.run(9 * SECOND);
    assert!(service.replay.schedule.alive() < 100, "{}", service.replay.schedule.alive());
}

#[test]
fn at_ten_times_the_capacity_the_work_is_of_use_whatever_the_settings() {
    for (max_ready, by_delay) in [(Some(32), false), (None, true), (Some(5000), true)] {
        for shed_old in [false, true] {
            let settings =
                Settings { limits: Limits { max_ready, by_delay, shed_old }, ..workers(1) };
            let flood = Client::new(Load(10.0), Fixed(200 * US)).during(0..3 * SECOND);
            let [jobs] = serve("default", settings, [flood], 10 * SECOND);
            // Shedding may throw away a quarter of the work, and a shed job has had half of its own.
            let most_shed = if shed_old { jobs.finished.len() / 2 } else { 0 };
            assert!(
                jobs.useful_work() > 2.9e9 && jobs.cancelled <= most_shed,
                "{settings:?}: {} finished, {} refused from {:?}",
                jobs.finished.len(),
                jobs.refused.len(),
                jobs.refused.first()
            );
        }
    }
}

/// Starts an old job that parks after each `size` of work.
fn old_sleeper(service: &mut Service, size: Nanos) -> impl Fn(&mut Service) + use<> {
    let work = Work { name: 0, size, parks: true, ..Work::default() };
    let ticket = service.replay.spawn(work, &Request { age: Some(SECOND), ..request() }).unwrap();
    move |service| service.replay.wake(ticket, work, None)
}

#[test]
fn an_old_job_answers_within_tens_of_milliseconds_however_many_young_ones_there_are() {
    for (count, young, old) in [(1, 4, 0), (1, 2000, 0), (1, 200, 200), (8, 2000, 200)] {
        let mut crowd = Client::new(Once(old), Fixed(YEAR));
        crowd.request.age = Some(SECOND);
        let clients = [Client::new(Busy(young), Fixed(200 * US)), crowd];
        let mut service = Service::new("default", workers(count), &clients);
        let wake = old_sleeper(&mut service, 10 * US);
        service.run(NEVER).unwrap();
        for _ in 0..3 {
            // Longer than a round of the crowd: within one, each old job has one such turn.
            service.run(service.replay.now + 5 * SECOND / count as Nanos);
            let woken_at = service.replay.now;
            wake(&mut service);
            let waited = service.run(NEVER).unwrap().at - woken_at;
            assert!(waited < 40 * MS, "{young} young, {old} old: {waited}");
        }
    }
}

#[test]
fn an_old_job_that_never_parks_is_polled_as_often() {
    let busy = Client::new(Busy(4), Fixed(200 * US)).during(50 * MS..NEVER);
    let mut service = Service::new("default", workers(1), &[busy]);
    let wake = old_sleeper(&mut service, 20 * US);
    let mut last = 0;
    while let Some(event) = service.run(SECOND) {
        assert!(event.at - last < 40 * MS, "{last} to {}", event.at);
        last = event.at;
        wake(&mut service);
    }
    assert!(last > 960 * MS);
}

#[test]
fn sleeping_often_buys_an_old_job_no_share() {
    let mut steady = Client::new(Once(1), Fixed(YEAR)).time_limit(20 * SECOND);
    steady.request.age = Some(SECOND);
    let mut service = Service::new("default", workers(1), &[Client::new(Busy(4), Fixed(200 * US))]);
    service
        .replay
        .spawn(Work { name: NEVER, size: YEAR, ..Work::default() }, &steady.request)
        .unwrap();
    let (wake, mut sleeper_ran) = (old_sleeper(&mut service, 90 * US), 0);
    let steady_ran = loop {
        match service.run(NEVER).unwrap() {
            event if event.fate == Fate::Parked => (sleeper_ran += 90 * US, wake(&mut service)),
            event => break YEAR - event.left,
        };
    };
    assert!(sleeper_ran <= steady_ran, "{sleeper_ran} against {steady_ran}");
    assert!(sleeper_ran + steady_ran < 20 * SECOND / 50, "old jobs took over 2% from young ones");
}
