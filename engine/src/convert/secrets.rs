//! Puts `env://` references in place of the secrets that a flow holds.

use std::borrow::Cow;
use std::collections::HashSet;

use super::notes::Notes;
use crate::class::{Kind, PropertySpec, Registry, SecretSource, Written};
use crate::expr::{Scope, Template, Variables};
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::source::{Located, Report};

/// `report` has concealed what may be a secret.
pub(super) fn replace(
    document: &mut Document,
    registry: &Registry,
    report: &Report,
    notes: &mut Notes,
) {
    let mut taken = HashSet::new();
    document.elements.iter().for_each(|element| gather_variables(element, &mut taken));
    let mut replacer = Replacer { report, notes, taken };
    for element in &mut document.elements {
        let class = element.get("class").and_then(|class| registry.find(class.as_str().trim()));
        let described = class.map(|class| class.describe(&Written::default()).properties);
        replacer.replace_in(element, "", &described.unwrap_or_default());
    }
}

fn gather_variables(element: &Element, taken: &mut HashSet<String>) {
    for (_, value) in &element.attributes {
        if let SecretSource::Environment(name) = SecretSource::parse(value.as_str()) {
            taken.insert(name.to_owned());
        }
    }
    element.children.iter().for_each(|child| gather_variables(child, taken));
}

struct Replacer<'a> {
    report: &'a Report,
    notes: &'a mut Notes,
    taken: HashSet<String>,
}

impl Replacer<'_> {
    fn replace_in(&mut self, element: &mut Element, parents: &str, described: &[PropertySpec]) {
        let own = element.get("name").map_or("", Located::as_str).to_owned();
        let path = format!("{parents} {own}");
        for (attribute, value) in &mut element.attributes {
            let (name, stem) = match *attribute {
                "value" => (own.as_str(), path.clone()),
                other => (other, format!("{path} {other}")),
            };
            // Such a property is only named like a secret, and would not resolve a reference.
            let is_text = |spec: &PropertySpec| spec.kind == Kind::Text && spec.name == name;
            let is_suspect = self.report.is_concealed(value.span())
                || element.tag == Tag::Property
                    && described.is_empty()
                    && has_login(value.as_str());
            if !is_suspect || described.iter().any(is_text) {
                continue;
            }
            let advice = match classify(name, value.as_str()) {
                Content::Harmless => continue,
                Content::Secret => "set it to the secret",
                Content::Mixed => "it mixed a secret with expressions, which no variable evaluates",
            };
            let reference = format!("env://{}", self.variable(&stem));
            self.notes.add(value.span(), format!("`{name}` is now {reference}; {advice}"));
            *value = Located::new(reference, value.span());
        }
        element.children.iter_mut().for_each(|child| self.replace_in(child, &path, described));
    }

    /// `Tan smtpPass` gives `TAN_SMTP_PASS`, unless that is taken.
    fn variable(&mut self, stem: &str) -> String {
        let mut spaced = String::new();
        for character in stem.chars() {
            if character.is_uppercase() && spaced.ends_with(char::is_lowercase) {
                spaced.push(' ');
            }
            spaced.push(character);
        }
        let words = spaced.split(|own: char| !own.is_ascii_alphanumeric());
        let mut words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        if !words.first().is_some_and(|word| word.starts_with(char::is_alphabetic)) {
            words.insert(0, "secret");
        }
        let usual = words.join("_").to_ascii_uppercase();
        let (mut name, mut number) = (usual.clone(), 1);
        while !self.taken.insert(name.clone()) {
            number += 1;
            name = format!("{usual}_{number}");
        }
        name
    }
}

/// Whether a URL or connection string has a password in it, whatever its property is called.
fn has_login(value: &str) -> bool {
    let value = value.to_ascii_lowercase();
    let authority = value.split_once("://").and_then(|(_, rest)| rest.split('/').next());
    let login = authority.and_then(|authority| authority.rsplit_once('@'));
    login.is_some_and(|(login, _)| login.contains(':'))
        || ["password=", "pwd=", "secret="].iter().any(|key| value.contains(key))
}

enum Content {
    Harmless,
    Secret,
    Mixed,
}

fn classify(name: &str, value: &str) -> Content {
    let is_flag = value.trim().to_ascii_lowercase().parse::<bool>().is_ok();
    if value.trim().is_empty() || is_flag || SecretSource::parse(value).is_reference() {
        return Content::Harmless;
    }
    let template = Template::parse(value).ok().filter(|own| own.as_literal().is_none());
    let Some(template) = template else { return Content::Secret };
    // What is left without any variable is the author's own text.
    let own = template.render(&Unset).map_or_else(|_| value.to_owned(), |text| text.into_string());
    let own = own.trim_start_matches("Bearer ").trim_start_matches("Basic ");
    let variables: Vec<_> = template.reads().into_iter().filter_map(|read| read.name).collect();
    let quoted = value.split(['\'', '"']).skip(1).step_by(2);
    let strings = quoted.filter(|text| variables.iter().all(|variable| variable != text));
    let has_text = strings.chain([own]).any(|text| text.contains(char::is_alphanumeric));
    let is_suspect =
        [name, value].into_iter().any(Report::is_named_like_a_secret) || has_login(own);
    if has_text && is_suspect { Content::Mixed } else { Content::Harmless }
}

struct Unset;

impl Variables for Unset {
    fn get(&self, _: Scope, _: &str) -> Option<Cow<'_, str>> {
        None
    }
}
