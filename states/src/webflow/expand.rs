//! From the table to the graph: a state for each method of each operation, an edge for each row.

use std::sync::Arc;

use authgraph_engine::class::{Draft, Expansion, Meaning, Wire};
use authgraph_engine::flow::Node;
use authgraph_engine::review::lints::UNBOUNDED_GUESSES;
use authgraph_engine::source::{Diagnostic, Located, Span, lints};

use super::role::{DONE, FAILED, Role, Work, state_name};
use super::settings::{self, Options};
use super::start::OperationClass;
use super::step::{self, StepClass};
use super::table::Table;
use super::words::{BuiltIn, Method, StepResult};

/// The most methods of one operation.
const MAX_METHODS: usize = 64;

/// What a state of another class can report.
const REPORTS: [StepResult; 4] =
    [StepResult::Confirmed, StepResult::Canceled, StepResult::Failed, StepResult::MethodFailed];

struct Weaver<'a, 'e> {
    expansion: &'a mut Expansion<'e>,
    options: Options,
    table: &'a Table,
    done: Wire,
    failed: Wire,
    /// The methods that have been reached, each with a row that leads to it.
    methods: Vec<(Method, Span)>,
}

pub(super) fn expand(expansion: &mut Expansion<'_>) -> Result<(), Diagnostic> {
    let own = expansion.state();
    let Some(tables) = read_tables(expansion)? else { return Ok(()) };
    check_unique(expansion, &tables)?;
    check_wires(expansion, &tables)?;
    let (done, failed) = (ending(expansion, DONE)?, ending(expansion, FAILED)?);
    warn_of_late_checks(expansion, &done);
    let (options, mut wires) = (Options::of(&own.properties), vec![failed.clone()]);
    for table in &tables {
        let mut done = done.clone();
        let level = own.properties.get(&format!("level.{}", table.name));
        done.level = level.map(|level| level.located().clone()).or(done.level);
        let (failed, methods) = (failed.clone(), Vec::new());
        let mut weaver = Weaver { expansion, options, table, done, failed, methods };
        for (method, span) in table.first_rows().filter_map(|row| Some((row.offers()?, row.span))) {
            let name = weaver.reach(method, span);
            if wires.iter().all(|wire| wire.result.as_str() != name) {
                wires.push(Wire::new(&name, &name, span));
            }
        }
        weaver.weave()?;
    }
    expansion.recast(OperationClass { tables: tables.into() }, wires);
    Ok(())
}

/// `None` if an error has been reported.
fn read_tables(expansion: &mut Expansion<'_>) -> Result<Option<Vec<Table>>, Diagnostic> {
    let properties = &expansion.state().properties;
    let Some(file) = properties.get(settings::TABLE) else { return Ok(None) };
    let name = file.text().trim().to_ascii_lowercase();
    let is_yaml = name.ends_with(".yaml") || name.ends_with(".yml");
    let mut tables = match Table::parse_all(&expansion.read(file)?, is_yaml) {
        Ok(tables) => tables,
        Err(errors) => {
            errors.into_iter().for_each(|error| expansion.report(error));
            return Ok(None);
        }
    };
    settings::select(properties, &mut tables)?;
    Ok(Some(tables))
}

/// The API knows an operation by its name alone, so it could follow another table than a browser.
fn check_unique(expansion: &Expansion<'_>, tables: &[Table]) -> Result<(), Diagnostic> {
    let is_defined = |table: &&Table| {
        let prefix = format!("{}/", table.name);
        expansion.derived().any(|state| state.as_str().starts_with(&prefix))
    };
    let Some(table) = tables.iter().find(is_defined) else { return Ok(()) };
    let message = format!("another state already defines the operation `{}`", table.name);
    let error = lints::DUPLICATE_NAME.at(expansion.state().name.span(), message);
    Err(error.help("give each state its own `operations`"))
}

/// A transition that no step would take could be mistaken for a check.
fn check_wires(expansion: &Expansion<'_>, tables: &[Table]) -> Result<(), Diagnostic> {
    let rows = || tables.iter().flat_map(Table::rows);
    let methods = rows().filter_map(|row| Some(row.offers()?.as_str()));
    let known: Vec<_> = [DONE, FAILED].into_iter().chain(methods).collect();
    let mut wires = expansion.wires(expansion.state()).iter();
    let Some(stray) = wires.find(|wire| !known.contains(&wire.result.as_str())) else {
        return Ok(());
    };
    let message = "a result here is `DONE`, `FAILED` or a method of the table, with no qualifier";
    let error = lints::INVALID_VALUE.at(stray.result.span(), message);
    Err(error.suggest(stray.result.as_str(), known))
}

/// A proof counts a factor after `DONE`, but the bank has by then heard that the operation is done.
fn warn_of_late_checks(expansion: &mut Expansion<'_>, done: &Wire) {
    let (mut names, mut next) = (vec![done.next.as_str().to_owned()], 0);
    while let Some(name) = names.get(next).cloned() {
        next += 1;
        let Some(state) = expansion.find(&name) else { continue };
        if state.class.as_ref().is_some_and(|class| class.expander().is_some()) {
            continue;
        }
        if state.description.results.iter().any(|result| !result.proves.is_empty()) {
            let message = "the operation is done, and announced, before this check";
            let warning = lints::NO_EFFECT.at(state.name.span(), message);
            expansion.report(warning.help("make it a method in the table"));
        }
        for wire in expansion.wires(state) {
            if names.iter().all(|known| known.as_str() != wire.next.as_str()) {
                names.push(wire.next.as_str().to_owned());
            }
        }
    }
}

fn written(expansion: &Expansion<'_>, result: &str) -> Option<Wire> {
    let mut wires = expansion.wires(expansion.state()).iter();
    wires.find(|wire| wire.result.as_str() == result).cloned()
}

