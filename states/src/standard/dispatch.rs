//! `dispatch`: a branch on conditions.

use std::cmp::Reverse;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Kind, Meaning, Properties, PropertySpec, ResultSpec, Setup,
    Written, check_condition,
};
use authgraph_engine::expr::Template;
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Report};

const CONDITIONS: &str = "condition:*";
const NO_MATCH: &str = "nomatch";

pub(super) struct Dispatch;

impl Class for Dispatch {
    fn describe(&self, written: &Written<'_>) -> Description {
        let mut class = Description::new(
            "dispatch",
            Interaction::Silent,
            "Gives the name of the first condition that holds. A transition named `a,b` needs \
             both conditions, and comes before those that need fewer.",
        )
        .nevis_name("ch.nevis.esauth.auth.states.standard.ConditionalDispatcherState")
        .properties([PropertySpec::new(
            CONDITIONS,
            Kind::Template,
            "When the result `*` is given.",
        )]);

        let conditions: Vec<_> = written.matching(CONDITIONS).map(|(name, _)| name).collect();
        let is_combination = |result: &&str| {
            result.contains(',') && parts(result).all(|part| conditions.contains(&part))
        };
        let combinations: Vec<_> = written.results().filter(is_combination).collect();
        let stands_alone = |name: &&str| {
            written.results().any(|result| result == *name)
                || !combinations.iter().any(|result| parts(result).any(|part| part == *name))
        };
        let mut names = combinations.clone();
        names.extend(conditions.iter().copied().filter(stands_alone));
        names.sort_by_key(|name| Reverse(parts(name).count()));
        for name in names {
            class = class.result(ResultSpec::new(
                name.to_owned(),
                Meaning::Neutral,
                "Its condition holds.",
            ));
        }
        class.result(ResultSpec::new(NO_MATCH, Meaning::Neutral, "No condition holds.")).result(
            ResultSpec::new("default", Meaning::Neutral, "The same, if `nomatch` is not wired.")
                .in_place_of(NO_MATCH),
        )
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        for (_, property) in properties.matching(CONDITIONS) {
            if let Some(condition) = property.template() {
                check_condition(condition, property.located().span(), report);
            }
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let written = setup.properties().matching(CONDITIONS);
        let conditions: Vec<_> =
            written.filter_map(|(name, property)| Some((name, property.template()?))).collect();
        let position = |name: &str| conditions.iter().position(|(own, _)| *own == name);
        let choice = |result: &ResultSpec| {
            let whole = position(&result.name).map(|index| vec![index]);
            let needs = whole.or_else(|| parts(&result.name).map(position).collect())?;
            Some((result.name.to_string(), needs))
        };
        Ok(Box::new(Dispatcher {
            choices: setup.description().results.iter().filter_map(choice).collect(),
            conditions: conditions.iter().map(|&(_, condition)| condition.clone()).collect(),
        }))
    }
}

fn parts(result: &str) -> impl Iterator<Item = &str> {
    result.split(',').map(str::trim)
}

struct Dispatcher {
    conditions: Vec<Template>,
    /// The results in the order of trying, each with the conditions that it needs.
    choices: Vec<(String, Vec<usize>)>,
}

#[async_trait]
impl State for Dispatcher {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let holds: Vec<bool> = self
            .conditions
            .iter()
            .map(|condition| context.holds(condition))
            .collect::<Result<_, _>>()?;
        Ok(match self.choices.iter().find(|(_, needs)| needs.iter().all(|&index| holds[index])) {
            Some((result, _)) => Outcome::result(result.clone()),
            None if context.is_wired(NO_MATCH)? => Outcome::result(NO_MATCH),
            None => Outcome::result("default"),
        })
    }
}
