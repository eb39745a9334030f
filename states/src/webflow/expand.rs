//! From the table to the graph: a state for each method of each operation, an edge for each row.

use std::sync::Arc;

use authgraph_engine::class::{Draft, Expansion, Meaning, Wire};
use authgraph_engine::flow::Node;
use authgraph_engine::keyword::Keyword;
use authgraph_engine::source::lints::{self, UNBOUNDED_GUESSES};
use authgraph_engine::source::{Diagnostic, Located, Span};

use super::after_done;
use super::role::{DONE, FAILED, Role, Work, state_name};
use super::settings::{self, Options};
use super::step::{self, StepClass};
use super::table::{Table, is_yaml};
use super::words::{BuiltIn, Method, StepResult};

/// The most methods of one operation.
const MAX_METHODS: usize = 64;

/// What a state of another class can report.
const REPORTS: [StepResult; 4] =
    [StepResult::Confirmed, StepResult::Canceled, StepResult::Failed, StepResult::MethodFailed];

/// One method of one operation, as one state performs it.
#[derive(Clone)]
struct Place<'e> {
    table: &'e Table,
    method: Method,
    /// The written state that serves as the method. With none, it is built in.
    state: Option<&'e Node>,
    /// That of the derived state.
    name: String,
    /// A row that leads to it.
    span: Span,
}

struct Weaver<'a, 'e> {
    expansion: &'a mut Expansion<'e>,
    options: Options,
    /// Those that have been reached.
    places: Vec<Place<'a>>,
    /// Held back until all are made, since half a graph would only give further errors.
    drafts: Vec<Draft>,
    /// The written transitions that a step takes.
    taken: Vec<Span>,
}

/// The tables of the state that is expanded, and its own transitions.
type Expanded = (Vec<Table>, Vec<Wire>);

/// Adds the steps. `None` if an error has been reported.
pub(super) fn expand(expansion: &mut Expansion<'_>) -> Result<Option<Expanded>, Diagnostic> {
    let own = expansion.state();
    let Some(mut tables) = read_tables(expansion)? else { return Ok(None) };
    // A step may also serve the operations of another state.
    let of_steps = results(&tables);
    settings::select(&own.properties, &mut tables)?;
    check_unique(expansion, &tables)?;
    check_wires(expansion.wires(own), &results(&tables), |name| name)?;
    let failed = written(expansion.wires(own), FAILED).ok_or_else(|| missing(own, FAILED))?;
    let (options, mut wires) = (Options::of(&own.properties), vec![failed.clone()]);
    let (places, drafts, taken) = Default::default();
    let mut weaver = Weaver { expansion, options, places, drafts, taken };
    for table in &tables {
        for (method, span) in table.first_rows().filter_map(|row| Some((row.offers()?, row.span))) {
            let result = state_name(&table.name, method);
            let next = weaver.reach(table, method, weaver.usual_state(method)?, span)?;
            if wires.iter().all(|wire| wire.result.as_str() != result) {
                wires.push(Wire::new(result, next, span));
            }
        }
    }
    weaver.weave(&of_steps)?;
    Ok(Some((tables, wires)))
}

/// `None` if an error has been reported.
fn read_tables(expansion: &mut Expansion<'_>) -> Result<Option<Vec<Table>>, Diagnostic> {
    let Some(file) = expansion.state().properties.get(settings::TABLE) else { return Ok(None) };
    let tables = Table::parse_all(&expansion.read(file)?, is_yaml(file.text()));
    Ok(tables.map_err(|errors| errors.into_iter().for_each(|error| expansion.report(error))).ok())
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

fn results(tables: &[Table]) -> Vec<String> {
    let methods =
        tables.iter().flat_map(Table::rows).filter_map(|row| Some(row.offers()?.as_str()));
    [DONE, FAILED].into_iter().chain(methods).map(String::from).collect()
}

/// A transition that no step would take could be mistaken for a check.
fn check_wires(
    wires: &[Wire],
    known: &[String],
    plain: fn(&str) -> &str,
) -> Result<(), Diagnostic> {
    let is_known = |wire: &&Wire| known.iter().any(|own| own == plain(wire.result.as_str()));
    let Some(stray) = wires.iter().find(|wire| !is_known(wire)) else { return Ok(()) };
    let message = "a result here is `DONE`, `FAILED` or a method of the table, with no condition";
    let error = lints::INVALID_VALUE.at(stray.result.span(), message);
    Err(error.suggest(stray.result.as_str(), known.iter().map(String::as_str)))
}

/// `SMS_KEY` of `AUTH_FAILED/SMS_KEY`.
fn without_reason(result: &str) -> &str {
    let is_word = |text: &str| text.chars().all(|c| c.is_ascii_uppercase() || c == '_');
    result.split_once('/').filter(|(reason, _)| is_word(reason)).map_or(result, |(_, plain)| plain)
}

fn written<'w>(wires: &'w [Wire], result: &str) -> Option<&'w Wire> {
    wires.iter().find(|wire| wire.result.as_str() == result)
}

