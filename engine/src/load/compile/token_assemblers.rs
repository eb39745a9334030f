//! Token assemblers, and the properties that name them.

use std::time::Duration;

use super::compiler::Compiler;
use super::domains::MAX_SECONDS;
use crate::class::{FieldValue, Properties, TokenAssembler, TokenField, TokenSelector};
use crate::expr::Scope;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::source::lints;

impl Compiler<'_> {
    pub(super) fn token_assemblers(&mut self, document: &Document) -> Vec<TokenAssembler> {
        let mut assemblers = Vec::new();
        for (name, element) in self.by_unique_name(document.all(Tag::TokenAssembler)) {
            let spec = self.only(element, Tag::TokenSpec);
            let ttl = spec.and_then(|spec| self.number(spec, "ttl", 1..=MAX_SECONDS));
            let selectors = element.all(Tag::TokenSelector).flat_map(|own| self.selectors(own));
            assemblers.push(TokenAssembler {
                name: name.clone(),
                selectors: selectors.collect(),
                ttl: ttl.map(Duration::from_secs),
                fields: spec.iter().flat_map(|spec| &spec.children).map(field).collect(),
            });
        }
        assemblers
    }

    fn selectors(&mut self, element: &Element) -> Vec<TokenSelector> {
        let text = |name| element.filled(name).map(|value| value.as_str().trim().to_owned());
        let selectors = [
            (self.flag(element, "default") == Some(true)).then_some(TokenSelector::Default),
            text("domain").map(TokenSelector::Domain),
            text("resource").map(TokenSelector::Resource),
        ];
        selectors.into_iter().flatten().collect()
    }

    pub(super) fn find_token_assemblers(
        &mut self,
        properties: &mut Properties,
        all: &[TokenAssembler],
    ) {
        for property in properties.iter_mut().filter(|property| property.names_token_assembler()) {
            let (name, at) = (property.text().trim(), property.located().span());
            let found = all.iter().find(|assembler| assembler.name.as_str() == name).cloned();
            if found.is_none() {
                // A fragment without its assemblers can still be reviewed.
                self.report.push(
                    lints::UNENFORCED_RESTRICTION
                        .at(at, format!("there is no TokenAssembler `{name}`"))
                        .suggest(name, all.iter().map(|assembler| assembler.name.as_str())),
                );
            }
            property.token_assembler = found;
        }
    }
}

fn field(element: &Element) -> TokenField {
    let text = |name| element.get(name).map_or("", |value| value.as_str().trim()).to_owned();
    let (source, key) = (text("src").to_ascii_lowercase(), text("key"));
    let claim = if element.filled("as").is_some() { text("as") } else { key.clone() };
    let value = match Scope::from_name(&source) {
        Some(scope) => FieldValue::Variable(scope, key),
        None if source == "const" => FieldValue::Constant(key),
        None => FieldValue::Unknown(source, key),
    };
    TokenField { claim, value, span: element.span }
}
