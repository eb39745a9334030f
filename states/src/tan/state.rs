//! The running state: when a code is sent, and what a response leads to.

use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::Properties;
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Evidence, FailureCause, Fault, Outcome, Panel, State, later};
use authgraph_engine::source::Diagnostic;
use authgraph_services::delivery::Recipient;
use authgraph_services::one_time::{CodeTemplate, Leniency, Tries};
use data_encoding::HEXLOWER;
use sha2::{Digest, Sha256};

use super::check::{code_template, leniency};
use super::description::MAX_TRIES;
use super::description::{EMAIL, MOBILE};
use super::issuer::{Issuer, Requester, expose_only};
use super::ledger::{Code, Ledger};
use super::{
    CAN_REGENERATE, CHALLENGE, CHALLENGE_SENT, FAILED, HINT_NOTE, INPUT_FALSE, NOTICE_NOTE, OK,
    Problem, SEND_FAILED, SENT, STATUS_NOTE,
};

pub(super) struct TanState {
    issuer: Issuer,
    template: CodeTemplate,
    leniency: Leniency,
    recipient: Template,
    /// Whether `recipient` reads a variable that lasts for one request only.
    recipient_is_fleeting: bool,
    response: Template,
    wants_new_code: Template,
    has_just_sent: Template,
    max_tries: u64,
    max_codes: u64,
    auto_regenerate: bool,
    max_age: Duration,
}

/// Where a code would go now, or why none can.
type Destination = Result<Recipient, &'static str>;

#[async_trait]
impl State for TanState {
    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut ledger = Ledger::recall(context)?;
        let outcome = match self.send_if_due(context, &mut ledger).await? {
            Some(outcome) => outcome,
            None => self.wait(context, &ledger),
        };
        self.save(context, &ledger).await?;
        Ok(outcome)
    }

    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut ledger = Ledger::recall(context)?;
        let outcome = match self.send_if_due(context, &mut ledger).await? {
            Some(outcome) => outcome,
            None => match self.verify(context, &mut ledger).await? {
                CodeCheck::Right(evidence) => return self.accept(context, ledger, evidence).await,
                CodeCheck::Uncounted => {
                    context.audit_failure(None, FailureCause::WrongCode);
                    self.refuse(context, &ledger, Problem::Wrong)?
                }
                CodeCheck::Refused(problem) => {
                    let cause = match problem {
                        Problem::Outdated => FailureCause::ExpiredCode,
                        _ => FailureCause::WrongCode,
                    };
                    context.audit_failure(None, cause);
                    self.retry(context, &mut ledger, problem).await?
                }
            },
        };
        self.save(context, &ledger).await?;
        Ok(outcome)
    }
}

enum CodeCheck {
    Right(Evidence),
    /// The response is empty or was just refused, so it was not even compared.
    Uncounted,
    Refused(Problem),
}

impl TanState {
    pub(super) fn build(properties: &Properties, issuer: Issuer) -> Result<Self, Diagnostic> {
        let recipient = properties.template("recipient")?;
        let is_fleeting = |scope| matches!(scope, Scope::Inargs | Scope::Notes | Scope::Outargs);
        let has_just_sent = Template::parse(&format!("${{notes:{STATUS_NOTE}}}"));
        Ok(Self {
            issuer,
            template: code_template(properties.require("tanTemplate")?)?,
            leniency: leniency(properties),
            recipient_is_fleeting: recipient.reads().iter().any(|read| is_fleeting(read.scope)),
            recipient,
            response: properties.template("response")?,
            wants_new_code: properties.template("generateNewTAN")?,
            has_just_sent: has_just_sent.unwrap_or_else(|_| Template::literal("")),
            max_tries: properties.number("maxRetry")?,
            max_codes: properties.number("maxRegenerate")? + 1,
            auto_regenerate: properties.flag("autoRegenerate")?,
            max_age: properties.seconds("maxAge")?,
        })
    }