fn missing(state: &Node, result: &str) -> Diagnostic {
    let message = format!("this state needs a transition for `{result}`");
    lints::MISSING_ATTRIBUTE.at(state.name.span(), message)
}

fn is_step(state: &&Node) -> bool {
    state.description.name == step::CLASS
}

impl<'a, 'e> Weaver<'a, 'e> {
    /// Notes that a row leads to a method in this state, and gives the derived state's name.
    fn reach(
        &mut self,
        table: &'a Table,
        method: &Method,
        state: Option<&'a Node>,
        span: Span,
    ) -> Result<String, Diagnostic> {
        let of_table = || self.places.iter().filter(|place| place.table.name == table.name);
        let namesakes = || of_table().filter(|place| place.method == *method);
        let id = |state: Option<&Node>| state.map(|state| state.id);
        if let Some(known) = namesakes().find(|place| id(place.state) == id(state)) {
            return Ok(known.name.clone());
        }
        if of_table().count() == MAX_METHODS {
            let message = format!("an operation has at most {MAX_METHODS} methods");
            return Err(lints::INVALID_VALUE.at(span, message));
        }
        let name = match namesakes().count() {
            0 => state_name(&table.name, method),
            earlier => format!("{}/{}", state_name(&table.name, method), earlier + 1),
        };
        self.places.push(Place { table, method: method.clone(), state, name: name.clone(), span });
        Ok(name)
    }

    fn weave(mut self, results: &[String]) -> Result<(), Diagnostic> {
        let mut next = 0;
        while let Some(place) = self.places.get(next).cloned() {
            next += 1;
            check_wires(self.own_wires(&place), results, without_reason)?;
            match place.state.filter(|state| !is_step(state)) {
                Some(foreign) => self.adopt(&place, foreign)?,
                None => self.perform(&place)?,
            }
        }
        let wires = self.places.iter().flat_map(|place| self.own_wires(place));
        for wire in wires.collect::<Vec<_>>() {
            if self.take(wire) {
                let message = "by the table, this step never takes this transition";
                self.expansion.report(lints::NO_EFFECT.at(wire.result.span(), message));
            }
        }
        self.drafts.into_iter().for_each(|draft| self.expansion.add(draft));
        Ok(())
    }

    /// Gives whether it had not been taken before.
    fn take(&mut self, wire: &Wire) -> bool {
        let is_new = !self.taken.contains(&wire.result.span());
        self.taken.extend(is_new.then(|| wire.result.span()));
        is_new
    }

    /// Those that are written on a `webflow-step`. They come before the operation's.
    fn own_wires(&self, place: &Place<'_>) -> &'e [Wire] {
        place.state.filter(is_step).map_or(&[], |state| self.expansion.wires(state))
    }

    fn of_operation(&self, result: &str) -> Option<&'e Wire> {
        written(self.expansion.wires(self.expansion.state()), result)
    }

