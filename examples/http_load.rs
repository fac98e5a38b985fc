//! Open-loop HTTP load for the `service` example. Each service in turn gets the same requests at
//! the same moments, and its latency is printed by size.
//!
//! ```text
//! cargo run --release --example service -- --port 3000 &
//! cargo run --release --example service -- --port 3001 --mode plain &
//! cargo run --release --example http_load -- 127.0.0.1:3000 127.0.0.1:3001
//! ```

use std::error::Error;
use std::net::SocketAddr;
use std::num::NonZero;
use std::thread;
use std::time::{Duration, Instant};

use bytes::Bytes;
use clap::Parser;
use http_body_util::{BodyExt, Full};
use hyper_util::client::legacy::{Client, connect::HttpConnector};
use hyper_util::rt::TokioExecutor;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use tokio::runtime::Runtime;

type Failure = Box<dyn Error + Send + Sync>;

/// Each size of body in KiB, and how many requests in a thousand have it. The smallest takes about
/// 0.1 ms to compress, and the largest about 200 ms.
const MIX: [(usize, u32); 3] = [(1, 900), (32, 97), (5120, 3)];
const GIVE_UP_AFTER: Duration = Duration::from_secs(30);

/// Posts bodies of very different sizes to /compress, and prints the latency of each size.
#[derive(Parser)]
struct Options {
    /// The services, such as 127.0.0.1:3000
    #[arg(required = true)]
    services: Vec<SocketAddr>,
    /// Requests a second. Choose it to keep the service about 60% busy
    #[arg(long, default_value = "500")]
    rate: NonZero<u16>,
    /// How long to load each service
    #[arg(long, default_value = "10")]
    seconds: NonZero<u8>,
    /// Chooses the bodies and the arrivals
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

struct Planned {
    due: Duration,
    body: Bytes,
}

/// Poisson arrivals of text that compresses about as well as prose.
fn plan(options: &Options) -> Vec<Planned> {
    let mut random = StdRng::seed_from_u64(options.seed);
    let mut word =
        || (0..random.random_range(2..9)).map(|_| random.random_range('a'..='z')).collect();
    let words: Vec<String> = (0..500).map(|_| word()).collect();
    let mut text = String::new();
    while text.len() < MIX[MIX.len() - 1].0 * 1024 {
        text.extend([words[random.random_range(0..words.len())].as_str(), " "]);
    }
    let (text, mut due) = (Bytes::from(text), Duration::ZERO);
    let requests = usize::from(options.rate.get()) * usize::from(options.seconds.get());
    let next = |_| {
        let gap = -(1.0 - random.random::<f64>()).ln() / f64::from(options.rate.get());
        due += Duration::from_secs_f64(gap);
        let (kib, _) = MIX.choose_weighted(&mut random, |kind| kind.1).expect("weights are valid");
        Planned { due, body: text.slice(..kib * 1024) }
    };
    (0..requests).map(next).collect()
}

async fn post(
    client: Client<HttpConnector, Full<Bytes>>,
    service: SocketAddr,
    body: Bytes,
) -> Result<(), Failure> {
    let request = http::Request::post(format!("http://{service}/compress")).body(body.into())?;
    let response = client.request(request).await?;
    let status = response.status();
    response.into_body().collect().await?;
    if status.is_success() { Ok(()) } else { Err(status.to_string().into()) }
}

/// Each request's latency. It counts from when the request was due, however late it was sent.
fn load(
    runtime: &Runtime,
    service: SocketAddr,
    plan: &[Planned],
) -> Result<Vec<Result<Duration, Failure>>, Failure> {
    let mut connector = HttpConnector::new();
    connector.set_nodelay(true);
    let client = Client::builder(TokioExecutor::new()).build(connector);
    let send = |body| {
        let answered = post(client.clone(), service, body);
        async { tokio::time::timeout(GIVE_UP_AFTER, answered).await? }
    };
    let greeting = runtime.block_on(send(Bytes::new()));
    greeting.map_err(|error| format!("{service}: {error}; start the `service` example there"))?;

    let start = Instant::now();
    let mut requests = Vec::new();
    for planned in plan {
        let due = start + planned.due;
        // Tokio's timers have steps of a millisecond, which is longer than a small request takes.
        thread::sleep(due.saturating_duration_since(Instant::now()));
        let answered = send(planned.body.clone());
        requests.push(runtime.spawn(async move { answered.await.map(|()| due.elapsed()) }));
    }
    Ok(runtime.block_on(futures::future::try_join_all(requests))?)
}

fn print_table(service: SocketAddr, plan: &[Planned], latencies: &[Result<Duration, Failure>]) {
    let answered = || plan.iter().zip(latencies).filter_map(|(p, l)| Some((p, *l.as_ref().ok()?)));
    let end = answered().map(|(planned, latency)| planned.due + latency).max();
    let rate = end.map_or(0.0, |end| answered().count() as f64 / end.as_secs_f64());
    println!("{service}: {} of {} answered, {rate:.0} a second", answered().count(), plan.len());
    if let Some(error) = latencies.iter().find_map(|latency| latency.as_ref().err()) {
        println!("the first failure: {error}");
    }
    println!("{:>9} {:>9} {:>9} {:>9}", "size", "requests", "p50 ms", "p99 ms");
    for (kib, _) in MIX {
        let of_size = answered().filter(|(planned, _)| planned.body.len() == kib * 1024);
        let mut times: Vec<Duration> = of_size.map(|(_, latency)| latency).collect();
        times.sort();
        if !times.is_empty() {
            let at = |percent: usize| {
                times[(times.len() * percent).div_ceil(100) - 1].as_secs_f64() * 1e3
            };
            println!("{kib:>5} KiB {:>9} {:>9.2} {:>9.2}", times.len(), at(50), at(99));
        }
    }
    println!();
}

fn main() -> Result<(), Failure> {
    let options = Options::parse();
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let plan = plan(&options);
    for &service in &options.services {
        print_table(service, &plan, &load(&runtime, service, &plan)?);
    }
    Ok(())
}
