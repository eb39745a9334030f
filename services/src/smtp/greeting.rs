//! The name with which a mail server is greeted. Large relays refuse `[127.0.0.1]`, and many a
//! name that has no domain.

use lettre::transport::smtp::extension::ClientId;
use url::Host;

use crate::input::MailAddress;

pub(super) enum Greeting {
    /// The flow has set it.
    Fixed(Host),
    /// What the machine calls itself, if that is a host's name.
    Machine(Option<String>),
}

impl Greeting {
    pub(super) fn new(configured: Option<Host>) -> Self {
        configured.map_or_else(|| Self::of_machine(whoami::hostname().ok()), Self::Fixed)
    }

    fn of_machine(name: Option<String>) -> Self {
        Self::Machine(name.and_then(|name| idna::domain_to_ascii_strict(&name).ok()))
    }

    /// A machine that has no domain, as in a container, goes by that of the mail's `sender`.
    pub(super) fn for_sender(&self, sender: &str) -> ClientId {
        let machine = match self {
            Self::Fixed(Host::Domain(name)) => return ClientId::Domain(name.clone()),
            Self::Fixed(Host::Ipv4(address)) => return ClientId::Ipv4(*address),
            Self::Fixed(Host::Ipv6(address)) => return ClientId::Ipv6(*address),
            Self::Machine(name) => name.as_deref(),
        };
        let sender = MailAddress::parse(sender).ok();
        let domain = sender.as_ref().map(|own| own.for_smtp().domain());
        let name = machine.into_iter().chain(domain).find(|name| is_qualified(name));
        ClientId::Domain(name.or(machine).unwrap_or("localhost").to_owned())
    }
}

fn is_qualified(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, top)| {
        top.starts_with(char::is_alphabetic) && !["local", "localdomain"].contains(&top)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_name_with_a_domain_is_used() {
        for (machine, sender, greeting) in [
            ("login1.bank.example", "a@example.com", "login1.bank.example"),
            ("3f2a9c", "Bank <a@bücher.example>", "xn--bcher-kva.example"),
            ("localhost.localdomain", "a@example.com", "example.com"),
            ("login1", "a@[127.0.0.1]", "login1"),
            ("login1", "noreply", "login1"),
            ("no name\r\n", "noreply", "localhost"),
        ] {
            let id = Greeting::of_machine(Some(machine.into())).for_sender(sender);
            assert_eq!(id.to_string(), greeting);
        }
    }
}
