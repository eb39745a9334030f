//! Running the scenarios of one file after another.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::source::{Color, Diagnostic, Disk, Report, Severity, Sources, Yaml, lints};
use authgraph_review::Reviewer;
use tracing::Level;
use tracing::instrument::WithSubscriber;

use super::coverage::{Coverage, Taken};
use super::fixture::{Fixture, Scenario, ScenarioError, absolute};
use super::read::{self, Lookup};
use super::results::{Case, Explanation, ScenarioResult, Suite};
use super::{UNMET_EXPECTATION, execute};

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
            let (name, outcome) = ("(loading)".into(), ScenarioResult::Broken(why));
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
            let (executed, log) = capture(async {
                execute::execute(scenario, Fixture::new(scenario, flow, graph.clone()).await?).await
            })
            .await;
            let outcome = match executed {
                Ok(own) => {
                    taken.extend(own.taken);
                    ScenarioResult::Passed
                }
                Err(ScenarioError::Flow(errors)) => {
                    ScenarioResult::Broken(Explanation::of_errors(&errors, color))
                }
                Err(ScenarioError::Scenario(found)) => {
                    let why = Explanation::new(&report, &Vec::from_iter(&found), &log, color);
                    let is_sound = found.iter().all(|own| *own.lint == UNMET_EXPECTATION);
                    if is_sound { ScenarioResult::Failed(why) } else { ScenarioResult::Broken(why) }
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
        let mut flow = Flow::load(&paths, &Disk, self.registry)
            .map_err(|error| lints::UNREADABLE_FILE.at(written.span(), error.to_string()))?;
        Reviewer::new(&Disk, self.registry).enforce(&mut flow);
        for found in flow.report().diagnostics() {
            if found.severity == Severity::Unservable && *found.lint != lints::UNKNOWN_CLASS {
                *warnings += &flow.report().render_one(found, self.color);
            }
        }
        Ok(vacant.insert((flow, Taken::new())))
    }
}

/// Runs `work`, and gives its warnings and errors too. They hold the cause of an error 99.
pub(super) async fn capture<T>(work: impl Future<Output = T>) -> (T, String) {
    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt().with_max_level(Level::WARN).with_ansi(false);
    let subscriber =
        subscriber.without_time().with_target(false).with_writer(move || writer.clone());
    let outcome = work.with_subscriber(subscriber.finish()).await;
    let bytes = log.0.lock().unwrap_or_else(PoisonError::into_inner);
    let lines = String::from_utf8_lossy(&bytes);
    (outcome, lines.lines().map(|line| format!("log: {}\n", line.trim_start())).collect())
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
