//! The properties that name a server: its URL, and the account that searches there.

use authgraph_engine::class::{Properties, Property, check_secret};
use authgraph_engine::source::{Diagnostic, LdapConnection, Located, Report, lints};
use authgraph_services::http_client::{check_needs, is_loopback};
use url::Url;

use super::description::{BIND_DN, BIND_PASSWORD, SERVERS, START_TLS, URL, URL_PASSWORD, URL_USER};

/// One server as the flow has it.
pub(super) struct Address {
    pub(super) url: Url,
    /// With none, `bindDN` applies.
    pub(super) account: Option<WrittenAccount>,
}

pub(super) struct WrittenAccount {
    pub(super) dn: String,
    /// The password, or a reference to it.
    pub(super) password: Located,
}

impl Address {
    /// The servers, in the order of their numbers.
    pub(super) fn all(properties: &Properties) -> Result<Vec<Self>, Diagnostic> {
        in_use(properties).into_iter().map(|property| Self::parse(property, properties)).collect()
    }

    pub(super) fn check(properties: &Properties, report: &mut Report) {
        let needs = [(BIND_DN, BIND_PASSWORD), (BIND_PASSWORD, BIND_DN)];
        check_needs(properties, &needs, report);
        for (rest, property) in properties.matching(SERVERS) {
            check_password(property, report);
            if !is_place(rest) {
                let message = format!("`ldap` has no property `{}`", property.name());
                report.push(lints::UNKNOWN_PROPERTY.at(property.name_span(), message));
            }
        }
        check_older_form(properties, report);
        let servers = in_use(properties);
        if servers.is_empty() {
            let message = "this state needs the property `connection1`";
            report.push(lints::MISSING_PROPERTY.at(properties.span(), message));
        }
        let starts_tls = properties.flag(START_TLS).unwrap_or(true);
        for property in servers {
            match Self::parse(property, properties) {
                Ok(address) if !starts_tls && address.needs_start_tls() => {
                    let message = format!("passwords go to `{}` without TLS", property.name());
                    let found = lints::TLS_CHECK_OFF.at(property.located().span(), message);
                    report.push(found.help("use `ldaps://`, or leave `startTLS` on"));
                }
                Ok(_) => {}
                Err(error) => report.push(error),
            }
        }
    }

    fn parse(property: &Property, properties: &Properties) -> Result<Self, Diagnostic> {
        let text = property.text();
        let no_server = || {
            property.invalid(
                "it must be `ldap://HOST` or `ldaps://HOST`, perhaps with a port, and then at \
                 most an account and its password",
            )
        };
        let parts = LdapConnection::parse(text).ok_or_else(no_server)?;
        let url = server_url(&text[parts.address]).ok_or_else(no_server)?;
        let account = match (parts.account, password(property)) {
            (Some(dn), Some(password)) => Some(WrittenAccount { dn: text[dn].into(), password }),
            (Some(_), None) => return Err(property.invalid("the account needs a password")),
            (None, _) if property.name() == URL => {
                WrittenAccount::read(properties, URL_USER, URL_PASSWORD)
            }
            (None, _) => None,
        };
        Ok(Self { url, account })
    }

    fn needs_start_tls(&self) -> bool {
        self.url.scheme() == "ldap" && !self.url.host_str().is_some_and(is_loopback)
    }
}

impl WrittenAccount {
    /// The account in a pair of properties.
    pub(super) fn read(properties: &Properties, dn: &str, password: &str) -> Option<Self> {
        let (dn, password) = (properties.get(dn)?, properties.get(password)?);
        Some(Self { dn: dn.text().trim().into(), password: password.located().clone() })
    }
}

fn is_place(text: &str) -> bool {
    matches!(text.as_bytes(), [b'1'..=b'9'])
}

/// `connection1` to `connection9`, or else `url`.
fn in_use(properties: &Properties) -> Vec<&Property> {
    let all = properties.matching(SERVERS).filter(|(rest, _)| is_place(rest));
    let mut all = Vec::from_iter(all.map(|(_, property)| property));
    all.sort_by_key(|property| property.name());
    if all.is_empty() {
        all.extend(properties.get(URL));
    }
    all
}

fn server_url(text: &str) -> Option<Url> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._[:]".contains(&byte);
    Url::parse(text).ok().filter(|url| {
        url.host_str().is_some_and(|host| !host.is_empty() && host.bytes().all(is_plain))
            && matches!(&url[url::Position::AfterPort..], "" | "/")
            && !url.as_str().contains('@')
    })
}

/// The password in a connection string.
fn password(property: &Property) -> Option<Located> {
    let range = LdapConnection::parse(property.text())?.password?;
    Some(Located::new(&property.text()[range.clone()], property.located().span_of(range)))
}

fn check_password(property: &Property, report: &mut Report) {
    let text = property.text().trim();
    let address = text.split_whitespace().next().unwrap_or_default();
    // There is no telling which part of a malformed string is the password.
    if address.contains('@') || address != text && LdapConnection::parse(text).is_none() {
        report.conceal(property.located().span());
    }
    if let Some(password) = password(property) {
        check_secret(property.name(), &password, report);
    }
}

fn check_older_form(properties: &Properties, report: &mut Report) {
    if let Some(url) = properties.get(URL) {
        check_password(url, report);
    }
    if in_use(properties).iter().any(|server| server.name() == URL) {
        let needs = [(URL_USER, URL_PASSWORD), (URL_PASSWORD, URL_USER)];
        return check_needs(properties, &needs, report);
    }
    for name in [URL, URL_USER, URL_PASSWORD] {
        let Some(property) = properties.get(name) else { continue };
        let message = format!("`{name}` applies only in place of `connection1` to `connection9`");
        report.push(lints::NO_EFFECT.at(property.name_span(), message));
    }
}
