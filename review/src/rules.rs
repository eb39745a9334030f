//! What the keys of a rule mean: as goals, and as formulas over what an attacker holds.

use std::collections::BTreeSet;

use authgraph_engine::flow::{Domain, Graph, Node};
use authgraph_engine::identity::{Factor, Role};
use authgraph_engine::run::{DEVICE, rules};
use authgraph_engine::source::{self, Diagnostic, Located};

use crate::bit_set::BitSet;
use crate::formula::Formula;
use crate::lints;
use crate::lower::{Lowered, STANDARD_CREDENTIALS, removed_as, spelled};
use crate::oauth::{Client, OAuth};
use crate::policy::{Demands, Exception, Passage, Rule};
use crate::ways::{Epoch, Gain, Goal, Mark, Part, Runs, Topic, Usage, Vocabulary, Ways, Witness};
use crate::wording::{a_login, a_token, with_only, with_these};

/// Some of the logins that a rule is about.
pub(crate) struct Subject<'a> {
    pub(crate) goal: Goal<'a>,
    /// Such as "a login at the level 2".
    pub(crate) name: String,
}

impl Subject<'_> {
    /// Those in some domains, if it has any there.
    pub(crate) fn within(&self, domains: &BitSet) -> Option<Self> {
        let goal = Goal { domains: &self.goal.domains & domains, ..self.goal.clone() };
        (!goal.domains.is_empty()).then(|| Self { goal, name: self.name.clone() })
    }
}

/// All the logins that a rule is about, or what it names and the flow lacks.
pub(crate) fn subjects<'a>(
    rule: &'a Rule,
    flow: &Lowered<'a>,
    oauth: Option<&'a OAuth>,
) -> Result<Vec<Subject<'a>>, Diagnostic> {
    rule.passages().try_for_each(|passage| check_passage(passage, flow.graph))?;
    rule.enrolled.iter().try_for_each(|name| check_credential(name, flow))?;
    let domains = BitSet::from_iter(domains_of(rule, flow.graph)?.iter().map(|own| own.id.0));
    let subject = |mut goal: Goal<'a>, name| {
        goal.levels.extend(&rule.level);
        goal.roles.extend(rule.role.as_ref().map(Role::as_str));
        if rule.demands.is_fresh {
            // The rule's own level goes before a scope's, and that before the client's.
            goal.levels = Vec::from_iter(goal.levels.pop());
            goal = goal.fresh(Runs::Apart);
        }
        Subject { goal, name }
    };
    let Some(named) = rule.client.as_ref().or(rule.scope.as_ref()) else {
        return Ok(vec![subject(Goal::new(vec![Gain::Login], domains), name_of(rule, None))]);
    };
    let oauth = oauth.ok_or_else(|| {
        let found = source::lints::DANGLING_REFERENCE.at(named.span(), "no OAuth file was given");
        found.help("name it with `--oauth FILE`")
    })?;
    let mut all = Vec::new();
    for (id, client) in clients_of(rule, oauth)? {
        let is_named =
            |scope: &&String| rule.scope.as_ref().is_none_or(|own| own.as_str() == *scope);
        // All scopes that ask for nothing get in alike.
        let asking = client.scopes.iter().filter(is_named).map(|scope| {
            (rule.scope.is_some() || oauth.requirement_of(scope).is_some())
                .then_some(scope.as_str())
        });
        for scope in BTreeSet::from_iter(asking) {
            let goal = oauth
                .goal(flow.graph, id, scope)
                .map(|goal| subject(goal, name_of(rule, Some((id, scope)))));
            all.extend(goal.and_then(|own| own.within(&domains)));
        }
    }
    Ok(all)
}

/// The logins that a rule is about, in words. They may be those of one client and scope.
pub(crate) fn name_of(rule: &Rule, token: Option<(&str, Option<&str>)>) -> String {
    let (client, scope) = match token {
        Some((client, scope)) => (Some(client), scope),
        None => {
            (rule.client.as_ref().map(Located::as_str), rule.scope.as_ref().map(Located::as_str))
        }
    };
    let login = a_login(rule.level.as_ref(), rule.role.as_ref().map(Role::as_str));
    let mut name = match client.or(scope) {
        None => login,
        Some(_) if rule.level.is_none() && rule.role.is_none() => a_token(client, scope),
        Some(_) => format!("{} from {login}", a_token(client, scope)),
    };
    if !rule.enrolled.is_empty() {
        name += &format!(" of a user who has `{}`", names(&rule.enrolled, "` and `"));
    }
    name
}

fn names(all: &[Located], joint: &str) -> String {
    Vec::from_iter(all.iter().map(Located::as_str)).join(joint)
}

fn unknown<'k>(
    name: &Located,
    message: String,
    known: impl IntoIterator<Item = &'k str>,
) -> Diagnostic {
    source::lints::DANGLING_REFERENCE.at(name.span(), message).suggest(name.as_str(), known)
}

