//! Following calls into functions and closures.

use super::analyser::{Analyser, Cell, Frame};
use super::flow::Flow;
use super::value::{Abstract, Arguments, Scalar, Sources, Taint};
use crate::script::class::{Class, Type};
use crate::script::library::Use;
use crate::script::syntax::ast::{ExprKind, Item, RoutineId, Span};

impl Analyser<'_> {
    pub(super) fn arguments(&mut self, items: &[Item]) -> Arguments {
        let mut arguments = Arguments::default();
        for item in items {
            let mut value = self.value(&item.value);
            if item.is_spread {
                let sources = self.consume(&value);
                self.decide(&sources);
                value = self.elements(&value).or(&Scalar::Null.into()).with_sources(&sources);
                arguments.is_spread = true;
            }
            if let ExprKind::Closure(routine) = item.value.kind {
                arguments.literals.push(routine);
            }
            arguments.values.push(value);
        }
        arguments
    }

    pub(super) fn function_expression(
        &mut self,
        name: &str,
        items: &[Item],
        usage: Use,
        span: &Span,
    ) -> Abstract {
        let arguments = self.arguments(items);
        let Some(overloads) = self.ast.functions.get(name) else {
            return self.computed(&[&arguments.all()]);
        };
        // No argument can stand for a null, and one list for several.
        let fits = |id: &&RoutineId| {
            arguments.count().is_none_or(|count| count <= 1 || self.ast[**id].takes(count))
        };
        let mut routines: Vec<RoutineId> = overloads.iter().filter(fits).copied().collect();
        let takes_any = |id: &RoutineId| {
            let routine = &self.ast[*id];
            arguments.count().is_some_and(|count| routine.takes(count))
                && routine
                    .parameters
                    .iter()
                    .all(|parameter| self.ast[parameter.variable].declared == Type::ANY)
        };
        if let (true, Some(count)) = (routines.iter().any(takes_any), arguments.count()) {
            routines.retain(|id| self.ast[*id].takes(count));
        }
        self.work += overloads.len();
        self.branching(|this| {
            if routines.len() > 1 {
                this.test(&arguments.all());
            }
            this.call_one_of(&routines, &arguments, &[], usage, span)
        })
    }

    /// Calls the closure that `callee` is, if it is one.
    pub(super) fn call_closures(
        &mut self,
        callee: &Abstract,
        arguments: &Arguments,
        usage: Use,
        span: &Span,
    ) -> Abstract {
        self.call_literals(callee, arguments, &[], usage, span)
    }

    /// `literals` are the closures that were made just now, by the caller.
    pub(super) fn call_literals(
        &mut self,
        callee: &Abstract,
        arguments: &Arguments,
        literals: &[RoutineId],
        usage: Use,
        span: &Span,
    ) -> Abstract {
        let routines = callee.closures();
        if routines.is_empty() {
            return Abstract::default();
        }
        self.branching(|this| {
            this.decide(&callee.sources);
            this.call_one_of(&routines, arguments, literals, usage, span)
        })
    }

    fn call_one_of(
        &mut self,
        routines: &[RoutineId],
        arguments: &Arguments,
        literals: &[RoutineId],
        usage: Use,
        span: &Span,
    ) -> Abstract {
        let (before, mut result, mut ends) = (self.flow.take(), Abstract::default(), Vec::new());
        for routine in routines {
            self.work += before.as_ref().map_or(0, Flow::weight);
            self.flow.clone_from(&before);
            let is_recursive = self.frames.iter().any(|frame| frame.routine == *routine);
            if is_recursive || !self.can_follow_calls() {
                result.join(&self.call_shared(*routine, arguments, span));
            } else {
                result.join(&self.follow(
                    *routine,
                    arguments,
                    literals.contains(routine),
                    usage,
                    span,
                ));
            }
            ends.push(self.flow.take());
        }
        ends.into_iter().for_each(|end| self.merge(end));
        result
    }

    /// Walks a routine for this one call.
    fn follow(
        &mut self,
        id: RoutineId,
        arguments: &Arguments,
        is_literal: bool,
        usage: Use,
        span: &Span,
    ) -> Abstract {
        let Some(flow) = &mut self.flow else { return Abstract::default() };
        // The routine can change none of the variables that its caller knows.
        let known = if is_literal { flow.known.clone() } else { std::mem::take(&mut flow.known) };
        // A default may call the routine again.
        self.frames.push(Frame::new(id, usage));
        for (parameter, (value, may_default)) in
            self.ast[id].parameters.iter().zip(self.parameters(id, arguments, span))
        {
            let value = match &parameter.default {
                Some(default) if may_default => {
                    self.branching(|this| value.or(&this.optionally(|this| this.value(default))))
                }
                _ => value,
            };
            self.assign_variable(parameter.variable, value, span);
        }
        self.frames.pop();
        let result = self.routine(id, usage);
        if let Some(flow) = &mut self.flow {
            flow.known = known;
        }
        self.convert(result, self.ast[id].returns, span)
    }

    /// What each parameter can get, and whether it can get its default.
    fn parameters(
        &mut self,
        id: RoutineId,
        arguments: &Arguments,
        span: &Span,
    ) -> Vec<(Abstract, bool)> {
        let routine = &self.ast[id];
        self.work += routine.parameters.len() * arguments.all().weight();
        // A list that does not fit the one parameter stands for its elements.
        let first = routine.fill(1).into_iter().find(|(_, is_given)| *is_given);
        let takes_lists = first.is_some_and(|(first, _)| match self.ast[first.variable].declared {
            Type::Class(class) => Class::List.extends(class),
            _ => false,
        });
        let may_unfold = |count: usize| count == 1 && !takes_lists && arguments.at(0).may_be_list();
        match arguments.count() {
            Some(count) if routine.takes(count) && !routine.is_variadic && !may_unfold(count) => {
                let mut values = arguments.values.iter().cloned();
                let filled = routine.fill(count).into_iter();
                filled
                    .map(|(_, is_given)| {
                        (is_given.then(|| values.next()).flatten().unwrap_or_default(), !is_given)
                    })
                    .collect()
            }
            _ => {
                let all = arguments.all().or(&Scalar::Null.into());
                let (_, others) = all.split_bindings();
                let elements = self.elements(&others).with_sources(&self.consume(&others));
                let mut any = all.or(&elements);
                if routine.is_variadic {
                    any = self.make(span, &any).or(&any);
                }
                vec![(any, true); routine.parameters.len()]
            }
        }
    }

    /// Walks a routine's body, and gives its result.
    pub(super) fn routine(&mut self, id: RoutineId, usage: Use) -> Abstract {
        // To convert a result is to use it.
        let usage = if self.ast[id].returns == Type::ANY { usage } else { Use::Kept };
        self.branching(|this| {
            this.frames.push(Frame::new(id, usage));
            this.block(&this.ast[id].body);
            this.exit(None);
            let Some(frame) = this.frames.pop() else { return Abstract::default() };
            frame.exits.into_iter().for_each(|exit| this.merge(Some(exit)));
            frame.result
        })
    }

    /// Notes a call that may come at any time, and in any number.
    pub(super) fn call_shared(
        &mut self,
        id: RoutineId,
        arguments: &Arguments,
        span: &Span,
    ) -> Abstract {
        self.has_learnt |= self.shared.insert(id);
        for (parameter, (value, _)) in
            self.ast[id].parameters.iter().zip(self.parameters(id, arguments, span))
        {
            let value = self.convert(
                value.tainted(Taint::Everything),
                self.ast[parameter.variable].declared,
                span,
            );
            self.learn(Cell::Variable(parameter.variable), &value);
        }
        self.decided = Sources::EVERYTHING;
        let result = self.cell(&Cell::Result(id)).tainted(Taint::Everything);
        self.convert(result, self.ast[id].returns, span)
    }

    /// Walks a routine once for all such calls.
    pub(super) fn shared_routine(&mut self, id: RoutineId) {
        self.flow = Some(Flow::default());
        self.control = Sources::EVERYTHING;
        (self.rounds, self.attempts) = (1, self.ast.has_try.into());
        self.frames.push(Frame::new(id, Use::Kept));
        for parameter in &self.ast[id].parameters {
            let Some(default) = &parameter.default else { continue };
            let value = self.optionally(|this| this.value(default)).tainted(Taint::Everything);
            let value = self.convert(value, self.ast[parameter.variable].declared, &default.span);
            self.learn(Cell::Variable(parameter.variable), &value);
        }
        self.frames.pop();
        let result = self.routine(id, Use::Kept);
        self.learn(Cell::Result(id), &result);
        (self.rounds, self.attempts) = (0, 0);
    }
}
