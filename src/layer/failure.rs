//! What a client is told when its job does not finish.

use http::header::{CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderMap, HeaderValue, Response, StatusCode};
use http_body::Frame;

use super::BoxError;
use super::grpc_web::Messages;
use super::protocol::Protocol;
use super::trace::TraceContext;
use crate::{JoinError, SpawnError};

/// The shortest wait that the header can ask for. A queue that is no longer fed drains sooner.
const RETRY_AFTER_SECONDS: &str = "1";

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error(transparent)]
    Rejected(SpawnError),
    #[error(transparent)]
    Ended(JoinError),
    #[error("the job ran out of time")]
    TimedOut,
    #[error("an inline request panicked")]
    Panicked,
    #[error("a function given to the layer panicked")]
    RulePanicked,
    #[error("a future from `TimeshareLayer::wrap` ended before its job; it must await the job")]
    Abandoned,
}

/// All that a client learns. The cause stays in the log, because it may hold a panic's message.
#[derive(PartialEq)]
struct Status {
    http: StatusCode,
    grpc: &'static str,
    grpc_message: &'static str,
}

/// A mistake in the program, which trying again will not cure.
const INTERNAL: Status = Status {
    http: StatusCode::INTERNAL_SERVER_ERROR,
    grpc: "13",
    grpc_message: "the request failed",
};
const UNAVAILABLE: Status = Status {
    http: StatusCode::SERVICE_UNAVAILABLE,
    grpc: "14",
    grpc_message: "the server is overloaded or shutting down",
};
const DEADLINE_EXCEEDED: Status = Status {
    http: StatusCode::GATEWAY_TIMEOUT,
    grpc: "4",
    grpc_message: "the request ran out of time",
};

impl From<JoinError> for Failure {
    fn from(error: JoinError) -> Self {
        if error.is_timeout() { Self::TimedOut } else { Self::Ended(error) }
    }
}

impl Failure {
    fn status(&self) -> Status {
        match self {
            Self::Rejected(SpawnError::UnknownClass { .. }) => INTERNAL,
            Self::Ended(error) if error.is_panic() => INTERNAL,
            Self::Panicked | Self::RulePanicked | Self::Abandoned => INTERNAL,
            Self::Rejected(_) | Self::Ended(_) => UNAVAILABLE,
            Self::TimedOut => DEADLINE_EXCEEDED,
        }
    }

    /// Overload and timeouts are not errors in the log, which they would flood. The metrics count them.
    pub fn logged(self, trace: &TraceContext) -> Self {
        trace.in_scope(|| {
            if self.status() == INTERNAL {
                tracing::error!("a request failed: {self}");
            } else {
                tracing::debug!("a request was not served: {self}");
            }
        });
        self
    }

    /// The whole response. In gRPC that is always 200, with the status in its headers.
    pub fn response<B: Default>(self, protocol: Protocol) -> Response<B> {
        let (status, mut response) = (self.status(), Response::default());
        if let Some(content_type) = protocol.grpc_content_type() {
            *response.headers_mut() = status.grpc_headers();
            response.headers_mut().insert(CONTENT_TYPE, content_type);
            return response;
        }
        *response.status_mut() = status.http;
        if status == UNAVAILABLE {
            let wait = HeaderValue::from_static(RETRY_AFTER_SECONDS);
            response.headers_mut().insert(RETRY_AFTER, wait);
        }
        response
    }

    /// The end of a body whose head has gone.
    pub fn last_frame<D>(
        self,
        protocol: Protocol,
        web: Option<&Messages<D>>,
    ) -> Result<Frame<D>, BoxError> {
        let trailers = self.status().grpc_headers();
        match protocol {
            Protocol::Grpc => Ok(Frame::trailers(trailers)),
            Protocol::Http | Protocol::GrpcWeb { .. } => {
                web.and_then(|web| web.last(&trailers)).map(Frame::data).ok_or_else(|| self.into())
            }
        }
    }
}

impl Status {
    fn grpc_headers(&self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        headers.insert("grpc-status", HeaderValue::from_static(self.grpc));
        headers.insert("grpc-message", HeaderValue::from_static(self.grpc_message));
        headers
    }
}
