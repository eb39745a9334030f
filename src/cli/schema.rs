//! `authgraph schema`: the schemas of this build's files, with its own classes in them.

use authgraph_engine::class::Registry;
use clap::{Args, Command, ValueEnum};

use super::failure::Failure;
use super::output::print;
use super::settings::Settings;
use crate::schema;

/// Print a schema, for completion in an editor
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph schema flow > flow.schema.json")]
pub(super) struct Options {
    /// The kind of file
    kind: Kind,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// Flows in YAML, as JSON Schema
    Flow,
    /// Flows in XML, as XSD
    FlowXml,
    /// Policies, as JSON Schema
    Policy,
    /// Scenarios, as JSON Schema
    Scenario,
    /// The file of `serve --config`, as JSON Schema
    Settings,
    /// The definitions of credentials and OTPs, as JSON Schema
    Definitions,
    /// The management API, as OpenAPI
    Openapi,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let mut classes: Vec<_> = registry.descriptions().collect();
    classes.sort_by_key(|class| class.name);
    print(&match options.kind {
        Kind::Flow => schema::flow(&classes),
        Kind::FlowXml => schema::xsd(&classes),
        Kind::Policy => schema::policy(),
        Kind::Scenario => schema::scenario(),
        Kind::Definitions => schema::definitions(),
        Kind::Openapi => crate::http::openapi(),
        Kind::Settings => schema::settings(&Settings::augment_args(Command::new("serve"))),
    })
}
