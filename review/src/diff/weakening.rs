//! What a changed flow lets in that was kept out before: the ways to each goal, old against new.

use std::collections::{BTreeSet, HashSet};

use authgraph_engine::class::{Meaning, TableRow};
use authgraph_engine::flow::{Domain, DomainId, Method};
use authgraph_engine::identity::Level;

use super::change::Change;
use super::gap::Gap;
use crate::analysis::Analysis;
use crate::bit_set::BitSet;
use crate::budget::TooComplex;
use crate::explain::levels_of;
use crate::formula::Formula;
use crate::lower::Roles;
use crate::lower::removed_as;
use crate::oauth::OAuth;
use crate::path::PathStep;
use crate::policy::Rule;
use crate::prove::{self, Ruling};
use crate::rules;
use crate::search::{Query, Search};
use crate::ways::{
    Detail, Epoch, Gain, Goal, Names, Runs, Survey, Vocabulary, Watch, Ways, Weight, is_coarse,
};
use crate::wording::{a_login, a_token, by_enrolling, with_these};

/// Paths can be as long as the flow, so only the first findings get one.
const MAX_PATHS: usize = 200;

const EVERY_DOMAIN: &str = "every domain";

/// A way in that is new and weaker.
#[derive(Clone, Debug)]
pub(super) struct Weakening {
    /// The domain, by its name in the new flow.
    pub(super) domain: String,
    /// What is now possible.
    pub(super) reason: String,
    /// A shortest such path in the new flow.
    pub(super) path: Vec<PathStep>,
}

impl Weakening {
    pub(super) fn everywhere(reason: String) -> Self {
        Self { domain: EVERY_DOMAIN.into(), reason, path: Vec::new() }
    }
}

/// Both versions, the old one first.
pub(super) struct Versions<'a> {
    pub(super) analyses: [Analysis<'a>; 2],
    pub(super) oauth: [Option<&'a OAuth>; 2],
    /// For each new domain, the old one that it continues.
    pub(super) earlier: Vec<Option<DomainId>>,
    pub(super) names: Names,
}

/// A goal that both versions have.
struct Shared<'a> {
    /// Such as "a login at the level 2".
    name: String,
    goals: [Goal<'a>; 2],
    /// Set if it is the replacing of this credential. Whoever has that gains nothing by it.
    credential: Option<&'a str>,
}

/// The ways through both versions for some domains of the new one.
struct Both<'b, 'a> {
    ways: &'b [Ways<'a>; 2],
    domains: &'b BitSet,
}

impl<'a> Versions<'a> {
    /// The goals that less now comes to, and the rules that fare worse. `searches` have a lane for
    /// each domain.
    pub(super) fn weakenings(
        &self,
        searches: [Search; 2],
        changes: &[Change],
    ) -> Result<Vec<Weakening>, TooComplex> {
        let of_rules = self.of_rules(searches)?;
        if changes.is_empty() {
            return Ok(of_rules);
        }
        // With too many conditions, the sets are compared alone, and what changes one stays unrated.
        let mut found = self.of_goals(Detail::Checks).or_else(|_| self.of_goals(Detail::Rules))?;
        let [before, after] = &self.analyses;
        for (later, earlier) in self.earlier.iter().enumerate() {
            if let Some(collision) = after.collisions[later]
                && earlier.is_some_and(|earlier| before.collisions[earlier.0].is_none())
            {
                let reason =
                    format!("{} can now give one id to two people", after.colliding(collision));
                found.push(Weakening {
                    domain: self.name_of(DomainId(later)),
                    reason,
                    path: Vec::new(),
                });
            }
        }
        found.extend(of_rules);
        Ok(found)
    }

