//! The manual's recipe for a WebSocket whose messages take long.

use std::sync::{Arc, Barrier};

use axum::extract::WebSocketUpgrade;
use axum::{Router, routing};
use futures::{SinkExt, StreamExt};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::support::*;

/// Tokio has one thread here, so a message that ran on it would keep the health check out for ever.
#[tokio::test]
async fn a_health_check_is_answered_while_a_message_is_worked_on() {
    let (scheduler, layer) = one_worker_from(Scheduler::builder().max_handoffs(4));
    let gate = Arc::new(Barrier::new(2));
    let their_gate = Arc::clone(&gate);
    let chat = async move |upgrade: WebSocketUpgrade| {
        let scheduler = Scheduler::current().unwrap();
        upgrade.on_upgrade(async move |mut socket| {
            while let Some(Ok(message)) = socket.recv().await {
                let gate = Arc::clone(&their_gate);
                let answer = scheduler.spawn(async move { (gate.wait(), message).1 });
                socket.send(answer.await.unwrap()).await.unwrap();
            }
        })
    };
    let app =
        Router::new().route("/chat", routing::get(chat)).route("/health", routing::get(hello));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, app.layer(layer)).into_future());

    let connect = async || TcpStream::connect(address).await.unwrap();
    let (mut socket, _) =
        tokio_tungstenite::client_async("ws://test/chat", connect().await).await.unwrap();
    socket.send("long".into()).await.unwrap();
    until(|| scheduler.snapshot().counts().spawned == 2).await;
    let (mut check, mut health) = (connect().await, String::new());
    check.write_all(b"GET /health HTTP/1.0\r\n\r\n").await.unwrap();
    check.read_to_string(&mut health).await.unwrap();
    assert!(health.ends_with("hello"), "{health}");
    gate.wait();
    assert_eq!(socket.next().await.unwrap().unwrap().to_text().unwrap(), "long");
    assert_eq!(fates(&scheduler).await, [3, 0, 0]);
}
