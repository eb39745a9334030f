//! A state's properties: as written, and checked against its class.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::property_spec::wildcard;
use super::{Description, Kind, PropertySpec, SecretSource, check_secret};
use crate::expr::{Pattern, SyntaxError, Template};
use crate::source::{Diagnostic, Located, Report, Span, lints};

/// A state's properties as the flow has them, those of its `propertyRef`s first. Unchecked.
#[derive(Default)]
pub struct Written<'a> {
    pub(crate) entries: Vec<(&'a Located, &'a Located)>,
    pub(crate) results: Vec<&'a str>,
}

impl<'a> Written<'a> {
    /// The results that the state's transitions name, in order, without qualifiers.
    pub fn results(&self) -> impl Iterator<Item = &'a str> {
        self.results.iter().copied()
    }

    /// The value of a property, named in any letter case.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.iter().filter(|(own, _)| own.eq_ignore_ascii_case(name)).last().map(|(_, value)| value)
    }

    /// The names and values, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.entries.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The names and values of a family such as `condition:*`, each by what the `*` stands for.
    pub fn matching(&self, pattern: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.iter().filter_map(move |(name, value)| Some((wildcard(pattern, name)?, value)))
    }
}

/// A state's properties, parsed, with the defaults filled in.
///
/// The typed getters are for properties that are required or have a default. They fail only
/// where a class asks for what it did not describe.
#[derive(Clone, Debug)]
pub struct Properties {
    entries: Vec<Property>,
    state: Span,
}

/// One property of a state.
#[derive(Clone)]
pub struct Property {
    name: String,
    name_span: Option<Span>,
    text: Located,
    value: Value,
    secret: bool,
    looser: Option<super::Looser>,
}

#[derive(Clone)]
enum Value {
    Text,
    Template(Template),
    Flag(bool),
    Number(u64),
    Choice(&'static str),
    Pattern(Pattern),
    File(PathBuf),
    KeyStore,
}

impl Properties {
    /// The property of this name, as its description spells it.
    pub fn get(&self, name: &str) -> Option<&Property> {
        self.entries.iter().find(|property| property.name == name)
    }

    /// All of them: the written ones in order, then the defaults.
    pub fn iter(&self) -> impl Iterator<Item = &Property> {
        self.entries.iter()
    }

    /// A family such as `httpHeader.*`, in order, each with what the `*` stands for.
    pub fn matching(&self, pattern: &str) -> impl Iterator<Item = (&str, &Property)> {
        self.iter().filter_map(move |property| Some((wildcard(pattern, &property.name)?, property)))
    }

    /// Where the state is named, for a diagnostic about no one property.
    pub fn span(&self) -> Span {
        self.state
    }

    /// The property, or an error that it is missing.
    pub fn require(&self, name: &str) -> Result<&Property, Diagnostic> {
        self.get(name).ok_or_else(|| self.missing(name))
    }

    /// See [`Property::text`].
    pub fn text(&self, name: &str) -> Result<&str, Diagnostic> {
        self.require(name).map(Property::text)
    }

    /// See [`Property::template`].
    pub fn template(&self, name: &str) -> Result<Template, Diagnostic> {
        self.get(name).and_then(Property::template).cloned().ok_or_else(|| self.missing(name))
    }

    /// See [`Property::flag`].
    pub fn flag(&self, name: &str) -> Result<bool, Diagnostic> {
        self.get(name).and_then(Property::flag).ok_or_else(|| self.missing(name))
    }

    /// See [`Property::number`].
    pub fn number(&self, name: &str) -> Result<u64, Diagnostic> {
        self.get(name).and_then(Property::number).ok_or_else(|| self.missing(name))
    }

    /// A number of seconds.
    pub fn seconds(&self, name: &str) -> Result<Duration, Diagnostic> {
        self.number(name).map(Duration::from_secs)
    }

    fn missing(&self, name: &str) -> Diagnostic {
        lints::MISSING_PROPERTY.at(self.state, format!("this state needs the property `{name}`"))
    }

