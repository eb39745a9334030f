//! One row of the library, and the arguments of a call to it.

use std::ops::RangeInclusive;

use crate::script::class::Class;
use crate::script::number::{Number, Width};
use crate::script::runtime::{Abort, Interpreter, Run, Value, throw, unsupported};
use crate::script::string::Str;

pub(super) type Outcome = Run<Value>;

/// The tables of one file.
pub(super) type Tables = &'static [(Owner, &'static [Method])];

/// A method, with what the analysis must know about it.
pub(in crate::script) struct Method {
    pub(in crate::script) name: &'static str,
    pub(in crate::script) arity: RangeInclusive<usize>,
    pub(in crate::script) gives: Gives,
    /// Whether it may change its receiver, and put its arguments there.
    pub(in crate::script) changes: bool,
    pub(in crate::script) callback: Option<Callback>,
    /// Whether it pays by itself for reading its strings.
    pub(in crate::script) is_quick: bool,
    pub(in crate::script) run: fn(&mut Interpreter<'_>, &Call) -> Outcome,
}

/// Which objects a method's result can be, or hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Gives {
    /// Something that never changes and holds nothing, such as a string.
    Scalar,
    /// A new object that holds nothing of the call.
    New,
    Builder,
    Matcher,
    /// A new object, with the receiver's elements, the arguments and theirs, or a closure's results.
    Copy,
    /// Such a copy where Java gives a view, so it cannot be changed.
    View,
    /// Such a copy, which may also hold what lies deeper in those.
    Flattened,
    /// One of the receiver's elements, an argument, or a closure's result.
    Element,
    /// Such an element, or a flattened copy.
    Anything,
    /// An argument, or a closure's result.
    Result,
    Receiver,
    ReceiverOrCopy,
}

/// How a method calls the closures among its arguments.
#[derive(Clone, Copy)]
pub(in crate::script) struct Callback {
    pub(in crate::script) passes: Passes,
    pub(in crate::script) result: Use,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::script) enum Passes {
    /// One element or match at a time. A closure with several parameters gets its parts.
    Elements,
    /// The first argument or the closure's last result, and then an element.
    Total,
    /// An element with its index, or two elements.
    Several,
    /// Also the receiver, the other arguments, and the closure's own results.
    Anything,
    /// Anything, and after the method has returned.
    Later,
}

/// What becomes of a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::script) enum Use {
    Dropped,
    Kept,
    /// It decides something, and may be kept too.
    Tested,
}

/// Whose methods a table has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum Owner {
    Object,
    /// Whatever `for` can go through.
    Iterable,
    /// A list, an array, a set or a range.
    Sequence,
    /// A list, an array or a range.
    Ordered,
    /// A list, a set or a range.
    Collection,
    List,
    Range,
    Map,
    Entry,
    String,
    Builder,
    Char,
    Bytes,
    Number,
    Closure,
    Pattern,
    Matcher,
    Exception,
    Moment,
    Duration,
    Zone,
    Formatter,
    JsonBuilder,
    Constant,
    /// Its static methods, and its constructor as `new`.
    Class(Class),
    Constants(Class),
}

impl Owner {
    pub(in crate::script) fn is_instance(self) -> bool {
        !matches!(self, Self::Class(_) | Self::Constants(_))
    }

    /// Whether its methods take any object, so that a `GString` stays one.
    pub(in crate::script) fn keeps_gstrings(self) -> bool {
        use Owner::{
            Closure, Collection, Entry, Iterable, List, Map, Object, Ordered, Range, Sequence,
        };
        match self {
            Object | Iterable | Sequence | Ordered | Collection | List | Range | Map | Entry
            | Closure => true,
            Self::Class(class) => {
                matches!(class, Class::Arrays | Class::Collections | Class::List | Class::Objects)
            }
            _ => false,
        }
    }
}

