//! `authgraph test`: runs scenarios.

use std::io;
use std::path::{Path, PathBuf};

use authgraph_engine::class::Registry;
use authgraph_engine::source::{Disk, Files};
use clap::Args;

use super::block_on;
use super::failure::Failure;
use super::output::{output_color, print};
use crate::scenario::{Coverage, Runner, ScenarioResult, Suite, junit};

const ENDINGS: [&str; 2] = [".test.yaml", ".test.yml"];

/// Run scenarios on the real engine, with no network
#[derive(Args)]
#[command(after_help = "Example:\n  authgraph test flows --junit results.xml")]
pub(super) struct Options {
    /// Scenario files, or folders to search for *.test.yaml
    #[arg(value_name = "SCENARIO", required = true)]
    scenarios: Vec<PathBuf>,
    /// Run them on this flow, in place of the one that they name; repeatable for its files
    #[arg(long, value_name = "FLOW")]
    flow: Vec<PathBuf>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Fail if a transition is not covered
    #[arg(long)]
    strict: bool,
}

pub(super) fn run(options: Options, registry: &Registry) -> Result<(), Failure> {
    let files = open_all(&options.scenarios)?;
    options.flow.iter().try_for_each(|path| open(path).map(drop))?;
    let mut runner = Runner::new(registry, &options.flow, output_color());
    let mut suites = Vec::new();
    block_on(async {
        for (path, bytes) in &files {
            let suite = runner.run(path, bytes).await;
            print(&describe(&suite))?;
            suites.push(suite);
        }
        Ok(())
    })?;

    let coverage = runner.coverage();
    let cases = suites.iter().flat_map(|suite| &suite.cases);
    let passed =
        cases.clone().filter(|case| matches!(case.outcome, ScenarioResult::Passed)).count();
    let failed = cases.count() - passed;
    let covered: String = coverage.iter().map(Coverage::to_string).collect();
    print(&format!("{covered}{passed} passed, {failed} failed\n"))?;
    if let Some(path) = &options.junit {
        std::fs::write(path, junit(&suites))
            .map_err(|why| Failure::Usage(format!("cannot write {}: {why}", path.display())))?;
    }
    if failed > 0 {
        Err(Failure::Reported)
    } else if options.strict && !coverage.iter().all(Coverage::is_complete) {
        Err(Failure::failed("not every transition is covered"))
    } else {
        Ok(())
    }
}

fn describe(suite: &Suite) -> String {
    let mut text = format!("{}{}\n", suite.warnings, suite.path.display());
    for case in &suite.cases {
        text += &match &case.outcome {
            ScenarioResult::Passed => format!("  ok      {}\n", case.name),
            ScenarioResult::Failed(why) | ScenarioResult::Broken(why) => {
                format!("  FAILED  {}\n\n{}\n\n", case.name, why.shown.trim_end())
            }
        };
    }
    text.trim_end().to_owned() + "\n\n"
}

fn open_all(named: &[PathBuf]) -> Result<Vec<(PathBuf, Vec<u8>)>, Failure> {
    let mut files: Vec<(PathBuf, Vec<u8>)> = Vec::new();
    for path in named {
        let mut found = Vec::new();
        if path.is_dir() {
            search(path, &mut found).map_err(|why| cannot_open(path, why))?;
        } else {
            found.push(path.clone());
        }
        // A run of no tests must not pass.
        if found.is_empty() {
            return Err(Failure::Usage(format!("{} has no *{} file", path.display(), ENDINGS[0])));
        }
        found.sort();
        for path in found {
            if files.iter().all(|(other, _)| *other != path) {
                files.push((path.clone(), open(&path)?));
            }
        }
    }
    Ok(files)
}

/// Hidden folders and links to folders are not entered.
fn search(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        if name.starts_with('.') {
            continue;
        } else if entry.file_type()?.is_dir() {
            search(&entry.path(), found)?;
        } else if ENDINGS.iter().any(|ending| name.ends_with(ending)) {
            found.push(entry.path());
        }
    }
    Ok(())
}

fn open(path: &Path) -> Result<Vec<u8>, Failure> {
    Disk.read(path).map_err(|why| cannot_open(path, why))
}

fn cannot_open(path: &Path, why: io::Error) -> Failure {
    Failure::Usage(format!("cannot open {}: {why}", path.display()))
}
