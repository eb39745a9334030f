//! Comparing a user before and after a call, to audit what it has changed and to tell the user.

use authgraph_services::identity::{ContactType, CredentialInfo, User, UserError, UserStatus};
use authgraph_services::notices::Notice;
use serde_json::{Value, json};
use tracing::Span;

use super::Api;
use super::endpoint::Answer;
use crate::audit::changes;

struct Snapshot {
    user: User,
    passwords: Vec<CredentialInfo>,
}

/// Runs a call about the user `id`. One that fails may have done half of its work, which counts.
pub(super) async fn watching(
    api: &Api,
    id: &str,
    call: impl Future<Output = Answer<Value>>,
) -> Answer<Value> {
    let before = Snapshot::take(api, id).await?;
    let answer = call.await;
    match Snapshot::take(api, id).await {
        Ok(Some(after)) => report(api, before, after).await,
        Ok(None) => {}
        Err(error) => tracing::error!("cannot tell what a call has changed: {error}"),
    }
    answer
}

/// Adds them to the event of the call that is running.
pub(super) fn audit_changes(words: &[String]) {
    if !words.is_empty() {
        Span::current().record("changes", words.join(","));
    }
}

async fn report(api: &Api, before: Option<Snapshot>, after: Snapshot) {
    let before = before.filter(|before| before.user.status != UserStatus::Removed);
    let is_there = after.user.status != UserStatus::Removed;
    if before.is_none() && !is_there {
        return;
    }
    // A new user has no address to be told at.
    let blank = || Snapshot { user: User::new(after.user.id.clone()), passwords: Vec::new() };
    let before = before.unwrap_or_else(blank);
    let has_new_password =
        is_there && before.passwords.iter().map(version).ne(after.passwords.iter().map(version));
    let mut words = changes(&before.user, &after.user);
    words.extend(has_new_password.then(|| "password".into()));
    for (old, new) in before.passwords.iter().zip(&after.passwords).filter(|_| !has_new_password) {
        let status = json!(new.status);
        let status = format!("password-status:{}", status.as_str().unwrap_or_default());
        words.extend((old.status != new.status).then_some(status));
        words.extend(
            ((old.kind, old.expires) != (new.kind, new.expires)).then(|| "password-expiry".into()),
        );
    }
    audit_changes(&words);
    let differs = |kind| is_there && before.user.contact(kind) != after.user.contact(kind);
    for (notice, is_due) in [
        (Notice::EmailChanged, differs(ContactType::Email)),
        (Notice::MobileChanged, differs(ContactType::Phone)),
        (Notice::PasswordChanged, has_new_password),
    ] {
        if is_due {
            api.notices.send(&before.user, notice, None).await;
        }
    }
}

/// What changes when a password is set.
fn version(password: &CredentialInfo) -> (&str, jiff::Timestamp) {
    (&password.name, password.changed)
}

impl Snapshot {
    async fn take(api: &Api, id: &str) -> Result<Option<Self>, UserError> {
        let Some(user) = api.users.get(id).await? else { return Ok(None) };
        let passwords = match user.status {
            UserStatus::Removed => Vec::new(),
            _ => api.users.credentials(&user.id).await?,
        };
        Ok(Some(Self { user, passwords }))
    }
}
