//! Binds, searches and changes of password on one connection, and what their results mean.

use std::collections::HashSet;
use std::time::Duration;

use authgraph_engine::class::Setup;
use authgraph_engine::run::{FailureCause, Fault};
use authgraph_engine::source::{Diagnostic, lints};
use ldap3::asn1::{StructureTag, TagClass, parse_tag};
use ldap3::controls::RawControl;
use ldap3::exop::PasswordModify;
use ldap3::{
    LdapConnAsync, LdapConnSettings, LdapError, LdapResult, Mod, Scope, SearchEntry, SearchOptions,
    SearchResult,
};
use secrecy::{ExposeSecret, SecretString};
use tokio::task::JoinHandle;
use url::Url;

use super::account_status;
use super::address::WrittenAccount;
use super::guid;

/// The result codes of RFC 4511.
const SUCCESS: u32 = 0;
const SIZE_LIMIT_EXCEEDED: u32 = 4;
const CONSTRAINT_VIOLATION: u32 = 19;
const NO_SUCH_OBJECT: u32 = 32;
const INVALID_DN_SYNTAX: u32 = 34;
const INAPPROPRIATE_AUTHENTICATION: u32 = 48;
const INVALID_CREDENTIALS: u32 = 49;
const INSUFFICIENT_ACCESS: u32 = 50;
const UNWILLING_TO_PERFORM: u32 = 53;

/// What servers answer to a bind with a wrong password, or of a missing, locked or disabled user.
const REFUSALS: [u32; 7] = [
    CONSTRAINT_VIOLATION,
    NO_SUCH_OBJECT,
    INVALID_DN_SYNTAX,
    INAPPROPRIATE_AUTHENTICATION,
    INVALID_CREDENTIALS,
    INSUFFICIENT_ACCESS,
    UNWILLING_TO_PERFORM,
];

/// The password policy control of OpenLDAP, 389 and others, and three of its errors.
const POLICY: &str = "1.3.6.1.4.1.42.2.27.8.5.1";
const PASSWORD_EXPIRED: u8 = 0;
const ACCOUNT_LOCKED: u8 = 1;
const CHANGE_AFTER_RESET: u8 = 2;

/// Active Directory's words for the same, and how its message about a failed logon begins.
const ACTIVE_DIRECTORY_EXPIRED: [&str; 2] = ["data 532,", "data 773,"];
const ACTIVE_DIRECTORY_LOGON: &str = "8009030";

/// What Active Directory and AD LDS list in their root entry (MS-ADTS, 3.1.1.3.4.3).
const CAPABILITIES: &str = "supportedCapabilities";
const ACTIVE_DIRECTORY: [&str; 2] = ["1.2.840.113556.1.4.800", "1.2.840.113556.1.4.1851"];

const ANY_ENTRY: &str = "(objectClass=*)";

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

/// The service account, which searches.
#[derive(Clone)]
pub(super) struct Account {
    dn: String,
    password: SecretString,
}

impl Account {
    pub(super) fn new(setup: &Setup<'_>, written: WrittenAccount) -> Result<Self, Diagnostic> {
        let password = setup.secret(&written.password)?;
        if password.expose_secret().is_empty() {
            let message = "with an empty password, the account's bind would be anonymous";
            return Err(lints::INVALID_VALUE.at(written.password.span(), message));
        }
        Ok(Self { dn: written.dn, password })
    }
}

/// What a server says of a password.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bind {
    Accepted,
    /// It has expired, and is accepted a few more times.
    Grace,
    /// It is accepted, but allows nothing but a new password.
    Reset,
    /// Active Directory has found it right, and refuses the bind until it is changed.
    MustChange,
    /// The bind is refused. Nothing says that every server compares the password first.
    Expired,
    /// With the reason, if the server gives one beyond a wrong password.
    Refused(Option<FailureCause>),
}

/// How a server lets a password be changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ChangeMethod {
    /// The extended operation of RFC 3062, for the user who is bound.
    PasswordModify,
    /// Active Directory's attribute, for any user whose old password is given.
    UnicodePwd,
}

/// Which entries to find.
#[derive(PartialEq, Eq)]
pub(super) struct Search {
    pub(super) base: String,
    /// With none, it is the base itself, which need not exist.
    pub(super) filter: Option<String>,
}

/// It closes when it is dropped.
pub(super) struct Connection<'a> {
    ldap: ldap3::Ldap,
    driver: JoinHandle<Result<(), LdapError>>,
    account: Option<&'a Account>,
    read_timeout: Duration,
}

