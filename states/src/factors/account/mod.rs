//! The `account` class: a user's own factors, browsers and sessions.

mod page;
mod phrases;

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, FormSpec, Interaction, Kind, Looser, Meaning, PropertySpec,
    ResultSpec, Setup, Written,
};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault, Outcome, Panel, State, last_error, later};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{
    Enrolments, FactorId, FactorName, FactorSummary, SecondFactor, Users,
};
use authgraph_services::notices::{Notice, Notices};

use self::page::Overview;
use super::device::Tokens;
use super::page::spec;
use super::proven_user;
use super::results::OK;
use crate::ways_out::{self, WayOut};

/// The transitions that get a button where they are wired.
const WAYS_ON: [WayOut; 6] = [
    ("addPasskey", &phrases::ADD_PASSKEY),
    ("addApp", &phrases::ADD_APP),
    ("newRecoveryCodes", &phrases::NEW_RECOVERY_CODES),
    ("changePassword", &phrases::CHANGE_PASSWORD),
    ("changeEmail", &phrases::CHANGE_EMAIL),
    ("changeMobile", &phrases::CHANGE_MOBILE),
];

/// The buttons whose value is a factor's id.
const RENAME: &str = "rename";
const SAVE: &str = "save";
const REMOVE: &str = "remove";
const CONFIRM: &str = "confirm";

/// The field that comes with [`SAVE`].
const NAME: &str = "factorName";

/// The button whose value is a session's id, and the one for all other sessions.
const END_SESSION: &str = "endSession";
const END_OTHERS: &str = "endOthers";

const MAX_AGE: &str = "maxAge";

pub(super) struct AccountClass;

impl Class for AccountClass {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Lists the user's passkeys, app, recovery codes, remembered browsers and \
                       sessions, and names or removes each.";
        let form = FormSpec::new("Account", phrases::TITLE.key()).element(spec(
            ElementKind::Submit,
            OK,
            &phrases::DONE,
        ));
        let max_age = "The seconds for which it and the states behind it stay open. Then the flow starts anew.";
        let max_age = PropertySpec::new(MAX_AGE, Kind::Number { min: 1, max: 86_400 }, max_age);
        let mut description = Description::new("account", Interaction::Polling, summary)
            .properties([max_age.default("600").looser(Looser::Higher), Enrolments::property()])
            .result(ResultSpec::new(OK, Meaning::Success, "The user is done."))
            .form(ways_out::add(form, written, &WAYS_ON))
            .phrases(phrases::ALL);
        description.removes = vec!["totp", "passkey", "recovery-code"];
        description
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(AccountState {
            enrolments: Enrolments::build(setup)?,
            users: Users::of(setup),
            notices: Notices::of(setup),
            max_age: setup.properties().seconds(MAX_AGE)?,
        }))
    }
}

struct AccountState {
    enrolments: Enrolments,
    users: Users,
    notices: Notices,
    max_age: Duration,
}

/// What a submission of the page asks for.
enum Action {
    Done,
    AskForName(FactorId),
    Rename(FactorId, String),
    AskToRemove(FactorId),
    Remove(FactorId),
    EndSession(String),
    EndOthers,
    /// It names a factor by something that is no id.
    Unknown,
}

impl Action {
    fn of(context: &Context<'_>) -> Option<Self> {
        // A request that has come through another state was meant for that one.
        if !context.is_submission() || !context.is_first_state() {
            return None;
        }
        let mut buttons = [OK, RENAME, SAVE, REMOVE, CONFIRM, END_SESSION, END_OTHERS].into_iter();
        let (button, value) = buttons.find_map(|name| Some((name, context.input(name)?)))?;
        Some(match (button, value.parse::<FactorId>()) {
            (OK, _) => Self::Done,
            (END_SESSION, _) => Self::EndSession(value.to_owned()),
            (END_OTHERS, _) => Self::EndOthers,
            (_, Err(_)) => Self::Unknown,
            (RENAME, Ok(id)) => Self::AskForName(id),
            (SAVE, Ok(id)) => Self::Rename(id, context.input(NAME).unwrap_or_default().to_owned()),
            // A browser is soon remembered again, so that needs no question.
            (REMOVE, Ok(id)) if id.kind() != SecondFactor::Device => Self::AskToRemove(id),
            (_, Ok(id)) => Self::Remove(id),
        })
    }
}

