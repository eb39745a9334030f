//! A browser's side of a request that has run: the step's id, the ways back, and whose page it is.

use super::browser::{Exit, Frame, Notice, Owner, PageId, StepId};
use super::rules::{self, LoginState};
use super::session::Login;
use super::session_variables::Packed;
use super::turn::Turn;
use super::{Ending, Fault, Gui, Reply, Step, buttons};
use crate::description::{Autocomplete, Meaning};
use crate::dictionary::phrases;
use crate::flow::{Method, Node};

impl Turn {
    /// Keeps the run as it stands, in case the form that is being sent leads on.
    pub(super) fn note_form(&mut self) {
        if self.request.browser.is_some() && self.request.is_submission() && !self.resets {
            self.progress.history.push(self.progress.snapshot());
        }
    }

    /// The flow waits at `node`. If that is another form than before, it is a new step.
    pub(super) fn turn_page(&mut self, node: &Node) -> Result<(), Fault> {
        if self.request.browser.is_none() {
            return Ok(());
        }
        let first = self.path.first().filter(|_| self.request.is_submission());
        let has_left = first.is_some_and(|step| step.transition.is_some());
        // What a polling state has done by itself, such as a payment's step, cannot be undone.
        let is_undoable = has_left
            && first.is_some_and(|step| {
                self.is_button(step) || !self.node_of(step).is_some_and(rules::polls)
            });
        let (progress, state) = (&mut self.progress, node.name.as_str());
        if !is_undoable {
            progress.history.rewind(progress.step);
        }
        // Going back would drop what the state remembers, and with that its count of guesses.
        let counts_guesses = progress.memories.contains_key(state)
            && node.description.results.iter().any(|own| own.meaning == Meaning::WrongGuess);
        if self.account.has_failed && (has_left || counts_guesses) {
            progress.history.commit(progress.method);
        }
        let has_moved = has_left || !progress.shown.is_empty() && progress.shown != state;
        progress.history.return_to(state);
        progress.history.trim();
        state.clone_into(&mut progress.shown);

        let stands_alone = match progress.method {
            Method::Authenticate => self.login.is_none() && progress.is_anonymous(),
            method => method == Method::Logout,
        };
        if stands_alone && progress.is_at_start() {
            (progress.step, progress.history) = (StepId::OPENING, Default::default());
        } else if has_moved || progress.step.is_opening() && !stands_alone {
            progress.step = StepId::generate().map_err(Fault::internal)?;
        }
        Ok(())
    }

    /// Whether the user has asked to leave, by the form's own button or in a state's way.
    pub(super) fn is_cancelled(&self) -> bool {
        let is_cancel = |step: &Step| {
            self.is_button(step) && step.result.as_deref().is_some_and(buttons::is_named_as_cancel)
        };
        self.request.browser.is_some()
            && (self.failure.is_cancellation || self.path.iter().any(is_cancel))
    }

    fn node_of(&self, step: &Step) -> Option<&Node> {
        self.shared.graph.node(&step.state)
    }

    fn is_button(&self, step: &Step) -> bool {
        let fields = self.node_of(step).map(rules::form_fields).unwrap_or_default();
        fields
            .iter()
            .any(|field| field.kind.is_button() && step.result.as_ref() == Some(&field.name))
    }

    /// Whether a failure of this run is no reason to end the login (rule 11).
    pub(super) fn spares_login(&self) -> bool {
        let is_browser = self.request.browser.is_some();
        match self.progress.method {
            Method::Logout => false,
            _ if self.request.is_foreign_post() => true,
            // Any site can link to these.
            Method::Authenticate
                if self.progress.ties.name_something() || self.begins_elsewhere() =>
            {
                is_browser
            }
            _ => self.is_cancelled(),
        }
    }

    fn begins_elsewhere(&self) -> bool {
        let entry = self.shared.graph.node(&self.progress.entry);
        entry.is_some_and(|node| node.description.intake.cross_origin)
    }

