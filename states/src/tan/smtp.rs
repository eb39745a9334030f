//! The channel `SMTP`: a mail, to the user or to a gateway that makes a text message of it.

use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::class::{Properties, PropertySpec, Setup, Written};
use authgraph_engine::run::Context;
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::smtp::{self, Mail, SmtpClient};

use super::{Channel, Delivery, Gateway, Message, SendError};

pub(super) struct Smtp;

impl Channel for Smtp {
    fn name(&self) -> &'static str {
        "SMTP"
    }

    fn properties(&self, written: &Written<'_>) -> Vec<PropertySpec> {
        smtp::tan_properties(written)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        smtp::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Gateway>, Diagnostic> {
        Ok(Box::new(SmtpClient::build(setup)?))
    }
}

#[async_trait]
impl Gateway for SmtpClient {
    async fn send(&self, message: &Message, _: &Context<'_>) -> Result<(), SendError> {
        submit(self, message).await
    }

    fn detach(
        self: Arc<Self>,
        message: &Message,
        _: &Context<'_>,
    ) -> Result<Option<Delivery>, SendError> {
        let message = message.clone();
        Ok(Some(Box::pin(async move { submit(&self, &message).await })))
    }
}

async fn submit(client: &SmtpClient, message: &Message) -> Result<(), SendError> {
    let Message { time, sender, recipient, subject, text, .. } = message;
    let mut mail = Mail::new(*time, sender, vec![recipient], subject, text);
    mail.language = message.language.as_deref();
    mail.highlights.code = Some(&message.code);
    mail.highlights.button = message.link.as_deref().map(|link| (link, &*message.link_label));
    client.submit(&mail).await
}
