//! What reverse proxies say of a request, and which of them to believe.

use std::net::IpAddr;
use std::str::FromStr;

use authgraph_engine::run::Scheme;
use authgraph_services::input::network;
use http::header::AsHeaderName;
use http::{HeaderMap, HeaderName};
use ipnet::IpNet;

use super::address::{Address, Origin};

pub(crate) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// The addresses of some proxies.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Network {
    None,
    Loopback,
    Range(IpNet),
}

impl Network {
    fn contains(self, address: IpAddr) -> bool {
        match self {
            Self::None => false,
            Self::Loopback => address.is_loopback(),
            Self::Range(range) => range.contains(&address),
        }
    }
}

impl FromStr for Network {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().to_ascii_lowercase().as_str() {
            "none" => Ok(Self::None),
            "loopback" => Ok(Self::Loopback),
            text => (network::network(text).map(Self::Range))
                .ok_or("write an address, a range such as 10.0.0.0/8, `loopback` or `none`"),
        }
    }
}

/// A request's forwarding headers. They all read as absent unless its peer is a trusted proxy.
#[derive(Clone, Copy)]
pub(crate) struct Forwarded<'a> {
    headers: &'a HeaderMap,
    peer: Option<IpAddr>,
    trusted: &'a [Network],
}

impl<'a> Forwarded<'a> {
    pub(crate) fn new(
        headers: &'a HeaderMap,
        peer: Option<IpAddr>,
        trusted: &'a [Network],
    ) -> Self {
        Self { headers, peer: peer.map(|peer| peer.to_canonical()), trusted }
    }

    pub(crate) fn scheme(self) -> Scheme {
        match self.last_item("x-forwarded-proto") {
            Some(scheme) if scheme.eq_ignore_ascii_case("https") => Scheme::Https,
            _ => Scheme::Http,
        }
    }

    pub(crate) fn host(self) -> Option<&'a str> {
        self.last_item("x-forwarded-host")
    }

    /// The proxy's id for the request, if it is short and plain.
    pub(crate) fn request_id(self) -> Option<&'a str> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte);
        let id = self.last_line(REQUEST_ID)?;
        ((1..=128).contains(&id.len()) && id.bytes().all(is_plain)).then_some(id)
    }

    /// The nearest hop that is no trusted proxy; whatever stands before it may be invented.
    /// If it is unreadable there is no address, so that a client never passes for its proxy.
    pub(crate) fn client_address(self) -> Option<IpAddr> {
        let mut client = self.peer?;
        let lines = self.headers.get_all("x-forwarded-for").into_iter().rev();
        for hop in lines.flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b',')) {
            if !self.trusts(client) {
                break;
            }
            client = network::address(std::str::from_utf8(hop).ok()?)?;
        }
        Some(client)
    }

    /// The page that a proxy asks about: nginx's convention, or that of Caddy and Traefik.
    pub(crate) fn original_address(self) -> Option<Address> {
        if let Some(url) = self.last_line("x-original-url") {
            return Address::parse(url);
        }
        let uri = self.last_line("x-original-uri").or_else(|| self.last_line("x-forwarded-uri"))?;
        let mut address = Address::parse(uri)?;
        if let Some(host) = self.host() {
            address.origin = Some(Origin::of_host(self.scheme(), host)?);
        }
        Some(address)
    }

    /// The headers that a flow may read: none that only a trusted proxy may set, unless one has.
    pub(crate) fn believable_headers(self) -> HeaderMap {
        let mut headers = self.headers.clone();
        if !self.is_from_proxy() {
            for name in self.headers.keys().filter(|name| is_forwarding_header(name)) {
                headers.remove(name);
            }
        }
        headers
    }

    pub(crate) fn is_from_proxy(self) -> bool {
        self.peer.is_some_and(|peer| self.trusts(peer))
    }

    fn trusts(self, address: IpAddr) -> bool {
        self.trusted.iter().any(|network| network.contains(address))
    }

    /// A proxy that appends rather than replaces puts its own word last.
    fn last_line(self, name: impl AsHeaderName) -> Option<&'a str> {
        let line = self.headers.get_all(name).into_iter().next_back()?;
        std::str::from_utf8(line.as_bytes()).ok().filter(|_| self.is_from_proxy())
    }

    fn last_item(self, name: &str) -> Option<&'a str> {
        self.last_line(name)?.rsplit(',').next().map(str::trim)
    }
}

fn is_forwarding_header(name: &HeaderName) -> bool {
    let name = name.as_str();
    name.starts_with("x-forwarded-")
        || name.starts_with("x-original-")
        || matches!(name, "forwarded" | "x-real-ip")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn client(peer: &str, forwarded_for: &[&str]) -> Option<String> {
        let name = HeaderName::from_static("x-forwarded-for");
        let headers = forwarded_for.iter().map(|line| (name.clone(), line.parse().unwrap()));
        let trusted = [Network::Loopback, "10.0.0.0/8".parse().unwrap()];
        let address =
            Forwarded::new(&headers.collect(), peer.parse().ok(), &trusted).client_address();
        address.map(|address| address.to_string())
    }

    #[test]
    fn the_client_is_the_nearest_hop_that_is_no_trusted_proxy() {
        for (peer, lines) in [
            ("192.0.2.1", &["10.0.0.1"][..]),
            ("127.0.0.1", &["192.0.2.1"]),
            ("::ffff:127.0.0.1", &["192.0.2.1:4711"]),
            ("::1", &["invented, 127.0.0.1, 192.0.2.1, 10.1.1.1"]),
            ("::1", &["\"[::ffff:192.0.2.1]:80\"", "[::1]:443,10.1.1.1:5678"]),
            ("::1", &["unknown, 192.0.2.1, ::1%lo"]),
            ("10.2.2.2", &["198.51.100.1", "192.0.2.1", "10.1.1.1"]),
        ] {
            assert_eq!(client(peer, lines).as_deref(), Some("192.0.2.1"), "{lines:?}");
        }
    }

    #[test]
    fn an_unreadable_hop_does_not_make_the_proxy_the_client() {
        assert_eq!(client("127.0.0.1", &["192.0.2.1, unknown"]), None);
    }
}
