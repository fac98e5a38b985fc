//! Which protocol a request speaks.

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue, Method, Request};

const GRPC: &str = "application/grpc";
const GRPC_WEB: &str = "application/grpc-web";
const GRPC_WEB_TEXT: &str = "application/grpc-web-text";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Http,
    Grpc,
    /// As gRPC, but with no HTTP trailers.
    GrpcWeb {
        is_text: bool,
    },
}

impl Protocol {
    /// Only a POST is gRPC. Its failures have status 200, which a cache would keep for a GET.
    pub fn of<B>(request: &Request<B>) -> Self {
        if request.method() == Method::POST {
            Self::named_in(request.headers())
        } else {
            Self::Http
        }
    }

    pub fn named_in(headers: &HeaderMap) -> Self {
        let Some(content_type) = headers.get(CONTENT_TYPE) else { return Self::Http };
        let mut parts = content_type.as_bytes().split(|byte| matches!(byte, b'+' | b';'));
        match parts.next().map(<[u8]>::trim_ascii).unwrap_or_default() {
            name if name.eq_ignore_ascii_case(GRPC.as_bytes()) => Self::Grpc,
            name if name.eq_ignore_ascii_case(GRPC_WEB.as_bytes()) => {
                Self::GrpcWeb { is_text: false }
            }
            name if name.eq_ignore_ascii_case(GRPC_WEB_TEXT.as_bytes()) => {
                Self::GrpcWeb { is_text: true }
            }
            _ => Self::Http,
        }
    }

    /// The type of a response in any kind of gRPC.
    pub fn grpc_content_type(self) -> Option<HeaderValue> {
        Some(HeaderValue::from_static(match self {
            Self::Http => return None,
            Self::Grpc => GRPC,
            Self::GrpcWeb { is_text: false } => GRPC_WEB,
            Self::GrpcWeb { is_text: true } => GRPC_WEB_TEXT,
        }))
    }
}
