//! The classes that shape a flow: its ends, pages, branches and variables.

mod dispatch;
mod page;
mod password_file;
mod respond;
mod set;

use authgraph_engine::class::Registry;

/// Adds the standard classes.
pub fn register(registry: &mut Registry) {
    registry.add(page::Page::Done);
    registry.add(page::Page::Error);
    registry.add(page::Page::Logout);
    registry.add(page::Page::Generic);
    registry.add(dispatch::Dispatch);
    registry.add(set::Set);
    registry.add(respond::Respond);
    registry.add(password_file::PasswordFile);
}