/// The page that follows an action.
enum Next {
    /// The overview, with what has just been done.
    Done(&'static Phrase),
    /// The overview, with why nothing was.
    Refused(&'static Phrase),
    Question(Panel),
}

#[async_trait]
impl State for AccountState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = self.open(context)?;
        let next = match Action::of(context) {
            None => return self.prepare(context).await,
            Some(Action::Done) => {
                // For the page, in case the result is not wired.
                if !context.is_wired(OK)? {
                    self.show_overview(context, &user, None).await?;
                }
                return Ok(Outcome::result(OK));
            }
            Some(Action::AskForName(id)) => match self.find(&user, id).await? {
                Some(factor) => Next::Question(page::naming(context, &factor, None)),
                None => Next::Refused(&phrases::GONE),
            },
            Some(Action::Rename(id, name)) => self.rename(context, &user, id, &name).await?,
            Some(Action::AskToRemove(id)) => self.ask_to_remove(context, &user, id).await?,
            Some(Action::Remove(id)) => self.remove(context, &user, id).await?,
            Some(Action::EndSession(id)) => self.end_session(context, &user, &id).await?,
            Some(Action::EndOthers) => {
                context.end_other_sessions(&user).await?;
                audit(context, "sessions-ended", &user, None);
                Next::Done(&phrases::OTHERS_ENDED)
            }
            Some(Action::Unknown) => Next::Refused(&phrases::GONE),
        };
        match next {
            Next::Done(message) => self.show_overview(context, &user, Some(message)).await?,
            Next::Refused(why) => {
                context.set_error(last_error::WRONG_INPUT, why.key());
                self.show_overview(context, &user, None).await?;
            }
            Next::Question(panel) => {
                context.show(panel.without(WAYS_ON.iter().map(|(name, _)| *name).chain([OK])));
            }
        }
        Ok(Outcome::respond())
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = self.open(context)?;
        self.show_overview(context, &user, None).await?;
        Ok(Outcome::respond())
    }
}

impl AccountState {
    /// Whose page it is. Whoever has the cookie can use it while it is open, so that time is short.
    fn open(&self, context: &mut Context<'_>) -> Result<UserId, Fault> {
        context.lapse_by(later(context.now(), self.max_age));
        proven_user(context).ok_or_else(|| Fault::internal("the user has not proved anything"))
    }

    async fn show_overview(
        &self,
        context: &mut Context<'_>,
        user: &UserId,
        message: Option<&'static Phrase>,
    ) -> Result<(), Fault> {
        let overview = Overview {
            message,
            factors: self.enrolments.list(user).await?,
            this_browser: self.enrolments.device_with(user, &Tokens::of(context).all()).await?,
            sessions: self.users.sessions(user).await?,
            this_session: context.session_id().await?,
        };
        let panel = overview.panel(context);
        context.show(panel);
        Ok(())
    }

    async fn find(&self, user: &UserId, id: FactorId) -> Result<Option<FactorSummary>, Fault> {
        Ok(self.enrolments.list(user).await?.into_iter().find(|factor| factor.id == id))
    }

