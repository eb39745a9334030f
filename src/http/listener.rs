//! Connections: accepting them within limits, and closing them without losing a response.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};

use super::socket::Socket;
use super::visit::Peer;

/// For each listener. Further clients wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 10_000;

/// The request line and all headers.
const MAX_HEAD_BYTES: usize = 32 << 10;

/// How long, and for how many bytes, a client may go on sending after we have closed.
const LINGER: (Duration, u64) = (Duration::from_secs(2), 64 << 20);

/// The pause after a failed `accept`, which mostly means that file descriptors ran out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

/// All open listeners and connections. Each holds a receiver of this channel.
pub(super) struct Connections(watch::Sender<()>);

impl Connections {
    /// Starts to serve each listener's routes.
    pub(super) fn accept(listeners: Vec<(TcpListener, Router)>, client_timeout: Duration) -> Self {
        let (close, closing) = watch::channel(());
        let mut protocol = http1::Builder::new();
        protocol.timer(TokioTimer::new()).header_read_timeout(client_timeout);
        protocol.max_header_size(MAX_HEAD_BYTES);
        for (listener, routes) in listeners {
            let acceptor =
                Acceptor { protocol: protocol.clone(), routes, closing: closing.clone() };
            tokio::spawn(acceptor.accept(listener));
        }
        Self(close)
    }

    /// Accepts no more, and waits until each request that has begun is answered.
    pub(super) async fn close(self) {
        self.0.send_replace(());
        self.0.closed().await;
    }
}

#[derive(Clone)]
struct Acceptor {
    protocol: http1::Builder,
    routes: Router,
    closing: watch::Receiver<()>,
}

impl Acceptor {
    async fn accept(mut self, listener: TcpListener) {
        let places = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        loop {
            let next = async { (places.clone().acquire_owned().await, listener.accept().await) };
            let (place, accepted) = tokio::select! {
                next = next => next,
                _ = self.closing.changed() => return,
            };
            match accepted {
                Ok((stream, peer)) => {
                    let connection = self.clone().serve(stream, peer);
                    tokio::spawn(async move {
                        connection.await;
                        drop(place);
                    });
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    tracing::error!("cannot accept a connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    }

    async fn serve(mut self, mut stream: TcpStream, peer: SocketAddr) {
        // Failing costs only latency.
        let _ = stream.set_nodelay(true);
        let routes = TowerToHyperService::new(self.routes);
        let upgrade = Arc::new(OnceLock::new());
        let service = service_fn(|mut request: http::Request<_>| {
            request.extensions_mut().insert(Peer(peer));
            let (answer, upgrade) = (routes.call(request), upgrade.clone());
            async move {
                let mut response = answer.await?;
                if let Some(socket) = response.extensions_mut().remove::<Socket>() {
                    upgrade.get_or_init(|| socket);
                }
                Ok::<_, Infallible>(response)
            }
        });
        let served = {
            let connection = self.protocol.serve_connection(TokioIo::new(&mut stream), service);
            tokio::pin!(connection);
            tokio::select! {
                served = &mut connection => served,
                _ = self.closing.changed() => {
                    connection.as_mut().graceful_shutdown();
                    let _ = connection.await;
                    return;
                }
            }
        };
        if let Err(error) = served {
            tracing::debug!(%peer, "connection ended: {error}");
        } else if let Some(socket) = upgrade.get() {
            tokio::select! {
                () = socket.serve(&mut stream) => {}
                _ = self.closing.changed() => return,
            }
        }
        linger(stream).await;
    }
}

/// Closing with unread input resets the connection, and a client that is still sending too
/// large a body would never see our 413.
async fn linger(mut stream: TcpStream) {
    let (time, bytes) = LINGER;
    let _ = stream.shutdown().await;
    let (mut rest, mut sink) = (stream.take(bytes), tokio::io::sink());
    let _ = tokio::time::timeout(time, tokio::io::copy(&mut rest, &mut sink)).await;
}

/// Completes on SIGTERM or Ctrl-C. Call it before saying that the server is up, so that no
/// signal comes too early.
#[cfg(unix)]
pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Completes on Ctrl-C.
#[cfg(windows)]
pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
