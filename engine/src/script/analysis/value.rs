//! What the analysis knows about a value.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::script::binding::Binding;
use crate::script::summary::Name;
use crate::script::syntax::ast::{RoutineId, Span};

/// The most texts that are told apart. More are known only by how they start.
const MOST_TEXTS: usize = 128;
/// The most bytes that are known of a text that was put together.
const LONGEST_TEXT: usize = 256;

/// All that a value can be. The default is no value at all, as after a `throw`.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Abstract {
    pub(super) scalars: BTreeSet<Scalar>,
    pub(super) objects: BTreeSet<Object>,
    /// Also those of what its objects held when they were made.
    pub(super) sources: Sources,
}

/// A value that never changes and is no collection.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Scalar {
    Null,
    Text(Rc<str>),
    /// A string that starts so.
    Prefix(Rc<str>),
    /// An `Integer` or a `Boolean` with this text.
    Primitive(Rc<str>),
    Unknown,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Object {
    Binding(Binding),
    Closure(RoutineId),
    Made(Site),
    /// An entry of a map that was made there.
    Entry(Site),
    /// A list or map that an earlier request has left in the session, or anything within it.
    Stored(Rc<Name>),
}

/// All objects of a kind that one expression makes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    pub(super) place: (usize, usize),
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// A list or set that holds only what the script has put there.
    List,
    /// Such a map.
    Map,
    Builder,
    Matcher,
    /// What the library has made, or a new object so many levels within that.
    Other(u8),
}

