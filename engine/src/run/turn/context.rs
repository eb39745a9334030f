//! What a state can see and change while it runs.

use std::any::Any;

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Turn;
use super::writes::WriteGuard;
use crate::description::{Autocomplete, ElementKind};
use crate::dictionary::Phrase;
use crate::expr::{Scope, Template, Text, Variables};
use crate::flow::{Field, Node};
use crate::identity::{Role, UserId};
use crate::run::session::index;
use crate::run::session::variables::Owner;
use crate::run::{
    AccessRequirement, Assignable, DEVICE_COOKIE, DeviceCookie, Epoch, FailureCause, Fault, Panel,
    Principal, Request, rules,
};
use crate::store::Store;

/// One state's view of one request.
pub struct Context<'a> {
    turn: &'a mut Turn,
    node: &'a Node,
    guard: WriteGuard<'a>,
    choice: Option<&'a str>,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        turn: &'a mut Turn,
        node: &'a Node,
        guard: WriteGuard<'a>,
        choice: Option<&'a str>,
    ) -> Self {
        Self { turn, node, guard, choice }
    }

    pub(super) fn into_guard(self) -> WriteGuard<'a> {
        self.guard
    }
}

/// The request.
impl Context<'_> {
    /// The request as it came. Read fields with [`Context::input`].
    pub fn request(&self) -> &Request {
        self.turn.request()
    }

    /// An inarg. A form's fields and buttons count only in a submission.
    pub fn input(&self, name: &str) -> Option<&str> {
        self.turn.inarg(name)
    }

    /// Whether the request is a POST from our own site or from no browser.
    pub fn is_submission(&self) -> bool {
        self.request().is_submission()
    }

    /// Evaluates a template.
    pub fn render(&self, template: &Template) -> Result<Text, Fault> {
        Ok(template.render(&*self.turn)?)
    }

    /// Evaluates a condition.
    pub fn holds(&self, condition: &Template) -> Result<bool, Fault> {
        Ok(condition.holds(&*self.turn)?)
    }

    /// The result that a state must give because its class [chooses](crate::class::Description::chooses)
    /// it by conditions, or `None` if none of those hold.
    pub fn choice(&self) -> Option<&str> {
        self.choice
    }

    /// The dictionary's text for `label` in the user's language, or else `label` itself.
    pub fn translate(&self, label: &Text) -> Text {
        self.turn.texts().label(label)
    }

    /// The tag of the user's language.
    pub fn language(&self) -> String {
        self.turn.texts().language().to_owned()
    }

    /// The time now.
    pub fn now(&self) -> Timestamp {
        self.turn.version.clock.now()
    }

    /// The store, for what outlives a session. See [`crate::store::count`].
    pub fn store(&self) -> &dyn Store {
        &*self.turn.version.store
    }
}