    fn of_goals(&self, detail: Detail) -> Result<Vec<Weakening>, TooComplex> {
        let (mut found, roles) = (Vec::<Weakening>::new(), self.roles());
        self.for_each_batch(detail, &[], &self.levels(), |both| {
            let (after, mut seen, mut told) = (&both.ways[1], HashSet::new(), HashSet::new());
            for shared in self.goals(&both, &roles).into_iter().chain(both.replacements()) {
                let (formulas, operations) = (both.formulas(&shared), both.new_operations());
                let diverted = || self.diverted(&both, &shared.goals[1].domains);
                let Some(gap) = Gap::between(formulas, operations, diverted, after.words)? else {
                    continue;
                };
                // A level that one path to a login passes is no second finding.
                // Neither is the step-up on that path.
                let Goal { domains, levels, roles, gains, .. } = shared.goals[1].clone();
                let is_step_up = gains == [Gain::Run(Method::Stepup)];
                let is_told = !told.insert((domains.clone(), levels, roles)) && is_step_up;
                if !seen.insert((domains, gap.cases)) || is_told {
                    continue;
                }
                let weakening = both.weakening(&shared, &gap, found.len() < MAX_PATHS);
                if !found.iter().any(|known| is_same_way(known, &weakening)) {
                    found.push(weakening);
                }
            }
            Ok(())
        })?;
        // What the change opens by itself comes before what follows from that elsewhere.
        found.sort_by_key(|own| own.path.iter().any(|step| step.enrols.is_some()));
        Ok(found)
    }

    /// Whether some path to a goal, or to a state that does anything, has no old path within it:
    /// one that takes no other steps, and no other credentials or conditions.
    pub(super) fn have_new_paths(
        &self,
        old_of: impl Fn(Gain) -> Option<Gain>,
    ) -> Result<bool, TooComplex> {
        let (mut is_new, roles, levels) = (false, self.roles(), self.levels());
        if is_coarse(levels.iter().map(BTreeSet::len)) {
            return Err(TooComplex);
        }
        self.for_each_batch(Detail::Steps, &[], &levels, |both| {
            let ([before, after], words) = (both.ways, both.ways[1].words);
            let is_wider = |[old, new]: [Formula<'_>; 2]| {
                !new.implies(old) && !(new & words.laws(&[old, new])).implies(old)
            };
            let goals = self.goals(&both, &roles);
            // To be granted with the login is not the same as by a step-up, whatever it takes.
            let at_login =
                goals.iter().filter(|own| own.goals[1].gains == [Gain::Login]).map(|own| {
                    let by_login = |side: usize| Goal {
                        gains: vec![Gain::Run(Method::Authenticate)],
                        ..own.goals[side].clone()
                    };
                    [before.to(&by_login(0)), after.to(&by_login(1))]
                });
            is_new |= goals.iter().map(|own| both.formulas(own)).chain(at_login).any(is_wider);
            let works = after.all_gains().into_iter().filter(|own| matches!(own, Gain::Work(_)));
            for gain in works.filter(|_| both.domains.contains(0)) {
                let anywhere =
                    |ways: &Ways<'_>, gain| Goal::new(Vec::from_iter(gain), ways.everywhere());
                is_new |= is_wider([
                    before.to(&anywhere(before, old_of(gain))),
                    after.to(&anywhere(after, Some(gain))),
                ]);
            }
            Ok(())
        })?;
        Ok(is_new)
    }

    /// The cases in which something has ceased to log in to these domains, unless that is in all.
    fn diverted<'w>(&self, both: &Both<'_, 'w>, domains: &BitSet) -> Formula<'w> {
        let words = both.ways[1].words;
        let lost = domains.iter().filter_map(|later| self.pair(later)).map(|pair| {
            let [old, new] = [0, 1].map(|side| both.ways[side].to(&Goal::login(pair[side].id)));
            let [old, new] =
                [old, new].map(|own| words.whatever(own, |_, own| own.weight != Weight::Fact));
            words.anyhow(old & !new)
        });
        words.any(lost.filter(|cases| !cases.is_true()))
    }

    fn of_rules(&self, searches: [Search; 2]) -> Result<Vec<Weakening>, TooComplex> {
        let ([before, after], [old, new]) = (&self.analyses, searches);
        let rulings = prove::decide(before, old, self.oauth[0])?;
        let rulings = rulings.into_iter().zip(prove::decide(after, new, self.oauth[1])?);
        let (mut found, mut still_broken) = (Vec::new(), Vec::new());
        for (number, ((old, _), (new, _))) in rulings.enumerate() {
            let rule = &after.flow.policy.rules[number];
            let without_path = |fate: String| Weakening {
                domain: rule.domain.as_ref().map_or(EVERY_DOMAIN, |own| own.as_str()).into(),
                ..Weakening::everywhere(format!("the rule `{}` {fate}", rule.name.as_str()))
            };
            match (old, new) {
                (Ruling::Broken(_), Ruling::Broken(_)) => still_broken.push(number),
                (_, Ruling::Broken(breach)) => {
                    found.push(self.of_breach(rule, "is now broken", *breach))
                }
                (_, Ruling::Undecided(error)) => {
                    found.push(without_path(format!("cannot be decided: {}", error.message)))
                }
                (Ruling::Proved { .. }, Ruling::Vacuous) => found.push(without_path(format!(
                    "is now about nothing, since no path leads to {}",
                    rules::name_of(rule, None)
                ))),
                (_, Ruling::Proved { .. } | Ruling::Vacuous) => {}
            }
        }
        if !still_broken.is_empty() {
            let with = |detail| self.new_breaches(&still_broken, detail);
            found.extend(with(Detail::Conditions).or_else(|_| with(Detail::Rules))?);
        }
        Ok(found)
    }

