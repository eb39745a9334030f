//! Classes that do whatever a script or the dice say, within their descriptions.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;

use super::dice::Dice;
use authgraph_engine::class::{
    Class, Description, Grants, Identifies, Interaction, Kind, Meaning, Properties, PropertySpec,
    Registry, ResultSpec, Setup, Source, Status, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template, Text};
use authgraph_engine::identity::{Factor, Factors, Level, UserId};
use authgraph_engine::run::rules::Work;
use authgraph_engine::run::{
    Answer, Assignable, Context, Evidence, Fault, Identified, Outcome, Panel, State, Target,
};
use authgraph_engine::source::Diagnostic;

/// `sess:honest.STATE` is the state's name once it has checked a code that went to the user.
/// The engine counts every code; this tells the test which ones deserved it.
const HONEST: &str = "honest.";

/// `sess:needed.KIND` is `KIND:USER` once the caller has needed that factor of the user's own.
pub(super) const NEEDED: &str = "needed.";

/// `sess:misdirected.RECIPIENT` is set once a code has gone to a number other than the user's.
const MISDIRECTED: &str = "misdirected.";

/// What each enrolment so far has needed. What worked for one user would work for any.
pub(super) type Prices = Arc<Mutex<Vec<Factors>>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Password,
    Tan,
    Set,
    Switch,
    Branch,
    Page,
    Poll,
    Done,
    Error,
    Enrol,
    App,
    /// Grants a level and overrules its Response, as a script can.
    Script,
    /// Like `Set`, but describes only the start of each name, as a script that computes names does.
    Copy,
}

impl Role {
    const ALL: [(Role, &str, Interaction); 13] = [
        (Role::Password, "password", Interaction::Form),
        (Role::Tan, "tan", Interaction::Form),
        (Role::Set, "set", Interaction::Silent),
        (Role::Switch, "switch", Interaction::Silent),
        (Role::Branch, "branch", Interaction::Silent),
        (Role::Page, "page", Interaction::Page),
        (Role::Poll, "poll", Interaction::Polling),
        (Role::Done, "done", Interaction::Done),
        (Role::Error, "error", Interaction::Page),
        (Role::Enrol, "enrol", Interaction::Form),
        (Role::App, "app", Interaction::Form),
        (Role::Script, "script", Interaction::Silent),
        (Role::Copy, "copy", Interaction::Silent),
    ];

    pub(super) fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    pub(super) fn results(self) -> Vec<ResultSpec> {
        let ok = ResultSpec::new("ok", Meaning::Success, "");
        let failure = |name| ResultSpec::new(name, Meaning::Failure, "");
        match self {
            Self::Password => {
                vec![ok.proves(Factor::Knowledge).identifies(Identifies::Always), failure("failed")]
            }
            Self::Tan => vec![
                ok.proves(Factor::Possession).depends_on("recipient"),
                failure("failed"),
                failure("sendFailed").while_responding(),
            ],
            Self::Poll => {
                vec![ok.proves(Factor::Inherence).identifies(Identifies::First), failure("failed")]
            }
            Self::App => vec![
                ok.proves(Factor::Assertion)
                    .by_credential("app")
                    .resists_phishing()
                    .identifies(Identifies::First),
                failure("failed"),
            ],
            Self::Enrol => vec![ok.enrols("app"), failure("failed")],
            Self::Switch => vec![ok.identifies(Identifies::Sometimes)],
            Self::Script => {
                let own = |status: &Status| failure(status.name()).responds_with(*status);
                [ok].into_iter().chain(Status::ALL.iter().map(own)).collect()
            }
            Self::Branch => vec![ok, failure("other")],
            Self::Set | Self::Copy | Self::Page => vec![ok],
            Self::Done | Self::Error => Vec::new(),
        }
    }
}

/// What a state is to do once.
pub(super) struct Cue {
    pub(super) state: String,
    pub(super) work: Work,
    pub(super) result: Option<String>,
    pub(super) names_user: bool,
    pub(super) switches_user: bool,
    pub(super) answers: bool,
    /// Set if the credential is one that the caller has enrolled: at which price.
    pub(super) price: Option<Factors>,
}

pub(super) enum Script {
    Random(Dice),
    /// A state whose cue has not come only responds.
    Cues(VecDeque<Cue>),
}

