//! `shared-hash`: a partner's page posts a digest, and the user arrives logged in.

mod account;
mod diagnosis;
mod digest;
mod settings;
mod state;

use authgraph_engine::class::{
    Class, Description, Identifies, Interaction, Meaning, Properties, ResultSpec, Setup, Written,
};
use authgraph_engine::identity::Factor;
use authgraph_engine::run::State;
use authgraph_engine::source::{Diagnostic, Lint, Report};

pub use account::{Account, AccountFormat, Layout, Padding, ValueError};
pub use digest::{DEFAULT_TIME_ZONE, Md5, Scheme, time_zone};
use settings::LINTS;
use state::{FAILED, OK};

pub(crate) struct SharedHash;

impl Class for SharedHash {
    fn describe(&self, written: &Written<'_>) -> Description {
        let description = Description::new(
            "shared-hash",
            Interaction::Silent,
            "Logs in a user whom a partner's page sends over with the fields `formid`, `client`, \
             `user`, `password` and `action`. It must be the domain's entry.",
        )
        .accepts_cross_origin()
        .properties(settings::specs())
        .phrases(state::ALL)
        .result(
            ResultSpec::new(OK, Meaning::Success, "The partner vouches for the user.")
                .proves(Factor::Assertion)
                .by_credential("partner")
                .identifies(Identifies::Always),
        )
        .result(ResultSpec::new(
            FAILED,
            Meaning::Failure,
            "It does not. The log tells why.",
        ));
        settings::partners(written).into_iter().fold(description, Description::names_users_of)
    }

    fn lints(&self) -> Vec<&'static Lint> {
        LINTS.to_vec()
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        settings::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(settings::build(setup)?))
    }
}
