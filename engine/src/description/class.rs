//! What a class says of itself. The engine holds each state to it, so review can rely on it.

use std::collections::BTreeSet;

use super::{
    Autocomplete, Choice, FormSpec, Ingredient, Kind, Meaning, PropertySpec, ResultSpec,
    ServiceCall, Source, UserChange, UserSource, VariableWrite, VendorClass, Written,
    is_vendor_name,
};
use crate::dictionary::Phrase;
use crate::expr::{Scope, Template};
use crate::identity::Level;

/// The name of every class that is not built in.
const UNKNOWN_CLASS: &str = "opaque";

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
    /// The fields that take only digits.
    pub(crate) numeric_fields: Vec<String>,
    /// The buttons of its default form that are left out where they would skip every check.
    pub(crate) guarded_buttons: Vec<&'static str>,
    /// The variables that it sets.
    pub writes: Vec<VariableWrite>,
    /// The properties whose values it sends to a service.
    #[doc(hidden)]
    pub sent: Vec<String>,
    /// The properties that together say who gets its code, or what it sends.
    #[doc(hidden)]
    pub recipients: Vec<String>,
    /// The call that it makes to a service.
    #[doc(hidden)]
    pub call: Option<ServiceCall>,
    /// The results that it gives by conditions alone, in the order of trying.
    #[doc(hidden)]
    pub choices: Vec<Choice>,
    /// The properties that it uses only as conditions.
    #[doc(hidden)]
    pub tested: Vec<String>,
    /// Where the users come from whom it names.
    #[doc(hidden)]
    pub users: Vec<UserSource>,
    /// What requests it takes as an entry state.
    #[doc(hidden)]
    pub intake: Intake,
    /// Whether it bounds wrong guesses by itself, however its results are wired.
    pub limits_guesses: bool,
    /// Set if it should not be the first factor: why not.
    pub needs_prior_factor: Option<&'static str>,
    /// Whether it is unfit for production.
    pub test_only: bool,
    /// Whether it opens connections that no stand-in can take, so that a scenario must script it.
    pub needs_network: bool,
    /// The levels that it may grant, besides the `authLevel`s in the flow.
    #[doc(hidden)]
    pub grants: Grants,
    /// Set if these are the only roles that it can add.
    #[doc(hidden)]
    pub adds_roles: Option<Vec<String>>,
    /// Whether each user whom it names gets the roles of their record in the store.
    #[doc(hidden)]
    pub reads_roles: bool,
    /// The credentials of the user that it may remove, as it responds to a submission.
    #[doc(hidden)]
    pub removes: Vec<&'static str>,
    /// The credentials between which it lets the user choose. Its result for a user who is
    /// [not enrolled](ResultSpec::when_not_enrolled) is for those who lack them all.
    #[doc(hidden)]
    pub offers: Vec<&'static str>,
    /// The variables that the caller may learn from it, other than through its properties.
    #[doc(hidden)]
    pub reveals: Vec<Ingredient>,
    /// The variables that decide its result, besides those of its `choices` and `tested` properties.
    #[doc(hidden)]
    pub deciders: Vec<Ingredient>,
    /// Whether its token has a scope, a role or a group that the flow has written out.
    #[doc(hidden)]
    pub names_rights: bool,
    /// What a flow's own form may leave out, although the default form asks for it.
    #[doc(hidden)]
    pub optional_fields: Vec<Autocomplete>,
    /// Whether a policy's `assume` and a scenario's script may speak for it, as for an opaque one.
    #[doc(hidden)]
    pub takes_assumptions: bool,
    /// Whether it can be reviewed but not run. It may then give any result.
    pub(crate) is_opaque: bool,
    /// Whether an opaque state can change the user.
    #[doc(hidden)]
    pub user_change: UserChange,
    /// What is known of an opaque class of nevisAuth.
    #[doc(hidden)]
    pub vendor_class: Option<&'static VendorClass>,
}

/// The levels that a state may grant by itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Grants {
    /// These, which for most classes are none.
    Only(Vec<Level>),
    /// Any at all.
    Any,
}

impl Grants {
    /// Whether it may grant any level at all.
    pub fn is_any(&self) -> bool {
        *self == Self::Any
    }

    /// The levels that it names.
    pub fn listed(&self) -> &[Level] {
        match self {
            Self::Only(levels) => levels,
            Self::Any => &[],
        }
    }

    #[doc(hidden)]
    pub fn includes(&self, level: &Level) -> bool {
        match self {
            Self::Only(levels) => levels.contains(level),
            Self::Any => true,
        }
    }

