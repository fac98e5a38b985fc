//! Under a real axum server, whose habits decide when a body is dropped.

use std::future::pending;

use axum::Router;
use axum::routing::{get, post};
use futures::{StreamExt, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::support::{
    Body, Bytes, CANCELLED, FINISHED, Scheduler, data, fates, hello, one_worker, streaming, until,
};

async fn request(line: &str, body: &str) -> (Scheduler, TcpStream) {
    let (scheduler, layer) = one_worker();
    let parts = || stream::iter([data("ab"), data("cd")]);
    let stuck = move || streaming(parts().chain(stream::pending()));
    let app = Router::new()
        .route("/hello", get(hello))
        .route("/echo", post(|body: Body| async { body }))
        .route("/never", get(pending::<Bytes>))
        .route("/chunks", get(move || streaming(parts())))
        .route("/stuck", get(stuck))
        .route("/sized", get(move || async move { ([("content-length", "4")], stuck().await) }))
        .layer(layer);
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    tokio::spawn(axum::serve(listener, app).into_future());
    let length = body.len();
    let text = format!(
        "{line} HTTP/1.1\r\nhost: test\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n{body}"
    );
    client.write_all(text.as_bytes()).await.unwrap();
    (scheduler, client)
}

#[tokio::test]
async fn every_way_to_frame_a_response_counts_as_finished() {
    for (line, body, header, end) in [
        ("GET /hello", "", "content-length: 5", "\r\n\r\nhello"),
        ("HEAD /hello", "", "content-length: 5", "\r\n\r\n"),
        ("HEAD /stuck", "", "200 OK", "\r\n\r\n"),
        ("GET /chunks", "", "chunked", "2\r\nab\r\n2\r\ncd\r\n0\r\n\r\n"),
        ("GET /sized", "", "content-length: 4", "\r\n\r\nabcd"),
        ("POST /echo", "ping", "content-length: 4", "\r\n\r\nping"),
    ] {
        let (scheduler, mut client) = request(line, body).await;
        let mut response = String::new();
        client.read_to_string(&mut response).await.unwrap();
        assert!(response.contains(header) && response.ends_with(end), "{line}: {response}");
        assert_eq!(fates(&scheduler).await, FINISHED, "{line}");
    }
}

#[tokio::test]
async fn hanging_up_before_the_head_cancels_the_job() {
    let (scheduler, client) = request("GET /never", "").await;
    until(|| scheduler.snapshot().counts().alive == 1).await;
    drop(client);
    assert_eq!(fates(&scheduler).await, CANCELLED);
}

#[tokio::test]
async fn hanging_up_during_the_body_cancels_the_job() {
    let (scheduler, mut client) = request("GET /stuck", "").await;
    client.read_u8().await.unwrap();
    drop(client);
    assert_eq!(fates(&scheduler).await, CANCELLED);
}
