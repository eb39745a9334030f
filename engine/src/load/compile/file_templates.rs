//! Reading the templates in files that properties name, each of them once. So review sees the
//! very text that is served.

use std::path::Path;

use super::compiler::Compiler;
use crate::description::{Description, Properties, parse_template};
use crate::expr::Template;
use crate::source::{Located, Span, lints};

impl Compiler<'_> {
    pub(super) fn read_templates(&mut self, class: &Description, properties: &mut Properties) {
        for spec in class.properties.iter().filter(|spec| spec.names_template) {
            let Some(property) = properties.get_mut(spec.name) else { continue };
            let Some(path) = property.file(self.report.sources()) else { continue };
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
}
