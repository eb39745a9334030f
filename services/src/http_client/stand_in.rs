//! A function in place of the network.

use std::sync::Arc;

use http::{HeaderMap, Method, Request, Response};
use url::Url;

use super::HttpError;

type Exchange = Result<Response<Vec<u8>>, HttpError>;

/// Answers every request of every [`super::HttpClient`], if it is among the host's stand-ins.
#[derive(Clone)]
pub struct StandIn(Arc<dyn Fn(Request<Vec<u8>>) -> Exchange + Send + Sync>);

impl StandIn {
    /// A stand-in that answers with `answer`.
    pub fn new(answer: impl Fn(Request<Vec<u8>>) -> Exchange + Send + Sync + 'static) -> Self {
        Self(Arc::new(answer))
    }

    pub(super) fn send(
        &self,
        method: Method,
        url: &Url,
        headers: HeaderMap,
        body: Vec<u8>,
    ) -> Exchange {
        let request = Request::builder().method(method).uri(url.as_str()).body(body);
        let mut request = request.map_err(|error| HttpError::Request(error.to_string()))?;
        *request.headers_mut() = headers;
        (self.0)(request)
    }
}
