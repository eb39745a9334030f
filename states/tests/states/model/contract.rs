//! The runtime, held to what review itself has concluded of a flow.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Meaning, Registry, ResultSpec, Setup, Written,
};
use authgraph_engine::expr::Text;
use authgraph_engine::flow::Method;
use authgraph_engine::load::Flow;
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, MemoryFiles};
use authgraph_engine::testing::{Bench, Client};
use authgraph_review::Reviewer;

use super::{dispatch, page, set};
use crate::contract::browse;
use crate::support::{ALICE, files_of, post, principal};

/// A TAN whose code is known to the test, and so to anyone.
const CODE: &str =
    "class: tan, properties: {channel: 'null', tanTemplate: '6{7}', recipient: 'TO'}";
const RESPONSE: &[(&str, &str)] = &[("mtanresponse", "777777")];

/// Sets `sess:value` to an inarg, and does not say so.
struct Undeclared;

impl Class for Undeclared {
    fn describe(&self, _: &Written<'_>) -> Description {
        Description::new("undeclared", Interaction::Silent, "").result(ResultSpec::new(
            "ok",
            Meaning::Success,
            "",
        ))
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(Self))
    }
}

#[async_trait]
impl State for Undeclared {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let value = context.input("value").map(Text::substituted);
        context.assign(&Assignable::Session("value".into()), value)?;
        Ok(Outcome::result("ok"))
    }
}

fn registry() -> Registry {
    let mut registry = authgraph_states::registry();
    registry.add(Undeclared);
    registry
}

fn vet(policy: &str) -> impl FnOnce(&mut Flow) {
    move |flow| {
        let (files, registry) = (MemoryFiles::from_iter([("policy.yaml", policy)]), registry());
        let path = (!policy.is_empty()).then_some("policy.yaml".as_ref());
        Reviewer::new(&files, &registry).vet(flow, path).unwrap();
    }
}

fn with_codes(flow: &str) -> String {
    flow.replace("CODE", &CODE.replace("TO", "${request:userId}@bank.example"))
}

fn start(flow: &str) -> Bench {
    Bench::prepared(&registry(), &files_of(&with_codes(flow)), vet(""))
        .unwrap_or_else(|report| panic!("{report}"))
}

#[tokio::test]
async fn an_undeclared_write_fails_only_where_a_proof_rests_on_the_variable() {
    let log_in = async |rest: String| {
        let flow = format!(
            "states:\n  A: {{PASSWORD, results: {{ok: B}}}}\n  B: {{class: undeclared, results: {{ok: C}}}}\n  {rest}"
        );
        post(&mut start(&flow).client(), &[ALICE, &[("value", "true")]].concat()).await
    };
    let to_it = format!("C: {{{}, results: {{ok: Done}}}}", CODE.replace("TO", "${sess:value}"));
    assert_eq!(log_in(to_it).await, "A:ok B => Error 99");

    let marked = |then: &str| {
        let (route, mark) =
            (dispatch("${sess:value}", then, "Code"), set("sess:value", "true", "C"));
        format!("C: {route}\n  Code: {{CODE, results: {{ok: Mark}}}}\n  Mark: {mark}")
    };
    assert_eq!(log_in(marked("Done")).await, "A:ok B => Error 99");
    let harmless = format!("{}\n  Last: {{CODE, results: {{ok: Done}}}}", marked("Last"));
    assert_eq!(log_in(harmless).await, "A:ok B:ok C:then Last => Wait");
    assert_eq!(
        log_in(format!("C: {}", page("${sess:value}", "Done"))).await,
        "A:ok B:ok C => Wait"
    );
}

#[tokio::test]
async fn a_void_check_is_no_credential_of_the_login() {
    for (recipient, credentials) in [
        ("${request:userId}@bank.example", "email password-file"),
        ("${inargs:to}", "password-file"),
        ("desk@bank.example", "password-file"),
    ] {
        let code = CODE.replace("TO", recipient);
        let bench = start(&format!(
            "states:\n  A: {{PASSWORD, results: {{ok: B}}}}\n  B: {{{code}, results: {{ok: Done}}}}"
        ));
        let mut client = bench.client();
        post(&mut client, &[ALICE, &[("to", "me@example.com")]].concat()).await;
        assert_eq!(post(&mut client, RESPONSE).await, "B:ok Done => Login");
        let login = principal(&client).await.unwrap();
        let mut names =
            Vec::from_iter(login.credentials().iter().map(|proved| proved.name.as_str()));
        names.sort();
        assert_eq!(names.join(" "), credentials, "{recipient}");
    }
}

