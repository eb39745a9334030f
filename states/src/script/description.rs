//! What a script state can do, from its text. The engine holds it to that, and review relies on it.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::class::{
    Branch, Description, Grants, Identifies, Ingredient, Interaction, Kind, Meaning, PropertySpec,
    ResultSpec, Source, Status, UserChange, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template, is_address};
use authgraph_engine::flow::outargs;
use authgraph_engine::identity::Level;
use authgraph_engine::script::{Choices, Input, Name, Script, Summary, Write};

pub(super) const SCRIPT: &str = "script";
pub(super) const PARAMETERS: &str = "parameter.*";
const LANGUAGE: &str = "scriptLanguage";

const USER_ID: &str = "ch.nevis.session.userid";
const ROLES: &str = "actualRoles";

pub(super) const OK: &str = "ok";
pub(super) const DEFAULT: &str = "default";

/// Stands for each computed result that is not wired.
pub(super) const ANY_OTHER: &str = "(any other)";

/// The result of a script that sets a status, and no result that is wired.
pub(super) fn status_result(status: Status) -> String {
    format!("({status})")
}

pub(super) fn describe(written: &Written<'_>) -> Description {
    let summary = "Runs a Groovy script, and gives its result. Review reads from its text which \
                   results it gives, what it reads and sets, and whether it names the user or \
                   grants a level. It proves nothing.";
    let is_groovy =
        written.get(LANGUAGE).is_none_or(|own| own.trim().eq_ignore_ascii_case("groovy"));
    let language = if is_groovy { Kind::Ignored } else { Kind::Unenforced };
    let spec = PropertySpec::new;
    let class = Description::new("script", Interaction::Silent, summary)
        .nevis_name("ch.nevis.esauth.auth.states.scripting.ScriptState")
        .takes_assumptions()
        .properties([
            spec(SCRIPT, Kind::Script, "The script, or `file://PATH` of it.").required(),
            spec(PARAMETERS, Kind::Payload, "What the script finds under `*` in `parameters`."),
            spec(LANGUAGE, language, "Anything but `groovy` stops `serve`."),
            spec("scriptTraceGroup", Kind::Ignored, "Each line in the log names its state."),
            spec("addAutoImports", Kind::Ignored, "`java.time` never needs an import."),
        ]);
    match written.script().filter(|_| is_groovy).map(Script::parse) {
        Some(Ok(script)) => from_summary(class, script.summary(), written),
        _ if written.get(SCRIPT).is_some() => unread(class, written),
        _ => class.result(ResultSpec::new(
            DEFAULT,
            Meaning::Success,
            "The script has set no result.",
        )),
    }
}

/// A script that cannot be run is opaque, and may also do all that its words suggest.
fn unread(class: Description, written: &Written<'_>) -> Description {
    let Some(summary) = written.script().map(Script::outline) else {
        return class.opaque(written, UserChange::No);
    };
    let mut class = with_effects(class, &summary, written);
    class.results = statuses(&summary).collect();
    let names_user = names_user(&class, &summary);
    class.opaque(written, if names_user { UserChange::Possible } else { UserChange::No })
}

fn from_summary(class: Description, summary: &Summary, written: &Written<'_>) -> Description {
    let mut class = with_effects(class, summary, written);
    let naming =
        if names_user(&class, summary) { Identifies::Sometimes } else { Identifies::Never };
    class.results = results(summary, written).map(|result| result.identifies(naming)).collect();
    class
}

fn with_effects(mut class: Description, summary: &Summary, written: &Written<'_>) -> Description {
    class.writes = writes(summary, written);
    if summary.answers {
        // An HTTP status without a body of the script's own goes to the page.
        let source = Source::Variables(Vec::from_iter(ingredients(summary.shown.iter(), written)));
        let status = VariableWrite::new(Scope::Outargs, outargs::STATUS, source, "");
        class.writes.push(status.uncertain());
    }
    class.grants = grants(&class, summary);
    if let Choices::OneOf(lists) = &summary.roles {
        let roles = lists.iter().flat_map(|list| list.split(','));
        class.adds_roles = Some(roles.map(|role| role.trim().to_owned()).collect());
    }
    class.deciders = Vec::from_iter(ingredients(summary.result_deciders.iter(), written));
    // A condition tells the caller about what it tests, one request at a time.
    let revealed = summary.shown.iter().chain(&summary.tested).chain(&summary.user_sources);
    class.reveals = Vec::from_iter(ingredients(revealed, written));
    class
}

