//! The channels of `tan`, for a class that makes its own codes.

use authgraph_engine::class::{Class, Properties, PropertySpec, Setup, VariableWrite, Written};
use authgraph_engine::expr::Scope;
use authgraph_engine::run::{Context, Fault};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::delivery::Recipient;

use super::check::lacks_code;
use super::class::Tan;
use super::issuer::{Issuer, Requester, expose_only};
use super::{CHALLENGE, MESSAGE_NOTE, Outbox, RECIPIENT_NOTE, SENDER_NOTE, description};

/// Sends codes by the `channel` of a state.
pub(crate) struct Courier(pub(super) Issuer);

impl Courier {
    /// The properties of `tan` that are about sending. There is no default channel.
    pub(crate) fn specs(written: &Written<'_>, message: &'static str) -> Vec<PropertySpec> {
        let of_code = description::code_properties().map(|spec| spec.name);
        let mut specs = Tan::default().describe(written).properties;
        specs.retain(|spec| {
            matches!(spec.name, "maxSends" | "sendWindow")
                || spec.name != "recipient" && !of_code.contains(&spec.name)
        });
        for spec in &mut specs {
            match spec.name {
                "channel" => spec.default = None,
                "messageTemplate" => spec.default = Some(message),
                _ => {}
            }
        }
        specs
    }

    /// What a channel's properties can read while a message is sent.
    pub(crate) fn writes(written: &Written<'_>) -> Vec<VariableWrite> {
        let mut writes = Vec::from(description::writes(written));
        writes.retain(|write| Self::is_of_message(write.scope, &write.name));
        writes
    }

    /// Review does not follow a channel's variables here, so it may read only the message.
    pub(crate) fn check(properties: &Properties, report: &mut Report) {
        let tan = Tan::default();
        let channel = match properties.get("channel").map(|_| tan.channel(properties)) {
            Some(Ok(channel)) => channel,
            Some(Err(error)) => return report.push(error),
            None => return,
        };
        channel.check(properties, report);
        lacks_code(properties).into_iter().for_each(|found| report.push(found));
        for spec in channel.properties(&Written::default()) {
            let family = properties.matching(spec.name).map(|(_, property)| property);
            for property in properties.get(spec.name).into_iter().chain(family) {
                let reads = property.template().map(|own| own.reads()).unwrap_or_default();
                let name = |read: &Option<String>| read.clone().unwrap_or_default();
                if !reads.iter().all(|read| Self::is_of_message(read.scope, &name(&read.name))) {
                    let rule = "here it may read only the message, its code, sender and recipient";
                    report.push(property.invalid(rule));
                }
            }
        }
    }

    /// The courier, if the state has a `channel`.
    pub(crate) fn build(setup: &mut Setup<'_>) -> Result<Option<Self>, Diagnostic> {
        if setup.properties().get("channel").is_none() {
            return Ok(None);
        }
        let tan = Tan::default();
        let channel = tan.channel(setup.properties())?;
        let gateway = match setup.stand_in::<Outbox>() {
            Some(outbox) => Box::new(outbox.clone()),
            None => channel.build(setup)?,
        };
        Ok(Some(Self(Issuer::build(setup, channel.name(), gateway)?)))
    }

    /// Gives whether the gateway has taken the message. No variable holds the code afterwards.
    pub(crate) async fn send(
        &self,
        context: &mut Context<'_>,
        recipient: &str,
        code: &str,
    ) -> Result<bool, Fault> {
        let sent = match Recipient::parse(recipient) {
            Ok(recipient) => self.0.send(context, &recipient, code, Requester::User).await?.is_ok(),
            Err(why) => {
                self.0.log_failure(context, why);
                false
            }
        };
        expose_only(context, None);
        context.note(RECIPIENT_NOTE, "");
        Ok(sent)
    }

    /// Lifts the cap on sends for a recipient who has answered.
    pub(crate) async fn answered(
        &self,
        context: &Context<'_>,
        recipient: &str,
    ) -> Result<(), Fault> {
        let Ok(recipient) = Recipient::parse(recipient) else { return Ok(()) };
        self.0.answered(context, &recipient, Requester::User).await
    }

    /// Whether a variable holds a part of the message that is being sent.
    pub(crate) fn is_of_message(scope: Scope, name: &str) -> bool {
        matches!(
            (scope, name),
            (Scope::Session, CHALLENGE)
                | (Scope::Notes, MESSAGE_NOTE | SENDER_NOTE | RECIPIENT_NOTE)
        )
    }
}
