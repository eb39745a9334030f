//! What every part of compiling works on: the named states, and the report.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use crate::class::{Class, Classes, Registry};
use crate::expr::Template;
use crate::flow::StateId;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::source::{Files, Located, Report, lints};

pub(super) struct Compiler<'a> {
    pub(super) files: &'a dyn Files,
    pub(super) registry: &'a Registry,
    pub(super) report: &'a mut Report,
    /// The states with their names, each name once.
    pub(super) states: Vec<(&'a Located, &'a Element)>,
    pub(super) ids: HashMap<String, StateId>,
    /// By state: the classes of derived states, which the registry need not have.
    pub(super) derived: HashMap<String, Arc<dyn Class>>,
    /// Those of the nodes that have been made.
    pub(super) classes: Classes,
    /// The files that have been read as templates.
    pub(super) templates: HashMap<PathBuf, Option<Template>>,
    /// Those that have been read as scripts.
    pub(super) scripts: HashMap<PathBuf, Option<Located>>,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(
        document: &'a Document,
        files: &'a dyn Files,
        registry: &'a Registry,
        derived: HashMap<String, Arc<dyn Class>>,
        report: &'a mut Report,
    ) -> Self {
        let (states, ids, classes, templates, scripts) = Default::default();
        let mut compiler =
            Self { files, registry, report, states, ids, derived, classes, templates, scripts };
        document.elements.iter().for_each(|element| compiler.check_complete(element));
        compiler.states = compiler.by_unique_name(document.all(Tag::State));
        let names = compiler.states.iter().map(|(name, _)| name.as_str().to_owned());
        compiler.ids = names.zip((0..).map(StateId)).collect();
        compiler
    }

    fn check_complete(&mut self, element: &Element) {
        for spec in element.tag.attributes() {
            if spec.required && element.filled(spec.name).is_none() {
                let message = format!("this {} needs `{}`", element.tag, spec.name);
                self.report
                    .push(lints::MISSING_ATTRIBUTE.at(element.span, message).help(spec.help));
            }
        }
        // The properties of a KeyObject are not read.
        for child in element.children.iter().filter(|_| element.tag != Tag::KeyObject) {
            self.check_complete(child);
        }
    }

    pub(super) fn by_unique_name<'e>(
        &mut self,
        elements: impl Iterator<Item = &'e Element>,
    ) -> Vec<(&'e Located, &'e Element)> {
        let mut first_places = HashMap::new();
        let mut unique = Vec::new();
        for element in elements {
            let Some(name) = element.filled("name") else { continue };
            let Some(&first) = first_places.get(name.as_str()) else {
                first_places.insert(name.as_str(), name.span());
                unique.push((name, element));
                continue;
            };
            let message = format!("another {} is already named `{}`", element.tag, name.as_str());
            self.report
                .push(lints::DUPLICATE_NAME.at(name.span(), message).related(first, "first here"));
            self.conceal_properties(element);
        }
        unique
    }

    /// Masks the secrets in properties whose meaning is not known.
    fn conceal_properties(&mut self, element: &Element) {
        for property in element.all(Tag::Property) {
            if let (Some(name), Some(value)) = (property.get("name"), property.get("value")) {
                self.report.conceal_setting(name.as_str(), value);
            }
        }
    }

    /// The state that a name refers to.
    pub(super) fn state_named(&mut self, name: &Located) -> Option<StateId> {
        /// Each suggestion looks at every state.
        const MAX_SUGGESTIONS: usize = 200;
        let id = self.ids.get(name.as_str()).copied();
        if id.is_none() {
            let wanted = self.report.len() < MAX_SUGGESTIONS;
            let known = self.states.iter().take_while(|_| wanted).map(|(name, _)| name.as_str());
            self.report.push(
                lints::DANGLING_REFERENCE
                    .at(name.span(), format!("there is no state `{}`", name.as_str()))
                    .suggest(name.as_str(), known),
            );
        }
        id
    }
}
