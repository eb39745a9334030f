//! What the state remembers of a session. This is a storage format.

use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::SESSION_ID_VARIABLE;
use super::api::{Device, FinalStatus};

const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Memory {
    version: u8,
    pub(super) username: Option<UserId>,
    pub(super) pending: Option<Pending>,
}

/// The one authentication that this state will ask nevisFIDO about.
#[derive(Serialize, Deserialize)]
pub(super) struct Pending {
    pub(super) id: String,
    /// Whom it was dispatched for, unless it is usernameless.
    pub(super) username: Option<UserId>,
    pub(super) expires: Timestamp,
    /// Set if our page began it. A script's can be finished only by showing its id.
    pub(super) screen: Option<Screen>,
    /// What a probe has learnt, and the next request will act on.
    pub(super) verdict: Option<FinalStatus>,
}

/// What the page shows while it waits.
#[derive(Serialize, Deserialize)]
pub(super) struct Screen {
    pub(super) device: Option<Device>,
    pub(super) has_other_devices: bool,
    pub(super) handover: Handover,
    pub(super) number: Option<String>,
}

/// How the token gets to the phone.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Handover {
    Push,
    /// A `data:` URL.
    QrCode(String),
    Link(String),
}

impl Memory {
    pub(super) fn recall(context: &Context<'_>) -> Result<Self, Fault> {
        match context.memory::<Self>()? {
            Some(memory) if memory.version == VERSION => Ok(memory),
            Some(_) => Err(Fault::internal("the authentication was stored by another release")),
            None => Ok(Self { version: VERSION, username: None, pending: None }),
        }
    }

    pub(super) fn save(&self, context: &mut Context<'_>) -> Result<(), Fault> {
        let id = self.pending.as_ref().map(|pending| pending.id.clone());
        context.expose(SESSION_ID_VARIABLE, id);
        if self.username.is_none() && self.pending.is_none() {
            context.forget();
            return Ok(());
        }
        context.remember(self)
    }
}
