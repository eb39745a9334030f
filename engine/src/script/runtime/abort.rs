//! How an evaluation ends without a value.

use std::rc::Rc;

use super::value::Exception;
use crate::expr::Text;
use crate::expr::java;
use crate::script::class::Class;
use crate::script::error::Cause;
use crate::script::limits::Bound;
use crate::script::number::NumberError;
use crate::script::regex::RegexError;
use crate::script::string::Str;

pub(in crate::script) type Run<T> = Result<T, Abort>;

pub(in crate::script) enum Abort {
    /// A script can catch this.
    Throw(Rc<Exception>),
    /// No `catch` and no `finally` sees this.
    Fail(Box<Cause>),
}

impl Abort {
    pub(in crate::script) fn into_cause(self) -> Cause {
        match self {
            Self::Throw(exception) => Cause::Exception(exception.class.name()),
            Self::Fail(cause) => *cause,
        }
    }
}

/// An exception that Groovy throws too.
pub(in crate::script) fn throw(class: Class, message: impl Into<String>) -> Abort {
    let message = Some(Str::new(Text::substituted(message)));
    Abort::Throw(Rc::new(Exception { class, message, cause: None }))
}

/// A failure where we do not know what Groovy does. `what` goes to the log, so it holds no value.
pub(in crate::script) fn unsupported(what: impl Into<String>) -> Abort {
    Cause::Unsupported(what.into()).into()
}

impl From<Cause> for Abort {
    fn from(cause: Cause) -> Self {
        Self::Fail(Box::new(cause))
    }
}

impl From<Bound> for Abort {
    fn from(bound: Bound) -> Self {
        Cause::Bound(bound).into()
    }
}

impl From<java::Cause> for Abort {
    fn from(cause: java::Cause) -> Self {
        match cause {
            java::Cause::TooLong => Bound::String.into(),
            java::Cause::BadIndex => {
                throw(Class::StringIndexOutOfBoundsException, cause.to_string())
            }
            _ => unsupported(format!("a call in which {cause}")),
        }
    }
}

impl From<NumberError> for Abort {
    fn from(error: NumberError) -> Self {
        match error {
            NumberError::Arithmetic(message) => throw(Class::ArithmeticException, message),
            NumberError::WrongType => unsupported("this operation on such numbers"),
            NumberError::NotFinite => unsupported("NaN or infinity as an exact number"),
            NumberError::Bound(bound) => bound.into(),
        }
    }
}

impl From<RegexError> for Abort {
    fn from(error: RegexError) -> Self {
        match error {
            RegexError::Bound(bound) => bound.into(),
            _ => unsupported("the computed regular expression"),
        }
    }
}

impl From<jiff::Error> for Abort {
    fn from(_: jiff::Error) -> Self {
        unsupported("a time so far away")
    }
}
