//! Scenarios: stories in YAML that a flow must live up to. They run on the real engine, with no
//! network and no secret.

mod browser;
mod compare;
mod coverage;
mod devices;
pub(crate) mod grammar;
mod junit;
mod log;
mod observe;
mod play;
mod read;
mod script;
mod services;
mod stage;
mod states;
mod values;

pub(crate) use coverage::Coverage;
pub(crate) use junit::junit;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::source::{
    Color, Diagnostic, Disk, Lint, Report, Severity, Sources, Yaml, lints,
};

use coverage::Taken;
use read::Lookup;
use stage::{Scenario, Setback, Stage, absolute};

static BAD_SCENARIO: Lint =
    Lint::new("bad-scenario", Severity::Error, "A scenario cannot be run as it is written.");
static UNMET_EXPECTATION: Lint =
    Lint::new("unmet-expectation", Severity::Error, "The flow did not do what a scenario expects.");

/// What came of one file.
pub(crate) struct Suite {
    pub(crate) path: PathBuf,
    pub(crate) cases: Vec<Case>,
    /// What may make the results differ from the real thing's.
    pub(crate) warnings: String,
}

/// What came of one scenario.
pub(crate) struct Case {
    pub(crate) name: String,
    line: usize,
    time: Duration,
    pub(crate) outcome: Outcome,
}

pub(crate) enum Outcome {
    Passed,
    /// The flow did not do what was expected.
    Failed(Explanation),
    /// The scenario or the flow has an error.
    Broken(Explanation),
}

pub(crate) struct Explanation {
    message: String,
    plain: String,
    pub(crate) shown: String,
}

/// Runs files, and gathers the coverage of their flows.
pub(crate) struct Runner<'a> {
    registry: &'a Registry,
    /// Unless it is empty, it replaces the flow of every file.
    other_flow: &'a [PathBuf],
    color: Color,
    flows: BTreeMap<Vec<PathBuf>, (Flow, Taken)>,
}

impl<'a> Runner<'a> {
    pub(crate) fn new(registry: &'a Registry, other_flow: &'a [PathBuf], color: Color) -> Self {
        Self { registry, other_flow, color, flows: BTreeMap::new() }
    }

    pub(crate) async fn run(&mut self, path: &Path, bytes: &[u8]) -> Suite {
        let mut suite = Suite { path: path.to_owned(), cases: Vec::new(), warnings: String::new() };
        if let Err(why) = self.run_all(bytes, &mut suite).await {
            let (name, outcome) = ("(loading)".into(), Outcome::Broken(why));
            suite.cases.push(Case { name, line: 1, time: Duration::ZERO, outcome });
        }
        suite
    }

    pub(crate) fn coverage(&self) -> Vec<Coverage> {
        self.flows.values().filter_map(|(flow, taken)| Coverage::of(flow, taken)).collect()
    }

    async fn run_all(&mut self, bytes: &[u8], suite: &mut Suite) -> Result<(), Explanation> {
        let (color, mut report) = (self.color, Report::default());
        let file = report.add_file(&suite.path, bytes).and_then(|all| read::read(all, &mut report));
        let file = file.ok_or_else(|| Explanation::of_errors(&report, color))?;
        suite.warnings = report.render(color);
        let sources = report.sources();
        let (flow, taken) = self
            .load(&file, sources, &mut suite.warnings)
            .map_err(|error| Explanation::new(&report, &[&error], "", color))?;
        let graph = flow.graph().ok_or_else(|| Explanation::of_errors(flow.report(), color))?;

        for (name, own) in file.members("scenarios") {
            let (scenario, started) = (Scenario { file: &file, own, sources }, Instant::now());
            let (played, log) = log::capture(async {
                play::play(scenario, Stage::set(scenario, flow, graph.clone()).await?).await
            })
            .await;
            let outcome = match played {
                Ok(own) => {
                    taken.extend(own);
                    Outcome::Passed
                }
                Err(Setback::Flow(errors)) => {
                    Outcome::Broken(Explanation::of_errors(&errors, color))
                }
                Err(Setback::Scenario(found)) => {
                    let why = Explanation::new(&report, &Vec::from_iter(&found), &log, color);
                    let is_sound = found.iter().all(|own| *own.lint == UNMET_EXPECTATION);
                    if is_sound { Outcome::Failed(why) } else { Outcome::Broken(why) }
                }
            };
            let line = sources.position(name.span()).line;
            let name = name.as_str().replace(char::is_control, " ");
            suite.cases.push(Case { name, line, time: started.elapsed(), outcome });
        }
        Ok(())
    }

    /// The flow of a file. What it has that the engine ignores is told when it is first loaded.
    fn load(
        &mut self,
        file: &Yaml,
        sources: &Sources,
        warnings: &mut String,
    ) -> Result<&mut (Flow, Taken), Diagnostic> {
        let written = file.get("flow").unwrap_or(file);
        let mut paths = self.other_flow.to_vec();
        if paths.is_empty() {
            let named = written.texts()?;
            paths.extend(named.iter().map(|path| sources.resolve(path.span(), path.as_str())));
        }
        let vacant = match self.flows.entry(paths.iter().map(|path| absolute(path)).collect()) {
            Entry::Occupied(loaded) => return Ok(loaded.into_mut()),
            Entry::Vacant(vacant) => vacant,
        };
        let flow = Flow::load(&paths, &Disk, self.registry)
            .map_err(|error| lints::UNREADABLE_FILE.at(written.span(), error.to_string()))?;
        for found in flow.report().diagnostics() {
            if found.severity == Severity::Unservable && *found.lint != lints::UNKNOWN_CLASS {
                *warnings += &flow.report().render_one(found, self.color);
            }
        }
        Ok(vacant.insert((flow, Taken::new())))
    }
}

impl Explanation {
    fn new(report: &Report, found: &[&Diagnostic], log: &str, color: Color) -> Self {
        const MAX_SHOWN: usize = 20;
        let render = |color| {
            let shown = found.iter().take(MAX_SHOWN).map(|own| report.render_one(own, color));
            shown.collect::<String>() + log
        };
        let message = found.first().map(|first| first.message.clone()).unwrap_or_default();
        Self { message, plain: render(Color::Plain), shown: render(color) }
    }

    fn of_errors(report: &Report, color: Color) -> Self {
        let mut errors = report.diagnostics();
        errors.retain(|found| found.severity == Severity::Error);
        Self::new(report, &errors, "", color)
    }
}

#[cfg(test)]
mod tests;
