//! A bound on guesses at one user's password, across sessions and nodes. Few directories have one.

use authgraph_engine::class::Properties;
use authgraph_engine::expr::Text;
use authgraph_engine::invisible::is_invisible;
use authgraph_engine::run::{Context, Fault};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Count, Key, Limit, count, reset};
use authgraph_services::lockout;
use caseless::Caseless;
use tokio::sync::{Semaphore, SemaphorePermit};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Users share this many gates.
const GATES: usize = 64;

pub(super) struct Guesses {
    /// The kind of its records.
    kind: &'static str,
    limit: Limit,
    /// A guess counts as wrong until it has proved right, so a burst of right ones would lock
    /// their user. A gate lets no more of them run at once than the limit allows.
    gates: [Semaphore; GATES],
}

impl Guesses {
    pub(super) fn build(kind: &'static str, properties: &Properties) -> Result<Self, Diagnostic> {
        let failures = properties.number(lockout::MAX_FAILURES)?;
        Ok(Self {
            kind,
            limit: Limit::until_pause(failures, properties.seconds(lockout::LOCK_DURATION)?),
            gates: std::array::from_fn(|_| Semaphore::new(failures.try_into().unwrap_or(1))),
        })
    }

    /// One that is not counted yet.
    pub(super) fn guess(&self) -> Guess<'_> {
        Guess { guesses: self, counted: None }
    }
}

/// The guess of one login. It is counted once, however many servers are asked.
pub(super) struct Guess<'a> {
    guesses: &'a Guesses,
    counted: Option<(Key, SemaphorePermit<'a>)>,
}

impl Guess<'_> {
    /// Counts it as a wrong one at `subject`, and gives whether it may go ahead.
    pub(super) async fn count(
        &mut self,
        subject: &str,
        context: &Context<'_>,
    ) -> Result<bool, Fault> {
        let Guesses { kind, limit, gates } = self.guesses;
        // Hashed, because people type passwords into the name field.
        let key = Key::hashed(kind, &[subject.as_bytes()]);
        self.counted.take_if(|(counted, _)| *counted != key);
        if self.counted.is_none() {
            let gate = key.id().first().map_or(0, |&byte| usize::from(byte) % GATES);
            let inside = gates[gate].acquire().await.map_err(Fault::internal)?;
            let counted = count(context.store(), &key, *limit, context.now()).await?;
            self.counted = (counted != Count::Exceeded).then_some((key, inside));
        }
        Ok(self.counted.is_some())
    }

    /// Forgets the failures of what it was counted for.
    pub(super) async fn was_right(&self, context: &Context<'_>) -> Result<(), Fault> {
        if let Some((key, _)) = &self.counted {
            reset(context.store(), key.clone(), context.now()).await?;
        }
        Ok(())
    }
}

/// One spelling for all that a directory may take for the same DN or filter. RFC 4518 ignores case,
/// form, spacing and unseen characters, and Active Directory also accents.
pub(super) fn fold(text: &Text) -> String {
    let piece = |(_, piece): (_, &str)| {
        let folded = piece.nfkd().default_case_fold().nfkd();
        let seen: String = folded.filter(|&c| !is_combining_mark(c) && !is_unseen(c)).collect();
        Vec::from_iter(seen.split_whitespace()).join(" ")
    };
    text.pieces().map(piece).collect()
}

/// What shows as nothing, and what else RFC 4518, 2.2, maps to nothing besides marks and controls.
fn is_unseen(c: char) -> bool {
    is_invisible(c) || matches!(c, '\u{6dd}' | '\u{70f}' | '\u{1806}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spelling_of_a_name_earns_further_guesses() {
        let dn = |name: &str| {
            let mut text = Text::authored("cn=");
            text.push(&Text::substituted(name));
            text.push(&Text::authored(",o=x"));
            fold(&text)
        };
        for name in ["Ann Lee", " ann  lee", "ａnn\u{a0}lee", "a\u{ad}nn lee\u{200b}", "ánn lee"]
        {
            assert_eq!(dn(name), "cn=ann lee,o=x", "{name:?}");
        }
        assert_ne!(dn("annlee"), dn("ann lee"));
    }
}
