//! Both versions in one picture.

use std::collections::HashSet;
use std::hash::Hash;

use super::change::{Change, Kind, Subject};
use super::pairing::Pairing;
use super::weakening::Weakening;
use crate::Picture;
use crate::draw::Mark;
use authgraph_engine::flow::Graph;

/// The new version, with what it has lost of the old, and the paths that make it weaker.
pub(super) fn picture(
    old: &Graph,
    new: &Graph,
    pairing: &Pairing,
    changes: &[Change],
    weakenings: &[Weakening],
) -> Picture {
    let (mut before, mut after) = (Picture::of(old), Picture::of(new));
    let rename = |name: &mut String| {
        if let Some(id) = old.node(name).and_then(|node| pairing.new_of(node.id)) {
            new[id].name.as_str().clone_into(name);
        }
    };
    before.entries.iter_mut().for_each(|entry| rename(&mut entry.state));
    before.states.iter_mut().for_each(|state| rename(&mut state.name));
    before.transitions.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to]).for_each(rename);

    // A changed transition shows on its arrow.
    let is_on_card = |change: &&Change| {
        change.subject == Subject::State
            && change
                .item
                .as_ref()
                .map_or(change.kind == Kind::Renamed, |item| !item.starts_with("result "))
    };
    let changed: HashSet<_> =
        changes.iter().filter(is_on_card).map(|change| &change.name).collect();
    let steps = || weakenings.iter().flat_map(|weakening| &weakening.path);
    let taken: HashSet<_> = steps()
        .filter_map(|step| Some((new[step.state].name.as_str(), step.transition?)))
        .collect();
    let ends = weakenings.iter().filter_map(|weakening| weakening.path.last());
    let ends: HashSet<_> = ends.map(|step| new[step.state].name.as_str()).collect();
    for state in &mut after.states {
        state.marks.change = changed.contains(&state.name).then_some(Mark::Changed);
        state.marks.offending = ends.contains(state.name.as_str());
    }
    for edge in &mut after.transitions {
        edge.marks.offending = taken.contains(&(edge.from.as_str(), edge.index));
    }

    merge(
        before.entries,
        &mut after.entries,
        |own| (own.domain.clone(), own.method, own.selector.clone(), own.state.clone()),
        |own, mark| own.marks.change = Some(mark),
    );
    merge(
        before.states,
        &mut after.states,
        |own| own.name.clone(),
        |own, mark| own.marks.change = Some(mark),
    );
    merge(
        before.transitions,
        &mut after.transitions,
        |own| {
            // A row's name says more or less by what other rows there are.
            let name = (own.step_result.is_none().then(|| own.name.clone()), own.result.clone());
            (own.from.clone(), name, own.to.clone(), own.level.clone(), own.start_over)
        },
        |own, mark| own.marks.change = Some(mark),
    );
    after
}

/// Marks what only `new` has, and adds to it what only `old` has.
fn merge<T, K: Eq + Hash>(
    old: Vec<T>,
    new: &mut Vec<T>,
    key: impl Fn(&T) -> K,
    mark: impl Fn(&mut T, Mark),
) {
    let [old_keys, new_keys] =
        [&old, &*new].map(|all| all.iter().map(&key).collect::<HashSet<_>>());
    new.iter_mut()
        .filter(|own| !old_keys.contains(&key(own)))
        .for_each(|own| mark(own, Mark::Added));
    for mut lost in old.into_iter().filter(|own| !new_keys.contains(&key(own))) {
        mark(&mut lost, Mark::Removed);
        new.push(lost);
    }
}