/// The flow.
impl Context<'_> {
    /// The name of this state.
    pub fn state_name(&self) -> &str {
        self.node.name.as_str()
    }

    /// The user identified so far, who may not have proved anything yet.
    pub fn user(&self) -> Option<&UserId> {
        self.turn.run.user()
    }

    /// Whether the caller has typed the user's name and proved nothing yet. Until they have, no
    /// page, result or delay may tell whether that user exists, or what they have.
    pub fn conceals_user(&self) -> bool {
        let standing = &self.turn.progress().standing;
        standing.is_claimed && standing.factors.is_empty() && !self.continues_login()
    }

    /// False if the name that was typed is nobody's, or a blocked user's. A state then acts as for
    /// anyone else, but sends nothing and takes every answer for wrong.
    pub fn user_can_prove(&self) -> bool {
        self.turn.progress().standing.can_prove()
    }

    /// Lets this request take effect only if the user's sessions are not ended before it is over.
    /// Read `epoch` before checking that the user may log in. Without this, that holds from when
    /// a state has named the user.
    pub fn require_epoch(&mut self, user: &UserId, epoch: Epoch) {
        self.turn.preconditions.require(user, epoch);
    }

    /// Ends a user's OAuth tokens, forgets their remembered browsers, and ends their logins and
    /// unfinished flows in every other session.
    pub async fn end_other_sessions(&mut self, user: &UserId) -> Result<(), Fault> {
        let Turn { version, input, preconditions, .. } = &mut *self.turn;
        let (store, clock) = (&*version.store, &*version.clock);
        index::end_sessions_but(input.request().session.as_ref(), store, user, clock).await?;
        preconditions.lift(user);
        Ok(preconditions.require_current(store, user, clock.now()).await?)
    }

    /// Ends the user's oldest logins in other sessions, until no more than `keep` remain.
    pub async fn limit_other_sessions(&self, user: &UserId, keep: usize) -> Result<(), Fault> {
        let Turn { version, input, .. } = &*self.turn;
        let (store, clock) = (&*version.store, &*version.clock);
        Ok(index::end_oldest_but(input.request().session.as_ref(), keep, store, user, clock)
            .await?)
    }

    /// Has the login that this flow leads to end by then at the latest.
    pub fn end_login_by(&mut self, time: Timestamp) {
        self.turn.run.end_login_by(time);
    }

    /// Has this flow dropped by then, unless it is done. A login that it continues stays.
    #[doc(hidden)]
    pub fn lapse_by(&mut self, time: Timestamp) {
        self.turn.run.lapse_by(time);
    }

    /// What the protected page asks for. The caller can ask for anything.
    pub fn requirement(&self) -> &AccessRequirement {
        &self.turn.progress().requirement
    }

    /// Adds the roles, which take effect at AUTH_DONE.
    pub fn add_roles(&mut self, roles: impl IntoIterator<Item = Role>) {
        if self.guard.permit(&Assignable::Roles).is_ok() {
            self.turn.run.add_roles(roles);
        }
    }

    /// Sends a header with whichever page the request ends on, unless that is error 99.
    pub fn add_header(&mut self, name: http::HeaderName, value: http::HeaderValue) {
        self.turn.response.add_header(name, value);
    }

    /// The cookie of a remembered browser, as it was sent or as this request has set it.
    #[doc(hidden)]
    pub fn device_cookie(&self) -> Option<&str> {
        let new = self.turn.response.device_cookie().map(|cookie| &cookie.value);
        new.or(self.request().cookies.get(DEVICE_COOKIE)).map(String::as_str)
    }

    /// Sets that cookie with whichever page the request ends on.
    #[doc(hidden)]
    pub fn set_device_cookie(&mut self, cookie: DeviceCookie) {
        self.turn.response.set_device_cookie(cookie);
    }

    /// The id under which this session is listed among its user's, once it has been stored.
    #[doc(hidden)]
    pub async fn session_id(&self) -> Result<Option<String>, Fault> {
        let Some(session) = &self.request().session else { return Ok(None) };
        Ok(index::listed_id(session, self.store(), self.now()).await?)
    }

    /// Who would be logged in, and with what, if the flow were done now.
    pub fn principal(&self) -> Option<Principal> {
        let login = self.turn.run.login_so_far(self.request().client_address)?;
        Some(Principal::of(login, &self.turn.graph().settings))
    }

    /// Where the user goes afterwards. The server has checked that it is allowed.
    pub fn return_to(&self) -> Option<&str> {
        self.turn.progress().return_to.as_deref()
    }

    /// Ties the flow to an inarg as it is now. A request with another value starts a new flow.
    pub fn tie_to(&mut self, inarg: &str) {
        let Turn { run, input, .. } = &mut *self.turn;
        run.tie_to(inarg, input.request().inargs.get(inarg).map_or("", String::as_str));
    }

    /// Adds to the page, if this state's form is what the request ends with.
    pub fn show(&mut self, panel: Panel) {
        self.turn.response.show(panel);
    }

    /// Replaces "Sign-in failed", if a browser's request ends on the engine's own error page.
    #[doc(hidden)]
    pub fn title_failure(&mut self, title: &'static Phrase) {
        if self.turn.is_from_browser() {
            self.turn.response.title_failure(title);
        }
    }

    /// Replaces "You are signed in", if a browser's request ends on the engine's own last page.
    #[doc(hidden)]
    pub fn title_success(&mut self, title: &'static Phrase) {
        if self.turn.is_from_browser() {
            self.turn.response.title_success(title);
        }
    }

    /// Gives the reason to show, if a browser's request ends the flow and no state notes an error.
    #[doc(hidden)]
    pub fn explain_failure(&mut self, reason: &'static Phrase) {
        if self.turn.is_from_browser() {
            self.turn.response.explain_failure(reason);
        }
    }

    /// Says that the user has given up, so that a failure now ends no login.
    #[doc(hidden)]
    pub fn note_cancellation(&mut self) {
        self.turn.response.note_cancellation();
    }

    /// Whether this request began at this state, and came through no other.
    #[doc(hidden)]
    pub fn is_first_state(&self) -> bool {
        self.turn.response.is_at_first_state()
    }

    /// Whether the flow works on an existing login, as a step-up does.
    pub fn continues_login(&self) -> bool {
        rules::continues_login(self.turn.run.method())
    }

    /// Names the user whose secret is being tried, for the audit event of a failure. The client
    /// learns nothing of it. Pass no mere input: a wrong name is often a password.
    pub fn suspect(&mut self, user: Option<&UserId>) {
        self.turn.audit.suspect(user);
    }

    /// Says why an attempt has failed, for the audit event alone. `user` is as for
    /// [`Context::suspect`]. Without one, the event names the flow's user.
    pub fn audit_failure(&mut self, user: Option<&UserId>, mut cause: FailureCause) {
        let Turn { run, audit, .. } = &mut *self.turn;
        let user = user.or(run.user());
        // Every answer is taken for wrong then, whatever it was.
        if user == run.user() && !run.progress().standing.can_prove() {
            let is_unknown = user.is_none_or(UserId::is_stand_in);
            cause = if is_unknown { FailureCause::UnknownUser } else { FailureCause::Blocked };
        }
        audit.note_cause(user, cause);
    }

    /// Whether giving this result now would follow a transition.
    pub fn is_wired(&self, result: &str) -> Result<bool, Fault> {
        Ok(self.turn.transition(self.node, result)?.is_some())
    }

    /// Takes the latest value of this type that an earlier state of this request has left.
    ///
    /// No expression can read or make one, and it is dropped when the user changes or the flow
    /// restarts. So a value of a private type is as good as the word of the state that made it.
    pub fn take_parcel<T: Any>(&mut self) -> Option<T> {
        self.turn.locals.take_hand_off()
    }
}

