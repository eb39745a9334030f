//! Lints about what the caller can choose or learn.

use authgraph_engine::class::{Property, ResultSpec};
use authgraph_engine::flow::Node;
use authgraph_engine::source::{self, Diagnostic, Report};

use super::Findings;
use crate::analysis::Analysis;
use crate::dataflow::Lanes;
use crate::lints;
use crate::lower::{Lowered, contact_in};
use crate::model::{Audience, Effect, EffectId, Secret, SecretId, VariableId};
use crate::search::{Edge, EdgeId, Finding, Leak, Observation, Search};
use crate::threats::{Collision, Void};
use crate::ways::is_cheap;

const HOW_TO_VOUCH: &str =
    "take it from the user's record, or vouch for the state under `states` in the policy";

pub(super) fn check(
    analysis: &Analysis<'_>,
    search: &Search,
    findings: &mut Findings,
    report: &mut Report,
) {
    let flow = &analysis.flow;
    for key in &flow.public_keys {
        let message =
            format!("this key is made from `{}`, which is no secret", flow.model[key.part]);
        report.push(
            lints::CODE_SHOWN
                .at(key.span, message)
                .help("take it from the user's record, or use the enrolled one"),
        );
    }
    let of_domains = analysis.collisions.iter().flatten();
    for &collision in of_domains.chain(analysis.threats.of_namesakes.values()) {
        report.push(namesakes(analysis, collision));
    }
    let verifications = std::cell::LazyCell::new(|| Verifications::find(flow, search));
    let mut add = |found: Diagnostic, edge, lanes: &Lanes| {
        let is_of_address = *found.lint == lints::CALLER_CHOSEN_DESTINATION;
        let lanes =
            if is_of_address { lanes - &verifications.at(search, edge) } else { lanes.clone() };
        findings.add(found, edge, lanes);
    };
    for (id, edge) in search.edges() {
        let Some(step) = flow.step(edge.transition) else { continue };
        let found = match (edge.events.void, step.exit.result()) {
            (Some(Void::CallerChosen), Some(result)) => caller_chosen(flow.node(step), result),
            (Some(Void::Shared), Some(result))
                if analysis
                    .proof_on(edge)
                    .is_some_and(|proof| analysis.threats.against(proof).is_none()) =>
            {
                Some(shared(flow.node(step), result))
            }
            _ => None,
        };
        found.into_iter().for_each(|found| add(found, id, &edge.lanes));
    }
    // An opaque state may well have checked a password, whatever the policy assumes.
    let has_opaque = flow.graph.nodes.iter().any(|node| node.opaque);
    for (id, Observation { finding, lanes }) in &search.observations {
        let found = match *finding {
            Finding::Leak { at, secret, holder, how } => leak(flow, at, (secret, holder), how),
            Finding::CallerChosen { at } => chosen_authority(&flow.model[at]),
            Finding::UserShown { at } if !has_opaque => user_shown(&flow.model[at]),
            _ => None,
        };
        found.into_iter().for_each(|found| add(found, *id, lanes));
    }
}

/// Where a code to the caller's own choice is no mistaken factor, but verifies a new address.
struct Verifications {
    /// For each state of the search, the lanes in which its run goes on to replace a contact.
    before_saving: Vec<Lanes>,
    /// The same for a call or a script, which may store the address.
    before_calling: Vec<Lanes>,
}

impl Verifications {
    fn find(flow: &Lowered<'_>, search: &Search) -> Self {
        let saves = search.observations.iter().filter_map(|(edge, own)| match own.finding {
            Finding::Replaced { credential, .. } => {
                contact_in(&flow.model[credential].name).map(|_| (*edge, own.lanes.clone()))
            }
            _ => None,
        });
        let may_store = |node: &Node| {
            node.description.call.is_some() || node.description.runs_script() || node.opaque
        };
        let calls = search.edges().filter(|(_, edge)| {
            flow.step(edge.transition).is_some_and(|own| may_store(flow.node(own)))
        });
        let in_run = |edge: &Edge| edge.events.login.is_none();
        Self {
            before_saving: search.leading_to(saves, in_run),
            before_calling: search
                .leading_to(calls.map(|(id, edge)| (id, edge.lanes.clone())), in_run),
        }
    }

    /// The lanes in which an edge is such a verification. Too little before it is a weak enrolment.
    fn at(&self, search: &Search, edge: EdgeId) -> Lanes {
        let (run, next) = (search.before(edge), search.ends(edge).1.index());
        match (is_cheap(run.gained.factors), is_cheap(run.factors())) {
            (false, _) => search.graph[edge].lanes.clone(),
            (true, false) => &self.before_saving[next] | &self.before_calling[next],
            (true, true) => self.before_saving[next].clone(),
        }
    }
}

fn namesakes(analysis: &Analysis<'_>, collision: Collision) -> Diagnostic {
    let [one, other] = [collision.0, collision.1]
        .map(|source| &analysis.flow.graph[analysis.flow.model[source].state].name);
    let message = format!("{} can give one id to two people", analysis.colliding(collision));
    let help = "keep the ids apart by a `userIdPrefix`, or say `sameUsers` in the policy";
    let found = source::lints::SHARED_USER_IDS.at(other.span(), message).help(help);
    if one.span() == other.span() { found } else { found.related(one.span(), "the other source") }
}