fn clients_of<'a>(rule: &Rule, oauth: &'a OAuth) -> Result<Vec<(&'a str, &'a Client)>, Diagnostic> {
    let mut all = Vec::from_iter(oauth.clients.iter().map(|(id, client)| (id.as_str(), client)));
    if let Some(name) = &rule.client {
        let message = format!("the OAuth file has no client `{}`", name.as_str());
        let error = unknown(name, message, all.iter().map(|&(id, _)| id));
        all.retain(|&(id, _)| id == name.as_str());
        all.first().ok_or(error)?;
    }
    let scopes = || all.iter().flat_map(|(_, client)| &client.scopes).map(String::as_str);
    match rule.scope.as_ref().filter(|name| scopes().all(|scope| scope != name.as_str())) {
        Some(name) => {
            let who = rule
                .client
                .as_ref()
                .map_or("no client has".into(), |own| format!("`{}` lacks", own.as_str()));
            Err(unknown(name, format!("{who} the scope `{}`", name.as_str()), scopes()))
        }
        None => Ok(all),
    }
}

pub(crate) fn domains_of<'g>(rule: &Rule, graph: &'g Graph) -> Result<&'g [Domain], Diagnostic> {
    let Some(name) = &rule.domain else { return Ok(&graph.domains) };
    graph.domain(name.as_str()).map(std::slice::from_ref).ok_or_else(|| {
        let known = graph.domains.iter().map(|domain| domain.name.as_str());
        unknown(name, format!("the flow has no domain `{}`", name.as_str()), known)
    })
}

pub(crate) fn state_named<'g>(name: &Located, graph: &'g Graph) -> Result<&'g Node, Diagnostic> {
    graph.node(name.as_str()).ok_or_else(|| {
        let known = graph.nodes.iter().map(|node| node.name.as_str());
        unknown(name, format!("the flow has no state `{}`", name.as_str()), known)
    })
}

fn check_passage(Passage { state, result }: &Passage, graph: &Graph) -> Result<(), Diagnostic> {
    let node = state_named(state, graph)?;
    let Some(result) = result else { return Ok(()) };
    let class = &node.description;
    let described =
        class.results.iter().flat_map(|own| [&*own.name, class.plain_result(&own.name)]);
    let wired = node.transitions.iter().flat_map(|edge| [edge.result.as_str(), edge.name.as_str()]);
    let buttons = rules::form_fields(node).iter().filter(|own| own.kind.is_button());
    let known = BTreeSet::from_iter(described.chain(wired).chain(buttons.map(|own| &*own.name)));
    if known.contains(result.as_str()) {
        return Ok(());
    }
    Err(unknown(result, format!("`{}` never gives `{}`", state.as_str(), result.as_str()), known))
}

pub(crate) fn check_credential(name: &Located, flow: &Lowered<'_>) -> Result<(), Diagnostic> {
    let checked = flow.model.credentials.iter().map(|credential| credential.name.as_str());
    let checked = checked.filter(|name| removed_as(name).is_none());
    let known = BTreeSet::from_iter(checked.chain(STANDARD_CREDENTIALS));
    // A class's name stands for all its services.
    if known
        .iter()
        .any(|own| *own == spelled(name.as_str()) || own.split(':').next() == Some(name.as_str()))
    {
        return Ok(());
    }
    let help = format!("there are {}", Vec::from_iter(known.iter().copied()).join(", "));
    let found = source::lints::DANGLING_REFERENCE
        .at(name.span(), format!("there is no credential `{}`", name.as_str()));
    Err(found.help(help).suggest(name.as_str(), known))
}

pub(crate) fn lacks_when(Exception { passage, .. }: &Exception) -> Diagnostic {
    let span = passage.result.as_ref().unwrap_or(&passage.state).span();
    let message = "this transition has a condition, so its exception needs `when`";
    let help = "write all that the condition may let through, or else the flow could widen it";
    source::lints::MISSING_ATTRIBUTE.at(span, message).help(help)
}

/// The warning of an exception that no login uses.
pub(crate) fn unused(exception: &Exception, usage: Usage, graph: &Graph) -> Option<Diagnostic> {
    let Exception { passage, when, .. } = exception;
    let (span, why, help) = match (usage, check_passage(passage, graph)) {
        (Usage::Used, _) => return None,
        (_, Err(error)) => (error.span, error.message, error.help),
        (Usage::TooNarrow, _) => {
            let span = when.as_ref().map_or(passage.state.span(), |(_, span)| *span);
            let why = format!("the condition at `{}` does not imply this", passage.state.as_str());
            (span, why, Some("narrow the flow's condition, or write the same one here".into()))
        }
        (Usage::TooEarly, _) => {
            let why = format!("`{}` has no user yet to ask this of", passage.state.as_str());
            let span = when.as_ref().map_or(passage.state.span(), |(_, span)| *span);
            (span, why, Some("test it behind the state that names the user".into()))
        }
        (Usage::Untaken, _) => {
            (passage.state.span(), "none that the rule is about comes this way".into(), None)
        }
    };
    let login = if usage == Usage::TooEarly { "first login" } else { "login" };
    let found = lints::UNUSED_EXCEPTION.at(span, format!("no {login} uses this exception: {why}"));
    Some(found.help(help.unwrap_or_else(|| "remove it".into())))
}

