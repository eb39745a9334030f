//! Connections: accepting them within limits, and closing them without losing a response.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};

use super::dispatch::Dispatcher;
use super::options::Options;
use super::release::{Release, Side};
use crate::http::auth::socket::Socket;

/// The request line and all headers.
const MAX_HEAD_BYTES: usize = 32 << 10;

/// How long, and for how many bytes, a client may go on sending after we have closed.
const LINGER: (Duration, u64) = (Duration::from_secs(2), 64 << 20);

/// The pause after a failed `accept`, which mostly means that file descriptors ran out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

/// All open listeners and connections. Each holds a receiver of this channel.
pub(crate) struct Connections(watch::Sender<()>);

impl Connections {
    /// Starts to serve each listener with whichever release is current.
    pub(crate) fn accept(
        listeners: Vec<(TcpListener, Side)>,
        releases: watch::Receiver<Release>,
    ) -> Self {
        let (close, closing) = watch::channel(());
        let Options { client_timeout, max_connections, .. } = releases.borrow().server.options;
        let mut protocol = http1::Builder::new();
        protocol.timer(TokioTimer::new()).header_read_timeout(client_timeout);
        // Our bodies are small, so copying one costs less than a vectored write.
        protocol.max_header_size(MAX_HEAD_BYTES).writev(false);
        for (listener, side) in listeners {
            let (protocol, releases, closing) =
                (protocol.clone(), releases.clone(), closing.clone());
            let acceptor = Acceptor { protocol, releases, side, client_timeout, closing };
            tokio::spawn(acceptor.accept(listener, max_connections));
        }
        Self(close)
    }

    /// Accepts no more, and waits until each request that has begun is answered.
    pub(crate) async fn close(self) {
        self.0.send_replace(());
        self.0.closed().await;
    }
}

#[derive(Clone)]
struct Acceptor {
    protocol: http1::Builder,
    releases: watch::Receiver<Release>,
    side: Side,
    client_timeout: Duration,
    closing: watch::Receiver<()>,
}

impl Acceptor {
    async fn accept(mut self, listener: TcpListener, max_connections: u32) {
        let places = Arc::new(Semaphore::new(Semaphore::MAX_PERMITS.min(max_connections as usize)));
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
        limit_stalls(&stream, self.client_timeout);
        self.releases.mark_unchanged();
        let dispatcher = Mutex::new(Dispatcher::new(self.releases.clone(), self.side, peer));
        let upgrade = &OnceLock::new();
        let service = service_fn(|request| {
            let answer = dispatcher.lock().unwrap_or_else(PoisonError::into_inner).answer(request);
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
                // It would go on probing the flow from before. The page polls instead.
                _ = self.releases.changed() => {}
                _ = self.closing.changed() => return,
            }
        }
        linger(stream).await;
    }
}

/// Lets the kernel drop a client that does not read its responses. Elsewhere the proxy must.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables, reason = "only Linux can"))]
fn limit_stalls(stream: &TcpStream, time: Duration) {
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(stream).set_tcp_user_timeout(Some(time));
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
