//! Reading the templates, scripts and settings in files that properties name, each of them once.
//! So review sees the very text that is served.

use std::collections::HashMap;
use std::path::Path;

use super::compiler::Compiler;
use crate::class::{Property, Section};
use crate::description::{Description, Kind, Properties, Written, parse_template};
use crate::expr::Template;
use crate::flow::Node;
use crate::source::{
    Files, Located, Report, Span, beside_flow, find_file, lints, secrets, unreadable,
};

impl Compiler<'_> {
    pub(super) fn read_templates(&mut self, class: &Description, properties: &mut Properties) {
        for spec in class.properties.iter().filter(|spec| spec.names_template) {
            let Some(property) = properties.get_mut(spec.name) else { continue };
            let Some(path) = property.file.clone() else { continue };
            property.file_template = match self.templates.get(&path) {
                Some(known) => known.clone(),
                None => self.read_template(&path, property.located().span()),
            };
            self.templates.insert(path, property.file_template.clone());
        }
    }

    /// A flow can be reviewed away from its files, so a missing one only stops `serve`.
    fn read_template(&mut self, path: &Path, named_at: Span) -> Option<Template> {
        let bytes = self.files.read(path).map_err(|why| {
            let message = format!("cannot read {}: {why}", path.display());
            let help = "review takes it to show no code or key";
            self.report.push(lints::UNREAD_TEMPLATE.at(named_at, message).help(help));
        });
        let file = self.report.add_file(path, &bytes.ok()?)?;
        let text = Located::new(self.report.sources().text(file), file);
        let parsed = parse_template(&text, self.report);
        self.or_report(parsed)
    }

    /// The text of a state's script, if its class takes one.
    pub(super) fn script(&mut self, class: &Description, written: &Written<'_>) -> Option<Located> {
        let spec = class.properties.iter().find(|spec| spec.kind == Kind::Script)?;
        let mut entries = written.entries.iter().rev();
        let &(_, value) = entries.find(|(name, _)| spec.spell(name.as_str()).is_some())?;
        let Some(named) = value.as_str().trim().strip_prefix("file://") else {
            return Some(value.clone());
        };
        let path = find_file(self.files, self.report.sources(), value.span(), named);
        if !self.scripts.contains_key(&path) {
            let text = self.read_script(&path, named, value.span());
            self.scripts.insert(path.clone(), text);
        }
        self.scripts.get(&path)?.clone()
    }

    fn read_script(&mut self, path: &Path, named: &str, named_at: Span) -> Option<Located> {
        let bytes = self.files.read(path).map_err(|why| {
            let message = format!("cannot read {}: {why}", path.display());
            let mut found = lints::UNSUPPORTED_SCRIPT.at(named_at, message);
            let beside = beside_flow(self.report.sources(), named_at, named);
            found.help = beside.map(|beside| format!("put a copy at {}", beside.display()));
            self.report.push(found);
        });
        let file = self.report.add_file(path, &bytes.ok()?)?;
        let text = Located::new(self.report.sources().text(file), file);
        self.report.conceal_parts(&text, &secrets::in_script(text.as_str()));
        Some(text)
    }
}

pub(super) fn read(nodes: &mut [Node], files: &dyn Files, report: &mut Report) {
    let mut known = HashMap::<_, Vec<Section>>::new();
    for node in nodes {
        for spec in &node.description.properties {
            let Some(reader) = spec.reader else { continue };
            let property = node.properties.get(spec.name);
            let path = property.and_then(Property::path);
            let key = (reader as usize, path.map(Path::to_owned));
            let sections = known.entry(key).or_insert_with(|| {
                let text = match property.zip(path) {
                    Some((property, path)) => text_of(property, path, files, report),
                    None => Some(Located::new("", node.name.span())),
                };
                text.map(|text| reader(&text, report)).unwrap_or_default()
            });
            node.sections.extend_from_slice(sections);
        }
    }
}

fn text_of(
    property: &Property,
    path: &Path,
    files: &dyn Files,
    report: &mut Report,
) -> Option<Located> {
    let named_at = property.located().span();
    let bytes = files.read(path).map_err(|error| report.push(unreadable(named_at, path, error)));
    let file = report.add_file(path, &bytes.ok()?)?;
    Some(Located::new(report.sources().text(file), file))
}
