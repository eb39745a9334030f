//! Reaching the mail server: directly, or through a SOCKS or HTTP proxy.

use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::{fmt, io};

use authgraph_engine::class::Setup;
use authgraph_engine::source::Diagnostic;
use http::HeaderValue;
use lettre::transport::smtp::client::AsyncTokioStream;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf, Take};
use tokio::net::TcpStream;
use tokio_socks::tcp::Socks5Stream;
use url::Host;

use super::settings::Settings;
use crate::http_client::basic_credentials;

/// The most that a server may say while it takes one mail, a TLS handshake included.
const MAX_SERVER_BYTES: u64 = 256 << 10;

/// The longest head of a proxy's response.
const MAX_PROXY_BYTES: usize = 8 << 10;

pub(super) struct Endpoint {
    pub(super) host: Host,
    pub(super) port: u16,
}

pub(super) enum Route {
    Direct,
    Socks(Endpoint),
    Tunnel { proxy: Endpoint, credentials: Option<HeaderValue> },
}

impl Endpoint {
    /// The host as resolvers and certificates have it: an IPv6 address without brackets.
    pub(super) fn name(&self) -> String {
        self.host.to_string().trim_matches(['[', ']']).to_owned()
    }

    async fn connect(&self) -> io::Result<TcpStream> {
        let stream = TcpStream::connect((self.name(), self.port)).await?;
        stream.set_nodelay(true)?;
        Ok(stream)
    }
}

impl Route {
    /// As in Jakarta Mail, an HTTP proxy wins over a SOCKS proxy.
    pub(super) fn build(setup: &Setup<'_>, settings: &Settings<'_>) -> Result<Self, Diagnostic> {
        let endpoint = |host, port| -> Result<_, Diagnostic> {
            let found = settings.optional_host(host)?.zip(settings.port(port));
            Ok(found.map(|(host, port)| Endpoint { host, port }))
        };
        if let Some(proxy) = endpoint("proxy.host", "proxy.port")? {
            let (user, password) = (settings.name("proxy.user"), settings.name("proxy.password"));
            return Ok(Self::Tunnel {
                proxy,
                credentials: basic_credentials(setup, &user, &password)?,
            });
        }
        Ok(endpoint("socks.host", "socks.port")?.map_or(Self::Direct, Self::Socks))
    }

    /// A proxy resolves the server's name itself.
    pub(super) async fn connect(&self, server: &Endpoint) -> io::Result<TcpStream> {
        match self {
            Self::Direct => server.connect().await,
            Self::Socks(proxy) => {
                let target = (server.name(), server.port);
                let stream =
                    Socks5Stream::connect_with_socket(proxy.connect().await?, target).await;
                Ok(stream.map_err(io::Error::other)?.into_inner())
            }
            Self::Tunnel { proxy, credentials } => {
                tunnel(proxy.connect().await?, server, credentials.as_ref()).await
            }
        }
    }
}

/// Asks an HTTP proxy for a tunnel (RFC 9110, section 9.3.6).
async fn tunnel(
    mut stream: TcpStream,
    server: &Endpoint,
    credentials: Option<&HeaderValue>,
) -> io::Result<TcpStream> {
    let target = format!("{}:{}", server.host, server.port);
    let mut request = format!("CONNECT {target} HTTP/1.1\r\nHost: {target}\r\n").into_bytes();
    if let Some(credentials) = credentials {
        request.extend([b"Proxy-Authorization: ", credentials.as_bytes(), b"\r\n"].concat());
    }
    request.extend(b"\r\n");
    stream.write_all(&request).await?;

    // Byte by byte, since the mail server's greeting follows at once.
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        if head.len() == MAX_PROXY_BYTES {
            return Err(io::Error::other("the proxy's response is too long"));
        }
        head.push(stream.read_u8().await?);
    }
    let status =
        String::from_utf8_lossy(&head).split_whitespace().nth(1).and_then(|s| s.parse().ok());
    match status {
        Some(200..=299_u16) => Ok(stream),
        Some(status) => Err(io::Error::other(format!("the proxy answered with status {status}"))),
        None => Err(io::Error::other("the proxy does not speak HTTP")),
    }
}

/// A connection in the form that lettre takes, which ends when the server says too much.
pub(super) struct Link<S>(Take<S>);

impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin + 'static> Link<S> {
    pub(super) fn boxed(stream: S) -> Box<dyn AsyncTokioStream> {
        Box::new(Self(stream.take(MAX_SERVER_BYTES)))
    }
}

impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin> AsyncTokioStream for Link<S> {
    fn peer_addr(&self) -> io::Result<SocketAddr> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Link<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(cx, buffer)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Link<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(self.0.get_mut()).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(self.0.get_mut()).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(self.0.get_mut()).poll_shutdown(cx)
    }
}

impl<S> fmt::Debug for Link<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Link")
    }
}
