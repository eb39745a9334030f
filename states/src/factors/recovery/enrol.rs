//! The `recovery-code-enrol` class.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, FormSpec, Interaction, Kind, PropertySpec, Setup, Written,
};
use authgraph_engine::run::{Context, Fault, Outcome, Panel, State};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{
    Enrolled, Enrolments, MAX_RECOVERY_CODES, SecondFactor, new_recovery_codes,
};
use authgraph_services::notices::{Notice, Notices};
use serde::{Deserialize, Serialize};

use crate::factors::page::{element, spec, with_ways_out};
use crate::factors::results::{OK, enrolled_result};
use crate::factors::{audit, phrases, user_of};

/// The element of the enrolment page whose value is the codes, one in each line.
pub const RECOVERY_CODES: &str = "recovery.codes";

const COUNT: &str = "count";

pub(in crate::factors) struct Enrol;

impl Class for Enrol {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Shows new recovery codes, and enrols them once the user has saved them.";
        let count = Kind::Number { min: 1, max: MAX_RECOVERY_CODES as u64 };
        // Not `submit`, or a double click on the page before would confirm codes unseen.
        let form = FormSpec::new("RecoveryCodeEnrol", phrases::RECOVERY_ENROL.key()).element(spec(
            ElementKind::Submit,
            "saved",
            &phrases::RECOVERY_SAVED,
        ));
        let ok = "The codes are stored, in place of any others.";
        Description::new("recovery-code-enrol", Interaction::Form, summary)
            .properties([PropertySpec::new(COUNT, count, "How many codes.").default("10")])
            .properties([Enrolments::property()])
            .result(enrolled_result(SecondFactor::RecoveryCodes, ok))
            .form(with_ways_out(form, written))
            .phrases(phrases::ALL)
            .phrases(crate::ways_out::ALL)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let count = setup.properties().number(COUNT)? as usize;
        Ok(Box::new(EnrolState {
            enrolments: Enrolments::build(setup)?,
            notices: Notices::of(setup),
            count,
        }))
    }
}

struct EnrolState {
    enrolments: Enrolments,
    notices: Notices,
    count: usize,
}

/// The codes on the page. They stay the same until they are confirmed.
#[derive(Serialize, Deserialize)]
struct Shown(Vec<String>);

impl Enrolled for Shown {
    const KIND: SecondFactor = SecondFactor::RecoveryCodes;
}

#[async_trait]
impl State for EnrolState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = user_of(context)?;
        let Some(Shown(codes)) = self.pending(context)? else { return self.offer(context) };
        self.enrolments.set_recovery_codes(&user, &codes, None).await?;
        audit(context, SecondFactor::RecoveryCodes, &user);
        self.notices.tell(context, Notice::FactorAdded(SecondFactor::RecoveryCodes)).await;
        context.forget();
        Ok(Outcome::result(OK))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.offer(context)
    }
}

impl EnrolState {
    fn pending(&self, context: &Context<'_>) -> Result<Option<Shown>, Fault> {
        Ok(context.memory()?.map(|pending| self.enrolments.open(&pending)).transpose()?)
    }

    fn offer(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Shown(codes) = match self.pending(context)? {
            Some(shown) => shown,
            None => {
                let shown = Shown(new_recovery_codes(self.count)?);
                context.remember(&self.enrolments.seal(&user_of(context)?, &shown)?)?;
                shown
            }
        };
        context.show(Panel::default().elements([
            element(ElementKind::Info, "recovery.info", &phrases::RECOVERY_KEEP, ""),
            element(ElementKind::Code, RECOVERY_CODES, &phrases::RECOVERY_CODES, &codes.join("\n")),
        ]));
        Ok(Outcome::respond())
    }
}
