//! The Groovy of nevisAuth's ScriptState: an interpreter, and a reading of the text for review.
//!
//! A [`Script`] is parsed and analysed once, when the flow is loaded. Its [`Summary`] lists all
//! that it can do. A run reads a [`Host`], changes nothing, and gives the [`Effects`] that it wants.
//! Each read and each effect is checked against the summary, so a proof can rest on that.
//!
//! ```
//! use authgraph_engine::script::{Choices, Script};
//!
//! let script = Script::parse("response.setResult(session.mobile ? 'sms' : 'mail')").unwrap();
//! assert_eq!(script.summary().results, Choices::OneOf(["mail".into(), "sms".into()].into()));
//! assert!(script.summary().writes.is_empty());
//! ```

mod analysis;
mod binding;
mod class;
mod constant;
mod decimal;
mod effects;
mod error;
mod host;
mod library;
mod limits;
mod number;
mod permits;
mod program;
mod regex;
mod runtime;
mod string;
mod summary;
mod syntax;
#[cfg(test)]
mod tests;
mod time;

pub use effects::{Assigned, DirectResponse, Effects, Gui};
pub use error::RunError;
pub use host::{Host, LogLevel};
pub use program::Script;
pub use summary::{Choices, Input, Name, Summary, Write};
