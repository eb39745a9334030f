//! What each effect does to a run.

use authgraph_engine::class::Identifies;
use authgraph_engine::expr::Composed;
use authgraph_engine::flow::Method;
use authgraph_engine::identity::Level;
use authgraph_engine::run::rules;
use rustc_hash::FxHashMap;

use super::branch::{Branch, Events, Finding, Leak, joined};
use super::{Problem, Proofs, Query, Run};
use crate::dataflow::{Constants, Dataflow, Facts, Lanes};
use crate::model::{
    Audience, Content, Destination, Disclosure, Effect, EffectId, Grant, Identification, Location,
    Message, Model, Owner, Proof, Replacement, Secret, TransitionId, Unvouched, Value,
};
use crate::threats::{Threats, Void};

/// Past so many ways through one transition, those that have proved the same are joined.
const MAX_BRANCHES: usize = 32;

/// Whom a state names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Naming {
    Nobody,
    SameUser,
    NewUser,
}

pub(super) struct Stepper<'a> {
    model: &'a Model<'a>,
    threats: &'a Threats,
    dataflow: Dataflow<'a>,
    /// The lanes that ask about each level.
    asking: Vec<(&'a Level, Lanes)>,
    /// The lanes whose level each granted one passes.
    passing: FxHashMap<&'a Level, Lanes>,
}

