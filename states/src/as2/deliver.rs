//! `as2-deliver`: hands a checked message on, and only then acknowledges it.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Kind, Looser, Meaning, Properties, Property, PropertySpec,
    ResultSpec, Setup, Written,
};
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Lint, Report, lints};
use authgraph_engine::store::Durability;
use authgraph_services::http_client::{self, HttpClient, StandIn, UrlTemplate};
use http::StatusCode;

use super::destination::{Destination, Inbox};
use super::duplicates::Reservation;
use super::exchange::Response;
use super::problem::ProblemKind::Undelivered;
use super::receiver::Accepted;
use super::{FAILED, OK};

const DIRECTORY: &str = "directory";
const URL: &str = "url";
const MEMORY: &str = "rememberDays";

/// The class `as2-deliver`.
#[derive(Clone, Default)]
pub struct Deliver {
    inbox: Option<Inbox>,
}

impl Deliver {
    /// Diverts every document to `inbox`, so that no file is written and no service called.
    pub fn deliver_to(mut self, inbox: Inbox) -> Self {
        self.inbox = Some(inbox);
        self
    }
}

impl Class for Deliver {
    fn describe(&self, _: &Written<'_>) -> Description {
        let spec = PropertySpec::new;
        Description::new(
            "as2-deliver",
            Interaction::Silent,
            "Stores or posts the payload that `as2-check` has accepted in this request, and then \
             answers, with a receipt if one is asked for.",
        )
        .properties([
            spec(DIRECTORY, Kind::File, "The folder that gets one file for each payload."),
            spec(URL, Kind::SecretOrTemplate, "The service to post it to instead."),
            spec(MEMORY, Kind::Number { min: 1, max: 3650 }, "How long a duplicate is recognised.")
                .default("30")
                .looser(Looser::Lower),
        ])
        .properties(HttpClient::properties())
        .result(ResultSpec::new(OK, Meaning::Success, "It is delivered, now or earlier."))
        .result(ResultSpec::new(
            FAILED,
            Meaning::Failure,
            "It is not, and may be sent again.",
        ))
    }

    fn lints(&self) -> Vec<&'static Lint> {
        http_client::LINTS.to_vec()
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        match (properties.get(DIRECTORY), properties.get(URL)) {
            (Some(_), None) => {}
            (None, Some(url)) => UrlTemplate::check(url, report),
            (Some(_), Some(url)) => report.push(url.invalid("there is already a `directory`")),
            (None, None) => {
                let message = "this state needs the property `directory` or `url`";
                report.push(lints::MISSING_PROPERTY.at(properties.span(), message));
            }
        }
        HttpClient::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let destination = match (&self.inbox, properties.get(DIRECTORY).and_then(Property::path)) {
            (Some(inbox), _) => Destination::Memory(inbox.clone()),
            // A scenario writes no file.
            (None, Some(_)) if setup.stand_in::<StandIn>().is_some() => {
                Destination::Memory(Inbox::default())
            }
            (None, Some(directory)) => Destination::Directory(directory.into()),
            (None, None) => {
                let url = UrlTemplate::build(setup, properties.require(URL)?)?;
                Destination::Service(url, HttpClient::build(setup)?)
            }
        };
        let memory = Duration::from_secs(properties.number(MEMORY)? * 24 * 3600);
        Ok(Box::new(Courier { destination, memory }))
    }
}

struct Courier {
    destination: Destination,
    memory: Duration,
}

#[async_trait]
impl State for Courier {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let message = context.take_parcel::<Accepted>();
        let message = message.ok_or(Fault::internal("no as2-check has accepted a message"))?;
        let Accepted { exchange, document, mic, .. } = &message;

        let (disposition, mut writes) = match Reservation::make(context, &message).await? {
            None => {
                exchange.count_idle_receipt(context).await?;
                ("processed/warning: duplicate-document", Vec::new())
            }
            Some(reservation) => match self.destination.put(context, document.clone()).await {
                Ok(()) => ("processed", reservation.confirm(context, self.memory)),
                Err(fault) => {
                    reservation.cancel(context).await?;
                    return exchange.fail(context, Undelivered.because(fault.to_string())).await;
                }
            },
        };
        let now = context.now();
        let Response { answer, pending } =
            exchange.respond(StatusCode::OK, disposition, mic.clone(), now).await?;
        // In one commit, so that no crash leaves a delivered message without its receipt.
        writes.extend(pending);
        if !writes.is_empty() {
            let _always_applied = context.store().commit(writes, Durability::Durable, now).await?;
        }
        tracing::info!(
            target: crate::AUDIT,
            event = "as2-acknowledged",
            partner = document.partner.as_str(),
            message_id = document.message_id,
            bytes = document.content.len(),
            mic,
            disposition,
            "AS2 message acknowledged"
        );
        Ok(Outcome::result(OK).with_closing_answer(answer))
    }
}
