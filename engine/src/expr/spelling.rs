//! A test as people would write it, for reports. It is not meant to be parsed again.

use super::ast::{Call, Expr, Search, Step, Variable};
use super::condition::{Subject, Test};
use super::library::{classes, functions_of};
use super::operator::{Binary, Unary};
use super::value::Value;

impl Test<'_> {
    /// Says that it has this outcome.
    pub fn describe(&self, holds: bool) -> String {
        let (text, is_simple) = match self.0 {
            Subject::Equal(left, right) => {
                let sign = if holds { "==" } else { "!=" };
                return format!("{} {sign} {}", operand(left), operand(right));
            }
            Subject::Whole(template) => (template.source().to_owned(), false),
            Subject::Text(only) | Subject::Boolean(only, []) => (operand(only), true),
            Subject::Boolean(first, rest) => (operations(first, rest), false),
        };
        match (holds, is_simple) {
            (true, _) => text,
            (false, true) => format!("not {text}"),
            (false, false) => format!("not ({text})"),
        }
    }
}

fn operand(expr: &Expr) -> String {
    match expr {
        Expr::Literal(Value::Text(text)) => format!("'{}'", text.as_str()),
        Expr::Literal(value) => value.to_java_string().unwrap_or_default().as_str().to_owned(),
        Expr::Variable(own) => variable(own),
        Expr::IsSet(own) => format!("({} != null)", variable(own)),
        Expr::VariableOr(own, other) => format!("({} or else {})", variable(own), operand(other)),
        Expr::Filtered(own, filter) => match &filter.search {
            Search::Compiled(regex) => format!("{}.find('{}')", variable(own), regex.source()),
            Search::Composed(_) => format!("{}.find(…)", variable(own)),
        },
        Expr::Joined(parts) => format!("({})", list(parts, " += ")),
        Expr::List(items) => format!("[{}]", list(items, ", ")),
        Expr::Unary(Unary::Empty, inner) => format!("empty {}", operand(inner)),
        Expr::Unary(operator, inner) => format!("{}{}", operator.symbol(), operand(inner)),
        Expr::Operations(first, rest) => format!("({})", operations(first, rest)),
        Expr::Choice(operands) => {
            let [condition, then, otherwise] = [0, 1, 2].map(|index| operand(&operands[index]));
            format!("({condition} ? {then} : {otherwise})")
        }
        Expr::Call(call) => function(call),
        Expr::Path(start, steps) => {
            let step = |step: &Step| match step {
                Step::Index(index) => format!("[{}]", operand(index)),
                Step::Method(call) => {
                    format!(".{}({})", call.function.name, list(&call.arguments, ", "))
                }
            };
            operand(start) + &String::from_iter(steps.iter().map(step))
        }
        Expr::Unsupported(gap) => format!("unknown({})", list(&gap.operands, ", ")),
    }
}

fn operations(first: &Expr, rest: &[(Binary, Expr)]) -> String {
    let further = rest.iter().map(|(sign, right)| format!(" {} {}", sign.symbol(), operand(right)));
    operand(first) + &String::from_iter(further)
}

fn list(items: &[Expr], joint: &str) -> String {
    Vec::from_iter(items.iter().map(operand)).join(joint)
}

fn function(Call { function, arguments, .. }: &Call) -> String {
    let has_it = |class: &&str| functions_of(class).iter().any(|own| std::ptr::eq(own, *function));
    // One of `request` has its variable as the first argument.
    let (owner, written) = match classes().find(has_it) {
        Some(class) => (class, &arguments[..]),
        None => ("request", arguments.get(1..).unwrap_or_default()),
    };
    format!("{owner}.{}({})", function.name, list(written, ", "))
}

fn variable(Variable { scope, name, .. }: &Variable) -> String {
    let is_word = |name: &&str| name.chars().all(|c| c.is_ascii_alphanumeric() || "._".contains(c));
    match name.as_literal().filter(is_word) {
        Some(word) => format!("{scope}.{word}"),
        None => format!("{scope}[{}]", operand(name)),
    }
}