    /// The new ways round the rules of these numbers, which were broken before.
    fn new_breaches(
        &self,
        numbers: &[usize],
        detail: Detail,
    ) -> Result<Vec<Weakening>, TooComplex> {
        let all = &self.analyses[1].flow.policy.rules;
        let subjects = |side: usize, number: usize| {
            rules::subjects(&all[number], &self.analyses[side].flow, self.oauth[side])
                .unwrap_or_default()
        };
        let asked = numbers.iter().flat_map(|&number| [0, 1].map(|side| subjects(side, number)));
        let asked = BTreeSet::from_iter(asked.flatten().flat_map(|subject| subject.goal.levels));
        let (mut found, mut open) = (Vec::new(), BTreeSet::from_iter(numbers.iter().copied()));
        self.for_each_batch(detail, all, &vec![asked; self.earlier.len()], |both| {
            let ([before, after], words) = (both.ways, both.ways[1].words);
            for number in open.clone() {
                let (earlier, later) = (subjects(0, number), subjects(1, number));
                let each = both
                    .domains
                    .iter()
                    .flat_map(|domain| later.iter().map(move |own| (domain, own)));
                for (domain, subject) in each {
                    let Some(subject) = subject.within(&BitSet::only(domain)) else { continue };
                    let old_domain = BitSet::from_iter(self.earlier[domain].map(|own| own.0));
                    let old = earlier.iter().filter(|own| own.name == subject.name);
                    let old = words
                        .any(old.filter_map(|own| Some(before.to(&own.within(&old_domain)?.goal))));
                    let new = after.to(&subject.goal);
                    let new = new & rules::users(after, &all[number]) & rules::unmet(after, number);
                    let new = new & words.laws(&[old, new]);
                    // Either more was needed in just this case, or nothing that it may meet got in.
                    let loosely = words.whatever(old, |_, own| own.weight != Weight::Fact);
                    let cases = new & (!old & words.anyhow(old) | !loosely);
                    if !cases.is_false() {
                        let breach = prove::breach(after, &all[number], &subject, cases)
                            .ok_or(TooComplex)?;
                        found.push(self.of_breach(&all[number], "is broken in a new way", breach));
                        open.remove(&number);
                        break;
                    }
                }
            }
            Ok(())
        })?;
        Ok(found)
    }

    fn of_breach(&self, rule: &Rule, fate: &str, breach: prove::Breach) -> Weakening {
        let mut reason = format!("the rule `{}` {fate}: {}", rule.name.as_str(), breach.claim);
        let mut named = rule.exceptions.iter().map(|own| own.passage.state.as_str());
        if let Some(gone) = named.find(|name| self.analyses[1].flow.graph.node(name).is_none()) {
            reason += &format!("; its exception names `{gone}`, which the flow now lacks");
        }
        Weakening { domain: self.name_of(breach.domain), reason, path: breach.path }
    }

    fn name_of(&self, domain: DomainId) -> String {
        self.analyses[1].flow.model.domains[domain.0].into()
    }

    /// A new domain and the old one that it continues, the old one first.
    fn pair(&self, later: usize) -> Option<[&'a Domain; 2]> {
        let [old, new] = [0, 1].map(|side| self.analyses[side].flow.graph);
        Some([&old.domains[self.earlier[later]?.0], &new.domains[later]])
    }

