//! Settings in a file that a property names. They are read with the flow, so review sees them.

use std::collections::HashSet;

use super::properties::find_spec;
use super::{Description, Interaction, Properties, PropertySpec, Written};
use crate::source::{Located, Report, Yaml, lints};

/// Reads the text of a file of settings, which is empty if the flow names none.
pub type SectionReader = fn(&Located, &mut Report) -> Vec<Section>;

/// A named group of settings. `diff` compares those of the same kind and name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section {
    /// What it describes, such as `credential`.
    pub kind: &'static str,
    /// Which one.
    pub name: Located,
    /// Its settings, with the defaults filled in.
    pub settings: Properties,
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
        let settings = Properties::parse(&written, &description, name.span(), name.span(), report);
        Self { kind, name, settings }
    }
}
