//! Messages kept in memory in place of being sent, for demonstrations and tests.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::message::{Message, SendError};

/// The latest messages of the states that deliver to it. Clones share them.
#[derive(Clone, Default)]
pub struct Outbox(Arc<Mutex<Content>>);

#[derive(Default)]
struct Content {
    messages: VecDeque<Message>,
    failing: bool,
}

impl Outbox {
    /// How many messages it keeps. The oldest gives way.
    pub const CAPACITY: usize = 256;

    /// The messages, oldest first.
    pub fn messages(&self) -> Vec<Message> {
        self.content().messages.iter().cloned().collect()
    }

    /// The newest message.
    pub fn last(&self) -> Option<Message> {
        self.content().messages.back().cloned()
    }

    /// Removes the messages and returns them, oldest first.
    pub fn take(&self) -> Vec<Message> {
        self.content().messages.drain(..).collect()
    }

    /// Refuses messages from now on, as a dead gateway would.
    pub fn fail(&self) {
        self.content().failing = true;
    }

    /// Accepts them again.
    pub fn recover(&self) {
        self.content().failing = false;
    }

    /// Keeps a message, unless it was told to fail.
    pub fn put(&self, message: Message) -> Result<(), SendError> {
        let mut content = self.content();
        if content.failing {
            return Err(SendError::undelivered("the outbox was told to fail"));
        }
        if content.messages.len() == Self::CAPACITY {
            content.messages.pop_front();
        }
        content.messages.push_back(message);
        Ok(())
    }

    fn content(&self) -> MutexGuard<'_, Content> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
