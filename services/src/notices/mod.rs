//! Telling users by mail that their account has changed, so that a takeover does not go unseen.

mod notice;
mod queue;
mod server;

use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::class::Setup;
use authgraph_engine::dictionary::Dictionary;
use authgraph_engine::expr::Text;
use authgraph_engine::identity::UserId;
use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::{Clock, Context};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Count, Key, Limit, Store, count};
use jiff::Timestamp;

pub use self::notice::{Notice, PHRASES};
pub use self::queue::NoticeQueue;
use self::queue::{Lane, NoPlace, Place};
use crate::delivery::{Recipient, SendError};
use crate::http_client::one_line;
use crate::identity::{ContactType, User, Users};
use crate::smtp::{Mail, Mailer};

/// The pauses before the second and each later try.
const PAUSES: [Duration; 3] =
    [Duration::from_secs(2), Duration::from_secs(30), Duration::from_secs(300)];

/// Sends a flow's notices. Without a mail server, or with `notices: false`, it does nothing.
///
/// A state keeps `Notices::of(setup)` from its `build`, and calls it once the change is stored:
///
/// ```text
/// self.notices.tell(context, Notice::FactorAdded(SecondFactor::Totp)).await;
/// self.notices.send(&user_as_before, Notice::EmailChanged, Some(&context.language())).await;
/// ```
///
/// Neither call fails or waits for the mail server. The management API has what
/// [`Notices::provide`] gives.
#[derive(Clone, Default)]
pub struct Notices {
    post: Option<Arc<Post>>,
    /// Whether the flow follows this state with a `mail` of its own.
    has_own_notice: bool,
}

/// What all the notices of one flow share.
struct Post {
    mailer: Mailer,
    sender: String,
    dictionary: Dictionary,
    states_with_own_notice: Vec<String>,
    users: Users,
    store: Arc<dyn Store>,
    clock: Arc<dyn Clock>,
    queue: NoticeQueue,
}

/// One notice, written and addressed.
struct Letter {
    notice: Notice,
    user: UserId,
    recipient: Recipient,
    time: Timestamp,
    language: String,
    subject: String,
    text: Text,
    counter: Key,
    limit: Limit,
}

impl Notices {
    /// Makes them for a flow and gives them to `host`, whose [`NoticeQueue`] they use if it has one.
    /// After an error, build the flow first: it reports most of them among its own.
    pub fn provide(flow: &Flow, host: &mut Host) -> Result<Self, Diagnostic> {
        let Some(graph) = flow.graph() else { return Ok(Self::default()) };
        let Some(node) = server::choose(graph)? else { return Ok(Self::default()) };
        let (mailer, users) = host.read_settings(graph, node, flow.report(), |setup| {
            Mailer::for_notices(setup).map(|mailer| (mailer, Users::of(setup)))
        })?;
        let post = Post {
            mailer,
            sender: server::sender(node).to_owned(),
            dictionary: graph.dictionary.clone(),
            states_with_own_notice: server::states_with_own_notice(graph),
            users,
            store: host.store.clone(),
            clock: host.clock.clone(),
            queue: host.services.get().cloned().unwrap_or_default(),
        };
        let notices = Self { post: Some(Arc::new(post)), has_own_notice: false };
        host.services.insert(notices.clone());
        Ok(notices)
    }

    /// The notices of a state's flow.
    pub fn of(setup: &Setup<'_>) -> Self {
        let post = setup.service::<Self>().and_then(|notices| notices.post.clone());
        let mut states = post.iter().flat_map(|post| &post.states_with_own_notice);
        Self { has_own_notice: states.any(|name| name == setup.state_name()), post }
    }

    /// Tells the user whom the flow has named, at the address in the store and in the request's
    /// language. Use [`Self::send`] for a change of that address.
    pub async fn tell(&self, context: &Context<'_>, notice: Notice) {
        let (Some(post), Some(id)) = (&self.post, context.user()) else { return };
        if self.has_own_notice {
            return;
        }
        match post.users.get(id.as_str()).await {
            Ok(Some(user)) => self.send(&user, notice, Some(&context.language())).await,
            Ok(None) => {}
            Err(error) => log_failure(id, notice, &error.to_string()),
        }
    }

