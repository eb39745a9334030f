//! The running state: what a script's exchange and the page have in common.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{Property, Setup};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Template;
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Evidence, Fault, Identified, Outcome, State, later};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Count, Key, Limit, count, reset};
use authgraph_services::identity::Users;
use serde_json::{Value, json};

use super::api::{FinalStatus, Relayed, Service, ServiceError};
use super::description::page_dispatchers;
use super::memory::{Memory, Pending};
use super::order::{Orders, Route, channel_linking};
use super::subject::{Naming, Subject, reads_request, trimmed};
use super::trouble::{Trouble, note};
use super::{
    AUTHENTICATORS_NOTE, DISPATCH_FAILED, DISPATCHER, FAILED, MAX_AGE, MAX_PUSHES, OK,
    PAGE_DISPATCHERS, PUSH_WINDOW, SESSION_ID, TARGET, USERNAME, may_push, page, phrases, script,
};

pub(super) struct FidoState {
    pub(super) service: Service,
    pub(super) naming: Naming,
    users: Users,
    pub(super) target: Template,
    pub(super) dispatcher: Template,
    pub(super) page_dispatchers: Vec<&'static str>,
    session_id: Template,
    pub(super) client_sends_id: bool,
    orders: Orders,
    max_age: Duration,
    pushes: Limit,
}

/// A dispatch that did or did not happen, with the answer for a script.
pub(super) type Dispatch = Relayed<Option<Pending>>;

impl FidoState {
    pub(super) fn build(setup: &Setup<'_>, service: Service) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        let session_id = properties.template(SESSION_ID)?;
        Ok(Self {
            service,
            naming: Naming::of(properties.get(USERNAME).and_then(Property::template)),
            users: Users::of(setup),
            target: properties.template(TARGET)?,
            dispatcher: properties.template(DISPATCHER)?,
            page_dispatchers: page_dispatchers(properties.require(PAGE_DISPATCHERS)?)?,
            client_sends_id: reads_request(&session_id),
            session_id,
            orders: Orders::build(properties)?,
            max_age: properties.seconds(MAX_AGE)?,
            pushes: Limit::per(properties.number(MAX_PUSHES)?, properties.seconds(PUSH_WINDOW)?),
        })
    }

    /// Where the name is to become the user's id, the phone that is asked is that of the store's
    /// spelling. Asking for another would let nevisFIDO's `BOB` log in as the store's `bob`.
    pub(super) async fn spelled(
        &self,
        context: &Context<'_>,
        subject: Subject,
    ) -> Result<Subject, Fault> {
        Ok(match subject {
            Subject::Named(name) if context.user().is_none() => {
                Subject::Named(self.users.stored_id(name).await?)
            }
            subject => subject,
        })
    }

    /// The id whose status is asked for. One that the flow gives may be left over from before.
    pub(super) fn polled_id(
        &self,
        context: &Context<'_>,
        memory: &Memory,
    ) -> Result<Option<String>, Fault> {
        let id = trimmed(context, &self.session_id)?;
        Ok((!id.is_empty() && (self.client_sends_id || memory.pending.is_some())).then_some(id))
    }

    /// Has a token dispatched. A push that fails counts too, since it may have arrived.
    pub(super) async fn dispatch(
        &self,
        context: &mut Context<'_>,
        route: Route<'_>,
    ) -> Result<Dispatch, Trouble> {
        let order = self.orders.compose(context, &route)?;
        let own = route.recipient.and_then(|(_, device)| device.dispatcher.as_deref());
        let dispatcher = Some(route.dispatcher).filter(|name| !name.is_empty()).or(own);
        if dispatcher.is_none_or(may_push) {
            let Some((name, _)) = route.recipient else {
                return Ok(undispatched(context, "dispatcherNotFound", &phrases::NOT_SENT));
            };
            let counted =
                count(context.store(), &pushes_of(name), self.pushes, context.now()).await?;
            if counted == Count::Exceeded {
                tracing::warn!(state = context.state_name(), "the user has had `maxPushes` pushes");
                return Ok(undispatched(context, "dispatchError", &phrases::TOO_MANY_PUSHES));
            }
        }
        let Relayed { meaning: id, mut body } = self.service.dispatch(&order).await?;
        if id.is_none() {
            let result = body["dispatchResult"].as_str();
            tracing::warn!(state = context.state_name(), result, "nevisFIDO dispatched nothing");
            note(context, &phrases::NOT_SENT);
        } else if let Some(linking) = channel_linking(&order) {
            body["channelLinking"] = linking.clone();
        }
        let pending = id.map(|id| Pending {
            id,
            username: route.recipient.map(|(name, _)| name.clone()),
            expires: later(context.now(), self.max_age),
            screen: None,
            verdict: None,
        });
        Ok(Dispatch { meaning: pending, body })
    }

