//! The state of the analysis, and its walks through a script.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use indexmap::IndexSet;

use super::findings::{Findings, Outcome, Place};
use super::flow::Flow;
use super::value::{Abstract, Object, Site, Sources, Taint};
use crate::expr::Unsupported;
use crate::script::binding::{Namespace, Setting};
use crate::script::library::Use;
use crate::script::limits;
use crate::script::permits::Permits;
use crate::script::summary::{Input, Name};
use crate::script::syntax::ast::{Ast, Changes, Label, RoutineId, VariableId};

/// Units of work for one script at each precision. A unit is about one step, or copying one fact.
const WORK: usize = 5_000_000;
/// Levels of the walk beyond which a call is not followed.
const FOLLOWED_DEPTH: usize = 64;
/// Walks after which texts that still grow are known only by how they start.
const EXACT_WALKS: usize = 4;

/// Takes the first of `precisions` with which the analysis ends in time.
pub(in crate::script) fn analyse(
    ast: &Ast,
    precisions: &[Precision],
) -> Result<Permits, Vec<Unsupported>> {
    let settled = precisions.iter().find_map(|precision| Analyser::new(ast, *precision).settle());
    let Some((analyser, end)) = settled else {
        let message = "the script is too complex to review".to_owned();
        let help = Some("split it into several states".to_owned());
        return Err(vec![Unsupported { range: 0..0, message, help }]);
    };
    let mistakes = analyser.findings.mistakes.iter().take(limits::PROBLEMS);
    let mistakes: Vec<_> = mistakes
        .map(|((start, end), message)| Unsupported {
            range: *start..*end,
            message: (*message).to_owned(),
            help: None,
        })
        .collect();
    if mistakes.is_empty() {
        Ok(analyser.findings.into_permits(&analyser.inputs, end.as_ref()))
    } else {
        Err(mistakes)
    }
}

pub(super) struct Analyser<'a> {
    pub(super) ast: &'a Ast,
    pub(super) precision: Precision,

    // What holds at any time of a run. It grows from walk to walk.
    pub(super) cells: BTreeMap<Cell, Abstract>,
    /// The objects that those from each place hold, in whatever slot. `None` is the session.
    pub(super) held: BTreeMap<Option<Place>, BTreeSet<Object>>,
    /// The objects that may change after they were made.
    pub(super) changed: BTreeSet<Place>,
    /// The objects that are views of another in Java, such as a map's keys.
    pub(super) views: BTreeSet<Place>,
    /// The routines that are judged once for all their calls, such as recursive ones.
    pub(super) shared: BTreeSet<RoutineId>,
    pub(super) inputs: IndexSet<Input>,
    pub(super) has_learnt: bool,

    // Where the present walk stands.
    pub(super) findings: Findings,
    pub(super) flow: Option<Flow>,
    pub(super) frames: Vec<Frame>,
    /// All that has been tested since the innermost branching began.
    pub(super) decided: Sources,
    /// All that decides whether a run comes here.
    pub(super) control: Sources,
    /// What has been done within loops, each with how many it was in.
    repeated: Vec<(Outcome, usize)>,
    /// The loops, and the closures that run like loops, that it is in.
    pub(super) rounds: usize,
    /// The `try` blocks that it is in. There, whether anything throws decides a branch.
    pub(super) attempts: usize,
    pub(super) depth: usize,

    walks: usize,
    pub(super) work: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Precision {
    Fine,
    /// For a script on which that takes too long. No call is followed, and all objects that the
    /// library makes are taken for one.
    Coarse,
}

/// A place that values are kept in.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cell {
    Variable(VariableId),
    /// What a routine gives.
    Result(RoutineId),
    /// What objects hold. `None` is all that the session has from earlier requests.
    Contents(Option<Site>, Slot),
    /// What the library has put into the objects that it makes there, at any depth.
    Parts(Place),
    Setting(Setting),
    /// What the script itself writes under a name.
    Written(Namespace, Name),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slot {
    Keys,
    /// The elements, and the values whose keys are not known.
    Rest,
    Field(Rc<str>),
}