    /// Tells `user`, as they were before the change, if they had a mail address. Without a
    /// `language`, it is the flow's first.
    pub async fn send(&self, user: &User, notice: Notice, language: Option<&str>) {
        let (Some(post), Some(address)) = (&self.post, user.contact(ContactType::Email)) else {
            return;
        };
        let recipient = match Recipient::parse(address) {
            Ok(recipient) => recipient,
            Err(why) => return log_failure(&user.id, notice, why),
        };
        let lane = if notice == Notice::AddressInUse { Lane::Attempt } else { Lane::Change };
        let letter = post.write(user, recipient, notice, lane, language);
        // A scenario looks into the outbox as soon as the request is answered.
        if post.mailer.is_outbox() {
            if post.admits(&letter).await
                && let Err(error) = post.submit(&letter).await
            {
                log_failure(&user.id, notice, &error.to_string());
            }
            return;
        }
        match post.queue.enter(lane, letter.counter.clone()) {
            Ok(place) => drop(tokio::spawn(post.clone().deliver(letter, place))),
            Err(NoPlace::AlreadyWaiting) => {
                log_failure(&user.id, notice, "the same notice is already waiting")
            }
            Err(NoPlace::Full) => log_failure(&user.id, notice, "too many notices are waiting"),
        }
    }
}

impl Post {
    fn write(
        &self,
        user: &User,
        recipient: Recipient,
        notice: Notice,
        lane: Lane,
        language: Option<&str>,
    ) -> Letter {
        let fallback = self.dictionary.languages().first().map_or("en", String::as_str);
        let language = language.and_then(|tag| self.dictionary.offer(tag)).unwrap_or(fallback);
        let time = self.clock.now();
        let (subject, text) = notice.write(user, time, self.dictionary.texts(language));
        // Nothing that happens to another account, or in another way, uses up this count.
        let counter =
            recipient.counter("notices", &[user.id.as_str().as_bytes(), notice.name().as_bytes()]);
        let (user, subject, limit) = (user.id.clone(), one_line(subject), lane.limit());
        let language = language.to_owned();
        Letter { notice, user, recipient, time, language, subject, text, counter, limit }
    }

    async fn deliver(self: Arc<Self>, letter: Letter, place: Place) {
        if !self.admits(&letter).await {
            return;
        }
        let mut pauses = PAUSES.into_iter();
        loop {
            let connection = place.connection().await;
            let Err(error) = self.submit(&letter).await else { return };
            drop(connection);
            let Some(pause) = pauses.next() else {
                return log_failure(&letter.user, letter.notice, &error.to_string());
            };
            let (user, notice) = (letter.user.as_str(), letter.notice.name());
            tracing::warn!(user, notice, cause = %error, "a notice will be tried again");
            tokio::time::sleep(pause).await;
        }
    }

    /// If the store cannot count, the notice goes out: one too many does less harm than none.
    async fn admits(&self, letter: &Letter) -> bool {
        let counted = count(&*self.store, &letter.counter, letter.limit, self.clock.now()).await;
        let is_exceeded = matches!(counted, Ok(Count::Exceeded));
        if is_exceeded {
            log_failure(&letter.user, letter.notice, "the user has had too many of its kind");
        }
        !is_exceeded
    }

    async fn submit(&self, letter: &Letter) -> Result<(), SendError> {
        let to = vec![letter.recipient.as_str()];
        let mut mail = Mail::new(letter.time, &self.sender, to, &letter.subject, &letter.text);
        mail.language = Some(&letter.language);
        self.mailer.submit(&mail).await
    }
}

fn log_failure(user: &UserId, notice: Notice, cause: &str) {
    tracing::warn!(user = user.as_str(), notice = notice.name(), cause, "a notice was not sent");
}