/// Variables. A state may set only those that its class describes in `writes`; any other write is
/// skipped, and ends the flow in error 99. A custom class is held to this only where a proof rests
/// on the variable.
impl Context<'_> {
    /// All that expressions can read.
    pub fn variables(&self) -> &dyn Variables {
        &*self.turn
    }

    /// The names that are set in `sess`, `inargs`, `notes` or `outargs`, in order.
    #[doc(hidden)]
    pub fn variable_names(&self, scope: Scope) -> Vec<String> {
        let turn = &*self.turn;
        match scope {
            Scope::Session => turn.progress().variables.names().cloned().collect(),
            Scope::Inargs => {
                let all = turn.request().inargs.keys();
                all.filter(|name| turn.inarg(name).is_some()).cloned().collect()
            }
            Scope::Notes => turn.locals.notes().keys().cloned().collect(),
            Scope::Outargs => turn.locals.outargs().keys().cloned().collect(),
            _ => Vec::new(),
        }
    }

    /// What [`Context::assign_structure`] has put into a `sess` variable that still holds it.
    #[doc(hidden)]
    pub fn structure(&self, name: &str) -> Option<&serde_json::Value> {
        self.turn.progress().variables.structure(name)
    }

    /// Sets a `sess` variable to more than text. Expressions see only the `text`.
    #[doc(hidden)]
    pub fn assign_structure(&mut self, name: &str, text: Text, structure: serde_json::Value) {
        if self.guard.permit(&Assignable::Session(name.into())).is_ok() {
            self.turn.run.variables_mut().set_structure(name, text.into_string(), structure);
        }
    }

    /// What no log may hold: this request's passwords, codes and credentials, and the pending codes.
    #[doc(hidden)]
    pub fn secrets(&self) -> Vec<&str> {
        use http::header::{AUTHORIZATION, COOKIE};
        const SHORTEST_CREDENTIAL: usize = 10;
        let forms = self.turn.graph().nodes.iter().filter_map(|node| node.response.form.as_ref());
        let fields = forms.flat_map(|form| &form.fields).filter(|field| {
            field.kind == ElementKind::Password
                || field.autocomplete.is_some_and(Autocomplete::is_secret)
        });
        let inargs =
            fields.flat_map(Field::inargs).filter_map(|name| self.request().inargs.get(&name));
        let headers = &self.request().headers;
        let headers = [AUTHORIZATION, COOKIE].into_iter().flat_map(|name| headers.get_all(name));
        // A script may have taken off `Basic `, or picked one cookie.
        let parts = headers
            .filter_map(|value| value.to_str().ok())
            .flat_map(|value| value.split([' ', ';', '=']));
        let credentials = parts.filter(|part| part.len() >= SHORTEST_CREDENTIAL);
        let codes = self.turn.progress().variables.of_challenges();
        inargs.map(String::as_str).chain(credentials).chain(codes).collect()
    }

    /// Sets a note, for the rest of this request.
    pub fn note(&mut self, name: &str, value: impl Into<String>) {
        if self.guard.permit(&Assignable::Note(name.into())).is_ok() {
            self.turn.locals.set_note(name, Some(value.into()));
        }
    }

    /// Sets the notes `lasterror` and `lasterrorinfo`, which forms show.
    pub fn set_error(&mut self, code: u32, info: &str) {
        self.turn.locals.set_error(code, info);
    }

    /// Removes those notes.
    pub fn clear_error(&mut self) {
        self.turn.locals.clear_error();
    }

    /// Sets a variable, or with `None` removes it.
    pub fn assign(&mut self, variable: &Assignable, value: Option<Text>) -> Result<(), Fault> {
        self.guard.permit(variable)?;
        let Turn { run, locals, .. } = &mut *self.turn;
        match variable {
            Assignable::Session(name) => {
                run.variables_mut().set(name, value.map(Text::into_string), Owner::Session)
            }
            Assignable::Note(name) => locals.set_note(name, value.map(Text::into_string)),
            Assignable::Outarg(name) => {
                if value.is_none() {
                    run.withdraw_outarg(name);
                }
                locals.set_outarg(name, value);
            }
            Assignable::LoginId => run.set_login_id(value.map(Text::into_string)),
            Assignable::Roles => {
                let roles = Role::parse_list(value.unwrap_or_default().as_str())?;
                run.set_roles(roles.into_iter().collect());
            }
        }
        Ok(())
    }
}

