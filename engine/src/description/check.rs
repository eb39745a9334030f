//! Checking what is written against what is described.

use std::collections::{BTreeSet, HashSet};

use super::properties::Value;
use super::written::wildcard;
use super::{
    Description, Interaction, Kind, Properties, Property, PropertySpec, SecretSource, Section,
    Written, check_secret, parse_flag, parse_number, parse_pattern, parse_template,
};
use crate::source::{Diagnostic, Located, Report, Span, Yaml, lints, named_path, secrets};

impl Properties {
    /// Checks what is `written` against a description. Unknown properties are left to the caller,
    /// since through `propertyRef` they may be meant for another class.
    pub(crate) fn parse(
        written: &Written<'_>,
        description: &Description,
        state: Span,
        report: &mut Report,
    ) -> Self {
        let mut properties = Self { entries: Vec::new(), passed_over: Vec::new(), state };
        let mut named = HashSet::new();
        let mut members = BTreeSet::new();
        // From the end, since the last one of a name counts.
        for &(name, text) in written.entries.iter().rev() {
            let found = find_spec(description, name.as_str());
            let Some((spec, spelling)) = found.filter(|(spec, _)| spec.kind != Kind::Ignored)
            else {
                report.conceal_setting(name.as_str(), text);
                properties.passed_over.push((name.clone(), text.clone()));
                continue;
            };
            members.extend(group(spec).zip(wildcard(spec.name, name.as_str())));
            if named.insert(spelling.clone()) {
                let property = Property::parse(spelling, Some(name.span()), text, spec, report);
                properties.entries.extend(property);
            } else {
                report.conceal_parts(text, &spec.kind.hidden_parts(name.as_str(), text.as_str()));
            }
        }
        properties.entries.reverse();
        properties.passed_over.reverse();
        for spec in &description.properties {
            let names = instances(spec, &members);
            for name in names.into_iter().filter(|name| !named.contains(name)) {
                if let Some(default) = spec.default {
                    let text = Located::new(default, state);
                    properties.entries.extend(Property::parse(name, None, &text, spec, report));
                } else if spec.required {
                    report.push(properties.missing(&name).help(spec.help));
                }
            }
        }
        properties
    }
}

impl Section {
    /// Checks `entries` as a state's properties are checked, but an unknown one is an error.
    pub fn read<'a>(
        kind: &'static str,
        name: Located,
        entries: impl IntoIterator<Item = &'a (Located, Yaml)>,
        specs: Vec<PropertySpec>,
        report: &mut Report,
    ) -> Self {
        let description = Description::new(kind, Interaction::Silent, "").properties(specs);
        let (mut written, mut seen) = (Written::default(), HashSet::new());
        for (key, value) in entries {
            let (word, at) = (key.as_str(), key.span());
            let is_new = find_spec(&description, word).map(|(_, spelling)| seen.insert(spelling));
            let fault = match (is_new, value.text()) {
                (Some(true), Ok(text)) => {
                    written.entries.push((key, text));
                    continue;
                }
                (Some(true), Err(error)) => error,
                (Some(false), _) => {
                    lints::DUPLICATE_NAME.at(at, format!("`{word}` is written twice"))
                }
                (None, _) => lints::SYNTAX
                    .at(at, format!("`{word}` is not known here"))
                    .suggest(word, description.properties.iter().map(|spec| spec.name)),
            };
            // Nothing says that it is no secret.
            report.conceal(value.span());
            report.push(fault);
        }
        let settings = Properties::parse(&written, &description, name.span(), report);
        Self { kind, name, settings }
    }
}

/// What the families that describe one thing share: `partner.` of `partner.*.password`.
fn group(spec: &PropertySpec) -> Option<&'static str> {
    spec.name.split_once('*').map(|(group, _)| group)
}

/// The names to which a default or a requirement applies: of a family, one for each member that
/// any family of its group names.
fn instances(spec: &PropertySpec, members: &BTreeSet<(&str, &str)>) -> Vec<String> {
    let Some(own) = group(spec) else { return vec![spec.name.into()] };
    let members = members.iter().filter(|(group, _)| *group == own);
    members.map(|(_, member)| spec.name.replacen('*', member, 1)).collect()
}

