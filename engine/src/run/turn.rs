//! What a request works on while it runs, and what follows from that.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::audit::Account;
use super::epoch::Provisos;
use super::notes::{LAST_ERROR, LAST_ERROR_INFO};
use super::outcome::Parcel;
use super::provenance::{Provenance, Steps};
use super::rules::Ledger;
use super::session::{Carried, Login, Progress};
use super::session_variables::{Owner, Packed};
use super::shared::Shared;
use super::standing::Standing;
use super::{Answer, Ending, Errand, Panel, Request, Step, language};
use crate::dictionary::{Phrase, Texts};
use crate::expr::Text;
use crate::flow::{Domain, DomainId, Method, Status};
use crate::identity::{Factors, Level, Levels, Role};

/// All that a request works on.
pub(super) struct Turn {
    pub(super) shared: Arc<Shared>,
    pub(super) domain: DomainId,
    pub(super) request: Request,
    /// The login that there was before, which a fresh `authenticate` does not see.
    pub(super) login: Option<Login>,
    /// Whether a logout runs as if there were none.
    pub(super) hides_login: bool,
    pub(super) progress: Progress,
    /// What the session carries in its other domains.
    pub(super) elsewhere: Vec<Carried>,
    pub(super) notes: BTreeMap<String, String>,
    pub(super) outargs: BTreeMap<String, Text>,
    /// The fields whose input is invalid.
    pub(super) invalid: Vec<String>,
    /// The status of the Response, once that is being rendered.
    pub(super) responding: Option<Status>,
    pub(super) path: Vec<Step>,
    /// What the current state adds to its page.
    pub(super) panel: Option<Panel>,
    /// Whether a form has taken this request as its submission, and with that its buttons.
    pub(super) submitted: bool,
    /// Whether `resetAuthenticationCondition` holds.
    pub(super) resets: bool,
    /// What states have left for later ones, oldest first.
    pub(super) parcels: Vec<Parcel>,
    /// What goes out in place of the last state's page.
    pub(super) closing_answer: Option<Answer>,
    /// What goes out with whichever page the request ends on.
    pub(super) headers: http::HeaderMap,
    pub(super) provisos: Provisos,
    /// Whether the state that is being processed has noted an error.
    pub(super) has_new_error: bool,
    /// Whether a state has taken a typed name in this request.
    pub(super) has_new_name: bool,
    pub(super) account: Account,
    pub(super) failure: Failure,
    /// What a state has said to replace "You are signed in".
    pub(super) success_title: Option<&'static Phrase>,
}

/// What states have said of a failure, in case the flow ends in one in this request.
#[derive(Default)]
pub(super) struct Failure {
    pub(super) title: Option<&'static Phrase>,
    /// Shown if no state notes an error.
    pub(super) reason: Option<&'static Phrase>,
    pub(super) is_cancellation: bool,
}

impl Turn {
    pub(super) fn new(
        shared: Arc<Shared>,
        domain: DomainId,
        request: Request,
        login: Option<Login>,
        progress: Progress,
        elsewhere: Vec<Carried>,
    ) -> Self {
        Self {
            shared,
            domain,
            request,
            login,
            hides_login: false,
            progress,
            elsewhere,
            notes: BTreeMap::new(),
            outargs: BTreeMap::new(),
            invalid: Vec::new(),
            responding: None,
            path: Vec::new(),
            panel: None,
            submitted: false,
            resets: false,
            parcels: Vec::new(),
            closing_answer: None,
            headers: http::HeaderMap::new(),
            provisos: Provisos::default(),
            has_new_error: false,
            has_new_name: false,
            account: Account::default(),
            failure: Failure::default(),
            success_title: None,
        }
    }

    /// An inarg. A link can fill in a form, but only a submission gives its fields to a state.
    pub(super) fn input(&self, name: &str) -> Option<&str> {
        let is_at_foreign_entry = self.request.is_foreign_post() && self.path.len() == 1;
        let is_visible = self.request.is_submission()
            || is_at_foreign_entry
            || self.responding.is_some()
            || !self.domain().form_inputs.contains(name);
        self.request.inargs.get(name).filter(|_| is_visible).map(String::as_str)
    }

