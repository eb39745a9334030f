//! The syntax tree. Chains of operators and of `else if` are flat, so its height is bounded.

use std::collections::{BTreeSet, HashMap};
use std::ops::{Index, Range};

use crate::script::binding::{Binding, ResponseMethod};
use crate::script::class::{Class, Type};
use crate::script::number::{Arithmetic, Number};
use crate::script::string::Str;

/// Bytes of the script.
pub(in crate::script) type Span = Range<usize>;

pub(in crate::script) struct Ast {
    /// The script itself comes first.
    pub(in crate::script) routines: Vec<Routine>,
    /// The routines that each function's name stands for.
    pub(in crate::script) functions: HashMap<String, Vec<RoutineId>>,
    pub(in crate::script) variables: Vec<Variable>,
    pub(in crate::script) has_try: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::script) struct RoutineId(pub(in crate::script) usize);

impl RoutineId {
    pub(in crate::script) const SCRIPT: Self = Self(0);
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::script) struct VariableId(pub(in crate::script) usize);

/// A loop or a `switch`, as the target of `break` and `continue`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) struct Label(pub(super) usize);

impl Index<RoutineId> for Ast {
    type Output = Routine;

    fn index(&self, id: RoutineId) -> &Routine {
        &self.routines[id.0]
    }
}

impl Index<VariableId> for Ast {
    type Output = Variable;

    fn index(&self, id: VariableId) -> &Variable {
        &self.variables[id.0]
    }
}

/// The script, a function or a closure.
pub(in crate::script) struct Routine {
    pub(in crate::script) parameters: Vec<Parameter>,
    /// Whether the last parameter gathers all further arguments.
    pub(in crate::script) is_variadic: bool,
    pub(in crate::script) returns: Type,
    /// Its last expression has become a `return`.
    pub(in crate::script) body: Block,
    /// The variables that it declares, with its parameters.
    pub(in crate::script) locals: Vec<VariableId>,
    /// The variables of enclosing routines that it, or a closure in it, uses.
    pub(in crate::script) captures: BTreeSet<VariableId>,
}

impl Routine {
    pub(super) fn new() -> Self {
        let (parameters, body, locals, captures) = Default::default();
        Self { parameters, is_variadic: false, returns: Type::ANY, body, locals, captures }
    }

    pub(in crate::script) fn takes(&self, arguments: usize) -> bool {
        let count = self.parameters.len();
        arguments >= self.required() && (arguments <= count || self.is_variadic)
    }

    /// Each parameter, with whether it gets one of so many arguments. Defaults fill in from the right.
    pub(in crate::script) fn fill(&self, arguments: usize) -> Vec<(&Parameter, bool)> {
        let mut spare = arguments.saturating_sub(self.required());
        let mut filled = Vec::with_capacity(self.parameters.len());
        for parameter in &self.parameters {
            let is_optional = parameter.default.is_some();
            filled.push((parameter, !is_optional || spare > 0));
            spare = spare.saturating_sub(is_optional.into());
        }
        filled
    }

    fn required(&self) -> usize {
        let required = self.parameters.iter().filter(|parameter| parameter.default.is_none());
        required.count().saturating_sub(self.is_variadic.into())
    }
}

pub(in crate::script) struct Parameter {
    pub(in crate::script) variable: VariableId,
    pub(in crate::script) default: Option<Expr>,
}

pub(in crate::script) struct Variable {
    pub(in crate::script) name: String,
    pub(in crate::script) declared: Type,
    /// The routine that declares it. A field, and a variable that nothing declares, have none.
    pub(in crate::script) owner: Option<RoutineId>,
    pub(in crate::script) changes: Changes,
}

/// When a variable can get another value than its first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::script) enum Changes {
    Never,
    /// Only by statements of its own routine, in their order.
    InOrder,
    /// Also in a call, or in a `finally`.
    AnyTime,
}

pub(in crate::script) type Block = Vec<Statement>;

pub(in crate::script) enum Statement {
    Expression(Expr),
    Block(Block),
    If { branches: Vec<(Expr, Block)>, otherwise: Block },
    Switch(Box<Switch>),
    Loop(Box<Loop>),
    ForIn(Box<ForIn>),
    Try(Box<Try>),
    Break(Label),
    Continue(Label),
    Return(Option<Expr>),
    Throw(Expr),
    Assert { condition: Expr, message: Option<Box<Expr>> },
}

pub(in crate::script) struct Switch {
    pub(in crate::script) label: Label,
    pub(in crate::script) subject: Expr,
    pub(in crate::script) cases: Vec<(Expr, Block)>,
    pub(in crate::script) default: Option<Block>,
}

/// `while`, `do`, and the `for` with semicolons.
pub(in crate::script) struct Loop {
    pub(in crate::script) label: Label,
    /// Whether the body runs before the first test.
    pub(in crate::script) is_do: bool,
    pub(in crate::script) condition: Option<Expr>,
    pub(in crate::script) body: Block,
    pub(in crate::script) updates: Vec<Expr>,
}

