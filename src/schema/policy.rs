//! Policies.

use authgraph_engine::identity::Factor;
use authgraph_review::{MAX_CREDENTIALS, STANDARD_CREDENTIALS};
use serde_json::{Value, json};

use super::vocabulary::{
    Members, document, flag, member, named, number, one_or_many, record, reference, suggesting,
    text,
};

pub(crate) fn policy() -> String {
    let credentials = || one_or_many(suggesting(STANDARD_CREDENTIALS));
    let factor = json!({ "enum": Value::from_iter(kinds().chain([Value::Null])) });
    let assume = "What opaque classes are taken to prove, by class or `state NAME`, and result.";
    let proofs = named(one_or_many(factor));
    let vouched = [
        member("proves", proofs.clone(), "The kinds of factor that its results prove."),
        member("replaces", credentials(), "The credentials that it changes, or `[]`."),
    ];
    let states = named(record(vouched.into_iter().collect(), &[]));
    let groups = json!({ "type": "array", "items": { "type": "array", "items": text() } });
    let top = [
        member("rules", one_or_many(reference("rule")), "What must hold of every login."),
        member("assume", named(proofs), assume),
        member("states", states, "What the policy's owner vouches for, by state."),
        member("sameUsers", groups, "Groups of states that mean the same person by the same id."),
    ];
    let definitions =
        [("rule", rule(credentials())), ("exception", exception()), ("passage", passage())];
    let definitions = Members::from_iter(definitions.map(|(name, schema)| (name.into(), schema)));
    document("authgraph policy", record(top.into_iter().collect(), &[]), definitions)
}

fn kinds() -> impl Iterator<Item = Value> {
    Factor::ALL.iter().map(|factor| Value::from(factor.name()))
}

fn rule(credentials: Value) -> Value {
    let own = [
        member("name", text(), "Its name in reports."),
        member("domain", text(), "Only the logins to this domain."),
        member("level", text(), "Only the logins that end up passing this level."),
        member("role", text(), "Only the logins that end up holding this role."),
        member("client", text(), "Only the logins that give this OAuth client a token."),
        member("scope", text(), "Only the logins that give a token with this scope."),
        member("enrolled", credentials, "Only the users who already have these credentials."),
        member(
            "except",
            one_or_many(reference("exception")),
            "Transitions after which less will do.",
        ),
    ];
    let mut rule = record(own.into_iter().chain(demands(1)).collect(), &["name"]);
    let demands = demands(1).into_iter().map(|(key, _)| key).filter(|key| key != "fresh");
    rule["anyOf"] = demands.map(|key| json!({ "required": [key] })).collect();
    rule
}

/// `least` is the lowest count that may be written.
fn demands(least: u64) -> [(String, Value); 7] {
    let (factors, kinds) =
        (number(least, Factor::ALL.len() as u64), json!({ "enum": Value::from_iter(kinds()) }));
    let passages = || one_or_many(reference("passage"));
    [
        member("factors", factors, "So many kinds of factor of the user."),
        member(
            "credentials",
            number(least, MAX_CREDENTIALS),
            "So many different credentials of the user.",
        ),
        member("kinds", one_or_many(kinds), "These kinds of factor, all of them."),
        member(
            "phishingResistant",
            flag(),
            "One credential resists phishing, and so does each way to replace it.",
        ),
        member("through", passages(), "States that must each be left by a success."),
        member("anyOf", passages(), "States of which one must be left by a success."),
        member("fresh", flag(), "All of this is shown in the run that grants the level."),
    ]
}

fn exception() -> Value {
    let own = [
        member("state", text(), "The state that the transition leaves."),
        member("result", text(), "Its result or button."),
        member("when", text(), "All that the transition's condition may let through."),
        member("reason", text(), "Why, for the report."),
    ];
    record(own.into_iter().chain(demands(0)).collect(), &["state", "result"])
}

fn passage() -> Value {
    let members = [
        member("state", text(), "The state."),
        member("result", text(), "The one result that counts."),
    ];
    json!({ "anyOf": [text(), record(members.into_iter().collect(), &["state"])] })
}
