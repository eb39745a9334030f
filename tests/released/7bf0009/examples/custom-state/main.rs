//! authgraph with one more state: a code that each user got by letter, as a second factor.
//!
//! `cargo run --example custom-state -- check flow.yaml --policy policy.yaml`

use std::collections::HashMap;
use std::time::Duration;

use authgraph::state::*;

fn main() -> std::process::ExitCode {
    let mut registry = authgraph::registry();
    registry.add(LetterCode);
    authgraph::main(registry)
}

struct LetterCode;

impl Class for LetterCode {
    /// Loading, the prover, the schemas and `authgraph states` all read this.
    fn describe(&self, _: &Written<'_>) -> Description {
        let codes = PropertySpec::new("codes", Kind::File, "A file of `user=code` lines.");
        let ok = ResultSpec::new("ok", Meaning::Success, "The code is the user's.");
        let field = ElementSpec::new(ElementKind::Text, "code", "The code in your letter");
        Description::new("letter-code", Interaction::Form, "Checks a code that came by letter.")
            .properties([codes.required()])
            .result(ok.proves(Factor::Possession))
            .result(ResultSpec::new("failed", Meaning::WrongGuess, "The code is wrong."))
            .result(ResultSpec::new("locked", Meaning::Failure, "There were too many tries."))
            .limits_guesses()
            .form(FormSpec::new("Letter", "Your letter").element(field))
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let lines = setup.read_secrets(setup.properties().require("codes")?)?;
        let codes = lines.iter().map(|(user, code)| (user.as_str().into(), code.as_str().into()));
        Ok(Box::new(Codes(codes.collect())))
    }
}

struct Codes(HashMap<String, String>);

#[async_trait]
impl State for Codes {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let user = context.user().ok_or(Fault::internal("no user is known yet"))?.as_str();
        // Counted before it is compared, and in the store, so that no race or new session helps.
        let tries = Key::hashed("letter-tries", &[user.as_bytes()]);
        let limit = Limit::per(5, Duration::from_secs(24 * 60 * 60));
        if count(context.store(), &tries, limit, context.now()).await? == Count::Exceeded {
            return Ok(Outcome::result("locked"));
        }
        let right = self.0.get(user).map_or("", String::as_str);
        let given = context.input("code").unwrap_or_default().trim();
        let Some(evidence) = Evidence::compare(right.as_bytes(), given.as_bytes()) else {
            context.set_error(1, "This is not the code in your letter.");
            return Ok(Outcome::result("failed"));
        };
        reset(context.store(), tries, context.now()).await?;
        Ok(Outcome::verified("ok", evidence))
    }
}
