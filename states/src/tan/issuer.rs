//! Getting a code to its recipient: the cap on sends, the message and the gateway.

use authgraph_engine::class::Setup;
use authgraph_engine::expr::Template;
use authgraph_engine::run::{Context, Fault};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Count, Limit, count, reset};
use authgraph_services::delivery::Recipient;
use authgraph_services::http_client::one_line;

use super::{
    CHALLENGE, Gateway, MESSAGE_NOTE, Message, Problem, RECIPIENT_NOTE, SENDER_NOTE, SendError,
};

/// The kind of the records that count a recipient's codes.
const SENDS: &str = "tan-sends";

pub(super) struct Issuer {
    channel: &'static str,
    gateway: Box<dyn Gateway>,
    sender: Template,
    subject: Template,
    text: Template,
    sends: Limit,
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
            gateway,
            sender: properties.template("sender")?,
            subject: properties.template("smtpSubject")?,
            text,
            sends: Limit::per(properties.number("maxSends")?, properties.seconds("sendWindow")?),
        })
    }

    /// Sends a code, or says why not. A failed send counts too, since it may have arrived.
    pub(super) async fn send(
        &self,
        context: &mut Context<'_>,
        recipient: &Recipient,
        code: &str,
    ) -> Result<Result<(), Problem>, Fault> {
        let counted =
            count(context.store(), &recipient.counter(SENDS, &[]), self.sends, context.now())
                .await?;
        if counted == Count::Exceeded {
            self.log_failure(context, "the recipient has had `maxSends` codes");
            return Ok(Err(Problem::TooManySends));
        }
        let message = self.compose(context, recipient, code)?;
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

    /// Lifts the cap for a recipient who has answered, and so wanted the codes.
    pub(super) async fn answered(
        &self,
        context: &Context<'_>,
        recipient: &Recipient,
    ) -> Result<(), Fault> {
        Ok(reset(context.store(), recipient.counter(SENDS, &[]), context.now()).await?)
    }

    pub(super) fn log_failure(&self, context: &Context<'_>, cause: &str) {
        tracing::warn!(
            state = context.state_name(),
            channel = self.channel,
            cause,
            "no TAN was sent"
        );
    }

    fn compose(
        &self,
        context: &mut Context<'_>,
        recipient: &Recipient,
        code: &str,
    ) -> Result<Message, Fault> {
        expose_only(context, Some(code));
        let sender = one_line(context.render(&self.sender)?);
        let subject = one_line(context.translate(&context.render(&self.subject)?));
        let text = context.translate(&context.render(&self.text)?);
        let mut message = Message::new(context.now(), self.channel, recipient.as_str(), text);
        message.sender = sender;
        message.subject = subject;
        message.code = code.to_owned();
        context.note(MESSAGE_NOTE, message.text.as_str());
        context.note(SENDER_NOTE, &message.sender);
        context.note(RECIPIENT_NOTE, &message.recipient);
        Ok(message)
    }
}

/// Leaves no other code than this in the variables that all sending states share. Review takes
/// them, in a state's properties, for that state's own.
pub(super) fn expose_only(context: &mut Context<'_>, code: Option<&str>) {
    context.expose(CHALLENGE, code.map(str::to_owned));
    context.note(MESSAGE_NOTE, "");
}