/// A routine that the walk is in.
pub(super) struct Frame {
    pub(super) routine: RoutineId,
    /// What its caller does with the result.
    pub(super) usage: Use,
    pub(super) result: Abstract,
    pub(super) exits: Vec<Flow>,
    pub(super) breaks: Vec<(Label, Flow)>,
    /// The number of `continue` statements so far.
    pub(super) continues: usize,
}

impl Frame {
    pub(super) fn new(routine: RoutineId, usage: Use) -> Self {
        let (result, exits, breaks, continues) = Default::default();
        Self { routine, usage, result, exits, breaks, continues }
    }
}

impl<'a> Analyser<'a> {
    fn new(ast: &'a Ast, precision: Precision) -> Self {
        let (cells, held, changed, views, shared, inputs, findings) = Default::default();
        let (frames, decided, rounds, attempts, depth, walks, work) = Default::default();
        Self {
            ast,
            precision,
            cells,
            held,
            changed,
            views,
            shared,
            inputs,
            has_learnt: false,
            findings,
            flow: None,
            frames,
            decided,
            control: Sources::default(),
            repeated: Vec::new(),
            rounds,
            attempts,
            depth,
            walks,
            work,
        }
    }

    /// Walks until nothing more is learnt, unless that takes too long. Also gives the last walk's end.
    fn settle(mut self) -> Option<(Self, Option<Flow>)> {
        loop {
            let end = self.walk();
            let is_settled = !std::mem::take(&mut self.has_learnt);
            if is_settled {
                self.work += self.findings.weight();
            }

            match (self.is_exhausted(), is_settled) {
                (true, _) => return None,
                (false, true) => return Some((self, end)),
                (false, false) => {}
            }
        }
    }

    /// Gives what is certain when the script ends normally.
    fn walk(&mut self) -> Option<Flow> {
        self.walks += 1;

        self.findings = Findings::default();
        self.flow = Some(Flow::start());
        self.control = Sources::default();
        self.repeated.clear();
        self.routine(RoutineId::SCRIPT, Use::Dropped);
        let end = self.flow.take();
        let mut next = self.shared.first().copied();
        while let Some(routine) = next {
            self.shared_routine(routine);
            next = self.shared.range(RoutineId(routine.0 + 1)..).next().copied();
        }
        end
    }

    pub(super) fn can_follow_calls(&self) -> bool {
        self.precision == Precision::Fine && self.depth < FOLLOWED_DEPTH
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.work > WORK
    }

    pub(super) fn cell(&mut self, cell: &Cell) -> Abstract {
        let value = self.cells.get(cell).cloned().unwrap_or_default();
        self.work += value.weight();
        value
    }

    /// Notes that a cell can hold `value`.
    pub(super) fn learn(&mut self, cell: Cell, value: &Abstract) {
        let known = self.cells.entry(cell).or_default();
        let mut grown = known.clone().or(value);
        if self.walks > EXACT_WALKS && grown.scalars != known.scalars && known.has_scalar() {
            grown.widen();
        }
        self.work += 2 + grown.weight();
        self.has_learnt |= grown != *known;
        *known = grown;
    }

    pub(super) fn load(&mut self, variable: VariableId) -> Abstract {
        if let Some(value) = self.flow.as_ref().and_then(|flow| flow.known.get(&variable)) {
            return Abstract::clone(value);
        }
        let value = self.cell(&Cell::Variable(variable));
        if self.ast[variable].changes == Changes::Never {
            value
        } else {
            value.tainted(Taint::Everything)
        }
    }

    /// The value has been converted to the variable's type.
    pub(super) fn store(&mut self, variable: VariableId, value: Abstract) {
        self.learn(Cell::Variable(variable), &value);
        let is_worth_knowing = match self.ast[variable].changes {
            // The script runs once, so such a variable's cell is exact.
            Changes::Never => {
                self.ast[variable].owner.is_some_and(|owner| owner != RoutineId::SCRIPT)
            }
            Changes::InOrder => true,
            Changes::AnyTime => false,
        };
        if let (Some(flow), true) = (&mut self.flow, is_worth_knowing) {
            flow.known.insert(variable, Rc::new(value));
        }
    }

