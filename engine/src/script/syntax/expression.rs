//! Operators and assignments, by precedence climbing.

use super::ast::{
    Assignment, Binary, Bounds, Change, Comparison, Conversion, Expr, ExprKind, Literal,
    Navigation, Place, Unary,
};
use super::parser::Parser;
use super::token::{Kind, Parsed, problem};
use crate::script::class::{Class, Type};
use crate::script::number::{Arithmetic, Number};

/// From the loosest binding to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Loosest,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Regex,
    Equality,
    Relation,
    Shift,
    Sum,
    Product,
    Sign,
    Power,
}

/// What stands between two operands.
enum Infix {
    Binary(Binary),
    As,
}

fn infix(token: &Kind<'_>) -> Option<(Precedence, Infix)> {
    use Precedence::*;
    let (&Kind::Symbol(text) | &Kind::Word(text)) = token else { return None };
    let range = |excludes_from, excludes_to| Binary::Range(Bounds { excludes_from, excludes_to });
    let (precedence, operator) = match text {
        "||" => (Or, Binary::Or),
        "&&" => (And, Binary::And),
        "|" => (BitOr, Binary::Arithmetic(Arithmetic::Or)),
        "^" => (BitXor, Binary::Arithmetic(Arithmetic::Xor)),
        "&" => (BitAnd, Binary::Arithmetic(Arithmetic::And)),
        "=~" => (Regex, Binary::Find),
        "==~" => (Regex, Binary::Match),
        "==" => (Equality, Binary::Compare(Comparison::Equal)),
        "!=" => (Equality, Binary::Compare(Comparison::NotEqual)),
        "===" => (Equality, Binary::Compare(Comparison::Identical)),
        "!==" => (Equality, Binary::Compare(Comparison::NotIdentical)),
        "<=>" => (Equality, Binary::Compare(Comparison::Order)),
        "<" => (Relation, Binary::Compare(Comparison::Less)),
        "<=" => (Relation, Binary::Compare(Comparison::LessOrEqual)),
        ">" => (Relation, Binary::Compare(Comparison::Greater)),
        ">=" => (Relation, Binary::Compare(Comparison::GreaterOrEqual)),
        "in" | "!in" => (Relation, Binary::In { is_negated: text.starts_with('!') }),
        "instanceof" | "!instanceof" => {
            (Relation, Binary::InstanceOf { is_negated: text.starts_with('!') })
        }
        "as" => return Some((Relation, Infix::As)),
        ".." => (Shift, range(false, false)),
        "..<" => (Shift, range(false, true)),
        "<.." => (Shift, range(true, false)),
        "<..<" => (Shift, range(true, true)),
        "<<" => (Shift, Binary::Arithmetic(Arithmetic::ShiftLeft)),
        ">>" => (Shift, Binary::Arithmetic(Arithmetic::ShiftRight)),
        ">>>" => (Shift, Binary::Arithmetic(Arithmetic::ShiftRightUnsigned)),
        "+" => (Sum, Binary::Arithmetic(Arithmetic::Add)),
        "-" => (Sum, Binary::Arithmetic(Arithmetic::Subtract)),
        "*" => (Product, Binary::Arithmetic(Arithmetic::Multiply)),
        "/" => (Product, Binary::Arithmetic(Arithmetic::Divide)),
        "%" => (Product, Binary::Arithmetic(Arithmetic::Remainder)),
        "**" => (Power, Binary::Arithmetic(Arithmetic::Power)),
        _ => return None,
    };
    Some((precedence, Infix::Binary(operator)))
}

/// The operator of a compound assignment such as `+=`.
fn compound(token: &Kind<'_>) -> Option<Binary> {
    let Kind::Symbol(symbol) = token else { return None };
    match symbol.strip_suffix('=')? {
        "?" => Some(Binary::Elvis),
        operator => match infix(&Kind::Symbol(operator))? {
            (_, Infix::Binary(operator @ Binary::Arithmetic(_))) => Some(operator),
            _ => None,
        },
    }
}