/// Here a computed name cannot set the user, and is error 99. In nevisAuth it may.
fn names_user(class: &Description, summary: &Summary) -> bool {
    summary.sets_user || is_callers(class, Scope::Session, USER_ID)
}

/// To nevisAuth a level is a role, so a role that is named like a level counts as one.
fn grants(class: &Description, summary: &Summary) -> Grants {
    let roles = match &summary.roles {
        Choices::OneOf(lists) => Vec::from_iter(lists.iter().flat_map(|list| list.split(','))),
        Choices::Any if is_callers(class, Scope::Request, ROLES) => return Grants::Any,
        Choices::Any => Vec::new(),
    };
    let Choices::OneOf(levels) = &summary.levels else { return Grants::Any };
    let level = |name: &str| Level::new(name.trim()).ok();
    let roles = roles.into_iter().filter_map(level).filter(Level::is_ranked);
    Grants::Only(levels.iter().filter_map(|name| level(name)).chain(roles).collect())
}

/// Whether a variable can be set straight from the request.
fn is_callers(class: &Description, scope: Scope, name: &str) -> bool {
    let writes = class.writes.iter().filter(|write| write.covers(scope, name));
    let inputs =
        |write: &VariableWrite| [write.source.ingredients(), write.deciders.clone()].concat();
    writes.flat_map(inputs).any(|(scope, name)| match scope {
        Scope::Session | Scope::Notes | Scope::Outargs | Scope::Litdict => false,
        Scope::Request => name.is_none_or(|name| name.eq_ignore_ascii_case("requiredRoles")),
        _ => true,
    })
}

fn statuses(summary: &Summary) -> impl Iterator<Item = ResultSpec> {
    summary.statuses.iter().map(|&status| {
        ResultSpec::new(status_result(status), Meaning::Neutral, "").responds_with(status)
    })
}

fn results(summary: &Summary, written: &Written<'_>) -> impl Iterator<Item = ResultSpec> {
    let mut names: BTreeSet<&str> = match &summary.results {
        Choices::OneOf(names) => names.iter().map(String::as_str).collect(),
        Choices::Any => written.results().chain([DEFAULT, ANY_OTHER]).collect(),
    };
    if names.remove("") || summary.may_give_no_result {
        names.insert(DEFAULT);
    }
    // Only a success grants the state's level, and satisfies a rule's `through`.
    let success = if names.contains(OK) || summary.results == Choices::Any { OK } else { DEFAULT };
    let result = |name: &str| {
        let meaning = if name == success { Meaning::Success } else { Meaning::by_name(name) };
        ResultSpec::new(name.to_owned(), meaning, "")
    };
    Vec::from_iter(names.into_iter().map(result).chain(statuses(summary))).into_iter()
}

/// All places that write one variable.
#[derive(Default)]
struct Places<'s> {
    writes: Vec<&'s Write>,
    sources: BTreeSet<&'s Input>,
    deciders: BTreeSet<&'s Input>,
}

type Variable<'s> = (Scope, &'s Name);

fn is_read(input: &Input, (scope, name): Variable<'_>) -> bool {
    matches!(input, Input::Variable(own, read) if *own == scope && read.overlaps(name))
}