    /// Sends a code if this recipient has had none, or if the user asks for one.
    async fn send_if_due(
        &self,
        context: &mut Context<'_>,
        ledger: &mut Ledger,
    ) -> Result<Option<Outcome>, Fault> {
        expose_only(context, ledger.live_code(context.now()));
        self.expose_link(context, ledger).await?;
        let destination = self.destination(context, ledger)?;
        if destination.as_ref().ok().is_none_or(|now| Some(now) != ledger.recipient.as_ref()) {
            // A code shows who holds the address that it went to, and no other.
            ledger.code = None;
        } else if self.is_later_visit(context, ledger) {
            Problem::Outdated.note(context);
            // To fail would end the login, and anyone who has that may begin a new step-up.
            if context.continues_login() && !self.has_codes_left(ledger) {
                *ledger = Ledger::new()?;
            }
        } else if !self.asks_for_new_code(context)? {
            return Ok(None);
        }
        if self.has_codes_left(ledger) {
            return self.send(context, ledger, destination).await.map(Some);
        }
        Problem::Exhausted.note(context);
        Ok(Some(self.respond_or_fail(context, ledger)))
    }

    fn destination(&self, context: &Context<'_>, ledger: &Ledger) -> Result<Destination, Fault> {
        let rendered = context.render(&self.recipient)?;
        let has_passed = self.recipient_is_fleeting && rendered.as_str().trim().is_empty();
        let remembered = ledger.recipient.clone().filter(|_| has_passed);
        let destination = remembered.map_or_else(|| Recipient::parse(rendered.as_str()), Ok);
        if context.conceals_user() && !(destination.is_ok() && context.user_can_prove()) {
            return Ok(decoy(context));
        }
        Ok(destination)
    }

    /// Whether a person has come back to the page after its code has expired.
    fn is_later_visit(&self, context: &Context<'_>, ledger: &Ledger) -> bool {
        self.auto_regenerate
            && context.request().browser.is_some()
            && !context.is_submission()
            && ledger.code.is_some()
            && ledger.live_code(context.now()).is_none()
    }

    /// One press of the button is one code, even if `challengeSent` leads back here.
    fn asks_for_new_code(&self, context: &Context<'_>) -> Result<bool, Fault> {
        Ok(context.is_submission()
            && context.holds(&self.wants_new_code)?
            && !context.holds(&self.has_just_sent)?)
    }

    /// The ledger changes only if the gateway takes the message.
    async fn send(
        &self,
        context: &mut Context<'_>,
        ledger: &mut Ledger,
        destination: Destination,
    ) -> Result<Outcome, Fault> {
        let recipient = match destination {
            Ok(recipient) => recipient,
            Err(why) => {
                self.issuer.log_failure(context, why);
                // Trying later would not help a person.
                let is_browser = context.request().browser.is_some();
                let problem = if is_browser { Problem::NoAddress } else { Problem::Undelivered };
                problem.note(context);
                return Ok(Outcome::result(SEND_FAILED));
            }
        };
        let text = self.draw(ledger)?;
        let link = ledger.link(ledger.codes_sent + 1, &text);
        let links = self.issuer.links.as_ref();
        let proposal = links.map(|links| links.propose(context, link, &text));
        let sent = self.hand_over(context, &recipient, &text).await?;
        let expires = later(context.now(), self.max_age);
        if let Some((links, proposal)) = links.zip(proposal) {
            links.settle(context, proposal, sent.is_ok().then_some(expires)).await?;
        }
        let is_decoy = match sent {
            Ok(is_real) => !is_real,
            Err(problem) => {
                problem.note(context);
                return Ok(Outcome::result(SEND_FAILED));
            }
        };
        ledger.codes_sent += 1;
        ledger.recipient = Some(recipient);
        ledger.code = Some(Code { text, expires, is_decoy });
        context.note(STATUS_NOTE, SENT);
        let is_wired = context.is_wired(CHALLENGE_SENT)?;
        Ok(if is_wired { Outcome::result(CHALLENGE_SENT) } else { Outcome::respond() })
    }

    /// Gives whether the code is really on its way, or why the caller must learn that it is not.
    async fn hand_over(
        &self,
        context: &mut Context<'_>,
        recipient: &Recipient,
        code: &str,
    ) -> Result<Result<bool, Problem>, Fault> {
        if !context.conceals_user() {
            let sent = self.issuer.send(context, recipient, code, Requester::User).await?;
            return Ok(sent.map(|()| true));
        }
        let is_admitted = self.issuer.admits(context, recipient, Requester::Claimant).await?;
        let is_real = is_admitted && decoy(context).as_ref() != Ok(recipient);
        self.issuer.send_unseen(context, is_real.then_some(recipient), code).await.map(Ok)
    }

