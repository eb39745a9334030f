//! `script`: nevisAuth's ScriptState. The language is in [`authgraph_engine::script`].

mod description;
mod host;
mod state;

use authgraph_engine::class::{Class, Description, Properties, Property, Setup, Written};
use authgraph_engine::run::State;
use authgraph_engine::script::Script;
use authgraph_engine::source::{Diagnostic, Report, lints};
use authgraph_services::identity::Users;
use description::{PARAMETERS, SCRIPT};
use state::{Parameter, ScriptState};

pub(crate) struct ScriptClass;

impl Class for ScriptClass {
    fn describe(&self, written: &Written<'_>) -> Description {
        description::describe(written)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        let Some(text) = properties.get(SCRIPT).and_then(Property::script) else { return };
        for lack in Script::parse(text.as_str()).err().into_iter().flatten() {
            let mut found = lints::UNSUPPORTED_SCRIPT.at(text.span_of(lack.range), lack.message);
            found.help = lack.help;
            report.push(found);
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let property = setup.properties().require(SCRIPT)?;
        let script = property.script().and_then(|text| Script::parse(text.as_str()).ok());
        let mut parameters = Vec::new();
        for (name, value) in setup.properties().matching(PARAMETERS) {
            let is_secret = value.is_secret() || value.template().is_none();
            let value = setup.secret_or_template(value)?;
            parameters.push(Parameter { name: name.to_owned(), value, is_secret });
        }
        let own = setup.description().results.iter().filter(|result| !result.overrules_response());
        Ok(Box::new(ScriptState {
            users: Users::of(setup),
            script: script.ok_or_else(|| property.invalid("this script cannot be run"))?,
            parameters,
            results: own.map(|result| result.name.to_string()).collect(),
        }))
    }
}
