//! Which variable a name stands for, and when each variable can change.

use std::collections::{BTreeSet, HashMap};

use super::ast::{Changes, Label, Routine, RoutineId, Span, Variable, VariableId};
use crate::script::class::Type;

/// The variables of a script, and the scopes that the parser is in.
pub(super) struct Names<'a> {
    pub(super) routines: Vec<Routine>,
    pub(super) variables: Vec<Variable>,
    /// The routines that are open, from the outermost.
    frames: Vec<Frame<'a>>,
    /// Fields, and variables that nothing declares.
    globals: HashMap<&'a str, VariableId>,
    /// Those of them that have been given a value.
    defined: BTreeSet<VariableId>,
    finals: BTreeSet<VariableId>,
    /// Where each global is read.
    global_reads: Vec<(VariableId, Span)>,
    labels: usize,
}

struct Frame<'a> {
    id: RoutineId,
    kind: RoutineKind,
    blocks: Vec<HashMap<&'a str, VariableId>>,
    targets: Vec<Target<'a>>,
    open_finallies: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RoutineKind {
    /// The script or a function. It sees no variable of another routine.
    Function,
    Closure,
    /// The closure that a `switch` expression is.
    Switch,
}

/// A statement that `break` can leave.
struct Target<'a> {
    label: Label,
    name: Option<&'a str>,
    is_loop: bool,
}

impl<'a> Names<'a> {
    pub(super) fn new() -> Self {
        let (routines, variables, frames, globals, defined, finals, global_reads) =
            Default::default();
        Self { routines, variables, frames, globals, defined, finals, global_reads, labels: 0 }
    }

    pub(super) fn open_routine(&mut self, kind: RoutineKind) -> RoutineId {
        let id = RoutineId(self.routines.len());
        self.routines.push(Routine::new());
        let blocks = vec![HashMap::new()];
        self.frames.push(Frame { id, kind, blocks, targets: Vec::new(), open_finallies: 0 });
        id
    }

    pub(super) fn close_routine(&mut self) {
        self.frames.pop();
    }

    pub(super) fn routine(&mut self) -> &mut Routine {
        let id = self.frame().id;
        &mut self.routines[id.0]
    }

    pub(super) fn routine_kind(&mut self) -> RoutineKind {
        self.frame().kind
    }

    /// Whether the parser is in no routine or block but the script's.
    pub(super) fn is_at_top(&self) -> bool {
        matches!(self.frames.as_slice(), [script] if script.blocks.len() == 1)
    }

    pub(super) fn open_block(&mut self) {
        self.frame().blocks.push(HashMap::new());
    }

    pub(super) fn close_block(&mut self) {
        self.frame().blocks.pop();
    }

    pub(super) fn open_finally(&mut self) {
        self.frame().open_finallies += 1;
    }

    pub(super) fn close_finally(&mut self) {
        self.frame().open_finallies -= 1;
    }

    pub(super) fn open_target(&mut self, name: Option<&'a str>, is_loop: bool) -> Label {
        self.labels += 1;
        let label = Label(self.labels);
        self.frame().targets.push(Target { label, name, is_loop });
        label
    }

    pub(super) fn close_target(&mut self) {
        self.frame().targets.pop();
    }

    pub(super) fn target(&mut self, name: Option<&str>, needs_loop: bool) -> Option<Label> {
        let fits = |target: &&Target<'_>| {
            (target.is_loop || !needs_loop) && (name.is_none() || target.name == name)
        };
        self.frame().targets.iter().rfind(fits).map(|target| target.label)
    }

    pub(super) fn declare(&mut self, name: &'a str, declared: Type) -> VariableId {
        let owner = Some(self.frame().id);
        let id = self.add(name, declared, owner);
        self.routine().locals.push(id);
        if let Some(block) = self.frame().blocks.last_mut() {
            block.insert(name, id);
        }
        id
    }

    /// Declares a variable with `@Field`, which functions see too.
    pub(super) fn declare_field(&mut self, name: &'a str, declared: Type) -> VariableId {
        let id = self.global(name);
        self.variables[id.0].declared = declared;
        self.assign(id);
        id
    }

    pub(super) fn make_final(&mut self, id: VariableId) {
        self.finals.insert(id);
    }

    pub(super) fn is_final(&self, id: VariableId) -> bool {
        self.finals.contains(&id)
    }

    /// The declared variable of this name that is in sight, with the depth of its routine.
    fn find(&self, name: &str) -> Option<(usize, VariableId)> {
        for (depth, frame) in self.frames.iter().enumerate().rev() {
            if let Some(id) = frame.blocks.iter().rev().find_map(|block| block.get(name)) {
                return Some((depth, *id));
            }
            if frame.kind == RoutineKind::Function {
                break;
            }
        }
        None
    }

    pub(super) fn is_declared(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// Like [`Self::is_declared`], and the closures in between capture the variable.
    pub(super) fn local(&mut self, name: &str) -> Option<VariableId> {
        let (depth, id) = self.find(name)?;
        for frame in &self.frames[depth + 1..] {
            self.routines[frame.id.0].captures.insert(id);
        }
        Some(id)
    }

    pub(super) fn is_global(&self, name: &str) -> bool {
        self.globals.get(name).is_some_and(|id| self.defined.contains(id))
    }

    pub(super) fn read_global(&mut self, name: &'a str, span: Span) -> VariableId {
        let id = self.global(name);
        self.global_reads.push((id, span));
        id
    }

    /// Notes an assignment at the place where the parser is.
    pub(super) fn assign(&mut self, id: VariableId) {
        let frame = self.frame();
        let (here, is_in_finally) = (frame.id, frame.open_finallies > 0);
        let is_in_loop = frame.targets.iter().any(|target| target.is_loop);
        let variable = &mut self.variables[id.0];
        let is_first = variable.owner.is_none() && self.defined.insert(id);
        let changes = match variable.owner.unwrap_or(RoutineId::SCRIPT) {
            owner if owner != here || is_in_finally => Changes::AnyTime,
            _ if is_first && !is_in_loop => Changes::Never,
            _ => Changes::InOrder,
        };
        variable.changes = variable.changes.max(changes);
    }

    /// The first read of each global that nothing gives a value.
    pub(super) fn undefined(&self) -> Vec<(&str, Span)> {
        let mut seen = self.defined.clone();
        let reads = self.global_reads.iter().filter(|(id, _)| seen.insert(*id));
        reads.map(|(id, span)| (self.variables[id.0].name.as_str(), span.clone())).collect()
    }

    /// The names of the variables that have a declaration or a value.
    pub(super) fn known(&self) -> impl Iterator<Item = &Variable> {
        let all = self.variables.iter().enumerate();
        all.filter(|(id, variable)| {
            variable.owner.is_some() || self.defined.contains(&VariableId(*id))
        })
        .map(|(_, variable)| variable)
    }

    fn global(&mut self, name: &'a str) -> VariableId {
        if let Some(id) = self.globals.get(name) {
            return *id;
        }
        let id = self.add(name, Type::ANY, None);
        self.globals.insert(name, id);
        id
    }

    fn add(&mut self, name: &str, declared: Type, owner: Option<RoutineId>) -> VariableId {
        let name = name.to_owned();
        self.variables.push(Variable { name, declared, owner, changes: Changes::Never });
        VariableId(self.variables.len() - 1)
    }

    /// The script's own frame is open for as long as anything is parsed.
    fn frame(&mut self) -> &mut Frame<'a> {
        let last = self.frames.len() - 1;
        &mut self.frames[last]
    }
}
