//! What one state leaves for a later one: a parcel, and the answer that closes the request.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Meaning, ResultSpec, Setup, Written,
};
use authgraph_engine::run::{Answer, Context, Fault, Outcome, State};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::testing::Client;
use http::StatusCode;

use crate::support::{ALICE, bench_with, get, post, trace};

struct Token;

/// Takes a token if there is one, and otherwise leaves one and a closing answer.
struct Relay;

impl Class for Relay {
    fn describe(&self, _: &Written<'_>) -> Description {
        let result = |name| ResultSpec::new(name, Meaning::Neutral, "");
        Description::new("relay", Interaction::Silent, "")
            .result(result("left"))
            .result(result("took"))
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(Self))
    }
}

#[async_trait]
impl State for Relay {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        assert!(context.take_parcel::<String>().is_none());
        if context.take_parcel::<Token>().is_some() {
            return Ok(Outcome::result("took"));
        }
        let answer = Answer::new(StatusCode::IM_A_TEAPOT);
        Ok(Outcome::result("left").with_parcel(Token).with_closing_answer(answer))
    }
}

fn client(states: &str) -> Client {
    let mut registry = authgraph_states::registry();
    registry.add(Relay);
    bench_with(&registry, &format!("states:\n{states}\n  Last: {{class: relay}}")).client()
}

#[tokio::test]
async fn a_parcel_is_taken_once() {
    let mut client = client(
        "  A: {class: relay, results: {left: B}}\n  B: {class: relay, results: {took: Last}}",
    );
    assert!(get(&mut client, &[]).await.starts_with("A:left B:took Last:left"));
}

#[tokio::test]
async fn a_restart_or_a_new_user_drops_a_parcel() {
    let mut restarted =
        client("  A: {class: relay, results: {left: {next: Last, startOver: true}}}");
    assert!(get(&mut restarted, &[]).await.starts_with("A:left Last:left"));
    let mut renamed = client(
        "  A: {class: relay, results: {left: B}}\n  B: {PASSWORD, final: false, results: {ok: Last}}",
    );
    assert!(post(&mut renamed, ALICE).await.starts_with("A:left B:ok Last:left"));
}

#[tokio::test]
async fn a_closing_answer_yields_to_a_later_answer_and_to_error_99() {
    for (next, ending, status) in [
        ("Error", "=> Error", Some(418)),
        ("B", "=> Error", Some(202)),
        ("Done", "=> Error 99", None),
    ] {
        let later = "B: {class: respond, properties: {statusCode: 202}}";
        let mut client =
            client(&format!("  A: {{class: relay, results: {{left: {next}}}}}\n  {later}"));
        let reply = client.get(&[]).await.unwrap();
        assert!(trace(&reply).starts_with(&format!("A:left {next}")), "{}", trace(&reply));
        assert!(trace(&reply).contains(ending), "{}", trace(&reply));
        assert_eq!(reply.answer.map(|answer| answer.status.as_u16()), status);
    }
}
