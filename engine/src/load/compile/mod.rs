//! From what the files say to a checked graph. It goes on after an error, to report them all.

mod attributes;
mod domains;
mod expand;
mod nodes;
mod responses;
mod sections;
mod transitions;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::class::{Class, Classes, Registry, check_secret};
use crate::dictionary::Dictionary;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::flow::{Graph, KeyObject, KeyStore, Settings, StateId};
use crate::source::{Files, Located, Report, Span, lints};

struct Compiler<'a> {
    registry: &'a Registry,
    report: &'a mut Report,
    /// The states with their names, each name once.
    states: Vec<(&'a Located, &'a Element)>,
    ids: HashMap<String, StateId>,
    /// By state: the classes of derived states, which the registry need not have.
    derived: HashMap<String, Arc<dyn Class>>,
    /// Those of the nodes that have been made.
    classes: Classes,
}

/// The graph is sound only if no error was reported.
pub(crate) fn compile(
    document: &Document,
    files: &dyn Files,
    registry: &Registry,
    report: &mut Report,
) -> Option<(Graph, Classes)> {
    let start = document.files.first()?.part(0..0);
    let expanded = expand::expand(document, files, registry, report);
    let (document, derived) = match &expanded {
        Some(own) => (&own.document, own.classes.clone()),
        None => (document, HashMap::new()),
    };
    let mut compiler = Compiler::new(document, registry, derived, report);

    let key_stores = compiler.key_stores(document);
    let mut nodes = compiler.nodes(&key_stores);
    sections::read(&mut nodes, files, compiler.report);
    let engine = merged(document, Tag::Engine, start);
    let settings = compiler.settings(&engine);
    let dictionary = compiler.dictionary(&engine, document, files);
    if nodes.is_empty() {
        let help = "write `<AuthState>` elements, or in YAML `states:`";
        compiler.report.push(lints::SYNTAX.at(start, "the flow has no state").help(help));
        return None;
    }
    let domains = compiler.domains(document, &merged(document, Tag::Sessions, start), &mut nodes);
    let version = version(compiler.report);
    let Compiler { ids, classes, .. } = compiler;
    Some((Graph { settings, domains, nodes, key_stores, dictionary, version, ids }, classes))
}

impl<'a> Compiler<'a> {
    fn new(
        document: &'a Document,
        registry: &'a Registry,
        derived: HashMap<String, Arc<dyn Class>>,
        report: &'a mut Report,
    ) -> Self {
        let (states, ids, classes) = Default::default();
        let mut compiler = Self { registry, report, states, ids, derived, classes };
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
        element.children.iter().for_each(|child| self.check_complete(child));
    }

    fn by_unique_name<'e>(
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

    /// Masks the values of properties whose meaning is not known.
    fn conceal_properties(&mut self, element: &Element) {
        for property in element.all(Tag::Property) {
            if let (Some(name), Some(value)) = (property.get("name"), property.get("value"))
                && Report::is_named_like_a_secret(name.as_str())
            {
                self.report.conceal(value.span());
            }
        }
    }

    /// The state that a name refers to.
    fn state_named(&mut self, name: &Located) -> Option<StateId> {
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

    fn key_stores(&mut self, document: &Document) -> Vec<KeyStore> {
        let stores = self.by_unique_name(document.all(Tag::KeyStore));
        let store = |(name, store): (&Located, &Element)| {
            let objects = self.by_unique_name(store.all(Tag::KeyObject));
            let objects = objects.into_iter().map(|(name, object)| self.key_object(name, object));
            KeyStore { name: name.clone(), objects: objects.collect() }
        };
        stores.into_iter().map(store).collect()
    }

    fn key_object(&mut self, name: &Located, object: &Element) -> KeyObject {
        self.conceal_properties(object);
        if let Some(secret) = object.get("passPhrase") {
            check_secret("passPhrase", secret, self.report);
        }
        if let Some(revocation) = object.filled("revocation") {
            let message = "authgraph does not check whether certificates are revoked";
            self.report.push(lints::UNENFORCED_RESTRICTION.at(revocation.span(), message));
        }
        for property in object.all(Tag::Property) {
            let message = "the properties of a KeyObject are ignored";
            self.report.push(lints::UNKNOWN_PROPERTY.at(property.span, message));
        }
        KeyObject {
            name: name.clone(),
            certificate: object.filled("certificate").cloned(),
            private_key: object.filled("privateKey").cloned(),
            pass_phrase: object.get("passPhrase").cloned(),
        }
    }

    fn settings(&mut self, engine: &Element) -> Settings {
        let text = |name| engine.filled(name).map(|value| value.as_str().trim().to_owned());
        Settings {
            language_input: text("inputLanguageAttribute").unwrap_or_else(|| "language".into()),
            language_cookie: text("inputLanguageCookie"),
            levels_are_roles: self.flag(engine, "addAutheLevelToSecRoles").unwrap_or(false),
            restart_for_other_resource: self
                .flag(engine, "differingResourceStartover")
                .unwrap_or(false),
        }
    }

    fn dictionary(
        &mut self,
        engine: &Element,
        document: &Document,
        files: &dyn Files,
    ) -> Dictionary {
        let languages = engine.get("literalDictionaryLanguages").map_or("", Located::as_str);
        let phrases = self.registry.descriptions().flat_map(|class| class.phrases.iter().copied());
        let mut dictionary = Dictionary::new(languages, phrases);
        if self.flag(engine, "useLiteralDictionary") == Some(false) {
            return dictionary;
        }
        let named = engine.filled("literalDictionary");
        let places: Vec<(Span, &str)> = match named {
            Some(folder) => vec![(folder.span(), folder.as_str())],
            None => document.files.iter().flat_map(|&file| [(file, "conf"), (file, "")]).collect(),
        };
        let mut folders: Vec<PathBuf> = Vec::new();
        for (named_at, folder) in places {
            let folder = self.report.sources().resolve(named_at, folder);
            if !folders.contains(&folder) {
                folders.push(folder);
            }
        }
        let named_at = named.map_or(engine.span, Located::span);
        if dictionary.read(&folders, named_at, files, self.report) == 0 && named.is_some() {
            self.report
                .push(lints::UNREADABLE_FILE.at(named_at, "this folder has no LitDict file"));
        }
        dictionary
    }
}

/// All elements of a kind as one. Of each attribute, the first counts.
fn merged(document: &Document, tag: Tag, otherwise_at: Span) -> Element {
    let span = document.all(tag).next().map_or(otherwise_at, |first| first.span);
    let attributes = document.all(tag).flat_map(|element| element.attributes.clone()).collect();
    Element { attributes, ..Element::new(tag, span) }
}

/// Of every file that was read, since a table of steps or a dictionary shapes a login too.
fn version(report: &Report) -> String {
    let mut hash = Sha256::new();
    for (_, text) in report.sources().iter() {
        hash.update(Sha256::digest(text));
    }
    hash.finalize().iter().take(8).map(|byte| format!("{byte:02x}")).collect()
}
