//! Reading the files of settings that properties name, each of them once.

use std::collections::HashMap;
use std::path::Path;

use crate::class::{Property, Section};
use crate::flow::Node;
use crate::source::{Files, Located, Report, unreadable};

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
