//! `dispatch`: a branch on conditions.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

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

        // Of two properties with one name, the last counts.
        let conditions = HashMap::<_, _>::from_iter(written.matching(CONDITIONS));
        let is_combination = |result: &&str| {
            result.contains(',') && parts(result).all(|part| conditions.contains_key(part))
        };
        let mut names = Vec::from_iter(written.results().filter(is_combination));
        let combined = HashSet::<_>::from_iter(names.iter().flat_map(|result| parts(result)));
        let wired = HashSet::<_>::from_iter(written.results());
        let alone = written.matching(CONDITIONS).map(|(name, _)| name);
        names.extend(alone.filter(|name| wired.contains(name) || !combined.contains(name)));
        names.sort_by_key(|name| Reverse(parts(name).count()));
        for name in names {
            let needed = conditions.get(name).map_or_else(
                || parts(name).filter_map(|part| conditions.get(part)).collect(),
                |whole| vec![whole],
            );
            // One that is malformed has been reported, and the flow is not built.
            let needed = needed.into_iter().filter_map(|text| Template::parse(text).ok());
            let result = ResultSpec::new(name.to_owned(), Meaning::Neutral, "Its condition holds.");
            class = class.result(result).chooses(name, needed.collect());
        }
        class = class
            .tests(written.matching(CONDITIONS).map(|(name, _)| CONDITIONS.replace('*', name)));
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

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(Self))
    }
}

fn parts(result: &str) -> impl Iterator<Item = &str> {
    result.split(',').map(str::trim)
}

#[async_trait]
impl State for Dispatch {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        Ok(match context.choice() {
            Some(result) => Outcome::result(result.to_owned()),
            None if context.is_wired(NO_MATCH)? => Outcome::result(NO_MATCH),
            None => Outcome::result("default"),
        })
    }
}