    #[doc(hidden)]
    pub fn may_pass(&self, required: &Level) -> bool {
        match self {
            Self::Only(levels) => levels.iter().any(|level| level.passes(required)),
            Self::Any => true,
        }
    }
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
            numeric_fields: Vec::new(),
            guarded_buttons: Vec::new(),
            writes: Vec::new(),
            sent: Vec::new(),
            recipients: Vec::new(),
            call: None,
            choices: Vec::new(),
            tested: Vec::new(),
            users: Vec::new(),
            intake: Intake::default(),
            limits_guesses: false,
            needs_prior_factor: None,
            test_only: false,
            needs_network: false,
            grants: Grants::Only(Vec::new()),
            adds_roles: None,
            reads_roles: false,
            removes: Vec::new(),
            offers: Vec::new(),
            reveals: Vec::new(),
            deciders: Vec::new(),
            names_rights: false,
            optional_fields: Vec::new(),
            takes_assumptions: false,
            is_opaque: false,
            user_change: UserChange::No,
            vendor_class: None,
        }
    }

    /// What can be said of a class that is not built in, and perhaps `known` from its vendor.
    pub(crate) fn unknown(written: &Written<'_>, known: Option<&'static VendorClass>) -> Self {
        let mut class =
            Self::new(UNKNOWN_CLASS, Interaction::Silent, "A class that is not built in.")
                .properties([PropertySpec::new("*", Kind::Text, "A property of unknown meaning.")]);
        let Some(known) = known else { return class.opaque(written, UserChange::No) };
        let subject =
            known.subject.map(|name| PropertySpec::new(name, Kind::Template, "The user."));
        class.properties.extend(subject);
        let others = known.results.iter().map(|name| (name, Meaning::Neutral));
        let all = others.chain(known.failures.iter().map(|name| (name, Meaning::Failure)));
        class.results.extend(all.map(|(&name, meaning)| ResultSpec::new(name, meaning, "")));
        if known.user_change == UserChange::SessionSwap {
            class.grants = Grants::Any;
        }
        for scope in
            [Scope::Session, Scope::Notes].into_iter().filter(|_| known.sets_callers_values)
        {
            class.writes.push(VariableWrite::new(scope, "", Source::Caller, "").and_longer_names());
        }
        Self { vendor_class: Some(known), ..class }.opaque(written, known.user_change)
    }

    /// Makes it a state that cannot be run: it may respond or give any wired result, and it
    /// proves nothing.
    #[doc(hidden)]
    pub fn opaque(mut self, written: &Written<'_>, user_change: UserChange) -> Self {
        for name in written.results().collect::<BTreeSet<_>>() {
            if self.find_result(name).is_none() {
                self.results.push(ResultSpec::new(name.to_owned(), Meaning::Neutral, ""));
            }
        }
        Self { is_opaque: true, takes_assumptions: true, user_change, ..self.may_respond() }
    }

    /// The properties that say whose factor it proves, or where its code goes.
    #[doc(hidden)]
    pub fn subjects(&self) -> impl Iterator<Item = &str> {
        let own = self.results.iter().flat_map(|result| &result.depends_on).map(AsRef::as_ref);
        own.chain(self.vendor_class.and_then(|class| class.subject))
    }

    #[doc(hidden)]
    pub fn runs_script(&self) -> bool {
        self.properties.iter().any(|property| property.kind == Kind::Script)
    }

    #[doc(hidden)]
    pub fn may_enrol(&self) -> bool {
        self.results.iter().any(|result| result.enrols.is_some())
            || !self.removes.is_empty()
            || self.vendor_class.is_some_and(|class| class.replaces.is_some())
    }

    /// Whether it stands for a class that is not built in.
    #[doc(hidden)]
    pub fn is_unknown(&self) -> bool {
        self.is_opaque && self.name == UNKNOWN_CLASS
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

    /// Says that a field takes only digits, so that a phone shows its number pad.
    pub fn numeric(mut self, field: impl Into<String>) -> Self {
        self.numeric_fields.push(field.into());
        self
    }

    /// Has these buttons of its default form left out where they lead to a login with no check.
    #[doc(hidden)]
    pub fn guards_buttons(mut self, names: impl IntoIterator<Item = &'static str>) -> Self {
        self.guarded_buttons.extend(names);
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

    /// Names the properties that say who gets its code, or what it [sends](Self::sends). A code
    /// proves nothing if they can be the same for every user.
    pub fn addressed_by(mut self, properties: impl IntoIterator<Item = String>) -> Self {
        self.recipients.extend(properties);
        self
    }

    /// Says that what it [sends](Self::sends) is a call to a service.
    pub fn calls(mut self, call: ServiceCall) -> Self {
        self.call = Some(call);
        self
    }

    /// Says that it gives `result` just when all `conditions` hold, and those of no earlier choice
    /// do.
    pub fn chooses(mut self, result: impl Into<String>, conditions: Vec<Template>) -> Self {
        self.choices.push(Choice { result: result.into(), conditions });
        self
    }

    /// Names properties that it uses only as conditions.
    pub fn tests(mut self, properties: impl IntoIterator<Item = String>) -> Self {
        self.tested.extend(properties);
        self
    }

    /// Says where the users come from whom it names.
    pub fn names_users_of(mut self, source: UserSource) -> Self {
        self.users.push(source);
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

    /// Lets a policy's `assume` and a scenario's script speak for it, as for an opaque state.
    #[doc(hidden)]
    pub fn takes_assumptions(mut self) -> Self {
        self.takes_assumptions = true;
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

    pub(crate) fn is_named(&self, written: &str) -> bool {
        let nevis_last = self.nevis_name.and_then(|name| name.rsplit('.').next());
        written.eq_ignore_ascii_case(self.name)
            || nevis_last.is_some_and(|last| is_vendor_name(written, last))
    }
}
