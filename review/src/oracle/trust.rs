//! Whether the caller can choose where a code goes, also by way of variables.
//!
//! Only the variables that can flow into such a destination, and can go bad, are tracked.

use std::collections::BTreeSet;

use super::keys::{Variable, Writers};
use super::leaks::{Leaks, sent_by};
use authgraph_engine::class::{Ingredient, Interaction, Source, VariableWrite};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::flow::{Graph, Node, StateId};
use authgraph_engine::run::rules::Work;
use authgraph_engine::run::{ENGINE_NOTES, Fact};

/// Further variables count as the caller's, and further destinations share the last bit.
const MAX_TRACKED: usize = 64;

/// Where a value comes from, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Trust {
    /// The flow's own text, or nothing.
    Fixed,
    /// The user's record. The engine drops it when the user changes.
    Record,
    /// Made from that. It outlives a change of user, and is then the earlier user's to choose.
    Derived,
    Caller,
}

/// The trust of each tracked variable, and the destinations that the caller has chosen.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Trusts {
    /// The two bits of each [`Trust`].
    low: u64,
    high: u64,
    /// A code may be checked requests after it was sent, so this stays until challenges go.
    steered: u64,
}

impl Trusts {
    fn get(&self, slot: usize) -> Trust {
        let index = (self.high >> slot & 1) << 1 | self.low >> slot & 1;
        [Trust::Fixed, Trust::Record, Trust::Derived, Trust::Caller][index as usize]
    }

    fn set(&mut self, slot: usize, trust: Trust) {
        let bits = trust as u64;
        self.low = self.low & !(1 << slot) | (bits & 1) << slot;
        self.high = self.high & !(1 << slot) | (bits >> 1) << slot;
    }
}

/// What a value's trust depends on: it is the worst of these.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Sources {
    floor: Trust,
    slots: BTreeSet<usize>,
}

impl Sources {
    fn trust(&self, trusts: &Trusts) -> Trust {
        self.slots.iter().map(|&slot| trusts.get(slot)).fold(self.floor, Trust::max)
    }
}

struct Assignment {
    slot: usize,
    value: Sources,
    is_certain: bool,
}

/// What one state does with the tracked variables.
#[derive(Default)]
struct Handling {
    assignments: Vec<Assignment>,
    /// Those that it fills from the user's record.
    records: Vec<usize>,
    /// Its destination, with that one's bit.
    destination: Option<(Sources, u64)>,
    /// The same for what it sends to a service along with another state's code.
    relayed: Option<(Sources, u64)>,
    /// The states that do that with its code.
    relays: Vec<StateId>,
}

pub(super) struct Tracked {
    /// By state.
    handlings: Vec<Handling>,
    /// The slots of variables that live for one request.
    fleeting: u64,
    /// The slots that only opaque states can set.
    undeclared: Vec<usize>,
}

/// Gives variables their slots as they are met.
struct Slots<'g> {
    writers: Writers<'g>,
    has_opaque: bool,
    variables: Vec<Variable>,
}

impl Slots<'_> {
    fn sources<'t>(&mut self, templates: impl IntoIterator<Item = &'t Template>) -> Sources {
        let mut sources = Sources { floor: Trust::Fixed, slots: BTreeSet::new() };
        for template in templates {
            if !template.unsupported().is_empty() {
                sources.floor = Trust::Caller;
            }
            self.add(
                &mut sources,
                template.reads().into_iter().map(|read| (read.scope, read.name)),
            );
        }
        sources
    }

    fn add(&mut self, sources: &mut Sources, variables: impl IntoIterator<Item = Ingredient>) {
        for (scope, name) in variables {
            match self.classify(scope, name) {
                Ok(slot) => drop(sources.slots.insert(slot)),
                Err(constant) => sources.floor = sources.floor.max(constant),
            }
        }
    }

    /// A variable's slot, or else the trust that it always has.
    fn classify(&mut self, scope: Scope, name: Option<String>) -> Result<usize, Trust> {
        let name = match (scope, name) {
            (Scope::Litdict, _) => return Err(Trust::Fixed),
            (_, None) => return Err(Trust::Caller),
            (_, Some(name)) => name,
        };
        match (Fact::named(scope, &name), scope) {
            (Some(Fact::User), _) => return Err(Trust::Record),
            (Some(Fact::Domain | Fact::Level), _) => return Err(Trust::Fixed),
            (None, Scope::Notes) if ENGINE_NOTES.contains(&name.as_str()) => {
                return Err(Trust::Caller);
            }
            (None, Scope::Session | Scope::Notes | Scope::Outargs) => {}
            _ => return Err(Trust::Caller),
        }
        let variable = (scope, name);
        let is_record = |write: &VariableWrite| matches!(write.source, Source::User);
        if !self.has_opaque && self.writers.of(&variable).into_iter().all(is_record) {
            return Err(Trust::Record);
        }
        if !self.variables.contains(&variable) && self.variables.len() < MAX_TRACKED {
            self.variables.push(variable.clone());
        }
        self.variables.iter().position(|known| *known == variable).ok_or(Trust::Caller)
    }

    fn of_write(&mut self, write: &VariableWrite) -> Sources {
        let floor = match &write.source {
            Source::Template(template) => return self.sources([template]),
            Source::Fixed | Source::Code | Source::Variables(_) => Trust::Fixed,
            Source::User => Trust::Record,
            _ => Trust::Caller,
        };
        let mut sources = Sources { floor, slots: BTreeSet::new() };
        self.add(&mut sources, write.source.ingredients());
        sources
    }
}

