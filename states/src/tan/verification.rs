//! Showing that an address is the caller's: a code goes there, and must come back.

use std::time::Duration;

use authgraph_engine::class::{
    Kind, Looser, Properties, PropertySpec, Setup, VariableWrite, Written,
};
use authgraph_engine::run::{Context, Evidence, FailureCause, Fault, GuiElement, later};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_engine::store::Key;
use authgraph_services::delivery::{CodeLink, Recipient};
use authgraph_services::one_time::{CodeTemplate, Leniency, Tries};
use authgraph_services::random;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::issuer::{Issuer, Requester, expose_only};
use super::{Courier, Problem, RECIPIENT_NOTE, link};

/// Longer than a login's code, since nothing but the code stands before the address.
const CODE: &str = "8{0123456789}";
const TRIES: u64 = 3;

const MAX_AGE: &str = "maxAge";

/// Sends codes to addresses that callers type, by the channels of `tan`.
pub(crate) struct Verifier {
    issuer: Issuer,
    template: CodeTemplate,
    max_age: Duration,
}

/// A code that is waited for.
#[derive(Serialize, Deserialize)]
pub(crate) struct Challenge {
    /// Random. It names the counter of tries.
    id: [u8; 16],
    /// None if it only seems to have been sent.
    code: Option<String>,
    expires: Timestamp,
}

/// Whether a code is really sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sending {
    /// It is, and the caller learns if that fails.
    Open,
    /// It is, with nothing to tell that from [`Self::Feigned`].
    Unseen,
    /// It is counted and takes as long, and nothing is sent.
    Feigned,
}

impl Verifier {
    /// The properties of `tan` that are about sending, with defaults for this use.
    pub(crate) fn properties(written: &Written<'_>) -> Vec<PropertySpec> {
        let mut specs = Courier::specs(written, "verification.text[${sess:mtan.challenge}]");
        for spec in &mut specs {
            match spec.name {
                "channel" => spec.default = Some("SMTP"),
                "smtpSubject" => spec.default = Some("verification.subject"),
                "maxSends" => spec.default = Some("5"),
                "sendWindow" => spec.default = Some("3600"),
                _ => {}
            }
        }
        let (day, help) = (24 * 60 * 60, "The seconds for which a code is accepted.");
        let max_age = PropertySpec::new(MAX_AGE, Kind::Number { min: 1, max: day }, help);
        specs.push(max_age.default("600").looser(Looser::Higher));
        specs.push(link::property());
        specs
    }

    /// What a channel's properties can read while a message is sent.
    pub(crate) fn writes(written: &Written<'_>) -> Vec<VariableWrite> {
        let mut writes = Courier::writes(written);
        for write in writes.iter_mut().filter(|write| write.name == RECIPIENT_NOTE) {
            write.source = authgraph_engine::class::Source::Caller;
        }
        writes.into_iter().chain(link::write(written)).map(VariableWrite::uncertain).collect()
    }

    pub(crate) fn check(properties: &Properties, report: &mut Report) {
        Courier::check(properties, report);
    }

    pub(crate) fn build(setup: &mut Setup<'_>) -> Result<Self, Diagnostic> {
        let channel = setup.properties().require("channel")?;
        let template = CodeTemplate::parse(CODE).map_err(|why| channel.invalid(why))?;
        let missing = channel.invalid("a channel is needed");
        let Courier(issuer) = Courier::build(setup)?.ok_or(missing)?;
        Ok(Self { issuer, template, max_age: setup.properties().seconds(MAX_AGE)? })
    }

    /// Sends a new code. If there is none to wait for, the state's error says why.
    pub(crate) async fn challenge(
        &self,
        context: &mut Context<'_>,
        recipient: &Recipient,
        sending: Sending,
    ) -> Result<Option<Challenge>, Fault> {
        let code = self.template.generate().map_err(Fault::internal)?;
        let id: [u8; 16] = random::bytes().map_err(Fault::internal)?;
        let (link, expires) = (CodeLink::new(&id), later(context.now(), self.max_age));
        let links = self.issuer.links.as_ref();
        let proposal = links.map(|links| links.propose(context, link.clone(), &code));
        let sent = self.send(context, recipient, &code, sending).await?;
        if let Some((links, proposal)) = links.zip(proposal) {
            links.settle(context, proposal, sent.is_ok().then_some(expires)).await?;
            if sent.is_ok() {
                // Without its code, the link still shows which browser has asked.
                links.set(context, Some((&link, ""))).await?;
            }
        }
        expose_only(context, None);
        context.note(RECIPIENT_NOTE, "");
        let is_real = match sent {
            Ok(is_real) => is_real,
            Err(problem) => {
                problem.note(context);
                return Ok(None);
            }
        };
        Ok(Some(Challenge { id, code: is_real.then_some(code), expires }))
    }

    /// What the page of the code needs for its link to work, if the state sends one.
    pub(crate) fn link_element(&self, challenge: &Challenge) -> Option<GuiElement> {
        Some(self.issuer.links.as_ref()?.element(&CodeLink::new(&challenge.id)))
    }

    async fn send(
        &self,
        context: &mut Context<'_>,
        recipient: &Recipient,
        code: &str,
        sending: Sending,
    ) -> Result<Result<bool, Problem>, Fault> {
        if sending == Sending::Open {
            let sent = self.issuer.send(context, recipient, code, Requester::Applicant).await?;
            return Ok(sent.map(|()| true));
        }
        if !self.issuer.admits(context, recipient, Requester::Applicant).await? {
            return Ok(Err(Problem::TooManySends));
        }
        let real = (sending == Sending::Unseen).then_some(recipient);
        self.issuer.send_unseen(context, real, code).await.map(Ok)
    }

    /// Counts a response and compares it. If it is refused, the state's error says why.
    pub(crate) async fn verify(
        &self,
        context: &mut Context<'_>,
        challenge: &Challenge,
        response: &str,
    ) -> Result<Option<Evidence>, Fault> {
        let tries =
            Tries::new(Key::hashed("verification-tries", &[&challenge.id]), TRIES, self.max_age);
        let turn = match context.now() <= challenge.expires {
            true => tries.take(context.store(), context.now()).await?,
            false => None,
        };
        let Some(turn) = turn else {
            context.audit_failure(None, FailureCause::ExpiredCode);
            Problem::Outdated.note(context);
            return Ok(None);
        };
        let leniency = Leniency { reader: self.template.reader(), ..Leniency::default() };
        let code = challenge.code.as_deref().unwrap_or_default();
        let evidence = turn.compare(code, &leniency.apply(response)?);
        if evidence.is_none() {
            context.audit_failure(None, FailureCause::WrongCode);
            Problem::Wrong.note(context);
        }
        if let Some(links) = &self.issuer.links
            && (evidence.is_some() || turn.remaining() == 0)
        {
            links.set(context, None).await?;
        }
        Ok(evidence)
    }
}
