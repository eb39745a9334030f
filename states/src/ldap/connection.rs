//! Binds and searches on one connection, and what their results mean.

use authgraph_engine::class::{Property, Setup};
use authgraph_engine::run::Fault;
use authgraph_engine::source::Diagnostic;
use ldap3::asn1::{TagClass, parse_tag};
use ldap3::controls::RawControl;
use ldap3::{
    LdapConnAsync, LdapConnSettings, LdapError, LdapResult, Scope, SearchEntry, SearchOptions,
    SearchResult,
};
use secrecy::{ExposeSecret, SecretString};
use tokio::task::JoinHandle;
use url::Url;

use super::names;

/// The result codes of RFC 4511.
const SUCCESS: u32 = 0;
const SIZE_LIMIT_EXCEEDED: u32 = 4;
const NO_SUCH_OBJECT: u32 = 32;
const INVALID_DN_SYNTAX: u32 = 34;

/// What servers answer to a bind with a wrong password, or of a missing, locked or disabled user.
const REFUSALS: [u32; 7] = [19, NO_SUCH_OBJECT, INVALID_DN_SYNTAX, 48, 49, 50, 53];

/// The password policy control of OpenLDAP, 389 and others, and two of its errors.
const POLICY: &str = "1.3.6.1.4.1.42.2.27.8.5.1";
const PASSWORD_EXPIRED: u8 = 0;
const CHANGE_AFTER_RESET: u8 = 2;

/// Active Directory's words for the same.
const ACTIVE_DIRECTORY_EXPIRED: [&str; 2] = ["data 532,", "data 773,"];

/// Why there is no verdict. The texts are for the log.
pub(super) enum Trouble {
    /// Another server may do better.
    Server(String),
    /// Any server would say the same.
    Entry(String),
    Own(Fault),
}

impl From<Fault> for Trouble {
    fn from(fault: Fault) -> Self {
        Self::Own(fault)
    }
}

impl From<LdapError> for Trouble {
    fn from(error: LdapError) -> Self {
        match error {
            LdapError::FilterParsing => Self::Entry("a filter is malformed".into()),
            error => Self::Server(error.to_string()),
        }
    }
}

/// The account that searches.
pub(super) struct Account {
    dn: String,
    password: SecretString,
}

impl Account {
    pub(super) fn new(setup: &Setup<'_>, dn: &Property) -> Result<Self, Diagnostic> {
        let property = setup.properties().require(names::BIND_PASSWORD)?;
        let password = setup.secret(property.located())?;
        if password.expose_secret().is_empty() {
            return Err(property.invalid("with an empty one, the bind would be anonymous"));
        }
        Ok(Self { dn: dn.text().trim().into(), password })
    }
}

/// What a server says of a password.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Bind {
    Accepted,
    Refused,
    Expired,
}

/// Which entries to find.
pub(super) struct Search {
    pub(super) base: String,
    /// With none, it is the base itself, which need not exist.
    pub(super) filter: Option<String>,
}

/// It closes when it is dropped.
pub(super) struct Connection {
    ldap: ldap3::Ldap,
    driver: JoinHandle<Result<(), LdapError>>,
}

impl Connection {
    pub(super) async fn open(settings: LdapConnSettings, url: &Url) -> Result<Self, Trouble> {
        let (connection, ldap) = LdapConnAsync::from_url_with_settings(settings, url).await?;
        Ok(Self { ldap, driver: tokio::spawn(connection.drive()) })
    }

    /// Goes on as `account`, or with none as whoever it is.
    pub(super) async fn act_as(&mut self, account: Option<&Account>) -> Result<(), Trouble> {
        let Some(Account { dn, password }) = account else { return Ok(()) };
        match self.ldap.simple_bind(dn, password.expose_secret()).await?.rc {
            SUCCESS => Ok(()),
            code => Err(unexpected("the bind of `bindDN`", code)),
        }
    }

