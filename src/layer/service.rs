//! The service that the layer makes.

use std::task::{Context, Poll};

use http::{Request, Response};
use http_body::Body;
use tower_layer::Layer;
use tower_service::Service;

use super::{BoxError, ResponseBody, ResponseFuture, TimeshareLayer};

/// A service whose requests run as jobs, from a [`TimeshareLayer`].
///
/// It is ready when the inner service is, and has no errors but that service's own.
#[derive(Debug, Clone)]
pub struct Timeshare<S> {
    inner: S,
    layer: TimeshareLayer,
}

impl<S> Layer<S> for TimeshareLayer {
    type Service = Timeshare<S>;

    fn layer(&self, inner: S) -> Timeshare<S> {
        Timeshare { inner, layer: self.clone() }
    }
}

impl<S, In, Out> Service<Request<In>> for Timeshare<S>
where
    S: Service<Request<In>, Response = Response<Out>, Future: Send, Error: Send + 'static>,
    S: Clone + Send + 'static,
    In: Send + 'static,
    Out: Body<Data: Send, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<ResponseBody<Out>>;
    type Error = S::Error;
    type Future = ResponseFuture<Out, S::Error>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        ResponseFuture::new(&self.layer, &mut self.inner, request)
    }
}
