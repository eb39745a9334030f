//! What the targets in `fuzz/` run. Each takes any bytes, and panics if a promise is broken.

#![allow(clippy::expect_used, reason = "a panic is how a fuzz target reports")]

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use authgraph_engine::class::Registry;
use authgraph_engine::convert::{PlainSecrets, Syntax, convert};
use authgraph_engine::expr::{Encoding, Pattern, Scope, Template, Variables};
use authgraph_engine::load::Flow;
use authgraph_engine::script::{Host, LogLevel, Script};
use authgraph_engine::source::{Color, MemoryFiles, Report, parse_properties};
use authgraph_review::{Picture, check};
use authgraph_services::one_time::{CodeTemplate, Leniency};
use jiff::Timestamp;
use jiff::tz::TimeZone;

pub use crate::as2::fuzzing::{mdn_options, mime};

static REGISTRY: LazyLock<Registry> = LazyLock::new(crate::registry);

/// Every variable has this one value.
struct Same<'a>(&'a str);

impl Variables for Same<'_> {
    fn get(&self, _: Scope, _: &str) -> Option<Cow<'_, str>> {
        Some(self.0.into())
    }
}

impl Host for Same<'_> {
    fn names(&self, _: Scope) -> Vec<String> {
        vec!["a".into(), "token.b".into()]
    }

    fn stored(&self, _: &str) -> Option<&serde_json::Value> {
        None
    }

    fn parameters(&self) -> &BTreeMap<String, String> {
        const { &BTreeMap::new() }
    }

    fn now(&self) -> Timestamp {
        Timestamp::UNIX_EPOCH
    }

    fn time_zone(&self, _: &str) -> Option<TimeZone> {
        Some(TimeZone::UTC)
    }

    fn log(&self, _: LogLevel, message: &str) {
        assert!(!message.contains(char::is_control));
    }
}

/// The first line is the subject, and the rest what it is tried on.
fn subject_and_value(data: &[u8]) -> (&str, &str) {
    let text = std::str::from_utf8(data).unwrap_or_default();
    text.split_once('\n').unwrap_or((text, ""))
}

/// A template: each of its ranges can be underlined, and no value becomes markup.
pub fn expression(data: &[u8]) {
    let (source, value) = subject_and_value(data);
    let template = match Template::parse(source) {
        Ok(template) => template,
        Err(error) => return assert!(source.get(error.range).is_some()),
    };
    assert!(template.reads().into_iter().all(|read| source.get(read.range).is_some()));
    assert!(template.unsupported().iter().all(|gap| source.get(gap.range.clone()).is_some()));
    // An author can also write `<` as an escape, or as a number for `%c`.
    let has_own_markup = source.contains(['<', '\\', '%']);
    if let Ok(text) = template.render(&Same(value)) {
        assert!(has_own_markup || !text.encode(Encoding::Html).contains('<'));
    }
}

/// A regular expression of Java's: replacing each match by itself changes nothing.
pub fn pattern(data: &[u8]) {
    let (source, value) = subject_and_value(data);
    match Pattern::parse(source).map(|pattern| pattern.replace_all(value, "$0")) {
        Ok(Ok(same)) => assert_eq!(same, value),
        Ok(Err(_past_a_limit)) => {}
        Err(error) => assert!(source.get(error.range).is_some()),
    }
}

/// A script: each of its problems can be underlined, and a run does only what review has read.
pub fn script(data: &[u8]) {
    let text = std::str::from_utf8(data).unwrap_or_default();
    drop(Script::outline(text));
    match Script::parse(text).map(|script| script.run(&Same("1"))) {
        Ok(outcome) => assert!(!outcome.is_err_and(|error| error.is_beyond_summary())),
        Err(problems) => assert!(problems.into_iter().all(|own| text.get(own.range).is_some())),
    }
}

/// A TAN template: it gives a code, and odds that are a number.
pub fn tan_template(data: &[u8]) {
    let (source, ignored) = subject_and_value(data);
    let Ok(template) = CodeTemplate::parse(source) else { return };
    let code = template.generate().expect("the system has a generator");
    assert!((1..=128).contains(&code.chars().count()));
    let leniency = Leniency {
        ignore_case: true,
        ignored: Pattern::parse(ignored).ok(),
        reader: template.reader(),
    };
    assert!(template.odds(&leniency) >= 1.0 && template.odds(&Leniency::default()) >= 1.0);
}

/// A file of XML, YAML or properties: it can be reported on, reviewed, drawn and converted.
pub fn flow(data: &[u8]) {
    let (path, files) = (Path::new("flow"), MemoryFiles::from_iter([("flow", data)]));
    let flow = Flow::load(&[path.into()], &files, &REGISTRY).expect("the file is there");
    if let Some(graph) = flow.graph() {
        assert!(Picture::of(graph).to_svg().contains("</svg>"));
    }
    let review = check(flow, None, &files, &REGISTRY).expect("there is no policy to open");
    assert!(!review.report.has_errors() || !review.report.render(Color::Plain).is_empty());
    for syntax in [Syntax::Xml, Syntax::Yaml] {
        // It reads its own output back, and refuses to lose anything.
        drop(convert(path, &files, &REGISTRY, syntax, PlainSecrets::Replace));
    }
    let mut report = Report::default();
    if let Some(file) = report.add_file(path, data) {
        drop(parse_properties(report.sources().text(file), file));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Target = fn(&[u8]);

    const TARGETS: [(&str, Target); 7] = [
        ("expression", expression),
        ("flow", flow),
        ("mdn_options", mdn_options),
        ("mime", mime),
        ("pattern", pattern),
        ("script", script),
        ("tan_template", tan_template),
    ];

    #[test]
    fn every_seed_and_every_input_that_once_failed_passes() {
        for (name, target) in TARGETS {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz-seeds").join(name);
            let files: Vec<_> = std::fs::read_dir(folder).unwrap().collect();
            assert!(!files.is_empty(), "{name}");
            for file in files {
                let path = file.unwrap().path();
                println!("{}", path.display());
                target(&std::fs::read(path).unwrap());
            }
        }
    }
}
