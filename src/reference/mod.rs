//! The reference of a class, from its description: what to say here, and how in the modules.

pub(crate) mod markdown;
pub(crate) mod text;

use authgraph_engine::class::{
    Description, ElementSpec, Grants, Identifies, Interaction, Kind, Looser, Meaning, PropertySpec,
    ResultSpec, Source, VariableWrite,
};
use authgraph_engine::identity::Factor;

/// A table of the reference.
struct Section {
    title: String,
    /// The headings of the name, of each fact, and of the explanation.
    columns: &'static [&'static str],
    rows: Vec<Row>,
}

struct Row {
    name: String,
    /// One for each column between the first and the last. Those that do not apply are empty.
    facts: Vec<String>,
    explanation: String,
}

/// What holds of the class as a whole, in sentences.
fn traits(class: &Description) -> Vec<String> {
    let interaction = match class.interaction {
        Interaction::Silent => "It decides by itself, so `final` does not apply.",
        Interaction::Form => "It checks what a user submits; an unwired result shows its form.",
        Interaction::Polling => "It answers by itself over several requests, and resumes itself.",
        Interaction::Done => "Its default Response is AUTH_DONE.",
        Interaction::Page => "Its default Response is AUTH_ERROR.",
        _ => "",
    };
    let if_so = |holds: bool, sentence: &str| holds.then(|| sentence.to_owned());
    let sentences = [
        class.nevis_name.map(|name| format!("In nevisAuth it is `{name}`.")),
        if_so(!interaction.is_empty(), interaction),
        if_so(class.limits_guesses, "It bounds wrong guesses, however its results are wired."),
        if_so(class.intake.cross_origin, "As an entry, it takes a POST from another site."),
        if_so(class.intake.raw_body.is_some(), "As an entry, it reads the body by itself."),
        class.needs_prior_factor.map(|why| format!("Before any factor, it {why}.")),
        if_so(class.grants == Grants::Any, "It can grant any level."),
        if_so(class.needs_network, "A scenario must script it."),
        if_so(class.test_only, "It is unfit for production."),
    ];
    sentences.into_iter().flatten().collect()
}

fn sections(class: &Description) -> Vec<Section> {
    let section = |title: &str, columns, rows| Section { title: title.to_owned(), columns, rows };
    let mut sections = vec![
        section(
            "Properties",
            &["Property", "Kind", "Default", "Looser", "Means"],
            class.properties.iter().map(property).collect(),
        ),
        section(
            "Results",
            &["Result", "Kind", "Proves", "Given when"],
            class.results.iter().map(result).collect(),
        ),
        section(
            "Variables",
            &["Variable", "From", "Holds"],
            class.writes.iter().map(variable).collect(),
        ),
    ];
    sections.extend(class.form.as_ref().map(|form| {
        let title = format!("Default form `{}`, titled `{}`", form.name, form.label);
        let elements = form.elements.iter().map(element).collect();
        section(&title, &["Element", "Kind", "Attributes"], elements)
    }));
    sections.retain(|section| !section.rows.is_empty());
    sections
}

fn property(spec: &PropertySpec) -> Row {
    let kind = match spec.kind {
        Kind::Template => "template".into(),
        Kind::Flag => "flag".into(),
        Kind::Number { min, max } => format!("{min} to {max}"),
        Kind::Choice(words) => format!("one of {}", quoted(words)),
        Kind::Pattern => "regular expression".into(),
        Kind::File => "file".into(),
        Kind::Secret => "secret".into(),
        Kind::SecretOrTemplate | Kind::Payload => "secret or template".into(),
        Kind::Script => "script".into(),
        Kind::TokenAssembler => "token assembler".into(),
        Kind::KeyStore => "key store".into(),
        Kind::Ignored => "ignored".into(),
        Kind::Unenforced => "stops `serve`".into(),
        _ => "text".to_owned(),
    };
    let kind = if spec.required { format!("{kind}, required") } else { kind };
    let default = spec.default.filter(|text| !text.is_empty()).map(|text| format!("`{text}`"));
    let looser = match (spec.looser, spec.kind) {
        (None, _) => "",
        (Some(Looser::Higher), _) => "higher",
        (Some(Looser::Lower), _) => "lower",
        (Some(Looser::On), Kind::Flag) => "`true`",
        (Some(Looser::Off), Kind::Flag) => "`false`",
        (Some(Looser::On), _) => "writing it",
        (Some(Looser::Off), _) => "leaving it out",
        (Some(_), _) => "a weaker value",
    };
    let mut explanation = spec.help.to_owned();
    if !spec.aliases.is_empty() {
        explanation += &format!(" Also written {}.", quoted(&spec.aliases));
    }
    let facts = vec![kind, default.unwrap_or_default(), looser.into()];
    Row { name: spec.name.into(), facts, explanation }
}

fn result(spec: &ResultSpec) -> Row {
    let meaning = match spec.meaning {
        Meaning::Success => "success",
        Meaning::WrongGuess => "wrong guess",
        Meaning::Failure => "failure",
        _ => "neutral",
    };
    let names = match spec.identifies {
        Identifies::Never => "",
        Identifies::Always => ", names the user",
        Identifies::First => ", names the user if there is none",
        _ => ", may name a user",
    };
    let mut proves = spec.proves.iter().map(Factor::name).collect::<Vec<_>>().join(" and ");
    if !proves.is_empty() && !spec.depends_on.is_empty() {
        proves += &format!(", unless the caller controls {}", quoted(&spec.depends_on));
    }
    proves.extend(spec.credential.as_ref().map(|credential| format!(", by `{credential}`")));
    proves.extend(spec.resists_phishing.then_some(", which resists phishing"));
    let enrols = spec.enrols.as_ref().map(|credential| format!(", enrols `{credential}`"));
    let facts = vec![format!("{meaning}{names}{}", enrols.unwrap_or_default()), proves];
    Row { name: spec.name.to_string(), facts, explanation: spec.help.into() }
}

fn variable(write: &VariableWrite) -> Row {
    let source = match write.source {
        Source::User => "the user's record",
        Source::Code => "the secret code",
        Source::Caller => "the request",
        Source::Template(_) | Source::Variables(_) => "the flow",
        _ => "the state",
    };
    let name =
        format!("{}:{}{}", write.scope, write.name, if write.is_prefix() { "*" } else { "" });
    Row { name, facts: vec![source.into()], explanation: write.help.into() }
}

fn element(spec: &ElementSpec) -> Row {
    let written = spec.attributes.iter().filter(|(_, value)| !value.is_empty());
    let attributes: Vec<_> = written.map(|(name, value)| format!("{name} `{value}`")).collect();
    let facts = vec![spec.kind.name().into()];
    Row { name: spec.name.clone(), facts, explanation: attributes.join(", ") }
}

fn quoted(words: &[impl AsRef<str>]) -> String {
    words.iter().map(|word| format!("`{}`", word.as_ref())).collect::<Vec<_>>().join(", ")
}

/// The first sentence of a class's summary.
fn headline(class: &Description) -> &str {
    class.summary.split_inclusive(". ").next().unwrap_or_default().trim_end()
}
