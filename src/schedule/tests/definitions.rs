//! Each policy does what its definition says.

use std::time::Duration;

use super::*;

fn heavy(job: ReplayJob) -> ReplayJob {
    ReplayJob { class: 1, ..job }
}

fn estimated(job: ReplayJob, size_ms: Nanos) -> ReplayJob {
    ReplayJob { estimate: Some(size_ms * MS), ..job }
}

#[test]
fn fcfs_runs_jobs_to_the_end_in_order() {
    assert_eq!(replay("fcfs", [job(0, 10), job(1, 5), job(1, 1)]), [10, 15, 16]);
}

#[test]
fn ps_shares_equally_whatever_the_class() {
    assert_eq!(replay("ps", [job(0, 10), heavy(job(4, 2))]), [12, 8]);
}

#[test]
fn fb_runs_the_youngest_until_it_catches_up() {
    assert_eq!(replay("fb", [job(0, 10), job(3, 5)]), [15, 10]);
}

#[test]
fn a_young_job_preempts_an_old_one() {
    assert_eq!(replay("tlps:2ms", [job(0, 10), job(5, 1)]), [11, 6]);
}

#[test]
fn a_job_whose_size_is_the_threshold_finishes_in_the_level_below() {
    assert_eq!(replay("mlps:ps,2ms,fcfs", [job(0, 10), job(5, 2)]), [12, 7]);
}

#[test]
fn an_fcfs_level_goes_by_first_arrival() {
    assert_eq!(replay("mlps:fb,2ms,fcfs", [job(0, 10), job(1, 4), job(2, 3)]), [14, 16, 17]);
}

#[test]
fn dps_weighs_each_job_and_not_each_class() {
    let jobs = [job(0, 100), job(0, 100), job(0, 100), heavy(job(0, 6))];
    assert_eq!(replay("dps", jobs)[3], 12);
}

#[test]
fn mldps_multiplies_the_level_weight_by_the_class_weight() {
    // Weight 9 against 1 for 9 ms of work, then 3 against 1 for 3 ms.
    assert_eq!(replay("mldps:3,9ms,1", [job(0, 100), heavy(job(20, 12))])[1], 34);
}

#[test]
fn srpt_runs_the_least_remaining() {
    let jobs = [estimated(job(0, 10), 10), estimated(job(2, 3), 3), estimated(job(8, 6), 6)];
    assert_eq!(replay("srpt", jobs), [13, 5, 19]);
}

#[test]
fn a_job_past_its_estimate_blocks_srpt_but_not_psbs() {
    let jobs = [estimated(job(0, 100), 1), estimated(job(5, 2), 2)];
    assert_eq!(replay("srpt", jobs), [100, 102]);
    assert_eq!(replay("psbs", jobs), [102, 11]);
}

#[test]
fn psbs_runs_jobs_in_the_order_in_which_ps_would_finish_them() {
    assert_eq!(replay("psbs", [estimated(job(0, 10), 10), estimated(job(2, 3), 3)]), [13, 5]);
}

#[test]
fn gittins_tries_each_job_for_the_short_size_then_finishes_them_in_order() {
    let sizes = [1, 1, 1, 1, 20].map(Duration::from_millis);
    let policy = Policy::gittins_from_sizes(sizes).unwrap().to_string();
    assert_eq!(replay(&policy, [job(0, 20), job(2, 20), job(4, 1)]), [22, 41, 5]);
}

#[test]
fn several_workers_share_one_order() {
    assert_eq!(replay_on(2, "ps", [job(0, 10); 3]), [15; 3]);
    let jobs = [job(0, 20), job(0, 20), job(5, 1), job(5, 1)];
    assert_eq!(replay_on(2, "tlps:2ms", jobs), [21, 21, 6, 6]);
}

#[test]
fn a_lone_light_class_uses_every_worker() {
    assert_eq!(replay_on(3, "dps", [job(0, 10); 3]), [10; 3]);
}

/// One old job, and from 10 ms on young ones at twice what the worker can do, for a second.
fn old_job_under_overload(policy: &str, idle_ms: Nanos) -> Nanos {
    let young = (0..2000).map(|i| job(idle_ms + 10 + i / 2, 1));
    replay(policy, [job(idle_ms, 20)].into_iter().chain(young))[0] - idle_ms
}

#[test]
fn a_minimum_share_keeps_an_old_job_moving_under_overload() {
    assert_eq!(old_job_under_overload("tlps:2ms", 0), 2020);
    assert_eq!(old_job_under_overload("tlps:2ms,min-share=10%", 0), 110);
    assert_eq!(old_job_under_overload("mlps:fcfs,2ms,fcfs,5ms,fb,min-share=10%", 0), 110);
}

#[test]
fn an_idle_level_banks_no_credit() {
    let earlier = (0..500).map(|i| job(i, 1));
    let later = [job(500, 100), job(510, 9)];
    assert_eq!(replay("tlps:9ms,min-share=10%", earlier.chain(later))[501], 520);
}

#[test]
fn ages_carry_over_a_change_of_policy() {
    let mut replay = Replay::new(&Policy::fcfs(), &[1.0], Settings::new(1, 10_000));
    let mut finishes = Vec::new();
    let mut finished = |id, at| finishes.push((id, at / MS));
    replay.arrive(job(0, 10), &mut finished);
    replay.arrive(ReplayJob { id: 1, ..job(5, 2) }, &mut finished);
    replay.schedule.set_policy(replay.now, &"tlps:3ms".parse().unwrap(), &[1.0]);
    replay.drain(&mut finished);
    assert_eq!(finishes, [(1, 7), (0, 12)]);
}