impl<'a> Connection<'a> {
    pub(super) async fn open(
        settings: LdapConnSettings,
        url: &Url,
        account: Option<&'a Account>,
        read_timeout: Duration,
    ) -> Result<Self, Trouble> {
        let (connection, ldap) = LdapConnAsync::from_url_with_settings(settings, url).await?;
        Ok(Self { ldap, driver: tokio::spawn(connection.drive()), account, read_timeout })
    }

    pub(super) fn has_account(&self) -> bool {
        self.account.is_some()
    }

    /// Goes on as the service account, or with none as whoever it is.
    pub(super) async fn act_as_account(&mut self) -> Result<(), Trouble> {
        let Some(Account { dn, password }) = self.account else { return Ok(()) };
        match self.request().simple_bind(dn, password.expose_secret()).await?.rc {
            SUCCESS => Ok(()),
            code => Err(unexpected("the service account's bind", code)),
        }
    }

    pub(super) async fn bind(&mut self, dn: &str, password: &str) -> Result<Bind, Trouble> {
        // Without either, a bind is anonymous.
        if dn.trim().is_empty() || password.is_empty() {
            return Ok(Bind::Refused(None));
        }
        let policy = RawControl { ctype: POLICY.into(), crit: false, val: None };
        judge(&self.request().with_controls(policy).simple_bind(dn, password).await?)
    }

    /// Gives whether the directory has taken the new password. It checks the old one again.
    pub(super) async fn change_password(
        &mut self,
        method: ChangeMethod,
        dn: &str,
        old: &str,
        new: &str,
    ) -> Result<bool, Trouble> {
        let result = if method == ChangeMethod::UnicodePwd {
            // To replace the value would be an administrator's reset (MS-ADTS, 3.1.1.3.1.5.1).
            let attribute = b"unicodePwd".to_vec();
            let delete = Mod::Delete(attribute.clone(), HashSet::from([unicode_password(old)]));
            let add = Mod::Add(attribute, HashSet::from([unicode_password(new)]));
            self.request().modify(dn, vec![delete, add]).await?
        } else {
            let change = PasswordModify { user_id: None, old_pass: Some(old), new_pass: Some(new) };
            self.request().extended(change).await?.1
        };
        match result.rc {
            SUCCESS => Ok(true),
            code @ (CONSTRAINT_VIOLATION | INSUFFICIENT_ACCESS | UNWILLING_TO_PERFORM) => {
                tracing::info!(entry = dn, code, "the directory refused a new password");
                Ok(false)
            }
            code => Err(unexpected("the change of password", code)),
        }
    }

    /// A server that will not say, as OpenLDAP after a reset, is no Active Directory.
    pub(super) async fn change_method(&mut self) -> Result<ChangeMethod, Trouble> {
        let SearchResult(found, _) =
            self.request().search("", Scope::Base, ANY_ENTRY, [CAPABILITIES]).await?;
        let roots = found.into_iter().map(|entry| Entry(SearchEntry::construct(entry)));
        let mut capabilities = roots.flat_map(|root| root.values(CAPABILITIES));
        Ok(match capabilities.any(|oid| ACTIVE_DIRECTORY.contains(&oid.as_str())) {
            true => ChangeMethod::UnicodePwd,
            false => ChangeMethod::PasswordModify,
        })
    }

    /// The entries, unless there are more than `most`. Referrals are not followed.
    pub(super) async fn search(
        &mut self,
        Search { base, filter }: &Search,
        attributes: &[&str],
        most: u16,
    ) -> Result<Option<Vec<Entry>>, Trouble> {
        let (scope, wanted) =
            filter.as_deref().map_or((Scope::Base, ANY_ENTRY), |own| (Scope::Subtree, own));
        let ldap = self.request().with_search_options(SearchOptions::new().sizelimit(most.into()));
        let SearchResult(found, result) = ldap.search(base, scope, wanted, attributes).await?;
        let entries = || found.iter().map(|entry| Entry(SearchEntry::construct(entry.clone())));
        match result.rc {
            SUCCESS => Ok((found.len() <= most.into()).then(|| entries().collect())),
            SIZE_LIMIT_EXCEEDED => Ok(None),
            NO_SUCH_OBJECT | INVALID_DN_SYNTAX if filter.is_none() => Ok(Some(Vec::new())),
            code => Err(unexpected("a search", code)),
        }
    }

