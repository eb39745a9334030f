//! What one edge of the search adds to a way.

use authgraph_engine::class::UserSource;
use authgraph_engine::flow::{Method, Node};
use rustc_hash::FxHashMap;

use super::conditions::Known;
use super::vocabulary::{Epoch, MARKS, Mark, Part};
use super::{Authorization, Detail, Gain, Ways};
use crate::dataflow::Lanes;
use crate::formula::{Formula, Rewrite};
use crate::lower::{Step, is_inert};
use crate::model::{Effect, EffectId, Grant, Guard, Proof, RoleChange};
use crate::search::{Edge, EdgeId, Finding};

/// Which logins are looked at.
#[derive(Clone, Copy, Default)]
pub(super) struct Viewpoint<'v> {
    /// Those that hold this role.
    pub(super) role: Option<&'v str>,
    /// Those that are made for this authorization.
    pub(super) authorization: Option<Authorization<'v>>,
}

/// What a run has of the viewpoint's role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Standing {
    Without,
    /// Nor does the user's record in the store have it, however often that is read.
    NotInRecord,
    /// It has got it in this run.
    Granted,
    /// It has it from its login.
    Held,
}

impl Standing {
    pub(super) const ALL: [Self; 4] = [Self::Without, Self::NotInRecord, Self::Granted, Self::Held];

    fn has_role(self) -> bool {
        self >= Self::Granted
    }
}

pub(super) type Position<'a> = (Standing, Formula<'a>);

pub(super) struct Transfer<'t, 'a> {
    ways: &'t Ways<'a>,
    view: Viewpoint<'t>,
    /// The lanes that ask about no level.
    plain: Lanes,
    /// By whether there is a user, and whether they have the role.
    guards: FxHashMap<(EffectId, bool, bool), Formula<'a>>,
    /// For a witness: what is left of a condition in the one situation that it is to show.
    pub(super) situation: Option<Box<dyn FnMut(Formula<'a>) -> Formula<'a> + 't>>,
}

/// One edge while it is taken.
struct Passing<'p, 'a> {
    id: EdgeId,
    edge: &'a Edge,
    step: Option<&'a Step>,
    method: Method,
    has_user: bool,
    /// The lanes in which its conditions are not followed.
    unwatched: Formula<'a>,
    /// Whether the way in which the state is left has been counted.
    has_left: bool,
    positions: Vec<Position<'a>>,
    note: &'p mut dyn FnMut(Gain, Formula<'a>),
}

impl<'a> Ways<'a> {
    pub(super) fn transfer<'t>(&'t self, view: Viewpoint<'t>) -> Transfer<'t, 'a> {
        let (plain, guards) = (self.everywhere(), FxHashMap::default());
        Transfer { ways: self, view, plain, guards, situation: None }
    }

    /// Makes every credential known before any formula speaks of all of them.
    pub(super) fn add_parts(&self) {
        for effect in &self.flow().model.effects {
            let Effect::Prove(proof) = effect else { continue };
            for part in self.options(proof).into_iter().flatten() {
                self.words.add_part(&part, proof.resists_phishing);
                if self.counts_repeats() {
                    self.words.add_part(&Part { is_repeat: true, ..part }, proof.resists_phishing);
                }
            }
        }
    }

    /// That the attacker has registered the user, who then had no credential before.
    pub(crate) fn newcomers(&self) -> Formula<'a> {
        let openings = self.flow().model.effects.iter().filter_map(|effect| match effect {
            Effect::Prove(proof) if proof.opens_account => Some(self.options(proof).concat()),
            _ => None,
        });
        let parts = Vec::from_iter(openings.flatten());
        self.words.holds_any(&[Epoch::Login, Epoch::Run], |part, _| parts.contains(part))
    }

    fn counts_repeats(&self) -> bool {
        matches!(self.detail, Detail::Checks | Detail::Steps)
    }

    /// Any one of these sets passes a check.
    fn options(&self, proof: &Proof) -> Vec<Vec<Part>> {
        let part = |&(credential, kind): &(_, _)| Part {
            kind,
            credential: self.names.credential(self.flow(), credential).into(),
            is_repeat: false,
        };
        proof.options.iter().map(|option| option.iter().map(part).collect()).collect()
    }
}

