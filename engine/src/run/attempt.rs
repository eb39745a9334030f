//! Which visits to a state try a secret, whose it is, and when that has failed.

use std::collections::BTreeSet;

use super::throttle::{Attempt, Subject};
use super::turn::Turn;
use super::{Refusal, rules};
use crate::description::{Autocomplete, Meaning, ResultSpec};
use crate::flow::Node;

impl Turn {
    /// Asks the throttle before a state is processed. A poll tries nothing.
    pub(super) fn begin_attempt(&mut self, node: &Node) -> Result<Option<Attempt>, Refusal> {
        self.has_new_error = false;
        let throttle = self.shared.throttle.as_ref();
        let Some(throttle) = throttle.filter(|_| checks(node) && !rules::polls(node)) else {
            return Ok(None);
        };
        // A state may read the name from one of several fields.
        let hints = node.description.hints.iter();
        let fields = hints.filter(|(_, hint)| *hint == Autocomplete::Username);
        let names = fields.filter_map(|(field, _)| self.input(field));
        let mut subjects: BTreeSet<_> = names.map(Subject::name).collect();
        if subjects.is_empty() {
            let user = self.progress.standing.user.as_ref();
            subjects.extend(user.map(|id| Subject::User(id.as_str().into())));
        }
        let now = self.shared.clock.now();
        throttle.admit(self.request.client_address, &subjects, now).map(Some)
    }

    /// A state was processed. One that asks again gives no result, and only notes an error.
    pub(super) fn end_attempt(
        &mut self,
        node: &Node,
        attempt: Option<Attempt>,
        result: Option<&ResultSpec>,
    ) {
        let is_bad =
            |own: &ResultSpec| matches!(own.meaning, Meaning::WrongGuess | Meaning::Failure);
        if !checks(node) {
            return;
        } else if !result.map_or(self.has_new_error, is_bad) {
            self.account.suspect = None;
            return;
        }
        self.account.has_failed = true;
        // A transition may drop the user before the event is told.
        let suspect = self.account.suspect.take();
        self.account.suspect = suspect.or_else(|| self.progress.standing.user.clone());
        if let Some(attempt) = attempt {
            attempt.count(self.shared.clock.now());
        }
    }
}

fn checks(node: &Node) -> bool {
    let mut results = node.description.results.iter();
    results.any(|result| !result.proves.is_empty() || result.meaning == Meaning::WrongGuess)
}