    /// Asks nevisFIDO, unless the time is up.
    pub(super) async fn status(
        &self,
        context: &Context<'_>,
        pending: &Pending,
    ) -> Result<Relayed<Option<FinalStatus>>, ServiceError> {
        if pending.expires < context.now() {
            return Ok(Relayed { meaning: Some(FinalStatus::Unknown), body: unknown() });
        }
        self.service.status(&pending.id).await
    }
}

impl Pending {
    /// Ends the authentication. That takes it by value, so no verdict is acted on twice.
    pub(super) async fn settle(
        self,
        state: &FidoState,
        context: &mut Context<'_>,
        verdict: FinalStatus,
    ) -> Result<Outcome, Trouble> {
        let (phrase, outcome) = match verdict {
            FinalStatus::Succeeded { user_id, authenticators } => {
                let outcome = self.accept(&state.users, context, user_id).await?;
                context.note(AUTHENTICATORS_NOTE, authenticators);
                return Ok(outcome);
            }
            FinalStatus::Declined => (&phrases::DECLINED, Outcome::result(FAILED)),
            FinalStatus::TimedOut => (&phrases::EXPIRED, Outcome::result(FAILED)),
            FinalStatus::Unknown => (&phrases::EXPIRED, Outcome::respond()),
        };
        note(context, phrase);
        Ok(outcome)
    }

    async fn accept(
        self,
        users: &Users,
        context: &mut Context<'_>,
        user_id: Option<String>,
    ) -> Result<Outcome, Trouble> {
        let is_usernameless = self.username.is_none();
        let name = match self.username {
            Some(name) => name,
            None => {
                let name = user_id.and_then(|id| UserId::new(id).ok());
                let name = name.ok_or(ServiceError::Malformed("names no valid user"))?;
                if context.user().is_some_and(|user| *user != name) {
                    return Err(Trouble::OtherUser);
                }
                name
            }
        };
        // Whoever has confirmed wanted the pushes.
        reset(context.store(), pushes_of(&name), context.now()).await?;
        let outcome = Outcome::verified(OK, Evidence::attested());
        if context.user().is_some() {
            return Ok(outcome);
        }
        // That id is nevisFIDO's, and not the store's.
        if is_usernameless {
            return Ok(outcome.for_user(Identified::new(name)));
        }
        Ok(outcome.for_user(users.identify_by_id(context, name).await?))
    }
}

impl Dispatch {
    pub(super) fn outcome(&self) -> Outcome {
        if self.meaning.is_some() { Outcome::respond() } else { Outcome::result(DISPATCH_FAILED) }
    }
}

/// Refuses a dispatch with one of nevisFIDO's own results, which clients know.
pub(super) fn undispatched(context: &mut Context<'_>, result: &str, why: &Phrase) -> Dispatch {
    note(context, why);
    Dispatch { meaning: None, body: json!({ "dispatchResult": result }) }
}

pub(super) fn unknown() -> Value {
    json!({ "status": "unknown" })
}

/// Shared by all states. nevisFIDO may take names in any letter case.
fn pushes_of(name: &UserId) -> Key {
    Key::hashed("fido-pushes", &[name.as_str().to_lowercase().as_bytes()])
}

#[async_trait]
impl State for FidoState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut memory = Memory::recall(context)?;
        let id = self.polled_id(context, &memory)?;
        let outcome = if page::is_wanted(context) && !(id.is_some() && self.client_sends_id) {
            page::serve(self, context, &mut memory).await
        } else {
            script::serve(self, context, &mut memory, id).await
        };
        let outcome = outcome.or_else(|trouble| {
            memory.pending = None;
            trouble.report(context).map(Outcome::result)
        })?;
        memory.save(context)?;
        Ok(outcome)
    }

    /// Reached only by a transition that leads back here, so nothing is pending.
    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut memory = Memory::recall(context)?;
        if page::is_wanted(context)
            && let Err(trouble) = page::offer(self, context, &mut memory).await
        {
            trouble.report(context)?;
        }
        memory.save(context)?;
        Ok(Outcome::respond())
    }
}