/// A flow whose login is a password and then `rest`, from `B`, and whose step-up starts at `Up`.
fn version(rest: &str, up: &str) -> String {
    format!(
        "domains: {{app: {{entries: {{authenticate: A, stepup: Up}}}}}}
states:
  A: {{PASSWORD, results: {{ok: B}}}}
  {rest}
  Up: {up}"
    )
}

/// The first state of a step-up under `new`, on a login that `old` has made.
async fn first_state_of_step_up(old: &str, new: &str, policy: &str) -> String {
    let bench = start(old);
    let mut client = bench.client();
    for fields in [ALICE, RESPONSE, &[("go", "")]] {
        if principal(&client).await.is_none() {
            post(&mut client, fields).await;
        }
    }
    let next = bench
        .restarted(&registry(), &files_of(&with_codes(new)), vet(policy))
        .unwrap_or_else(|report| panic!("{report}"));
    let mut client: Client = client.on(&next.engine);
    assert!(principal(&client).await.is_some());
    client.method = Method::Stepup;
    client.get(&[]).await.unwrap().path[0].state.clone()
}

#[tokio::test]
async fn a_login_steps_up_only_if_the_served_flow_could_have_made_it() {
    let again = "{PASSWORD, authLevel: strong, results: {ok: Done}}";
    let (nothing, code) = ("B: {class: done}", "B: {CODE, results: {ok: Done}}");
    let renamed = "B: {class: set, results: {ok: C}}\n  C: {CODE, results: {ok: Done}}";
    let terms = &format!("B: {}", page("Terms", "Done"));
    for (old, new, policy, first) in [
        (nothing, code, "", "A"),
        (code, renamed, "", "Up"),
        (code, nothing, "", "Up"),
        // Both are possession.
        (code, "B: {class: totp, results: {ok: Done}}", "", "A"),
        ("B: {class: done, authLevel: 3}", "B: {class: done, authLevel: 2}", "", "A"),
        ("B: {class: done, authLevel: 2}", "B: {class: done, authLevel: 3}", "", "Up"),
        (nothing, terms, "", "Up"),
        (nothing, terms, "rules: [{name: terms, through: B}]", "A"),
        (&terms.replace("Terms", "Old terms"), terms, "rules: [{name: terms, through: B}]", "Up"),
    ] {
        let found =
            first_state_of_step_up(&version(old, again), &version(new, again), policy).await;
        assert_eq!(found, first, "{old} and then {new}");
    }
}

#[tokio::test]
async fn nor_with_a_variable_that_means_something_else_now() {
    let trusting = format!(
        "{}\n  Code: {{CODE, results: {{ok: Mark}}}}\n  Mark: {}",
        dispatch("${sess:checked}", "{next: Done, authLevel: strong}", "Code"),
        set("sess:checked", "true", "Up")
    );
    let new = version("B: {class: done}", &trusting);
    let old = |variable, value| {
        version(&format!("B: {}", set(variable, value, "Done")), "{class: error}")
    };
    assert_eq!(first_state_of_step_up(&old("sess:checked", "true"), &new, "").await, "A");
    assert_eq!(first_state_of_step_up(&old("sess:other", "true"), &new, "").await, "Up");

    let to_the_record = version(
        "B: {class: done}",
        &format!("{{{}, results: {{ok: Done}}}}", CODE.replace("TO", "${sess:email}")),
    );
    assert_eq!(
        first_state_of_step_up(&old("sess:email", "${inargs:isiwebuserid}"), &to_the_record, "")
            .await,
        "A"
    );
}

#[tokio::test]
async fn a_browsers_two_logins_are_merged_only_into_one_that_the_flow_can_make() {
    // A login has either the level or the flag, and the step-up trusts the two together.
    let flow = |up: &str| {
        let route = dispatch("${inargs:flag}", "Mark", "{next: Done, authLevel: basic}");
        version(&format!("B: {route}\n  Mark: {}", set("sess:flag", "true", "Done")), up)
            .replace("stepup: Up", "stepup: Up, unlock: Done")
    };
    let trusting = format!(
        "{}\n  Flagged: {}\n  Code: {{CODE, authLevel: strong, results: {{ok: Done}}}}",
        dispatch("${sess:flag}", "Flagged", "Code"),
        dispatch("#{request.authLevel == 'basic'}", "{next: Done, authLevel: strong}", "Code"),
    );
    for (up, keeps_level) in [("{class: error}", true), (&trusting, false)] {
        let mut client = start(&flow(up)).client();
        post(&mut client, ALICE).await;
        let page = browse(&mut client, None, None, &[]).await;
        browse(&mut client, Some(&page), None, &[ALICE, &[("flag", "true")]].concat()).await;
        let levels = principal(&client).await.unwrap().levels;
        assert_eq!(levels.iter().any(|level| level.as_str() == "basic"), keeps_level, "{up}");
    }
}