    /// A code other than the last response, which would be taken for a double submit.
    fn draw(&self, ledger: &mut Ledger) -> Result<String, Fault> {
        let code = self.template.generate().map_err(Fault::internal)?;
        if !ledger.was_last(&self.leniency.apply(&code)?) {
            return Ok(code);
        }
        // A fixed template has no other code to give.
        ledger.last_response = None;
        self.template.generate().map_err(Fault::internal)
    }

    async fn verify(&self, context: &Context<'_>, ledger: &mut Ledger) -> Result<CodeCheck, Fault> {
        let response = self.leniency.apply(context.render(&self.response)?.as_str())?;
        let Some(code) = ledger.live_code(context.now()) else {
            let problem =
                if ledger.code.take().is_some() { Problem::Outdated } else { Problem::Wrong };
            ledger.last_response = Some(ledger.hash(&response));
            return Ok(CodeCheck::Refused(problem));
        };
        if response.is_empty() || ledger.was_last(&response) {
            return Ok(CodeCheck::Uncounted);
        }
        // In the store rather than the ledger, which is not saved if this request breaks off.
        let tries = if context.is_wired(INPUT_FALSE)? { MAX_TRIES } else { self.max_tries };
        let tries = Tries::new(ledger.tries_counter(), tries, self.max_age);
        let turn = tries.take(context.store(), context.now()).await?;
        let code = self.leniency.apply(code)?;
        let evidence = turn.as_ref().and_then(|turn| turn.compare(&code, &response));
        if let Some(evidence) = evidence
            && ledger.code.as_ref().is_some_and(|code| !code.is_decoy)
        {
            return Ok(CodeCheck::Right(evidence));
        }
        if turn.is_none_or(|turn| turn.remaining() == 0) {
            ledger.code = None;
        }
        ledger.last_response = Some(ledger.hash(&response));
        Ok(CodeCheck::Refused(Problem::Wrong))
    }

    async fn accept(
        &self,
        context: &mut Context<'_>,
        ledger: Ledger,
        evidence: Evidence,
    ) -> Result<Outcome, Fault> {
        if let Some(recipient) = &ledger.recipient {
            let is_claimant = context.conceals_user();
            let requester = if is_claimant { Requester::Claimant } else { Requester::User };
            self.issuer.answered(context, recipient, requester).await?;
        }
        if let Some(links) = &self.issuer.links {
            links.set(context, None).await?;
        }
        context.forget();
        context.expose(CHALLENGE, None);
        context.expose(CAN_REGENERATE, None);
        let outcome = Outcome::verified(OK, evidence);
        Ok(match ledger.recipient.as_ref().map(|recipient| contact(recipient.as_str(), context)) {
            Some(contact) => outcome.by_credential(contact),
            None => outcome,
        })
    }

    /// After a refused response: replaces a void code where that is the state's job.
    async fn retry(
        &self,
        context: &mut Context<'_>,
        ledger: &mut Ledger,
        problem: Problem,
    ) -> Result<Outcome, Fault> {
        if ledger.code.is_some() || context.is_wired(INPUT_FALSE)? {
            return self.refuse(context, ledger, problem);
        }
        problem.note(context);
        if !(self.auto_regenerate && self.has_codes_left(ledger)) {
            return Ok(Outcome::result(FAILED));
        }
        expose_only(context, ledger.live_code(context.now()));
        let destination = self.destination(context, ledger)?;
        self.send(context, ledger, destination).await
    }

    fn refuse(
        &self,
        context: &mut Context<'_>,
        ledger: &Ledger,
        problem: Problem,
    ) -> Result<Outcome, Fault> {
        problem.note(context);
        if context.is_wired(INPUT_FALSE)? {
            return Ok(Outcome::result(INPUT_FALSE));
        }
        Ok(self.respond_or_fail(context, ledger))
    }

