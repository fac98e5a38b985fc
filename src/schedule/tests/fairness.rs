//! Shares stay right however jobs behave, and whatever the clock does.

use super::*;
use crate::policy::{Id, NEVER};
use crate::schedule::replay::VirtualLink;
use crate::schedule::{AT_ONCE, End, Link, PollReport, Schedule};

/// One worker and endless jobs that keep to no deadline, where job `i` is of class `i`.
struct Bench {
    schedule: Schedule<VirtualLink>,
    now: Nanos,
    ran: Vec<Nanos>,
}

#[derive(PartialEq)]
enum Then {
    Yield,
    Park,
    Finish,
}

impl Bench {
    fn new(policy: &str, weights: &[f64]) -> Self {
        let schedule = Schedule::new(&policy.parse().unwrap(), weights, workers(1));
        Self { schedule, now: 0, ran: vec![0; weights.len()] }
    }

    fn add(&mut self, job: usize) {
        self.add_as(request(), job);
    }

    fn add_as(&mut self, request: Request, job: usize) {
        self.schedule.admit(self.now, (), &Request { class: Some(job as u16), ..request }).unwrap();
    }

    fn wake(&mut self, id: Id) {
        self.schedule.wake(self.now, id, (), None);
    }

    fn stop(&mut self, then: Then) {
        let end = Some(if then == Then::Finish { End::Finished } else { End::Pending });
        let job = (then == Then::Yield).then_some(());
        self.schedule.stop(
            0,
            self.now,
            &mut PollReport { end, runnable: job, ..PollReport::EMPTY },
        );
    }

    /// Runs the next job for as long as `slice` says. The caller stops it.
    fn turn(&mut self, slice: impl Fn(usize) -> Nanos) -> (Id, usize) {
        let (_, turn) = self.schedule.start(0, self.now).unwrap();
        let job = usize::from(turn.class);
        self.now += slice(job);
        self.ran[job] += slice(job);
        (turn.id, job)
    }

    fn run(&mut self, turns: usize, slice: impl Fn(usize) -> Nanos) {
        for _ in 0..turns {
            self.turn(&slice);
            self.stop(Then::Yield);
        }
    }

    #[track_caller]
    fn assert_ratio(&self, first: usize, second: usize, expected: f64) {
        let ratio = self.ran[first] as f64 / self.ran[second] as f64;
        assert!((ratio / expected - 1.0).abs() < 0.01, "{ratio} from {:?}", self.ran);
    }
}

#[test]
fn slices_of_any_length_are_billed_in_full() {
    for policy in ["ps", "dps", "fb", "default"] {
        let mut bench = Bench::new(policy, &[1.0; 3]);
        for job in 0..3 {
            bench.add(job);
        }
        bench.run(2_000_000, |job| [300, 5_000, 2 * MS][job]);
        bench.assert_ratio(0, 1, 1.0);
        bench.assert_ratio(0, 2, 1.0);
    }
}

#[test]
fn a_job_that_parks_often_gains_no_extra_share() {
    let mut bench = Bench::new("ps", &[1.0; 2]);
    bench.add(0);
    bench.add(1);
    for _ in 0..100_000 {
        let (id, job) = bench.turn(|job| [DEFAULT_QUANTUM, 3_000][job]);
        if job == 1 {
            bench.stop(Then::Park);
            bench.wake(id);
        } else {
            bench.stop(Then::Yield);
        }
    }
    // Parking forfeits what the job was owed, which is at most half of its share.
    assert!((bench.ran[0] / 2..=bench.ran[0]).contains(&bench.ran[1]), "{:?}", bench.ran);
}

#[test]
fn a_parked_job_banks_no_credit() {
    let mut bench = Bench::new("ps", &[1.0; 3]);
    bench.add(2);
    let (parked, _) = bench.turn(|_| 0);
    bench.stop(Then::Park);
    bench.add(0);
    bench.add(1);
    bench.run(10_000, |_| DEFAULT_QUANTUM);
    bench.wake(parked);
    bench.ran.fill(0);
    bench.run(3_000, |_| DEFAULT_QUANTUM);
    bench.assert_ratio(2, 0, 1.0);
}

