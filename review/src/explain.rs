//! What gets in: the least sets of credentials for each domain, level, role and client.

use std::collections::BTreeSet;

use authgraph_engine::flow::{Domain, Graph, Method};
use authgraph_engine::identity::{Factors, Level};
use authgraph_engine::source::Sources;
use indexmap::IndexMap;
use serde::Serialize;

use crate::analysis::Analysis;
use crate::budget::{Budget, MemoryLimit, TooComplex};
use crate::draw::text::{markup, printable};
use crate::formula::Formula;
use crate::lower::removed_as;
use crate::lower::{Roles, levels_in, states_of};
use crate::oauth::OAuth;
use crate::path::{ShownStep, route};
use crate::policy::Policy;
use crate::ways::{Detail, Gain, Goal, Names, Runs, Survey, Vocabulary, Watch, Way, Ways, Witness};

/// Lines are broken at this width.
const COLUMNS: usize = 100;

/// Paths can be as long as the flow, so only the first ways get one.
const MAX_PATHS: usize = 500;

/// The ways into a flow.
#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Explanation {
    ways: Vec<Row>,
    /// What each step-up takes of someone who has the login.
    step_ups: Vec<Row>,
    replacements: Vec<Row>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    removals: Vec<Row>,
    /// What a reader must know to believe these.
    notes: Vec<String>,
    #[serde(skip)]
    sections: Vec<Section>,
}

/// What a way leads to.
#[derive(Clone, Debug, Default, Serialize)]
struct Heading {
    domain: Option<String>,
    level: Option<Level>,
    role: Option<String>,
    client: Option<String>,
    scope: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    credential: Option<String>,
}

#[derive(Debug, Serialize)]
struct Row {
    #[serde(flatten)]
    heading: Heading,
    #[serde(flatten)]
    line: Line,
}

#[derive(Clone, Debug, Serialize)]
struct Line {
    needs: Vec<String>,
    factors: Factors,
    when: Option<String>,
    path: Vec<ShownStep>,
    /// The same three for people. The cases leave out what their section says.
    #[serde(skip)]
    label: String,
    #[serde(skip)]
    cases: Vec<String>,
    #[serde(skip)]
    route: String,
}

/// The goals that have the same ways, which people are told together.
#[derive(Debug)]
struct Section {
    title: String,
    /// What holds on all of them.
    condition: Option<String>,
    lines: Vec<Line>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Way,
    StepUp,
    Replacement,
    Removal,
}

impl Explanation {
    /// The policy adds what it vouches for, and the roles that it names.
    pub(crate) fn of(
        (graph, sources): (&Graph, &Sources),
        policy: &Policy,
        oauth: Option<&OAuth>,
        limit: MemoryLimit,
    ) -> Option<Self> {
        let (analysis, _) = Analysis::new(graph, policy, Budget::of(limit)).ok()?;
        let with = |detail| Self::with(detail, (&analysis, sources), oauth);
        with(Detail::Conditions).or_else(|| {
            let mut sets = with(Detail::Rules)?;
            sets.notes
                .push("There are too many conditions to follow, so they are left out.".into());
            Some(sets)
        })
    }