/// What a session has under way outside itself. It proves nothing, so it outlasts a change of
/// user, a restart, and an unfinished flow that another replaces. It ends when a flow does.
impl Context<'_> {
    /// What any state last carried under this name.
    pub fn carried<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Fault> {
        self.turn.progress().carried.get(name).map(unpack).transpose()
    }

    /// What the unfinished flows in the session's other domains carry under this name.
    pub fn carried_elsewhere<T: DeserializeOwned>(&self, name: &str) -> Result<Vec<T>, Fault> {
        self.turn.run.carried_elsewhere(name).map(unpack).collect()
    }

    /// Carries something under a name. No expression can read or change it.
    pub fn carry(&mut self, name: &str, value: &impl Serialize) -> Result<(), Fault> {
        let value = serde_json::to_value(value).map_err(Fault::internal)?;
        self.turn.run.carry(name, value);
        Ok(())
    }
}

fn unpack<T: DeserializeOwned>(value: &serde_json::Value) -> Result<T, Fault> {
    T::deserialize(value)
        .map_err(|_| Fault::internal("the state cannot read what the session carries"))
}

/// Pending challenges. They are dropped when the user changes or the flow restarts or ends.
impl Context<'_> {
    /// What this state last remembered in this session.
    pub fn memory<T: DeserializeOwned>(&self) -> Result<Option<T>, Fault> {
        let stored = self.turn.progress().memories.get(self.state_name());
        // serde's message may quote the value.
        let unreadable = |_| Fault::internal("the state cannot read what it remembered");
        stored.map(T::deserialize).transpose().map_err(unreadable)
    }

    /// Remembers something until a later request. No expression can read or change it.
    pub fn remember(&mut self, memory: &impl Serialize) -> Result<(), Fault> {
        let value = serde_json::to_value(memory).map_err(Fault::internal)?;
        self.turn.run.remember(self.node, value);
        Ok(())
    }

    /// Forgets it.
    pub fn forget(&mut self) {
        self.turn.run.forget(self.node);
    }

    /// Shows a part of a challenge to expressions as a `sess` variable, or with `None` hides it.
    pub fn expose(&mut self, name: &str, value: Option<String>) {
        if self.guard.permit(&Assignable::Session(name.into())).is_ok() {
            self.turn.run.variables_mut().set(name, value, Owner::Challenge);
        }
    }
}
