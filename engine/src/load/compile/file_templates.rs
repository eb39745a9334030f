//! Reading the templates in files that properties name, for what they may give away.
//!
//! A file need not be there for review, and none of it is shown. Its mistakes are reported when
//! its state is built.

use crate::expr::Template;
use crate::flow::Node;
use crate::source::{Files, Sources, decode};

pub(super) fn read(nodes: &mut [Node], files: &dyn Files, sources: &Sources) {
    for node in nodes {
        for spec in node.description.properties.iter().filter(|spec| spec.names_template) {
            let Some(property) = node.properties.get(spec.name) else { continue };
            let Some(path) = property.file(sources) else { continue };
            let decoded = files.read(&path).ok().and_then(|bytes| decode(&bytes).ok());
            let template = decoded.and_then(|file| Template::parse(&file.text).ok());
            node.file_templates.push((template, property.located().span()));
        }
    }
}
