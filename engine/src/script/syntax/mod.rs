//! From a script's text to a tree in which every name is resolved.

pub(super) mod ast;
mod declaration;
mod expression;
mod lexer;
mod literal;
mod names;
mod outline;
mod parser;
mod primary;
mod resolve;
mod statement;
mod tail;
mod token;

pub(super) use outline::outline;
pub(super) use statement::parse;
