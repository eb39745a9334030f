//! Running statements.

use std::rc::Rc;

use super::abort::{Abort, Run, throw, unsupported};
use super::interpreter::Interpreter;
use super::value::{Exception, Value};
use crate::script::class::Class;
use crate::script::syntax::ast::{
    Block, Expr, ForIn, Label, Loop, RoutineId, Statement, Switch, Try,
};

/// How a statement ends.
pub(super) enum Completion {
    Normal,
    Break(Label),
    Continue(Label),
    Return(Value),
}

impl Completion {
    /// How a loop ends whose body has ended so, or `None` if it goes on.
    fn leaves(self, own: Label) -> Option<Self> {
        match self {
            Self::Normal => None,
            Self::Continue(label) if label == own => None,
            Self::Break(label) if label == own => Some(Self::Normal),
            other => Some(other),
        }
    }
}

impl Interpreter<'_> {
    pub(in crate::script) fn run(&mut self) -> Run<Value> {
        match self.block(&self.ast[RoutineId::SCRIPT].body)? {
            Completion::Return(value) => Ok(value),
            _ => Ok(Value::Null),
        }
    }

    pub(super) fn block(&mut self, block: &[Statement]) -> Run<Completion> {
        self.descend(1)?;
        let mut completion = Ok(Completion::Normal);
        for statement in block {
            completion = self.statement(statement);
            if !matches!(completion, Ok(Completion::Normal)) {
                break;
            }
        }
        self.depth -= 1;
        completion
    }

    fn statement(&mut self, statement: &Statement) -> Run<Completion> {
        match statement {
            Statement::Expression(expression) => {
                self.evaluate(expression).map(|_| Completion::Normal)
            }
            Statement::Block(block) => self.block(block),
            Statement::If { branches, otherwise } => self.conditional(branches, otherwise),
            Statement::Switch(switch) => self.switch(switch),
            Statement::Loop(repetition) => self.repeat(repetition),
            Statement::ForIn(iteration) => self.for_in(iteration),
            Statement::Try(attempt) => self.attempt(attempt),
            Statement::Break(label) => Ok(Completion::Break(*label)),
            Statement::Continue(label) => Ok(Completion::Continue(*label)),
            Statement::Return(None) => Ok(Completion::Return(Value::Null)),
            Statement::Return(Some(value)) => self.evaluate(value).map(Completion::Return),
            Statement::Throw(exception) => self.throw(exception),
            Statement::Assert { condition, message } => self.assert(condition, message.as_deref()),
        }
    }

    pub(super) fn holds(&mut self, condition: &Expr) -> Run<bool> {
        let value = self.evaluate(condition)?;
        self.is_true(&value)
    }

    fn conditional(&mut self, branches: &[(Expr, Block)], otherwise: &Block) -> Run<Completion> {
        for (condition, block) in branches {
            if self.holds(condition)? {
                return self.block(block);
            }
        }
        self.block(otherwise)
    }

    fn switch(&mut self, switch: &Switch) -> Run<Completion> {
        let first = self.matching_case(switch)?;
        for block in switch.cases[first..].iter().map(|(_, block)| block).chain(&switch.default) {
            match self.block(block)? {
                Completion::Normal => {}
                Completion::Break(label) if label == switch.label => break,
                other => return Ok(other),
            }
        }
        Ok(Completion::Normal)
    }

    fn matching_case(&mut self, switch: &Switch) -> Run<usize> {
        let subject = self.evaluate(&switch.subject)?;
        for (index, (test, _)) in switch.cases.iter().enumerate() {
            let case = self.evaluate(test)?;
            if self.is_case(&case, &subject)? {
                return Ok(index);
            }
        }
        Ok(switch.cases.len())
    }

    fn repeat(&mut self, repetition: &Loop) -> Run<Completion> {
        let mut skips_test = repetition.is_do;
        loop {
            if let Some(condition) = &repetition.condition
                && !std::mem::take(&mut skips_test)
                && !self.holds(condition)?
            {
                return Ok(Completion::Normal);
            }
            if let Some(completion) = self.block(&repetition.body)?.leaves(repetition.label) {
                return Ok(completion);
            }
            for update in &repetition.updates {
                self.evaluate(update)?;
            }
        }
    }

    /// As in Groovy, all rounds share one variable, which a closure can tell.
    fn for_in(&mut self, iteration: &ForIn) -> Run<Completion> {
        let source = self.evaluate(&iteration.source)?;
        let mut cursor = self.cursor(&source)?;
        for variable in iteration.index.into_iter().chain([iteration.variable]) {
            self.bind(variable, Value::Null)?;
        }
        let mut round = 0usize;
        while let Some(element) = self.next(&mut cursor)? {
            iteration.index.map(|index| self.store(index, round.into())).transpose()?;
            self.store(iteration.variable, element)?;
            if let Some(completion) = self.block(&iteration.body)?.leaves(iteration.label) {
                return Ok(completion);
            }
            round += 1;
        }
        Ok(Completion::Normal)
    }

    fn attempt(&mut self, attempt: &Try) -> Run<Completion> {
        let mut outcome = self.block(&attempt.body);
        if let Err(Abort::Throw(exception)) = outcome {
            outcome = self.catch(attempt, exception);
        }
        if let Err(Abort::Fail(_)) = outcome {
            return outcome;
        }
        let site = self.site.clone();
        match self.block(&attempt.finally)? {
            Completion::Normal => self.site = site,
            other => return Ok(other),
        }
        outcome
    }

    fn catch(&mut self, attempt: &Try, exception: Rc<Exception>) -> Run<Completion> {
        self.spend(20)?;
        for catch in &attempt.catches {
            self.spend(2 * catch.classes.len())?;
            if catch.classes.iter().any(|class| exception.class.extends(*class)) {
                self.bind(catch.variable, Value::Exception(exception))?;
                return self.block(&catch.body);
            }
        }
        Err(Abort::Throw(exception))
    }

    fn throw(&mut self, exception: &Expr) -> Run<Completion> {
        let value = self.evaluate(exception)?;
        self.site = exception.span.clone();
        Err(match value {
            Value::Exception(exception) => Abort::Throw(exception),
            other => unsupported(format!("throwing a {}", other.type_name())),
        })
    }

    fn assert(&mut self, condition: &Expr, message: Option<&Expr>) -> Run<Completion> {
        if self.holds(condition)? {
            return Ok(Completion::Normal);
        }
        let message = message.map(|message| self.evaluate(message)).transpose()?;
        self.site = condition.span.clone();
        Err(match message.filter(|message| !message.is_null()) {
            Some(message) => throw(Class::AssertionError, &*self.string(&message)?),
            None => throw(Class::PowerAssertionError, "an assertion has failed"),
        })
    }
}