    fn with(
        detail: Detail,
        (analysis, sources): (&Analysis<'_>, &Sources),
        oauth: Option<&OAuth>,
    ) -> Option<Self> {
        let (graph, mut all) =
            (analysis.flow.graph, Self { notes: notes(analysis), ..Self::default() });
        let levels = Vec::from_iter(graph.domains.iter().map(|own| levels_of(graph, own, oauth)));
        let (names, watch, roles) =
            (Names::default(), Watch::new(graph, &[]), Roles::of(&analysis.flow));
        for (domains, queries) in analysis.batches(&levels) {
            let search = analysis.search(&queries).ok()?;
            let words = Vocabulary::new(search.budget.halved());
            let survey = Survey { analysis, search: &search, queries: &queries };
            let ways = Ways::find(survey, &words, (&names, &watch), detail);
            for domain in domains.iter().map(|domain| &graph.domains[domain]) {
                let goals = goals_of(graph, domain, roles.in_domain(graph, domain), oauth);
                all.add(&ways, Topic::Way, &goals, sources).ok()?;
                all.add(&ways, Topic::StepUp, &step_ups(domain, &goals), sources).ok()?;
            }
            let mut removals = Vec::new();
            let is_last = domains.contains(graph.domains.len() - 1);
            for (name, goal) in ways.replacement_goals().into_iter().filter(|_| is_last) {
                let heading =
                    |name: &str| Heading { credential: Some(name.into()), ..Heading::default() };
                match removed_as(name) {
                    Some(removed) => removals.push((heading(removed), goal)),
                    None => all
                        .add(&ways, Topic::Replacement, &[(heading(name), goal)], sources)
                        .ok()?,
                }
            }
            all.add(&ways, Topic::Removal, &removals, sources).ok()?;
            words.check().ok()?;
        }
        Some(all)
    }

    fn add(
        &mut self,
        ways: &Ways<'_>,
        topic: Topic,
        goals: &[(Heading, Goal<'_>)],
        sources: &Sources,
    ) -> Result<(), TooComplex> {
        let (words, mut alike) = (ways.words, IndexMap::<_, (Vec<&Heading>, Vec<Line>)>::new());
        for (heading, goal) in goals {
            let told = words.without_the_usual(ways.to(goal));
            if topic == Topic::StepUp && told.is_false() {
                continue;
            }
            let (common, mut lines) = (words.common_to(told), Vec::new());
            for way in words.least_sets(told)? {
                let cases =
                    words.exactly(&way.holding, |_| false) & way.least() & way.has_all(words);
                let witness =
                    (self.ways.len() < MAX_PATHS).then(|| ways.witness(goal, cases)).flatten();
                let line = Line::new(ways, (&way, common), (topic, witness.as_ref()), sources);
                let mut heading = heading.clone();
                let last = witness.as_ref().and_then(|witness| witness.legs.last());
                heading.domain = heading
                    .domain
                    .or(last.map(|leg| ways.analysis.flow.model.domains[leg.domain.0].into()));
                let rows = match topic {
                    Topic::Way => &mut self.ways,
                    Topic::StepUp => &mut self.step_ups,
                    Topic::Replacement => &mut self.replacements,
                    Topic::Removal => &mut self.removals,
                };
                rows.push(Row { heading, line: line.clone() });
                // One device may be unlocked in two ways.
                if !lines
                    .iter()
                    .any(|own: &Line| (&own.label, &own.cases) == (&line.label, &line.cases))
                {
                    lines.push(line);
                }
            }
            let (headings, shown) = alike.entry(told).or_default();
            // A path to a level also shows where that is granted.
            if headings.len() < 2 {
                *shown = lines;
            }
            let is_lower = |own: &&Heading| {
                heading.level.iter().zip(&own.level).any(|(new, old)| new.passes(old))
            };
            headings.retain(|own| !is_lower(own));
            headings.push(heading);
        }
        for (told, (headings, lines)) in alike {
            let common = words.common_to(told);
            let condition = words.describe(common, common).pop();
            self.sections.push(Section { title: title(topic, &headings), condition, lines });
        }
        Ok(())
    }

    /// For a program.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// For a terminal.
    pub fn to_text(&self) -> String {
        let mut blocks = Vec::new();
        for section @ Section { lines, .. } in &self.sections {
            let width =
                lines.iter().map(|line| line.label.chars().count()).max().unwrap_or(0).min(40);
            let mut block = wrapped("", &section.heading(), "    ");
            for line @ Line { label, route, .. } in lines {
                let (mut start, indent) =
                    (format!("  {:width$}  ", printable(label)), " ".repeat(width + 4));
                for text in line.conditions().chain([route.clone()]) {
                    block += &wrapped(
                        &std::mem::replace(&mut start, indent.clone()),
                        &text,
                        &format!("{indent}  "),
                    );
                }
            }
            blocks.push(if lines.is_empty() { block + "  nobody gets there\n" } else { block });
        }
        let notes = self.notes.iter().map(|note| wrapped("note: ", note, "      "));
        blocks.extend(Some(String::from_iter(notes)).filter(|notes| !notes.is_empty()));
        blocks.join("\n")
    }

    /// A table, for a page.
    pub fn to_html(&self) -> String {
        let mut html = String::from("<table class=\"ways\">\n");
        for section @ Section { lines, .. } in &self.sections {
            html += &format!(
                "<tr><th colspan=\"2\" scope=\"colgroup\">{}</th></tr>\n",
                plain_markup(&section.heading())
            );
            for line in lines {
                let when = String::from_iter(
                    line.conditions().map(|own| format!("<em>{}</em><br>", plain_markup(&own))),
                );
                let (label, route) = (markup(&line.label), markup(&line.route));
                html +=
                    &format!("<tr><td>{label}</td><td>{when}<small>{route}</small></td></tr>\n");
            }
            if lines.is_empty() {
                html += "<tr><td colspan=\"2\">nobody gets there</td></tr>\n";
            }
        }
        let notes = self
            .notes
            .iter()
            .map(|note| format!("<p><small>Note: {}</small></p>\n", plain_markup(note)));
        html + "</table>\n" + &String::from_iter(notes)
    }

    /// Whether another has the same sets under the same conditions, whatever their paths.
    pub(crate) fn has_same_sets(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|all| {
            let lines = all
                .sections
                .iter()
                .flat_map(|own| own.lines.iter().map(|line| (&own.title, &line.label, &line.when)));
            BTreeSet::from_iter(lines)
        });
        own == other
    }
}

impl Section {
    fn heading(&self) -> String {
        self.title.clone()
            + &self.condition.as_ref().map(|own| format!(", only if {own}")).unwrap_or_default()
    }
}

impl Line {
    /// `common` is what the heading of its section says.
    fn new<'a>(
        ways: &Ways<'a>,
        (way, common): (&Way<'a>, Formula<'a>),
        (topic, witness): (Topic, Option<&Witness>),
        sources: &Sources,
    ) -> Self {
        let (holding, graph, words) = (&way.holding, ways.analysis.flow.graph, ways.words);
        let named = |name: &str| match holding.kinds_of(name).len() {
            1 => name.to_owned(),
            count => format!("{name} ({count} factors)"),
        };
        let label = Vec::from_iter(holding.names().into_iter().map(named)).join(" + ");
        let path = witness.map(|witness| ways.path(witness)).unwrap_or_default();
        let is_direct = witness.is_some_and(|own| own.legs.len() == 1);
        let last_run = path.iter().rposition(|step| step.begins.is_some());
        let last_run = last_run.filter(|_| topic == Topic::StepUp && is_direct);
        Self {
            needs: holding.names().into_iter().map(String::from).collect(),
            factors: holding.kinds(),
            when: Some(way.describe(words, words.constant(true)).join(", or "))
                .filter(|own| !own.is_empty()),
            path: ShownStep::all(graph, sources, &path),
            label: if label.is_empty() { "nothing".into() } else { label },
            cases: way.describe(words, common),
            route: route(graph, &path[last_run.unwrap_or(0)..]),
        }
    }

    fn conditions(&self) -> impl Iterator<Item = String> {
        let words = ["if"].into_iter().chain(std::iter::repeat("or"));
        words.zip(&self.cases).map(|(word, case)| format!("{word} {case}"))
    }
}

/// The levels that a domain gives, and those that its clients ask for.
pub(crate) fn levels_of<'a>(
    graph: &'a Graph,
    domain: &Domain,
    oauth: Option<&'a OAuth>,
) -> BTreeSet<&'a Level> {
    let tokens = oauth.into_iter().flat_map(|oauth| oauth.tokens(graph, domain));
    let mut levels = levels_in(states_of(graph, domain));
    levels.extend(tokens.flat_map(|(.., goal)| goal.levels));
    levels
}

