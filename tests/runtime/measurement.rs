//! Snapshots and stall reports.

use std::thread::sleep;

use tokio::sync::{mpsc, oneshot};

use crate::support::*;

#[test]
fn a_sojourn_is_split_into_running_queued_and_parked() {
    run(async {
        let scheduler = with_policy("fcfs").class("timed", 1.0).build().unwrap();
        let (wake, woken) = oneshot::channel();
        let held = hold(&scheduler).await;
        let job = scheduler.job().class("timed").spawn(async {
            sleep(11 * MS);
            woken.await.unwrap();
        });
        sleep(21 * MS);
        drop(held);
        // It runs only once the first job has parked.
        scheduler.spawn(async {}).await.unwrap();
        sleep(31 * MS);
        wake.send(()).unwrap();
        job.await.unwrap();

        let snapshot = scheduler.snapshot();
        let [bin] = snapshot.class("timed").unwrap().bins() else { panic!("{snapshot:?}") };
        let timings = bin.timings();
        let parts = [timings.running(), timings.queued(), timings.parked()].map(|part| part.mean());
        assert!(
            parts.iter().zip([10, 20, 30]).all(|(part, least)| *part > least * MS),
            "{parts:?}"
        );
        assert_eq!(timings.sojourn().mean(), parts.iter().sum());
        assert!(bin.above() < parts[0] && Some(parts[0]) <= bin.up_to());
    });
}

#[test]
fn levels_show_their_ready_jobs_and_busy_time() {
    run(async {
        let scheduler = one_worker("tlps:2ms");
        scheduler.spawn(work_until_age(5 * MS)).await.unwrap();
        let _held = hold(&scheduler).await;
        let busy: Vec<_> = scheduler.snapshot().levels().iter().map(|level| level.busy).collect();
        assert!(busy[0] == 2 * MS && busy[1] >= 3 * MS, "{busy:?}");

        scheduler.set_policy("tlps:1000s".parse().unwrap());
        for age in [MS, 100 * PATIENCE, 100 * PATIENCE, 100 * PATIENCE] {
            scheduler.job().age(age).spawn(async {});
        }
        let ready: Vec<_> = scheduler.snapshot().levels().iter().map(|level| level.ready).collect();
        assert_eq!(ready, [2, 3]);
    });
}

#[test]
fn a_stall_is_reported_once_with_its_class_and_site_while_it_still_runs() {
    run(async {
        let (report, mut reports) = mpsc::unbounded_channel();
        let builder = with_policy("default").class("stuck", 1.0).stall_after(2 * MS);
        let scheduler =
            builder.on_stall(move |stall| _ = report.send(stall.clone())).build().unwrap();
        let (release, released) = std::sync::mpsc::channel::<()>();
        let stuck = async move { released.recv() };
        let (job, line) = (scheduler.job().class("stuck").spawn(stuck), line!());

        let stall = reports.recv().await.unwrap();
        assert_eq!((&*stall.class, stall.site.file(), stall.site.line()), ("stuck", file!(), line));
        sleep(10 * MS);
        assert!(!job.is_finished());
        assert_eq!(scheduler.snapshot().class("stuck").unwrap().counts().stalls, 1);
        drop(release);
    });
}

#[test]
fn dropping_a_detached_jobs_output_is_not_billed_to_the_next_job() {
    struct Slow(std::sync::mpsc::Sender<std::time::Instant>);
    impl Drop for Slow {
        fn drop(&mut self) {
            sleep(50 * MS);
            self.0.send(std::time::Instant::now()).unwrap();
        }
    }
    run(async {
        let (scheduler, (tell, dropped)) = (one_worker("fcfs"), std::sync::mpsc::channel());
        let held = hold(&scheduler).await;
        scheduler.spawn(async { Slow(tell) });
        let next =
            scheduler.spawn(async move { (timeshare::age(), dropped.recv().unwrap().elapsed()) });
        drop(held);
        let (age, since_dropped) = next.await.unwrap();
        assert!(age.unwrap() < since_dropped + 25 * MS);
    });
}