impl Tracked {
    pub(super) fn new(graph: &Graph, leaks: &Leaks) -> Self {
        let has_opaque = graph.nodes.iter().any(|node| node.opaque);
        let mut slots =
            Slots { writers: Writers::new(&graph.nodes), has_opaque, variables: Vec::new() };
        let mut kinds = std::collections::BTreeMap::new();
        let mut with_bit = |sources: Sources| {
            let next = kinds.len().min(MAX_TRACKED - 1);
            let varies = !sources.slots.is_empty() || sources.floor == Trust::Caller;
            varies.then(|| (sources.clone(), 1_u64 << *kinds.entry(sources).or_insert(next)))
        };
        let mut handlings = Vec::new();
        for node in &graph.nodes {
            let names = node.description.subjects();
            let sources =
                slots.sources(names.filter_map(|name| node.properties.get(name)?.template()));
            let (destination, relays) = (with_bit(sources), leaks.relays_of(node).collect());
            handlings.push(Handling { destination, relays, ..Handling::default() });
        }
        let relays = handlings.iter().flat_map(|own| own.relays.iter().map(|relay| relay.index()));
        for relay in relays.collect::<BTreeSet<_>>() {
            handlings[relay].relayed = with_bit(slots.sources(sent_by(&graph.nodes[relay])));
        }
        // Whatever flows into a tracked variable is tracked too.
        let mut done = 0;
        while let Some(variable) = slots.variables.get(done) {
            for write in slots.writers.of(variable) {
                slots.of_write(write);
            }
            done += 1;
        }
        for (node, handling) in graph.nodes.iter().zip(&mut handlings) {
            for write in &node.description.writes {
                let numbered = slots.variables.iter().enumerate();
                let written = numbered.filter(|(_, (scope, name))| write.covers(*scope, name));
                let written: Vec<_> = written.map(|(slot, _)| slot).collect();
                if matches!(write.source, Source::User) {
                    handling.records.extend(written);
                    continue;
                }
                let is_certain = write.condition.is_none()
                    && !write.is_uncertain
                    && node.description.interaction == Interaction::Silent;
                for slot in written {
                    let value = slots.of_write(write);
                    handling.assignments.push(Assignment { slot, value, is_certain });
                }
            }
        }
        let numbered = || slots.variables.iter().enumerate();
        Self {
            handlings,
            fleeting: numbered()
                .filter(|(_, (scope, _))| *scope != Scope::Session)
                .map(|(slot, _)| 1 << slot)
                .sum(),
            undeclared: numbered()
                .filter(|(_, own)| slots.writers.of(own).is_empty())
                .map(|(slot, _)| slot)
                .collect(),
        }
    }

    /// A state's code runs, and may send a code.
    pub(super) fn run(&self, trusts: &mut Trusts, node: &Node, work: Work, has_user: bool) {
        let handling = &self.handlings[node.id.index()];
        let steered = |trusts: &Trusts| match &handling.destination {
            Some((sources, bit))
                if sources.floor != Trust::Caller && sources.trust(trusts) == Trust::Caller =>
            {
                *bit
            }
            _ => 0,
        };
        trusts.steered |= steered(trusts);
        if let Some((sources, bit)) = &handling.relayed
            && sources.trust(trusts) == Trust::Caller
        {
            trusts.steered |= bit;
        }
        for Assignment { slot, value, is_certain } in &handling.assignments {
            let trust = match value.trust(trusts) {
                Trust::Record if has_user => Trust::Derived,
                Trust::Record => Trust::Fixed,
                other => other,
            };
            let replaces = *is_certain && work == Work::Processed;
            trusts.set(*slot, if replaces { trust } else { trust.max(trusts.get(*slot)) });
        }
        trusts.steered |= steered(trusts);
    }

    /// Whether the caller may have chosen where a state's code went.
    pub(super) fn is_steered(&self, trusts: &Trusts, node: &Node) -> bool {
        let destination = self.handlings[node.id.index()].destination.as_ref();
        destination.is_some_and(|(sources, bit)| {
            sources.floor == Trust::Caller || trusts.steered & bit != 0
        })
    }

    /// A state that may have passed this state's code on to where the caller chose.
    pub(super) fn steered_relay(&self, trusts: &Trusts, node: &Node) -> Option<StateId> {
        self.handlings[node.id.index()].relays.iter().copied().find(|relay| {
            let relayed = self.handlings[relay.index()].relayed.as_ref();
            relayed.is_some_and(|(_, bit)| trusts.steered & bit != 0)
        })
    }

    /// A state has looked the user up.
    pub(super) fn identify(&self, trusts: &mut Trusts, node: &Node) {
        self.handlings[node.id.index()]
            .records
            .iter()
            .for_each(|&slot| trusts.set(slot, Trust::Record));
        // Nothing says that an opaque state's variables go when the user does.
        self.undeclared
            .iter()
            .filter(|_| node.opaque)
            .for_each(|&slot| trusts.set(slot, Trust::Derived));
    }

    /// `Record` becomes `Fixed`, and `Derived` becomes `Caller`.
    pub(super) fn lose_user(&self, trusts: &mut Trusts) {
        (trusts.low, trusts.steered) = (trusts.high, 0);
    }

    pub(super) fn restart(&self, trusts: &mut Trusts, of_login: Trusts) {
        trusts.low = trusts.low & self.fleeting | of_login.low;
        trusts.high = trusts.high & self.fleeting | of_login.high;
    }

    pub(super) fn end_request(&self, trusts: &mut Trusts) {
        trusts.low &= !self.fleeting;
        trusts.high &= !self.fleeting;
    }

    pub(super) fn at_login(&self, mut trusts: Trusts) -> Trusts {
        self.end_request(&mut trusts);
        Trusts { steered: 0, ..trusts }
    }
}
