//! Reading a script's summary from its text, by abstract interpretation.
//!
//! The analyser walks the tree as the interpreter does, but takes every branch, goes through each
//! loop once, and works on [`value::Abstract`] values: the texts that a value can have, the objects
//! that it can be, and the inputs that it is made from. It follows a call into its routine, so a
//! helper function is judged by the arguments of each call. What the walk has learnt about
//! variables and objects only grows, and it is repeated until nothing changes.
//!
//! A value that went through a loop's variable, a changed object, a recursion or an exception can
//! spell out whatever the script has tested. So it counts as made from all that the script reads.

mod analyser;
mod bindings;
mod calls;
mod expressions;
mod findings;
mod flow;
mod library;
mod objects;
mod statements;
mod value;

pub(super) use analyser::{Precision, analyse};
