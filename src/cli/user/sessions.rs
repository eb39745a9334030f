//! `authgraph user sessions` and `revoke`.

use authgraph_engine::identity::UserId;
use authgraph_engine::run::SessionSummary;
use authgraph_services::identity::Users;

use super::place::{Place, Who};
use crate::cli::failure::Failure;
use crate::cli::output::print;

pub(super) async fn list(place: &Place, who: &Who) -> Result<(), Failure> {
    let (users, id) = holder(place, who).await?;
    let sessions = users.sessions(&id).await?;
    if sessions.is_empty() {
        require_known(&users, &id).await?;
    }
    print(&sessions.iter().map(line).collect::<String>())
}

pub(super) async fn revoke(
    place: &Place,
    who: &Who,
    session: Option<&str>,
) -> Result<String, Failure> {
    let (users, id) = holder(place, who).await?;
    let count = users.revoke(&id, session).await?;
    if count == 0 && session.is_some() {
        return Err(Failure::Failed(format!("`{id}` has no such session")));
    }
    // Tokens have ended even if there was no session.
    place.audit("revoke", &id, &[format!("-sessions:{count}")]).await;
    match count {
        0 => require_known(&users, &id).await.map(|()| format!("revoked 0 sessions of {id}")),
        1 => Ok(format!("revoked 1 session of {id}")),
        count => Ok(format!("revoked {count} sessions of {id}")),
    }
}

/// A mistyped name must not look like a user who is logged out.
async fn require_known(users: &Users, id: &UserId) -> Result<(), Failure> {
    match users.get(id.as_str()).await? {
        Some(_) => Ok(()),
        None => Err(Failure::Failed(format!("`{id}` has no session, and is no user of the store"))),
    }
}

/// An id that has sessions comes first, since a partner's user is not in the store.
async fn holder(place: &Place, who: &Who) -> Result<(Users, UserId), Failure> {
    let users = place.open_existing().await?;
    let id: UserId = who.name.parse().map_err(Failure::usage)?;
    let named = users.find(place.organization(&users)?, &who.name).await?;
    let id = match named {
        Some(user) if user.id == id || users.sessions(&id).await?.is_empty() => user.id,
        _ => users.canonical_id(id).await?,
    };
    Ok((users, id))
}

fn line(session: &SessionSummary) -> String {
    let SessionSummary { id, domain, since, seen, .. } = session;
    let state = if session.is_logged_in { "logged-in" } else { "unfinished" };
    let level = session.level.as_ref().map_or("", |level| level.as_str());
    let address = session.address.map(|address| address.to_string()).unwrap_or_default();
    let proved =
        session.credentials.iter().map(|proved| format!("{}@{:.0}", proved.name, proved.time));
    let proved = Vec::from_iter(proved).join(",");
    format!("{id}\t{domain}\t{state}\t{level}\t{address}\t{since:.0}\t{seen:.0}\t{proved}\n")
}
