//! IP addresses and networks, as proxies and operators write them.

use std::net::IpAddr;

use ipnet::IpNet;

/// An address, with or without quotes, brackets, a zone and a port. One of IPv4 is given as such,
/// also if it was written within IPv6.
pub fn address(written: &str) -> Option<IpAddr> {
    as_written(written).map(|address| address.to_canonical())
}

/// One such address, or a range such as `10.0.0.0/8`.
pub fn network(written: &str) -> Option<IpNet> {
    let Some((first, length)) = unquoted(written).split_once('/') else {
        return address(written).map(IpNet::from);
    };
    let (first, length) = (as_written(first)?, length.parse::<u8>().ok()?);
    // Clients' addresses are compared as IPv4, so a range of them must be too.
    match length.checked_sub(96).filter(|_| first.to_canonical() != first) {
        Some(length) => IpNet::new(first.to_canonical(), length).ok(),
        None => IpNet::new(first, length).ok(),
    }
}

fn as_written(written: &str) -> Option<IpAddr> {
    let text = unquoted(written);
    // What is an address as a whole has no port, since the two cannot be told apart in IPv6.
    host(text).or_else(|| {
        let (address, port) = text.rsplit_once(':')?;
        port.parse::<u16>().ok().and_then(|_| host(address))
    })
}

fn host(text: &str) -> Option<IpAddr> {
    let text = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    match text.split_once('%') {
        Some((address, _zone)) => address.parse().ok().map(IpAddr::V6),
        None => text.parse().ok(),
    }
}

fn unquoted(text: &str) -> &str {
    text.trim().trim_matches(['"', '\''])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_read_as_any_proxy_writes_it() {
        for (written, plain) in [
            (" 192.0.2.1\t", "192.0.2.1"),
            ("192.0.2.1:5678", "192.0.2.1"),
            ("\"192.0.2.1:5678\"", "192.0.2.1"),
            ("::FFFF:192.0.2.1", "192.0.2.1"),
            ("::ffff:192.0.2.1:5678", "192.0.2.1"),
            ("[::ffff:c000:201]:80", "192.0.2.1"),
            ("[2001:db8::1]", "2001:db8::1"),
            ("\"[2001:DB8::1]:80\"", "2001:db8::1"),
            ("2001:db8:0:0:0:0:0:1:56789", "2001:db8::1"),
            ("2001:db8::1:80", "2001:db8::1:80"),
            ("fe80::1%eth0", "fe80::1"),
            ("[fe80::1%25eth0]:80", "fe80::1"),
        ] {
            assert_eq!(address(written), plain.parse().ok(), "{written}");
        }
        for written in [
            "",
            "unknown",
            "_hidden",
            "unix:",
            "010.0.0.1",
            "127.1",
            "192.0.2.1:x",
            "[::1",
            "::1 ::2",
        ] {
            assert_eq!(address(written), None, "{written}");
        }
    }

    #[test]
    fn a_network_holds_the_addresses_as_they_are_read() {
        for (written, plain) in [
            ("'10.0.0.0/8'", "10.0.0.0/8"),
            ("::ffff:10.0.0.0/104", "10.0.0.0/8"),
            ("::ffff:10.0.0.1", "10.0.0.1/32"),
            ("10.0.0.1:443", "10.0.0.1/32"),
            ("[2001:db8::]/32", "2001:db8::/32"),
        ] {
            assert_eq!(network(written), plain.parse().ok(), "{written}");
        }
        for written in ["10.0.0.0/33", "10.0.0.0/", "10/8", "proxy.example"] {
            assert_eq!(network(written), None, "{written}");
        }
    }
}
