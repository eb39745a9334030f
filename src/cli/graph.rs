//! `authgraph graph`: a picture of a flow.

use std::io;
use std::path::{Path, PathBuf};

use authgraph_engine::class::Registry;
use authgraph_engine::flow::Graph;
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Disk, Files, did_you_mean};
use authgraph_review::Picture;
use authgraph_states::webflow::flow_around_table;
use clap::{Args, ValueEnum};

use super::failure::Failure;
use super::output::{print, show};

/// Draw a flow, or a step table
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph graph login.yaml > login.svg")]
pub(super) struct Options {
    /// The flow's files, in XML or YAML, or one step table
    #[arg(value_name = "FLOW", required = true)]
    flow: Vec<PathBuf>,
    /// Draw only this state and its neighbours; may be repeated
    #[arg(long, value_name = "STATE")]
    around: Vec<String>,
    /// What to write
    #[arg(long, value_enum, ignore_case = true, default_value = "svg")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Svg,
    Dot,
    Mermaid,
    Json,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let flow = match Table::among(&options.flow) {
        Some(table) => Flow::load(std::slice::from_ref(&table.flow), &table, registry),
        None => Flow::load(&options.flow, &Disk, registry),
    };
    let flow = flow.map_err(Failure::usage)?;
    show(flow.report());
    let picture = draw(flow.graph().ok_or(Failure::Reported)?, &options.around)?;
    print(&match options.format {
        Format::Svg => picture.to_svg(),
        Format::Dot => picture.to_dot(),
        Format::Mermaid => picture.to_mermaid(),
        Format::Json => picture.to_json(),
    })
}

fn draw(graph: &Graph, around: &[String]) -> Result<Picture, Failure> {
    if let Some(name) = around.iter().find(|name| graph.node(name).is_none()) {
        let names = || graph.nodes.iter().map(|node| node.name.as_str());
        let of_table = names().find(|own| own.rsplit('/').next() == Some(name));
        let hint = of_table.or_else(|| did_you_mean(name, names()));
        let hint =
            hint.map(|own| format!("; did you mean `{}`?", own.escape_debug())).unwrap_or_default();
        return Err(Failure::Usage(format!(
            "the flow has no state `{}`{hint}",
            name.escape_debug()
        )));
    }
    let (whole, around) = (Picture::of(graph), Vec::from_iter(around.iter().map(String::as_str)));
    Ok(if around.is_empty() { whole } else { whole.around(&around) })
}

/// The disk, with a flow beside a step table that runs all its operations.
struct Table {
    flow: PathBuf,
    text: String,
}

impl Table {
    fn among(paths: &[PathBuf]) -> Option<Self> {
        let [path] = paths else { return None };
        let text = flow_around_table(path, &Disk.read(path).ok()?)?;
        Some(Self { flow: path.with_file_name("(a flow for the table)"), text })
    }
}

impl Files for Table {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if path.file_name() == self.flow.file_name() {
            Ok(self.text.clone().into())
        } else {
            Disk.read(path)
        }
    }

    fn list(&self, _: &Path) -> io::Result<Vec<PathBuf>> {
        Ok(Vec::new())
    }
}
