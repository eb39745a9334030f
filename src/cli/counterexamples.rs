//! `check --counterexamples`: a scenario file for each broken rule.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use authgraph_engine::class::Registry;
use authgraph_engine::load::Flow;
use authgraph_engine::source::Disk;
use authgraph_review::{Decision, Reviewer};

use super::block_on;
use super::failure::Failure;
use crate::scenario::{absolute, counterexample};

/// The most characters of a rule's name in that of its file.
const MAX_NAME_LENGTH: usize = 80;

/// Says on standard error which files it has written.
pub(super) fn write(
    folder: &Path,
    paths: &[PathBuf],
    decisions: &[Decision],
    registry: &Registry,
) -> Result<(), Failure> {
    let cannot_write =
        |path: &Path, why| Failure::Usage(format!("cannot write {}: {why}", path.display()));
    std::fs::create_dir_all(folder).map_err(|why| cannot_write(folder, why))?;
    let mut flow = Flow::load(paths, &Disk, registry).map_err(Failure::usage)?;
    Reviewer::new(&Disk, registry).enforce(&mut flow);
    let Some(graph) = flow.graph() else { return Ok(()) };
    let (paths, mut taken) =
        (Vec::from_iter(paths.iter().map(|own| relative(own, folder))), BTreeSet::new());
    block_on(async {
        for Decision { rule, counterexample, .. } in decisions {
            let Some(example) = counterexample else { continue };
            let written = counterexample::write((&flow, graph), &paths, (rule, example)).await;
            let file = folder.join(file_name(rule, &mut taken));
            std::fs::write(&file, written.text).map_err(|why| cannot_write(&file, why))?;
            let gap = written
                .stuck_at
                .map(|state| format!(", which needs your help at `{}`", state.escape_debug()));
            let _ =
                writeln!(std::io::stderr(), "wrote {}{}", file.display(), gap.unwrap_or_default());
        }
        Ok(())
    })
}

fn file_name(rule: &str, taken: &mut BTreeSet<String>) -> String {
    let words =
        rule.split(|own: char| !own.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = Vec::from_iter(words).join("-").to_ascii_lowercase();
    stem.truncate(MAX_NAME_LENGTH);
    let stem = if stem.is_empty() { "rule".into() } else { stem };
    let mut names =
        (1..).map(|count| if count == 1 { stem.clone() } else { format!("{stem}-{count}") });
    names.find(|name| taken.insert(name.clone())).unwrap_or(stem.clone()) + ".test.yaml"
}

/// A path as seen from a folder, which links may have put elsewhere than it seems.
fn relative(path: &Path, folder: &Path) -> String {
    let (path, seeming) = (absolute(path), absolute(folder));
    if folder.canonicalize().is_ok_and(|real| real != seeming) {
        return path.display().to_string();
    }
    let shared =
        path.components().zip(seeming.components()).take_while(|(one, other)| one == other).count();
    let up = seeming.components().skip(shared).map(|_| std::path::Component::ParentDir);
    PathBuf::from_iter(up.chain(path.components().skip(shared))).display().to_string()
}
