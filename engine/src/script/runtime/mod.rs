//! The interpreter, which walks the syntax tree, and the values that it works on.

mod abort;
mod call;
mod compare;
mod convert;
mod display;
mod evaluate;
mod execute;
mod heap;
mod interpreter;
mod iterate;
mod log;
mod member;
mod operators;
mod response;
mod scopes;
mod stored;
mod table;
mod value;

pub(super) use abort::{Abort, Run, throw, unsupported};
pub(super) use display::Style;
pub(super) use heap::{Access, List, ListKind, Matcher, Origin};
pub(super) use interpreter::Interpreter;
pub(super) use table::Order;
pub(super) use value::{BuilderId, Exception, ListId, MatcherId, Range, Steps, TableId, Value};
