//! Where a flow is and what it has gathered, in the abstract, and how one move changes that.

use super::exits::{Cause, Exit};
use super::model::{Model, is_cheap};
use super::trust::Trusts;
use authgraph_engine::class::{Identifies, Meaning, ResultSpec, UserChange};
use authgraph_engine::flow::{Method, Node, StateId, Transition};
use authgraph_engine::identity::{Factors, Level};
use authgraph_engine::run::exits::needs_button;
use authgraph_engine::run::rules::{self, Arrival, Ledger, Work};

/// What a search keeps track of besides factors. One bit each keeps the points few.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Query<'a> {
    pub(crate) level: Option<&'a Level>,
    pub(crate) through: Option<StateId>,
}

/// What has been shown of a user.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Proofs {
    pub(crate) factors: Factors,
    /// Whether a level that passes the query's is held.
    pub(crate) passes_level: bool,
    /// Whether the query's state has been left by a success.
    pub(crate) went_through: bool,
}

/// A login, as far as it matters to a rule or to a later step-up.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Login {
    pub(crate) proofs: Proofs,
    trusts: Trusts,
}

/// An unfinished flow, as a request comes to a state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Point {
    pub(crate) state: StateId,
    pub(crate) method: Method,
    pub(super) arrival: Arrival,
    /// Where the next request starts.
    pub(super) resume: StateId,
    /// Where it starts after a restart, if that can matter.
    entry: Option<StateId>,
    /// Whether a form has taken this request, and with that its buttons.
    submitted: bool,
    /// The latest forms in this request that will not be resumed, and so are over.
    spent_forms: [Option<StateId>; 2],
    /// The login that the flow continues.
    base: Option<Login>,
    has_user: bool,
    pub(crate) gained: Proofs,
    /// Whether `went_through` is about no user, as of terms accepted before the password.
    is_through_impersonal: bool,
    trusts: Trusts,
}

/// Whom a result names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    Nobody,
    SameUser,
    NewUser,
}

impl Naming {
    pub(super) fn possible(point: &Point, exit: &Exit) -> &'static [Self] {
        match (exit.result().map_or(Identifies::Never, |result| result.identifies), point.has_user)
        {
            (Identifies::Never, _) => &[Self::Nobody],
            (Identifies::First | Identifies::Always, false) => &[Self::NewUser],
            (Identifies::Sometimes, false) => &[Self::NewUser, Self::Nobody],
            (Identifies::Always, true) => &[Self::SameUser, Self::NewUser],
            (Identifies::First, true) => &[Self::Nobody, Self::SameUser],
            _ => &[Self::Nobody, Self::SameUser, Self::NewUser],
        }
    }
}

/// What a move has done that a path should mention.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effects {
    pub(crate) names_user: bool,
    pub(crate) switches_user: bool,
    /// The state itself grants a level that passes the query's.
    pub(crate) grants_level: bool,
    /// The factors that the flow has gained, after the move.
    pub(crate) factors: Factors,
    /// The result would prove a factor, but the caller chose where the code went.
    pub(crate) is_steered: bool,
    /// The state that passed the code on, if that is where the caller chose.
    pub(crate) relay: Option<StateId>,
    /// The caller chose, or saw the code.
    pub(crate) is_void: bool,
    /// The result would prove a factor, but there is no user for it.
    pub(crate) is_for_nobody: bool,
    /// Set if the proof is by a credential that the caller has enrolled: the index of how.
    pub(crate) enrolment: Option<u16>,
    /// Set if the result enrols a credential: the factors that were needed to get here.
    pub(crate) price: Option<Factors>,
}

impl Point {
    pub(super) fn at_entry(
        model: &Model<'_>,
        method: Method,
        state: StateId,
        base: Option<Login>,
    ) -> Self {
        Self {
            state,
            method,
            arrival: Arrival::Start,
            resume: state,
            entry: model.has_unresumable.then_some(state),
            submitted: false,
            spent_forms: [None; 2],
            base,
            has_user: base.is_some(),
            gained: Proofs::default(),
            is_through_impersonal: false,
            trusts: base.map(|login| login.trusts).unwrap_or_default(),
        }
    }