impl<'a> Transfer<'_, 'a> {
    /// Where an edge leads from one position. Each gain on it goes to `note`.
    pub(super) fn take(
        &mut self,
        id: EdgeId,
        (standing, mut way): Position<'a>,
        note: &mut dyn FnMut(Gain, Formula<'a>),
    ) -> Vec<Position<'a>> {
        let Ways { search, conditions, .. } = self.ways;
        let (flow, edge, before) =
            (self.ways.flow(), &search.graph[id], &search.graph[search.ends(id).0]);
        if edge.lanes != *before.facts.lanes() {
            way &= conditions.lanes(&edge.lanes);
        }
        if way.is_false() {
            return Vec::new();
        }
        let step = flow.step(edge.transition);
        if self.ways.detail == Detail::Steps
            && let Some(step) = step.filter(|step| step.exit.runs() && !is_inert(flow.node(step)))
        {
            note(Gain::Work(step.state), way);
        }
        let (method, has_user, positions) =
            (before.run.method, before.run.has_user, vec![(standing, way)]);
        let watched = self.ways.relevance.of_edge(search, id);
        let unwatched = self.beyond(watched.as_ref());
        let mut passing = Passing {
            id,
            edge,
            step,
            method,
            has_user,
            unwatched,
            has_left: false,
            positions,
            note,
        };
        for &effect in &flow.model.graph[edge.transition] {
            self.apply(effect, &mut passing);
        }
        self.leave(&mut passing);
        passing.positions.retain(|(_, way)| !way.is_false());
        passing.positions
    }

    /// That the lane is none of these. With none given, it is about all.
    fn beyond(&self, lanes: Option<&Lanes>) -> Formula<'a> {
        lanes.map_or(self.ways.words.constant(false), |own| !self.ways.conditions.lanes(own))
    }

    fn apply(&mut self, at: EffectId, passing: &mut Passing<'_, 'a>) {
        let (words, events) = (self.ways.words, passing.edge.events);
        match &self.ways.flow().model[at] {
            Effect::Assume(Guard::Domain(domains)) if passing.step.is_none() => {
                let entry = self.in_situation(self.ways.conditions.entry(domains));
                passing.change(|way| way & entry);
            }
            Effect::Assume(_) if passing.unwatched.is_true() => {}
            Effect::Assume(guard) => {
                for index in 0..passing.positions.len() {
                    let holds = self.guard(at, guard, passing.has_user, passing.positions[index].0);
                    passing.positions[index].1 &= holds | passing.unwatched;
                }
            }
            Effect::Identify(_) if events.names_user => self.identify(passing),
            Effect::Prove(proof) => {
                if events.void.is_none() {
                    passing.change(|way| self.prove(proof, way));
                }
                if proof.opens_account && self.view.role.is_some() {
                    passing.positions.iter_mut().for_each(|(own, _)| *own = Standing::NotInRecord);
                    passing.join();
                }
            }
            Effect::Replace(_) | Effect::Send(_) => self.note_changes(at, passing),
            Effect::GrantRoles { change, .. } => self.change_roles(change, passing),
            Effect::GrantLevel(grant) => self.grant_level(*grant, passing),
            Effect::Forget(_) if self.node(passing).is_some_and(|node| node.opaque) => {
                self.read_roles(passing, false);
                passing.may_become(|_| Some((Standing::Without, words.constant(true))));
            }
            Effect::Restart => {
                self.leave(passing);
                let has_login = self.ways.search.before(passing.id).login.is_some();
                let of_run = |way| words.for_new_run(way);
                passing.change(|way| {
                    if has_login { of_run(way) } else { words.for_new_user(of_run(way)) }
                });
                // Which roles the login had is not followed through a run that has changed them.
                if self.view.role.is_some() && has_login {
                    let is_changing = self.ways.flow().changes_roles;
                    let other = |own: Standing| {
                        if own.has_role() { Standing::Without } else { Standing::Held }
                    };
                    passing
                        .may_become(|own| is_changing.then(|| (other(own), words.constant(true))));
                } else {
                    passing.positions.iter_mut().for_each(|(own, _)| *own = Standing::Without);
                }
            }
            Effect::LogIn => self.log_in(passing),
            _ => {}
        }
    }

    fn node(&self, passing: &Passing<'_, 'a>) -> Option<&'a Node> {
        passing.step.map(|step| self.ways.flow().node(step))
    }

    fn known(&self, has_user: bool, standing: Standing) -> Known<'_> {
        let role = self.view.role.map(|role| (role, standing.has_role()));
        Known { has_user, role, authorization: self.view.authorization }
    }

    fn in_situation(&mut self, condition: Formula<'a>) -> Formula<'a> {
        self.situation.as_mut().map_or(condition, |restrict| restrict(condition))
    }

    fn guard(
        &mut self,
        at: EffectId,
        guard: &Guard,
        has_user: bool,
        standing: Standing,
    ) -> Formula<'a> {
        let key = (at, has_user, standing.has_role());
        if let Some(&known) = self.guards.get(&key) {
            return known;
        }
        let holds = self.ways.conditions.guard(guard, true, self.known(has_user, standing));
        let holds = self.in_situation(holds);
        *self.guards.entry(key).or_insert(holds)
    }

    fn identify(&mut self, passing: &mut Passing<'_, 'a>) {
        if passing.edge.events.switches_user {
            passing.change(|way| self.ways.words.for_new_user(way));
        }
        // The roles that a state has set before it names the user go to that user.
        if passing.edge.events.is_new_user {
            let is_own = self.node(passing).is_some_and(|node| node.description.users.is_empty());
            passing.may_become(|own| {
                (is_own && own.has_role())
                    .then(|| (Standing::Without, self.ways.words.constant(true)))
            });
            for (standing, _) in &mut passing.positions {
                *standing = if is_own && standing.has_role() {
                    Standing::Granted
                } else {
                    Standing::Without
                };
            }
        }
        passing.has_user = true;
        let is_store =
            |node: &Node| !node.is_custom && node.description.users == [UserSource::store()];
        self.read_roles(passing, self.node(passing).is_some_and(is_store));
    }

    /// A state adds the roles of the user's record.
    fn read_roles(&mut self, passing: &mut Passing<'_, 'a>, is_of_store: bool) {
        let Some(role) = self.view.role else { return };
        let in_record = self.in_situation(self.ways.conditions.role_in_record(role));
        let is_known = |own| is_of_store && own == Standing::NotInRecord;
        passing.may_become(|own| {
            (!own.has_role() && !is_known(own)).then_some((Standing::Granted, in_record))
        });
        if is_of_store && self.node(passing).is_some_and(|node| node.description.reads_roles) {
            let without = passing.positions.iter_mut().filter(|(own, _)| *own == Standing::Without);
            without.for_each(|(own, _)| *own = Standing::NotInRecord);
        }
    }

    fn change_roles(&mut self, change: &RoleChange<'_>, passing: &mut Passing<'_, 'a>) {
        let (Some(role), Some(node)) = (self.view.role, self.node(passing)) else { return };
        let (conditions, always) = (&self.ways.conditions, self.ways.words.constant(true));
        let is_named = change.named.iter().any(|own| own == role);
        let known = Known {
            has_user: passing.has_user,
            role: None,
            authorization: self.view.authorization,
        };
        let written = change.condition.map_or(always, |own| conditions.template(own, true, known));
        let granted = match () {
            () if is_named && !node.description.runs_script() => written,
            () if !is_named && !change.adds_any => !always,
            () if !node.description.users.is_empty() => conditions.role_in_record(role),
            () => written & conditions.role_from(node, role),
        };
        let granted = self.in_situation(granted);
        // To lose it is always possible, and can only lead to more logins that get it back.
        let mut next = Vec::new();
        for &(standing, way) in &passing.positions {
            let may_keep = !standing.has_role() || is_named || change.adds_any || change.may_keep;
            next.push((standing, if may_keep { way } else { !always }));
            next.push(if standing.has_role() {
                (Standing::Without, way)
            } else {
                (Standing::Granted, way & granted)
            });
        }
        passing.positions = next;
        passing.join();
    }

    fn grant_level(&self, grant: Grant<'_>, passing: &mut Passing<'_, 'a>) {
        let levels_are_roles = self.ways.flow().graph.settings.levels_are_roles;
        let Some(role) = self.view.role.filter(|_| levels_are_roles) else { return };
        let is_granted = match grant {
            Grant::Certain(level) | Grant::Doubtful(level) => level.as_str() == role,
            Grant::Possible(grants) => {
                grants.is_any() || grants.listed().iter().any(|own| own.as_str() == role)
            }
        };
        let always = self.ways.words.constant(true);
        passing.may_become(|own| {
            (is_granted && !own.has_role()).then_some((Standing::Granted, always))
        });
    }

    fn prove(&self, proof: &Proof, way: Formula<'a>) -> Formula<'a> {
        let words = self.ways.words;
        let show = |way: Formula<'a>, part: Part| {
            let held = words.part(&part, Epoch::Run);
            if !self.ways.counts_repeats() {
                return way & held;
            }
            let unless = |way: Formula<'a>, epoch| {
                let shown = words.part(&part, epoch).top();
                way.rewrite((None, MARKS), |var| {
                    if var == shown { Rewrite::To(words.constant(false)) } else { Rewrite::Keep }
                })
            };
            // A repeat has the epoch of the check before it, so that a step-up's own leave it out.
            let again = |epoch| words.part(&Part { is_repeat: true, ..part.clone() }, epoch);
            let first_in_run = unless(way, Epoch::Run);
            let first_of_all = unless(first_in_run, Epoch::Login);
            held & (first_of_all | first_in_run & again(Epoch::Login) | way & again(Epoch::Run))
        };
        words.any(
            self.ways.options(proof).into_iter().map(|option| option.into_iter().fold(way, show)),
        )
    }

    /// Notes the replacements and the calls that the search has seen at an effect.
    fn note_changes(&self, at: EffectId, passing: &mut Passing<'_, 'a>) {
        let Some(state) = passing.step.map(|step| step.state) else { return };
        for observation in self.ways.search.observations_on(passing.id) {
            let (gain, is_of_anyone) = match observation.finding {
                Finding::Replaced { at: own, credential, is_of_anyone } if own == at => {
                    (Gain::Replacement(credential, state), is_of_anyone)
                }
                Finding::UnvouchedCall { at: own, is_of_anyone } if own == at => (
                    if is_of_anyone { Gain::CallForAnyone(state) } else { Gain::Call(state) },
                    is_of_anyone,
                ),
                _ => continue,
            };
            for &(_, way) in &passing.positions {
                let way = way & self.ways.conditions.lanes(&observation.lanes);
                (passing.note)(
                    gain,
                    if is_of_anyone { self.ways.words.for_new_user(way) } else { way },
                );
            }
        }
    }

    /// Counts the way in which the state is left, once.
    fn leave(&mut self, passing: &mut Passing<'_, 'a>) {
        let Some(step) = passing.step.filter(|_| !std::mem::replace(&mut passing.has_left, true))
        else {
            return;
        };
        let Ways { words, watch, conditions, .. } = self.ways;
        let epoch = if passing.has_user { Epoch::Run } else { Epoch::Anonymous };
        let passages = watch.passages(step).filter(|_| passing.edge.events.void.is_none());
        let mut marks = words.all(passages.map(|index| {
            words.mark(Mark::Passage(index), epoch)
                | self.beyond(self.ways.relevance.of_passage(index))
        }));
        let applies = |own: &_| passing.has_user || !self.ways.needs_user(*own);
        for (rule, index) in watch.exceptions(step).filter(applies) {
            let holds = self.ways.exception_holds((rule, index), passing.edge.transition);
            marks &= words.mark(Mark::Exception(rule, index), epoch) | !holds;
        }
        for index in 0..passing.positions.len() {
            let taken =
                conditions.step(step, self.known(passing.has_user, passing.positions[index].0));
            passing.positions[index].1 &= (self.in_situation(taken) | passing.unwatched) & marks;
        }
    }

    fn log_in(&mut self, passing: &mut Passing<'_, 'a>) {
        self.leave(passing);
        let events = passing.edge.events;
        let Some(login) = events.login else { return };
        let (words, plain) = (self.ways.words, self.ways.conditions.lanes(&self.plain));
        let method = if events.switches_user { Method::Authenticate } else { passing.method };
        let only_if = |holds| words.constant(holds);
        for (standing, way) in &mut passing.positions {
            if self.view.role.is_none() || standing.has_role() {
                let is_new = self.view.role.is_none() || *standing == Standing::Granted;
                (passing.note)(Gain::Login, *way & (plain | only_if(login.passes_level)));
                let granting =
                    plain.then_else(only_if(is_new), only_if(events.gained.passes_level));
                (passing.note)(Gain::Run(method), *way & granting);
            }
            *way = words.merged(*way);
            *standing = if standing.has_role() { Standing::Held } else { *standing };
        }
    }
}

impl<'a> Passing<'_, 'a> {
    fn change(&mut self, change: impl Fn(Formula<'a>) -> Formula<'a>) {
        self.positions.iter_mut().for_each(|(_, way)| *way = change(*way));
    }

    /// Adds, for each standing, another that it may turn into under a condition.
    fn may_become(&mut self, other: impl Fn(Standing) -> Option<Position<'a>>) {
        let turned =
            |&(standing, way): &Position<'a>| other(standing).map(|(to, when)| (to, way & when));
        let further = Vec::from_iter(self.positions.iter().filter_map(turned));
        self.positions.extend(further);
        self.join();
    }

    fn join(&mut self) {
        self.positions.sort_by_key(|&(standing, _)| standing);
        self.positions.dedup_by(|(standing, way), (same, earlier)| {
            if standing == same {
                *earlier |= *way;
            }
            standing == same
        });
    }
}
