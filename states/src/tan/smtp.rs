//! The channel `SMTP`: a mail, to the user or to a gateway that makes a text message of it.

use async_trait::async_trait;
use authgraph_engine::class::{Properties, PropertySpec, Setup, Written};
use authgraph_engine::run::Context;
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::smtp::{self, Mail, SmtpClient};

use super::{Channel, Gateway, Message, SendError};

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
        let Message { time, sender, recipient, subject, text, .. } = message;
        let mail = Mail::new(*time, sender, vec![recipient], subject, text);
        self.submit(&mail).await
    }
}