    /// For each new domain, the levels of either version.
    fn levels(&self) -> Vec<BTreeSet<&'a Level>> {
        let of_both = |domains: [&Domain; 2]| {
            let of = |side: usize| {
                levels_of(self.analyses[side].flow.graph, domains[side], self.oauth[side])
            };
            &of(0) | &of(1)
        };
        (0..self.earlier.len())
            .map(|later| self.pair(later).map(of_both).unwrap_or_default())
            .collect()
    }

    fn roles(&self) -> [Roles; 2] {
        [0, 1].map(|side| Roles::of(&self.analyses[side].flow))
    }

    fn for_each_batch(
        &self,
        detail: Detail,
        rules: &[Rule],
        levels: &[BTreeSet<&Level>],
        mut visit: impl FnMut(Both<'_, '_>) -> Result<(), TooComplex>,
    ) -> Result<(), TooComplex> {
        let [before, after] = &self.analyses;
        let (same, watches) =
            (Names::default(), [before, after].map(|own| Watch::new(own.flow.graph, rules)));
        for (domains, later) in after.batches(levels) {
            let asked = later.iter().filter(|query| query.level.is_some());
            let asked = asked.filter_map(|query| {
                Some(Query { domain: self.earlier[query.domain.0]?, ..*query })
            });
            let earlier = Vec::from_iter(before.domains().into_iter().chain(asked));
            let searches = [before.search(&earlier)?, after.search(&later)?];
            let budget = searches[0].budget.min(searches[1].budget);
            let words = Vocabulary::new(match detail {
                // Wiring that is so hard to show harmless is unrated, and soon.
                Detail::Steps => budget.halved().halved(),
                _ => budget,
            });
            // The new one comes first, so that reports have its words.
            let survey = Survey { analysis: after, search: &searches[1], queries: &later };
            let new = Ways::find(survey, &words, (&same, &watches[1]), detail);
            let survey = Survey { analysis: before, search: &searches[0], queries: &earlier };
            let old = Ways::find(survey, &words, (&self.names, &watches[0]), detail);
            visit(Both { ways: &[old, new], domains: &domains })?;
            words.check()?;
        }
        Ok(())
    }

    fn goals<'g>(&'g self, both: &Both<'_, '_>, roles: &'g [Roles; 2]) -> Vec<Shared<'g>> {
        let (graphs, mut all) = ([0, 1].map(|side| self.analyses[side].flow.graph), Vec::new());
        for domains in both.domains.iter().filter_map(|later| self.pair(later)) {
            let levels =
                &levels_of(graphs[0], domains[0], None) | &levels_of(graphs[1], domains[1], None);
            let roles = &roles[0].in_domain(graphs[0], domains[0])
                | &roles[1].in_domain(graphs[1], domains[1]);
            // Of the levels that one path passes, the highest is told.
            let mut ranked = Vec::from_iter(levels.iter().copied());
            ranked
                .sort_by_cached_key(|own| levels.iter().filter(|other| other.passes(own)).count());
            let levels = ranked.into_iter().map(|level| (Some(level), None));
            let wanted = [(None, None)]
                .into_iter()
                .chain(levels)
                .chain(roles.into_iter().map(|own| (None, Some(own))));
            let (mut logins, mut step_ups) = (Vec::new(), Vec::new());
            for (level, role) in wanted {
                let goals = domains.map(|own| Goal {
                    levels: Vec::from_iter(level),
                    roles: Vec::from_iter(role),
                    ..Goal::login(own.id)
                });
                let mut own = goals.clone().map(|goal| by_own(goal, Method::Stepup));
                // What a login gave by itself, a step-up may give for the same.
                if level.is_some() || role.is_some() {
                    own[0] = goals[0].clone().fresh(Runs::Last);
                }
                let name = a_login(level, role);
                let granted =
                    name.replacen("a login at", " to", 1).replacen("a login that holds", " to", 1);
                step_ups.push(Shared::new(
                    format!("a step-up{}", granted.trim_start_matches("a login")),
                    own,
                ));
                logins.push(Shared::new(name, goals));
            }
            // A login keeps its factors while it is locked, so those that unlock it count apart.
            if domains.iter().all(|own| own.lifetimes.lock_after.is_some()) {
                let goals = domains.map(|own| by_own(Goal::login(own.id), Method::Unlock));
                logins.push(Shared::new("unlocking a login".into(), goals));
            }
            all.extend(logins.into_iter().chain(self.tokens(domains)).chain(step_ups));
        }
        all
    }

    /// Each client and scope that both versions have in a domain.
    fn tokens(&self, domains: [&Domain; 2]) -> Vec<Shared<'a>> {
        let [Some(old), Some(new)] = self.oauth else { return Vec::new() };
        let graphs = [0, 1].map(|side| self.analyses[side].flow.graph);
        let tokens = old.tokens(graphs[0], domains[0]).chain(new.tokens(graphs[1], domains[1]));
        let shared = |(client, scope)| {
            let goals = [old.goal(graphs[0], client, scope)?, new.goal(graphs[1], client, scope)?];
            let is_here =
                goals.iter().zip(domains).all(|(goal, own)| goal.domains.contains(own.id.0));
            is_here.then(|| Shared::new(a_token(Some(client), scope), goals))
        };
        BTreeSet::from_iter(tokens.map(|(client, scope, _)| (client, scope)))
            .into_iter()
            .filter_map(shared)
            .collect()
    }
}

