//! `authgraph convert`: a flow in the other syntax.

use std::io::Write;
use std::path::PathBuf;

use authgraph_engine::class::Registry;
use authgraph_engine::convert::{ConvertError, PlainSecrets, Syntax, convert};
use authgraph_engine::source::Disk;
use clap::{Args, ValueEnum};

use super::failure::Failure;
use super::output::{print, show};

/// Print a flow as YAML or as nevisAuth's XML
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph convert esauth4.xml --to yaml > login.yaml")]
pub(super) struct Options {
    /// The flow's file, in XML or YAML
    #[arg(value_name = "FLOW")]
    flow: PathBuf,
    /// The syntax to write
    #[arg(long, value_name = "SYNTAX", ignore_case = true)]
    to: Target,
    /// Print plain secrets, in place of env:// references to them
    #[arg(long)]
    keep_secrets: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    Yaml,
    Xml,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let (syntax, name) = match options.to {
        Target::Yaml => (Syntax::Yaml, "YAML"),
        Target::Xml => (Syntax::Xml, "XML"),
    };
    let secrets = if options.keep_secrets { PlainSecrets::Keep } else { PlainSecrets::Replace };
    let converted = convert(&options.flow, &Disk, registry, syntax, secrets);
    let converted = converted.map_err(|error| match error {
        ConvertError::Open(error) => Failure::usage(error),
        ConvertError::Invalid(report) => {
            show(&report);
            Failure::Reported
        }
        ConvertError::Unwritable(place) => {
            Failure::Failed(format!("{place}: {name} cannot hold a name or value in this"))
        }
    })?;
    print(&converted.text)?;
    let notes: String = converted.notes.iter().map(|note| format!("note: {note}\n")).collect();
    // With standard error closed there is nobody left to tell.
    let _ = std::io::stderr().write_all(notes.as_bytes());
    Ok(())
}