impl Parser<'_> {
    /// An expression that may be a call without parentheses.
    pub(super) fn command(&mut self) -> Parsed<Expr> {
        self.skip_newline();
        self.command_start = self.next;
        self.expression()
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.skip_newline();
        self.nested(Self::assignment)
    }

    fn assignment(&mut self) -> Parsed<Expr> {
        if self.at_destructuring() {
            return self.destructuring();
        }
        let left = self.binary(Precedence::Loosest)?;
        if self.eat_below("?") || self.eat_below("?:") {
            return self.conditional_operator(left);
        }
        let operator = compound(self.peek());
        if operator.is_some() {
            self.next += 1;
        } else if !self.eat_below("=") {
            return Ok(left);
        }
        self.assign(left, |this| match operator {
            Some(operator) => Ok(Change::By(operator, this.command()?)),
            None => Ok(Change::To(this.command()?)),
        })
    }

    /// Reads what follows `?` or `?:`.
    fn conditional_operator(&mut self, left: Expr) -> Parsed<Expr> {
        let start = left.span.start;
        let is_elvis = self.source[self.since(start)].ends_with(':');
        self.wrap()?;
        let second = self.expression()?;
        if is_elvis {
            let kind = ExprKind::Binary(Box::new(left), vec![(Binary::Elvis, second)]);
            return Ok(self.finish(start, kind));
        }
        self.expect(":")?;
        let operands = Box::new([left, second, self.expression()?]);
        Ok(self.finish(start, ExprKind::Conditional(operands)))
    }

    fn at_destructuring(&self) -> bool {
        let mut distance = 0;
        while self.ahead(distance).is(if distance == 0 { "(" } else { "," })
            && self.ahead(distance + 1).identifier().is_some()
        {
            distance += 2;
        }
        distance > 2 && self.ahead(distance).is(")") && self.ahead(distance + 1).is("=")
    }

    fn destructuring(&mut self) -> Parsed<Expr> {
        let start = self.span().start;
        let mut variables = Vec::new();
        while !self.eat(")") {
            self.next += 1;
            let target = self.nested(Self::postfix)?;
            if let Some(Place::Variable(variable)) = self.place(target)? {
                variables.push(variable);
            }
        }
        self.expect("=")?;
        let value = Box::new(self.command()?);
        Ok(self.finish(start, ExprKind::Destructure { variables, declares: false, value }))
    }

    /// The change is read last, so that in `f = { f() }` the closure knows `f`.
    fn assign(
        &mut self,
        target: Expr,
        change: impl FnOnce(&mut Self) -> Parsed<Change>,
    ) -> Parsed<Expr> {
        let start = target.span.start;
        self.wrap()?;
        let kind = match (self.place(target)?, change(self)?) {
            (Some(place), change) => ExprKind::Assign(Box::new(Assignment { place, change })),
            (None, _) => ExprKind::Literal(Literal::Null),
        };
        Ok(self.finish(start, kind))
    }

    /// What an assignment to `target` changes. There is nothing if it was refused already.
    fn place(&mut self, target: Expr) -> Parsed<Option<Place>> {
        let written = &self.source[target.span.clone()];
        match target.kind {
            ExprKind::Variable(id) if self.names.is_final(id) => {
                Err(problem(target.span, format!("`{written}` is final")))
            }
            ExprKind::Variable(id) => {
                self.names.assign(id);
                Ok(Some(Place::Variable(id)))
            }
            ExprKind::Member(member) if member.navigation != Navigation::Spread => {
                Ok(Some(Place::Member(*member)))
            }
            ExprKind::Literal(Literal::Null) if written != "null" => Ok(None),
            _ => Err(problem(target.span, "this cannot be assigned to")),
        }
    }

    /// Reads operators that bind more tightly than `above`.
    fn binary(&mut self, above: Precedence) -> Parsed<Expr> {
        let mut left = self.unary()?;
        while let Some((precedence, operator)) = self.operator(above) {
            let start = left.span.start;
            self.skip_newline();
            let kind = match operator {
                Infix::As => self.convert(Conversion::As, left)?,
                Infix::Binary(operator) => {
                    let right = self.right_operand(operator, precedence)?;
                    self.chain(left, operator, right)?
                }
            };
            left = self.finish(start, kind);
        }
        Ok(left)
    }

    /// Takes the next operator. All but `+` and `-` can also start the next line.
    fn operator(&mut self, above: Precedence) -> Option<(Precedence, Infix)> {
        let newlines = usize::from(matches!(self.peek(), Kind::Newline));
        let (precedence, operator) = infix(self.ahead(newlines))?;
        if precedence <= above || (newlines > 0 && precedence == Precedence::Sum) {
            return None;
        }
        self.next += newlines + 1;
        Some((precedence, operator))
    }

    fn right_operand(&mut self, operator: Binary, precedence: Precedence) -> Parsed<Expr> {
        let start = self.span().start;
        if let Binary::InstanceOf { .. } = operator {
            let class = match self.parse_type()? {
                Type::Class(class) => class,
                _ => return Err(problem(self.since(start), "`instanceof` takes a class here")),
            };
            return Ok(self.finish(start, ExprKind::Class(class)));
        }
        let right = self.nested(|this| this.binary(precedence))?;
        if let Binary::Find | Binary::Match = operator {
            self.check_regex(&right);
        }
        Ok(right)
    }

    fn chain(&mut self, left: Expr, operator: Binary, right: Expr) -> Parsed<ExprKind> {
        match left.kind {
            ExprKind::Binary(first, mut rest) => {
                rest.push((operator, right));
                Ok(ExprKind::Binary(first, rest))
            }
            _ => self.wrap().map(|()| ExprKind::Binary(Box::new(left), vec![(operator, right)])),
        }
    }

    fn convert(&mut self, conversion: Conversion, value: Expr) -> Parsed<ExprKind> {
        self.wrap()?;
        Ok(ExprKind::Convert(conversion, self.parse_type()?, Box::new(value)))
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let start = self.span().start;
        let operator = match self.peek() {
            Kind::Symbol("!") => Unary::Not,
            Kind::Symbol("~") => Unary::Tilde,
            Kind::Symbol("-") => Unary::Minus,
            Kind::Symbol("+") => Unary::Plus,
            Kind::Symbol("(") if self.at_cast() => return self.cast(),
            _ => return self.stepped(),
        };
        self.next += 1;
        self.skip_newline();
        let operand = self.nested(|this| match operator {
            Unary::Minus | Unary::Plus => this.binary(Precedence::Sign),
            Unary::Not | Unary::Tilde => this.unary(),
        })?;
        if operator == Unary::Tilde {
            self.check_regex(&operand);
        }
        let kind = match (operator, &operand.kind) {
            (Unary::Minus, ExprKind::Literal(Literal::Number(number))) => {
                let is_bare = self.source[operand.span.clone()].bytes().all(|b| b.is_ascii_digit());
                ExprKind::Literal(Literal::Number(negative_literal(number, is_bare)))
            }
            _ => ExprKind::Unary(operator, Box::new(operand)),
        };
        Ok(self.finish(start, kind))
    }

    fn at_cast(&self) -> bool {
        let Some(length) = self.type_length(1).filter(|length| self.ahead(1 + length).is(")"))
        else {
            return false;
        };
        let name = self.ahead(1).identifier().unwrap_or_default();
        let is_known = Type::primitive(name).is_some() || Class::named(name).is_some();
        match self.ahead(2 + length) {
            Kind::Symbol("(" | "[" | "-" | "!" | "~") => is_known && !self.ahead(2).is("."),
            Kind::Word("new") | Kind::Number(_) | Kind::String(_) | Kind::OpenQuote => true,
            other => other.identifier().is_some(),
        }
    }

    fn cast(&mut self) -> Parsed<Expr> {
        let start = self.span().start;
        self.expect("(")?;
        let target = self.parse_type()?;
        self.expect(")")?;
        let value = Box::new(self.nested(Self::unary)?);
        Ok(self.finish(start, ExprKind::Convert(Conversion::Cast, target, value)))
    }

    /// An operand, with `++` or `--` on either side.
    fn stepped(&mut self) -> Parsed<Expr> {
        let prefix = self.step();
        let operand = self.postfix()?;
        match prefix.or_else(|| self.step()) {
            Some(operation) => self
                .assign(operand, |_| Ok(Change::Step { operation, gives_old: prefix.is_none() })),
            None => Ok(operand),
        }
    }

    fn step(&mut self) -> Option<Arithmetic> {
        let operation = match self.peek() {
            Kind::Symbol("++") => Arithmetic::Add,
            Kind::Symbol("--") => Arithmetic::Subtract,
            _ => return None,
        };
        self.next += 1;
        Some(operation)
    }
}

/// The sign belongs to a literal, so `-2147483648` is an `Integer` although its digits are not.
fn negative_literal(number: &Number, is_bare: bool) -> Number {
    let negated = number.negate();
    let narrowed = negated.to_big().ok().and_then(|whole| Number::narrowest(whole).ok());
    narrowed.filter(|_| is_bare).unwrap_or(negated)
}
