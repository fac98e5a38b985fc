//! An ordinary stack of middleware under a real server, with the layer and without it.

use std::convert::Infallible;
use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::error_handling::HandleErrorLayer;
use axum::extract::WebSocketUpgrade;
use axum::response::sse::{Event, Sse};
use axum::routing::{get, post};
use axum::{BoxError, Router, serve::Listener};
use futures::{SinkExt, StreamExt, stream};
use http::{HeaderMap, StatusCode};
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tower::ServiceBuilder;
use tower_http::compression::CompressionLayer;
use tower_http::services::fs::ServeFileSystemResponseBody;
use tower_http::{services::ServeDir, timeout::TimeoutLayer, trace::TraceLayer};

use crate::support::*;

const ROUNDS: usize = 12;
const REQUESTS: [&str; 13] = [
    "GET /empty",
    "GET /page",
    "HEAD /page",
    "GET /parts/3/10",
    "GET /parts/3/30000",
    "GET /parts/100/10",
    "GET /events",
    "GET /ticks",
    "POST /length",
    "GET /files/page.txt",
    "GET /files/absent",
    "GET /absent",
    "GET /never",
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Place {
    Nowhere,
    Inside,
    Outside,
    Both,
    Inline,
}

fn page() -> String {
    (0..3000).map(|line| format!("line {}\n", line * line)).collect()
}

/// A file is read on another thread, which may or may not be done when the body is polled. That
/// decides the number of writes, with or without the layer, so here every read has to be waited for.
fn from_a_slow_disk(response: Response<ServeFileSystemResponseBody>) -> Response<Body> {
    response.map(|file| {
        let reads = stream::unfold(file.into_data_stream().boxed(), async |mut file| {
            tokio::time::sleep(Duration::from_millis(2)).await;
            Some((file.next().await?, file))
        });
        // Compression polls a body once more after its end, for trailers.
        Body::from_stream(reads.fuse())
    })
}

fn app(place: Place, layer: TimeshareLayer, files: &Path) -> Router {
    let event = |number: u32| Ok::<_, Infallible>(Event::default().data(number.to_string()));
    let tick = move |number| async move {
        tokio::time::sleep(Duration::from_millis(2)).await;
        event(number)
    };
    let parts = async |axum::extract::Path((count, size)): axum::extract::Path<(usize, usize)>| {
        let part = Bytes::from(vec![b'x'; size]);
        streaming(stream::repeat(part).take(count).map(|part| Ok(Frame::data(part)))).await
    };
    let echo = async |upgrade: WebSocketUpgrade| {
        upgrade.on_upgrade(async |socket| {
            let (answers, messages) = socket.split();
            _ = messages.forward(answers).await;
        })
    };
    let limit =
        TimeoutLayer::with_status_code(StatusCode::REQUEST_TIMEOUT, Duration::from_millis(2));
    let routes = Router::new()
        .route("/empty", get(async || ()))
        .route("/page", get(async || page()))
        .route("/parts/{count}/{size}", get(parts))
        .route("/events", get(async move || Sse::new(stream::iter(0..3).map(event))))
        .route("/ticks", get(async move || Sse::new(stream::iter(0..3).then(tick))))
        .route("/length", post(async |text: String| text.len().to_string()))
        .route("/never", get(std::future::pending::<()>).layer(limit))
        .route("/socket", get(echo))
        .nest_service(
            "/files",
            ServiceExt::<Request<Body>>::map_response(ServeDir::new(files), from_a_slow_disk),
        );
    let middleware = ServiceBuilder::new()
        .layer(TraceLayer::new_for_http())
        .layer(CompressionLayer::new())
        .layer(HandleErrorLayer::new(async |_: BoxError| StatusCode::BAD_GATEWAY))
        .buffer(8)
        .concurrency_limit(1);
    match place {
        Place::Nowhere => routes.layer(middleware),
        Place::Inside => routes.layer(layer).layer(middleware),
        Place::Outside => routes.layer(middleware).layer(layer),
        Place::Both => routes.layer(layer.clone().class(|_| "api")).layer(middleware).layer(layer),
        Place::Inline => routes.layer(middleware).layer(layer.inline(|_| true)),
    }
}

/// A listener or a socket, with the number of writes that the server has made.
struct Counted<T>(T, Arc<AtomicUsize>);

impl Listener for Counted<TcpListener> {
    type Io = Counted<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        let (socket, address) = self.0.accept().await.unwrap();
        // The writes are counted, so there is no need to sit through what they would cost.
        socket.set_nodelay(true).unwrap();
        (Counted(socket, Arc::clone(&self.1)), address)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}

type Polled<T> = Poll<io::Result<T>>;

impl AsyncRead for Counted<TcpStream> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context, into: &mut ReadBuf) -> Polled<()> {
        Pin::new(&mut self.0).poll_read(cx, into)
    }
}