fn by_own(goal: Goal<'_>, method: Method) -> Goal<'_> {
    Goal { gains: vec![Gain::Run(method)], runs: Runs::Last, ..goal }
}

impl<'a> Shared<'a> {
    fn new(name: String, goals: [Goal<'a>; 2]) -> Self {
        Self { name, goals, credential: None }
    }
}

impl<'a> Both<'_, 'a> {
    /// Replacing each credential: with all that it takes, and for whoever has a login.
    fn replacements(&self) -> Vec<Shared<'a>> {
        let ([before, after], mut all) = (self.ways, Vec::new());
        let mut earlier = before.replacement_goals();
        for (name, goal) in
            after.replacement_goals().into_iter().filter(|_| self.domains.contains(0))
        {
            let old = earlier.remove(name);
            let is_old = old.is_some();
            let goals = [old.unwrap_or_else(|| Goal::new(Vec::new(), before.everywhere())), goal];
            let own = goals.clone().map(|goal| Goal { runs: Runs::Last, ..goal });
            let (verb, name) =
                removed_as(name).map_or(("replacing", name), |name| ("removing", name));
            let shared = |suffix, goals| Shared {
                name: format!("{verb} `{name}`{suffix}"),
                goals,
                credential: Some(name),
            };
            all.push(shared("", goals));
            all.extend(is_old.then(|| shared(" after a login", own)));
        }
        all
    }

    fn formulas(&self, shared: &Shared<'_>) -> [Formula<'a>; 2] {
        let [old, new] = [0, 1].map(|side| self.ways[side].to(&shared.goals[side]));
        let Some(credential) = shared.credential.filter(|_| shared.goals[0].gains.is_empty())
        else {
            return [old, new];
        };
        [
            self.ways[1].words.holds_any(&[Epoch::Login], |part, _| part.credential == credential),
            new,
        ]
    }

    /// Those that only the new version's tables have.
    fn new_operations(&self) -> BTreeSet<&'a str> {
        &self.ways[1].analysis.flow.operations - &self.ways[0].analysis.flow.operations
    }

    fn weakening(&self, shared: &Shared<'_>, gap: &Gap<'a>, with_path: bool) -> Weakening {
        let (after, goal) = (&self.ways[1], &shared.goals[1]);
        let witness = with_path.then(|| after.witness(goal, gap.cases)).flatten();
        let path = witness.as_ref().map(|witness| after.path(witness)).unwrap_or_default();
        let last = witness.as_ref().and_then(|witness| witness.legs.last()).map(|leg| leg.domain.0);
        let domain = last.or_else(|| goal.domains.iter().next()).unwrap_or_default();
        let (name, with, how) = (&shared.name, with_these(&gap.holding), by_enrolling(&path));
        let refusal = path.iter().rev().find_map(|step| {
            let node = &after.analysis.flow.graph[step.state];
            let result = node.description.find_result(step.result.as_deref()?)?;
            let Some(TableRow::Step(name) | TableRow::Choice(name)) = &result.row else {
                return None;
            };
            matches!(result.meaning, Meaning::Failure | Meaning::WrongGuess)
                .then(|| format!(", after `{name}` at `{}`", node.name.as_str()))
        });
        let remark = refusal.unwrap_or_default() + &gap.remark;
        let reason = format!("{name} {with} is now possible{remark}{how}");
        Weakening { domain: after.analysis.flow.model.domains[domain].into(), reason, path }
    }
}

fn is_same_way(one: &Weakening, other: &Weakening) -> bool {
    let moves =
        |way: &Weakening| Vec::from_iter(way.path.iter().map(|step| (step.state, step.transition)));
    one.domain == other.domain && !one.path.is_empty() && moves(one) == moves(other)
}