impl<'a> Stepper<'a> {
    pub(super) fn new(problem: Problem<'a>, queries: &[Query<'a>]) -> Self {
        let Problem { model, plan, threats, .. } = problem;
        let mut domains = vec![Lanes::default(); model.domains.len()];
        let mut asking = FxHashMap::<_, Lanes>::default();
        for (lane, query) in
            queries.iter().enumerate().map(|(lane, query)| (Lanes::only(lane), query))
        {
            domains[query.domain.0] |= &lane;
            query.level.into_iter().for_each(|level| *asking.entry(level).or_default() |= &lane);
        }
        let (dataflow, asking) = (Dataflow::new(model, plan, domains), Vec::from_iter(asking));
        Self { model, threats, dataflow, asking, passing: FxHashMap::default() }
    }

    pub(super) fn into_constants(self) -> Constants {
        self.dataflow.into_constants()
    }

    /// Every way to take a transition.
    pub(super) fn take(
        &mut self,
        transition: TransitionId,
        target: Location,
        run: Run,
        facts: &Facts,
    ) -> Vec<Branch> {
        let (run, facts) = (Run { location: target, ..run }, facts.clone());
        let mut branches =
            vec![Branch { run, facts, events: Events::default(), observations: Vec::new() }];
        for &effect in &self.model.graph[transition] {
            let mut next = Vec::with_capacity(branches.len());
            for branch in branches {
                #[cfg(test)]
                let (before, start) = (branch.clone(), next.len());
                self.apply(effect, branch, &mut next);
                #[cfg(test)]
                crate::soundness::bugs::tamper(&self.model[effect], &before, &mut next[start..]);
            }
            branches = if next.len() > MAX_BRANCHES { joined(next) } else { next };
        }
        for Branch { run, facts, .. } in &mut branches {
            if run.location == Model::end() {
                *run = Run::at(Model::end(), None);
                *facts = Facts::initial(facts.lanes().clone());
            }
            self.dataflow.arrive(run.location, facts);
        }
        branches
    }

    fn apply(&mut self, at: EffectId, mut branch: Branch, next: &mut Vec<Branch>) {
        let (model, now) = (self.model, branch.situation());
        match &model[at] {
            Effect::Assume(guard) => {
                return branch.fork(|facts| self.dataflow.assume(guard, facts, now), next);
            }
            Effect::Assign(assignment) => {
                return branch.fork(|facts| self.dataflow.assign(assignment, facts, now), next);
            }
            Effect::Identify(identification) => {
                return self.identify(identification, &branch, next);
            }
            Effect::Prove(proof) => return self.prove(at, proof, branch, next),
            Effect::GrantLevel(grant) => return self.grant(*grant, branch, next),
            Effect::Begin(method) => {
                branch.run.method = *method;
                self.dataflow.begin(*method, &mut branch.facts);
            }
            Effect::Replace(replacement) => self.replace(at, replacement, &mut branch),
            Effect::Forget(variables) => self.dataflow.forget(variables, &mut branch.facts),
            Effect::Challenge { challenge, request, recipient } => {
                self.dataflow.note_challenge(
                    *challenge,
                    (request, recipient),
                    &mut branch.facts,
                    now,
                );
            }
            Effect::Send(message) => self.send(at, message, &mut branch),
            Effect::Show(disclosure) => self.show(at, disclosure, &mut branch),
            Effect::GrantRoles { roles: value, .. }
            | Effect::IssueToken { authority: value, .. } => {
                let chosen = self.dataflow.origins(value, &branch.facts, now).chosen();
                branch.observe(Finding::CallerChosen { at }, chosen);
            }
            Effect::Restart => {
                branch.run =
                    Run { method: now.method, ..Run::at(branch.run.location, branch.run.login) };
                self.dataflow.restart(&mut branch.facts);
            }
            Effect::Wait { keeps_notes } => {
                self.dataflow.end_request(*keeps_notes, &mut branch.facts)
            }
            Effect::LogIn => self.log_in(&mut branch),
        }
        next.push(branch);
    }

    fn identify(
        &mut self,
        identification: &Identification,
        before: &Branch,
        next: &mut Vec<Branch>,
    ) {
        let has_user = before.run.has_user;
        let namings: &[_] = match (identification.identifies, has_user) {
            (Identifies::First | Identifies::Always, false) => &[Naming::NewUser],
            (Identifies::Always, true) => &[Naming::SameUser, Naming::NewUser],
            (Identifies::First, true) => &[Naming::Nobody, Naming::SameUser],
            (_, false) => &[Naming::NewUser, Naming::Nobody],
            (_, true) => &[Naming::Nobody, Naming::SameUser, Naming::NewUser],
        };
        for &naming in namings {
            let mut branch = before.clone();
            let Branch { run, facts, events, .. } = &mut branch;
            if naming == Naming::NewUser {
                if identification.swaps_session {
                    (run.login, run.method) = (None, Method::Authenticate);
                    self.dataflow.begin(run.method, facts);
                }
                if rules::continues_login(run.method) {
                    continue;
                }
                run.gained = Proofs::default();
                run.has_user = true;
                (events.is_new_user, events.switches_user) = (true, has_user);
                self.dataflow.lose_user(facts);
            }
            if naming != Naming::Nobody {
                events.names_user = true;
                self.dataflow.read_record(identification, facts);
            }
            let is_its_own = naming == Naming::NewUser
                || naming == Naming::SameUser && identification.identifies != Identifies::First
                || identification.looks_up && has_user;
            if is_its_own && !identification.sources.is_empty() {
                self.dataflow.set_sources(&identification.sources, facts);
                for (source, lanes) in self.dataflow.sources(facts) {
                    branch.observe(Finding::Named { source }, lanes);
                }
            }
            next.push(branch);
        }
    }

    fn prove(&mut self, at: EffectId, proof: &Proof, mut branch: Branch, next: &mut Vec<Branch>) {
        self.note_use(at, &mut branch);
        self.dataflow.spend(&proof.secrets, &mut branch.facts);
        branch.run.gained.is_new_account |= proof.opens_account;
        for (void, lanes) in self.doubts(proof, &branch) {
            let (voided, others) = branch.split(&lanes);
            next.extend(voided.map(|branch| Branch {
                events: Events { void: Some(void), ..branch.events },
                ..branch
            }));
            let Some(others) = others else { return };
            branch = others;
        }
        branch.run.gained.factors = branch.run.gained.factors.union(proof.kinds);
        next.push(branch);
    }

    /// Each reason for which a proof may not count, with the lanes where it does not.
    fn doubts(&self, proof: &Proof, branch: &Branch) -> Vec<(Void, Lanes)> {
        let mut doubts = Vec::new();
        if let Some(challenge) = proof.challenge {
            let origins = self.dataflow.origins(
                &Value::Variable(challenge),
                &branch.facts,
                branch.situation(),
            );
            // A proof about a subject of the caller's choice is sound if that becomes the user.
            if !branch.events.is_new_user {
                doubts.push((Void::CallerChosen, origins.caller));
            }
            if !proof.is_vouched {
                doubts.push((Void::Shared, origins.shared));
            }
        }
        let everywhere =
            self.threats.against(proof).or((!branch.run.has_user).then_some(Void::NoUser));
        doubts.extend(everywhere.map(|void| (void, branch.facts.lanes().clone())));
        doubts
    }

    fn note_use(&self, at: EffectId, branch: &mut Branch) {
        for (source, lanes) in self.dataflow.sources(&branch.facts) {
            branch.observe(Finding::Used { at, source }, lanes);
        }
    }

    /// The lanes in which the caller can have a change made for any user, whatever they have proved.
    fn about_anyone(&self, owner: &Owner, branch: &Branch) -> Lanes {
        let (all, now) = (branch.facts.lanes(), branch.situation());
        let origins = |value| self.dataflow.origins(value, &branch.facts, now);
        match owner {
            // A logout also works on a login that is locked.
            _ if now.method == Method::Logout => all.clone(),
            Owner::Current => Lanes::default(),
            Owner::Named { request, user } => {
                &origins(user).caller | &(all - &origins(request).personal)
            }
        }
    }

    fn replace(&self, at: EffectId, replacement: &Replacement, branch: &mut Branch) {
        self.note_use(at, branch);
        let (all, now) = (branch.facts.lanes().clone(), branch.situation());
        let of_anyone = self.about_anyone(&replacement.owner, branch);
        let has_victim = now.has_user && !branch.run.has_new_account();
        let of_user = if has_victim { &all - &of_anyone } else { Lanes::default() };
        for &credential in &replacement.credentials {
            for (is_of_anyone, lanes) in [(true, &of_anyone), (false, &of_user)] {
                branch.observe(Finding::Replaced { at, credential, is_of_anyone }, lanes.clone());
            }
        }
    }

    fn send(&self, at: EffectId, message: &Message, branch: &mut Branch) {
        let carried = self.dataflow.secrets(&message.request, &branch.facts);
        if carried.is_empty() && message.unvouched.is_none() {
            return;
        }
        let now = branch.situation();
        let request = self.dataflow.origins(&message.request, &branch.facts, now);
        let recipient = self.dataflow.origins(&message.recipient, &branch.facts, now);
        let to_all = recipient.to_all();
        for held in &carried {
            let leaks = match self.model[held.secret] {
                // A service is whom a token is meant for.
                Secret::Token(_) if message.destination == Destination::Service => continue,
                Secret::Token(_) => vec![(Leak::Redirected, &recipient.caller)],
                _ => vec![(Leak::Redirected, &request.caller), (Leak::SentToAll, &to_all)],
            };
            for (how, lanes) in leaks {
                let finding = Finding::Leak { at, secret: held.secret, holder: held.holder, how };
                branch.observe(finding, &held.lanes & lanes);
            }
        }
        if let Some(Unvouched { owner, is_of_access }) = &message.unvouched {
            let factors = branch.run.factors();
            // Until something is proved, the user is the caller's choice too.
            let given = if *is_of_access {
                branch.facts.lanes().clone()
            } else if factors.is_empty() {
                &request.chosen() | &request.personal
            } else {
                request.chosen()
            };
            let of_anyone = &given & &self.about_anyone(owner, branch);
            let has_victim = !branch.run.has_new_account();
            let of_user = if has_victim { &given - &of_anyone } else { Lanes::default() };
            for (is_of_anyone, lanes) in [(false, of_user), (true, of_anyone)] {
                branch.observe(Finding::UnvouchedCall { at, is_of_anyone }, lanes);
            }
        }
    }

    fn show(&self, at: EffectId, disclosure: &Disclosure, branch: &mut Branch) {
        let is_unproved = branch.run.has_user && branch.run.factors().is_empty();
        if is_unproved && disclosure.audience == Audience::Client {
            let mut has_id = false;
            disclosure.value.for_each_leaf(&mut |leaf| {
                has_id |= matches!(leaf, Composed::Variable(id) if self.model[*id].content == Content::User);
            });
            if has_id {
                branch.observe(Finding::UserShown { at }, branch.facts.lanes().clone());
            }
        }
        let carried = match disclosure.audience {
            Audience::RecipientOf(_) => self.dataflow.secrets(&disclosure.value, &branch.facts),
            _ => self.dataflow.shown_secrets(&disclosure.value, &branch.facts),
        };
        for held in carried {
            let is_leak = match self.model[held.secret] {
                Secret::Token(_) => {
                    matches!(disclosure.audience, Audience::Client | Audience::ClientOfOutputs)
                }
                _ => ![Audience::ClientOfOutputs, Audience::RecipientOf(held.secret)]
                    .contains(&disclosure.audience),
            };
            if is_leak {
                let (secret, holder) = (held.secret, held.holder);
                branch.observe(Finding::Leak { at, secret, holder, how: Leak::Shown }, held.lanes);
            }
        }
    }

    fn grant(&mut self, grant: Grant<'a>, mut branch: Branch, next: &mut Vec<Branch>) {
        self.dataflow.grant(grant, &mut branch.facts);
        let asking = |passes: &dyn Fn(&Level) -> bool| {
            let passed = self.asking.iter().filter(|(wanted, _)| passes(wanted));
            passed.flat_map(|(_, lanes)| lanes.iter()).collect::<Lanes>()
        };
        let lanes = match grant {
            Grant::Certain(level) | Grant::Doubtful(level) => self
                .passing
                .entry(level)
                .or_insert_with(|| asking(&|wanted| level.passes(wanted)))
                .clone(),
            Grant::Possible(grants) => asking(&|wanted| grants.may_pass(wanted)),
        };
        let (passing, others) = branch.split(&lanes);
        next.extend(passing.map(|mut branch| {
            branch.run.gained.passes_level = true;
            branch.events.grants_level |= matches!(grant, Grant::Possible(_));
            branch
        }));
        next.extend(others);
    }

    fn log_in(&mut self, branch: &mut Branch) {
        let Run { method, login, has_user, gained, location, .. } = branch.run;
        if !has_user {
            branch.events.logs_in_nobody = true;
            branch.run.location = Model::end();
            return;
        }
        let before = login.unwrap_or_default();
        let login = Proofs {
            factors: before.factors.union(gained.factors),
            passes_level: match method {
                Method::Stepdown => before.passes_level && gained.passes_level,
                _ => before.passes_level || gained.passes_level,
            },
            is_new_account: branch.run.has_new_account(),
        };
        (branch.events.login, branch.events.gained) = (Some(login), gained);
        branch.run = Run::at(location, Some(login));
        self.dataflow.log_in(method, &mut branch.facts);
    }
}
