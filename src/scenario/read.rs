//! Checks a file against the grammar and spells it out: no short forms, keys in their own case.

use std::fmt::Display;
use std::str::FromStr;

use authgraph_engine::source::{Diagnostic, Located, Report, Span, Yaml};
use serde_json::Value;

use super::BAD_SCENARIO;
use super::grammar::{self, ACTION_DETAILS, ACTIONS, Key, NONE, REQUEST_DETAILS, Record, Shape};

const EXPECTS_NOTHING: &str = "this expects nothing";

/// The content of a file, unless an error was reported.
pub(super) fn read(file: Span, report: &mut Report) -> Option<Yaml> {
    let text = report.sources().text(file).to_owned();
    let root = Yaml::parse(&text, file).map_err(|error| report.push(error)).ok()?;
    let mut reader = Reader { text: &text, report };
    let root = reader.value(&root, Shape::Record(&grammar::FILE));
    // What a misspelt key lacks would only cause further errors.
    if !reader.report.has_errors() {
        reader.check_scenarios(&root);
    }
    (!report.has_errors()).then_some(root)
}

/// Looks into a mapping that has been read. What is not written is empty.
pub(super) trait Lookup {
    fn entry(&self, key: &str) -> Option<&(Located, Yaml)>;

    fn get(&self, key: &str) -> Option<&Yaml> {
        self.entry(key).map(|(_, value)| value)
    }

    fn word(&self, key: &str) -> Option<&Located> {
        self.get(key)?.text().ok()
    }

    fn is(&self, key: &str, word: &str) -> bool {
        self.word(key).is_some_and(|written| written.as_str() == word)
    }

    fn list(&self, key: &str) -> &[Yaml] {
        self.get(key).map_or(&[], Yaml::items)
    }

    fn members(&self, key: &str) -> &[(Located, Yaml)] {
        self.get(key).and_then(|value| value.entries().ok()).unwrap_or_default()
    }

    fn pairs(&self, key: &str) -> impl Iterator<Item = (&Located, &Located)> {
        self.members(key).iter().filter_map(|(name, value)| Some((name, value.text().ok()?)))
    }

    fn parsed<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>, Diagnostic> {
        self.word(key).map(parse).transpose()
    }

    fn all_parsed<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Vec<T>, Diagnostic> {
        self.list(key).iter().map(|item| parse(item.text()?)).collect()
    }
}

impl Lookup for Yaml {
    fn entry(&self, key: &str) -> Option<&(Located, Yaml)> {
        self.entries().ok()?.iter().find(|(name, _)| name.as_str() == key)
    }
}

pub(super) fn parse<T: FromStr<Err: Display>>(text: &Located) -> Result<T, Diagnostic> {
    text.as_str().parse().map_err(|why| mistake(text, why))
}

/// An error in a scenario, at a key or value.
pub(super) fn mistake(at: &Located, message: impl Display) -> Diagnostic {
    BAD_SCENARIO.at(at.span(), message.to_string())
}

/// The key and value of what a step does.
pub(super) fn action(step: &Yaml) -> Option<&(Located, Yaml)> {
    ACTIONS.iter().find_map(|action| step.entry(action.name))
}

struct Reader<'a> {
    text: &'a str,
    report: &'a mut Report,
}