    /// A browser's new login as the same user keeps what the old one had, as a step-up would.
    ///
    /// Each rule asks for at least something, so what holds of both logins holds of their union.
    /// That is so only of an old login that this version could have made.
    pub(super) fn not_lowered(&self, new: Login) -> Login {
        let is_plain_login = self.request.browser.is_some()
            && self.progress.method == Method::Authenticate
            && self.progress.errand.is_none();
        let is_higher = |old: &&Login| {
            let is_matched = old.levels.iter().all(|level| new.levels.passes(level))
                && old.stepped_up_roles.is_subset(&new.roles);
            old.user == new.user && !is_matched && self.could_have_made(old)
        };
        let Some(old) = self.active_login().filter(|_| is_plain_login).filter(is_higher) else {
            return new;
        };
        let mut levels = old.levels.clone();
        new.levels.iter().for_each(|level| levels.grant(level));
        let provenance = old.provenance().into_owned().followed_by(new.provenance().into_owned());
        let Some(provenance) = Packed::of(&provenance) else { return new };
        Login {
            provenance: Some(provenance),
            levels,
            roles: &old.roles | &new.roles,
            stepped_up_roles: old.stepped_up_roles.clone(),
            factors: old.factors.union(new.factors),
            // Or a password alone would keep a higher level alive for ever.
            since: old.since,
            until: old.until.into_iter().chain(new.until).min(),
            ..new
        }
    }

    fn active_login(&self) -> Option<&Login> {
        let (lifetimes, now) = (&self.domain().lifetimes, self.progress.seen);
        self.login.as_ref().filter(|login| login.state(lifetimes, now) == LoginState::Active)
    }

    /// The page of a run that the user has left.
    pub(super) fn cancelled_reply(&self, ending: Ending) -> Reply {
        let mut reply = self.plain_reply(ending);
        reply.gui =
            Gui::new("CancelledDialog".into(), self.phrase(&phrases::CANCELLED), Vec::new());
        reply.http_status = Some(http::StatusCode::OK);
        reply.frame.notice = Some(Notice::Cancelled);
        reply
    }

    /// Adds what stands around the Gui. `self.login` is the login that outlasts the request.
    pub(super) fn add_frame(&self, reply: &mut Reply) {
        if self.request.browser.is_none() {
            return;
        }
        let progress = &self.progress;
        let (owner, begins_elsewhere) = (self.owner(reply), self.begins_elsewhere());
        let waits = reply.ending == Ending::Wait;
        reply.frame = Frame {
            page: waits.then(|| PageId {
                step: progress.step,
                login: self.active_login().map_or(0, Login::fingerprint),
                owner: owner.as_ref().map_or(0, |own| progress.step.fingerprint(own.name())),
                is_tied: progress.ties.name_something(),
            }),
            owner,
            exits: if waits { self.exits(&reply.gui, begins_elsewhere) } else { Vec::new() },
            ties: progress.ties.sent().cloned().collect(),
            referrer: progress.referrer.clone(),
            begins_elsewhere,
            ..std::mem::take(&mut reply.frame)
        };
    }

    /// It must not show whether a name is a user's, so it goes by what was typed or proved.
    fn owner(&self, reply: &Reply) -> Option<Owner> {
        let progress = &self.progress;
        let signed_in = self.login.as_ref().map(|login| Owner::SignedIn(login.name().into()));
        let asks_for_name = reply
            .gui
            .elements
            .iter()
            .any(|field| field.autocomplete == Some(Autocomplete::Username));
        if reply.ending != Ending::Wait || progress.method != Method::Authenticate || asks_for_name
        {
            return signed_in;
        }
        let name = match progress.standing.factors.is_empty() {
            true => progress.login_id.as_deref(),
            false => progress.standing.name(),
        };
        name.map(|name| Owner::SigningIn(name.into())).or(signed_in)
    }

    fn exits(&self, gui: &Gui, begins_elsewhere: bool) -> Vec<Exit> {
        let progress = &self.progress;
        let has_button = |is_named: fn(&str) -> bool| {
            gui.elements.iter().any(|element| element.kind.is_button() && is_named(&element.name))
        };
        let factors = progress.standing.factors;
        let is_login = progress.method == Method::Authenticate;
        let can_restart = is_login && !begins_elsewhere && !progress.ties.name_something();
        let is_after_choice =
            progress.history.last().is_some_and(|form| form.standing.factors == factors);
        let can_be_left = !can_restart || self.login.is_some() || progress.errand.is_some();
        let offers = [
            (Exit::Back, is_after_choice && !has_button(buttons::is_named_as_back)),
            (Exit::Restart, can_restart && !factors.is_empty()),
            (Exit::Cancel, can_be_left && !has_button(buttons::is_named_as_cancel)),
        ];
        offers.into_iter().filter_map(|(exit, is_offered)| is_offered.then_some(exit)).collect()
    }
}
