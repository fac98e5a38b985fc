//! How a gRPC-Web stream that is cut short ends.

use base64::prelude::{BASE64_STANDARD, Engine};
use futures::{StreamExt, stream};

use crate::support::*;

const BINARY: &str = "application/grpc-web+proto";
const TEXT: &str = "application/grpc-web-text+proto";
const MESSAGE: &[u8] = b"\0\0\0\0\x02hi";
const INTERNAL: &[u8] = b"\x80\0\0\0\x31grpc-status:13\r\ngrpc-message:the request failed\r\n";

/// What follows `sent` when the body then panics, or `None` if that is an error.
async fn ending(
    headers: &[(&'static str, &str)],
    sent: &[u8],
    frame_bytes: usize,
) -> Option<Bytes> {
    let frames: Vec<_> = sent.chunks(frame_bytes).map(Bytes::copy_from_slice).collect();
    let frames = stream::iter(frames).map(|bytes| Ok(Frame::data(bytes)));
    let mut response = streaming(frames.chain(stream::poll_fn(|_| panic!("halfway")))).await;
    for (name, value) in headers {
        response.headers_mut().insert(*name, value.parse().unwrap());
    }
    let request = Request::post("/").header("content-type", BINARY).body(()).unwrap();
    let body = send(&one_worker().1, request, async { response }).await.collect().await.ok()?;
    assert_eq!(body.trailers(), None);
    Some(body.to_bytes().split_off(sent.len()))
}

#[tokio::test]
async fn the_status_is_a_last_message_however_the_others_were_framed() {
    let binary = [MESSAGE, b"\0\0\0\0\0", MESSAGE].concat();
    let text = BASE64_STANDARD.encode(MESSAGE).repeat(2);
    for frame_bytes in [1, 3, 7, 100] {
        let last = ending(&[("content-type", BINARY)], &binary, frame_bytes).await;
        assert_eq!(last.unwrap(), INTERNAL);
        let last = ending(&[("content-type", TEXT)], text.as_bytes(), frame_bytes).await;
        assert_eq!(BASE64_STANDARD.decode(last.unwrap()).unwrap(), INTERNAL);
    }
}

#[tokio::test]
async fn a_body_to_which_no_message_can_be_added_ends_in_an_error() {
    for cut in 1..MESSAGE.len() {
        assert_eq!(ending(&[("content-type", BINARY)], &MESSAGE[..cut], 2).await, None);
    }
    for text in ["AAAAAAJoaQ=", "AAAAAAJo", "????"] {
        assert_eq!(ending(&[("content-type", TEXT)], text.as_bytes(), 5).await, None);
    }
    assert_eq!(ending(&[("content-type", BINARY)], INTERNAL, 9).await, None);
    assert_eq!(ending(&[("content-type", "text/html")], MESSAGE, 9).await, None);
    for sealed in [("content-encoding", "gzip"), ("content-length", "100")] {
        assert_eq!(ending(&[("content-type", BINARY), sealed], MESSAGE, 9).await, None);
    }
}
