//! `set`: assignments to variables.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Identifies, Interaction, Kind, Meaning, Properties, Property, PropertySpec,
    ResultSpec, Setup, Source, VariableWrite, Written, check_condition,
};
use authgraph_engine::expr::{Scope, Template};
use authgraph_engine::identity::{Role, UserId};
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State, Target};
use authgraph_engine::source::{Diagnostic, Report, lints};
use authgraph_services::identity::Users;

const ASSIGNMENTS: &str = "*";
const REMOVE_ON_EMPTY: &str = "removeOnEmptyValue";

pub(super) struct Set;

/// The name of an assignment: `scope:name`, perhaps after `condition?`.
struct Name<'a> {
    condition: Option<Template>,
    scope: Scope,
    variable: &'a str,
    target: Target,
}

impl<'a> Name<'a> {
    fn parse(written: &'a str) -> Result<Self, String> {
        let (condition, rest) = match written.rsplit_once('?') {
            Some((condition, rest)) => (Some(Template::parse(condition)), rest),
            None => (None, written),
        };
        let condition =
            condition.transpose().map_err(|error| format!("in the condition: {error}"))?;
        let named = rest.trim().split_once(':').filter(|(_, variable)| !variable.is_empty());
        let (scope, variable) = named.ok_or("an assignment is named like `sess:name`")?;
        let cannot = || format!("`{scope}` cannot be set; `sess`, `notes` and `outargs` can");
        let scope = Scope::from_name(&scope.to_ascii_lowercase()).ok_or_else(cannot)?;
        let target = Target::new(scope, variable).ok_or_else(cannot)?;
        Ok(Self { condition, scope, variable, target })
    }
}

impl Class for Set {
    fn describe(&self, written: &Written<'_>) -> Description {
        let mut class = Description::new(
            "set",
            Interaction::Silent,
            "Sets variables, in order. It can name the user (`request:userId`) and the roles \
             (`sess:ch.nevis.session.secroles`), but never a factor or level.",
        )
        .nevis_name("ch.nevis.esauth.auth.states.standard.TransformAttributes")
        .properties([
            PropertySpec::new(
                ASSIGNMENTS,
                Kind::Template,
                "Named `scope:name`, or `condition?scope:name`: the variable's value.",
            ),
            PropertySpec::new(
                REMOVE_ON_EMPTY,
                Kind::Flag,
                "Whether an empty value removes the variable.",
            )
            .default("false"),
        ]);
        let mut identifies = Identifies::Never;
        // Of two properties with one name, the last counts.
        let all: Vec<_> = written.iter().collect();
        for (index, &(key, value)) in all.iter().enumerate() {
            let (Ok(name), Ok(value)) = (Name::parse(key), Template::parse(value)) else {
                continue;
            };
            if all[index + 1..].iter().any(|&(later, _)| later == key) {
                continue;
            }
            if name.target == Target::User && identifies != Identifies::Always {
                identifies = if name.condition.is_some() {
                    Identifies::Sometimes
                } else {
                    Identifies::Always
                };
            }
            let write = VariableWrite::new(name.scope, name.variable, Source::Template(value), "");
            class = class.writes(name.condition.into_iter().fold(write, VariableWrite::when));
        }
        let result =
            |name, help| ResultSpec::new(name, Meaning::Success, help).identifies(identifies);
        class
            .result(result("ok", "The variables are set."))
            .result(result("default", "The same, if `ok` is not wired.").in_place_of("ok"))
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        for property in assignments(properties) {
            let at = property.name_span();
            match Name::parse(property.name()) {
                Ok(Name { target: Target::ReadOnly, variable, .. }) => report.push(
                    lints::NO_EFFECT
                        .at(at, format!("only the engine sets `{variable}`"))
                        .help("grant a level with `authLevel` on a state or transition"),
                ),
                Ok(Name { condition: None, .. }) => {}
                Ok(Name { condition: Some(condition), .. }) => {
                    check_condition(&condition, at, report);
                    for lacking in condition.unsupported() {
                        report.push(lints::UNKNOWN_FUNCTION.at(at, &lacking.message));
                    }
                }
                Err(why) if property.name().contains(':') => {
                    report.push(lints::INVALID_VALUE.at(at, why))
                }
                Err(why) => report.push(
                    lints::UNKNOWN_PROPERTY.at(at, why).suggest(property.name(), [REMOVE_ON_EMPTY]),
                ),
            }
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let assignment = |property: &Property| {
            let Name { condition, target, .. } = Name::parse(property.name()).ok()?;
            Some(Assignment { condition, target, value: property.template()?.clone() })
        };
        Ok(Box::new(Setter {
            assignments: assignments(setup.properties()).filter_map(assignment).collect(),
            users: Users::of(setup),
            removes_empty: setup.properties().flag(REMOVE_ON_EMPTY)?,
        }))
    }
}

fn assignments(properties: &Properties) -> impl Iterator<Item = &Property> {
    properties.iter().filter(|property| property.name() != REMOVE_ON_EMPTY)
}

struct Assignment {
    condition: Option<Template>,
    target: Target,
    value: Template,
}

struct Setter {
    assignments: Vec<Assignment>,
    users: Users,
    removes_empty: bool,
}

#[async_trait]
impl State for Setter {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let (mut user, mut roles) = (None, Vec::new());
        for Assignment { condition, target, value } in &self.assignments {
            if !condition.as_ref().map_or(Ok(true), |condition| context.holds(condition))? {
                continue;
            }
            let value = context.render(value)?;
            match target {
                Target::User => user = Some(UserId::new(value.as_str().trim())?),
                Target::Variable(variable) => {
                    if *variable == Assignable::Roles {
                        roles = Role::parse_list(value.as_str())?;
                    }
                    context.assign(
                        variable,
                        Some(value).filter(|value| !(self.removes_empty && value.is_empty())),
                    )?;
                }
                _ => {}
            }
        }
        let outcome = Outcome::result(if context.is_wired("ok")? { "ok" } else { "default" });
        // A new user loses the roles of the one before, but keeps those that are set here.
        Ok(match user {
            Some(id) => {
                outcome.for_user(self.users.identify_by_id(context, id).await?.roles(roles))
            }
            None => outcome,
        })
    }
}
