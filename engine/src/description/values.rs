//! Parsing the text of a property or attribute.

use crate::expr::{Pattern, SyntaxError, Template};
use crate::source::{Diagnostic, Located, Report, Span, lints};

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

#[doc(hidden)]
pub fn parse_number(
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
