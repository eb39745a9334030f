//! A WebSocket at the address of a page that waits (RFC 6455).
//!
//! The server probes the page in the browser's place, and says one word once it has changed. The
//! browser has nothing to say, so no frame is ever parsed: any input ends the socket.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::middleware::Next;
use http::StatusCode;
use http::request::Parts;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::broadcast;
use tokio::time::timeout;

const PROBE_EVERY: Duration = Duration::from_secs(1);

/// Shorter than the minute after which proxies drop a silent connection.
const LIFETIME: Duration = Duration::from_secs(50);

/// A socket that falls this far behind probes at once.
const BACKLOG: usize = 1024;

/// The text `changed`.
const CHANGED: &[u8] = b"\x81\x07changed";
/// A close with the code 1000, after which the page opens a new socket.
const RENEW: &[u8] = b"\x88\x02\x03\xe8";
/// A close with the code 1001, after which the page polls.
const LEAVE: &[u8] = b"\x88\x02\x03\xe9";

pub(crate) type SessionHash = [u8; 32];

/// What a probe says that its page waits for.
#[derive(Clone, Default)]
pub(crate) struct Topics(pub(crate) Vec<String>);

/// The open sockets of this node.
#[derive(Clone)]
pub(crate) struct Sockets(broadcast::Sender<News>);

#[derive(Clone)]
enum News {
    Of(Arc<str>),
    /// A session has one socket, or it could multiply its probes past a proxy's rate limit.
    Opened(SessionHash),
}

impl Default for Sockets {
    fn default() -> Self {
        Self(broadcast::Sender::new(BACKLOG))
    }
}

impl Sockets {
    /// A socket that will send `probe` through `routes`.
    pub(crate) fn open(&self, routes: Next, probe: Parts, session: SessionHash) -> Socket {
        Socket { routes, probe, session, news: self.0.clone() }
    }

    /// Has each socket that waits for `topic` probe now.
    pub(crate) fn announce(&self, topic: &str) {
        // It fails if no socket is open.
        let _ = self.0.send(News::Of(topic.into()));
    }
}

/// Takes the connection over, once the response that carries it has been sent.
#[derive(Clone)]
pub(crate) struct Socket {
    routes: Next,
    probe: Parts,
    session: SessionHash,
    news: broadcast::Sender<News>,
}

impl Socket {
    pub(crate) async fn serve(&self, stream: &mut TcpStream) {
        let mut input = [0];
        let frames = tokio::select! {
            last = timeout(LIFETIME, self.watch()) => last.unwrap_or_else(|_| RENEW.to_vec()),
            _ = stream.read(&mut input) => LEAVE.to_vec(),
        };
        // A page whose socket breaks polls.
        let _ = stream.write_all(&frames).await;
    }

    /// Gives the frames to end with.
    async fn watch(&self) -> Vec<u8> {
        let _ = self.news.send(News::Opened(self.session));
        let mut news = self.news.subscribe();
        while let Some(Topics(topics)) = self.still_waiting().await {
            let is_replaced = async {
                loop {
                    match news.recv().await {
                        Ok(News::Opened(other)) if other == self.session => return true,
                        Ok(News::Of(topic)) if topics.iter().any(|own| *own == *topic) => break,
                        Ok(_) => {}
                        Err(_) => break,
                    }
                }
                false
            };
            if timeout(PROBE_EVERY, is_replaced).await == Ok(true) {
                return LEAVE.to_vec();
            }
        }
        [CHANGED, LEAVE].concat()
    }

    async fn still_waiting(&self) -> Option<Topics> {
        let probe = Request::from_parts(self.probe.clone(), Body::empty());
        let mut answer = self.routes.clone().run(probe).await;
        let status = answer.status();
        let waits = matches!(status, StatusCode::NO_CONTENT | StatusCode::TOO_MANY_REQUESTS)
            || status.is_server_error();
        waits.then(|| answer.extensions_mut().remove().unwrap_or_default())
    }
}