fn goals_of<'a>(
    graph: &'a Graph,
    domain: &Domain,
    roles: BTreeSet<&'a str>,
    oauth: Option<&'a OAuth>,
) -> Vec<(Heading, Goal<'a>)> {
    let login = Goal::login(domain.id);
    let plain = Heading { domain: Some(domain.name.as_str().into()), ..Heading::default() };
    let mut levels = Vec::from_iter(levels_in(states_of(graph, domain)));
    // From the lowest. Names and numbers are not ranked against each other.
    let all = levels.clone();
    levels.sort_by_cached_key(|own| {
        (!own.is_ranked(), all.iter().filter(|other| own.passes(other)).count())
    });
    let mut goals = vec![(plain.clone(), login.clone())];
    goals.extend(levels.into_iter().map(|level| {
        (
            Heading { level: Some(level.clone()), ..plain.clone() },
            Goal { levels: vec![level], ..login.clone() },
        )
    }));
    goals.extend(roles.into_iter().map(|role| {
        (
            Heading { role: Some(role.into()), ..plain.clone() },
            Goal { roles: vec![role], ..login.clone() },
        )
    }));
    for (client, scope, goal) in oauth.into_iter().flat_map(|oauth| oauth.tokens(graph, domain)) {
        let heading = Heading {
            client: Some(client.into()),
            scope: scope.map(String::from),
            ..plain.clone()
        };
        goals.push((heading, goal));
    }
    goals
}