    pub(super) async fn bind(&mut self, dn: &str, password: &str) -> Result<Bind, Trouble> {
        // Without either, a bind is anonymous.
        if dn.trim().is_empty() || password.is_empty() {
            return Ok(Bind::Refused);
        }
        let policy = RawControl { ctype: POLICY.into(), crit: false, val: None };
        judge(&self.ldap.with_controls(policy).simple_bind(dn, password).await?)
    }

    /// The entries, unless there are more than `most`. Referrals are not followed.
    pub(super) async fn search(
        &mut self,
        Search { base, filter }: &Search,
        attributes: &[&str],
        most: u16,
    ) -> Result<Option<Vec<Entry>>, Trouble> {
        let (scope, wanted) =
            filter.as_deref().map_or((Scope::Base, "(objectClass=*)"), |own| (Scope::Subtree, own));
        let ldap = self.ldap.with_search_options(SearchOptions::new().sizelimit(most.into()));
        let SearchResult(found, result) = ldap.search(base, scope, wanted, attributes).await?;
        let entries = || found.iter().map(|entry| Entry(SearchEntry::construct(entry.clone())));
        match result.rc {
            SUCCESS => Ok((found.len() <= most.into()).then(|| entries().collect())),
            SIZE_LIMIT_EXCEEDED => Ok(None),
            NO_SUCH_OBJECT | INVALID_DN_SYNTAX if filter.is_none() => Ok(Some(Vec::new())),
            code => Err(unexpected("a search", code)),
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

pub(super) struct Entry(SearchEntry);

impl Entry {
    pub(super) fn dn(&self) -> &str {
        &self.0.dn
    }

    /// Those of an attribute that holds text.
    pub(super) fn values(&self, attribute: &str) -> &[String] {
        let found = self.0.attrs.iter().find(|(name, _)| name.eq_ignore_ascii_case(attribute));
        found.map_or(&[], |(_, values)| values)
    }
}

/// The server's own message is left out, since it may repeat what the user typed.
fn unexpected(operation: &str, code: u32) -> Trouble {
    Trouble::Server(format!("{operation} ended with the result code {code}"))
}

fn judge(result: &LdapResult) -> Result<Bind, Trouble> {
    let policy = result.ctrls.iter().find(|control| control.1.ctype == POLICY);
    let error = policy.and_then(|control| policy_error(control.1.val.as_deref()?));
    let must_change = matches!(error, Some(PASSWORD_EXPIRED | CHANGE_AFTER_RESET))
        || ACTIVE_DIRECTORY_EXPIRED.iter().any(|words| result.text.contains(words));
    match result.rc {
        // After a reset the bind succeeds, but allows nothing but a new password.
        _ if must_change => Ok(Bind::Expired),
        SUCCESS if error.is_none() => Ok(Bind::Accepted),
        code if code == SUCCESS || REFUSALS.contains(&code) => Ok(Bind::Refused),
        code => Err(unexpected("the user's bind", code)),
    }
}

/// The control is `SEQUENCE { warning [0] OPTIONAL, error [1] ENUMERATED OPTIONAL }`.
fn policy_error(control: &[u8]) -> Option<u8> {
    let parts = parse_tag(control).ok()?.1.expect_constructed()?;
    let error = parts.into_iter().find(|part| part.class == TagClass::Context && part.id == 1)?;
    error.expect_primitive()?.last().copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn active_directory_names_its_reason_in_the_message() {
        let bind = |data: &str| {
            let text =
                format!("80090308: LdapErr: comment: AcceptSecurityContext error, {data}, v1");
            let (matched, refs, ctrls) = Default::default();
            judge(&LdapResult { rc: 49, matched, text, refs, ctrls }).ok()
        };
        assert_eq!(bind("data 52e"), Some(Bind::Refused));
        assert_eq!(bind("data 533"), Some(Bind::Refused));
        assert_eq!(bind("data 532"), Some(Bind::Expired));
        assert_eq!(bind("data 773"), Some(Bind::Expired));
    }
}
