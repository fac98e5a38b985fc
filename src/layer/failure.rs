//! What a client is told when its job does not finish.

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue, Response, StatusCode};
use http_body::{Body, Frame};
use tracing::Span;

use super::{BoxError, ResponseBody};
use crate::{JoinError, SpawnError};

const GRPC: &str = "application/grpc";
const GRPC_INTERNAL: &str = "13";
const GRPC_UNAVAILABLE: &str = "14";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Http,
    Grpc,
}

impl Protocol {
    /// gRPC-Web counts as HTTP: it has no trailers, and its clients map the HTTP status.
    pub fn of(request: &HeaderMap) -> Self {
        let content_type = request.get(CONTENT_TYPE).map(HeaderValue::as_bytes);
        match content_type.and_then(|text| text.strip_prefix(GRPC.as_bytes())) {
            Some([] | [b'+' | b';', ..]) => Self::Grpc,
            _ => Self::Http,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error(transparent)]
    Rejected(SpawnError),
    #[error(transparent)]
    Ended(JoinError),
    #[error("a function given to the layer panicked")]
    RulePanicked,
}

impl Failure {
    /// Whether it is a mistake in the program, which trying again will not cure.
    fn is_fault(&self) -> bool {
        match self {
            Self::Rejected(error) => matches!(error, SpawnError::UnknownClass { .. }),
            Self::Ended(error) => error.is_panic(),
            Self::RulePanicked => true,
        }
    }

    /// Overload is not an error in the log, which it would flood. The metrics count it.
    pub fn logged(self, span: &Span) -> Self {
        let _entered = span.enter();
        if self.is_fault() {
            tracing::error!("a request failed: {self}");
        } else {
            tracing::debug!("a request was not served: {self}");
        }
        self
    }

    /// The whole response. It tells nothing of the cause, which may hold a panic's message.
    pub fn response<B: Body>(self, protocol: Protocol) -> Response<ResponseBody<B>> {
        let mut response = Response::new(ResponseBody::default());
        *response.status_mut() = if self.is_fault() {
            StatusCode::INTERNAL_SERVER_ERROR
        } else {
            StatusCode::SERVICE_UNAVAILABLE
        };
        if protocol == Protocol::Grpc {
            *response.headers_mut() = self.grpc_status();
            response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(GRPC));
        }
        response
    }

    /// The end of a body whose head has gone.
    pub fn last_frame<D>(self, protocol: Protocol) -> Result<Frame<D>, BoxError> {
        match protocol {
            Protocol::Grpc => Ok(Frame::trailers(self.grpc_status())),
            Protocol::Http => Err(self.into()),
        }
    }

    fn grpc_status(&self) -> HeaderMap {
        let (code, message) = if self.is_fault() {
            (GRPC_INTERNAL, "the request failed")
        } else {
            (GRPC_UNAVAILABLE, "the server is overloaded or shutting down")
        };
        let mut status = HeaderMap::new();
        status.insert("grpc-status", HeaderValue::from_static(code));
        status.insert("grpc-message", HeaderValue::from_static(message));
        status
    }
}
