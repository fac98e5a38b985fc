//! An axum service that gzips whatever is posted to `/compress`, with the layer or without it.
//!
//! ```text
//! cargo run --release --example service -- --port 3000 --metrics-port 9464
//! cargo run --release --example service -- --port 3001 --mode plain
//! ```
//!
//! The `http_load` example shows what the layer does for small requests.

use std::error::Error;
use std::io::Write;
use std::net::Ipv4Addr;
use std::num::NonZero;

use axum::body::Bytes;
use axum::extract::DefaultBodyLimit;
use axum::routing::post;
use axum::{Router, serve::ListenerExt};
use clap::{Parser, ValueEnum};
use flate2::{Compression, write::GzEncoder};
use timeshare::{Scheduler, checkpoint, layer::TimeshareLayer};
use tokio::net::TcpListener;
use tokio::runtime::{self, Handle};

/// Tens of microseconds of compression.
const BYTES_PER_CHECKPOINT: usize = 1024;
const LARGEST_BODY: usize = 16 << 20;

/// Gzips whatever is posted to /compress.
#[derive(Parser)]
struct Options {
    /// The port on 127.0.0.1, or 0 for any
    #[arg(long, default_value_t = 3000)]
    port: u16,
    /// Where requests are compressed
    #[arg(long, value_enum, default_value_t = Mode::Layer)]
    mode: Mode,
    /// How many threads compress, in every mode
    #[arg(long, default_value = "1")]
    threads: NonZero<usize>,
    /// Serves Prometheus metrics on this port
    #[arg(long)]
    metrics_port: Option<u16>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Mode {
    /// On timeshare's workers
    Layer,
    /// On tokio's workers, beside the I/O
    Plain,
    /// On tokio's blocking pool, in order of arrival
    Pool,
}

/// The same handler serves every mode: outside a job a checkpoint does nothing.
async fn compress(body: Bytes) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    for chunk in body.chunks(BYTES_PER_CHECKPOINT) {
        encoder.write_all(chunk).expect("a Vec takes any write");
        checkpoint().await;
    }
    encoder.finish().expect("a Vec takes any write")
}

async fn compress_in_pool(body: Bytes) -> Vec<u8> {
    let work = move || Handle::current().block_on(compress(body));
    tokio::task::spawn_blocking(work).await.expect("compressing does not panic")
}

async fn serve(options: Options) -> Result<(), Box<dyn Error>> {
    let app = match options.mode {
        Mode::Layer => {
            let scheduler =
                Scheduler::builder().workers(options.threads.get()).max_ready(1000).build()?;
            Router::new().route("/compress", post(compress)).layer(TimeshareLayer::new(scheduler))
        }
        Mode::Plain => Router::new().route("/compress", post(compress)),
        Mode::Pool => Router::new().route("/compress", post(compress_in_pool)),
    };
    let app = app.layer(DefaultBodyLimit::max(LARGEST_BODY));
    if let Some(port) = options.metrics_port {
        println!("metrics at http://{}/metrics", timeshare::prometheus::serve(port)?);
    }
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await?;
    println!("listening on {}", listener.local_addr()?);
    Ok(axum::serve(listener.tap_io(|stream| _ = stream.set_nodelay(true)), app).await?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse();
    let threads = options.threads.get();
    let runtime = runtime::Builder::new_multi_thread()
        .worker_threads(if options.mode == Mode::Plain { threads } else { 1 })
        .max_blocking_threads(threads)
        .enable_all()
        .build()?;
    runtime.block_on(serve(options))
}
