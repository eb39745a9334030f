//! Calling functions, closures and the library.

use std::borrow::Cow;

use super::abort::{Abort, Run, throw, unsupported};
use super::execute::Completion;
use super::heap::ListKind;
use super::interpreter::Interpreter;
use super::value::{CellId, Value};
use crate::script::binding::{Binding, LogMethod, MapMethod, Methods, RequestMethod};
use crate::script::class::{Class, Type};
use crate::script::library::{self, Call, Method, Owner};
use crate::script::syntax::ast::{Routine, RoutineId, VariableId};

/// What a call adds to the depth, for the frames that it has on the stack.
const ROUTINE_DEPTH: usize = 1;
const LIBRARY_DEPTH: usize = 3;

impl Interpreter<'_> {
    pub(super) fn call_function(&mut self, name: &str, arguments: &[Value]) -> Run<Value> {
        self.spend(4 + name.len() / 8)?;
        let Some(overloads) = self.ast.functions.get(name) else {
            return self.call_built_in(name, arguments);
        };
        let (routine, arguments) = self.choose(overloads, arguments)?;
        self.invoke(routine, &[], &arguments)
    }

    pub(in crate::script) fn call(&mut self, closure: &Value, arguments: &[Value]) -> Run<Value> {
        let Value::Closure(closure) = *closure else {
            return Err(unsupported(format!("a {} in place of a closure", closure.type_name())));
        };
        let (routine, cells) = (self.heap[closure].routine, self.heap[closure].cells.clone());
        let (routine, arguments) = self.choose(&[routine], arguments)?;
        self.invoke(routine, &cells, &arguments)
    }

    /// How many parameters a closure has.
    pub(in crate::script) fn arity(&self, closure: &Value) -> usize {
        match closure {
            Value::Closure(closure) => self.ast[self.heap[*closure].routine].parameters.len(),
            _ => 0,
        }
    }

    /// The routine for these arguments. Failing that, a list stands for its elements, and no
    /// argument for a null.
    fn choose<'v>(
        &mut self,
        routines: &[RoutineId],
        arguments: &'v [Value],
    ) -> Run<(RoutineId, Cow<'v, [Value]>)> {
        if let Some(routine) = self.most_specific(routines, arguments)? {
            return Ok((routine, arguments.into()));
        }
        let others = match arguments {
            [] => vec![Value::Null],
            [list]
                if self.is_instance(list, Class::List)
                    && !routines.iter().any(|id| self.ast[*id].is_variadic) =>
            {
                self.items(list)?
            }
            _ => return Err(mismatch(arguments)),
        };
        match self.most_specific(routines, &others)? {
            Some(routine) => Ok((routine, others.into())),
            None => Err(mismatch(arguments)),
        }
    }

    fn most_specific(
        &mut self,
        routines: &[RoutineId],
        arguments: &[Value],
    ) -> Run<Option<RoutineId>> {
        let mut best: Option<(RoutineId, Vec<u8>)> = None;
        for routine in routines {
            self.spend(2 + 2 * self.ast[*routine].parameters.len() + arguments.len())?;
            let Some(distances) = self.distances(&self.ast[*routine], arguments) else { continue };
            let is_nearer = |a: &[u8], b: &[u8]| a != b && a.iter().zip(b).all(|(a, b)| a <= b);
            match &best {
                Some((_, nearest)) if is_nearer(nearest, &distances) => {}
                Some((_, nearest)) if !is_nearer(&distances, nearest) => {
                    return Err(unsupported("a call that fits several functions alike"));
                }
                _ => best = Some((*routine, distances)),
            }
        }
        Ok(best.map(|(routine, _)| routine))
    }

    /// How well each argument fits its parameter, if they all do.
    fn distances(&self, routine: &Routine, arguments: &[Value]) -> Option<Vec<u8>> {
        if !routine.takes(arguments.len()) {
            return None;
        }
        let mut types = Vec::with_capacity(arguments.len());
        for (parameter, is_given) in routine.fill(arguments.len()) {
            if is_given {
                types.push(self.ast[parameter.variable].declared);
            }
        }
        if self.gathers(routine, types.len(), arguments)
            && let Some(Type::Array(class)) = types.pop()
        {
            types.resize(arguments.len(), Type::Class(class));
        }
        arguments
            .iter()
            .zip(types)
            .map(|(value, declared)| self.distance(value, declared))
            .collect()
    }

    /// Whether the last of so many parameters makes an array of the remaining arguments.
    fn gathers(&self, routine: &Routine, parameters: usize, arguments: &[Value]) -> bool {
        let is_array = |value: &Value| {
            value.is_null() || matches!(self.list_kind(value), Some(ListKind::Array(_)))
        };
        routine.is_variadic
            && !(arguments.len() == parameters && arguments.last().is_some_and(is_array))
    }

    fn invoke(
        &mut self,
        id: RoutineId,
        captured: &[Option<CellId>],
        arguments: &[Value],
    ) -> Run<Value> {
        let routine = &self.ast[id];
        let outer = self.enter(routine, captured)?;
        let site = self.site.clone();
        let completion = match self.pass(routine, arguments) {
            Ok(()) => self.block(&routine.body),
            Err(abort) => Err(abort),
        };
        self.depth -= ROUTINE_DEPTH;
        for (variable, cell) in outer {
            self.cells[variable.0] = cell;
        }
        let value = match completion? {
            Completion::Return(value) => self.cast(value, routine.returns),
            _ => self.zero(routine.returns),
        };
        self.site = site;
        value
    }

    /// Swaps in a routine's cells, and gives those of the caller.
    fn enter(
        &mut self,
        routine: &Routine,
        captured: &[Option<CellId>],
    ) -> Run<Vec<(VariableId, Option<CellId>)>> {
        self.spend(4 + routine.locals.len() + captured.len())?;
        self.descend(ROUTINE_DEPTH)?;
        let mut outer = Vec::with_capacity(routine.locals.len() + captured.len());
        for variable in &routine.locals {
            outer.push((*variable, self.cells[variable.0]));
        }
        for (variable, cell) in routine.captures.iter().zip(captured) {
            outer.push((*variable, std::mem::replace(&mut self.cells[variable.0], *cell)));
        }
        Ok(outer)
    }

    fn pass(&mut self, routine: &Routine, arguments: &[Value]) -> Run<()> {
        let parameters = routine.fill(arguments.len());
        let given = parameters.iter().filter(|(_, is_given)| *is_given).count();
        let gathers = self.gathers(routine, given, arguments);
        let mut taken = 0;
        for (parameter, is_given) in parameters {
            let value = match &parameter.default {
                Some(default) if !is_given => self.evaluate(default)?,
                _ if gathers && taken + 1 == given => self.new_list(arguments[taken..].to_vec())?,
                _ => arguments.get(taken).cloned().into(),
            };
            taken += usize::from(is_given);
            let value = self.cast(value, self.ast[parameter.variable].declared)?;
            self.bind(parameter.variable, value)?;
        }
        Ok(())
    }

    pub(in crate::script) fn call_method(
        &mut self,
        object: &Value,
        name: &str,
        arguments: &[Value],
    ) -> Run<Value> {
        match object {
            Value::Closure(_) if name == "call" => self.call(object, arguments),
            Value::Binding(binding) => self.call_binding(*binding, name, arguments),
            _ => self.call_library(object, name, arguments),
        }
    }

    fn call_binding(&mut self, binding: Binding, name: &str, arguments: &[Value]) -> Run<Value> {
        self.descend(LIBRARY_DEPTH)?;
        let count = arguments.len();
        let own = match binding {
            Binding::Map(namespace) => MapMethod::find(name, count)
                .map(|method| self.call_map(namespace, method, arguments)),
            Binding::Request => {
                RequestMethod::find(name, count).map(|method| self.call_request(method, arguments))
            }
            Binding::Log => {
                LogMethod::find(name, count).map(|method| self.call_log(method, arguments))
            }
        };
        self.depth -= LIBRARY_DEPTH;
        self.spend(8)?;
        own.unwrap_or_else(|| self.call_library(&Value::Binding(binding), name, arguments))
    }

    fn call_library(&mut self, object: &Value, name: &str, arguments: &[Value]) -> Run<Value> {
        match library::find_with_owner(self.owners(object), name, arguments.len()) {
            Some((owner, method)) => self.run_method(owner, method, object, arguments),
            None => Err(missing_method(object, name, arguments)),
        }
    }

    pub(in crate::script) fn call_static(
        &mut self,
        class: Class,
        name: &str,
        arguments: &[Value],
    ) -> Run<Value> {
        let owners = [Owner::Class(class), Owner::Constants(class)];
        match library::find_with_owner(&owners, name, arguments.len()) {
            Some((owner, method)) => {
                self.run_method(owner, method, &Value::Class(class), arguments)
            }
            None => Err(mismatch(arguments)),
        }
    }

    pub(super) fn run_method(
        &mut self,
        owner: Owner,
        method: &'static Method,
        object: &Value,
        arguments: &[Value],
    ) -> Run<Value> {
        let call = self.prepare(owner, method, object, arguments)?;
        self.descend(LIBRARY_DEPTH)?;
        let value = (method.run)(self, &call);
        self.depth -= LIBRARY_DEPTH;
        value
    }

    /// Gives a method the forms that it expects, and pays for reading its strings.
    fn prepare(
        &mut self,
        owner: Owner,
        method: &'static Method,
        object: &Value,
        arguments: &[Value],
    ) -> Run<Call> {
        self.spend(4)?;
        let this = match (owner, object) {
            (_, Value::Range(_))
                if method.changes && !matches!(arguments, [Value::Bool(false), ..]) =>
            {
                return Err(unsupported("changing a range"));
            }
            (Owner::String, _) => Value::String(self.string(object)?),
            (Owner::Map, Value::Binding(_)) => Value::Map(self.table_of(object)?),
            _ => object.clone(),
        };
        let mut call = Call { method, this, arguments: Vec::with_capacity(arguments.len()) };
        for argument in arguments {
            call.arguments.push(match argument {
                Value::GString(_) if !owner.keeps_gstrings() => {
                    Value::String(self.string(argument)?)
                }

                _ => argument.clone(),
            });
        }
        for value in std::iter::once(&call.this).chain(&call.arguments) {
            match value {
                Value::String(text) if !method.is_quick && !owner.keeps_gstrings() => {
                    self.budget.scan(text.len())?
                }
                Value::Bytes(bytes) if !method.is_quick => self.budget.scan(bytes.len())?,
                Value::Number(number) => self.spend(number.cost())?,
                _ => {}
            }
        }
        Ok(call)
    }

    /// The tables of the library that have a value's methods, from the most specific.
    pub(super) fn owners(&self, value: &Value) -> &'static [Owner] {
        use Owner::{Collection, Iterable, Object, Sequence};
        match value {
            Value::Null => &[Iterable, Object],
            Value::Number(_) => &[Owner::Number, Object, Iterable],
            Value::Char(_) => &[Owner::Char, Object],
            Value::String(_) | Value::GString(_) => &[Object, Owner::String, Iterable],
            Value::Builder(_) => &[Owner::Builder, Object],
            Value::Bytes(_) => &[Owner::Bytes, Object, Iterable],
            Value::List(_) => match self.list_kind(value) {
                Some(ListKind::Array(_)) => &[Owner::Ordered, Sequence, Iterable, Object],
                Some(ListKind::Values | ListKind::Entries) => {
                    &[Collection, Sequence, Iterable, Object]
                }
                _ => &[Owner::List, Owner::Ordered, Collection, Sequence, Iterable, Object],
            },
            Value::Set(_) => &[Collection, Sequence, Iterable, Object],
            Value::Range(_) => {
                &[Owner::Range, Owner::List, Owner::Ordered, Collection, Sequence, Iterable, Object]
            }
            Value::Map(_) | Value::Binding(Binding::Map(_)) => &[Owner::Map, Iterable, Object],
            Value::Entry(_) => &[Owner::Entry, Object],
            Value::Closure(_) => &[Owner::Closure, Object],
            Value::Pattern(_) => &[Owner::Pattern, Object],
            Value::Matcher(_) => &[Owner::Matcher, Iterable, Object],
            Value::Exception(_) => &[Owner::Exception, Object],
            Value::Moment(_) => &[Owner::Moment, Object],
            Value::Duration(_) => &[Owner::Duration, Object],
            Value::Zone(_) => &[Owner::Zone, Object],
            Value::Formatter(_) => &[Owner::Formatter, Object],
            Value::JsonBuilder(_) => &[Owner::JsonBuilder, Object],
            Value::Constant(_) => &[Owner::Constant, Object],
            Value::Bool(_) | Value::Writable(_) => &[Object, Iterable],
            Value::Class(_) | Value::Binding(_) => &[Object],
        }
    }
}

fn missing_method(object: &Value, name: &str, arguments: &[Value]) -> Abort {
    if object.is_null() {
        return throw(
            Class::NullPointerException,
            format!("Cannot invoke method {name}() on null object"),
        );
    }
    let types: Vec<_> = arguments.iter().take(8).map(Value::type_name).collect();
    unsupported(format!("`{}.{name}({})`", object.type_name(), types.join(", ")))
}

fn mismatch(arguments: &[Value]) -> Abort {
    let types: Vec<_> = arguments.iter().take(8).map(Value::type_name).collect();
    unsupported(format!("a call whose arguments ({}) do not fit the parameters", types.join(", ")))
}
