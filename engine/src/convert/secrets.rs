//! Puts `env://` references in place of the secrets that a flow holds.

use std::collections::HashSet;

use super::notes::Notes;
use crate::class::{Kind, SecretSource};
use crate::expr::Template;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::flow::{Graph, Node};
use crate::source::{LdapConnection, Located, secrets};

/// `graph` says what the classes know of their properties.
pub(super) fn replace(document: &mut Document, graph: Option<&Graph>, notes: &mut Notes) {
    let mut taken = HashSet::new();
    document.elements.iter().for_each(|element| gather_variables(element, &mut taken));
    let mut replacer = Replacer { notes, taken, states: graph.map_or(&[], |graph| &graph.nodes) };
    document.elements.iter_mut().for_each(|element| replacer.replace_in(element, ""));
}

fn gather_variables(element: &Element, taken: &mut HashSet<String>) {
    for (_, value) in &element.attributes {
        let names = value.as_str().split("env://").skip(1);
        taken.extend(names.map(|name| name.trim().to_owned()));
    }
    element.children.iter().for_each(|child| gather_variables(child, taken));
}

struct Replacer<'a> {
    notes: &'a mut Notes,
    taken: HashSet<String>,
    states: &'a [Node],
}

impl Replacer<'_> {
    fn replace_in(&mut self, element: &mut Element, parents: &str) {
        let own = element.get("name").map_or("", Located::as_str).to_owned();
        let path = format!("{parents} {own}");
        for (attribute, value) in &mut element.attributes {
            match (element.tag, *attribute) {
                (Tag::KeyObject, name @ "passPhrase") => {
                    self.replace_value(name, Some(Kind::Secret), value, &format!("{path} {name}"));
                }
                (Tag::Property, "value") => {
                    let kind = self.kind_of(&own, value);
                    self.replace_value(&own, kind, value, &path);
                }
                _ => {}
            }
        }
        element.children.iter_mut().for_each(|child| self.replace_in(child, &path));
    }

    /// What a class that uses this property takes it for, if one does.
    fn kind_of(&self, name: &str, value: &Located) -> Option<Kind> {
        let uses = |state: &&Node| {
            let mut properties = state.properties.iter();
            !state.description.is_unknown()
                && properties.any(|own| own.located().span() == value.span())
        };
        self.states.iter().find(uses)?.description.kind_of(name)
    }

    fn replace_value(&mut self, name: &str, kind: Option<Kind>, value: &mut Located, stem: &str) {
        let (text, at) = (value.as_str(), value.span());
        let hidden = match kind {
            Some(Kind::SecretOrTemplate) => secrets::in_secret(text),
            Some(kind) => kind.hidden_parts(name, text),
            None => secrets::in_setting(name, text),
        };
        let is_command = |text: &str| matches!(SecretSource::parse(text), SecretSource::Program(_));
        if hidden.is_empty() || is_command(text) {
            return;
        }
        let password = LdapConnection::parse(text).and_then(|connection| connection.password);
        let (part, subject) = match (password, kind) {
            (Some(password), _) if is_command(&text[password.clone()]) => return,
            (Some(password), _) => (password, format!("the password in `{name}`")),
            (None, None | Some(Kind::Secret | Kind::SecretOrTemplate | Kind::Payload)) => {
                (0..text.len(), format!("`{name}`"))
            }
            (None, Some(_)) => {
                let note = format!(
                    "`{name}` seems to hold a secret, but its class takes no reference there"
                );
                return self.notes.add(at, note);
            }
        };
        let is_mixed = kind != Some(Kind::Secret)
            && Template::parse(&text[part.clone()]).is_ok_and(|own| own.as_literal().is_none());
        let advice = match is_mixed {
            true => "it mixed a secret with expressions, which no variable evaluates",
            false => "set it to the secret",
        };
        let reference = format!("env://{}", self.variable(stem));
        self.notes.add(at, format!("{subject} is now {reference}; {advice}"));
        *value = Located::new([&text[..part.start], &reference, &text[part.end..]].concat(), at);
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
