//! A tonic server and client for text messages, written out as `tonic-build` would generate them.

use std::convert::Infallible;
use std::task::{Context, Poll};

use bytes::{Buf, BufMut};
use futures::future::BoxFuture;
use futures::stream::{self, BoxStream};
use futures::{FutureExt, Stream, StreamExt};
use http::uri::{PathAndQuery, Uri};
use hyper_util::rt::TokioExecutor;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::server::{Grpc, NamedService};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Server};
use tonic::{Request, Response, Status, Streaming, body::Body};
use tower::{Service, service_fn};

use crate::support::{TimeshareLayer, spin};

const UNARY: &str = "/test.Echo/Unary";
const BOTH_WAYS: &str = "/test.Echo/BothWays";

/// Echoes a message in capitals, unless it is a command.
async fn answer(message: String) -> Result<String, Status> {
    assert!(timeshare::age().is_some(), "this runs in a job");
    match &*message {
        "spin" => spin().await,
        "panic" => panic!("as asked"),
        "refuse" => Err(Status::permission_denied("as asked")),
        _ => Ok(message.to_uppercase()),
    }
}

#[derive(Clone)]
struct Echo;

impl NamedService for Echo {
    const NAME: &str = "test.Echo";
}

impl Service<http::Request<Body>> for Echo {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        async fn unary(request: Request<String>) -> Result<Response<String>, Status> {
            answer(request.into_inner()).await.map(Response::new)
        }
        async fn both_ways(
            request: Request<Streaming<String>>,
        ) -> Result<Response<BoxStream<'static, Result<String, Status>>>, Status> {
            let answers = request.into_inner().then(|message| async { answer(message?).await });
            Ok(Response::new(answers.boxed()))
        }
        let mut grpc = Grpc::new(Text);
        let response = async move {
            Ok(match request.uri().path() {
                UNARY => grpc.unary(service_fn(unary), request).await,
                _ => grpc.streaming(service_fn(both_ways), request).await,
            })
        };
        response.boxed()
    }
}

#[derive(Clone)]
pub struct Client(tonic::client::Grpc<Channel>, Uri);

impl Client {
    /// Starts a server with the layer, and connects to it.
    pub async fn of(layer: TimeshareLayer) -> Self {
        let incoming = TcpIncoming::bind("127.0.0.1:0".parse().unwrap()).unwrap();
        let address = format!("http://{}", incoming.local_addr().unwrap());
        let server = Server::builder().layer(layer).add_service(Echo);
        tokio::spawn(server.serve_with_incoming(incoming.with_nodelay(Some(true))));
        let channel = Channel::from_shared(address.clone()).unwrap().connect().await.unwrap();
        Self(tonic::client::Grpc::new(channel), address.parse().unwrap())
    }

    pub async fn unary(&self, message: &str) -> Result<String, Status> {
        let (mut grpc, path) = (self.0.clone(), PathAndQuery::from_static(UNARY));
        grpc.ready().await.unwrap();
        Ok(grpc.unary(Request::new(message.to_owned()), path, Text).await?.into_inner())
    }

    /// Sends a `grpc-timeout`, and waits for whatever the server makes of it.
    pub async fn unary_without_a_timer(
        &self,
        message: &str,
        timeout: &str,
    ) -> Result<String, Status> {
        let mut http = hyper_util::client::legacy::Client::builder(TokioExecutor::new());
        let http = http.http2_only(true).build_http::<Body>();
        let mut grpc = tonic::client::Grpc::with_origin(http, self.1.clone());
        let mut request = Request::new(message.to_owned());
        request.metadata_mut().insert("grpc-timeout", timeout.parse().unwrap());
        Ok(grpc.unary(request, PathAndQuery::from_static(UNARY), Text).await?.into_inner())
    }

    pub async fn both_ways(
        &self,
        request: Request<impl Stream<Item = String> + Send + 'static>,
    ) -> Result<Streaming<String>, Status> {
        let (mut grpc, path) = (self.0.clone(), PathAndQuery::from_static(BOTH_WAYS));
        grpc.ready().await.unwrap();
        Ok(grpc.streaming(request, path, Text).await?.into_inner())
    }
}

pub fn messages<const N: usize>(texts: [&str; N]) -> Request<impl Stream<Item = String> + use<N>> {
    Request::new(stream::iter(texts.map(str::to_owned)))
}

/// Messages as UTF-8, in place of protobuf.
struct Text;

impl Codec for Text {
    type Encode = String;
    type Decode = String;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Text {
    type Item = String;
    type Error = Status;

    fn encode(&mut self, text: String, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put_slice(text.as_bytes());
        Ok(())
    }
}

impl Decoder for Text {
    type Item = String;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<String>, Status> {
        Ok(String::from_utf8(buffer.copy_to_bytes(buffer.remaining()).into()).ok())
    }
}