    /// Forgets the variables that can be assigned again.
    pub(super) fn forget(&mut self) {
        if let Some(flow) = &mut self.flow {
            self.work += flow.weight();
            flow.known.retain(|variable, _| self.ast[*variable].changes == Changes::Never);
        }
    }

    pub(super) fn fork(&mut self) -> Option<Flow> {
        self.work += self.flow.as_ref().map_or(0, Flow::weight);
        self.flow.clone()
    }

    /// Another way joins the present one, within [`Self::branching`].
    pub(super) fn merge(&mut self, other: Option<Flow>) {
        self.flow = Flow::merge(self.flow.take(), other, &self.decided, &mut self.work);
    }

    /// Walks something that has branches. Its value is also made from whatever it tests.
    pub(super) fn branching(&mut self, walk: impl FnOnce(&mut Self) -> Abstract) -> Abstract {
        let (value, tested) = self.with_tests(walk);
        value.with_sources(&tested)
    }

    /// The same for something whose value is that of one of its branches.
    pub(super) fn picking(&mut self, walk: impl FnOnce(&mut Self) -> Abstract) -> Abstract {
        let (value, tested) = self.with_tests(walk);
        value.with_sources(&tested.picking())
    }

    fn with_tests(&mut self, walk: impl FnOnce(&mut Self) -> Abstract) -> (Abstract, Sources) {
        let outer = std::mem::take(&mut self.decided);
        let value = walk(self);
        let inner = std::mem::replace(&mut self.decided, outer);
        self.work += inner.inputs.len();
        self.decided.join(&inner);
        (value, inner)
    }

    /// Walks a statement. Its tests have no say in what follows it, unless it may jump past that.
    pub(super) fn controlled(&mut self, walk: impl FnOnce(&mut Self)) {
        let (outer, jumps, first) = (self.control.clone(), self.jumps(), self.repeated.len());
        walk(self);
        // A test late in one round of a loop decides whether there is another.
        let rounds = self.rounds;
        for (outcome, within) in self.repeated.split_off(first) {
            self.work += 1 + self.control.inputs.len();
            if within > rounds {
                self.findings.deciders.entry(outcome).or_default().join(&self.control);
            }
            self.repeated.extend((rounds > 0).then_some((outcome, rounds)));
        }
        self.work += outer.inputs.len();
        if self.jumps() == jumps && self.attempts == 0 {
            self.control = outer;
        }
    }

    fn jumps(&self) -> usize {
        let count = |frame: &Frame| frame.exits.len() + frame.breaks.len() + frame.continues;
        self.frames.last().map_or(0, count)
    }

    /// Notes that all which has led here has a say in an outcome.
    pub(super) fn bring_about(&mut self, outcome: Outcome) {
        self.work += self.control.inputs.len();
        self.findings.deciders.entry(outcome).or_default().join(&self.control);
        self.repeated.extend((self.rounds > 0).then_some((outcome, self.rounds)));
    }

    /// Walks something that may not run, within [`Self::branching`].
    pub(super) fn optionally<T>(&mut self, walk: impl FnOnce(&mut Self) -> T) -> T {
        let skipped = self.fork();
        let value = walk(self);
        self.merge(skipped);
        value
    }

    /// Notes that these decide what happens next.
    pub(super) fn decide(&mut self, sources: &Sources) {
        self.work += sources.inputs.len();
        self.decided.join(sources);
        self.control.join(sources);
        self.findings.tested.join(sources);
    }

    pub(super) fn test(&mut self, value: &Abstract) {
        let sources = self.consume(value);
        self.decide(&sources);
    }

    /// The sources of a value that leaves the script here.
    pub(super) fn released(&mut self, value: &Abstract) -> Sources {
        match self.consume(value) {
            Sources { taint: Taint::PerRound, .. } if self.rounds > 0 => Sources::EVERYTHING,
            sources @ Sources { taint: Taint::PerRound, .. } => {
                Sources { taint: Taint::Plain, ..sources }
            }
            sources => sources,
        }
    }
}