impl Site {
    pub(super) fn new(span: &Span, kind: Kind) -> Self {
        Self { place: (span.start, span.end), kind }
    }
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Sources {
    /// Their numbers among the analyser's inputs.
    pub(super) inputs: BTreeSet<usize>,
    /// Those of them that can do more than to pick one of a few values.
    pub(super) parts: BTreeSet<usize>,
    /// Whether a literal in it is or lists [an address](crate::expr::names_address).
    pub(super) has_address: bool,
    pub(super) taint: Taint,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Taint {
    /// It is a function of its inputs.
    #[default]
    Plain,
    /// It differs from one round of a loop to the next, so a test in the loop can choose it.
    PerRound,
    /// It may be made from anything that the script reads.
    Everything,
}

impl Sources {
    pub(super) const EVERYTHING: Self = Self::with(Taint::Everything);

    pub(super) const fn with(taint: Taint) -> Self {
        Self { inputs: BTreeSet::new(), parts: BTreeSet::new(), has_address: false, taint }
    }

    pub(super) fn of_input(number: usize) -> Self {
        Self { inputs: [number].into(), parts: [number].into(), ..Self::default() }
    }

    pub(super) fn join(&mut self, other: &Self) {
        self.taint = self.taint.max(other.taint);
        self.has_address |= other.has_address;
        if self.taint == Taint::Everything {
            (self.inputs, self.parts) = Default::default();
        } else {
            self.inputs.extend(&other.inputs);
            self.parts.extend(&other.parts);
        }
    }

    /// The same, where they only decide between values.
    pub(super) fn picking(&self) -> Self {
        Self { inputs: self.inputs.clone(), ..Self::with(self.taint) }
    }
}

impl Abstract {
    pub(super) fn unknown(sources: Sources) -> Self {
        Self { sources, ..Scalar::Unknown.into() }
    }

    pub(super) fn join(&mut self, other: &Self) {
        self.scalars.extend(other.scalars.iter().cloned());
        self.objects.extend(other.objects.iter().cloned());
        self.sources.join(&other.sources);
        if self.scalars.len() > MOST_TEXTS {
            self.widen();
        }
    }

    pub(super) fn or(mut self, other: &Self) -> Self {
        self.join(other);
        self
    }

    pub(super) fn with_sources(mut self, sources: &Sources) -> Self {
        self.sources.join(sources);
        self
    }

    pub(super) fn tainted(self, taint: Taint) -> Self {
        self.with_sources(&Sources::with(taint))
    }

    /// The same, but for where it comes from.
    pub(super) fn shape(&self) -> Self {
        Self {
            scalars: self.scalars.clone(),
            objects: self.objects.clone(),
            sources: Sources::default(),
        }
    }

    /// Keeps of its texts only how they all start.
    pub(super) fn widen(&mut self) {
        let mut start: Option<Rc<str>> = None;
        for scalar in std::mem::take(&mut self.scalars) {
            match scalar {
                Scalar::Text(text) | Scalar::Prefix(text) => {
                    start = Some(
                        start.map_or(text.clone(), |start| common_start(&start, &text).into()),
                    );
                }
                Scalar::Null => _ = self.scalars.insert(Scalar::Null),
                Scalar::Primitive(_) | Scalar::Unknown => _ = self.scalars.insert(Scalar::Unknown),
            }
        }
        self.scalars.extend(start.map(Scalar::Prefix));
    }

    /// The bindings that it can be, and all else that it can be.
    pub(super) fn split_bindings(&self) -> (Vec<Binding>, Self) {
        let (mut bindings, mut others) = (Vec::new(), self.clone());
        for object in others.objects.extract_if(.., |object| matches!(object, Object::Binding(_))) {
            if let Object::Binding(binding) = object {
                bindings.push(binding);
            }
        }
        (bindings, others)
    }

    /// Roughly the work of copying it.
    pub(super) fn weight(&self) -> usize {
        1 + self.scalars.len() + self.objects.len() + self.sources.inputs.len()
    }

    pub(super) fn has_scalar(&self) -> bool {
        self.scalars.iter().any(|scalar| *scalar != Scalar::Null)
    }

    pub(super) fn may_be_list(&self) -> bool {
        let is_other = |object: &Object| {
            matches!(
                object,
                Object::Binding(_)
                    | Object::Closure(_)
                    | Object::Made(Site { kind: Kind::Map, .. })
            )
        };
        !self.objects.iter().all(is_other)
    }

    pub(super) fn closures(&self) -> Vec<RoutineId> {
        let routine = |object: &Object| {
            if let Object::Closure(routine) = object { Some(*routine) } else { None }
        };
        self.objects.iter().filter_map(routine).collect()
    }

    pub(super) fn is_null(&self) -> bool {
        !self.has_scalar() && self.objects.is_empty()
    }

    /// Whether it is null, or else an object that the script has made of this kind.
    pub(super) fn is_only(&self, kind: Kind) -> bool {
        !self.has_scalar()
            && self
                .objects
                .iter()
                .all(|object| matches!(object, Object::Made(site) if site.kind == kind))
    }

    /// Its texts, if it is surely one of a few strings or null.
    pub(super) fn exact_texts(&self) -> Option<Vec<&Rc<str>>> {
        let texts =
            self.scalars.iter().filter(|scalar| **scalar != Scalar::Null).map(
                |scalar| match scalar {
                    Scalar::Text(text) => Some(text),
                    _ => None,
                },
            );
        if self.objects.is_empty() { texts.collect() } else { None }
    }

    /// The names that it can be, unless it is null.
    pub(super) fn names(&self) -> Vec<Name> {
        let of_scalars = self.scalars.iter().filter_map(|scalar| match scalar {
            Scalar::Null => None,
            Scalar::Text(text) | Scalar::Primitive(text) => Some(Name::Exact(text.to_string())),
            Scalar::Prefix(prefix) => Some(Name::Prefix(prefix.to_string())),
            Scalar::Unknown => Some(Name::ANY),
        });
        of_scalars.chain((!self.objects.is_empty()).then_some(Name::ANY)).collect()
    }

    /// What it can be as a string, with no sources.
    pub(super) fn texts(&self) -> Self {
        let anything = || Scalar::Prefix("".into());
        let of_scalars = self.scalars.iter().map(|scalar| match scalar {
            Scalar::Null => Scalar::Text("null".into()),
            Scalar::Primitive(text) => Scalar::Text(text.clone()),
            Scalar::Unknown => anything(),
            string => string.clone(),
        });
        Self {
            scalars: of_scalars.chain((!self.objects.is_empty()).then(anything)).collect(),
            ..Self::default()
        }
    }

    /// Each of its strings, followed by each text of `other`. It has no sources.
    pub(super) fn followed_by(&self, other: &Self) -> Self {
        let (mut starts, mut ends) = (self.shape(), other.texts());
        if starts.scalars.len() * ends.scalars.len() > MOST_TEXTS {
            ends.widen();
        }
        for start in std::mem::take(&mut starts.scalars) {
            match &start {
                Scalar::Text(start) => {
                    starts.scalars.extend(ends.scalars.iter().map(|end| joined(start, end)))
                }
                Scalar::Prefix(_) => _ = starts.scalars.insert(start),
                _ => {}
            }
        }
        Self { scalars: starts.scalars, ..Self::default() }
    }
}

/// The arguments of a call.
#[derive(Default)]
pub(super) struct Arguments {
    pub(super) values: Vec<Abstract>,
    /// Whether one is spread, so that their number and their places are not known.
    pub(super) is_spread: bool,
    /// The closures that are written right there, and so see the caller's variables as they are now.
    pub(super) literals: Vec<RoutineId>,
}

impl Arguments {
    pub(super) fn of<const N: usize>(values: [&Abstract; N]) -> Self {
        Self { values: values.map(Abstract::clone).into(), ..Self::default() }
    }

    pub(super) fn count(&self) -> Option<usize> {
        (!self.is_spread).then_some(self.values.len())
    }

    pub(super) fn all(&self) -> Abstract {
        self.values.iter().fold(Abstract::default(), Abstract::or)
    }

    /// One that is missing is null.
    pub(super) fn at(&self, index: usize) -> Abstract {
        match self.values.get(index) {
            _ if self.is_spread => self.all().or(&Scalar::Null.into()),
            Some(value) => value.clone(),
            None => Scalar::Null.into(),
        }
    }
}

fn joined(start: &str, end: &Scalar) -> Scalar {
    match end {
        Scalar::Text(end) if start.len() + end.len() <= LONGEST_TEXT => {
            Scalar::Text([start, end].concat().into())
        }
        Scalar::Prefix(end) if start.len() + end.len() <= LONGEST_TEXT => {
            Scalar::Prefix([start, end].concat().into())
        }
        _ => Scalar::Prefix(start[..start.floor_char_boundary(LONGEST_TEXT)].into()),
    }
}

fn common_start<'a>(a: &'a str, b: &str) -> &'a str {
    let length = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    &a[..a.floor_char_boundary(length)]
}

impl Scalar {
    /// Of a long literal only the start is kept, so that comparing texts stays cheap.
    pub(super) fn of_literal(text: &str) -> Self {
        match text.len() {
            ..=LONGEST_TEXT => Self::Text(text.into()),
            _ => Self::Prefix(text[..text.floor_char_boundary(LONGEST_TEXT)].into()),
        }
    }
}

impl From<Scalar> for Abstract {
    fn from(scalar: Scalar) -> Self {
        Self { scalars: [scalar].into(), ..Self::default() }
    }
}

impl From<Object> for Abstract {
    fn from(object: Object) -> Self {
        Self { objects: [object].into(), ..Self::default() }
    }
}
