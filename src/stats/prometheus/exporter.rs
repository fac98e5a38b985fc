//! A recorder and its HTTP listener, for programs that have none.
//!
//! The exporter crate's own listener tells neither the port that it got nor why it got none.

use std::convert::Infallible;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::mpsc;
use std::time::Duration;
use std::{io, thread};

use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;

use super::{buckets, publisher};

/// The recorder holds every sample until it is scraped or this comes round.
const UPKEEP_EVERY: Duration = Duration::from_secs(2);
/// Accepting fails while the process is out of descriptors, and trying again at once would spin.
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);
const TEXT_FORMAT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// The exporter was not started. Nothing is left listening or installed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExporterError {
    /// Something else listens on the port.
    #[error("cannot serve metrics on {address}: the port is in use; choose another, or 0 for any")]
    #[non_exhaustive]
    PortInUse {
        /// The address asked for.
        address: SocketAddr,
    },
    /// The address is not this machine's, or the port needs privileges.
    #[error(
        "cannot serve metrics on {address}: {cause}; use an address of this machine and a port \
         above 1023"
    )]
    #[non_exhaustive]
    Listen {
        /// The address asked for.
        address: SocketAddr,
        /// What the operating system said.
        cause: io::Error,
    },
    /// The process already has a global recorder, and schedulers publish to that one.
    #[error(
        "a metrics recorder is already installed; serve that one, and give it the buckets from \
         `timeshare::prometheus::buckets`"
    )]
    RecorderInstalled,
    /// The operating system would not start the exporter's thread.
    #[error("cannot start the metrics exporter; raise the limit on threads or open files")]
    Thread(#[source] io::Error),
}

/// Installs a global recorder, and serves it at `http://127.0.0.1:port/metrics` for as long as the
/// process lives. Gives the address, which tells the port if that was 0.
///
/// It has a thread of its own, and needs no tokio runtime. Schedulers that were built earlier are
/// served too, and so are the program's other metrics if it is on `metrics` 0.25.
///
/// # Errors
/// If the port cannot be had, or a recorder is already installed.
pub fn serve(port: u16) -> Result<SocketAddr, ExporterError> {
    serve_on((Ipv4Addr::LOCALHOST, port))
}

/// As [`serve`], on any address. Whoever can reach it can read the metrics.
///
/// # Errors
/// As for [`serve`].
pub fn serve_on(address: impl Into<SocketAddr>) -> Result<SocketAddr, ExporterError> {
    let address = address.into();
    let (tell, started) = mpsc::channel();
    let exporter = move || match Exporter::start(address) {
        Ok(exporter) => {
            _ = tell.send(Ok(exporter.address));
            exporter.run();
        }
        Err(error) => _ = tell.send(Err(error)),
    };
    let thread = thread::Builder::new().name("timeshare-metrics".to_owned());
    thread.spawn(exporter).map_err(ExporterError::Thread)?;
    started.recv().map_err(|gone| ExporterError::Thread(io::Error::other(gone)))?
}

struct Exporter {
    runtime: Runtime,
    listener: TcpListener,
    address: SocketAddr,
    page: PrometheusHandle,
}

impl Exporter {
    /// The recorder comes last, because installing it cannot be undone.
    fn start(address: SocketAddr) -> Result<Self, ExporterError> {
        let refused = |cause: io::Error| match cause.kind() {
            io::ErrorKind::AddrInUse => ExporterError::PortInUse { address },
            _ => ExporterError::Listen { address, cause },
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(ExporterError::Thread)?;
        let listener = runtime.block_on(TcpListener::bind(address)).map_err(refused)?;
        let address = listener.local_addr().map_err(refused)?;
        let builder = buckets().fold(PrometheusBuilder::new(), |builder, (name, limits)| {
            let name = Matcher::Full(name.to_owned());
            builder.set_buckets_for_metric(name, &limits).expect("there is at least one bucket")
        });
        let page = builder.install_recorder().map_err(|_| ExporterError::RecorderInstalled)?;
        publisher::publish_again();
        Ok(Self { runtime, listener, address, page })
    }

    fn run(self) {
        self.runtime.spawn(keep_up(self.page.clone()));
        self.runtime.block_on(async {
            loop {
                match self.listener.accept().await {
                    Ok((stream, _)) => drop(tokio::spawn(answer(stream, self.page.clone()))),
                    Err(_) => tokio::time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await,
                }
            }
        })
    }
}

async fn keep_up(page: PrometheusHandle) {
    loop {
        tokio::time::sleep(UPKEEP_EVERY).await;
        page.run_upkeep();
    }
}

async fn answer(stream: TcpStream, page: PrometheusHandle) {
    let service = service_fn(|request| {
        let (status, text) = match request.uri().path() {
            "/" | "/metrics" => (StatusCode::OK, page.render()),
            _ => (StatusCode::NOT_FOUND, "the metrics are at /metrics\n".to_owned()),
        };
        let mut response = Response::new(text);
        *response.status_mut() = status;
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(TEXT_FORMAT));
        std::future::ready(Ok::<_, Infallible>(response))
    });
    // With a timer, hyper closes a connection on which no request comes.
    let mut server = http1::Builder::new();
    server.timer(TokioTimer::new());
    if let Err(error) = server.serve_connection(TokioIo::new(stream), service).await {
        tracing::debug!("a connection to the metrics exporter ended: {error}");
    }
}