    /// ldap3 takes a timeout for one request at a time.
    fn request(&mut self) -> &mut ldap3::Ldap {
        self.ldap.with_timeout(self.read_timeout)
    }
}

impl Drop for Connection<'_> {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

pub(super) struct Entry(SearchEntry);

impl Entry {
    pub(super) fn dn(&self) -> &str {
        &self.0.dn
    }

    /// The values of an attribute that holds text or a GUID.
    pub(super) fn values(&self, attribute: &str) -> Vec<String> {
        let is_named = |name: &String| name.eq_ignore_ascii_case(attribute);
        let texts = self.0.attrs.iter().filter(|(name, _)| is_named(name)).flat_map(|(_, all)| all);
        if !guid::is_attribute(attribute) {
            return texts.cloned().collect();
        }
        // ldap3 takes whatever is valid UTF-8 for text, as some GUIDs are.
        let texts =
            texts.map(|text| guid::to_text(text.as_bytes()).unwrap_or_else(|| text.clone()));
        let binary = self.0.bin_attrs.iter().filter(|(name, _)| is_named(name));
        let binary = binary.flat_map(|(_, all)| all).map(|value| guid::to_text(value));
        texts.map(Some).chain(binary).collect::<Option<_>>().unwrap_or_default()
    }
}

/// A value of `unicodePwd`: the password in quotes, as UTF-16LE.
fn unicode_password(password: &str) -> Vec<u8> {
    format!("\"{password}\"").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// The server's own message is left out, since it may repeat what the user typed.
fn unexpected(operation: &str, code: u32) -> Trouble {
    Trouble::Server(format!("{operation} ended with the result code {code}"))
}

fn judge(result: &LdapResult) -> Result<Bind, Trouble> {
    let control = result.ctrls.iter().find(|control| control.1.ctype == POLICY);
    let policy = control.and_then(|control| Policy::parse(control.1.val.as_deref()?));
    let Policy { is_grace, error } = policy.unwrap_or_default();
    let is_logon = result.text.starts_with(ACTIVE_DIRECTORY_LOGON);
    let must_change =
        is_logon && ACTIVE_DIRECTORY_EXPIRED.iter().any(|words| result.text.contains(words));
    Ok(match (result.rc, error) {
        (SUCCESS, Some(CHANGE_AFTER_RESET)) => Bind::Reset,
        (_, Some(PASSWORD_EXPIRED | CHANGE_AFTER_RESET)) => Bind::Expired,
        (INVALID_CREDENTIALS, _) if must_change => Bind::MustChange,
        (SUCCESS, None) if is_grace => Bind::Grace,
        (SUCCESS, None) => Bind::Accepted,
        (code, _) if code == SUCCESS || REFUSALS.contains(&code) => Bind::Refused(match error {
            Some(ACCOUNT_LOCKED) => Some(FailureCause::LockedInDirectory),
            _ if is_logon => account_status::of_logon_message(&result.text),
            _ => None,
        }),
        (code, _) => return Err(unexpected("the user's bind", code)),
    })
}

/// What the password policy control says.
#[derive(Default)]
struct Policy {
    is_grace: bool,
    error: Option<u8>,
}

impl Policy {
    /// The control is `SEQUENCE { warning [0] OPTIONAL, error [1] ENUMERATED OPTIONAL }`, and a
    /// warning is `CHOICE { timeBeforeExpiration [0], graceAuthNsRemaining [1] }`.
    fn parse(control: &[u8]) -> Option<Self> {
        let part = |parts: &[StructureTag], id| {
            parts.iter().find(|part| part.class == TagClass::Context && part.id == id).cloned()
        };
        let parts = parse_tag(control).ok()?.1.expect_constructed()?;
        let warning = part(&parts, 0).and_then(StructureTag::expect_constructed);
        Some(Self {
            is_grace: warning.is_some_and(|choice| part(&choice, 1).is_some()),
            error: part(&parts, 1).and_then(|error| error.expect_primitive()?.last().copied()),
        })
    }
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
        assert_eq!(bind("data 52e"), Some(Bind::Refused(None)));
        assert_eq!(bind("data 533"), Some(Bind::Refused(Some(FailureCause::DisabledInDirectory))));
        assert_eq!(bind("data 775"), Some(Bind::Refused(Some(FailureCause::LockedInDirectory))));
        assert_eq!(bind("data 532"), Some(Bind::MustChange));
        assert_eq!(bind("data 773"), Some(Bind::MustChange));
    }
}