    /// Checks what is `written` against a description. `own` is the state's extent: what it
    /// inherits through `propertyRef` may be meant for another class.
    pub(crate) fn parse(
        written: &Written<'_>,
        description: &Description,
        state: Span,
        own: Span,
        report: &mut Report,
    ) -> Self {
        let mut properties = Self { entries: Vec::new(), state };
        let mut named = std::collections::HashSet::new();
        let mut members = BTreeSet::new();
        // From the end, since the last one of a name counts.
        for &(name, text) in written.entries.iter().rev() {
            let Some((spec, spelling)) = find_spec(description, name.as_str()) else {
                if Report::is_named_like_a_secret(name.as_str()) {
                    report.conceal(text.span());
                }
                if own.contains(name.span()) {
                    report.push(unknown_property(name, description));
                }
                continue;
            };
            members.extend(group(spec).zip(wildcard(spec.name, name.as_str())));
            if named.insert(spelling.clone()) {
                let property = Property::parse(spelling, Some(name.span()), text, spec, report);
                properties.entries.extend(property);
            } else if spec.is_secret() {
                report.conceal(text.span());
            }
        }
        properties.entries.reverse();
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
pub(super) fn find_spec<'a>(
    description: &'a Description,
    name: &str,
) -> Option<(&'a PropertySpec, String)> {
    let fitting = description.properties.iter().filter_map(|spec| Some((spec, spec.spell(name)?)));
    fitting.max_by_key(|(spec, _)| (!spec.name.contains('*'), spec.name.len()))
}

fn unknown_property(name: &Located, description: &Description) -> Diagnostic {
    let message = format!("`{}` has no property `{}`", description.name, name.as_str());
    let known = description.properties.iter().map(|spec| spec.name);
    lints::UNKNOWN_PROPERTY.at(name.span(), message).suggest(name.as_str(), known)
}

impl Property {
    /// Its name, as its description spells it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value as written; of a [`Kind::Choice`], as the description spells it.
    pub fn text(&self) -> &str {
        match self.value {
            Value::Choice(word) => word,
            _ => self.text.as_str(),
        }
    }

    /// The value of a [`Kind::Template`].
    pub fn template(&self) -> Option<&Template> {
        if let Value::Template(template) = &self.value { Some(template) } else { None }
    }

    /// The value of a [`Kind::Flag`].
    pub fn flag(&self) -> Option<bool> {
        if let Value::Flag(flag) = self.value { Some(flag) } else { None }
    }

    /// The value of a [`Kind::Number`].
    pub fn number(&self) -> Option<u64> {
        if let Value::Number(number) = self.value { Some(number) } else { None }
    }

    /// The value of a [`Kind::Pattern`].
    pub fn pattern(&self) -> Option<&Pattern> {
        if let Value::Pattern(pattern) = &self.value { Some(pattern) } else { None }
    }

    /// The value of a [`Kind::File`], resolved.
    pub fn path(&self) -> Option<&Path> {
        if let Value::File(path) = &self.value { Some(path) } else { None }
    }

    /// Whether the flow has it, rather than its default standing in.
    pub fn is_written(&self) -> bool {
        self.name_span.is_some()
    }

    /// Whether its text must not be shown.
    pub fn is_secret(&self) -> bool {
        self.secret
    }

    /// Which change of it weakens a login.
    pub fn looser(&self) -> Option<super::Looser> {
        self.looser
    }

    /// Its value with its place; of a default, the place of the state's name.
    pub fn located(&self) -> &Located {
        &self.text
    }

    /// Where its name stands; of a default, where the state's name does.
    pub fn name_span(&self) -> Span {
        self.name_span.unwrap_or(self.text.span())
    }

    /// An error that its value cannot be used, and `why`.
    pub fn invalid(&self, why: impl std::fmt::Display) -> Diagnostic {
        lints::INVALID_VALUE.at(self.text.span(), format!("`{}`: {why}", self.name))
    }

    pub(crate) fn names_key_store(&self) -> bool {
        matches!(self.value, Value::KeyStore)
    }

