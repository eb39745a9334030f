//! A user's sessions. The user may be a partner's or a directory's, whom the store does not hold.

use std::sync::Arc;

use authgraph_engine::identity::UserId;
use authgraph_engine::run::SessionSummary;

use super::Api;
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::wire::{Id, Time, wire};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        Endpoint::new("/user/session/list", "Lists a user's logins and unfinished flows.", list)
            .or_get("/user/session"),
        Endpoint::new("/user/session/delete", "Ends one of a user's sessions, or all.", delete),
    ]
}

wire! {
    struct Whose {
        user_id: UserId,
    }

    struct Session {
        /// It is no cookie, and stays through a step-up. A session is listed once for each domain.
        session_id: String,
        domain: String,
        /// False for an unfinished flow.
        logged_in: bool,
        auth_level: Option<String>,
        factors: Vec<String>,
        /// What was proved. A login from an older release lists none.
        credentials: Vec<SessionCredential>,
        /// Where the last login or step-up came from.
        address: Option<String>,
        timestamp_created: Time,
        /// It may be a minute old.
        timestamp_last_used: Time,
    }

    struct SessionCredential {
        /// Such as `password` or `totp`.
        name: String,
        timestamp_last_proved: Time,
    }

    struct Sessions {
        user_id: UserId,
        sessions: Vec<Session>,
    }

    struct Which {
        user_id: UserId,
        /// Without it, all end, and so do the user's OAuth tokens.
        session_id: Option<Id>,
    }

    struct Ended {
        user_id: UserId,
        sessions_ended: u64,
    }
}

async fn list(api: Arc<Api>, Whose { user_id }: Whose) -> Answer<Sessions> {
    let user_id = api.users.canonical_id(user_id).await?;
    let sessions = api.users.sessions(&user_id).await?.into_iter().map(describe).collect();
    Ok(Sessions { user_id, sessions })
}

async fn delete(api: Arc<Api>, Which { user_id, session_id }: Which) -> Answer<Ended> {
    let user_id = api.users.canonical_id(user_id).await?;
    let ended = api.users.revoke(&user_id, session_id.as_deref()).await?;
    if ended == 0 && session_id.is_some() {
        return Err(ApiError::new("SESSION_NOT_FOUND", "the user has no such session"));
    }
    Ok(Ended { user_id, sessions_ended: ended as u64 })
}

fn describe(session: SessionSummary) -> Session {
    let credentials = session.credentials.into_iter().map(|credential| SessionCredential {
        name: credential.name,
        timestamp_last_proved: credential.time.into(),
    });
    Session {
        session_id: session.id,
        domain: session.domain,
        logged_in: session.is_logged_in,
        auth_level: session.level.map(|level| level.to_string()),
        factors: session.factors.iter().map(|factor| factor.name().into()).collect(),
        credentials: credentials.collect(),
        address: session.address.map(|address| address.to_string()),
        timestamp_created: session.since.into(),
        timestamp_last_used: session.seen.into(),
    }
}
