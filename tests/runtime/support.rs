//! What the tests share.

use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use timeshare::{Builder, JoinHandle, Scheduler, age, checkpoint};
use tokio::sync::oneshot;

/// Turns a hang into a failure. No test comes near it.
pub const PATIENCE: Duration = Duration::from_secs(60);
pub const MS: Duration = Duration::from_millis(1);

pub fn run<T>(test: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async { tokio::time::timeout(PATIENCE, test).await.expect("the test hung") })
}

pub fn with_policy(policy: &str) -> Builder {
    Scheduler::builder().policy(policy.parse().unwrap()).workers(1)
}

pub fn one_worker(policy: &str) -> Scheduler {
    with_policy(policy).build().unwrap()
}

/// One worker, whose overrunning polls are handed off.
pub fn with_handoff() -> Builder {
    with_policy("default").max_handoffs(256)
}

/// Spawned, finished, cancelled, panicked and alive.
pub fn fates(scheduler: &Scheduler) -> [u64; 5] {
    let counts = scheduler.snapshot().counts();
    [counts.spawned, counts.finished, counts.cancelled, counts.panicked, counts.alive]
}

pub async fn until(condition: impl Fn() -> bool) {
    while !condition() {
        std::thread::yield_now();
        tokio::task::yield_now().await;
    }
}

pub async fn forever() {
    loop {
        checkpoint().await;
    }
}

pub async fn work_until_age(target: Duration) {
    while age().unwrap() < target {
        checkpoint().await;
    }
}

/// Spawns an endless job, and waits until it is at least `age` old.
pub async fn old_job(scheduler: &Scheduler, age: Duration) -> JoinHandle<()> {
    let (aged, is_aged) = oneshot::channel();
    let job = scheduler.spawn(async move {
        work_until_age(age).await;
        aged.send(()).unwrap();
        forever().await;
    });
    is_aged.await.unwrap();
    job
}

/// Spawns `future`, and waits until its first poll has been pending.
pub async fn parked<F>(scheduler: &Scheduler, future: F) -> JoinHandle<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    let (polled, is_polled) = oneshot::channel();
    let job = scheduler.spawn(async move {
        let mut future = pin!(future);
        assert!(futures::poll!(&mut future).is_pending());
        polled.send(()).unwrap();
        future.await
    });
    is_polled.await.unwrap();
    job
}

/// A job that holds its worker, with no checkpoint, until this is dropped.
pub struct Hold(#[expect(dead_code, reason = "dropping it is the signal")] mpsc::Sender<()>);

pub async fn hold(scheduler: &Scheduler) -> Hold {
    hold_and_then(scheduler, async {}).await.0
}

/// As [`hold`], and the job goes on to `rest` in the same poll.
pub async fn hold_and_then<F>(scheduler: &Scheduler, rest: F) -> (Hold, JoinHandle<F::Output>)
where
    F: Future<Output: Send> + Send + 'static,
{
    let (release, released) = mpsc::channel();
    let (started, has_started) = oneshot::channel();
    let job = scheduler.spawn(async move {
        started.send(()).unwrap();
        released.recv().unwrap_err();
        rest.await
    });
    has_started.await.unwrap();
    (Hold(release), job)
}

#[derive(Clone, Default)]
pub struct Counter(Arc<AtomicUsize>);

impl Counter {
    pub fn add(&self) -> usize {
        self.0.fetch_add(1, SeqCst) + 1
    }

    pub fn get(&self) -> usize {
        self.0.load(SeqCst)
    }

    /// Adds one when it is dropped.
    pub fn token(&self) -> Token {
        Token(self.clone())
    }

    /// `future`, adding one when it is dropped, whether or not it was polled.
    pub fn on_drop<F: Future>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        let token = self.token();
        async move {
            let _token = token;
            future.await
        }
    }
}

pub struct Token(Counter);

impl Drop for Token {
    fn drop(&mut self) {
        self.0.add();
    }
}

/// The order in which things happened.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<&'static str>>>);

impl Log {
    pub fn job(&self, name: &'static str) -> impl Future<Output = ()> + use<> {
        let log = self.clone();
        async move { log.0.lock().unwrap().push(name) }
    }

    pub fn read(&self) -> Vec<&'static str> {
        self.0.lock().unwrap().clone()
    }
}

/// Uses this much CPU time, however busy the host is.
#[cfg(unix)]
pub fn compute(time: Duration) {
    let cpu = || -> Duration {
        rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().unwrap()
    };
    let start = cpu();
    while cpu() - start < time {}
}
