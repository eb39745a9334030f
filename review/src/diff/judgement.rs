//! What the models of both versions say of the changes.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use authgraph_engine::source::{Diagnostic, Report, Severity};

use super::change::{Change, Subject, Unrated};
use super::pairing::{Pairing, counterpart};
use super::rating::Rating;
use super::version::Version;
use super::weakening::{Versions, Weakening};
use crate::analysis::Analysis;
use crate::budget::{Budget, MemoryLimit, TooComplex};
use crate::lower::Lowered;
use crate::model::{CredentialId, Effect};
use crate::policy::Policy;
use crate::search::Search;
use crate::ways::{Gain, Names};
use crate::{lint, lints};

pub(super) struct Judgement {
    pub(super) weakenings: Vec<Weakening>,
    /// Those of `check` about who gets in, where the new version has more of a kind.
    pub(super) warnings: Vec<Unrated>,
}

impl Judgement {
    /// Also settles the rating of each change to the wiring.
    pub(super) fn of(
        versions: [Version<'_>; 2],
        (pairing, changes): (&Pairing, &mut [Change]),
        policy: &Policy,
        limit: MemoryLimit,
    ) -> Self {
        let judgement =
            Self::try_of(versions, (pairing, changes), policy, Budget::of(limit).halved());
        settle(changes, Rating::Wiring, Rating::Unrated);
        settle(changes, Rating::Diverting, Rating::Unrated);
        judgement.unwrap_or_else(|TooComplex| {
            let weakening = Weakening::everywhere("it has too many ways to compare".into());
            Self { weakenings: vec![weakening], warnings: Vec::new() }
        })
    }

    fn try_of(
        [old, new]: [Version<'_>; 2],
        (pairing, changes): (&Pairing, &mut [Change]),
        policy: &Policy,
        budget: Budget,
    ) -> Result<Self, TooComplex> {
        let (before, old_search) = Analysis::new(old.graph, policy, budget)?;
        let (after, new_search) = Analysis::new(new.graph, policy, budget)?;
        let is_rewired =
            |changes: &[Change]| changes.iter().any(|own| own.rating == Rating::Wiring);
        let mut warnings = Vec::new();
        if !changes.is_empty() {
            warnings = new_warnings(new, [(&before, &old_search), (&after, &new_search)])?;
        }
        let earlier =
            new.graph.domains.iter().map(|own| Some(counterpart(own, old.graph, new.graph)?.id));
        let earlier = Vec::from_iter(earlier);
        let mut names = names(pairing, [&before.flow, &after.flow]);
        let renamed = earlier.iter().zip(&new.graph.domains);
        names
            .domains
            .extend(renamed.filter_map(|(old, new)| Some(((*old)?.0, new.name.as_str().into()))));
        let versions =
            Versions { analyses: [before, after], oauth: [old.oauth, new.oauth], earlier, names };
        let weakenings = versions.weakenings([old_search, new_search], changes)?;

        let steps = weakenings.iter().flat_map(|weakening| &weakening.path);
        let on_paths =
            HashSet::<_>::from_iter(steps.map(|step| new.graph[step.state].name.as_str()));
        let domains = HashSet::<_>::from_iter(weakenings.iter().map(|own| own.domain.as_str()));
        let is_wiring =
            |own: &&mut Change| matches!(own.rating, Rating::Wiring | Rating::Diverting);
        for change in changes.iter_mut().filter(is_wiring) {
            let blamed = if change.subject == Subject::Domain { &domains } else { &on_paths };
            if blamed.contains(change.name.as_str()) {
                change.rating = Rating::Weaker;
            }
        }
        let old_of = |gain| match gain {
            Gain::Work(state) => pairing.old_of(state).map(Gain::Work),
            _ => None,
        };
        if is_rewired(changes) && matches!(versions.have_new_paths(old_of), Ok(false)) {
            settle(changes, Rating::Wiring, Rating::Harmless);
        }
        // A warning would only repeat what is weaker.
        warnings.retain(|_| weakenings.is_empty());
        Ok(Self { weakenings, warnings })
    }
}

fn settle(changes: &mut [Change], open: Rating, rating: Rating) {
    changes.iter_mut().filter(|own| own.rating == open).for_each(|own| own.rating = rating);
}

fn names(pairing: &Pairing, [old, new]: [&Lowered<'_>; 2]) -> Names {
    let mut names = Names::default();
    for node in &old.graph.nodes {
        // One that is gone must not pass for a new one of its name.
        let name = match pairing.new_of(node.id) {
            Some(state) => new.graph[state].name.as_str().to_owned(),
            None => format!("{} ", node.name.as_str()),
        };
        names.states.insert(node.id, name);
    }
    // A directory or a service that has moved is the same credential, and its address is unrated.
    let [before, after] = [old, new].map(|flow| {
        BTreeMap::from_iter(flow.model.effects.iter().filter_map(|effect| match effect {
            Effect::Prove(proof) => Some((proof.state, *proof.credentials.first()?)),
            _ => None,
        }))
    });
    let has =
        |flow: &Lowered<'_>, name: &str| flow.model.credentials.iter().any(|own| own.name == name);
    let moved = |(state, credential): (_, CredentialId)| {
        let (from, to) =
            (&old.model[credential].name, &new.model[*after.get(&pairing.new_of(state)?)?].name);
        let is_alike = from.split(':').next() == to.split(':').next();
        (from != to && is_alike && !has(new, from) && !has(old, to))
            .then(|| (credential, to.clone()))
    };
    names.credentials.extend(before.into_iter().filter_map(moved));
    names
}

fn new_warnings(
    new: Version<'_>,
    sides: [(&Analysis<'_>, &Search); 2],
) -> Result<Vec<Unrated>, TooComplex> {
    let [before, after] = sides.map(|(analysis, search)| {
        let mut report = Report::default();
        lint::check_graph(analysis.flow.graph, analysis.flow.policy, &mut report);
        lint::check_paths(analysis, search, &mut report).map(|_| report)
    });
    let (before, after) = (before?, after?);
    let (before, mut after) = (before.diagnostics(), after.diagnostics());
    let of_style = [
        &lints::UNREACHABLE_STATE,
        &lints::NO_WAY_OUT,
        &lints::UNKNOWN_RESULT,
        &lints::MISSING_FIELD,
    ];
    after.retain(|own| own.severity == Severity::Warning && !of_style.contains(&own.lint));
    let count =
        |all: &[&Diagnostic], name: &str| all.iter().filter(|own| own.lint.name == name).count();
    let kinds = BTreeSet::from_iter(after.iter().map(|own| own.lint.name));
    let known = HashSet::<_>::from_iter(before.iter().map(|own| &own.message));
    let further = kinds
        .into_iter()
        .filter(|name| count(&after, name) > count(&before, name))
        .filter_map(|name| {
            after
                .iter()
                .filter(|own| own.lint.name == name)
                .min_by_key(|own| known.contains(&own.message))
        });
    let unrated = |found: &&Diagnostic| {
        let message = format!("`check` now warns of `{}`: {}", found.lint.name, found.message);
        Unrated::new(message, Some(new.place(found.span)))
    };
    Ok(further.map(unrated).collect())
}