    /// Whether some request can leave the state this way from here.
    pub(super) fn allows(&self, node: &Node, exit: &Exit) -> bool {
        let must_wait =
            rules::pauses(node, self.arrival) || self.spent_forms.contains(&Some(node.id));
        match exit.cause {
            _ if exit.runs() && exit.work == Work::Pending => {
                // A state that polls is prepared when a request comes back to it.
                must_wait || rules::has_form(node) || rules::polls(node) && exit.result().is_some()
            }
            Cause::Button(_) => !must_wait && !self.submitted,
            _ => !(must_wait || self.submitted && needs_button(node)),
        }
    }

    /// The point after the state's own work, unless the engine ends the flow there.
    pub(super) fn after(
        mut self,
        model: &Model<'_>,
        query: Query<'_>,
        exit: &Exit,
        naming: Naming,
        enrolment: Option<u16>,
    ) -> Option<(Self, Effects)> {
        let node = &model.graph[self.state];
        let takes_request = !exit.runs() || exit.work == Work::Processed && rules::has_form(node);
        if model.has_unresumable && takes_request {
            self.submitted = true;
            if rules::has_form(node) && !rules::is_resumable(node) {
                self.spent_forms = [Some(node.id), self.spent_forms[0]];
            }
        }
        if exit.runs() {
            model.tracked.run(&mut self.trusts, node, exit.work, self.has_user);
        }
        let mut effects = Effects::default();
        if let Some(result) = exit.result() {
            effects = self.take_result(model, query, result, naming, enrolment)?;
            effects.price = self.price().filter(|_| result.enrols.is_some());
            let counts = matches!(exit.cause, Cause::Result(_))
                && !effects.is_void
                && !effects.is_for_nobody
                && !enrolment.is_some_and(|at| is_cheap(model.enrolments[usize::from(at)].price));
            if query.through == Some(node.id) && result.meaning == Meaning::Success && counts {
                self.is_through_impersonal |= !self.has_user;
                self.gained.went_through = true;
            }
        }
        if exit.runs() && rules::may_grant(node, exit.result()) {
            let grants = &node.description.grants;
            effects.grants_level = query.level.is_some_and(|wanted| grants.may_pass(wanted));
            self.gained.passes_level |= effects.grants_level;
        }
        Some((self, Effects { factors: self.gained.factors, ..effects }))
    }

    /// The factors that have been needed to act as the user here, if there may be a user.
    fn price(&self) -> Option<Factors> {
        // A logout works on whatever login there is, and is searched without one.
        if self.method == Method::Logout {
            return Some(Factors::default());
        }
        let before = self.base.map(|login| login.proofs.factors).unwrap_or_default();
        self.has_user.then(|| before.union(self.gained.factors))
    }

    fn take_result(
        &mut self,
        model: &Model<'_>,
        query: Query<'_>,
        result: &ResultSpec,
        naming: Naming,
        enrolment: Option<u16>,
    ) -> Option<Effects> {
        let (node, mut method) = (&model.graph[self.state], self.method);
        // The login that was continued is gone, and what it has proved with it.
        if naming == Naming::NewUser && node.description.user_change == UserChange::SessionSwap {
            (self.base, method) = (None, Method::Authenticate);
        }
        let is_proof = !result.proves.is_empty();
        // A proof about a subject of the caller's choice is sound if that becomes the user.
        let relay = model.tracked.steered_relay(&self.trusts, node).filter(|_| is_proof);
        let is_steered = is_proof
            && naming != Naming::NewUser
            && !result.depends_on.is_empty()
            && model.tracked.is_steered(&self.trusts, node);
        let effects = Effects {
            names_user: naming != Naming::Nobody,
            switches_user: naming == Naming::NewUser && self.has_user,
            grants_level: false,
            factors: Factors::default(),
            is_steered: is_steered || relay.is_some(),
            relay,
            is_void: is_steered || relay.is_some() || is_proof && model.leaks.voids(node),
            is_for_nobody: is_proof && naming == Naming::Nobody && !self.has_user,
            enrolment,
            price: None,
        };
        let worth = match enrolment {
            _ if effects.is_void => Some(Factors::default()),
            Some(index) => Some(model.enrolments[usize::from(index)].price),
            None => None,
        };
        let mut book = Book { point: self, model, query, worth };
        if naming == Naming::NewUser {
            rules::change_user(&mut book, result, method).ok()?;
            book.point.has_user = true;
        }
        rules::record(&mut book, node, result);
        if effects.names_user || node.opaque && self.has_user {
            model.tracked.identify(&mut self.trusts, node);
        }
        Some(effects)
    }