    /// The written state that serves as a method where a step names no other, if there is one.
    fn usual_state(&self, method: &Method) -> Result<Option<&'e Node>, Diagnostic> {
        match self.of_operation(method.as_str()) {
            Some(wire) => self.target(wire).map(Some),
            None => Ok(self.expansion.find(method.as_str())),
        }
    }

    /// The state that a transition for a method names.
    fn target(&self, wire: &Wire) -> Result<&'e Node, Diagnostic> {
        if let Some(extra) = wire.level.as_ref().or(wire.start_over.as_ref()) {
            let message = "this only says which state serves as the method";
            return Err(lints::INVALID_VALUE.at(extra.span(), message));
        }
        self.expansion.find(wire.next.as_str()).ok_or_else(|| {
            let message = format!("there is no state `{}`", wire.next.as_str());
            lints::DANGLING_REFERENCE.at(wire.next.span(), message)
        })
    }

    fn perform(&mut self, place: &Place<'a>) -> Result<(), Diagnostic> {
        let Place { method, state, name, span, .. } = place;
        let named = state.and_then(|state| state.properties.get(step::METHOD));
        let work = BuiltIn::from_name(named.map_or(method.as_str(), |named| named.text().trim()));
        let work = work.ok_or_else(|| {
            lints::DANGLING_REFERENCE
                .at(*span, format!("`{method}` is not built in, and no state has this name"))
                .suggest(method.as_str(), BuiltIn::WORDS.iter().copied())
        })?;
        let (class, wires) = self.step(place, Work::Perform(work))?;
        let draft = match state {
            Some(state) => Draft::copy(name, state).class(class),
            None => Draft::new(Located::new(name, *span), class),
        };
        self.drafts.push(draft.wires(wires));
        Ok(())
    }

    /// Copies a state of another class, and leads each of its results to a step that reports it.
    fn adopt(&mut self, place: &Place<'a>, state: &Node) -> Result<(), Diagnostic> {
        let (name, span) = (&place.name, state.name.span());
        if self.expansion.expands(state) {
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
                wires.push(Wire::new(&*result.name, report.name(), span));
            }
        }
        let mut relayed = Vec::new();
        for wire in &mut wires {
            let report = REPORTS.into_iter().find(|report| report.name() == wire.next.as_str());
            let next = match report {
                Some(report) => format!("{name}/{}", report.name()),
                None if wire.next.as_str() == state.name.as_str() => name.clone(),
                None => match self.expansion.find(wire.next.as_str()).filter(is_step) {
                    None => continue,
                    step => self.reach(place.table, &place.method, step, place.span)?,
                },
            };
            wire.next = Located::new(&next, wire.next.span());
            if report == Some(StepResult::Failed) {
                // The operation counts them.
                self.expansion.allow(wire.result.span(), &UNBOUNDED_GUESSES);
            }
            if let Some(report) = report.filter(|report| !relayed.contains(report)) {
                relayed.push(report);
                let (class, wires) = self.step(place, Work::Relay(report))?;
                self.drafts.push(Draft::new(Located::new(next, span), class).wires(wires));
            }
        }
        self.drafts.push(Draft::copy(name, state).wires(wires));
        Ok(())
    }

    fn step(
        &mut self,
        place: &Place<'a>,
        work: Work,
    ) -> Result<(StepClass, Vec<Wire>), Diagnostic> {
        let (owner, own) = (self.expansion.state(), self.own_wires(place));
        let mut role =
            Role::new(owner.name.as_str(), place.table, &place.method, work, self.options);
        role.message_writes = step::message_writes(owner, work);
        let mut wires = Vec::new();
        for exit in &role.exits {
            let own = written(own, &exit.name()).or_else(|| written(own, exit.plain()));
            let Some(next) = &exit.next else {
                let mut wire = self.done(place.table, own)?;
                wire.result = Located::new(exit.name(), exit.span);
                wires.push(wire);
                continue;
            };
            let state = match own {
                Some(wire) => {
                    self.take(wire);
                    Some(self.target(wire)?)
                }
                None if *next == place.method => place.state,
                None => self.usual_state(next)?,
            };
            let next = self.reach(place.table, next, state, exit.span)?;
            wires.push(Wire::new(exit.name(), next, exit.span));
        }
        if let Some(failed) = written(own, FAILED).or(self.of_operation(FAILED)) {
            self.take(failed);
            wires.push(failed.clone());
        }
        Ok((StepClass(Some(Arc::new(role))), wires))
    }

    /// The transition for `DONE`, from a step that has this one of its `own`.
    fn done(&mut self, table: &Table, own: Option<&Wire>) -> Result<Wire, Diagnostic> {
        let owner = self.expansion.state();
        let mut wire = own.or(self.of_operation(DONE)).ok_or_else(|| missing(owner, DONE))?.clone();
        if self.take(&wire) {
            after_done::check(self.expansion, &wire);
        }
        let property = format!("level.{}", table.name);
        let Some(level) = owner.properties.get(&property) else { return Ok(wire) };
        if let Some(rival) = own.and_then(|own| own.level.as_ref()) {
            let message = format!("`{property}` already gives this operation its level");
            return Err(lints::INVALID_VALUE.at(rival.span(), message));
        }
        wire.level = Some(level.located().clone());
        Ok(wire)
    }
}