    /// Shows the form again with no new code, as on a reload.
    fn wait(&self, context: &mut Context<'_>, ledger: &Ledger) -> Outcome {
        match (&ledger.code, ledger.live_code(context.now())) {
            (Some(_), None) => Problem::Outdated.note(context),
            (None, _) if !self.has_codes_left(ledger) => Problem::Exhausted.note(context),
            _ => {}
        }
        self.respond_or_fail(context, ledger)
    }

    /// The form, unless nothing that the user could do with it would help.
    fn respond_or_fail(&self, context: &Context<'_>, ledger: &Ledger) -> Outcome {
        if ledger.live_code(context.now()).is_some() || self.has_codes_left(ledger) {
            Outcome::respond()
        } else {
            Outcome::result(FAILED)
        }
    }

    fn has_codes_left(&self, ledger: &Ledger) -> bool {
        ledger.codes_sent < self.max_codes
    }

    /// Makes the link of the live code the session's, and lets the page take it.
    async fn expose_link(&self, context: &mut Context<'_>, ledger: &Ledger) -> Result<(), Fault> {
        let Some(links) = &self.issuer.links else { return Ok(()) };
        let code = ledger.live_code(context.now());
        let link = code.map(|code| ledger.link(ledger.codes_sent, code));
        context.show(Panel::default().elements(link.as_ref().map(|link| links.element(link))));
        links.set(context, link.as_ref().zip(code)).await
    }

    async fn save(&self, context: &mut Context<'_>, ledger: &Ledger) -> Result<(), Fault> {
        self.expose_link(context, ledger).await?;
        context.expose(CHALLENGE, ledger.live_code(context.now()).map(str::to_owned));
        context.expose(CAN_REGENERATE, Some(self.has_codes_left(ledger).to_string()));
        self.announce(context, ledger)?;
        context.remember(ledger)
    }

    /// Says that a code is on its way, and where to.
    fn announce(&self, context: &mut Context<'_>, ledger: &Ledger) -> Result<(), Fault> {
        let is_fresh = context.holds(&self.has_just_sent)?;
        // Programs are told only of a code that this request has sent, and always in one way.
        if context.request().browser.is_none() {
            context.note(NOTICE_NOTE, if is_fresh { SENT } else { "" });
            return Ok(());
        }
        let Some(recipient) = ledger.live_code(context.now()).and(ledger.recipient.as_ref()) else {
            context.note(NOTICE_NOTE, "");
            return Ok(());
        };
        // Whoever only knows a name must learn nothing of its user.
        let is_known = context.principal().is_some_and(|user| !user.factors.is_empty());
        let first = if is_fresh && ledger.codes_sent > 1 { "" } else { ".first" };
        context.note(NOTICE_NOTE, format!("{SENT}{first}{}", if is_known { ".to" } else { "" }));
        context.note(HINT_NOTE, if is_known { hint(recipient.as_str()) } else { String::new() });
        Ok(())
    }
}

/// Stands in for the address of a concealed user who can get no code, so that theirs are counted
/// like anyone's.
fn decoy(context: &Context<'_>) -> Destination {
    let user = Sha256::digest(context.user().map_or("", UserId::as_str));
    Recipient::parse(&format!("u{}@nobody.invalid", HEXLOWER.encode(&user[..16])))
}

/// Enough of an address or a number for its owner to recognise it.
fn hint(recipient: &str) -> String {
    match recipient.rsplit_once('@') {
        Some((name, host)) => format!("{}•••@{host}", String::from_iter(name.chars().take(1))),
        None => {
            let hidden = recipient.chars().count().saturating_sub(2);
            format!("•••{}", String::from_iter(recipient.chars().skip(hidden)))
        }
    }
}

/// Which of the user's contacts a recipient is. A mail to `NUMBER@GATEWAY` goes to the phone.
fn contact(recipient: &str, context: &Context<'_>) -> &'static str {
    let is_own_address = context
        .variables()
        .get(Scope::Session, EMAIL)
        .is_some_and(|email| email.eq_ignore_ascii_case(recipient));
    let has_letters =
        recipient.split_once('@').is_some_and(|(local, _)| local.contains(char::is_alphabetic));
    if is_own_address || has_letters { EMAIL } else { MOBILE }
}