#[test]
fn weights_a_million_apart_hold_after_a_century() {
    let mut bench = Bench::new("dps", &[1e-3, 1e3, 1e3]);
    bench.add(0);
    bench.run(100, |_| YEAR);
    bench.add(1);
    bench.add(2);
    bench.ran.fill(0);
    // The light job starts a quantum behind; count from its first turn.
    while bench.ran[0] == 0 {
        bench.run(1, |_| DEFAULT_QUANTUM);
    }
    bench.ran.fill(0);
    bench.run(2_000_000, |job| [100, 70_000, 30_000][job]);
    bench.assert_ratio(1, 2, 1.0);
    assert!(bench.ran[0] <= DEFAULT_QUANTUM, "{:?}", bench.ran);
    bench.run(100_000, |job| [10_000, 1000 * MS, 1000 * MS][job]);
    bench.assert_ratio(1, 0, 1e6);
}

#[test]
fn a_clock_that_steps_back_bills_nothing() {
    let mut bench = Bench::new("default", &[1.0; 2]);
    bench.now = YEAR;
    bench.add(0);
    let (id, _) = bench.turn(|_| 0);
    bench.now = 5;
    bench.add(1);
    bench.stop(Then::Yield);
    assert_eq!(bench.schedule.age_of(id), 0);
    bench.run(10_000, |_| DEFAULT_QUANTUM);
    bench.assert_ratio(0, 1, 1.0);
}

#[test]
fn an_arrival_interrupts_only_a_job_that_it_outranks() {
    for (policy, ran, expected) in [
        ("default", 50 * MS, AT_ONCE),
        ("tlps:2ms", 50 * MS, AT_ONCE),
        ("tlps:2ms", 10, DEFAULT_QUANTUM),
        ("mlps:fcfs,2ms,ps", 10, 2 * MS),
        ("fcfs", 50 * MS, NEVER),
    ] {
        let mut bench = Bench::new(policy, &[1.0; 2]);
        bench.add(0);
        bench.turn(|_| ran);
        assert_eq!(bench.schedule.link(0).0.deadline.get(), NEVER, "nobody waits yet");
        bench.add(1);
        assert_eq!(bench.schedule.link(0).0.deadline.get(), expected, "{policy}");
    }
}

#[test]
fn a_young_job_does_not_wait_for_a_crowd_of_old_ones() {
    let mut bench = Bench::new("default", &[1.0; 21]);
    for job in 1..21 {
        bench.add_as(Request { age: Some(1000 * MS), ..request() }, job);
    }
    for _ in 0..100 {
        bench.run(1, |_| DEFAULT_QUANTUM);
        bench.add(0);
        assert_eq!(bench.turn(|_| 1_000).1, 0);
        bench.stop(Then::Finish);
    }
}

#[test]
fn an_exempt_job_stays_young() {
    let mut bench = Bench::new("tlps:1ms", &[1.0; 2]);
    bench.add_as(Request { exempt: true, ..request() }, 0);
    bench.add(1);
    bench.run(1_000, |_| DEFAULT_QUANTUM);
    assert_eq!(bench.ran, [99 * MS, MS]);
}

#[test]
fn a_stream_of_small_jobs_does_not_starve_an_old_one_by_default() {
    let small = |i: u64| ReplayJob { arrival: 20 * MS + i * 50_000, size: 50_000, ..job(0, 0) };
    let old = ReplayJob { size: 20 * MS + 200_000, ..job(0, 0) };
    let jobs = [old].into_iter().chain((0..400_000).map(small));
    let finished = replay("default", jobs);
    assert!(finished[0] < finished[400_000], "{}", finished[0]);
}

#[test]
fn a_heavy_job_banks_no_credit_while_it_has_a_worker_to_itself() {
    // For 100 ms the first job's weight is worth more than a worker. Then it has equals.
    let heavy = |at, size| ReplayJob { class: 1, ..job(at, size) };
    let jobs = [heavy(0, 160), job(0, 50), job(0, 50), heavy(100, 60), heavy(100, 60)];
    assert_eq!(replay_on(2, "dps", jobs), [190, 100, 100, 190, 190]);
}

#[test]
fn a_minimum_share_pays_for_turns_that_overrun() {
    let mut bench = Bench::new("tlps:2ms,min-share=5%", &[1.0, 1.0]);
    bench.add_as(Request { exempt: true, ..request() }, 0);
    bench.add_as(Request { age: Some(5 * MS), ..request() }, 1);
    bench.run(100_000, |job| [DEFAULT_QUANTUM, 10 * DEFAULT_QUANTUM][job]);
    bench.assert_ratio(0, 1, 19.0);
}

#[test]
fn frequent_changes_of_weight_do_not_starve_a_light_job() {
    let mut bench = Bench::new("dps", &[1000.0, 1.0]);
    bench.add(0);
    bench.add(1);
    for _ in 0..2000 {
        bench.schedule.set_policy(bench.now, &"dps".parse().unwrap(), &[1000.0, 1.0]);
        bench.run(100, |_| DEFAULT_QUANTUM);
    }
    assert!((150..250).contains(&(bench.ran[1] / DEFAULT_QUANTUM)), "{:?}", bench.ran);
}