impl Method {
    pub(super) const fn new(
        name: &'static str,
        arity: RangeInclusive<usize>,
        run: fn(&mut Interpreter<'_>, &Call) -> Outcome,
    ) -> Self {
        Self {
            name,
            arity,
            gives: Gives::Scalar,
            changes: false,
            callback: None,
            is_quick: false,
            run,
        }
    }

    pub(super) const fn gives(mut self, gives: Gives) -> Self {
        self.gives = gives;
        self
    }

    pub(super) const fn changes(mut self) -> Self {
        self.changes = true;
        self
    }

    pub(super) const fn calls(mut self, passes: Passes, result: Use) -> Self {
        self.callback = Some(Callback { passes, result });
        self
    }

    /// It calls a closure for each element, and drops the results.
    pub(super) const fn visits(self) -> Self {
        self.calls(Passes::Elements, Use::Dropped)
    }

    /// It calls a closure for each element, and works with the results.
    pub(super) const fn maps(self) -> Self {
        self.calls(Passes::Elements, Use::Kept)
    }

    /// It calls a closure for each element, which decides something.
    pub(super) const fn tests(self) -> Self {
        self.calls(Passes::Elements, Use::Tested)
    }

    /// It calls a closure to compare elements.
    pub(super) const fn compares(self) -> Self {
        self.calls(Passes::Several, Use::Tested)
    }

    pub(super) const fn quick(mut self) -> Self {
        self.is_quick = true;
        self
    }
}

pub(in crate::script) struct Call {
    pub(in crate::script) method: &'static Method,
    pub(in crate::script) this: Value,
    pub(in crate::script) arguments: Vec<Value>,
}

impl Call {
    pub(super) fn has(&self, index: usize) -> bool {
        index < self.arguments.len()
    }

    pub(super) fn argument(&self, index: usize) -> &Value {
        self.arguments.get(index).unwrap_or(&Value::Null)
    }

    /// The receiver of a string's method.
    pub(super) fn text(&self) -> Run<&Str> {
        self.as_string(&self.this)
    }

    pub(super) fn string(&self, index: usize) -> Run<&Str> {
        self.as_string(self.argument(index))
    }

    fn as_string<'v>(&self, value: &'v Value) -> Run<&'v Str> {
        match value {
            Value::String(text) => Ok(text),
            Value::Null => Err(throw(
                Class::NullPointerException,
                format!("an argument of {}() is null", self.method.name),
            )),
            _ => Err(self.mismatch()),
        }
    }

    pub(super) fn number(&self, index: usize) -> Run<&Number> {
        match self.argument(index) {
            Value::Number(number) => Ok(number),
            _ => Err(self.mismatch()),
        }
    }

    pub(super) fn int(&self, index: usize) -> Run<i32> {
        match self.number(index)? {
            number if number.width() == Width::Integer => Ok(number.to_integer()),
            _ => Err(self.mismatch()),
        }
    }

    pub(super) fn long(&self, index: usize) -> Run<i64> {
        let number = self.number(index)?;
        if number.width() <= Width::Long { Ok(number.to_long()) } else { Err(self.mismatch()) }
    }

    /// An `int` in which less than nothing is nothing.
    pub(super) fn count(&self, index: usize) -> Run<usize> {
        Ok(usize::try_from(self.int(index)?).unwrap_or(0))
    }

    pub(super) fn flag(&self, index: usize) -> Run<bool> {
        match self.argument(index) {
            Value::Bool(flag) => Ok(*flag),
            _ => Err(self.mismatch()),
        }
    }

    /// The last argument, if that is a closure.
    pub(super) fn trailing_closure(&self) -> Option<&Value> {
        self.arguments.last().filter(|last| matches!(last, Value::Closure(_)))
    }

    pub(super) fn closure(&self) -> Run<&Value> {
        self.trailing_closure().ok_or_else(|| self.mismatch())
    }

    /// A closure, or no argument at all.
    pub(super) fn optional_closure(&self) -> Run<Option<&Value>> {
        self.has(0).then(|| self.closure()).transpose()
    }

    /// A failure for arguments that we have no meaning for.
    pub(super) fn mismatch(&self) -> Abort {
        let owner = match self.this {
            Value::Class(class) => class.name(),
            _ => self.this.type_name(),
        };
        let types: Vec<_> = self.arguments.iter().take(8).map(Value::type_name).collect();
        unsupported(format!("this call of `{owner}.{}({})`", self.method.name, types.join(", ")))
    }
}
