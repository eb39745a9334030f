//! Java's dates and times, on top of jiff.

mod duration;
mod layout;
mod moment;
mod parse;

pub(super) use duration::{duration_text, parse_duration};
pub(super) use layout::{Formatter, Layout, Style};
pub(super) use moment::{Moment, Zone};
pub(super) use parse::ParseFailure;