fn caller_chosen(node: &Node, result: &ResultSpec) -> Option<Diagnostic> {
    let varies = |property: &&Property| {
        property.template().is_some_and(|value| value.as_literal().is_none())
    };
    let name = node.name.as_str();
    let property =
        result.depends_on.iter().filter_map(|name| node.properties.get(name)).find(varies);
    let (span, what) = match property {
        Some(property) => (property.located().span(), format!("`{}`", property.name())),
        None if node.description.call.is_some() => {
            (node.name.span(), "whom this call is about".into())
        }
        None => return None,
    };
    let message = format!("the caller can choose {what}, so `{name}` proves nothing");
    Some(lints::CALLER_CHOSEN_DESTINATION.at(span, message).help("take it from the user's record"))
}

fn shared(node: &Node, result: &ResultSpec) -> Diagnostic {
    let name = node.name.as_str();
    let (property, message) = match result.key {
        Some(key) => {
            (Some(key), format!("all users can have this key, so `{name}` proves nothing"))
        }
        None => {
            let recipient = node.description.recipients.first().map(String::as_str);
            (
                recipient,
                format!("the codes of all users can go to one place, so `{name}` proves nothing"),
            )
        }
    };
    let span = property
        .and_then(|name| node.properties.get(name))
        .map_or(node.name.span(), Property::name_span);
    lints::SHARED_FACTOR.at(span, message).help(HOW_TO_VOUCH)
}

fn leak(
    flow: &Lowered<'_>,
    at: EffectId,
    (secret, holder): (SecretId, VariableId),
    how: Leak,
) -> Option<Diagnostic> {
    let holder = &flow.model[holder];
    let disclosure = match &flow.model[at] {
        Effect::Show(disclosure) => disclosure,
        Effect::Send(message) => return relayed(flow, &flow.graph[message.state], secret, how),
        _ => return None,
    };
    let (what, help) = match flow.model[secret] {
        Secret::Token(issuer) => {
            let issuer = flow.graph[issuer].name.as_str();
            let message = format!(
                "this gives the caller the token of `{issuer}`, though the login is not done"
            );
            return Some(
                lints::TOKEN_SHOWN
                    .at(disclosure.span, message)
                    .help("issue it after the last factor"),
            );
        }
        Secret::Key => ("gives a key away", "whoever sees a key can make its codes"),
        Secret::Code(_) | Secret::LastingCode(_) => {
            ("holds a code", "only the message to the user may hold the code")
        }
    };
    let (message, help) = match disclosure.audience {
        Audience::Condition => (
            format!("this lets the caller ask about `{holder}`, which {what}"),
            "a condition answers any number of questions, and counts no try",
        ),
        _ => (format!("this shows `{holder}`, which {what}, to the caller"), help),
    };
    Some(lints::CODE_SHOWN.at(disclosure.span, message).help(help))
}

/// A state passes a code or key on.
fn relayed(flow: &Lowered<'_>, sender: &Node, secret: SecretId, how: Leak) -> Option<Diagnostic> {
    if let Secret::Token(issuer) = flow.model[secret] {
        let issuer = flow.graph[issuer].name.as_str();
        let message = format!("this sends the token of `{issuer}` to where the caller chooses");
        let found = lints::TOKEN_SHOWN.at(sender.name.span(), message);
        return Some(found.help("take the recipient from the user's record"));
    }
    let proof = flow.model.effects.iter().find_map(|effect| match effect {
        Effect::Prove(proof) if proof.secrets.contains(&secret) => Some(proof),
        _ => None,
    })?;
    let (span, sender, name) =
        (sender.name.span(), sender.name.as_str(), flow.graph[proof.state].name.as_str());
    if how == Leak::SentToAll {
        let message = format!(
            "`{sender}` can send the codes of all users to one place, so `{name}` proves nothing"
        );
        return (!proof.is_vouched)
            .then(|| lints::SHARED_FACTOR.at(span, message).help(HOW_TO_VOUCH));
    }
    let message = format!(
        "the caller can choose what `{sender}` sends with the code, so `{name}` proves nothing"
    );
    let help = "send only the flow's own text and values from the user's record with a code";
    Some(lints::CALLER_CHOSEN_DESTINATION.at(span, message).help(help))
}

fn chosen_authority(effect: &Effect<'_>) -> Option<Diagnostic> {
    let help =
        "take it from the user's record, or from a service that is asked only about the user";
    match effect {
        Effect::GrantRoles { span, .. } => Some(
            lints::CALLER_CHOSEN_ROLE
                .at(*span, "the caller can choose the roles that this grants")
                .help(help),
        ),
        Effect::IssueToken { span, .. } => {
            let message =
                "the caller can choose whom this token is about, whom it is for, or what it allows";
            Some(lints::CALLER_CHOSEN_CLAIM.at(*span, message).help(help))
        }
        _ => None,
    }
}

fn user_shown(effect: &Effect<'_>) -> Option<Diagnostic> {
    let Effect::Show(disclosure) = effect else { return None };
    let message = "this shows the user's id before anything is proved, and its spelling tells whether the user exists";
    Some(lints::USER_ID_SHOWN.at(disclosure.span, message).help("show what the caller has typed"))
}