#[test]
fn a_lone_workers_batch_keeps_the_order_of_the_queue() {
    const JOBS: usize = 50;
    for policy in ["ps", "default"] {
        let orders = [false, true].map(|uses_batch| {
            let mut bench = Bench::new(policy, &[1.0; JOBS + 1]);
            (0..JOBS).for_each(|job| bench.add(job));
            let (mut turn, mut order) = (bench.schedule.start(0, 0).unwrap().1, Vec::new());
            for step in 0..4000 {
                order.push((turn.class, turn.is_batched));
                bench.now += 50;
                if step == 3000 {
                    bench.add(JOBS);
                }
                let mut report =
                    PollReport { end: Some(End::Pending), runnable: Some(()), ..PollReport::EMPTY };
                let (link, now) = (bench.schedule.link(0), bench.now);
                let next =
                    link.with_batch(|batch| uses_batch.then(|| batch.next(link, now, &mut report)));
                turn = next.flatten().map(|(_, turn)| turn).unwrap_or_else(|| {
                    bench.schedule.stop(0, now, &mut report);
                    bench.schedule.start(0, now).unwrap().1
                });
            }
            let batched = order.iter().filter(|(_, is_batched)| *is_batched).count();
            assert_eq!(batched > 3000, uses_batch, "{batched}");
            order.into_iter().map(|(job, _)| job).collect::<Vec<_>>()
        });
        assert!(orders[0] == orders[1], "{policy}");
        assert!((0..3000).all(|step| usize::from(orders[0][step]) == step % JOBS), "{policy}");
    }
}

#[test]
fn weights_hold_across_many_workers_with_batches_and_without() {
    const TURNS_EACH: usize = 20_000;
    for count in [2, 8, 64] {
        for (slice, is_batched) in [(5 * US, true), (DEFAULT_QUANTUM, false)] {
            let mut schedule: Schedule<VirtualLink> =
                Schedule::new(&"dps".parse().unwrap(), &[1.0, 3.0], workers(count));
            for job in 0..8 * count {
                let class = Some(job as u16 % 2);
                schedule.admit(0, (), &Request { class, ..request() }).unwrap();
            }
            let mut turns: Vec<_> =
                (0..count).map(|own| schedule.start(own, 0).unwrap().1).collect();
            let (mut ran, mut batched) = ([0.0; 2], 0);
            for step in 0..TURNS_EACH * count {
                let (worker, now) = (step % count, slice + step as Nanos * slice / count as Nanos);
                ran[usize::from(turns[worker].class)] += (now - turns[worker].started) as f64;
                let mut report =
                    PollReport { end: Some(End::Pending), runnable: Some(()), ..PollReport::EMPTY };
                let link = schedule.link(worker);
                let next = link.with_batch(|batch| batch.next(link, now, &mut report));
                batched += usize::from(next.is_some());
                schedule.stop(worker, now, &mut report);
                turns[worker] = next.or_else(|| schedule.start(worker, now)).unwrap().1;
            }
            let ratio = ran[1] / ran[0];
            assert!((ratio / 3.0 - 1.0).abs() < 0.03, "{count} workers, {slice} ns: {ratio}");
            assert_eq!(
                batched > TURNS_EACH * count / 2,
                is_batched,
                "{count} workers, {slice} ns: {batched}"
            );
        }
    }
}

#[test]
fn a_long_poll_beside_a_batch_keeps_no_handoff_due_while_nobody_waits() {
    let settings = workers(2).with_handoff();
    let mut schedule: Schedule<VirtualLink> = Schedule::new(&Policy::ps(), &[1.0], settings);
    let ids = [(); 3].map(|()| schedule.admit(0, (), &request()).unwrap().id);
    assert_eq!(schedule.start(0, 0).unwrap().1.id, ids[0]);
    let park = || PollReport { end: Some(End::Pending), waker: Some(0), ..PollReport::EMPTY };
    for _ in 1..3 {
        schedule.start(1, 0).unwrap();
        schedule.stop(1, 0, &mut park());
    }
    for now in (0..5 * MS).step_by(1000) {
        schedule.wake(now, ids[1], (), None);
        let (_, turn) = schedule.start(1, now).unwrap();
        schedule.hand_off(now, 1, |_, _| panic!("nobody waits"));
        assert!(schedule.next_overrun() > now && (turn.is_batched || now < MS), "{now}");
        schedule.stop(1, now, &mut park());
    }
}
