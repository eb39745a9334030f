//! The running state: the cap on sends, the mail, and the result.

use async_trait::async_trait;
use authgraph_engine::class::Setup;
use authgraph_engine::expr::Template;
use authgraph_engine::run::{Context, Fault, Outcome, State, last_error};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Count, Limit, count};
use authgraph_services::delivery::{Recipient, SendError};
use authgraph_services::smtp::{Mail, Mailer};

use super::addresses::{Problem, Sender, header_text, recipients};
use super::description::{
    BODY, DEFAULT, MAX_SENDS, OK, RECEIVERS, SEND_FAILED, SEND_WINDOW, SENDER, SUBJECT,
};

const MAX_BODY_BYTES: usize = 256 << 10;

pub(super) struct MailState {
    mailer: Mailer,
    receivers: Template,
    sender: Template,
    subject: Template,
    body: Template,
    sends: Limit,
}

#[async_trait]
impl State for MailState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let cause = match self.send(context).await {
            Ok(()) => return Ok(Outcome::result(OK)),
            Err(SendError::Fault(fault)) => return Err(fault),
            Err(undelivered) => undelivered.to_string(),
        };
        tracing::warn!(state = context.state_name(), cause, "a mail was not sent");
        if context.is_wired(SEND_FAILED)? {
            return Ok(Outcome::result(SEND_FAILED));
        }
        context.set_error(last_error::WRONG_INPUT, "authentication failed");
        Ok(Outcome::result(DEFAULT))
    }
}

impl MailState {
    pub(super) fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        Ok(Self {
            mailer: Mailer::build(setup)?,
            receivers: properties.template(RECEIVERS)?,
            sender: properties.template(SENDER)?,
            subject: properties.template(SUBJECT)?,
            body: properties.template(BODY)?,
            sends: Limit::per(properties.number(MAX_SENDS)?, properties.seconds(SEND_WINDOW)?),
        })
    }

    /// A recipient who is left out is an error, but does not keep the mail from the others.
    async fn send(&self, context: &Context<'_>) -> Result<(), SendError> {
        let sender =
            Sender::parse(&context.render(&self.sender)?).map_err(SendError::undelivered)?;
        let subject = header_text(context.translate(&context.render(&self.subject)?));
        let text = context.translate(&context.render(&self.body)?);
        if text.as_str().len() > MAX_BODY_BYTES {
            return Err(SendError::undelivered("the body is longer than 256 KiB"));
        }
        let (mut admitted, mut problem) = (Vec::new(), None::<Problem>);
        for recipient in recipients(&context.render(&self.receivers)?) {
            match recipient {
                Ok(recipient) if self.admits(&recipient, context).await? => {
                    admitted.push(recipient)
                }
                Ok(_) => problem = Some("a recipient has had `maxSends` mails"),
                Err(why) => problem = Some(why),
            }
        }
        if !admitted.is_empty() {
            let to = admitted.iter().map(Recipient::as_str).collect();
            let mut mail = Mail::new(context.now(), &sender.address, to, &subject, &text);
            let language = context.language();
            (mail.sender_name, mail.language) = (sender.name.as_deref(), Some(language.as_str()));
            self.mailer.submit(&mail).await?;
        }
        problem.map_or(Ok(()), |why| Err(SendError::undelivered(why)))
    }

    /// Each state counts for itself, so that one which anyone can reach silences no other. A failed
    /// send counts too, since it may have arrived.
    async fn admits(&self, recipient: &Recipient, context: &Context<'_>) -> Result<bool, Fault> {
        let counter = recipient.counter("mail-sends", &[context.state_name().as_bytes()]);
        Ok(count(context.store(), &counter, self.sends, context.now()).await? != Count::Exceeded)
    }
}