    fn parse(
        name: String,
        name_span: Option<Span>,
        text: &Located,
        spec: &PropertySpec,
        report: &mut Report,
    ) -> Option<Self> {
        let is_reference = SecretSource::parse(text.as_str()).is_reference();
        let secret = !is_reference
            && (spec.is_secret()
                || spec.kind == Kind::Text && Report::is_named_like_a_secret(&name));
        if secret {
            report.conceal(text.span());
        }
        let value = match parse_value(&name, text, spec.kind, report) {
            Ok(value) => value?,
            Err(error) => {
                report.push(error);
                return None;
            }
        };
        Some(Self { name, name_span, text: text.clone(), value, secret, looser: spec.looser })
    }
}

// The value may be a secret.
impl std::fmt::Debug for Property {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

fn parse_value(
    name: &str,
    text: &Located,
    kind: Kind,
    report: &mut Report,
) -> Result<Option<Value>, Diagnostic> {
    let trimmed = text.as_str().trim();
    Ok(Some(match kind {
        Kind::Ignored => return Ok(None),
        Kind::Text => Value::Text,
        Kind::KeyStore => Value::KeyStore,
        Kind::Template => Value::Template(parse_template(text, report)?),
        Kind::Flag => Value::Flag(parse_flag(name, text)?),
        Kind::Number { min, max } => Value::Number(parse_number(name, text, min..=max)?),
        Kind::Pattern => Value::Pattern(parse_pattern(text)?),
        Kind::File => {
            let path = trimmed.strip_prefix("file://").unwrap_or(trimmed);
            Value::File(report.sources().resolve(text.span(), path))
        }
        Kind::Choice(words) => {
            let word = words.iter().find(|word| word.eq_ignore_ascii_case(trimmed));
            let message = || format!("`{name}` must be one of {}", words.join(", "));
            Value::Choice(word.ok_or_else(|| {
                lints::INVALID_VALUE
                    .at(text.span(), message())
                    .suggest(trimmed, words.iter().copied())
            })?)
        }
        Kind::SecretOrTemplate
            if matches!(SecretSource::parse(trimmed), SecretSource::Plain(_)) =>
        {
            let template = parse_template(text, report)?;
            if template.as_literal().is_some() && Report::is_named_like_a_secret(name) {
                check_secret(name, text, report);
            }
            Value::Template(template)
        }
        Kind::Secret | Kind::SecretOrTemplate => {
            check_secret(name, text, report);
            Value::Text
        }
        Kind::Unenforced => {
            let message = format!("authgraph does not enforce `{name}`");
            report.push(lints::UNENFORCED_RESTRICTION.at(text.span(), message));
            Value::Text
        }
    }))
}

/// Parses a template, and reports the functions in it that we lack.
pub(crate) fn parse_template(text: &Located, report: &mut Report) -> Result<Template, Diagnostic> {
    let template = Template::parse(text.as_str()).map_err(|error| bad_expression(text, error))?;
    for unsupported in template.unsupported() {
        let span = text.span_of(unsupported.range.clone());
        let mut found = lints::UNKNOWN_FUNCTION.at(span, &unsupported.message);
        found.help.clone_from(&unsupported.help);
        report.push(found);
    }
    Ok(template)
}

/// Reports a condition that always holds by mistake, for a class's `check`.
pub fn check_condition(condition: &Template, span: Span, report: &mut Report) {
    if condition.holds_by_mistake() {
        let message = "the text outside any expression makes this condition always hold";
        let help = "write all of it as one expression, such as `#{inargs.x == 1}`";
        report.push(lints::TEXT_IN_CONDITION.at(span, message).help(help));
    }
}

pub(crate) fn parse_pattern(text: &Located) -> Result<Pattern, Diagnostic> {
    Pattern::parse(text.as_str()).map_err(|error| bad_expression(text, error))
}

fn bad_expression(text: &Located, error: SyntaxError) -> Diagnostic {
    let mut found = lints::BAD_EXPRESSION.at(text.span_of(error.range), error.message);
    found.help = error.help;
    found
}

pub(crate) fn parse_flag(name: &str, text: &Located) -> Result<bool, Diagnostic> {
    text.as_str().trim().to_ascii_lowercase().parse().map_err(|_| {
        lints::INVALID_VALUE.at(text.span(), format!("`{name}` must be `true` or `false`"))
    })
}

pub(crate) fn parse_number(
    name: &str,
    text: &Located,
    range: std::ops::RangeInclusive<u64>,
) -> Result<u64, Diagnostic> {
    text.as_str().trim().parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
        let (min, max) = (range.start(), range.end());
        lints::INVALID_VALUE
            .at(text.span(), format!("`{name}` must be a whole number from {min} to {max}"))
    })
}
