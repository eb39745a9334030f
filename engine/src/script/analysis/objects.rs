//! Which objects hold which, and which of them change.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::analyser::{Analyser, Cell, Precision, Slot};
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

    /// What some objects hold: elements, keys and values.
    fn contents<'o>(&mut self, objects: impl IntoIterator<Item = &'o Object>) -> Abstract {
        let (mut held, mut sites, mut places) =
            (Abstract::default(), BTreeSet::new(), BTreeSet::new());
        for object in objects {
            match object {
                Object::Binding(Binding::Map(namespace)) => {
                    held.join(&self.read(*namespace, Name::ANY))
                }
                Object::Binding(_) | Object::Closure(_) => {}
                Object::Stored(_) => {
                    sites.insert(None);
                    held.scalars.insert(Scalar::Unknown);
                    held.objects.insert(object.clone());
                }
                Object::Made(site) | Object::Entry(site) => {
                    sites.insert(Some(*site));
                    if !matches!(site.kind, Kind::List | Kind::Map) {
                        held.scalars.insert(Scalar::Unknown);
                    }
                    if let Kind::Other(depth) = site.kind {
                        places.insert(site.place);
                        held.objects.insert(Object::Made(Site {
                            kind: Kind::Other(DEEPEST.min(depth + 1)),
                            ..*site
                        }));
                    }
                }
            }
        }
        sites.into_iter().for_each(|site| held.join(&self.slots(site, Slot::Keys)));
        places.into_iter().for_each(|place| held.join(&self.cell(&Cell::Parts(place))));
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
        let mut elements = self.contents(&value.objects);
        elements.scalars.extend(value.has_scalar().then_some(Scalar::Unknown));
        for object in &value.objects {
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
        let (maps, lists, others) = by_kind(object.objects.clone());
        let (in_lists, in_others) = (self.contents(&lists), self.contents(&others));
        let found = self.fields(&maps, key).or(&Scalar::Null.into()).or(&in_others);
        let is_plain = !object.has_scalar() && others.is_empty();
        let (found, parts) = match notation {
            Notation::Property if is_plain && lists.is_empty() => return found,
            Notation::Property => {
                let parts = self.properties(in_lists.objects, in_others.objects, key);
                (found, parts)
            }
            // A range or a list as the key gives a new list.
            Notation::Subscript if !key.objects.is_empty() => {
                (found.or(&in_lists), in_lists.or(&in_others))
            }
            Notation::Subscript if is_plain => return found.or(&in_lists),
            Notation::Subscript => (found.or(&in_lists), Abstract::default()),
        };
        found.or(&self.make(span, &parts))
    }

    /// What maps that the script has made can have under `key`.
    fn fields(&mut self, maps: &[Site], key: &Abstract) -> Abstract {
        let names = key.exact_texts().filter(|_| !key.scalars.contains(&Scalar::Null));
        let mut values = Abstract::default();
        for site in maps.iter().copied().map(Some) {
            let Some(names) = &names else {
                values.join(&self.slots(site, Slot::Rest));
                continue;
            };
            for slot in names.iter().map(|name| Slot::Field(Rc::clone(name))).chain([Slot::Rest]) {
                values.join(&self.cell(&Cell::Contents(site, slot)));
            }
        }
        values
    }

    /// What can be in `list.key`, which asks each element, also in lists within the list.
    ///
    /// Of an object that the library has made, or that is stored, we know neither the class nor the
    /// keys. So an element of it stands in for the new list, unless a list of the script's is on the way.
    fn properties(
        &mut self,
        mut in_lists: BTreeSet<Object>,
        in_others: BTreeSet<Object>,
        key: &Abstract,
    ) -> Abstract {
        let (maps, lists, others) = by_kind(self.unfold(in_others, |object| {
            !matches!(object, Object::Made(Site { kind: Kind::List | Kind::Map, .. }))
        }));
        let entries = others.iter().filter(|object| matches!(object, Object::Entry(_)));
        let values = self.fields(&maps, key).or(&self.contents(entries));
        in_lists.extend(lists);
        let (maps, _, others) = by_kind(self.unfold(in_lists, |object| {
            !matches!(object, Object::Made(Site { kind: Kind::Map, .. }))
        }));
        values.or(&self.fields(&maps, key)).or(&self.contents(&others))
    }

    /// These objects, and at any depth what those hold that `opens` accepts.
    fn unfold(
        &mut self,
        roots: BTreeSet<Object>,
        opens: impl Fn(&Object) -> bool,
    ) -> BTreeSet<Object> {
        let (mut all, mut new) = (BTreeSet::new(), roots);
        while !new.is_empty() && !self.is_exhausted() {
            all.extend(new.iter().cloned());
            new.retain(&opens);
            new = &self.contents(&new).objects - &all;
        }
        all
    }

    /// What the library makes here. At any depth it may hold `parts`. It may also be a scalar.
    pub(super) fn make(&mut self, span: &Span, parts: &Abstract) -> Abstract {
        let site = match self.precision {
            Precision::Fine => Site::new(span, Kind::Other(0)),
            Precision::Coarse => Site::new(&(0..0), Kind::Other(DEEPEST)),
        };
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
        let all = Abstract {
            objects: self.unfold(parts.objects.clone(), |_| true),
            ..Abstract::default()
        };
        let with_entries = self.elements(&all).or(&all);
        self.make(span, &with_entries)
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

/// The script's own maps, its own lists, and the other objects that can hold something.
fn by_kind(objects: BTreeSet<Object>) -> (Vec<Site>, Vec<Object>, Vec<Object>) {
    let (mut maps, mut lists, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for object in objects {
        match object {
            Object::Made(site) if site.kind == Kind::Map => maps.push(site),
            Object::Made(site) if site.kind == Kind::List => lists.push(object),
            Object::Binding(_) | Object::Closure(_) => {}
            _ => others.push(object),
        }
    }
    (maps, lists, others)
}
