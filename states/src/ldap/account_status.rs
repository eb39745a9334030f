//! Why a directory bars an account, for the audit event. Most answer its bind as a wrong password.

use authgraph_engine::run::FailureCause;

use super::connection::Entry;

/// OpenLDAP's password policy sets the first, 389 the second, and Active Directory the third.
const LOCKED_SINCE: &str = "pwdAccountLockedTime";
const INACTIVATED: &str = "nsAccountLock";
const ACCOUNT_CONTROL: &str = "userAccountControl";

/// What [`of_entry`] reads.
pub(super) const ATTRIBUTES: [&str; 3] = [LOCKED_SINCE, INACTIVATED, ACCOUNT_CONTROL];

/// The time that stands for a lock which only an administrator can lift.
const FOR_EVER: &str = "000001010000Z";

/// A bit of `userAccountControl`.
const ACCOUNT_DISABLED: u32 = 2;

/// What an entry shows, as far as we may read it.
pub(super) fn of_entry(entry: &Entry) -> Option<FailureCause> {
    let [locked, inactivated, control] = ATTRIBUTES.map(|name| entry.values(name).pop());
    let flags: u32 = control.and_then(|flags| flags.parse().ok()).unwrap_or_default();
    let is_disabled = locked.as_deref() == Some(FOR_EVER)
        || inactivated.is_some_and(|flag| flag.eq_ignore_ascii_case("true"))
        || flags & ACCOUNT_DISABLED != 0;
    if is_disabled {
        return Some(FailureCause::DisabledInDirectory);
    }
    locked.map(|_| FailureCause::LockedInDirectory)
}

/// What Active Directory says of a failed logon: a Windows error code, in hexadecimal.
pub(super) fn of_logon_message(text: &str) -> Option<FailureCause> {
    match text.split_once("data ")?.1.split_once(',')?.0 {
        "533" | "701" => Some(FailureCause::DisabledInDirectory),
        "775" => Some(FailureCause::LockedInDirectory),
        _ => None,
    }
}