/// Review applies a state's writes once each and in order, and a script does neither. So a write
/// has the sources of all that may flow into what it reads, and replaces a value only where the
/// script never reads that.
fn writes(summary: &Summary, written: &Written<'_>) -> Vec<VariableWrite> {
    let mut all = BTreeMap::<Variable<'_>, Places<'_>>::new();
    for write in &summary.writes {
        let places = all.entry((write.scope, &write.name)).or_default();
        places.writes.push(write);
        places.sources.extend(&write.sources);
        places.deciders.extend(&write.deciders);
    }
    let mut described = Vec::new();
    for (&variable @ (scope, name), places) in &all {
        let sources = with_earlier(&places.sources, &all);
        let mut deciders = with_earlier(&places.deciders, &all);
        let mut values = literals(places).unwrap_or_default();
        if values.is_empty() {
            // What it copies may be a default that it has set itself.
            let is_default = |write: &&Write| {
                let own = (write.scope, &write.name);
                own == variable || sources.iter().any(|input| is_read(input, own))
            };
            let has_default = summary.writes.iter().filter(is_default).any(|own| own.may_be_fixed)
                || sources.iter().any(|input| is_fixed_address(input, written));
            let source =
                Source::Variables(Vec::from_iter(ingredients(sources.into_iter(), written)));
            values.push(if has_default { Source::OrFixed(source.into()) } else { source });
        } else {
            deciders.extend(sources);
        }
        let replaces = places.writes.iter().any(|write| write.is_certain)
            && !summary.reads.iter().any(|read| is_read(read, variable));
        let deciders = Vec::from_iter(ingredients(deciders.into_iter(), written));
        let branch = |write: &&Write| Branch {
            tested: Vec::from_iter(ingredients(write.conditions.iter(), written)),
            results: match &write.skipped_with {
                Choices::OneOf(results) => {
                    let name = |own: &String| if own.is_empty() { DEFAULT } else { own }.to_owned();
                    Some(results.iter().map(name).collect())
                }
                Choices::Any => None,
            },
        };
        let branches = Vec::from_iter(places.writes.iter().map(branch));
        for (index, source) in values.into_iter().enumerate() {
            let (Name::Exact(text) | Name::Prefix(text)) = name;
            let mut write = VariableWrite::new(scope, text, source, "");
            (write.deciders, write.branches) = (deciders.clone(), branches.clone());
            described.push(match name {
                Name::Prefix(_) => write.and_longer_names(),
                Name::Exact(_) if replaces && index == 0 => write,
                Name::Exact(_) => write.uncertain(),
            });
        }
    }
    described
}

/// These inputs, and the sources of all that the script may have written to them.
fn with_earlier<'s>(
    inputs: &BTreeSet<&'s Input>,
    all: &BTreeMap<Variable<'s>, Places<'s>>,
) -> BTreeSet<&'s Input> {
    let (mut found, mut open) = (inputs.clone(), Vec::from_iter(inputs.iter().copied()));
    while let Some(input) = open.pop() {
        let earlier = all.iter().filter(|(other, _)| is_read(input, **other));
        let further = earlier.flat_map(|(_, places)| places.sources.iter().copied());
        open.extend(further.filter(|further| found.insert(further)));
    }
    found
}

fn is_fixed_address(input: &Input, written: &Written<'_>) -> bool {
    let Input::Parameter(wanted) = input else { return false };
    written.matching(PARAMETERS).any(|(name, value)| wanted.matches(name) && is_address(value))
}

/// Each text that a variable can get, if those are few and all written in the script.
fn literals(places: &Places<'_>) -> Option<Vec<Source>> {
    const MOST: usize = 8;
    let mut all = BTreeSet::new();
    for write in &places.writes {
        let (Name::Exact(_), Choices::OneOf(texts)) = (&write.name, &write.texts) else {
            return None;
        };
        all.extend(texts);
    }
    let literal = |text: &String| {
        let template = Template::parse(text).ok()?;
        (template.as_literal() == Some(text)).then_some(Source::Template(template))
    };
    if all.len() <= MOST { all.into_iter().map(literal).collect() } else { None }
}

/// The variables behind these inputs. A parameter stands for those that its value reads.
fn ingredients<'a>(
    inputs: impl Iterator<Item = &'a Input>,
    written: &Written<'_>,
) -> BTreeSet<Ingredient> {
    let mut variables = BTreeSet::new();
    for input in inputs {
        match input {
            Input::Variable(scope, Name::Exact(name)) => {
                variables.insert((*scope, Some(name.clone())));
            }
            Input::Variable(scope, Name::Prefix(_)) => {
                variables.insert((*scope, None));
            }
            Input::Parameter(wanted) => {
                let values = written.matching(PARAMETERS).filter(|(name, _)| wanted.matches(name));
                for value in values.filter_map(|(_, value)| Template::parse(value).ok()) {
                    // A function that review does not know may give what the caller has sent.
                    variables.extend(value.unsupported().first().map(|_| (Scope::Inargs, None)));
                    variables.extend(Source::Template(value).ingredients());
                }
            }
        }
    }
    variables
}