    async fn rename(
        &self,
        context: &mut Context<'_>,
        user: &UserId,
        id: FactorId,
        typed: &str,
    ) -> Result<Next, Fault> {
        let Some(factor) = self.find(user, id).await? else {
            return Ok(Next::Refused(&phrases::GONE));
        };
        let name = (!typed.trim().is_empty()).then(|| typed.parse::<FactorName>());
        let Ok(name) = name.transpose() else {
            let why = format!("{}[{}]", phrases::BAD_NAME.key(), FactorName::MAX_CHARACTERS);
            context.set_error(last_error::WRONG_INPUT, &why);
            return Ok(Next::Question(page::naming(context, &factor, Some(typed))));
        };
        if self.enrolments.rename(user, id, name).await?.is_none() {
            return Ok(Next::Refused(&phrases::GONE));
        }
        audit(context, "factor-renamed", user, Some(id));
        Ok(Next::Done(&phrases::RENAMED))
    }

    async fn ask_to_remove(
        &self,
        context: &Context<'_>,
        user: &UserId,
        id: FactorId,
    ) -> Result<Next, Fault> {
        let factors = self.enrolments.list(user).await?;
        let Some(factor) = factors.iter().find(|factor| factor.id == id) else {
            return Ok(Next::Refused(&phrases::GONE));
        };
        if self.is_only_way_in(user, id, &factors).await? {
            return Ok(Next::Refused(&phrases::ONLY_WAY_IN));
        }
        Ok(Next::Question(page::removal(context, factor, &factors)))
    }

    async fn remove(
        &self,
        context: &mut Context<'_>,
        user: &UserId,
        id: FactorId,
    ) -> Result<Next, Fault> {
        let factors = self.enrolments.list(user).await?;
        if factors.iter().all(|factor| factor.id != id) {
            return Ok(Next::Refused(&phrases::GONE));
        }
        if self.is_only_way_in(user, id, &factors).await? {
            return Ok(Next::Refused(&phrases::ONLY_WAY_IN));
        }
        let is_browser = id.kind() == SecondFactor::Device;
        let removed = if is_browser {
            let this_session = context.session_id().await?;
            self.enrolments.forget_device(user, id, this_session.as_deref()).await?
        } else {
            context.end_other_sessions(user).await?;
            self.enrolments.delete(user, id).await?
        };
        if removed.is_none() {
            return Ok(Next::Refused(&phrases::GONE));
        }
        audit(context, "factor-removed", user, Some(id));
        self.notices.tell(context, Notice::FactorRemoved(id.kind())).await;
        if !is_browser {
            // Again, since a lost device may have made a session in between.
            context.end_other_sessions(user).await?;
        }
        Ok(Next::Done(&phrases::REMOVED))
    }

    /// Whether it is the last passkey of a user who has no password.
    async fn is_only_way_in(
        &self,
        user: &UserId,
        id: FactorId,
        factors: &[FactorSummary],
    ) -> Result<bool, Fault> {
        let mut passkeys = factors.iter().filter(|factor| factor.kind == SecondFactor::Passkey);
        Ok(id.kind() == SecondFactor::Passkey
            && passkeys.all(|passkey| passkey.id == id)
            && !self.enrolments.credentials(user).await?.contains(&"password"))
    }

    async fn end_session(
        &self,
        context: &Context<'_>,
        user: &UserId,
        id: &str,
    ) -> Result<Next, Fault> {
        // Only as it is listed, since another spelling might name this very session.
        let is_listed = self.users.sessions(user).await?.iter().any(|session| session.id == id);
        let is_other = context.session_id().await?.as_deref() != Some(id);
        if !(is_listed && is_other) || self.users.revoke(user, Some(id)).await? == 0 {
            return Ok(Next::Refused(&phrases::GONE));
        }
        let (state, user) = (context.state_name(), user.as_str());
        let event = "session-ended";
        tracing::info!(target: crate::AUDIT, event, state, session = id, user, "{event}");
        Ok(Next::Done(&phrases::SESSION_ENDED))
    }
}

fn audit(context: &Context<'_>, event: &str, user: &UserId, id: Option<FactorId>) {
    let (state, user, factor) =
        (context.state_name(), user.as_str(), id.map(|id| id.kind().name()));
    let factor_id = id.map(tracing::field::display);
    tracing::info!(target: crate::AUDIT, event, state, factor, factor_id, user, "{event}");
}
