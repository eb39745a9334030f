//! A flow as a guarded transition system.
//!
//! Each edge of the graph is a list of [effects](Effect), which happen in order. The model knows
//! nothing of `final`, `resumeState`, buttons or classes: [lowering](crate::lower) absorbs those.

mod effect;
mod guard;

use authgraph_engine::class::UserSource;
use authgraph_engine::expr::{Composed, Scope};
use authgraph_engine::flow::StateId;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

pub(crate) use effect::{
    Assignment, Audience, Destination, Disclosure, Effect, Grant, Identification, Message, Owner,
    Proof, Replacement, RoleChange, Text, Unvouched,
};
pub(crate) use guard::{Atom, Guard, Unknown};

/// A place where a run can be.
pub(crate) type Location = NodeIndex;

/// A move from one location to the next.
pub(crate) type TransitionId = EdgeIndex;

/// What a value is made from.
pub(crate) type Value = Composed<VariableId>;

/// The variables that a value is made from, or decided by.
pub(crate) fn variables_in(value: &Value) -> Vec<VariableId> {
    let mut variables = Vec::new();
    value.for_each_leaf(&mut |leaf| {
        if let Composed::Variable(variable) = leaf {
            variables.push(*variable);
        }
    });
    variables
}

pub(crate) struct Model<'g> {
    pub(crate) graph: DiGraph<(), Vec<EffectId>>,
    pub(crate) effects: Vec<Effect<'g>>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) atoms: Vec<Atom<'g>>,
    pub(crate) unknowns: Vec<Unknown<'g>>,
    pub(crate) credentials: Vec<Credential>,
    pub(crate) secrets: Vec<Secret>,
    pub(crate) sources: Vec<Source>,
    /// The variables that a key is made from.
    pub(crate) key_material: Vec<VariableId>,
    /// The variables that may be filled from a user's record.
    pub(crate) record: Vec<VariableId>,
    /// Those among them that any state which names a user may fill, though it does not say so.
    pub(crate) undeclared: Vec<VariableId>,
    /// The domains' names.
    pub(crate) domains: Vec<&'g str>,
}

/// Declares the index of a table of the model.
macro_rules! index {
    ($($id:ident: $table:ident of $item:ty;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $id(u32);

        impl $id {
            pub(crate) fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl<'g> std::ops::Index<$id> for Model<'g> {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$table[id.index()]
            }
        }
    )*};
}

index! {
    EffectId: effects of Effect<'g>;
    VariableId: variables of Variable;
    AtomId: atoms of Atom<'g>;
    UnknownId: unknowns of Unknown<'g>;
    CredentialId: credentials of Credential;
    SecretId: secrets of Secret;
    SourceId: sources of Source;
}

impl<'g> Model<'g> {
    /// Where a client with no login is.
    pub(crate) fn start() -> Location {
        Location::new(0)
    }

    /// Where a client with a login and no unfinished flow is.
    pub(crate) fn logged_in() -> Location {
        Location::new(1)
    }

    /// Where a run is that has failed or logged out.
    pub(crate) fn end() -> Location {
        Location::new(2)
    }

    /// A model with only those three locations.
    pub(crate) fn new(domains: Vec<&'g str>) -> Self {
        let mut graph = DiGraph::new();
        for _ in [Self::start(), Self::logged_in(), Self::end()] {
            graph.add_node(());
        }
        Self {
            graph,
            effects: Vec::new(),
            variables: Vec::new(),
            atoms: Vec::new(),
            unknowns: Vec::new(),
            credentials: Vec::new(),
            secrets: Vec::new(),
            sources: Vec::new(),
            key_material: Vec::new(),
            record: Vec::new(),
            undeclared: Vec::new(),
            domains,
        }
    }

    pub(crate) fn add(&mut self, effect: Effect<'g>) -> EffectId {
        self.effects.push(effect);
        EffectId::new(self.effects.len() - 1)
    }

    pub(crate) fn add_unknown(&mut self, unknown: Unknown<'g>) -> Guard {
        self.unknowns.push(unknown);
        Guard::Unknown(UnknownId::new(self.unknowns.len() - 1))
    }

    pub(crate) fn add_secret(&mut self, secret: Secret) -> SecretId {
        self.secrets.push(secret);
        SecretId::new(self.secrets.len() - 1)
    }

