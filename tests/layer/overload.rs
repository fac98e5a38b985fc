//! Who is served when there is too little CPU.

use std::future::pending;
use std::sync::mpsc;
use std::time::Duration;

use futures::future::join_all;

use crate::support::*;

fn get_path(path: &str) -> Request<()> {
    Request::get(path).body(()).unwrap()
}

#[tokio::test]
async fn a_full_scheduler_still_serves_what_is_essential() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().max_ready(8));
    let layer = layer.essential(|request| request.uri.path() == "/health");
    (0..8).for_each(|_| drop(scheduler.spawn(spin::<()>())));
    for (path, status) in [("/", 503), ("/health", 200)] {
        assert_eq!(send(&layer, get_path(path), hello()).await.status(), status);
    }
}

#[tokio::test]
async fn one_requests_sub_jobs_do_not_shut_the_others_out() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().max_ready(64));
    let fans_out = send(&layer, get(), async {
        (0..100).for_each(|_| drop(Scheduler::current().unwrap().spawn(spin::<()>())));
        pending().await
    });
    tokio::select! {
        _ = fans_out => unreachable!(),
        () = until(|| scheduler.snapshot().counts().alive == 101) => {}
    }
    assert_eq!(send(&layer, get(), hello()).await.status(), 200);
}

#[tokio::test]
async fn a_client_that_leaves_cancels_the_attached_sub_jobs_and_no_others() {
    for leaves_during_the_body in [false, true] {
        let (scheduler, layer) = one_worker();
        let handler = async move {
            let scheduler = Scheduler::current().unwrap();
            (0..32).for_each(|_| drop(scheduler.job().attached().spawn(spin::<()>())));
            scheduler.spawn(pending::<()>());
            if leaves_during_the_body {
                streaming(futures::stream::pending()).await
            } else {
                pending().await
            }
        };
        tokio::select! {
            _ = async { send(&layer, get(), handler).await.collect().await } => unreachable!(),
            () = until(|| scheduler.snapshot().counts().alive == 34) => {}
        }
        until(|| scheduler.snapshot().counts().cancelled == 33).await;
        assert_eq!(scheduler.snapshot().counts().alive, 1);
    }
}

#[tokio::test]
async fn a_quiet_tenant_does_not_wait_behind_anothers_flood() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().policy("fcfs".parse().unwrap()));
    let layer = layer.tenant(|request| request.uri.path().strip_prefix('/'));
    let (release, held) = mpsc::channel();
    scheduler.spawn(async move { held.recv() });
    let (tell, order) = mpsc::channel();
    let mut all = join_all(["/flood"; 20].into_iter().chain(["/quiet"]).map(|path| {
        let tell = tell.clone();
        send(&layer, get_path(path), async move {
            std::thread::sleep(Duration::from_millis(1));
            tell.send(path).unwrap();
            hello().await
        })
    }));
    assert!(futures::poll!(&mut all).is_pending());
    release.send(()).unwrap();
    all.await;
    let place = order.try_iter().position(|path| path == "/quiet").unwrap();
    assert!(place < 5, "{place}");
}