    /// The login that there would be if the flow were done now.
    pub(super) fn login_so_far(&self) -> Option<Login> {
        let now = self.progress.seen;
        let before = self.base();
        let mut variables = self.progress.variables.clone();
        variables.drop_with(Owner::Challenge);
        let Standing { user, roles, factors, name, .. } = &self.progress.standing;
        let is_stepped_up = |role: &&Role| {
            before
                .is_some_and(|old| old.stepped_up_roles.contains(role) || !old.roles.contains(role))
        };
        let earlier = before.map(|before| before.provenance().into_owned()).unwrap_or_default();
        let provenance = earlier.followed_by(Provenance {
            version: Some(self.progress.version.clone()),
            proofs: self.progress.standing.proofs(),
            steps: self.progress.steps.clone(),
        });
        Some(Login {
            user: user.clone()?,
            levels: self.levels(),
            roles: roles.clone(),
            factors: before.map_or(*factors, |before| before.factors.union(*factors)),
            variables: Packed::of(&variables)?,
            provenance: Some(Packed::of(&provenance)?),
            login_id: self.progress.login_id.clone(),
            language: self.progress.language.clone(),
            name: name.clone(),
            stepped_up_roles: roles.iter().filter(is_stepped_up).cloned().collect(),
            ties: self.progress.ties.clone(),
            address: self.request.client_address,
            since: before.map_or(now, |before| before.since),
            seen: now,
            until: before
                .and_then(|before| before.until)
                .into_iter()
                .chain(self.progress.until)
                .min(),
        })
    }

    pub(super) fn settled_errand(&self, ending: Ending) -> Option<Errand> {
        let errand = self.progress.errand.as_ref().filter(|_| ending != Ending::Wait)?;
        let is_new_login = ending == Ending::Login && self.progress.method == Method::Authenticate;
        Some(errand.clone().settle(&self.outargs, is_new_login))
    }

    fn retract_outargs(&mut self) {
        if let Some(errand) = &mut self.progress.errand {
            errand.retract(&mut self.outargs);
        }
    }

    /// The login that this flow works on.
    pub(super) fn base(&self) -> Option<&Login> {
        if self.progress.method == Method::Authenticate || self.hides_login {
            return None;
        }
        self.login.as_ref()
    }

    /// The levels that the user would hold if the flow were done now.
    pub(super) fn levels(&self) -> Levels {
        let gained = self.progress.standing.levels.clone();
        let Some(before) = self.base() else { return gained };
        if self.progress.method == Method::Stepdown {
            return gained.shared_with(&before.levels);
        }
        let mut levels = before.levels.clone();
        gained.iter().for_each(|level| levels.grant(level));
        levels
    }

    pub(super) fn domain(&self) -> &Domain {
        &self.shared.graph.domains[self.domain.0]
    }

    pub(super) fn texts(&self) -> Texts<'_> {
        let graph = &self.shared.graph;
        graph.dictionary.texts(language::choose(
            graph,
            &self.request,
            self.progress.language.as_deref(),
        ))
    }

    pub(super) fn phrase(&self, phrase: &Phrase) -> Text {
        self.texts().phrase(phrase)
    }

    pub(super) fn set_error(&mut self, code: u32, info: &str) {
        self.has_new_error = true;
        self.notes.insert(LAST_ERROR.into(), code.to_string());
        self.notes.insert(LAST_ERROR_INFO.into(), info.into());
    }

    pub(super) fn clear_error(&mut self) {
        self.notes.remove(LAST_ERROR);
        self.notes.remove(LAST_ERROR_INFO);
        self.invalid.clear();
    }
}

impl Ledger for Turn {
    fn has_user(&self) -> bool {
        self.progress.standing.user.is_some()
    }

    fn drop_proofs(&mut self) {
        // What was said before anyone was known is about no other user.
        if self.has_user() {
            self.retract_outargs();
            self.progress.steps = Steps::default();
        }
        self.progress.standing = Standing::default();
        self.progress.memories.clear();
        self.progress.history.commit(self.progress.method);
        self.parcels.clear();
        self.progress.variables.drop_with(Owner::User);
    }

    fn drop_user(&mut self) {
        self.retract_outargs();
        let base = self.base().cloned();
        let progress = &mut self.progress;
        progress.standing.user = base.as_ref().map(|login| login.user.clone());
        progress.standing.name = base.as_ref().and_then(|login| login.name.clone());
        progress.login_id = base.as_ref().and_then(|login| login.login_id.clone());
        (progress.standing.roles, progress.variables) = base
            .map(|login| (login.roles, login.variables.unpack().cloned().unwrap_or_default()))
            .unwrap_or_default();
        progress.steps = Steps::default();
        progress.resume.clone_from(&progress.entry);
    }

    fn prove(&mut self, factors: Factors) {
        self.progress.standing.factors = self.progress.standing.factors.union(factors);
    }

    fn grant(&mut self, level: &Level) {
        self.progress.standing.levels.grant(level);
    }
}