/// An exact name wins over a family, and a narrower family over a wider one.
fn find_spec<'a>(description: &'a Description, name: &str) -> Option<(&'a PropertySpec, String)> {
    let fitting = description.properties.iter().filter_map(|spec| Some((spec, spec.spell(name)?)));
    fitting.max_by_key(|(spec, _)| (!spec.name.contains('*'), spec.name.len()))
}

impl Description {
    /// What the property of this name is, if it describes one.
    pub(crate) fn kind_of(&self, name: &str) -> Option<Kind> {
        find_spec(self, name).map(|(spec, _)| spec.kind)
    }

    pub(crate) fn unknown_property(&self, name: &Located) -> Diagnostic {
        let message = format!("`{}` has no property `{}`", self.name, name.as_str());
        let known = self.properties.iter().map(|spec| spec.name);
        lints::UNKNOWN_PROPERTY.at(name.span(), message).suggest(name.as_str(), known)
    }
}

impl Kind {
    /// The bytes of a property's value that must not be shown.
    pub(crate) fn hidden_parts(self, name: &str, text: &str) -> secrets::Parts {
        match self {
            Self::Payload if matches!(SecretSource::parse(text), SecretSource::Plain(_)) => {
                secrets::in_request(name, text)
            }
            Self::Secret | Self::SecretOrTemplate | Self::Payload => {
                secrets::in_literal_secret(text)
            }
            Self::Text | Self::Unenforced => secrets::in_setting(name, text),
            Self::Template => secrets::in_template(name, text),
            Self::Script => secrets::in_script(text),
            _ => Vec::new(),
        }
    }
}

impl Property {
    fn parse(
        name: String,
        name_span: Option<Span>,
        text: &Located,
        spec: &PropertySpec,
        report: &mut Report,
    ) -> Option<Self> {
        let hidden = spec.kind.hidden_parts(&name, text.as_str());
        report.conceal_parts(text, &hidden);
        let value = match parse_value(&name, text, spec.kind, report) {
            Ok(value) => value,
            Err(error) => {
                report.push(error);
                return None;
            }
        };
        // Where the flow's files are at hand, this is looked for again.
        let path = named_path(text.as_str());
        let file = (spec.kind == Kind::File).then(|| report.sources().resolve(text.span(), path));
        Some(Self {
            name,
            name_span,
            text: text.clone(),
            value,
            hidden,
            looser: spec.looser,
            is_wording: spec.is_wording,
            file,
            file_template: None,
            script: None,
            token_assembler: None,
        })
    }
}

fn parse_value(
    name: &str,
    text: &Located,
    kind: Kind,
    report: &mut Report,
) -> Result<Value, Diagnostic> {
    let trimmed = text.as_str().trim();
    Ok(match kind {
        Kind::Text | Kind::Script | Kind::Ignored => Value::Text,
        Kind::TokenAssembler => Value::TokenAssembler,
        Kind::KeyStore => Value::KeyStore,
        Kind::Template => Value::Template(parse_template(text, report)?),
        Kind::Flag => Value::Flag(parse_flag(name, text)?),
        Kind::Number { min, max } => Value::Number(parse_number(name, text, min..=max)?),
        Kind::Pattern => Value::Pattern(parse_pattern(text)?),
        Kind::File => Value::File,
        Kind::Choice(words) => {
            let word = words.iter().find(|word| word.eq_ignore_ascii_case(trimmed));
            let message = || format!("`{name}` must be one of {}", words.join(", "));
            Value::Choice(word.ok_or_else(|| {
                lints::INVALID_VALUE
                    .at(text.span(), message())
                    .suggest(trimmed, words.iter().copied())
            })?)
        }
        Kind::SecretOrTemplate | Kind::Payload
            if matches!(SecretSource::parse(trimmed), SecretSource::Plain(_)) =>
        {
            let template = parse_template(text, report)?;
            if template.as_literal().is_some() && secrets::is_secret_name(name) {
                check_secret(name, text, report);
            }
            Value::Template(template)
        }
        Kind::Secret | Kind::SecretOrTemplate | Kind::Payload => {
            check_secret(name, text, report);
            Value::Secret
        }
        Kind::Unenforced => {
            let message = format!("authgraph does not enforce `{name}`");
            report.push(lints::UNENFORCED_RESTRICTION.at(text.span(), message));
            Value::Text
        }
    })
}
