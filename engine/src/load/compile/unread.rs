//! Gathering all that is written and has no effect here, so that `diff` can still compare it.

use std::time::Duration;

use super::compiler::Compiler;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::{Shape, Tag};
use crate::flow::{Domain, Unread};
use crate::source::Located;

impl Compiler<'_> {
    /// What stands outside the states.
    pub(super) fn unread_settings(&mut self, document: &Document) -> Vec<Unread> {
        let mut all = document.unread.clone();
        for element in document.elements.iter().filter(|element| element.tag != Tag::State) {
            all.extend(self.unread_in(element).iter().map(|own| own.below(&element.step())));
        }
        all
    }

    /// The lifetimes as they are written. Only the shortest holds here, but nevisAuth may differ.
    pub(super) fn written_lifetimes(
        &mut self,
        document: &Document,
        domains: &[Domain],
    ) -> Vec<Unread> {
        let mut all = Vec::new();
        for element in document.all(Tag::Sessions).chain(document.all(Tag::Domain)) {
            let is_bound = |domain: &&Domain| {
                element.tag == Tag::Sessions
                    || element.get("name").is_some_and(|own| own.span() == domain.name.span())
            };
            for (name, value) in &element.attributes {
                let held = |domain: &Domain| match *name {
                    "initialInactivityTimeout" => Some(domain.lifetimes.unfinished),
                    "initialMaxLifetime" => domain.lifetimes.unfinished_absolute,
                    "inactiveInterval" | "inactivityTimeout" => Some(domain.lifetimes.idle),
                    "maxLifetime" => Some(domain.lifetimes.absolute),
                    _ => None,
                };
                let held = Vec::from_iter(domains.iter().filter(is_bound).filter_map(held));
                let Ok(seconds) = value.as_str().trim().parse() else { continue };
                if !held.is_empty() {
                    let path = Unread::join(&element.step(), name);
                    all.push(Unread {
                        is_in_force: seconds == 0 || held.contains(&Duration::from_secs(seconds)),
                        ..Unread::new(path, name, value.clone(), self.report)
                    });
                }
            }
        }
        all
    }

    /// What an element holds, by its path from there.
    pub(super) fn unread_in(&mut self, element: &Element) -> Vec<Unread> {
        self.gather(element, false)
    }

    fn gather(&mut self, element: &Element, is_unused: bool) -> Vec<Unread> {
        let mut all = element.unread.clone();
        for (name, value) in &element.attributes {
            let is_ignored =
                element.tag.attribute(name).is_some_and(|own| own.shape == Shape::Ignored);
            if is_unused || is_ignored || *name == "revocation" {
                let owner = element.get("name").filter(|_| *name == "value");
                let meaning = owner.map_or(*name, Located::as_str);
                all.push(Unread::new((*name).to_owned(), meaning, value.clone(), self.report));
            }
        }
        let mut has_first = false;
        for child in &element.children {
            let is_second = matches!(child.tag, Tag::Response | Tag::Gui | Tag::TokenSpec)
                && std::mem::replace(&mut has_first, true);
            let is_unused = is_unused || is_second || element.tag == Tag::KeyObject;
            all.extend(self.gather(child, is_unused).iter().map(|own| own.below(&child.step())));
        }
        all
    }
}