impl Reader<'_> {
    fn value(&mut self, value: &Yaml, shape: Shape) -> Yaml {
        self.spell_out(value, shape).unwrap_or_else(|error| {
            self.report.push(error);
            value.clone()
        })
    }

    fn spell_out(&mut self, value: &Yaml, shape: Shape) -> Result<Yaml, Diagnostic> {
        let span = value.span();
        Ok(match (shape, value) {
            (Shape::Pattern, Yaml::Map(..)) => self.record(value, &grammar::SEARCH)?,
            (Shape::Text | Shape::Pattern, _) => Yaml::Text(value.text()?.clone()),
            (Shape::Flag, _) => word(value.text()?, &["true", "false"])?,
            (Shape::Word(words), _) => word(value.text()?, words)?,
            (Shape::Json, _) => self.json(value),
            (Shape::Set, _) => self.spell_out(value, Shape::List(&Shape::Text))?,
            (Shape::List(_), Yaml::Text(text)) if text.as_str() == NONE => Yaml::List(vec![], span),
            (Shape::List(item), _) => {
                Yaml::List(value.items().iter().map(|own| self.value(own, *item)).collect(), span)
            }
            (Shape::Named(Shape::Pattern), _) if value.entries()?.is_empty() => {
                return Err(BAD_SCENARIO.at(span, EXPECTS_NOTHING));
            }
            (Shape::Named(member), _) => {
                let entries = value.entries()?.iter();
                let read = entries.map(|(name, own)| (name.clone(), self.value(own, *member)));
                Yaml::Map(read.collect(), span)
            }
            (Shape::Record(record), _) => self.record(value, record)?,
        })
    }

    fn record(&mut self, value: &Yaml, record: &Record) -> Result<Yaml, Diagnostic> {
        let (span, name) = (value.span(), record.name);
        let written = match (value.entries(), record.short) {
            (Err(_), Some(short)) => vec![(Located::new(short, span), value.clone())],
            (entries, _) => entries?.to_vec(),
        };
        if written.is_empty() && record.is_expectation {
            return Err(BAD_SCENARIO.at(span, EXPECTS_NOTHING));
        }
        let mut entries: Vec<(Located, Yaml)> = Vec::new();
        for (key, value) in &written {
            match record.key(key.as_str()) {
                Some(known) if entries.iter().any(|(own, _)| own.as_str() == known.name) => {
                    return Err(mistake(key, format!("`{}` is written twice", known.name)));
                }
                Some(known) => entries
                    .push((Located::new(known.name, key.span()), self.value(value, known.shape))),
                None => self.report.push(unknown_key(key, record)),
            }
        }
        let is_understood = entries.len() == written.len();
        let read = Yaml::Map(entries, span);
        match record
            .keys()
            .find(|key| is_understood && key.required && read.get(key.name).is_none())
        {
            Some(Key { name: key, help, .. }) => {
                Err(BAD_SCENARIO.at(span, format!("this {name} needs `{key}`")).help(*help))
            }
            None => Ok(read),
        }
    }

    /// Each scalar becomes its spelling in JSON. Only one without quotes can be other than text.
    fn json(&self, value: &Yaml) -> Yaml {
        match value {
            Yaml::Text(text) => {
                let range = text.span().range();
                let before = self.text.get(..range.start).unwrap_or_default();
                let is_plain =
                    self.text.get(range) == Some(text.as_str()) && !before.ends_with(['"', '\'']);
                let is_literal = is_plain
                    && text.as_str().trim() == text.as_str()
                    && matches!(
                        text.as_str().parse(),
                        Ok(Value::Null | Value::Bool(_) | Value::Number(_))
                    );
                let quoted = || Located::new(Value::from(text.as_str()).to_string(), text.span());
                Yaml::Text(if is_literal { text.clone() } else { quoted() })
            }
            Yaml::List(items, span) => {
                Yaml::List(items.iter().map(|item| self.json(item)).collect(), *span)
            }
            Yaml::Map(entries, span) => {
                let entries = entries.iter().map(|(key, value)| (key.clone(), self.json(value)));
                Yaml::Map(entries.collect(), *span)
            }
        }
    }

    fn check_scenarios(&mut self, root: &Yaml) {
        let counts = [root.list("flow").len(), root.members("scenarios").len()];
        for (key, count) in ["flow", "scenarios"].into_iter().zip(counts) {
            if let Some((key, _)) = root.entry(key).filter(|_| count == 0) {
                self.report.push(mistake(key, format!("`{}` is empty", key.as_str())));
            }
        }
        for (name, scenario) in root.members("scenarios") {
            let steps = scenario.list("steps");
            if steps.iter().all(|step| step.get("expect").is_none()) {
                let help = "give a step an `expect`";
                self.report.push(mistake(name, "this scenario expects nothing").help(help));
            }
            steps.iter().filter_map(misplaced_key).for_each(|error| self.report.push(error));
        }
    }
}

fn word(written: &Located, words: &[&str]) -> Result<Yaml, Diagnostic> {
    let found = words.iter().find(|word| word.eq_ignore_ascii_case(written.as_str()));
    found.map(|word| Yaml::Text(Located::new(*word, written.span()))).ok_or_else(|| {
        mistake(written, format!("expected one of {}", words.join(", ")))
            .suggest(written.as_str(), words.iter().copied())
    })
}

fn unknown_key(key: &Located, record: &Record) -> Diagnostic {
    let known: Vec<_> = record.keys().map(|key| key.name).collect();
    mistake(key, format!("this {} has no key `{}`", record.name, key.as_str()))
        .help(format!("its keys are {}", known.join(", ")))
        .suggest(key.as_str(), known)
}

/// The first key of a step that would have no effect.
fn misplaced_key(step: &Yaml) -> Option<Diagnostic> {
    let among = |keys: &'static [Key]| keys.iter().filter_map(|key| Some(&step.entry(key.name)?.0));
    let (key, why) = match action(step).map(|(key, _)| key.as_str()) {
        None => (among(ACTION_DETAILS).chain(among(REQUEST_DETAILS)).next()?, "needs a request"),
        Some(_) if among(ACTIONS).count() > 1 => (among(ACTIONS).nth(1)?, "needs its own step"),
        Some("verify") => (among(REQUEST_DETAILS).next()?, "does not apply to `verify`"),
        Some(_) => return None,
    };
    Some(mistake(key, format!("`{}` {why}", key.as_str())))
}
