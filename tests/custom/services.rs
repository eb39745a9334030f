//! A custom build whose states use the host's services. `tests/binary/custom_state.rs` compiles it
//! against `authgraph` alone.

use authgraph::keys::KeyRing;
use authgraph::mail::{Mail, Mailer};
use authgraph::state::*;
use authgraph::users::{
    ContactType, Enrolments, PasswordCheck, Passwords, SecondFactor, Users, contact_writes,
    identify,
};

fn main() -> std::process::ExitCode {
    let mut registry = authgraph::registry();
    registry.add(SignInClass);
    registry.add(NameClass);
    registry.add(WelcomeClass);
    authgraph::main(registry)
}

/// Checks a password, and says whether the user has an authenticator app.
struct SignInClass;

impl Class for SignInClass {
    fn describe(&self, _: &Written<'_>) -> Description {
        let right = |name| {
            let result = ResultSpec::new(name, Meaning::Success, "The password is right.");
            result.proves(Factor::Knowledge).identifies(Identifies::Always)
        };
        let form = FormSpec::new("SignIn", "Sign in")
            .element(ElementSpec::new(ElementKind::Text, "username", "Name"))
            .element(ElementSpec::new(ElementKind::Password, "password", "Password"));
        let class = Description::new("sign-in", Interaction::Form, "Checks a password.")
            .properties(Passwords::properties())
            .names_users_of(UserSource::store())
            .result(right("ok"))
            .result(right("hasApp"))
            .result(ResultSpec::new("failed", Meaning::WrongGuess, "It is wrong."))
            .result(ResultSpec::new("locked", Meaning::Failure, "It is locked."))
            .limits_guesses()
            .form(form);
        contact_writes().into_iter().fold(class, Description::writes)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Passwords::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let passwords = Passwords::build(setup)?;
        Ok(Box::new(SignIn { passwords, enrolments: Enrolments::build(setup)? }))
    }
}

struct SignIn {
    passwords: Passwords,
    enrolments: Enrolments,
}

#[async_trait]
impl State for SignIn {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let [name, password] =
            ["username", "password"].map(|field| context.input(field).unwrap_or("").to_owned());
        Ok(match self.passwords.verify(context, None, &name, &password).await? {
            PasswordCheck::Right(user, evidence) => {
                let has_app = self.enrolments.has(&user.id, SecondFactor::Totp).await?;
                let result = if has_app { "hasApp" } else { "ok" };
                Outcome::verified(result, evidence).for_user(identify(user))
            }
            PasswordCheck::Refused(check) if check.is_locked => Outcome::result("locked"),
            _ => Outcome::result("failed"),
        })
    }
}

/// Takes the user's id from the field `id`.
struct NameClass;

impl Class for NameClass {
    fn describe(&self, _: &Written<'_>) -> Description {
        let ok = ResultSpec::new("ok", Meaning::Success, "The user is named.");
        Description::new("name", Interaction::Silent, "Names a user.")
            .result(ok.identifies(Identifies::Always))
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(Name(Users::of(setup))))
    }
}

struct Name(Users);

#[async_trait]
impl State for Name {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let id = UserId::new(context.input("id").unwrap_or_default())?;
        Ok(Outcome::result("ok").for_user(self.0.identify_by_id(context, id).await?))
    }
}

/// Looks the user up, and mails them a signed token.
struct WelcomeClass;

impl Class for WelcomeClass {
    fn describe(&self, _: &Written<'_>) -> Description {
        Description::new("welcome", Interaction::Silent, "Sends a mail.")
            .properties(Mailer::properties())
            .result(ResultSpec::new("ok", Meaning::Neutral, "It is sent."))
            .result(ResultSpec::new("unsent", Meaning::Neutral, "It is not."))
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Mailer::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let (users, mailer) = (Users::of(setup), Mailer::build(setup)?);
        Ok(Box::new(Welcome { users, mailer, keys: KeyRing::default() }))
    }
}

struct Welcome {
    users: Users,
    mailer: Mailer,
    keys: KeyRing,
}

#[async_trait]
impl State for Welcome {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let principal: Principal = context.principal().ok_or(Fault::internal("no user"))?;
        let user = self.users.get(principal.user.as_str()).await?;
        let Some(address) = user.as_ref().and_then(|user| user.contact(ContactType::Email)) else {
            return Ok(Outcome::result("unsent"));
        };
        let (store, now) = (context.store(), context.now());
        let claims = [("sub".into(), principal.user.as_str().into())].into_iter().collect();
        let token = self.keys.sign(store, "JWT", &claims, now).await.map_err(Fault::internal)?;
        let opened = KeyRing::open(store, &token, now).await.map_err(Fault::internal)?;
        let subject = format!("Welcome, {}", opened.unwrap_or_default()["sub"]);
        let text = Text::substituted(token);
        let mail = Mail::new(now, "login@example.com", vec![address], &subject, &text);
        Ok(Outcome::result(if self.mailer.submit(&mail).await.is_ok() { "ok" } else { "unsent" }))
    }
}
