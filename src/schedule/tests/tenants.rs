//! Tenants share by weight, whatever jobs they send.

use super::clients::{Client, Pace::*, Service, Sizes::*, Tally, serve};
use super::*;
use crate::policy::NEVER;
use crate::schedule::Limits;
use crate::schedule::replay::Work;

#[track_caller]
fn assert_share(own: &Tally, other: &Tally, expected: f64) {
    let share = own.useful_work() / (own.useful_work() + other.useful_work());
    assert!((share - expected).abs() < 0.03, "{share}, not {expected}");
}

#[test]
fn tenants_get_equal_shares_however_many_jobs_they_send_and_of_whatever_size() {
    let (small, large) = (Fixed(200 * US), Fixed(20 * MS));
    for policy in ["default", "fcfs", "ps", "srpt"] {
        for (few, many) in
            [((2, small), (200, small)), ((1, large), (40, large)), ((1, large), (40, small))]
        {
            let [few, many] = [(few, 1), (many, 2)]
                .map(|((jobs, sizes), key)| Client::new(Busy(jobs), sizes).tenant(key));
            let [few, many] = serve(policy, workers(1), [few, many], 20 * SECOND);
            assert_share(&few, &many, 0.5);
        }
    }
}

#[test]
fn shares_follow_weights_across_workers_and_the_unnamed_count_as_one_tenant() {
    for (count, size, time) in
        [(1, 200 * US, 4000), (2, 20 * US, 1000), (8, 20 * US, 300), (8, MS, 3000)]
    {
        let client = |jobs| Client::new(Busy(jobs), Fixed(size));
        let mut service =
            Service::new("default", workers(count), &[client(20).tenant(7), client(200)]);
        service.replay.schedule.set_tenant_weight(0, 7, 3.0);
        service.run(time * MS);
        assert_share(&service.tallies[0], &service.tallies[1], 0.75);
    }
}

#[test]
fn a_quiet_tenant_is_served_promptly_beside_a_flood() {
    for sizes in [Fixed(200 * US), Pareto] {
        let quiet = Client::new(Load(0.02), Fixed(400 * US)).tenant(1);
        let flood = Client::new(Load(2.0), sizes).tenant(2);
        let [quiet, _] = serve("default", workers(1), [quiet, flood], 10 * SECOND);
        assert!(quiet.p99(0..NEVER) < 5 * MS, "{}", quiet.p99(0..NEVER));
    }
}

#[test]
fn within_a_tenant_the_policy_applies() {
    let clients = [
        Client::new(Load(0.02), Fixed(100 * US)).tenant(1),
        Client::new(Busy(40), Fixed(SECOND)).tenant(1).during(0..SECOND),
        Client::new(Busy(4), Fixed(MS)).tenant(2),
    ];
    let p99 = |policy| serve(policy, workers(1), clients.clone(), 100 * SECOND)[0].p99(0..NEVER);
    assert!(p99("default") < 10 * MS && p99("fcfs") > SECOND, "{}", p99("default"));
}

#[test]
fn at_the_limit_the_tenant_that_is_over_its_share_is_turned_away() {
    for (max_ready, by_delay) in [(Some(16), false), (None, true)] {
        let limits = Limits { max_ready, by_delay, shed_old: false };
        let clients = [(0.1, 1), (2.0, 2)]
            .map(|(load, key)| Client::new(Load(load), Fixed(400 * US)).tenant(key));
        let mut service = Service::new("default", Settings { limits, ..workers(1) }, &clients);
        service.run(10 * SECOND);
        assert_eq!(service.tallies[0].refused.len(), 0);
        assert!(service.tallies[1].part_finished() < 0.5);
        assert!(by_delay || service.peak <= 16 + 8);
    }
}

#[test]
fn a_tenant_for_each_job_keeps_the_gain_for_short_jobs() {
    let [alone, apart] = [false, true].map(|has_a_tenant_for_each_job| {
        let client = Client { has_a_tenant_for_each_job, ..Client::new(Load(0.7), Pareto) };
        // Nine in ten of the jobs are shorter than this.
        serve("default", workers(1), [client], 60 * SECOND)[0].p99(0..680 * US)
    });
    assert!(apart < alone * 3 / 2, "{apart} against {alone}");
}

#[test]
fn a_new_tenant_does_not_wait_for_a_round_of_very_many_others() {
    let crowd = Client { has_a_tenant_for_each_job: true, ..Client::new(Once(1500), Fixed(YEAR)) };
    let newcomers =
        Client { has_a_tenant_for_each_job: true, ..Client::new(Load(0.0001), Fixed(US)) };
    let [_, newcomers] =
        serve("default", workers(1), [crowd, newcomers.during(SECOND..NEVER)], 10 * SECOND);
    assert!(newcomers.p99(0..NEVER) < 10 * MS, "{}", newcomers.p99(0..NEVER));
}

#[test]
fn thousands_of_tenants_jobs_end_at_their_time_limit() {
    let mut crowd =
        Client { has_a_tenant_for_each_job: true, ..Client::new(Once(6000), Fixed(YEAR)) };
    crowd.request.age = Some(10 * MS);
    let mut service = Service::new("default", workers(1), &[crowd.time_limit(SECOND)]);
    service.run(SECOND - 1);
    let before = LOOK_UPS.get();
    service.run(SECOND + MS);
    assert_eq!(service.tallies[0].cancelled, 6000);
    assert!(LOOK_UPS.get() - before < 6000 * 200, "{}", LOOK_UPS.get() - before);
}

#[test]
fn ten_million_keys_need_no_more_records_than_the_first_few() {
    let mut replay = Replay::new(&Policy::default(), &[1.0], workers(1));
    let mut most = [0; 10];
    for key in 0..10_000_000 {
        let request = Request { tenant: Some(key), ..request() };
        replay.spawn(Work { name: key, size: 90 * US, ..Work::default() }, &request).unwrap();
        while replay.run((key + 1) * 100 * US).is_some() {}
        let most = &mut most[key as usize / 1_000_000];
        *most = replay.schedule.queue.tenants.len().max(*most);
    }
    assert!(most[0] < 10_000 && most.iter().all(|&records| records <= most[0]), "{most:?}");
}
