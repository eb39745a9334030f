//! Policies.

use authgraph_engine::identity::Factor;
use serde_json::{Value, json};

use super::vocabulary::{
    Members, document, member, named, number, one_or_many, record, reference, text,
};

pub(crate) fn policy() -> String {
    let kinds = number(1, Factor::ALL.len() as u64);
    let rule = [
        member("name", text(), "Its name in reports."),
        member("domain", text(), "Only the logins to this domain."),
        member("level", text(), "Only the logins that end up passing this level."),
        member("factors", kinds, "The distinct kinds of factor that the user must have proved."),
        member("through", one_or_many(text()), "States that must each be left by a success."),
    ];
    let mut rule = record(rule.into_iter().collect(), &["name"]);
    rule["anyOf"] = json!([{ "required": ["factors"] }, { "required": ["through"] }]);

    let names = Factor::ALL.iter().map(|factor| Value::from(factor.name()));
    let factor = json!({ "enum": Value::from_iter(names.chain([Value::Null])) });
    let assume = "What opaque classes are taken to prove, by class or `state NAME`, and result.";
    let proofs = named(one_or_many(factor));
    let vouched = [
        member("proves", proofs.clone(), "The kinds of factor that its results prove."),
        member("replaces", one_or_many(text()), "The credentials that it changes, or `[]`."),
    ];
    let states = named(record(vouched.into_iter().collect(), &[]));
    let groups = json!({ "type": "array", "items": { "type": "array", "items": text() } });
    let top = [
        member("rules", one_or_many(reference("rule")), "What must hold of every login."),
        member("assume", named(proofs), assume),
        member("states", states, "What the policy's owner vouches for, by state."),
        member("sameUsers", groups, "Groups of states that mean the same person by the same id."),
    ];
    let definitions = Members::from_iter([("rule".into(), rule)]);
    document("authgraph policy", record(top.into_iter().collect(), &[]), definitions)
}
