//! What can be wrong with a `tan` state, whatever its channel.

use authgraph_engine::class::{Properties, Property, check_condition};
use authgraph_engine::expr::Scope;
use authgraph_engine::source::{Diagnostic, Lint, Report, Severity};
use authgraph_services::delivery::LINK_VARIABLE;
use authgraph_services::one_time::{CodeTemplate, Leniency};

use super::{CHALLENGE, MESSAGE_NOTE};

/// `guessable-tan`
pub(super) static GUESSABLE_TAN: Lint = Lint::new(
    "guessable-tan",
    Severity::Warning,
    "Guessing passes a TAN state more often than once in 50,000 logins.",
);

/// `message-without-tan`
pub(super) static MESSAGE_WITHOUT_RECIPIENT: Lint = Lint::new(
    "message-without-recipient",
    Severity::Warning,
    "The request of a TAN state does not tell its gateway who gets the code.",
);

pub(super) static MESSAGE_WITHOUT_TAN: Lint = Lint::new(
    "message-without-tan",
    Severity::Warning,
    "The message of a TAN state does not hold its code.",
);

/// Guessing may succeed in one of this many logins.
const TOLERATED_ODDS: u32 = 50_000;

pub(super) fn check(properties: &Properties, report: &mut Report) {
    let findings = [guessable(properties), answers_itself(properties), lacks_code(properties)];
    findings.into_iter().flatten().for_each(|found| report.push(found));
    if let Some(resend) = properties.get("generateNewTAN")
        && let Some(condition) = resend.template()
    {
        check_condition(condition, resend.located().span(), report);
    }
}

pub(super) fn code_template(property: &Property) -> Result<CodeTemplate, Diagnostic> {
    CodeTemplate::parse(property.text())
        .map_err(|why| property.invalid(why).help("`6{0123456789}` stands for six digits"))
}

pub(super) fn leniency(properties: &Properties) -> Leniency {
    let template = properties.get("tanTemplate").and_then(|own| code_template(own).ok());
    Leniency {
        ignore_case: properties.get("ignoreCase").and_then(Property::flag) == Some(true),
        ignored: properties.get("ignoreCharacterRegex").and_then(Property::pattern).cloned(),
        reader: template.map(|own| own.reader()).unwrap_or_default(),
    }
}

pub(super) fn lacks_code(properties: &Properties) -> Option<Diagnostic> {
    let property = properties.get("messageTemplateFile").or(properties.get("messageTemplate"))?;
    let message = property.used_template()?;
    let may_hold_code = message.reads().iter().any(|read| {
        read.scope == Scope::Session && read.name.as_deref().is_none_or(|name| name == CHALLENGE)
    });
    (!may_hold_code).then(|| {
        let span = property.located().span();
        let found = MESSAGE_WITHOUT_TAN.at(span, "the message does not hold the code");
        found.help("put `${sess:mtan.challenge}` in it")
    })
}

fn answers_itself(properties: &Properties) -> Option<Diagnostic> {
    let response = properties.get("response")?;
    let reads_code = response.template()?.reads().iter().any(|read| {
        matches!(
            (read.scope, read.name.as_deref()),
            (Scope::Session, Some(CHALLENGE | LINK_VARIABLE)) | (Scope::Notes, Some(MESSAGE_NOTE))
        )
    });
    reads_code.then(|| response.invalid("it reads the code itself, so anyone could pass"))
}

fn guessable(properties: &Properties) -> Option<Diagnostic> {
    let property = properties.get("tanTemplate")?;
    let odds = match code_template(property) {
        Ok(template) => template.odds(&leniency(properties)).round(),
        Err(error) => return Some(error),
    };
    let tries = properties.get("maxRetry")?.number()?;
    let codes = properties.get("maxRegenerate")?.number()? + 1;
    let per_login = (odds / (tries * codes) as f64).floor().max(1.0);
    (per_login < f64::from(TOLERATED_ODDS)).then(|| {
        let message = format!(
            "guessing passes 1 in {} logins: a guess is right 1 in {} times, and a login allows {}",
            grouped(per_login),
            grouped(odds),
            tries * codes,
        );
        GUESSABLE_TAN.at(property.located().span(), message).help(format!(
            "for 1 in {} or better, lengthen `tanTemplate`, or lower `maxRetry` or `maxRegenerate`",
            grouped(TOLERATED_ODDS.into()),
        ))
    })
}

/// A whole number with commas between the thousands.
fn grouped(number: f64) -> String {
    let digits = format!("{number:.0}");
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}