    /// The transitions from a location with their targets, in the order in which they were added.
    pub(crate) fn transitions_from(&self, location: Location) -> Vec<(TransitionId, Location)> {
        let mut all =
            Vec::from_iter(self.graph.edges(location).map(|edge| (edge.id(), edge.target())));
        all.reverse();
        all
    }

    pub(crate) fn effects_of(&self, transition: TransitionId) -> impl Iterator<Item = &Effect<'g>> {
        self.graph[transition].iter().map(|&effect| &self[effect])
    }

    /// Whether a state can set a variable that conditions can follow.
    pub(crate) fn is_settable(&self, variable: VariableId) -> bool {
        let Variable { lifetime, content, .. } = self[variable];
        lifetime > Lifetime::Request
            && matches!(content, Content::Assigned | Content::Stable | Content::Tested)
    }

    /// Whether a source stands for several, in one domain or in different ones.
    pub(crate) fn may_repeat_ids(&self, source: SourceId) -> bool {
        self[source].spread != Spread::One
    }

    /// Whether two sources can give one id to two people.
    pub(crate) fn collide(&self, one: SourceId, other: SourceId) -> bool {
        if one == other {
            return self[one].spread == Spread::Many;
        }
        self[one].people != self[other].people && may_share_ids(&self[one].ids, &self[other].ids)
    }
}

/// A variable under its one spelling.
pub(crate) struct Variable {
    pub(crate) scope: Scope,
    pub(crate) name: String,
    pub(crate) lifetime: Lifetime,
    pub(crate) content: Content,
    /// Whether a test of it keeps its outcome until an effect changes it. What a state shows of
    /// its challenge is dropped without one.
    pub(crate) is_steady: bool,
    pub(crate) provenance: Provenance,
    /// Set if a key is made from it.
    pub(crate) secret: Option<SecretId>,
    /// The codes that states put straight into it.
    pub(crate) codes: Vec<SecretId>,
}

impl std::fmt::Display for Variable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.scope, self.name)
    }
}

/// How long a value lasts, from the shortest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Lifetime {
    Request,
    /// One request, but also the next if that completes a transition of this one.
    Note,
    /// Until the user changes, or the flow restarts or ends.
    Challenge,
    /// Also into the step-ups of its login.
    Session,
}

/// What can be known of a variable's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// It starts unset, and only the model's effects change it.
    Assigned,
    /// It is unknown, but stays the same for its lifetime unless an effect says otherwise.
    Stable,
    /// It may differ at each reading.
    Volatile,
    /// Only the outcomes of its tests are followed, since its text changes with each level.
    Tested,
    Method,
    Domain,
    Level,
    User,
}

/// Who chooses a variable's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Provenance {
    /// That depends on the path.
    Assigned,
    Caller,
    /// The caller picks one of some fixed values.
    Picked,
    /// It is the same for every user.
    Shared,
    /// It is from the user's record, and goes when the user does.
    Record,
}

/// What a user can show to prove who they are.
pub(crate) struct Credential {
    pub(crate) name: String,
}

/// What the caller must not learn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Secret {
    /// The pending code of a state. Passing the state spends it.
    Code(StateId),
    /// The same of a custom class, which may well use it again.
    LastingCode(StateId),
    /// What a key is made from.
    Key,
    /// A token of a login that is not yet done.
    Token(StateId),
}

/// A source of users.
pub(crate) struct Source {
    pub(crate) ids: UserSource,
    /// The first state that names its users.
    pub(crate) state: StateId,
    /// Sources with the same number mean the same person by the same id.
    pub(crate) people: usize,
    pub(crate) spread: Spread,
}

/// How many sources with the same ids a description stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spread {
    One,
    OneForEachDomain,
    Many,
}

fn may_share_ids(one: &UserSource, other: &UserSource) -> bool {
    // Bare ids that the operator gives out are assumed to stay clear of another source's affixes.
    let is_bare = |ids: &UserSource| ids.prefix.is_empty() && ids.suffix.is_empty();
    let stays_clear = |bare, affixed| is_bare(bare) && !bare.is_foreign && !is_bare(affixed);
    let nests = |outer: &UserSource, inner: &UserSource| {
        (outer.prefix.starts_with(&inner.prefix), outer.suffix.ends_with(&inner.suffix))
    };
    let (forth, back) = (nests(one, other), nests(other, one));
    (forth.0 || back.0)
        && (forth.1 || back.1)
        && !stays_clear(one, other)
        && !stays_clear(other, one)
}