fn ending(expansion: &Expansion<'_>, result: &str) -> Result<Wire, Diagnostic> {
    written(expansion, result).ok_or_else(|| {
        let message = format!("this state needs a transition for `{result}`");
        lints::MISSING_ATTRIBUTE.at(expansion.state().name.span(), message)
    })
}

impl<'e> Weaver<'_, 'e> {
    /// Notes that a row leads to a method, and gives the name of its state.
    fn reach(&mut self, method: &Method, span: Span) -> String {
        if self.methods.iter().all(|(known, _)| known != method) {
            self.methods.push((method.clone(), span));
        }
        state_name(&self.table.name, method)
    }

    fn weave(&mut self) -> Result<(), Diagnostic> {
        let mut next = 0;
        while let Some((method, span)) = self.methods.get(next).cloned() {
            next += 1;
            if next > MAX_METHODS {
                let message = format!("an operation has at most {MAX_METHODS} methods");
                return Err(lints::INVALID_VALUE.at(span, message));
            }
            let state = self.state_for(&method)?;
            match state.filter(|state| state.description.name != step::CLASS) {
                Some(foreign) => self.adopt(&method, foreign)?,
                None => self.perform(&method, state, span)?,
            }
        }
        Ok(())
    }

    /// The written state that serves as a method, if there is one.
    fn state_for(&self, method: &Method) -> Result<Option<&'e Node>, Diagnostic> {
        let Some(wire) = written(self.expansion, method.as_str()) else {
            return Ok(self.expansion.find(method.as_str()));
        };
        if let Some(extra) = wire.level.or(wire.start_over) {
            let message = "this only says which state serves as the method";
            return Err(lints::INVALID_VALUE.at(extra.span(), message));
        }
        self.expansion.find(wire.next.as_str()).map(Some).ok_or_else(|| {
            let message = format!("there is no state `{}`", wire.next.as_str());
            lints::DANGLING_REFERENCE.at(wire.next.span(), message)
        })
    }

    fn perform(
        &mut self,
        method: &Method,
        state: Option<&Node>,
        span: Span,
    ) -> Result<(), Diagnostic> {
        if let Some(wire) = state.and_then(|state| self.expansion.wires(state).first()) {
            let message = "the table says where a `webflow-step` leads";
            return Err(lints::INVALID_VALUE.at(wire.result.span(), message));
        }
        let named = state.and_then(|state| state.properties.get(step::METHOD));
        let work = BuiltIn::parse(named.map_or(method.as_str(), |named| named.text()));
        let work = work.ok_or_else(|| {
            lints::DANGLING_REFERENCE
                .at(span, format!("`{method}` is not built in, and no state has this name"))
                .suggest(method.as_str(), BuiltIn::WORDS.iter().copied())
        })?;
        let name = state_name(&self.table.name, method);
        let (class, wires) = self.step(method, Work::Perform(work));
        let draft = match state {
            Some(state) => Draft::copy(name, state).class(class),
            None => Draft::new(Located::new(name, span), class),
        };
        self.expansion.add(draft.wires(wires));
        Ok(())
    }

    /// Copies a state of another class, and leads each of its results to a step that reports it.
    fn adopt(&mut self, method: &Method, state: &'e Node) -> Result<(), Diagnostic> {
        let (name, span) = (state_name(&self.table.name, method), state.name.span());
        if state.class.as_ref().is_some_and(|class| class.expander().is_some()) {
            return Err(lints::INVALID_VALUE.at(span, "this state cannot serve as a method"));
        }
        let mut wires = self.expansion.wires(state).to_vec();
        for result in &state.description.results {
            let report = match result.meaning {
                Meaning::Success => StepResult::Confirmed,
                // What is given before anything is entered says that no guess is left.
                Meaning::WrongGuess if !result.while_responding => StepResult::Failed,
                Meaning::WrongGuess | Meaning::Failure => StepResult::MethodFailed,
                _ => continue,
            };
            if wires.iter().all(|wire| wire.result.as_str() != result.name) {
                wires.push(Wire::new(&*result.name, report.word(), span));
            }
        }
        let mut relayed = Vec::new();
        for wire in &mut wires {
            let report = REPORTS.into_iter().find(|report| report.word() == wire.next.as_str());
            let next = match report {
                Some(report) => format!("{name}/{}", report.word()),
                None if wire.next.as_str() == state.name.as_str() => name.clone(),
                None => continue,
            };
            wire.next = Located::new(&next, wire.next.span());
            if report == Some(StepResult::Failed) {
                // The operation counts them.
                self.expansion.allow(wire.result.span(), &UNBOUNDED_GUESSES);
            }
            if let Some(report) = report.filter(|report| !relayed.contains(report)) {
                relayed.push(report);
                let (class, wires) = self.step(method, Work::Relay(report));
                self.expansion.add(Draft::new(Located::new(next, span), class).wires(wires));
            }
        }
        self.expansion.add(Draft::copy(name, state).wires(wires));
        Ok(())
    }

    fn step(&mut self, method: &Method, work: Work) -> (StepClass, Vec<Wire>) {
        let owner = self.expansion.state().name.as_str();
        let role = Role::new(owner, self.table, method, work, self.options);
        let mut wires = Vec::new();
        for exit in &role.exits {
            let mut wire = self.done.clone();
            wire.result = Located::new(exit.name(), exit.span);
            wires.push(match &exit.next {
                Some(next) => Wire::new(exit.name(), self.reach(next, exit.span), exit.span),
                None => wire,
            });
        }
        wires.push(self.failed.clone());
        (StepClass(Some(Arc::new(role))), wires)
    }
}
