//! Tests of expressions, by subject.

mod conditions;
mod diagnostics;
pub(crate) mod java;
mod limits;
mod origins;
mod properties;
mod reads;
mod variables;

use std::borrow::Cow;

use super::{Scope, Template, Text, Variables};

/// Variables, each named `scope:name`.
struct Given<'a>(&'a [(&'a str, &'a str)]);

impl Variables for Given<'_> {
    fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>> {
        let wanted = format!("{scope}:{name}");
        self.0.iter().find(|(name, _)| *name == wanted).map(|(_, value)| (*value).into())
    }
}

impl Given<'_> {
    #[track_caller]
    fn text(&self, source: &str) -> Text {
        parse(source).render(self).expect(source)
    }

    /// Asserts what each template renders as.
    #[track_caller]
    fn assert_renders(&self, cases: &[(&str, &str)]) {
        for (source, expected) in cases {
            assert_eq!(self.text(source).as_str(), *expected, "{source}");
        }
    }

    #[track_caller]
    fn failure(&self, source: &str) -> String {
        parse(source).render(self).expect_err(source).to_string()
    }
}

#[track_caller]
fn parse(source: &str) -> Template {
    Template::parse(source).expect(source)
}
