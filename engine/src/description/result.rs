//! What a class says of one result.

use std::borrow::Cow;

use crate::expr::Template;
use crate::identity::{Factor, Factors};
use crate::keyword::keywords;

keywords! {
    /// The `value` of a Response.
    pub enum Status {
        /// Wait for another request.
        Continue = "AUTH_CONTINUE",
        /// The flow has succeeded.
        Done = "AUTH_DONE",
        /// The flow has failed.
        Error = "AUTH_ERROR",
    }
}

/// One result of a class.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ResultSpec {
    /// Its name.
    pub name: Cow<'static, str>,
    /// When it is given.
    pub help: &'static str,
    /// Whether it is good or bad news.
    pub meaning: Meaning,
    /// What it proves. The state must then show [`crate::run::Evidence`].
    pub proves: Factors,
    /// The properties that choose whom or what the proof is about, such as a code's recipient.
    pub depends_on: Vec<Cow<'static, str>>,
    /// The credential that the proof rests on. Without one, it is named as the class is.
    pub credential: Option<Cow<'static, str>>,
    /// Others that it may rest on.
    #[doc(hidden)]
    pub other_credentials: Vec<Cow<'static, str>>,
    /// Whether `credential` is only a name for the others: a password with a code, or else a token.
    #[doc(hidden)]
    pub is_composite: bool,
    /// Whether it is given only if the user lacks the credential that the class checks.
    #[doc(hidden)]
    pub is_not_enrolled: bool,
    /// Conditions on a service's answer, each with the outcome that it has when this is given.
    #[doc(hidden)]
    pub given_if: Vec<(Template, bool)>,
    /// Set if it comes from a step table.
    #[doc(hidden)]
    pub row: Option<TableRow>,
    /// Whether that credential is bound to the site, so that another site cannot relay it.
    #[doc(hidden)]
    pub resists_phishing: bool,
    /// Set if only these kinds are known, and the rest of `proves` is the word of the flow's author.
    #[doc(hidden)]
    pub known_kinds: Option<Factors>,
    /// The credential that the state has just added or replaced for the user, at the caller's wish.
    pub enrols: Option<Cow<'static, str>>,
    /// Whether the user whom it names has just been made, and so is nobody's victim.
    #[doc(hidden)]
    pub opens_account: bool,
    /// The property that holds what the user answers to a code.
    #[doc(hidden)]
    pub answer: Option<&'static str>,
    /// The property that holds the key which codes are made from.
    #[doc(hidden)]
    pub key: Option<&'static str>,
    /// Whether it says who the user is.
    pub identifies: Identifies,
    /// Whether [`crate::run::State::prepare`] may give it too.
    pub while_responding: bool,
    /// The property whose limit no longer holds once it is wired.
    #[doc(hidden)]
    pub lifts: Option<&'static str>,
    /// Set if it is given only where this other result would follow no transition.
    pub in_place_of: Option<&'static str>,
    /// Set if, unwired, it does this to the flow, whatever the state's Response says.
    #[doc(hidden)]
    pub status: Option<Status>,
    /// Whether the error that the state has noted is meant for the next state's form.
    pub(crate) keeps_error: bool,
    pub(super) case_of: Option<Cow<'static, str>>,
}

/// What a result stands for in a step table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum TableRow {
    /// This operation starts.
    Start(String),
    /// A step ends with this step result.
    Step(&'static str),
    /// The same for one that the user picks, such as a cancellation.
    Choice(&'static str),
}

/// Whether a result is good or bad news.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Meaning {
    /// The state did what it is for. Only this grants the state's own `authLevel`.
    Success,
    /// A secret was guessed wrongly.
    WrongGuess,
    /// The user did not pass, or a service failed.
    Failure,
    /// Neither.
    Neutral,
}

impl Meaning {
    /// What the name of a result suggests, where no class says: a failure, or nothing.
    #[doc(hidden)]
    pub fn by_name(result: &str) -> Self {
        const FAILURES: [&str; 7] =
            ["fail", "error", "locked", "denied", "invalid", "cancel", "notfound"];
        let result = result.to_ascii_lowercase();
        if FAILURES.iter().any(|word| result.contains(word)) {
            Self::Failure
        } else {
            Self::Neutral
        }
    }
}

/// Whether a result says who the user is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Identifies {
    /// What it proves is about the user already identified.
    Never,
    /// It names the user if there is none yet, and the engine lets it name no other.
    First,
    /// It may name a user.
    Sometimes,
    /// It names a user.
    Always,
}

