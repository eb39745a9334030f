//! `authgraph diff`: what a change to a flow means.

use std::path::{Path, PathBuf};

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Disk, Files};
use authgraph_review::oauth::OAuth;
use authgraph_review::{Diff, DiffVerdict, Version};
use clap::{Args, ValueEnum};

use super::failure::Failure;
use super::output::print;
use super::review::{self, Memory};
use super::revision::Revision;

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
    /// The file of OAuth clients and scopes, before and after; in the same form
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], action = clap::ArgAction::Set)]
    oauth: Vec<PathBuf>,
    /// Fail on unrated changes too
    #[arg(long)]
    strict: bool,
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
    let old = Side::load(&options.old, options.oauth.first(), registry)?;
    let new = Side::load(&options.new, options.oauth.get(1), registry)?;
    let policy = options.policy.as_deref().map(locate).transpose()?;
    let policy = policy.map(|(files, path)| review::load_policy(&path, &*files)).transpose()?;
    let (policy, limit) = (policy.unwrap_or_default(), options.memory.limit());
    let (old, new) = (old.version(), new.version());
    let versions = [old?, new?];
    let diff = Diff::new(versions[0], versions[1], &policy, limit);
    print(&match options.format {
        Format::Text => diff.to_text(),
        Format::Json => diff.to_json(),
        Format::Markdown => diff.to_markdown(),
        Format::Html => diff.to_html(
            versions.map(|own| own.explain(&policy, limit)).each_ref().map(Option::as_ref),
        ),
    })?;
    let fails = diff.verdict() == DiffVerdict::Weaker || options.strict && diff.has_unrated();
    if fails { Err(Failure::Reported) } else { Ok(()) }
}

struct Side {
    name: String,
    flow: Flow,
    files: Box<dyn Files>,
    oauth: Option<OAuth>,
}

impl Side {
    fn load(
        argument: &Path,
        oauth: Option<&PathBuf>,
        registry: &Registry,
    ) -> Result<Self, Failure> {
        let (files, path) = locate(argument)?;
        let flow = Flow::load(&[path], &*files, registry).map_err(Failure::usage)?;
        let oauth = oauth.map(|argument| locate(argument)).transpose()?;
        let oauth =
            oauth.map(|(files, path)| review::load_oauth(&path, &*files, &flow)).transpose()?;
        Ok(Self { name: argument.display().to_string(), flow, files, oauth })
    }

    fn version(&self) -> Result<Version<'_>, Failure> {
        Ok(review::version(&self.name, &self.flow, &*self.files)?.with_oauth(self.oauth.as_ref()))
    }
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