/// That the user is one whom a rule is about.
pub(crate) fn users<'a>(ways: &Ways<'a>, rule: &Rule) -> Formula<'a> {
    // A service that replaces a credential may as well remove it.
    let is_kept = |name: &&Located| !ways.is_cheaply_removed(spelled(name.as_str()));
    let lacks = |name: &Located| ways.words.known(&Topic::Lacks(spelled(name.as_str()).into()));
    let newcomers = ways.newcomers() & ways.words.constant(!rule.enrolled.is_empty());
    !(newcomers | ways.words.any(rule.enrolled.iter().filter(is_kept).filter_map(lacks)))
}

/// That a login meets neither the demands of the rule with this number, nor those of an exception
/// that it has taken.
pub(crate) fn unmet<'a>(ways: &Ways<'a>, number: usize) -> Formula<'a> {
    let (words, rule) = (ways.words, &ways.analysis.flow.policy.rules[number]);
    let exceptions = rule.exceptions.iter().enumerate().map(|(index, exception)| {
        let taken = marked(words, Mark::Exception(number, index), epochs(&rule.demands));
        taken & met(ways, &exception.demands)
    });
    !(met(ways, &rule.demands) | words.any(exceptions))
}

/// What a login lacks of some demands, in words.
pub(crate) fn lack(ways: &Ways<'_>, demands: &Demands, witness: &Witness) -> Option<String> {
    let held = if demands.is_fresh { &witness.fresh } else { &witness.holding };
    let (demand, _) = each(ways, demands).into_iter().find(|&(_, met)| !witness.meets(met))?;
    let passage = |own: &Passage| match &own.result {
        Some(result) => format!("`{}` at {}", result.as_str(), own.state.as_str()),
        None => format!("a success at {}", own.state.as_str()),
    };
    let lack = match demand {
        Demand::Factors => with_only(held.kinds()),
        Demand::Credentials => with_these(held),
        Demand::Kind(kind) => format!("without {}", kind.name()),
        Demand::Resistance => "with nothing that resists phishing".into(),
        Demand::AnyOf(all) => {
            format!("without {}", Vec::from_iter(all.iter().map(passage)).join(" or "))
        }
    };
    Some(match (demands.is_fresh, held.names().contains(&DEVICE)) {
        (true, true) => {
            lack + " in the run that grants it, where a remembered browser does not count"
        }
        (true, false) => lack + " in the run that grants it",
        (false, _) => lack,
    })
}

/// One thing that is demanded.
enum Demand<'d> {
    Factors,
    Credentials,
    Kind(Factor),
    Resistance,
    AnyOf(&'d [Passage]),
}

fn met<'a>(ways: &Ways<'a>, demands: &Demands) -> Formula<'a> {
    ways.words.all(each(ways, demands).into_iter().map(|(_, met)| met))
}

/// That an attacker holds all the credentials that are demanded, in any run.
pub(crate) fn has_enough<'a>(words: &'a Vocabulary, demands: &Demands) -> Formula<'a> {
    words.all(of_credentials(words, demands, &[Epoch::Login]).into_iter().map(|(_, met)| met))
}

fn each<'a, 'd>(ways: &Ways<'a>, demands: &'d Demands) -> Vec<(Demand<'d>, Formula<'a>)> {
    let (words, epochs) = (ways.words, epochs(demands));
    let passed = |passage| {
        ways.watch.number_of(passage).map(|own| marked(words, Mark::Passage(own), epochs))
    };
    let choices =
        demands.through.chunks(1).chain(Some(&demands.any_of[..]).filter(|own| !own.is_empty()));
    let mut all = of_credentials(words, demands, epochs);
    all.extend(choices.map(|any| (Demand::AnyOf(any), words.any(any.iter().filter_map(passed)))));
    all
}

fn of_credentials<'a, 'd>(
    words: &'a Vocabulary,
    demands: &Demands,
    epochs: &[Epoch],
) -> Vec<(Demand<'d>, Formula<'a>)> {
    let counts = |part: &Part| !(epochs == [Epoch::Run] && part.credential == DEVICE);
    let of_kind =
        |kind: Factor| words.holds_any(epochs, |part, _| part.kind == kind && counts(part));
    let kinds = Vec::from_iter(Factor::ALL.iter().copied().map(of_kind));
    let mut all = vec![(Demand::Factors, words.at_least(demands.factors, &kinds))];
    if demands.credentials > 0 {
        all.push((
            Demand::Credentials,
            words.at_least(demands.credentials, &words.each_held_of(epochs, counts)),
        ));
    }
    all.extend(demands.kinds.iter().map(|kind| (Demand::Kind(kind), of_kind(kind))));
    if demands.resists_phishing {
        all.push((Demand::Resistance, words.holds_any(epochs, |_, resists| resists)));
    }
    all
}

fn epochs(demands: &Demands) -> &'static [Epoch] {
    if demands.is_fresh { &[Epoch::Run] } else { &[Epoch::Login, Epoch::Run] }
}

fn marked<'a>(words: &'a Vocabulary, mark: Mark, epochs: &[Epoch]) -> Formula<'a> {
    words.any(epochs.iter().map(|&epoch| words.mark(mark, epoch)))
}
