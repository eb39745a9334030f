//! `authgraph diff`: what a change to a flow means.

use std::io::Write;
use std::path::{Path, PathBuf};

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Color, Disk, Files, Lint, Report, lints};
use authgraph_review::{Diff, DiffVerdict, Policy, Version};
use clap::{Args, ValueEnum};

use super::check::Memory;
use super::failure::Failure;
use super::output::{print, show};
use super::revision::Revision;

/// The warnings that part of a file was misread or skipped. The others are left to `check`.
const BLIND_SPOTS: [&Lint; 4] = [
    &lints::GUESSED_ENCODING,
    &lints::UNKNOWN_ELEMENT,
    &lints::UNKNOWN_ATTRIBUTE,
    &lints::UNKNOWN_PROPERTY,
];

/// Compare two versions of a flow, and fail if the new one is weaker
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph diff main:flows/login.yaml flows/login.yaml")]
pub(super) struct Options {
    /// The flow before: a file, or REVISION:PATH in git
    old: PathBuf,
    /// The flow after, in the same form
    new: PathBuf,
    /// Rules that must not newly break, and what opaque classes prove; in the same form
    #[arg(long, value_name = "FILE")]
    policy: Option<PathBuf>,
    /// What to write
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    format: Format,
    #[command(flatten)]
    memory: Memory,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Markdown,
    Html,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let (old, new) = (Side::load(&options.old, registry)?, Side::load(&options.new, registry)?);
    let policy = options.policy.as_deref().map(load_policy).transpose()?.unwrap_or_default();
    let (old, new) = (old.version(), new.version());
    let diff = Diff::new(old?, new?, &policy, options.memory.limit());
    print(&match options.format {
        Format::Text => diff.to_text(),
        Format::Json => diff.to_json(),
        Format::Markdown => diff.to_markdown(),
        Format::Html => diff.to_html(),
    })?;
    if diff.verdict() == DiffVerdict::Weaker { Err(Failure::Reported) } else { Ok(()) }
}

struct Side {
    name: String,
    flow: Flow,
    files: Box<dyn Files>,
}

impl Side {
    fn load(argument: &Path, registry: &Registry) -> Result<Self, Failure> {
        let (files, path) = locate(argument)?;
        let flow = Flow::load(&[path], &*files, registry).map_err(Failure::usage)?;
        Ok(Self { name: argument.display().to_string(), flow, files })
    }

    fn version(&self) -> Result<Version<'_>, Failure> {
        let report = self.flow.report();
        let graph = self.flow.graph().ok_or_else(|| {
            show(report);
            Failure::Failed(format!("{} has errors, so nothing was compared", self.name))
        })?;
        for found in
            report.diagnostics().into_iter().filter(|found| BLIND_SPOTS.contains(&found.lint))
        {
            let _ = std::io::stderr().write_all(report.render_one(found, Color::Plain).as_bytes());
        }
        Ok(Version::new(&self.name, graph, report.sources(), &*self.files))
    }
}

fn load_policy(argument: &Path) -> Result<Policy, Failure> {
    let (files, path) = locate(argument)?;
    let mut report = Report::default();
    let policy = Policy::load(&path, &*files, &mut report).map_err(Failure::usage)?;
    show(&report);
    policy.ok_or(Failure::Reported)
}

/// An argument with a colon is `REVISION:PATH`, unless there is a file of that name.
fn locate(argument: &Path) -> Result<(Box<dyn Files>, PathBuf), Failure> {
    let is_file = argument.is_absolute() || argument.exists();
    let Some((revision, path)) =
        argument.to_str().and_then(|text| text.split_once(':')).filter(|_| !is_file)
    else {
        return Ok((Box::new(Disk), argument.into()));
    };
    let cannot_open = |why| Failure::Usage(format!("cannot open {}: {why}", argument.display()));
    let revision = Revision::open(revision).map_err(cannot_open)?;
    let path = revision.locate(path).map_err(cannot_open)?;
    Ok((Box::new(revision), path))
}
