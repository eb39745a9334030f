//! The warnings that a flow switches off.

use std::collections::BTreeMap;

use authgraph_engine::flow::document::{Document, Element};
use authgraph_engine::flow::grammar::Tag;
use authgraph_engine::source::Span;

use super::change::Subject;

/// What has an `allow`, by its kind and name, and the item that reports it.
pub(super) type Allowed = BTreeMap<(Subject, String, String), Span>;

pub(super) fn of(document: &Document, rename: impl Fn(&str) -> String) -> Allowed {
    let mut all = Allowed::new();
    for lint in &document.allow {
        all.insert(
            (Subject::Engine, String::new(), format!("allow {}", lint.as_str())),
            lint.span(),
        );
    }
    for top in &document.elements {
        let (subject, name) = match top.tag {
            Tag::State => (Subject::State, rename(name_of(top))),
            Tag::Domain => (Subject::Domain, name_of(top).to_owned()),
            _ => (Subject::Engine, name_of(top).to_owned()),
        };
        let mut open = vec![(top, String::new())];
        while let Some((element, place)) = open.pop() {
            for lint in &element.allow {
                all.insert(
                    (subject, name.clone(), format!("allow {}{place}", lint.as_str())),
                    lint.span(),
                );
            }
            let within = |child| (child, format!(" at {}", name_of(child)));
            open.extend(element.children.iter().map(within));
        }
    }
    all
}

fn name_of(element: &Element) -> &str {
    element.get("name").map_or(element.tag.name(), |name| name.as_str())
}