impl ResultSpec {
    /// A result that proves nothing and names nobody.
    pub fn new(name: impl Into<Cow<'static, str>>, meaning: Meaning, help: &'static str) -> Self {
        Self {
            name: name.into(),
            help,
            meaning,
            proves: Factors::default(),
            depends_on: Vec::new(),
            credential: None,
            other_credentials: Vec::new(),
            is_composite: false,
            is_not_enrolled: false,
            given_if: Vec::new(),
            row: None,
            resists_phishing: false,
            known_kinds: None,
            enrols: None,
            opens_account: false,
            answer: None,
            key: None,
            identifies: Identifies::Never,
            while_responding: false,
            lifts: None,
            in_place_of: None,
            status: None,
            keeps_error: false,
            case_of: None,
        }
    }

    /// Makes it one case of a `plain` result, for a class that derives its own transitions. Review
    /// tells the cases apart, while expressions, scenarios and reports use the plain name.
    pub fn case_of(mut self, plain: impl Into<Cow<'static, str>>) -> Self {
        self.case_of = Some(plain.into());
        self
    }

    /// Where it is not wired, has it wait, log in or fail in place of the state's Response.
    #[doc(hidden)]
    pub fn responds_with(mut self, status: Status) -> Self {
        self.status = Some(status);
        self
    }

    /// Whether it [responds with](Self::responds_with) a status of its own.
    #[doc(hidden)]
    pub fn overrules_response(&self) -> bool {
        self.status.is_some()
    }

    /// Lets the next form show the state's error, although it is a proof.
    #[doc(hidden)]
    pub fn keeps_error(mut self) -> Self {
        self.keeps_error = true;
        self
    }

    /// Makes it prove a factor.
    pub fn proves(mut self, factor: Factor) -> Self {
        self.proves = self.proves.union(factor.into());
        self
    }

    /// Names a property that voids the proof if the caller controls its value.
    pub fn depends_on(mut self, property: impl Into<Cow<'static, str>>) -> Self {
        self.depends_on.push(property.into());
        self
    }

    /// Names the credential that it checks. Review then takes the proof to be worth no more than
    /// the factors with which a caller can reach a result that [`Self::enrols`] it.
    pub fn by_credential(mut self, credential: impl Into<Cow<'static, str>>) -> Self {
        self.credential = Some(credential.into());
        self
    }

    /// Names another credential that it may check. Replacing any of them cheapens it.
    pub fn or_by_credential(mut self, credential: impl Into<Cow<'static, str>>) -> Self {
        self.other_credentials.push(credential.into());
        self
    }

    /// Says that its credential is bound to the site, so that another site cannot relay it.
    pub fn resists_phishing(mut self) -> Self {
        self.resists_phishing = true;
        self
    }

    /// Says that it is given only if the user lacks the credential that the class checks. A rule
    /// about the users who have `enrolled` that then leaves this result out.
    pub fn when_not_enrolled(mut self) -> Self {
        self.is_not_enrolled = true;
        self
    }

    /// Says that the class itself knows only of this kind. Whatever else it [proves](Self::proves)
    /// comes from a property, and counts for review once a policy vouches for it.
    pub fn known_to_prove(mut self, factor: Factor) -> Self {
        self.known_kinds = Some(factor.into());
        self
    }

    /// Says that the caller has just set this credential of the user. A state must store a
    /// credential only as it gives such a result, and only for the user of the flow.
    pub fn enrols(mut self, credential: impl Into<Cow<'static, str>>) -> Self {
        self.enrols = Some(credential.into());
        self
    }

    /// Says that it names a user who did not exist before. What the run then enrols is no other
    /// user's, so it cheapens no credential.
    #[doc(hidden)]
    pub fn opens_account(mut self) -> Self {
        self.opens_account = true;
        self.identifies(Identifies::Always)
    }

    /// Names the property that is compared with the code. It voids the proof if the code itself
    /// can flow into it.
    pub fn answered_by(mut self, property: &'static str) -> Self {
        self.answer = Some(property);
        self
    }

    /// Names the property that holds the key which codes are made from. It voids the proof if the
    /// caller controls its value, or can see or knows any part of it.
    pub fn keyed_by(mut self, property: &'static str) -> Self {
        self.key = Some(property);
        self.depends_on(property)
    }

    /// Says whether it names the user.
    pub fn identifies(mut self, identifies: Identifies) -> Self {
        self.identifies = identifies;
        self
    }

    /// Lets [`crate::run::State::prepare`] give it too.
    pub fn while_responding(mut self) -> Self {
        self.while_responding = true;
        self
    }

    /// Says that wiring it turns off the limit that `property` sets.
    pub fn lifts(mut self, property: &'static str) -> Self {
        self.lifts = Some(property);
        self
    }

    /// Says that the state gives `preferred` if [`crate::run::Context::is_wired`] holds of that,
    /// and only otherwise this result.
    pub fn in_place_of(mut self, preferred: &'static str) -> Self {
        self.in_place_of = Some(preferred);
        self
    }
}
