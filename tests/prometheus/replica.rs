//! A process with one scheduler and one page of metrics, which runs jobs when it is told to.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::process::{Child, ChildStdout, Stdio};

use axum::{Router, routing::get};
use futures::executor::block_on;
use futures::future::try_join_all;
use serde_json::{Value, json};
use timeshare::Scheduler;

use crate::support::*;

/// Sets replies apart from what the test harness prints.
const REPLY: &str = "reply: ";

/// Every sojourn so far in seconds, by the `size` label of its bin.
pub type Sojourns = BTreeMap<String, Vec<f64>>;

const HOST: &str = "TIMESHARE_TEST_HOST";

/// How a replica serves its metrics.
#[derive(Debug)]
pub enum Host {
    /// With `timeshare::prometheus::serve`.
    Served,
    /// Appended to the page of a recorder on `metrics` 0.24, which schedulers cannot publish to.
    OnOlderMetrics,
}

pub struct Replica {
    process: Child,
    output: BufReader<ChildStdout>,
    pub address: SocketAddr,
}

impl Replica {
    /// `test` must call [`act`] when it finds itself in a child.
    pub fn start(test: &str, host: Host) -> Self {
        let mut command = child(test);
        command.env(HOST, format!("{host:?}"));
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(process.stdout.take().unwrap());
        let address = serde_json::from_value(reply(&mut output)).unwrap();
        Self { process, output, address }
    }

    pub fn run_a_job_that_panics(&mut self) {
        writeln!(self.process.stdin.as_mut().unwrap(), "panic").unwrap();
        assert_eq!(reply(&mut self.output), true);
    }

    pub fn run(&mut self, jobs: usize) -> Sojourns {
        writeln!(self.process.stdin.as_mut().unwrap(), "{jobs}").unwrap();
        serde_json::from_value(reply(&mut self.output)).unwrap()
    }
}

impl Drop for Replica {
    fn drop(&mut self) {
        _ = (self.process.kill(), self.process.wait());
    }
}

fn reply(output: &mut impl BufRead) -> Value {
    let mut lines = output.lines().map(Result::unwrap);
    let reply = lines.find_map(|line| serde_json::from_str(line.split_once(REPLY)?.1).ok());
    reply.expect("the replica replies")
}

pub fn act() {
    let builder = Scheduler::builder().name("web").workers(1);
    let scheduler =
        ODD_NAMES.iter().fold(builder, |b, &class| b.class(class, 1.0)).build().unwrap();
    let is_served = std::env::var(HOST).unwrap() == format!("{:?}", Host::Served);
    let address = if is_served { *EXPORTER } else { host_on_older_metrics(scheduler.clone()) };
    println!("{REPLY}{}", json!(address));
    for line in io::stdin().lines().map(Result::unwrap) {
        if line == "panic" {
            let job = scheduler.spawn(async { std::panic::resume_unwind(Box::new(())) });
            println!("{REPLY}{}", block_on(job).is_err());
            continue;
        }
        let jobs = (0..line.parse().unwrap()).map(|job: usize| {
            let micros = if job.is_multiple_of(25) { 5000 } else { [0, 100, 500][job % 3] };
            scheduler.job().class(ODD_NAMES[job % ODD_NAMES.len()]).spawn(work(micros))
        });
        block_on(try_join_all(jobs)).unwrap();
        println!("{REPLY}{}", json!(sojourns(&scheduler)));
    }
}

fn host_on_older_metrics(scheduler: Scheduler) -> SocketAddr {
    let own = metrics_024_exporter::PrometheusBuilder::new().install_recorder().unwrap();
    metrics_024::describe_counter!("host_events_total", "The host's own metric.");
    metrics_024::counter!("host_events_total").increment(3);
    let page = async move || own.render() + &timeshare::prometheus::render([&scheduler]);
    let app = Router::new().route("/metrics", get(page));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || runtime.block_on(axum::serve(listener, app).into_future()));
    address
}

fn sojourns(scheduler: &Scheduler) -> Sojourns {
    let mut all = Sojourns::new();
    for bin in scheduler.snapshot().classes().iter().flat_map(|class| class.bins()) {
        let size = bin.up_to().map_or("+Inf".to_owned(), |size| size.as_secs_f64().to_string());
        let (jobs, sojourn) = (bin.timings().count(), bin.timings().sojourn());
        let ranked = (0..jobs).map(|rank| sojourn.quantile((rank as f64 + 0.5) / jobs as f64));
        all.entry(size).or_default().extend(ranked.map(|time| time.as_secs_f64()));
    }
    all
}
