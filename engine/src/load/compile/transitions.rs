//! ResultConds, and the qualifiers in their names.

use std::collections::HashMap;

use super::compiler::Compiler;
use crate::flow::document::Element;
use crate::flow::grammar::Tag;
use crate::flow::{ClientKind, Method, Transition};
use crate::source::{Located, lints};

impl Compiler<'_> {
    pub(super) fn transitions(&mut self, state: &Element) -> Vec<Transition> {
        let all: Vec<_> = state.all(Tag::Result).filter_map(|edge| self.transition(edge)).collect();
        let mut first_places = HashMap::new();
        for edge in &all {
            let guard = edge.guard.as_ref().map(|guard| guard.source());
            let first = *first_places
                .entry((&edge.result, edge.method, edge.client, guard))
                .or_insert(edge.name.span());
            if first != edge.name.span() {
                let never = lints::NO_EFFECT.at(edge.name.span(), "this transition is never taken");
                self.report.push(never.related(first, "this one comes first"));
            }
        }
        all
    }

    fn transition(&mut self, element: &Element) -> Option<Transition> {
        let name = element.filled("name")?;
        let (words, expression) = split_off_expression(name);
        let guard = expression.and_then(|expression| self.as_condition(&expression));
        let mut words: Vec<_> =
            words.split(':').map(str::trim).filter(|word| !word.is_empty()).collect();
        let method = take_qualifier(&mut words, Method::from_name);
        let client = take_qualifier(&mut words, ClientKind::from_name);
        if words.is_empty() {
            let help = "write it as `ok:${...}`, with the result first";
            self.report
                .push(lints::INVALID_VALUE.at(name.span(), "this names no result").help(help));
        }
        let (level, start_over) = (self.level(element), self.flag(element, "startOver"));
        Some(Transition {
            name: name.clone(),
            result: words.join(":"),
            method,
            client,
            guard,
            next: self.state_named(element.filled("next")?)?,
            level,
            start_over: start_over.unwrap_or(false),
            span: element.span,
        })
    }
}

/// The name without its expression, which runs from the first opening to the last closing sign.
fn split_off_expression(name: &Located) -> (String, Option<Located>) {
    let text = name.as_str();
    let Some(start) = ["${", "#{", "$<"].iter().filter_map(|sign| text.find(sign)).min() else {
        return (text.to_owned(), None);
    };
    let end = text.rfind(['}', '>']).filter(|&end| end > start).map_or(text.len(), |end| end + 1);
    let expression = Located::new(&text[start..end], name.span_of(start..end));
    ([&text[..start], &text[end..]].join(":"), Some(expression))
}

/// Removes a qualifier. A word that stands alone is the result, even if it is `stepup`.
fn take_qualifier<Q>(words: &mut Vec<&str>, parse: fn(&str) -> Option<Q>) -> Option<Q> {
    let at = words.iter().position(|word| parse(word).is_some()).filter(|_| words.len() > 1)?;
    parse(words.remove(at))
}