/// The levels and roles that a domain's own step-ups grant.
fn step_ups<'a>(domain: &Domain, goals: &[(Heading, Goal<'a>)]) -> Vec<(Heading, Goal<'a>)> {
    let has_entry = domain.entries.iter().any(|entry| entry.method == Method::Stepup);
    let is_granted =
        |(own, _): &&(Heading, _)| has_entry && (own.level.is_some() || own.role.is_some());
    let by_step_up = |(heading, goal): &(Heading, Goal<'a>)| {
        (
            heading.clone(),
            Goal { gains: vec![Gain::Run(Method::Stepup)], runs: Runs::Last, ..goal.clone() },
        )
    };
    goals.iter().filter(is_granted).map(by_step_up).collect()
}

fn title(topic: Topic, headings: &[&Heading]) -> String {
    let name = |own: &&Heading| match own {
        Heading { credential: Some(name), .. } => name.clone(),
        Heading { client: Some(client), scope: Some(scope), .. } => {
            format!("client {client} with scope {scope}")
        }
        Heading { client: Some(client), .. } => format!("client {client}"),
        Heading { role: Some(role), .. } => format!("role {role}"),
        Heading { level: Some(level), .. } => format!("level {level}"),
        _ => "any login".into(),
    };
    let goals = Vec::from_iter(headings.iter().map(name)).join(", ");
    let domain = headings.first().and_then(|own| own.domain.as_deref()).unwrap_or_default();
    match topic {
        Topic::Way => format!("{domain}: {goals}"),
        Topic::StepUp => format!("{domain}: a step-up to {goals}, for whoever has the login"),
        Topic::Replacement => format!("replacing {goals}"),
        Topic::Removal => format!("removing {goals}"),
    }
}

/// What the sets cannot show.
fn notes(analysis: &Analysis<'_>) -> Vec<String> {
    let (flow, policy) = (&analysis.flow, analysis.flow.policy);
    let nodes = || flow.graph.nodes.iter();
    let list = |names: Vec<&str>| (!names.is_empty()).then(|| format!("`{}`", names.join("`, `")));
    let opaque = nodes().filter(|node| node.opaque && policy.vouched_results(node).is_empty());
    let calls = nodes().filter(|node| policy.leaves_call_open(node));
    let namesakes = BTreeSet::from_iter(
        analysis.collisions.iter().flatten().map(|&own| analysis.colliding(own)),
    );
    let opaque = list(opaque.map(|node| node.name.as_str()).collect())
        .map(|names| format!("An opaque state proves nothing until a policy says what: {names}."));
    let calls = list(calls.map(|node| node.name.as_str()).collect()).map(|names| {
        format!("A call may replace a credential, which only a policy can say: {names}.")
    });
    let namesakes = namesakes.into_iter().map(|sources| format!("{sources} can give one id to two people, so a namesake needs only their own credentials."));
    opaque.into_iter().chain(calls).chain(namesakes).collect()
}

fn plain_markup(text: &str) -> String {
    markup(&text.replace('`', ""))
}

/// A text after `start`, in lines of which the further ones begin with `indent`.
fn wrapped(start: &str, text: &str, indent: &str) -> String {
    let (mut done, mut line, mut is_empty) = (String::new(), start.to_owned(), true);
    for word in printable(text).replace('`', "").split(' ') {
        if !is_empty && line.chars().count() + word.chars().count() >= COLUMNS {
            done += &(std::mem::replace(&mut line, indent.to_owned()) + "\n");
        } else if !is_empty {
            line.push(' ');
        }
        line += word;
        is_empty = false;
    }
    done + line.trim_end() + "\n"
}