#[derive(Clone)]
struct Scripted {
    role: Role,
    script: Arc<Mutex<Script>>,
    prices: Prices,
    properties: Option<Properties>,
}

pub(super) fn registry(script: &Arc<Mutex<Script>>, prices: &Prices) -> Registry {
    let mut registry = Registry::default();
    for (role, ..) in Role::ALL {
        let (script, prices) = (script.clone(), prices.clone());
        registry.add(Scripted { role, script, prices, properties: None });
    }
    registry.mark_built_in();
    registry
}

impl Class for Scripted {
    fn describe(&self, written: &Written<'_>) -> Description {
        let (_, name, interaction) = Role::ALL[self.role as usize];
        let mut class = Description::new(name, interaction, "").properties([PropertySpec::new(
            "*",
            Kind::Template,
            "",
        )]);
        class.results = self.role.results();
        if self.role == Role::Password {
            class = class.writes(VariableWrite::new(Scope::Session, "mobile", Source::User, ""));
        }
        for marks in [HONEST, NEEDED, MISDIRECTED] {
            class = class.writes(
                VariableWrite::new(Scope::Session, marks, Source::Fixed, "").and_longer_names(),
            );
        }
        if self.role == Role::Script {
            class.grants = Grants::Only(vec![own_level()]);
        }
        for (variable, value) in
            written.iter().filter_map(|(name, value)| Some((variable(name)?, value)))
        {
            let source = Source::Template(Template::parse(value).unwrap());
            class = class.writes(match self.role {
                Role::Copy => {
                    let source = Source::Variables(source.ingredients());
                    VariableWrite::new(variable.0, &variable.1[..2], source, "").and_longer_names()
                }
                _ => VariableWrite::new(variable.0, variable.1, source, ""),
            });
        }
        class
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(Self { properties: Some(setup.properties().clone()), ..self.clone() }))
    }
}

fn own_level() -> Level {
    Level::new("2").unwrap()
}

fn variable(name: &str) -> Option<(Scope, &str)> {
    name.split_once(':').and_then(|(scope, name)| Some((Scope::from_name(scope)?, name)))
}

#[async_trait]
impl State for Scripted {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.act(context, Work::Processed)
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.act(context, Work::Pending)
    }
}

impl Scripted {
    fn act(&self, context: &mut Context<'_>, work: Work) -> Result<Outcome, Fault> {
        for property in self.properties.iter().flat_map(Properties::iter) {
            let value = context.render(property.template().unwrap())?;
            match variable(property.name()).and_then(|(scope, name)| Target::new(scope, name)) {
                Some(Target::Variable(variable)) => context.assign(&variable, Some(value))?,
                _ => send_code(context, property.text(), &value),
            }
        }
        let Some(cue) = self.cue(context, work) else { return Ok(Outcome::respond()) };
        let Some(result) = cue.result else { return Ok(Outcome::respond()) };
        let mut shown = match self.role {
            Role::Tan => Factors::default(),
            _ => self.role.results().iter().find(|own| own.name == result).unwrap().proves,
        };
        if self.role == Role::Tan
            && result == "ok"
            && context.user().is_some()
            && !was_misdirected(context, self)?
        {
            let state = context.state_name().to_owned();
            context.expose(&format!("{HONEST}{state}"), Some(state));
            shown = Factor::Possession.into();
        }
        if let Some(price) = cue.price {
            assert!(self.prices.lock().unwrap().contains(&price), "no enrolment took {price:?}");
            shown = price;
        }
        let mut subject = context.user().cloned();
        if let Some(user) = subject.as_ref().filter(|_| self.role == Role::Enrol && result == "ok")
        {
            self.prices.lock().unwrap().push(needed(context, user));
        }
        let mut outcome = Outcome::verified(result, Evidence::attested());
        if self.role == Role::Script {
            outcome = outcome.granting([own_level()]);
            // Its Response, which has this label too, may be overruled.
            let label = context.render(&Template::parse(&witness_label()).unwrap())?;
            context.show(Panel::authors(None).title(label));
        }
        if cue.names_user {
            // Never an earlier user again, whose number a variable might still hold.
            let fresh = || {
                UserId::new(format!(
                    "user{}",
                    context.request().inargs["serial"].clone() + context.state_name()
                ))
                .unwrap()
            };
            let other = |user: &UserId| UserId::new(format!("{user}x")).unwrap();
            let user = context.user().map_or_else(fresh, |user| {
                if cue.switches_user { other(user) } else { user.clone() }
            });
            subject = Some(user.clone());
            let mobile = format!("phone of {user}");
            let user = Identified::new(user);
            outcome = outcome.for_user(if self.role == Role::Password {
                user.attribute("mobile", mobile)
            } else {
                user
            });
        }
        for (user, kind) in
            subject.iter().flat_map(|user| shown.iter().map(move |kind| (user, kind)))
        {
            let variable = Assignable::Session(format!("{NEEDED}{}", kind.name()));
            context
                .assign(&variable, Some(Text::substituted(format!("{}:{user}", kind.name()))))?;
        }
        Ok(if cue.answers {
            outcome.with_answer(Answer::new(http::StatusCode::OK))
        } else {
            outcome
        })
    }

