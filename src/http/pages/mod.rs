//! HTML pages, from templates that are compiled once and that an integrator can replace.

mod compiled;
mod elements;
mod links;
mod load;
mod mail;
mod reply;

pub(crate) use compiled::Pages;
pub(crate) use load::TemplateError;
pub(super) use reply::{gui, transfer};
