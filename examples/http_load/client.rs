//! An open-loop client: it sends each request when that is due, whatever has become of the others.

use std::error::Error;
use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper_util::client::legacy::{self, connect::HttpConnector};
use hyper_util::rt::TokioExecutor;
use tokio::runtime::Runtime;

use crate::requests::Post;

pub type Failure = Box<dyn Error + Send + Sync>;

/// The latency from when the request was due, however late it was sent, and the CPU time that the
/// service says it took.
pub type Answer = Result<(Duration, Option<Duration>), Failure>;

/// The header in which a service may give a request's CPU time, in microseconds.
pub const CPU_HEADER: &str = "cpu-microseconds";

const GIVE_UP_AFTER: Duration = Duration::from_secs(30);

pub struct Client {
    connections: legacy::Client<HttpConnector, Full<Bytes>>,
    service: SocketAddr,
}

impl Client {
    pub fn new(service: SocketAddr) -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        Self {
            connections: legacy::Client::builder(TokioExecutor::new()).build(connector),
            service,
        }
    }

    /// Reads the whole response. Any status but a success is a failure.
    pub fn send(
        &self,
        post: &Post,
    ) -> impl Future<Output = Result<Option<Duration>, Failure>> + use<> {
        let request = http::Request::post(format!("http://{}{}", self.service, post.path));
        let (request, connections) =
            (request.body(post.body.clone().into()), self.connections.clone());
        let answered = async move {
            let (head, mut body) = connections.request(request?).await?.into_parts();
            while body.frame().await.transpose()?.is_some() {}
            let cpu = head.headers.get(CPU_HEADER).and_then(|cpu| cpu.to_str().ok()?.parse().ok());
            if head.status.is_success() {
                Ok(cpu.map(Duration::from_micros))
            } else {
                Err(head.status.to_string().into())
            }
        };
        async { tokio::time::timeout(GIVE_UP_AFTER, answered).await? }
    }

    /// Sends each request so long after the start, and gives the answers in the same order.
    pub fn send_when_due<'a>(
        &self,
        runtime: &Runtime,
        plan: impl Iterator<Item = (Duration, &'a Post)>,
    ) -> Result<Vec<Answer>, Failure> {
        let start = Instant::now();
        let mut requests = Vec::new();
        for (due, post) in plan {
            let due = start + due;
            // Tokio's timers have steps of a millisecond, which is longer than a small request takes.
            thread::sleep(due.saturating_duration_since(Instant::now()));
            let answered = self.send(post);
            requests
                .push(runtime.spawn(async move { answered.await.map(|cpu| (due.elapsed(), cpu)) }));
        }
        Ok(runtime.block_on(futures::future::try_join_all(requests))?)
    }
}
