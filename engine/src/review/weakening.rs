//! What a changed flow lets in that was kept out before.

use std::collections::BTreeSet;

use super::prove::{Outcome, Prover, a_login, with_only};
use super::search::{Model, Query, TooComplex};
use super::{PathStep, Policy};
use crate::flow::{Domain, Graph};
use crate::identity::Level;

/// A way in that is new and weaker.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Weakening {
    /// The domain, by its name in the new flow.
    pub domain: String,
    /// What is now possible.
    pub reason: String,
    /// A shortest such path in the new flow.
    pub path: Vec<PathStep>,
}

/// The logins and levels that now need fewer factors, and the rules that no longer hold.
pub fn weakenings(old: &Graph, new: &Graph, policy: &Policy) -> Vec<Weakening> {
    let (old_model, new_model) =
        (Model::new(old, &policy.assumptions), Model::new(new, &policy.assumptions));
    let (mut before, mut after) = (Prover::new(&old_model), Prover::new(&new_model));
    let levels = levels_of(old);
    let mut found = Vec::new();
    for domain in &new.domains {
        let Some(earlier) = counterpart(domain, old, new) else { continue };
        let name = domain.name.as_str();
        for level in std::iter::once(None).chain(levels.iter().copied().map(Some)) {
            match fewer_factors((&mut before, earlier), (&mut after, domain), level) {
                // A level that one path to a login passes is no second finding.
                Ok(Some(new)) if found.iter().any(|known| is_same_way(known, &new)) => {}
                Ok(weakening) => found.extend(weakening),
                Err(TooComplex) => {
                    let reason = "it has too many ways to compare".into();
                    found.push(Weakening { domain: name.into(), reason, path: Vec::new() });
                    break;
                }
            }
        }
    }
    for rule in &policy.rules {
        if matches!(before.decide(rule), Ok(Outcome::Broken(_))) {
            continue;
        }
        let (name, login) = (rule.name.as_str(), a_login(rule.level.as_ref()));
        found.push(match after.decide(rule) {
            Ok(Outcome::Proved | Outcome::Vacuous) => continue,
            Ok(Outcome::Broken(breach)) => Weakening {
                domain: breach.domain.name.as_str().into(),
                reason: format!(
                    "the rule `{name}` is now broken: {login} is possible {}",
                    breach.lack
                ),
                path: breach.path,
            },
            Err(error) => Weakening {
                domain: rule
                    .domain
                    .as_ref()
                    .map_or("every domain", |domain| domain.as_str())
                    .into(),
                reason: format!("the rule `{name}` cannot be decided: {}", error.message),
                path: Vec::new(),
            },
        });
    }
    found
}

fn fewer_factors<'o, 'n>(
    (before, earlier): (&mut Prover<'o>, &'o Domain),
    (after, domain): (&mut Prover<'n>, &'n Domain),
    level: Option<&'o Level>,
) -> Result<Option<Weakening>, TooComplex>
where
    'o: 'n,
{
    let query = Query { level, through: None };
    let Some(least) = before.ways(earlier, query)?.iter().map(|way| way.factors.len()).min() else {
        return Ok(None);
    };
    let ways = after.ways(domain, query)?;
    let weakest =
        ways.iter().min_by_key(|way| way.factors.len()).filter(|way| way.factors.len() < least);
    Ok(weakest.map(|way| Weakening {
        domain: domain.name.as_str().into(),
        reason: format!("{} {} is now possible", a_login(level), with_only(way.factors)),
        path: way.path.clone(),
    }))
}

fn is_same_way(one: &Weakening, other: &Weakening) -> bool {
    let moves = |way: &Weakening| {
        way.path.iter().map(|step| (step.state, step.transition)).collect::<Vec<_>>()
    };
    one.domain == other.domain && moves(one) == moves(other)
}

/// The old domain of the same name, or else the only one that has gone.
pub(super) fn counterpart<'o>(domain: &Domain, old: &'o Graph, new: &Graph) -> Option<&'o Domain> {
    let mut gone = old.domains.iter().filter(|earlier| new.domain(earlier.name.as_str()).is_none());
    old.domain(domain.name.as_str()).or_else(|| gone.next().filter(|_| gone.next().is_none()))
}

fn levels_of(graph: &Graph) -> BTreeSet<&Level> {
    let edges = graph.nodes.iter().flat_map(|node| &node.transitions);
    let of_states = graph.nodes.iter().map(|node| &node.level);
    of_states.chain(edges.map(|edge| &edge.level)).flatten().collect()
}
