//! Getting a code to its recipient: the cap on sends, the message and the gateway.

use std::sync::Arc;

use authgraph_engine::class::Setup;
use authgraph_engine::expr::Template;
use authgraph_engine::run::{Context, Fault};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Count, Limit, count, reset};
use authgraph_services::delivery::Recipient;
use authgraph_services::http_client::one_line;

use super::link::Links;
use super::{
    CHALLENGE, Delivery, Gateway, MESSAGE_NOTE, Message, Problem, RECIPIENT_NOTE, SENDER_NOTE,
    SendError,
};
use crate::detached::Detached;

/// Who has asked for a code. Each has a count of its own, so that a stranger who knows a name or
/// an address cannot use up the codes that its owner logs in with.
#[derive(Clone, Copy)]
pub(crate) enum Requester {
    /// Someone in a login.
    User,
    /// Someone who has only typed a name.
    Claimant,
    /// Someone who says that the address is theirs.
    Applicant,
}

impl Requester {
    /// The kind of the records that count a recipient's codes.
    fn counter(self) -> &'static str {
        match self {
            Self::User => "tan-sends",
            Self::Claimant => "tan-sends-claimant",
            Self::Applicant => "tan-sends-applicant",
        }
    }
}

pub(super) struct Issuer {
    channel: &'static str,
    gateway: Arc<dyn Gateway>,
    detached: Detached,
    sender: Template,
    subject: Template,
    text: Template,
    sends: Limit,
    pub(super) links: Option<Links>,
}

impl Issuer {
    pub(super) fn build(
        setup: &mut Setup<'_>,
        channel: &'static str,
        gateway: Box<dyn Gateway>,
    ) -> Result<Self, Diagnostic> {
        let properties = setup.properties();
        let text = match properties.get("messageTemplateFile") {
            Some(file) => setup.read_template(file)?,
            None => properties.template("messageTemplate")?,
        };
        Ok(Self {
            channel,
            gateway: gateway.into(),
            detached: Detached::default(),
            sender: properties.template("sender")?,
            subject: properties.template("smtpSubject")?,
            links: Links::build(setup, &text)?,
            text,
            sends: Limit::per(properties.number("maxSends")?, properties.seconds("sendWindow")?),
        })
    }

    /// Counts a code, and gives whether it may be sent. A failed send counts too, since it may
    /// have arrived.
    pub(super) async fn admits(
        &self,
        context: &Context<'_>,
        recipient: &Recipient,
        requester: Requester,
    ) -> Result<bool, Fault> {
        let counter = recipient.counter(requester.counter(), &[]);
        let counted = count(context.store(), &counter, self.sends, context.now()).await?;
        if counted == Count::Exceeded {
            self.log_failure(context, "the recipient has had `maxSends` codes");
        }
        Ok(counted != Count::Exceeded)
    }

    /// Sends a code, or says why not.
    pub(super) async fn send(
        &self,
        context: &mut Context<'_>,
        recipient: &Recipient,
        code: &str,
        requester: Requester,
    ) -> Result<Result<(), Problem>, Fault> {
        if !self.admits(context, recipient, requester).await? {
            return Ok(Err(Problem::TooManySends));
        }
        let message = self.compose(context, recipient.as_str(), code)?;
        match self.gateway.send(&message, context).await {
            Ok(()) => Ok(Ok(())),
            Err(SendError::Fault(fault)) => Err(fault),
            Err(undelivered) => {
                let cause = undelivered.to_string();
                context.note(MESSAGE_NOTE, "");
                self.log_failure(context, &cause);
                Ok(Err(Problem::Undelivered))
            }
        }
    }

    /// Sends a code that has been [admitted](Self::admits), or with no `recipient` only seems to.
    /// Neither the time nor the gateway's answer tells which. Gives whether it is on its way.
    pub(super) async fn send_unseen(
        &self,
        context: &mut Context<'_>,
        recipient: Option<&Recipient>,
        code: &str,
    ) -> Result<bool, Fault> {
        let message = self.compose(context, recipient.map_or("", Recipient::as_str), code)?;
        if recipient.is_none() {
            return Ok(false);
        }
        let sent = match self.gateway.clone().detach(&message, context) {
            Ok(Some(delivery)) => self.spawn(context, delivery),
            Ok(None) => self.gateway.send(&message, context).await,
            Err(error) => Err(error),
        };
        Ok(sent.map_err(|cause| self.log_failure(context, &cause.to_string())).is_ok())
    }

    fn spawn(&self, context: &Context<'_>, delivery: Delivery) -> Result<(), SendError> {
        let (state, channel) = (context.state_name().to_owned(), self.channel);
        self.detached.spawn(async move {
            if let Err(cause) = delivery.await {
                log_failure(&state, channel, &cause.to_string());
            }
        })
    }

    /// Lifts the cap for a recipient who has answered, and so wanted the codes.
    pub(super) async fn answered(
        &self,
        context: &Context<'_>,
        recipient: &Recipient,
        requester: Requester,
    ) -> Result<(), Fault> {
        let counter = recipient.counter(requester.counter(), &[]);
        Ok(reset(context.store(), counter, context.now()).await?)
    }

    pub(super) fn log_failure(&self, context: &Context<'_>, cause: &str) {
        log_failure(context.state_name(), self.channel, cause);
    }

    fn compose(
        &self,
        context: &mut Context<'_>,
        recipient: &str,
        code: &str,
    ) -> Result<Message, Fault> {
        expose_only(context, Some(code));
        let sender = one_line(context.render(&self.sender)?);
        let subject = one_line(context.translate(&context.render(&self.subject)?));
        let text = context.translate(&context.render(&self.text)?);
        let mut message = Message::new(context.now(), self.channel, recipient, text);
        message.sender = sender;
        message.subject = subject;
        message.code = code.to_owned();
        message.language = Some(context.language());
        if let Some(links) = &self.links {
            links.add_to(&mut message, context);
        }
        context.note(MESSAGE_NOTE, message.text.as_str());
        context.note(SENDER_NOTE, &message.sender);
        context.note(RECIPIENT_NOTE, &message.recipient);
        Ok(message)
    }
}

fn log_failure(state: &str, channel: &str, cause: &str) {
    tracing::warn!(state, channel, cause, "no TAN was sent");
}

/// Leaves no other code than this in the variables that all sending states share. Review takes
/// them, in a state's properties, for that state's own.
pub(super) fn expose_only(context: &mut Context<'_>, code: Option<&str>) {
    context.expose(CHALLENGE, code.map(str::to_owned));
    context.note(MESSAGE_NOTE, "");
}