impl AsyncWrite for Counted<TcpStream> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> Polled<usize> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        parts: &[IoSlice],
    ) -> Polled<usize> {
        let written = Pin::new(&mut self.0).poll_write_vectored(cx, parts);
        self.1.fetch_add(written.is_ready().into(), SeqCst);
        written
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Polled<()> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Polled<()> {
        Pin::new(&mut self.0).poll_shutdown(cx)
    }
}

struct Server {
    address: SocketAddr,
    writes: Arc<AtomicUsize>,
    scheduler: Scheduler,
}

type Answer = (StatusCode, HeaderMap, Vec<u8>);

impl Server {
    async fn start(place: Place, files: &Path) -> Self {
        let (scheduler, layer) = one_worker();
        let listener = Counted(TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::default());
        let (address, writes) = (listener.local_addr().unwrap(), Arc::clone(&listener.1));
        tokio::spawn(axum::serve(listener, app(place, layer, files)).into_future());
        Self { address, writes, scheduler }
    }

    /// The answer, which must be the same in each round, and each round's writes in rising order.
    async fn ask(&self, line: &str, encoding: &str, is_http2: bool) -> (Answer, Vec<usize>) {
        let client = Client::builder(TokioExecutor::new()).http2_only(is_http2).build_http();
        let (method, path) = line.split_once(' ').unwrap();
        let ask = async || {
            let request =
                Request::builder().method(method).uri(format!("http://{}{path}", self.address));
            let body = if method == "POST" { Body::from("ping") } else { Body::empty() };
            let request = request.header("accept-encoding", encoding).body(body).unwrap();
            let (mut head, body) = client.request(request).await.unwrap().into_parts();
            head.headers.remove("date");
            let mut body = body.collect().await.unwrap().to_bytes().to_vec();
            // Compression flushes whenever a file is not ready, so its bytes differ from run to run.
            if head.headers.contains_key("content-encoding") && !body.is_empty() {
                body = io::read_to_string(flate2::read::GzDecoder::new(&*body)).unwrap().into();
            }
            (head.status, head.headers, body)
        };
        // The first also sets up the connection.
        let (first, mut writes) = (ask().await, Vec::new());
        for _ in 0..ROUNDS {
            self.writes.store(0, SeqCst);
            assert_eq!(ask().await, first, "{line}");
            writes.push(self.writes.load(SeqCst));
        }
        writes.sort_unstable();
        (first, writes)
    }
}

async fn compare(is_http2: bool) {
    let files = tempfile::tempdir().unwrap();
    std::fs::write(files.path().join("page.txt"), page()).unwrap();
    let plain = Server::start(Place::Nowhere, files.path()).await;
    let mut layered = Vec::new();
    for place in [Place::Inside, Place::Outside, Place::Both, Place::Inline] {
        layered.push((place, Server::start(place, files.path()).await));
    }
    for (line, encoding) in REQUESTS.iter().flat_map(|line| [(line, "identity"), (line, "gzip")]) {
        let (expected, plain_writes) = plain.ask(line, encoding, is_http2).await;
        for (place, server) in &layered {
            let (answer, writes) = server.ask(line, encoding, is_http2).await;
            let case = format!("{line}, {encoding}, {place:?}: {writes:?} and {plain_writes:?}");
            assert_eq!(answer, expected, "{case}");
            // In one round a busy machine may stop the job for longer than frames are held.
            assert!(writes[ROUNDS - 2] <= plain_writes[ROUNDS - 1], "{case}");
        }
    }
    for (place, server) in &layered {
        let jobs: u64 = fates(&server.scheduler).await.iter().sum();
        assert_eq!(jobs as usize, REQUESTS.len() * 2 * (ROUNDS + 1), "{place:?}");
    }
}

#[tokio::test]
async fn http1_gets_the_same_answers_in_no_more_writes() {
    compare(false).await;
}

#[tokio::test]
async fn http2_gets_the_same_answers_in_no_more_writes() {
    compare(true).await;
}

#[tokio::test]
async fn a_websocket_is_the_same_in_no_more_writes() {
    let files = tempfile::tempdir().unwrap();
    let mut seen = Vec::new();
    for place in [Place::Nowhere, Place::Inside, Place::Outside, Place::Both, Place::Inline] {
        let server = Server::start(place, files.path()).await;
        let socket = TcpStream::connect(server.address).await.unwrap();
        let (mut socket, mut head) =
            tokio_tungstenite::client_async("ws://test/socket", socket).await.unwrap();
        for name in ["date", "sec-websocket-accept"] {
            head.headers_mut().remove(name);
        }
        socket.send("ping".into()).await.unwrap();
        assert_eq!(socket.next().await.unwrap().unwrap().to_text().unwrap(), "ping");
        seen.push((head.status(), head.headers().clone(), server.writes.load(SeqCst)));
    }
    assert!(seen.iter().all(|each| *each == seen[0]), "{seen:?}");
}
