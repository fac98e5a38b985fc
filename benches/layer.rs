//! What the tower layer costs, beside the same axum server without it.

#[path = "support/sample.rs"]
#[allow(dead_code, reason = "each benchmark uses a part")]
mod sample;

use std::convert::Infallible;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::num::NonZero;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use axum::{Router, routing::get};
use futures::{StreamExt, executor::block_on, stream};
use sample::{Sample, interleave, is_wanted, verdict};
use timeshare::{Scheduler, checkpoint, layer::TimeshareLayer};
use tokio::runtime::{self, Runtime};
use tower::{ServiceExt, layer::util::Identity};

const ROUNDS: usize = 9;
/// The cost to be seen is a few hundredths, and one round can be out by a tenth.
const INLINE_ROUNDS: usize = 25;
const WRK: [&str; 3] = ["--threads=1", "--connections=64", "--duration=1s"];
const DOWNLOAD_FOR: Duration = Duration::from_millis(400);
const FRAME: [u8; 32] = [b'x'; 32];
/// With the lines that HTTP/1.1 puts around a chunk.
const FRAME_ON_THE_WIRE: usize = "20\r\n".len() + FRAME.len() + "\r\n".len();
const WORK_PER_CHECKPOINT: Duration = Duration::from_micros(20);
const CHECKPOINTS_PER_EVENT: u64 = 10;
const BETWEEN_EVENTS: Duration = Duration::from_millis(3);
const EVENTS: usize = 120;
/// By then a stream that ages is old.
const FIRST_EVENT_TIMED: usize = 80;

fn main() {
    println!(
        "\nThousands a second, as median (least–greatest) of {ROUNDS} interleaved rounds ({INLINE_ROUNDS} inline)."
    );
    println!("{:40}{:22}{:22}{:22}target", "", "layer", "plain", "over plain");
    let has_wrk = Command::new("wrk").arg("--version").output().is_ok();
    let under_wrk = |name: &str, measure: &dyn Fn()| match (is_wanted(name), has_wrk) {
        (true, true) => measure(),
        (true, false) => println!("{name}: skipped, because wrk is not installed"),
        (false, _) => {}
    };
    under_wrk("empty handler", &empty_handler);
    for (name, threads) in thread_counts() {
        let name = format!("inline, {name}");
        under_wrk(&name, &|| inline(&name, threads));
    }
    if is_wanted("32-byte frames") {
        small_frames();
    }
    if is_wanted("events") {
        events();
    }
}

