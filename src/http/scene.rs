//! All that a response is made from.

use authgraph_engine::dictionary::Texts;
use authgraph_engine::run::{Ending, Notice, Reply};

use super::address::EntryLink;
use super::fields::Fields;
use super::server::ServedFlow;
use super::visit::Visit;

/// A reply, and the request that it answers.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub(super) visit: &'a Visit<'a>,
    pub(super) flow: &'a ServedFlow,
    pub(super) reply: &'a Reply,
    /// The entry that was asked for.
    pub(super) link: EntryLink<'a>,
    /// The path and query at which the flow goes on, if that is not its entry.
    pub(super) action: Option<&'a str>,
    pub(super) sent: &'a Fields,
}

impl<'a> Scene<'a> {
    pub(super) fn texts(&self) -> Texts<'a> {
        self.flow.engine.graph().dictionary.texts(&self.reply.language)
    }

    /// Whether the page is there to be answered.
    pub(super) fn has_form(&self) -> bool {
        self.reply.ending == Ending::Wait && self.reply.frame.notice != Some(Notice::Replaced)
    }
}
