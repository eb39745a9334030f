//! What a class says of itself. The engine holds each state to it, so review can rely on it.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::{Autocomplete, FormSpec, Kind, PropertySpec, Written};
use crate::dictionary::Phrase;
use crate::expr::{Scope, Template};
use crate::identity::{Factor, Factors};

/// The description of a class.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The short name.
    pub name: &'static str,
    /// The full name of nevisAuth's class.
    pub nevis_name: Option<&'static str>,
    /// What it does, in a sentence or two.
    pub summary: &'static str,
    /// How it deals with the client.
    pub interaction: Interaction,
    /// Its properties.
    pub properties: Vec<PropertySpec>,
    /// Every result that it may give.
    pub results: Vec<ResultSpec>,
    /// Whether it may respond in place of giving a result.
    pub may_respond: bool,
    /// The form that it shows when the flow writes none.
    pub form: Option<FormSpec>,
    /// The texts that it brings, which a flow's dictionary may override.
    pub phrases: Vec<&'static Phrase>,
    /// What the fields that it reads hold, also in a form that the flow writes.
    pub hints: Vec<(String, Autocomplete)>,
    /// The variables that it sets.
    pub writes: Vec<VariableWrite>,
    /// The properties whose values it sends to a service.
    pub(crate) sent: Vec<String>,
    /// What requests it takes as an entry state.
    pub intake: Intake,
    /// Whether it bounds wrong guesses by itself, however its results are wired.
    pub limits_guesses: bool,
    /// Set if it should not be the first factor: why not.
    pub needs_prior_factor: Option<&'static str>,
    /// Whether it is unfit for production.
    pub test_only: bool,
    /// Whether it opens connections that no stand-in can take, so that a scenario must script it.
    pub needs_network: bool,
}

/// How a class deals with the client.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interaction {
    /// Decides by itself, so `final` does not apply. Its default Response is AUTH_ERROR.
    Silent,
    /// Shows its Response, by default AUTH_ERROR.
    Page,
    /// Checks what a user submits. Its default Response is its form.
    Form,
    /// Answers by itself over several requests, and always resumes itself. It is processed
    /// once in a request, and what it remembers is dropped with any transition.
    Polling,
    /// Shows its Response, by default AUTH_DONE.
    Done,
    /// Ends the login, once a button of its form is pressed.
    Logout,
}

/// What requests an entry state takes beyond a form or JSON from our own pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Intake {
    /// Whether another site's page may post to it.
    pub cross_origin: bool,
    /// Set if it reads the body itself: the most bytes that it takes.
    pub raw_body: Option<usize>,
}

impl Description {
    /// A class with no property or result yet.
    pub fn new(name: &'static str, interaction: Interaction, summary: &'static str) -> Self {
        Self {
            name,
            nevis_name: None,
            summary,
            interaction,
            properties: Vec::new(),
            results: Vec::new(),
            may_respond: interaction != Interaction::Silent,
            form: None,
            phrases: Vec::new(),
            hints: Vec::new(),
            writes: Vec::new(),
            sent: Vec::new(),
            intake: Intake::default(),
            limits_guesses: false,
            needs_prior_factor: None,
            test_only: false,
            needs_network: false,
        }
    }

    /// What can be said of a class that is not known: it may respond or give any wired result,
    /// and it proves nothing.
    pub(crate) fn opaque(written: &Written<'_>) -> Self {
        let mut class = Self::new("opaque", Interaction::Silent, "A class that is not built in.")
            .properties([PropertySpec::new("*", Kind::Text, "A property of unknown meaning.")])
            .may_respond();
        for name in written.results().collect::<BTreeSet<_>>() {
            class.results.push(ResultSpec::new(name.to_owned(), Meaning::Neutral, ""));
        }
        class
    }

    /// Gives the full name of nevisAuth's class.
    pub fn nevis_name(mut self, name: &'static str) -> Self {
        self.nevis_name = Some(name);
        self
    }

    /// Adds properties.
    pub fn properties(mut self, properties: impl IntoIterator<Item = PropertySpec>) -> Self {
        self.properties.extend(properties);
        self
    }

    /// Adds a result.
    pub fn result(mut self, result: ResultSpec) -> Self {
        self.results.push(result);
        self
    }

    /// Lets it respond in place of giving a result, as all but silent classes may.
    pub fn may_respond(mut self) -> Self {
        self.may_respond = true;
        self
    }

    /// Gives it a default form.
    pub fn form(mut self, form: FormSpec) -> Self {
        self.form = Some(form);
        self
    }

    /// Adds texts for its form and its errors.
    pub fn phrases(mut self, phrases: &'static [Phrase]) -> Self {
        self.phrases.extend(phrases);
        self
    }

    /// Says what a field holds.
    pub fn hint(mut self, field: impl Into<String>, hint: Autocomplete) -> Self {
        self.hints.push((field.into(), hint));
        self
    }

    /// Declares a variable that it sets.
    pub fn writes(mut self, write: VariableWrite) -> Self {
        self.writes.push(write);
        self
    }

    /// Names the properties whose values it sends to a service. If they hold another state's
    /// code, that proves nothing once the caller can choose any of them.
    pub fn sends(mut self, properties: impl IntoIterator<Item = String>) -> Self {
        self.sent.extend(properties);
        self
    }

