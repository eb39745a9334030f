//! When a transition can be taken.

use authgraph_engine::expr::{Template, Test};

use super::{AtomId, UnknownId, VariableId};
use crate::bit_set::BitSet;

/// A formula over atoms.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Guard {
    /// It may hold or not, and differently each time.
    Unknown(UnknownId),
    /// The run is in one of these domains.
    Domain(BitSet),
    Atom(AtomId),
    Not(Box<Guard>),
    /// With no parts, it always holds.
    All(Vec<Guard>),
    /// With no parts, it never does.
    Any(Vec<Guard>),
}

impl Guard {
    pub(crate) fn constant(holds: bool) -> Self {
        if holds { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    /// What it comes to, if the outcomes of some atoms decide that.
    pub(crate) fn outcome(&self, of_atom: &impl Fn(AtomId) -> Option<bool>) -> Option<bool> {
        let (parts, deciding) = match self {
            Self::Unknown(_) | Self::Domain(_) => return None,
            Self::Atom(atom) => return of_atom(*atom),
            Self::Not(inner) => return inner.outcome(of_atom).map(|holds| !holds),
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
        };
        let outcomes = Vec::from_iter(parts.iter().map(|part| part.outcome(of_atom)));
        if outcomes.contains(&Some(deciding)) {
            return Some(deciding);
        }
        (!outcomes.contains(&None)).then_some(!deciding)
    }

    pub(crate) fn for_each_atom(&self, visit: &mut impl FnMut(AtomId)) {
        match self {
            Self::Unknown(_) | Self::Domain(_) => {}
            Self::Atom(atom) => visit(*atom),
            Self::Not(inner) => inner.for_each_atom(visit),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.for_each_atom(visit));
            }
        }
    }
}

/// What the search cannot follow. Comparisons still tell one from another.
pub(crate) enum Unknown<'g> {
    Test(Test<'g>),
    /// An entry's selector: the request's path starts so.
    Path(&'g str),
}

/// A test of some variables, however often and under whichever spelling the flow writes it.
///
/// Where their values are known, the engine's own evaluator decides it. Elsewhere it goes both
/// ways, and then keeps its outcome for as long as they stay the same.
pub(crate) struct Atom<'g> {
    pub(crate) test: Test<'g>,
    /// A template that has it, and its place among that one's tests.
    pub(crate) written: (&'g Template, usize),
    pub(crate) variables: Vec<VariableId>,
    /// Set if it holds just when its one variable is this text.
    pub(crate) equals: Option<&'g str>,
    /// The outcome that it has only if its one variable is not set or is empty.
    pub(crate) outcome_of_blank: Option<bool>,
    /// Whether granting a level can change its outcome.
    pub(crate) follows_levels: bool,
    /// Whether more than one state tests it.
    pub(crate) is_repeated: bool,
}

impl Atom<'_> {
    /// Whether an outcome can tell its variable's text, which earlier tests must then agree with.
    pub(crate) fn may_tell_text(&self) -> bool {
        self.equals.is_some() || self.outcome_of_blank.is_some()
    }
}
