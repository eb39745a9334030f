//! Walking statements.

use super::analyser::Analyser;
use super::flow::Flow;
use super::value::{Abstract, Scalar, Sources, Taint};
use crate::script::library::Use;
use crate::script::syntax::ast::{
    Block, Expr, ExprKind, ForIn, Label, Literal, Loop, Statement, Switch, Try,
};

impl Analyser<'_> {
    pub(super) fn block(&mut self, block: &[Statement]) {
        self.depth += 1;
        for statement in block {
            if self.flow.is_none() || self.is_exhausted() {
                break;
            }
            self.work += 1;
            self.controlled(|this| this.statement(statement));
        }
        self.depth -= 1;
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Expression(expression) => _ = self.expression(expression, Use::Dropped),
            Statement::Block(block) => self.block(block),
            Statement::If { branches, otherwise } => {
                self.choice(|this| this.conditional(branches, otherwise))
            }
            Statement::Switch(switch) => self.choice(|this| this.switch(switch)),
            Statement::Loop(repetition) => self.choice(|this| this.repeat(repetition)),
            Statement::ForIn(iteration) => self.choice(|this| this.for_in(iteration)),
            Statement::Try(attempt) => self.choice(|this| this.attempt(attempt)),
            Statement::Break(label) => {
                if let (Some(frame), Some(flow)) = (self.frames.last_mut(), self.flow.take()) {
                    frame.breaks.push((*label, flow));
                }
            }
            // The head of a loop assumes nothing that its body has done.
            Statement::Continue(_) => {
                self.frames.last_mut().into_iter().for_each(|frame| frame.continues += 1);
                self.flow = None;
            }
            Statement::Return(value) => self.exit(value.as_ref()),
            Statement::Throw(exception) => {
                self.value(exception);
                self.flow = None;
            }
            Statement::Assert { condition, message } => {
                self.assertion(condition, message.as_deref())
            }
        }
    }

    fn choice(&mut self, walk: impl FnOnce(&mut Self)) {
        self.branching(|this| {
            walk(this);
            Abstract::default()
        });
    }

    pub(super) fn condition(&mut self, condition: &Expr) {
        let value = self.value(condition);
        self.test(&value);
    }

    fn conditional(&mut self, branches: &[(Expr, Block)], otherwise: &Block) {
        let mut ends = Vec::new();
        for (condition, block) in branches {
            self.condition(condition);
            let failed = self.fork();
            self.block(block);
            ends.push(std::mem::replace(&mut self.flow, failed));
        }
        self.block(otherwise);
        ends.into_iter().for_each(|end| self.merge(end));
    }

    fn switch(&mut self, switch: &Switch) {
        let subject = self.value(&switch.subject);
        let mut entries = Vec::new();
        for (test, _) in &switch.cases {
            let case = self.value(test);
            let answer = self.is_case(&case, &subject, &test.span);
            self.decide(&answer.sources);
            entries.push(self.fork());
        }
        let unmatched = self.flow.take();
        for ((_, block), entry) in switch.cases.iter().zip(entries) {
            self.merge(entry);
            self.block(block);
        }
        self.merge(unmatched);
        switch.default.iter().for_each(|block| self.block(block));
        self.take_breaks(switch.label);
    }

    fn repeat(&mut self, repetition: &Loop) {
        self.forget();
        self.rounds += 1;
        let head = self.fork();
        for update in &repetition.updates {
            self.expression(update, Use::Dropped);
            self.flow.clone_from(&head);
        }
        repetition.condition.iter().for_each(|condition| self.condition(condition));
        let is_endless = repetition.condition.as_ref().is_none_or(|condition| {
            matches!(condition.kind, ExprKind::Literal(Literal::Bool(true)))
        });
        let finished = if is_endless { None } else { self.fork() };
        if repetition.is_do {
            self.flow = head;
        }
        self.finish_loop(&repetition.body, repetition.label, finished);
    }

    fn for_in(&mut self, iteration: &ForIn) {
        let source = self.value(&iteration.source);
        let sources = self.consume(&source);
        self.decide(&sources);
        self.forget();
        let finished = self.fork();
        let element = self.elements(&source).with_sources(&sources).tainted(Taint::PerRound);
        self.assign_variable(iteration.variable, element, &iteration.source.span);
        if let Some(index) = iteration.index {
            self.store(index, Abstract::unknown(sources).tainted(Taint::PerRound));
        }
        self.rounds += 1;
        // A matcher moves on with each round.
        self.consume(&source);
        self.finish_loop(&iteration.body, iteration.label, finished);
    }

    /// `finished` is what is certain when the loop ends without a `break`.
    fn finish_loop(&mut self, body: &Block, label: Label, finished: Option<Flow>) {
        self.block(body);
        self.rounds -= 1;
        self.flow = finished;
        self.take_breaks(label);
        self.forget();
    }

    fn take_breaks(&mut self, label: Label) {
        let Some(frame) = self.frames.last_mut() else { return };
        self.work += frame.breaks.len();
        let taken: Vec<_> = frame.breaks.extract_if(.., |(target, _)| *target == label).collect();
        taken.into_iter().for_each(|(_, flow)| self.merge(Some(flow)));
    }

    fn attempt(&mut self, attempt: &Try) {
        let first_exit = self.exits().len();
        let start = self.fork();
        self.forget();
        let interrupted = std::mem::replace(&mut self.flow, start);
        self.attempts += 1;
        self.block(&attempt.body);
        // A `finally` can swallow what a `catch` throws.
        self.attempts -= usize::from(attempt.finally.is_empty());
        let mut ends = vec![self.flow.take()];
        for catch in &attempt.catches {
            self.work += interrupted.as_ref().map_or(0, Flow::weight);
            self.flow.clone_from(&interrupted);
            self.store(catch.variable, Abstract::unknown(Sources::EVERYTHING));
            self.block(&catch.body);
            ends.push(self.flow.take());
        }
        self.attempts -= usize::from(!attempt.finally.is_empty());
        let passing_exits = first_exit..self.exits().len();
        self.flow = interrupted;
        self.block(&attempt.finally);
        let Some(after_finally) = self.flow.take() else { return };
        ends.into_iter().for_each(|end| self.merge(end));
        self.work += (1 + passing_exits.len()) * after_finally.done.len();
        for exit in &mut self.exits()[passing_exits] {
            exit.done.extend(after_finally.done.iter().cloned());
        }
        if let Some(flow) = &mut self.flow {
            flow.done.extend(after_finally.done);
        }
    }

    /// What is certain at each `return` of the present routine.
    fn exits(&mut self) -> &mut [Flow] {
        self.frames.last_mut().map_or(&mut [], |frame| &mut frame.exits)
    }

    fn assertion(&mut self, condition: &Expr, message: Option<&Expr>) {
        self.condition(condition);
        let holds = self.fork();
        if let Some(message) = message {
            let message = self.value(message);
            self.consume(&message);
        }
        self.flow = holds;
    }

    pub(super) fn exit(&mut self, value: Option<&Expr>) {
        let usage = self.frames.last().map_or(Use::Kept, |frame| frame.usage);
        let value = value.map_or(Scalar::Null.into(), |value| self.expression(value, usage));
        if let (Some(frame), Some(flow)) = (self.frames.last_mut(), self.flow.take()) {
            frame.result.join(&value);
            frame.exits.push(flow);
        }
    }
}
