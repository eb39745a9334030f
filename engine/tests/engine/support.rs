//! Small classes, and ways to look at what loading gives.

use std::path::PathBuf;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Kind, Meaning, PropertySpec, Registry, ResultSpec, Setup,
    Written,
};
use authgraph_engine::load::Flow;
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, MemoryFiles};

/// A class that is only its description.
#[derive(Clone)]
struct Described(Description);

impl Class for Described {
    fn describe(&self, _: &Written<'_>) -> Description {
        self.0.clone()
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(self.clone()))
    }
}

#[async_trait]
impl State for Described {
    async fn process(&self, _: &mut Context<'_>) -> Result<Outcome, Fault> {
        Ok(self
            .0
            .results
            .first()
            .map_or_else(Outcome::respond, |first| Outcome::result(first.name.clone())))
    }
}

pub(crate) fn registry() -> Registry {
    let mut registry = Registry::default();
    registry.add(Described(Description::new("done", Interaction::Done, "")));
    registry.add(Described(Description::new("page", Interaction::Page, "")));
    registry.add(Described(
        Description::new("step", Interaction::Silent, "")
            .nevis_name("ch.nevis.esauth.StepState")
            .result(ResultSpec::new("ok", Meaning::Success, ""))
            .properties([
                PropertySpec::new("text", Kind::Text, ""),
                PropertySpec::new("template", Kind::Template, ""),
                PropertySpec::new("tries", Kind::Number { min: 1, max: 9 }, "").default("3"),
                PropertySpec::new("password", Kind::Secret, ""),
                PropertySpec::new("keys", Kind::KeyStore, ""),
            ]),
    ));
    registry
}

/// Loads the first of the files.
pub(crate) fn load(files: &[(&str, impl AsRef<[u8]>)]) -> Flow {
    let first = [PathBuf::from(files[0].0)];
    let files: MemoryFiles = files.iter().map(|(path, bytes)| (path, bytes)).collect();
    Flow::load(&first, &files, &registry()).unwrap()
}

/// Each diagnostic as `lint@line <underlined> help`.
pub(crate) fn findings(flow: &Flow) -> Vec<String> {
    let sources = flow.report().sources();
    let show = |found: &Diagnostic| {
        let (line, underlined) = (sources.position(found.span).line, sources.text(found.span));
        let suggestion = found.help.as_deref().filter(|help| help.starts_with("did you mean"));
        let shown =
            format!("{}@{line} <{underlined}> {}", found.lint.name, suggestion.unwrap_or_default());
        shown.trim_end().to_owned()
    };
    flow.report().diagnostics().into_iter().map(show).collect()
}
