//! Attributes by their type. A blank one is absent; a wrong one is reported, and absent.

use std::ops::RangeInclusive;

use super::compiler::Compiler;
use crate::class::{check_condition, parse_flag, parse_number, parse_template};
use crate::expr::Template;
use crate::flow::document::Element;
use crate::identity::Level;
use crate::keyword::Keyword;
use crate::source::{Diagnostic, Located, lints};

impl Compiler<'_> {
    pub(super) fn flag(&mut self, element: &Element, name: &str) -> Option<bool> {
        self.or_report(parse_flag(name, element.filled(name)?))
    }

    pub(super) fn number(
        &mut self,
        element: &Element,
        name: &str,
        range: RangeInclusive<u64>,
    ) -> Option<u64> {
        self.or_report(parse_number(name, element.filled(name)?, range))
    }

    pub(super) fn keyword<K: Keyword>(&mut self, element: &Element, name: &str) -> Option<K> {
        let value = element.filled(name)?;
        let word = value.as_str().trim();
        self.or_report(K::parse(word).ok_or_else(|| {
            lints::INVALID_VALUE
                .at(value.span(), format!("`{name}` must be one of {}", K::WORDS.join(", ")))
                .suggest(word, K::WORDS.iter().copied())
        }))
    }

    pub(super) fn level(&mut self, element: &Element) -> Option<Level> {
        let value = element.filled("authLevel")?;
        let invalid = |why: String| lints::INVALID_VALUE.at(value.span(), why);
        let is_computed =
            Template::parse(value.as_str()).map_or(true, |text| text.as_literal().is_none());
        self.or_report(if is_computed {
            Err(invalid("a level is a fixed name, not an expression".into()))
        } else {
            Level::new(value.as_str().trim()).map_err(|error| invalid(error.to_string()))
        })
    }

    pub(super) fn condition(&mut self, element: &Element, name: &str) -> Option<Template> {
        self.as_condition(element.filled(name)?)
    }

    pub(super) fn as_condition(&mut self, text: &Located) -> Option<Template> {
        self.template(text).inspect(|parsed| check_condition(parsed, text.span(), self.report))
    }

    /// A text to show, which is empty if it is not written.
    pub(super) fn text(&mut self, element: &Element, name: &str) -> Template {
        let written = element.get(name).and_then(|text| self.template(text));
        written.unwrap_or_else(|| Template::literal(""))
    }

    pub(super) fn template(&mut self, text: &Located) -> Option<Template> {
        let parsed = parse_template(text, self.report);
        self.or_report(parsed)
    }

    pub(super) fn or_report<T>(&mut self, outcome: Result<T, Diagnostic>) -> Option<T> {
        outcome.map_err(|error| self.report.push(error)).ok()
    }
}
