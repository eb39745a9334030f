//! The classes that shape a flow: its ends, pages, branches and variables.

mod auto_stepup;
mod dispatch;
pub(crate) mod headers;
mod page;
mod password_file;
mod respond;
mod set;
mod throttle_sessions;

use authgraph_engine::class::Registry;

/// Adds the standard classes.
pub fn register(registry: &mut Registry) {
    registry.add(page::Page::Done);
    registry.add(page::Page::Error);
    registry.add(page::Page::Logout);
    registry.add(page::Page::Generic);
    registry.add(auto_stepup::AutoStepup);
    registry.add(dispatch::Dispatch);
    registry.add(set::Set);
    registry.add(respond::Respond);
    registry.add(throttle_sessions::ThrottleSessions);
    registry.add(password_file::PasswordFile);
}
