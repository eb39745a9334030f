//! `authgraph states`: the reference of the state classes.

use authgraph_engine::class::{Description, Registry, Written};
use authgraph_engine::source::did_you_mean;
use clap::Args;

use super::failure::Failure;
use super::output::print;
use crate::reference::{markdown, text};

/// List the state classes, or describe one
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph states tan")]
pub(super) struct Options {
    /// A class, by its short name or by nevisAuth's
    class: Option<String>,
    /// Write Markdown; with no class, the reference of them all
    #[arg(long)]
    markdown: bool,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let mut all: Vec<_> = registry.descriptions().collect();
    all.sort_by_key(|class| class.name);
    let Some(name) = options.class else {
        return print(&if options.markdown { markdown::manual(&all) } else { text::list(&all) });
    };
    let class = registry.find(name.trim()).ok_or_else(|| unknown(&name, &all))?;
    let class = class.describe(&Written::default());
    print(&if options.markdown { markdown::class(&class) } else { text::class(&class) })
}

fn unknown(name: &str, all: &[&Description]) -> Failure {
    let full_names = all.iter().filter_map(|class| class.nevis_name);
    let last_parts = full_names.clone().filter_map(|full| full.rsplit('.').next());
    let known = all.iter().map(|class| class.name).chain(last_parts).chain(full_names);
    let advice = match did_you_mean(name, known) {
        Some(near) => format!("did you mean `{near}`?"),
        None => "`authgraph states` lists them".into(),
    };
    Failure::Usage(format!("there is no class `{}`; {advice}", name.escape_debug()))
}