pub(in crate::script) struct ForIn {
    pub(in crate::script) label: Label,
    pub(in crate::script) index: Option<VariableId>,
    pub(in crate::script) variable: VariableId,
    pub(in crate::script) source: Expr,
    pub(in crate::script) body: Block,
}

pub(in crate::script) struct Try {
    pub(in crate::script) body: Block,
    pub(in crate::script) catches: Vec<Catch>,
    pub(in crate::script) finally: Block,
}

pub(in crate::script) struct Catch {
    pub(in crate::script) classes: Vec<Class>,
    pub(in crate::script) variable: VariableId,
    pub(in crate::script) body: Block,
}

pub(in crate::script) struct Expr {
    pub(in crate::script) kind: ExprKind,
    pub(in crate::script) span: Span,
}

pub(in crate::script) enum ExprKind {
    Literal(Literal),
    /// A GString.
    Interpolation(Vec<Expr>),
    List(Vec<Item>),
    Map(Vec<MapItem>),
    Closure(RoutineId),
    Variable(VariableId),
    Binding(Binding),
    Class(Class),
    Unary(Unary, Box<Expr>),
    /// Applied from left to right.
    Binary(Box<Expr>, Vec<(Binary, Expr)>),
    Conditional(Box<[Expr; 3]>),
    Convert(Conversion, Type, Box<Expr>),
    Declare(VariableId, Option<Box<Expr>>),
    /// `(a, b) = list`, with `def` or without.
    Destructure {
        variables: Vec<VariableId>,
        declares: bool,
        value: Box<Expr>,
    },
    Assign(Box<Assignment>),
    Member(Box<Member>),
    Method(Box<MethodCall>),
    Function(String, Vec<Item>),
    /// A static method, a constant or a constructor.
    Static(Class, &'static str, Vec<Item>),
    Response(ResponseMethod, Vec<Expr>),
}

#[derive(Clone)]
pub(in crate::script) enum Literal {
    Null,
    Bool(bool),
    Number(Number),
    String(Str),
}

/// An element of a list, or an argument.
pub(in crate::script) struct Item {
    pub(in crate::script) value: Expr,
    /// Whether it follows a `*`.
    pub(in crate::script) is_spread: bool,
}

pub(in crate::script) enum MapItem {
    Entry(Expr, Expr),
    /// `*: map`.
    Spread(Expr),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Unary {
    Not,
    Minus,
    Plus,
    Tilde,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Binary {
    Arithmetic(Arithmetic),
    Compare(Comparison),
    And,
    Or,
    Elvis,
    In {
        is_negated: bool,
    },
    InstanceOf {
        is_negated: bool,
    },
    Range(Bounds),
    /// `=~`.
    Find,
    /// `==~`.
    Match,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Comparison {
    Equal,
    NotEqual,
    Identical,
    NotIdentical,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// `<=>`.
    Order,
}

/// Which ends of a range are left out.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::script) struct Bounds {
    pub(in crate::script) excludes_from: bool,
    pub(in crate::script) excludes_to: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Conversion {
    /// `(int) x`, and an assignment to a typed variable.
    Cast,
    /// `x as int`.
    As,
}

pub(in crate::script) struct Assignment {
    pub(in crate::script) place: Place,
    pub(in crate::script) change: Change,
}

pub(in crate::script) enum Place {
    Variable(VariableId),
    Member(Member),
}

pub(in crate::script) enum Change {
    To(Expr),
    /// `+=` and its kin, and `?=`.
    By(Binary, Expr),
    /// `++` adds and `--` subtracts.
    Step {
        operation: Arithmetic,
        gives_old: bool,
    },
}

/// `object.key` or `object[key]`.
pub(in crate::script) struct Member {
    pub(in crate::script) object: Expr,
    pub(in crate::script) key: Expr,
    pub(in crate::script) notation: Notation,
    pub(in crate::script) navigation: Navigation,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Notation {
    Property,
    Subscript,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Navigation {
    Plain,
    /// `?.` and `?[`.
    Safe,
    /// `*.`.
    Spread,
}

pub(in crate::script) struct MethodCall {
    pub(in crate::script) object: Expr,
    pub(in crate::script) name: &'static str,
    pub(in crate::script) arguments: Vec<Item>,
    pub(in crate::script) navigation: Navigation,
}

impl Expr {
    /// Its text, if it is a string literal.
    pub(in crate::script) fn as_string(&self) -> Option<&Str> {
        match &self.kind {
            ExprKind::Literal(Literal::String(text)) => Some(text),
            _ => None,
        }
    }
}

impl From<Expr> for Item {
    fn from(value: Expr) -> Self {
        Self { value, is_spread: false }
    }
}
