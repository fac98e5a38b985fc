//! Scraping, and giving a test a process of its own, since a process has one recorder.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::Command;
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{env, thread};

const CHILD: &str = "TIMESHARE_TEST_CHILD";

/// Names that a careless escaping would break or confuse with each other.
pub const ODD_NAMES: [&str; 12] = [
    "a\"b",
    "a\\\"b",
    "a\\b",
    "a\\\\b",
    "a\nb",
    "a\\nb",
    "a%0Ab",
    "a\\",
    "a\u{85}\t",
    "a\"} 1",
    "検索",
    "بحث 🔍",
];

/// The exporter that the tests in this process share. Each names its scheduler differently.
pub static EXPORTER: LazyLock<SocketAddr> =
    LazyLock::new(|| timeshare::prometheus::serve(0).unwrap());

pub fn is_child() -> bool {
    env::var_os(CHILD).is_some()
}

/// A process that runs just this test, and in which [`is_child`] is true.
pub fn child(test: &str) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([test, "--exact", "--nocapture"]).env(CHILD, "1");
    command
}

pub fn in_own_process(test: &str, body: impl FnOnce()) {
    if is_child() {
        return body();
    }
    let output = succeed(&mut child(test));
    assert!(output.contains(" 1 passed"), "{output}");
}

/// All that the command printed.
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {text}");
    text
}

/// The head and the body. HTTP/1.0 keeps the body free of chunks.
pub fn http_get(address: SocketAddr, path: &str) -> (String, String) {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    (head.to_owned(), body.to_owned())
}

pub fn scrape(address: SocketAddr) -> String {
    http_get(address, "/metrics").1
}

/// The values on the lines that start like this.
pub fn values(page: &str, start: &str) -> Vec<f64> {
    let lines = page.lines().filter(|line| line.starts_with(start));
    lines.map(|line| line.rsplit_once(' ').unwrap().1.parse().unwrap()).collect()
}

pub fn total(page: &str, start: &str) -> f64 {
    values(page, start).iter().sum()
}

#[track_caller]
pub fn assert_within_a_percent(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 0.01, "{found} is not {expected}");
}

/// The counters that each class has.
pub const CLASS_COUNTERS: [&str; 10] = [
    "jobs_finished",
    "jobs_cancelled",
    "jobs_timed_out",
    "jobs_shed",
    "jobs_panicked",
    "jobs_rejected",
    "stalls",
    "handoffs",
    "handoffs_refused",
    "job_events_dropped",
];

#[track_caller]
pub fn assert_counters_at_zero(page: &str, scheduler: &str, classes: usize) {
    let series = |name| values(page, &format!("timeshare_{name}{{scheduler=\"{scheduler}\""));
    for counter in CLASS_COUNTERS {
        assert_eq!(series(format!("{counter}_total")), vec![0.0; classes], "{counter}");
    }
    assert_eq!(series("preemptions_total".into()), [0.0]);
    assert_eq!(series("busy_seconds".into()).first(), Some(&0.0));
}

#[track_caller]
pub fn until(mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_so() {
        assert!(Instant::now() < deadline, "it never happened");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Holds its worker, as CPU work does, but leaves the cores to other tests.
pub async fn work(micros: u64) {
    for _ in 0..micros.div_ceil(500) {
        thread::sleep(Duration::from_micros(micros.min(500)));
        timeshare::checkpoint().await;
    }
}