    /// Lets another site's page post to it, where it is the entry.
    pub fn accepts_cross_origin(mut self) -> Self {
        self.intake.cross_origin = true;
        self
    }

    /// Makes it read the body itself, up to `max_bytes`, where it is the entry.
    pub fn reads_raw_body(mut self, max_bytes: usize) -> Self {
        self.intake.raw_body = Some(max_bytes);
        self
    }

    /// Says that it bounds wrong guesses by itself, however its results are wired.
    pub fn limits_guesses(mut self) -> Self {
        self.limits_guesses = true;
        self
    }

    /// Makes review warn where it is the first factor. `why` completes "before any factor, it ...".
    pub fn needs_prior_factor(mut self, why: &'static str) -> Self {
        self.needs_prior_factor = Some(why);
        self
    }

    /// Marks it as unfit for production.
    pub fn test_only(mut self) -> Self {
        self.test_only = true;
        self
    }

    /// Says that it opens connections that no stand-in can take, as to a directory.
    pub fn needs_network(mut self) -> Self {
        self.needs_network = true;
        self
    }

    /// The result of this name.
    pub fn find_result(&self, name: &str) -> Option<&ResultSpec> {
        self.results.iter().find(|result| result.name == name)
    }

    /// What a flow knows a result as: its name, unless it is a [case](ResultSpec::case_of).
    pub fn plain_result<'a>(&'a self, name: &'a str) -> &'a str {
        self.find_result(name).and_then(|result| result.case_of.as_deref()).unwrap_or(name)
    }

    /// nevisAuth's classes have moved between its packages, but a class from another vendor's
    /// package is another class, whatever its last part.
    pub(super) fn is_named(&self, written: &str) -> bool {
        let (package, last) = written.rsplit_once('.').unwrap_or(("", written));
        let is_nevis = package.is_empty() || package.to_ascii_lowercase().starts_with("ch.nevis.");
        let nevis_last = self.nevis_name.and_then(|name| name.rsplit('.').next());
        written.eq_ignore_ascii_case(self.name)
            || is_nevis && nevis_last.is_some_and(|own| own.eq_ignore_ascii_case(last))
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
    /// The credential that the proof rests on, if some state may enrol it.
    pub credential: Option<Cow<'static, str>>,
    /// The credential that the state has just added or replaced for the user, at the caller's wish.
    pub enrols: Option<Cow<'static, str>>,
    /// The property that holds what the user answers to a code.
    pub(crate) answer: Option<&'static str>,
    /// Whether it says who the user is.
    pub identifies: Identifies,
    /// Whether [`crate::run::State::prepare`] may give it too.
    pub while_responding: bool,
    /// The property whose limit no longer holds once it is wired.
    pub(crate) lifts: Option<&'static str>,
    /// Set if it is given only where this other result would follow no transition.
    pub in_place_of: Option<&'static str>,
    case_of: Option<Cow<'static, str>>,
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
            enrols: None,
            answer: None,
            identifies: Identifies::Never,
            while_responding: false,
            lifts: None,
            in_place_of: None,
            case_of: None,
        }
    }

    /// Makes it one case of a `plain` result, for a class that derives its own transitions. Review
    /// tells the cases apart, while expressions, scenarios and reports use the plain name.
    pub fn case_of(mut self, plain: impl Into<Cow<'static, str>>) -> Self {
        self.case_of = Some(plain.into());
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

    /// Says that the caller has just set this credential of the user. A state must store a
    /// credential only as it gives such a result, and only for the user of the flow.
    pub fn enrols(mut self, credential: impl Into<Cow<'static, str>>) -> Self {
        self.enrols = Some(credential.into());
        self
    }

    /// Names the property that is compared with the code. It voids the proof if the code itself
    /// can flow into it.
    pub fn answered_by(mut self, property: &'static str) -> Self {
        self.answer = Some(property);
        self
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

/// A variable that a class sets.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VariableWrite {
    /// Its scope.
    pub scope: Scope,
    /// Its name.
    pub name: String,
    /// Where its value comes from.
    pub source: Source,
    /// Set if it is written only when this holds.
    pub condition: Option<Template>,
    /// What it holds, for the reference.
    pub help: &'static str,
}

/// Where the value of a variable comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Source {
    /// The class's own fixed text.
    Fixed,
    /// The record of the user that the state identifies. Set with that result.
    User,
    /// A code that only its recipient should see, or a message that holds one.
    Code,
    /// The request.
    Caller,
    /// An expression in the flow.
    Template(Template),
}

impl Source {
    /// For a value that is made from these properties, as they are written, and nothing else.
    pub fn made_from<'a>(templates: impl IntoIterator<Item = &'a str>) -> Self {
        Template::parse(&Vec::from_iter(templates).join(" ")).map_or(Self::Caller, Self::Template)
    }
}

impl VariableWrite {
    /// A variable that is set whenever the state runs.
    pub fn new(scope: Scope, name: impl Into<String>, source: Source, help: &'static str) -> Self {
        Self { scope, name: name.into(), source, condition: None, help }
    }

    /// Makes it depend on a condition.
    pub fn when(mut self, condition: Template) -> Self {
        self.condition = Some(condition);
        self
    }
}
