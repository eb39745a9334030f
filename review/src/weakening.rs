//! What a changed flow lets in that was kept out before.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::prove::{Outcome, Prover};
use super::search::{End, Link, Model, Query, Search, TooComplex};
use super::wording::{a_login, by_enrolling, with_only};
use super::{PathStep, Policy};
use authgraph_engine::class::Grants;
use authgraph_engine::flow::{Domain, Graph, Method};
use authgraph_engine::identity::{Factors, Level};
use authgraph_engine::run::Ending;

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

/// The logins and levels that now need fewer factors, and the rules that no longer hold.
pub(super) fn weakenings(old: &Graph, new: &Graph, policy: &Policy) -> Vec<Weakening> {
    let (old_model, new_model) =
        (Model::new(old, &policy.assumptions), Model::new(new, &policy.assumptions));
    let (mut before, mut after) = (Prover::new(&old_model), Prover::new(&new_model));
    let levels = levels_of(old);
    let mut found = Vec::new();
    for domain in &new.domains {
        let Some(earlier) = counterpart(domain, old, new) else { continue };
        let name = domain.name.as_str();
        for level in std::iter::once(None).chain(levels.iter().copied().map(Some)) {
            let query = Query { level, through: None };
            let compared = Search::run(&old_model, earlier, query).and_then(|before| {
                let after = Search::run(&new_model, domain, query)?;
                let unlock = if level.is_none() { easier_unlock(&before, &after) } else { None };
                Ok(fewer_factors(&before, &after, level).or(unlock))
            });
            match compared {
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

/// Where logins come by: a state's result, a state, or anywhere.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place<'m> {
    Move(Method, &'m str, Option<&'m str>),
    State(Method, &'m str),
    Anywhere,
}

/// How many factors a login has in all, and how many of them were still to come at some place.
#[derive(Clone, Copy)]
struct Price {
    total: usize,
    to_come: usize,
}

impl Price {
    fn of(search: &Search<'_>, link: &Link<'_>, factors: Factors) -> Self {
        let gained = search.point(link).gained.factors.len();
        Self { total: factors.len(), to_come: factors.len().saturating_sub(gained) }
    }
}

fn lowest_prices<'m>(search: &Search<'m>) -> HashMap<Place<'m>, Price> {
    let mut lowest = HashMap::new();
    for (link, onward) in search.links.iter().zip(search.onward()) {
        let Some(price) = onward.map(|way| Price::of(search, link, way.factors)) else { continue };
        for place in places(search, link) {
            let known = lowest.entry(place).or_insert(price);
            *known = Price {
                total: known.total.min(price.total),
                to_come: known.to_come.min(price.to_come),
            };
        }
    }
    lowest
}

/// From the narrowest.
fn places<'m>(search: &Search<'m>, link: &Link<'m>) -> [Place<'m>; 3] {
    let (method, state) = (search.point(link).method, search.node(link).name.as_str());
    [Place::Move(method, state, link.exit.name()), Place::State(method, state), Place::Anywhere]
}

/// A way to a login that needs fewer factors than any did before, or than any that came by the
/// same state and result. So a flow's weakest way in hides no new bypass of its other checks.
fn fewer_factors(
    before: &Search<'_>,
    after: &Search<'_>,
    level: Option<&Level>,
) -> Option<Weakening> {
    /// Each costs a walk along its path.
    const MAX_CANDIDATES: usize = 1000;
    let lowest = lowest_prices(before);
    let least_of_all = lowest.get(&Place::Anywhere)?.total;
    let onward = after.onward();
    let mut candidates = Vec::new();
    for (index, (link, way)) in (0..).zip(after.links.iter().zip(&onward)) {
        let Some(factors) = way.map(|way| way.factors) else { continue };
        let (new, old) = (
            Price::of(after, link, factors),
            places(after, link).iter().find_map(|at| lowest.get(at))?,
        );
        if new.total < least_of_all || new.total < old.total && new.to_come < old.to_come {
            candidates.push((factors, index));
        }
    }
    // The way from the entry is a shortest. Where that is as weak as ever, the last state to
    // have become cheaper is the one to look at.
    if candidates.iter().all(|(factors, _)| factors.len() >= least_of_all) {
        candidates.reverse();
    }
    candidates.sort_by_key(|(factors, _)| factors.len());
    candidates.into_iter().take(MAX_CANDIDATES).find_map(|(factors, index)| {
        let way = after.way_through(index, &onward);
        let by_way_of = match factors.len() < least_of_all {
            true => String::new(),
            false if turns_back(after, &way) => return None,
            false => {
                format!(" by way of `{}`", after.node(&after.links[index as usize]).name.as_str())
            }
        };
        let path = after.explain(&way);
        let (login, lack, how) = (a_login(level), with_only(factors), by_enrolling(&path));
        Some(Weakening {
            domain: after.domain.name.as_str().into(),
            reason: format!("{login} {lack} is now possible{by_way_of}{how}"),
            path,
        })
    })
}

/// A login keeps its factors while it is locked, so those that unlock it are compared apart.
fn easier_unlock(before: &Search<'_>, after: &Search<'_>) -> Option<Weakening> {
    let ((earlier, _), (factors, index)) = (easiest_unlock(before)?, easiest_unlock(after)?);
    (factors.len() < earlier.len()).then(|| Weakening {
        domain: after.domain.name.as_str().into(),
        reason: format!("unlocking a login {} is now possible", with_only(factors)),
        path: after.path(index),
    })
}

/// The fewest factors that unlock a login, and the link at which they do.
fn easiest_unlock(search: &Search<'_>) -> Option<(Factors, u32)> {
    let can_lock = search.domain.lifetimes.lock_after.is_some();
    let unlocks = (0_u32..).zip(&search.links).filter(|(_, link)| {
        can_lock
            && link.end == End::Response(Ending::Login)
            && search.point(link).method == Method::Unlock
    });
    unlocks.map(|(index, link)| (link.effects.factors, index)).min_by_key(|own| own.0.len())
}

/// Going back to take a weak way that was there before lets nobody new in.
fn turns_back(search: &Search<'_>, way: &[Link<'_>]) -> bool {
    let mut places: Vec<_> =
        way.iter().map(|link| (search.point(link).method, search.point(link).state)).collect();
    places.dedup();
    places.iter().collect::<HashSet<_>>().len() < places.len()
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
    let own = graph.nodes.iter().flat_map(|node| match &node.description.grants {
        Grants::Only(levels) => levels.as_slice(),
        Grants::Any => &[],
    });
    of_states.chain(edges.map(|edge| &edge.level)).flatten().chain(own).collect()
}