    pub(super) fn following(
        mut self,
        model: &Model<'_>,
        query: Query<'_>,
        edge: &Transition,
    ) -> Self {
        rules::follow(&mut Book { point: &mut self, model, query, worth: None }, edge);
        let resume =
            if rules::is_resumable(&model.graph[edge.next]) { edge.next } else { self.resume };
        Self { state: edge.next, arrival: Arrival::Transition, resume, ..self }
    }

    pub(super) fn in_next_request(self) -> Self {
        Self { submitted: false, spent_forms: [None; 2], ..self }
    }

    pub(super) fn resumed_at(mut self, model: &Model<'_>, state: StateId) -> Self {
        model.tracked.end_request(&mut self.trusts);
        let resume = if rules::is_resumable(&model.graph[state]) { state } else { self.resume };
        Self { state, arrival: Arrival::Start, resume, ..self.in_next_request() }
    }

    /// The login that AUTH_DONE makes here, if it makes one.
    pub(super) fn finished(mut self, model: &Model<'_>, query: Query<'_>) -> Option<Login> {
        let node = &model.graph[self.state];
        if !rules::finish(&mut Book { point: &mut self, model, query, worth: None }, node) {
            return None;
        }
        let (before, gained) =
            (self.base.map(|login| login.proofs).unwrap_or_default(), self.gained);
        let proofs = Proofs {
            factors: before.factors.union(gained.factors),
            went_through: before.went_through || gained.went_through,
            passes_level: match self.method {
                Method::Stepdown => before.passes_level && gained.passes_level,
                _ => before.passes_level || gained.passes_level,
            },
        };
        Some(Login { proofs, trusts: model.tracked.at_login(self.trusts) })
    }
}

/// A point, for the engine's rules to write in.
struct Book<'a> {
    point: &'a mut Point,
    model: &'a Model<'a>,
    query: Query<'a>,
    /// Set if a proof shows only these factors, whatever the engine records.
    worth: Option<Factors>,
}

impl Ledger for Book<'_> {
    fn has_user(&self) -> bool {
        self.point.has_user
    }

    fn drop_proofs(&mut self) {
        self.point.gained =
            Proofs { went_through: self.point.is_through_impersonal, ..Proofs::default() };
        self.model.tracked.lose_user(&mut self.point.trusts);
    }

    fn drop_user(&mut self) {
        let point = &mut *self.point;
        (point.gained.went_through, point.is_through_impersonal) = (false, false);
        point.has_user = point.base.is_some();
        point.resume = point.entry.unwrap_or(point.resume);
        self.model
            .tracked
            .restart(&mut point.trusts, point.base.map(|login| login.trusts).unwrap_or_default());
    }

    fn prove(&mut self, factors: Factors) {
        self.point.gained.factors = self.point.gained.factors.union(self.worth.unwrap_or(factors));
    }

    fn grant(&mut self, level: &Level) {
        self.point.gained.passes_level |=
            self.query.level.is_some_and(|wanted| level.passes(wanted));
    }
}