    fn cue(&self, context: &Context<'_>, work: Work) -> Option<Cue> {
        let state = context.state_name().to_owned();
        let dice = &mut *self.script.lock().unwrap();
        let dice = match dice {
            Script::Cues(cues) => {
                return cues.pop_front_if(|cue| cue.state == state && cue.work == work);
            }
            Script::Random(dice) => dice,
        };
        let mut results = self.role.results();
        results
            .retain(|result| work == Work::Processed || result.while_responding && dice.chance(25));
        let index = if dice.chance(60) { 0 } else { dice.below(results.len().max(1)) };
        let result = results.get(index)?;
        Some(Cue {
            state,
            work,
            result: Some(result.name.to_string()),
            names_user: result.identifies != Identifies::Never
                && (result.identifies != Identifies::Sometimes || dice.chance(70)),
            switches_user: dice.chance(25),
            answers: self.role == Role::Poll && dice.chance(50),
            price: Some(self.prices.lock().unwrap())
                .filter(|all| result.credential.is_some() && !all.is_empty() && dice.chance(70))
                .map(|all| dice.pick(&all)),
        })
    }
}

/// The factors of `user` that the caller has needed so far.
fn needed(context: &Context<'_>, user: &UserId) -> Factors {
    let marks = context.render(&Template::parse(&needed_marks()).unwrap()).unwrap();
    read_marks(marks.as_str(), user)
}

/// The title of every page: a template that shows the marks of [`HONEST`] and [`NEEDED`].
pub(super) fn witness_label() -> String {
    const MAX_STATES: usize = 12;
    let honest = (0..MAX_STATES).map(|state| format!("${{sess:{HONEST}S{state}}} "));
    format!("{}| {}", honest.collect::<String>(), needed_marks())
}

/// A template that shows all of [`NEEDED`].
fn needed_marks() -> String {
    Factor::ALL.iter().map(|kind| format!("${{sess:{NEEDED}{}}} ", kind.name())).collect()
}

pub(super) fn read_marks(marks: &str, user: &UserId) -> Factors {
    let is_marked = |kind: &Factor| {
        marks.split_whitespace().any(|mark| mark == format!("{}:{user}", kind.name()))
    };
    Factor::ALL.iter().copied().filter(is_marked).collect::<Vec<_>>().into()
}

/// Notes a code that goes to a number other than the user's. It stays valid, as badly as can be.
fn send_code(context: &mut Context<'_>, source: &str, recipient: &Text) {
    let own = context.user().map(|user| format!("phone of {user}"));
    if !recipient.is_empty() && own.as_deref() != Some(recipient.as_str()) {
        context.expose(&misdirected(source), Some("true".into()));
    }
}

fn was_misdirected(context: &Context<'_>, tan: &Scripted) -> Result<bool, Fault> {
    let source = tan.properties.as_ref().unwrap().text("recipient").unwrap();
    context.holds(&Template::parse(&format!("${{sess:{}}}", misdirected(source))).unwrap())
}

fn misdirected(recipient: &str) -> String {
    format!("{MISDIRECTED}{}", recipient.replace(|sign: char| !sign.is_alphanumeric(), ""))
}
