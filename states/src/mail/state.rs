//! The running state: the cap on sends, the mail, and the result.

use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::class::Setup;
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::run::{Context, Fault, Outcome, State, last_error};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Count, Limit, Store, count};
use authgraph_services::delivery::{Outbox, Recipient, SendError};
use authgraph_services::smtp::{Mail, Mailer};
use jiff::Timestamp;

use super::addresses::{Problem, Sender, header_text, recipients};
use super::description::{
    BODY, DEFAULT, MAX_SENDS, OK, RECEIVERS, SEND_FAILED, SEND_WINDOW, SENDER, SUBJECT,
};
use crate::detached::Detached;

const MAX_BODY_BYTES: usize = 256 << 10;

pub(super) struct MailState {
    post: Arc<Post>,
    /// None in a scenario, which looks for the mail as soon as the request is answered.
    detached: Option<Detached>,
    receivers: Template,
    sender: Template,
    subject: Template,
    body: Template,
}

/// What takes a state's mails.
struct Post {
    state: String,
    mailer: Mailer,
    store: Arc<dyn Store>,
    sends: Limit,
}

/// A mail that needs nothing more of its request.
struct Draft {
    time: Timestamp,
    language: String,
    sender: Sender,
    recipients: Vec<Result<Recipient, Problem>>,
    subject: String,
    text: Text,
}

#[async_trait]
impl State for MailState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        match self.send(context).await {
            Ok(()) => return Ok(Outcome::result(OK)),
            Err(SendError::Fault(fault)) => return Err(fault),
            Err(undelivered) => self.post.log(&undelivered),
        }
        if context.conceals_user() {
            return Ok(Outcome::result(OK));
        } else if context.is_wired(SEND_FAILED)? {
            return Ok(Outcome::result(SEND_FAILED));
        }
        context.set_error(last_error::WRONG_INPUT, "authentication failed");
        Ok(Outcome::result(DEFAULT))
    }
}

impl MailState {
    pub(super) fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        let post = Post {
            state: setup.state_name().to_owned(),
            mailer: Mailer::build(setup)?,
            store: setup.store_and_clock().0,
            sends: Limit::per(properties.number(MAX_SENDS)?, properties.seconds(SEND_WINDOW)?),
        };
        Ok(Self {
            post: post.into(),
            detached: setup.stand_in::<Outbox>().is_none().then(Detached::default),
            receivers: properties.template(RECEIVERS)?,
            sender: properties.template(SENDER)?,
            subject: properties.template(SUBJECT)?,
            body: properties.template(BODY)?,
        })
    }

    async fn send(&self, context: &Context<'_>) -> Result<(), SendError> {
        let (draft, post) = (self.draft(context)?, self.post.clone());
        match &self.detached {
            _ if !context.user_can_prove() => Ok(()),
            Some(detached) if context.conceals_user() => detached.spawn(async move {
                post.send(draft).await.unwrap_or_else(|undelivered| post.log(&undelivered));
            }),
            _ => post.send(draft).await,
        }
    }

    fn draft(&self, context: &Context<'_>) -> Result<Draft, SendError> {
        let sender =
            Sender::parse(&context.render(&self.sender)?).map_err(SendError::undelivered)?;
        let subject = header_text(context.translate(&context.render(&self.subject)?));
        let text = context.translate(&context.render(&self.body)?);
        if text.as_str().len() > MAX_BODY_BYTES {
            return Err(SendError::undelivered("the body is longer than 256 KiB"));
        }
        let recipients = recipients(&context.render(&self.receivers)?).into_iter().collect();
        Ok(Draft {
            time: context.now(),
            language: context.language(),
            sender,
            recipients,
            subject,
            text,
        })
    }
}

impl Post {
    /// A recipient who is left out is an error, but does not keep the mail from the others.
    async fn send(&self, draft: Draft) -> Result<(), SendError> {
        let Draft { time, language, sender, recipients, subject, text } = draft;
        let (mut admitted, mut problem) = (Vec::new(), None::<Problem>);
        for recipient in recipients {
            match recipient {
                Ok(recipient) if self.admits(&recipient, time).await? => admitted.push(recipient),
                Ok(_) => problem = Some("a recipient has had `maxSends` mails"),
                Err(why) => problem = Some(why),
            }
        }
        if !admitted.is_empty() {
            let to = admitted.iter().map(Recipient::as_str).collect();
            let mut mail = Mail::new(time, &sender.address, to, &subject, &text);
            (mail.sender_name, mail.language) = (sender.name.as_deref(), Some(language.as_str()));
            self.mailer.submit(&mail).await?;
        }
        problem.map_or(Ok(()), |why| Err(SendError::undelivered(why)))
    }

    /// Each state counts for itself, so that one which anyone can reach silences no other. A failed
    /// send counts too, since it may have arrived.
    async fn admits(&self, recipient: &Recipient, now: Timestamp) -> Result<bool, Fault> {
        let counter = recipient.counter("mail-sends", &[self.state.as_bytes()]);
        Ok(count(&*self.store, &counter, self.sends, now).await? != Count::Exceeded)
    }

    fn log(&self, cause: &SendError) {
        tracing::warn!(state = self.state, cause = cause.to_string(), "a mail was not sent");
    }
}