fn thread_counts() -> [(&'static str, usize); 2] {
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    [("a thread for each core", cores), ("one thread", 1)]
}

fn empty_handler() {
    for (name, threads) in thread_counts() {
        let [layer, hop, plain] = measure([
            &|| Server::start(threads, Some(scheduler(threads))).requests_a_second(),
            &|| on_a_second_runtime(threads),
            &|| Server::start(threads, None).requests_a_second(),
        ]);
        row(&format!("empty handler, {name}"), &layer, &plain, 0.9);
        println!("  {:38}{hop:22}{plain:22}{}", "a second runtime instead", hop.over(&plain));
    }
}

/// A layer that does nothing shows how much of the difference is axum's own, or noise.
fn inline(name: &str, threads: usize) {
    let layer = || TimeshareLayer::new(scheduler(threads)).inline(|_| true);
    let [inline, empty, plain] = measure_over(
        INLINE_ROUNDS,
        [
            &|| Server::serve(threads, routes().layer(layer())).requests_a_second(),
            &|| Server::serve(threads, routes().layer(Identity::new())).requests_a_second(),
            &|| Server::serve(threads, routes()).requests_a_second(),
        ],
    );
    row(name, &inline, &plain, 0.95);
    println!(
        "  {:38}{empty:22}{plain:22}{}",
        "a layer that does nothing instead",
        empty.over(&plain)
    );
}

/// What it costs just to run a handler on other threads.
fn on_a_second_runtime(threads: usize) -> f64 {
    let second = runtime::Builder::new_multi_thread().worker_threads(threads).build().unwrap();
    let handle = second.handle().clone();
    let handler = async move || handle.spawn(async {}).await.unwrap();
    Server::serve(threads, Router::new().route("/", get(handler))).requests_a_second()
}

fn small_frames() {
    let beside_long_jobs = |jobs| {
        let scheduler = scheduler(1);
        (0..jobs).for_each(|_| drop(scheduler.spawn(work(u64::MAX))));
        Server::start(1, Some(scheduler)).frames_a_second()
    };
    let [alone, beside, plain] =
        measure([&|| beside_long_jobs(0), &|| beside_long_jobs(4), &|| {
            Server::start(1, None).frames_a_second()
        }]);
    row("32-byte frames", &alone, &plain, 0.25);
    row("32-byte frames, beside 4 long jobs", &beside, &plain, 0.05);
}

/// An event stream should stay as quick as a new job, however long it has lived.
fn events() {
    let beside_old_jobs = || {
        let scheduler = scheduler(1);
        let old = || scheduler.job().age(Duration::from_secs(1));
        (0..32).for_each(|_| drop(old().spawn(work(u64::MAX))));
        scheduler
    };
    let in_a_stream = || {
        let (tell, mut told) = tokio::sync::mpsc::unbounded_channel();
        let frames = stream::poll_fn(move |cx| told.poll_recv(cx)).then(async |due| {
            Ok::<_, Infallible>(Bytes::copy_from_slice(&event(due).await.to_le_bytes()))
        });
        let body = Arc::new(Mutex::new(Some(Body::from_stream(frames))));
        let app = Router::new().route("/", get(async move || body.lock().unwrap().take().unwrap()));
        let app = app.layer(TimeshareLayer::new(beside_old_jobs()));
        let response = block_on(app.oneshot(http::Request::new(Body::empty()))).unwrap();
        let mut frames = response.into_body().into_data_stream();
        late_events(|| {
            tell.send(Instant::now()).unwrap();
            f64::from_le_bytes(block_on(frames.next()).unwrap().unwrap()[..].try_into().unwrap())
        })
    };
    let as_new_jobs = || {
        let scheduler = beside_old_jobs();
        late_events(|| block_on(scheduler.spawn(event(Instant::now()))).unwrap())
    };
    let [stream, jobs] = measure([&in_a_stream, &as_new_jobs]);
    println!("\n{:40}{:22}{:22}over a new job", "Milliseconds", "a stream's event", "a new job");
    println!(
        "{:40}{stream:22}{jobs:22}{}",
        "0.2 ms of work, beside 32 old jobs",
        stream.over(&jobs)
    );
}

/// Does an event's work, and gives the microseconds since it was due.
async fn event(due: Instant) -> f64 {
    work(CHECKPOINTS_PER_EVENT).await;
    due.elapsed().as_secs_f64() * 1e6
}

fn late_events(mut latency: impl FnMut() -> f64) -> f64 {
    let all = (0..EVENTS).map(|_| {
        std::thread::sleep(BETWEEN_EVENTS);
        latency()
    });
    Sample(all.collect::<Vec<_>>().split_off(FIRST_EVENT_TIMED)).median()
}

/// In thousands of what the contenders give.
fn measure<const N: usize>(contenders: [&dyn Fn() -> f64; N]) -> [Sample; N] {
    measure_over(ROUNDS, contenders)
}

fn measure_over<const N: usize>(rounds: usize, contenders: [&dyn Fn() -> f64; N]) -> [Sample; N] {
    let mut rates = interleave(rounds, N, |index, _| contenders[index]() / 1000.0).into_iter();
    std::array::from_fn(|_| Sample(rates.next().unwrap()))
}

fn row(name: &str, layer: &Sample, plain: &Sample, least: f64) {
    let ratio = layer.over(plain);
    let verdict = verdict(ratio.median() >= least);
    println!("{name:40}{layer:22}{plain:22}{ratio:22}{least} or more: {verdict}");
}

/// With handoff on, as it is by default.
fn scheduler(workers: usize) -> Scheduler {
    Scheduler::builder().workers(workers).max_handoffs(256).build().unwrap()
}

async fn work(checkpoints: u64) {
    for _ in 0..checkpoints {
        let started = Instant::now();
        while started.elapsed() < WORK_PER_CHECKPOINT {}
        checkpoint().await;
    }
}

async fn endless_body() -> Body {
    Body::from_stream(stream::repeat(Ok::<_, Infallible>(Bytes::from_static(&FRAME))))
}

fn routes() -> Router {
    Router::new().route("/", get(async || ())).route("/body", get(endless_body))
}

struct Server {
    address: SocketAddr,
    _runtime: Runtime,
}

impl Server {
    fn start(threads: usize, scheduler: Option<Scheduler>) -> Self {
        let mut app = routes();
        if let Some(scheduler) = scheduler {
            app = app.layer(TimeshareLayer::new(scheduler));
        }
        Self::serve(threads, app)
    }

    fn serve(threads: usize, app: Router) -> Self {
        let mut runtime = runtime::Builder::new_multi_thread();
        let runtime = runtime.worker_threads(threads).enable_all().build().unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap();
        runtime.spawn(axum::serve(listener, app).into_future());
        Self { address, _runtime: runtime }
    }

    fn requests_a_second(self) -> f64 {
        let wrk = Command::new("wrk").args(WRK).arg(format!("http://{}/", self.address)).output();
        let report = String::from_utf8(wrk.unwrap().stdout).unwrap();
        assert!(!report.contains("Non-2xx") && !report.contains("Socket errors"), "{report}");
        let rate = report.lines().find_map(|line| line.strip_prefix("Requests/sec:"));
        rate.and_then(|rate| rate.trim().parse().ok()).expect(&report)
    }

    fn frames_a_second(self) -> f64 {
        let mut client = TcpStream::connect(self.address).unwrap();
        client.write_all(b"GET /body HTTP/1.1\r\nhost: bench\r\n\r\n").unwrap();
        let (started, mut buffer, mut bytes) = (Instant::now(), vec![0; 1 << 16], 0);
        while started.elapsed() < DOWNLOAD_FOR {
            let read = client.read(&mut buffer).unwrap();
            assert!(read > 0, "the endless body ended");
            bytes += read;
        }
        (bytes / FRAME_ON_THE_WIRE) as f64 / started.elapsed().as_secs_f64()
    }
}
