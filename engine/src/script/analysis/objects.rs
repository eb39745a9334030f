//! Which objects hold which, and which of them change.

use std::collections::BTreeSet;

use super::analyser::{Analyser, Cell, Slot};
use super::value::{Abstract, Kind, Object, Scalar, Site, Sources};
use crate::script::binding::{Binding, Namespace};
use crate::script::summary::Name;
use crate::script::syntax::ast::{Notation, Span};

/// Objects further within what the library has made are not told apart.
const DEEPEST: u8 = 3;

impl Analyser<'_> {
    /// All that a value is made from, with what it holds. To look into `session` is to read it all.
    pub(super) fn consume(&mut self, value: &Abstract) -> Sources {
        let mut sources = value.sources.clone();
        for object in self.reach(&value.objects) {
            match object {
                Object::Binding(Binding::Map(namespace)) => {
                    sources.join(&self.read(namespace, Name::ANY).sources)
                }
                Object::Made(site) | Object::Entry(site) => {
                    // Each search moves a matcher on, so in a loop it can count.
                    if site.kind == Kind::Matcher && self.rounds > 0 {
                        self.has_learnt |= self.changed.insert(site.place);
                    }
                    if self.changed.contains(&site.place) {
                        sources = Sources::EVERYTHING;
                    }
                }
                // A change to a stored value is a write, which each read of its name has taken in.
                _ => {}
            }
        }
        self.work += sources.inputs.len();
        if self.attempts > 0 {
            self.decide(&sources);
        }
        sources
    }

    /// These objects, and all that has been put into them at any depth.
    fn reach(&mut self, roots: &BTreeSet<Object>) -> Vec<Object> {
        let (mut reached, mut opened) = (Vec::from_iter(roots.iter().cloned()), BTreeSet::new());
        let mut next = 0;
        while let Some(object) = reached.get(next) {
            next += 1;
            let holder = match object {
                Object::Made(site) | Object::Entry(site) => Some(site.place),
                Object::Stored(_) => None,
                Object::Binding(_) | Object::Closure(_) => continue,
            };
            if opened.insert(holder) {
                reached.extend(self.held.get(&holder).into_iter().flatten().cloned());
            }
        }
        self.work += reached.len();
        reached
    }

    /// Notes that the objects from some place hold these.
    fn hold(&mut self, site: Option<Site>, objects: &BTreeSet<Object>) {
        let held = self.held.entry(site.map(|site| site.place)).or_default();
        let count = held.len();
        held.extend(objects.iter().cloned());
        self.has_learnt |= held.len() > count;
        self.work += objects.len();
    }

    /// What an object holds: elements, keys and values.
    fn contents(&mut self, object: &Object) -> Abstract {
        let (site, mut held) = match object {
            Object::Binding(Binding::Map(namespace)) => return self.read(*namespace, Name::ANY),
            Object::Binding(_) | Object::Closure(_) => return Abstract::default(),
            Object::Stored(_) => (None, Abstract::from(Scalar::Unknown).or(&object.clone().into())),
            Object::Made(site) | Object::Entry(site) => (
                Some(*site),
                match site.kind {
                    Kind::List | Kind::Map => Abstract::default(),
                    Kind::Builder | Kind::Matcher => Scalar::Unknown.into(),
                    Kind::Other(depth) => {
                        let within = Site { kind: Kind::Other(DEEPEST.min(depth + 1)), ..*site };
                        let parts = self.cell(&Cell::Parts(site.place));
                        parts.or(&Scalar::Unknown.into()).or(&Object::Made(within).into())
                    }
                },
            ),
        };
        held.join(&self.slots(site, Slot::Keys));
        held
    }

    /// All that is in this slot of some objects and in the later ones.
    fn slots(&mut self, site: Option<Site>, first: Slot) -> Abstract {
        let cells = self.cells.range(Cell::Contents(site, first)..);
        let mut all = Abstract::default();
        for (_, value) in
            cells.take_while(|(cell, _)| matches!(cell, Cell::Contents(own, _) if *own == site))
        {
            self.work += value.weight();
            all.join(value);
        }
        self.work += 4;
        all
    }

    /// What `for` can get from a value. It has no sources.
    pub(super) fn elements(&mut self, value: &Abstract) -> Abstract {
        let mut elements =
            if value.has_scalar() { Scalar::Unknown.into() } else { Abstract::default() };
        for object in &value.objects {
            elements.join(&self.contents(object));
            match object {
                Object::Made(Site { kind: Kind::List | Kind::Builder, .. }) | Object::Stored(_) => {
                }
                Object::Made(site @ Site { kind: Kind::Matcher, .. }) => {
                    elements.objects.insert(Object::Made(Site { kind: Kind::Other(0), ..*site }));
                }
                Object::Made(site) => _ = elements.objects.insert(Object::Entry(*site)),
                Object::Binding(Binding::Map(namespace)) => {
                    elements.join(&self.entries_of(*namespace))
                }
                // What is no collection is its own element.
                _ => _ = elements.objects.insert(object.clone()),
            }
        }
        elements.shape()
    }

    /// The entries of a copy of `session` or one of its kin.
    fn entries_of(&mut self, namespace: Namespace) -> Abstract {
        let index =
            Binding::ALL.iter().position(|(_, binding)| *binding == Binding::Map(namespace));
        let site = Site { place: (usize::MAX, index.unwrap_or_default()), kind: Kind::Map };
        let values = self.read(namespace, Name::ANY).shape();
        self.fill(Some(site), Some(&Scalar::Unknown.into()), &values);
        Object::Entry(site).into()
    }

    /// The keys and the values of maps that the script has made.
    pub(super) fn keys_and_values(&mut self, maps: &Abstract) -> (Abstract, Abstract) {
        let (mut keys, mut values) = <(Abstract, Abstract)>::default();
        for object in &maps.objects {
            if let Object::Made(site) = object {
                keys.join(&self.cell(&Cell::Contents(Some(*site), Slot::Keys)));
                values.join(&self.slots(Some(*site), Slot::Rest));
            }
        }
        (keys, values)
    }

    /// `object[key]` or `object.key`, but for bindings. It has no sources.
    pub(super) fn member_of(
        &mut self,
        object: &Abstract,
        key: &Abstract,
        notation: Notation,
        span: &Span,
    ) -> Abstract {
        let is_index = key.objects.is_empty()
            && key.scalars.iter().all(|key| matches!(key, Scalar::Integer(_)));
        let mut others = Abstract { scalars: object.scalars.clone(), ..Abstract::default() };
        let mut found = Abstract::default();
        for one in &object.objects {
            match (one, key.exact_texts()) {
                (Object::Made(site @ Site { kind: Kind::Map, .. }), Some(names))
                    if !key.scalars.contains(&Scalar::Null) =>
                {
                    for slot in
                        names.into_iter().map(|name| Slot::Field(name.clone())).chain([Slot::Rest])
                    {
                        found.join(&self.cell(&Cell::Contents(Some(*site), slot)));
                    }
                }
                (Object::Made(site @ Site { kind: Kind::Map, .. }), _) => {
                    found.join(&self.slots(Some(*site), Slot::Rest))
                }
                (Object::Made(Site { kind: Kind::List, .. }), _)
                    if is_index && notation == Notation::Subscript =>
                {
                    found.join(&self.contents(one));
                }
                _ => _ = others.objects.insert(one.clone()),
            }
        }
        found.scalars.insert(Scalar::Null);
        if others.is_null() {
            return found;
        }
        // `list.name` is a new list that is shaped like an element, and `list[1..2]` one like the list.
        let held =
            others.objects.iter().fold(Abstract::default(), |all, one| all.or(&self.contents(one)));
        let may_slice = notation == Notation::Subscript && !is_index && key.exact_texts().is_none();
        let new = self.make(span, &if may_slice { held.clone() } else { Abstract::default() });
        found.or(&held).or(&new)
    }

    /// What the library makes here. At any depth it may hold `parts`. It may also be a scalar.
    pub(super) fn make(&mut self, span: &Span, parts: &Abstract) -> Abstract {
        let site = Site::new(span, Kind::Other(0));
        if !parts.objects.is_empty() {
            self.hold(Some(site), &parts.objects);
            self.learn(
                Cell::Parts(site.place),
                &Abstract { objects: parts.objects.clone(), ..Abstract::default() },
            );
        }
        Abstract::from(Scalar::Unknown).or(&Object::Made(site).into())
    }

    /// Like [`Self::make`], and it may also hold what `parts` hold.
    pub(super) fn make_flattened(&mut self, span: &Span, parts: &Abstract) -> Abstract {
        let mut all = Abstract::default();
        let mut waiting = Vec::from_iter(parts.objects.iter().cloned());
        while let Some(object) = waiting.pop().filter(|_| !self.is_exhausted()) {
            if all.objects.insert(object.clone()) {
                waiting.extend(self.elements(&object.into()).objects);
            }
        }
        self.make(span, &all)
    }

    /// Notes that an object holds `value`, under `key` if it is a map.
    pub(super) fn fill(&mut self, site: Option<Site>, key: Option<&Abstract>, value: &Abstract) {
        self.hold(site, &value.objects);
        let value = value.shape();
        let fields =
            key.filter(|key| !key.scalars.contains(&Scalar::Null)).and_then(Abstract::exact_texts);
        match fields {
            Some(names) => names.into_iter().for_each(|name| {
                self.learn(Cell::Contents(site, Slot::Field(name.clone())), &value)
            }),
            None => self.learn(Cell::Contents(site, Slot::Rest), &value),
        }
        if let Some(key) = key {
            self.hold(site, &key.objects);
            self.learn(Cell::Contents(site, Slot::Keys), &key.shape());
        }
    }

    /// Notes that the code at `span` changes an object, and may put `value` into it.
    pub(super) fn change(
        &mut self,
        object: &Object,
        key: Option<&Abstract>,
        value: &Abstract,
        span: &Span,
    ) {
        match object {
            Object::Made(site) => {
                self.has_learnt |= self.changed.insert(site.place);
                self.fill(Some(*site), key, value);
            }
            Object::Entry(site) => self.change(&Object::Made(*site), None, value, span),
            Object::Stored(name) => {
                self.fill(None, key, value);
                self.write(
                    Namespace::SESSION,
                    Name::clone(name),
                    &Abstract::unknown(Sources::EVERYTHING),
                    span,
                );
            }
            Object::Binding(_) | Object::Closure(_) => {}
        }
    }
}
