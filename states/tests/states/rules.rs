//! The engine's fourteen rules, as docs/flows.md states them.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, ElementSpec, FormSpec, Interaction, Meaning, ResultSpec,
    Setup, Written,
};
use authgraph_engine::expr::Encoding;
use authgraph_engine::flow::Method;
use authgraph_engine::identity::{Factor, Level};
use authgraph_engine::run::{
    Answer, Clock, Context, Destination, Ending, Evidence, Fault, Outcome, State, Transfer, Verb,
};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::testing::{Bench, ManualClock};

use crate::support::{ALICE, BOB, bench_with, get, post, principal, requirement, trace, verdict};

#[derive(Clone, Copy)]
enum Custom {
    /// Sends the code 42 when it is shown, and counts the tries in `notes:tries`.
    Code,
    /// Answers by itself until the inarg `ready` comes.
    Poll,
    /// Claims a factor with no evidence.
    Forger,
}

impl Class for Custom {
    fn describe(&self, _: &Written<'_>) -> Description {
        let ok = ResultSpec::new("ok", Meaning::Success, "").proves(Factor::Possession);
        match self {
            Self::Code => Description::new("code", Interaction::Form, "")
                .result(ResultSpec::new("failed", Meaning::WrongGuess, ""))
                .form(FormSpec::new("Code", "").element(ElementSpec::new(
                    ElementKind::Text,
                    "code",
                    "",
                ))),
            Self::Poll => Description::new("poll", Interaction::Polling, ""),
            Self::Forger => Description::new("forger", Interaction::Silent, ""),
        }
        .result(ok)
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(*self))
    }
}

#[async_trait]
impl State for Custom {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let answer = Answer::new(http::StatusCode::OK);
        Ok(match self {
            Self::Forger => Outcome::result("ok"),
            Self::Poll if context.input("ready").is_none() => {
                Outcome::respond().with_answer(answer)
            }
            Self::Poll => Outcome::verified("ok", Evidence::attested()).with_answer(answer),
            Self::Code => {
                let Some(tries) = context.memory::<u32>()? else {
                    return self.prepare(context).await;
                };
                // Lets any request that races with this one run.
                ManualClock::default().sleep(Default::default()).await;
                context.remember(&(tries + 1))?;
                context.set_error(tries + 1, "wrong");
                let evidence = Evidence::compare(b"42", context.input("code").unwrap().as_bytes());
                evidence
                    .map_or(Outcome::result("failed"), |evidence| Outcome::verified("ok", evidence))
            }
        })
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        if context.memory::<u32>()?.is_none() {
            context.remember(&0)?;
        }
        Ok(Outcome::respond())
    }
}

fn bench(flow: &str) -> Bench {
    let mut registry = authgraph_states::registry();
    [Custom::Code, Custom::Poll, Custom::Forger].into_iter().for_each(|class| registry.add(class));
    bench_with(&registry, flow)
}

const CODE: &[(&str, &str)] = &[("code", "42")];

const STEP_UP: &str = "
domains: {app: {entries: {authenticate: Password, stepup: Code}}}
states:
  Password: {PASSWORD, authLevel: auth.weak, results: {ok: Done}}
  Code: {class: code, results: {ok: {next: Done, authLevel: auth.strong}, failed: Error}}";

#[tokio::test]
async fn rule_01_a_request_starts_at_the_saved_state_and_notes_last_one_request() {
    let mut client = bench(
        "states:
  Set: {class: set, properties: {'sess:a': kept, 'notes:b': noted}, results: {ok: Show}}
  Show: {class: generic, response: {value: AUTH_CONTINUE, gui: {label: '${sess:a}/${notes:b}'}}}",
    )
    .client();
    let first = client.get(&[]).await.unwrap();
    assert_eq!(
        (trace(&first).as_str(), first.gui.label.as_str()),
        ("Set:ok Show => Wait", "kept/noted")
    );
    let second = client.get(&[]).await.unwrap();
    assert_eq!(
        (trace(&second).as_str(), second.gui.label.as_str()),
        ("Show:default => Wait", "kept/")
    );
}

#[tokio::test]
async fn rule_02_a_final_state_responds_and_waits_on_arrival() {
    let flow = "states:
  First: {PASSWORD, results: {ok: Silent}}
  Silent: {class: set, results: {ok: Second}}
  Second: {PASSWORD, final: FINAL, results: {ok: Confirm}}
  Confirm:
    class: generic
    final: false
    results: {default: Done}
    response: {value: AUTH_CONTINUE, gui: {elements: [{name: go, type: button}]}}";
    let mut client = bench(&flow.replace(" final: FINAL,", "")).client();
    assert_eq!(post(&mut client, ALICE).await, "First:ok Silent:ok Second => Wait");

    let mut client = bench(&flow.replace("FINAL", "false")).client();
    let with_button = [ALICE, &[("go", "")]].concat();
    assert_eq!(
        post(&mut client, &with_button).await,
        "First:ok Silent:ok Second:ok Confirm => Wait"
    );
    assert_eq!(post(&mut client, &[]).await, "Confirm => Wait");
    assert_eq!(get(&mut client, &[("go", "")]).await, "Confirm => Wait");
    assert_eq!(post(&mut client, &[("go", "")]).await, "Confirm:default Done => Login");
}

#[tokio::test]
async fn rule_03_absent_input_counts_no_attempt_and_invalid_input_gives_validation_results() {
    let flow = "states:
  Code:
    class: code
    results: {RESULTS}
    response: {gui: {elements: [{name: code, type: text, length: 2}]}}";
    let mut client = bench(&flow.replace("RESULTS", "")).client();
    assert_eq!(post(&mut client, &[("other", "1")]).await, "Code => Wait");
    assert_eq!(post(&mut client, &[("code", "123")]).await, "Code => Wait");
    assert_eq!(
        client.post(&[("code", "1")]).await.unwrap().error.unwrap().code,
        1,
        "the first try"
    );

    for (results, expected) in [
        ("validation-failed: Error", "Code:validation-failed Error => Error 1"),
        (
            "validation-failed: Done, code-validation-failed: Error",
            "Code:code-validation-failed Error => Error 1",
        ),
    ] {
        let mut client = bench(&flow.replace("RESULTS", results)).client();
        assert_eq!(post(&mut client, &[("code", "123")]).await, expected);
    }
}

#[tokio::test]
async fn rule_04_qualified_names_come_first_and_default_catches_nothing_else() {
    let bench = bench(
        "states:
  A: {class: set, results: {ok: Plain, 'stepup:ok': Done, 'SOAP:ok': Soap, 'ok:${inargs:x}': Guarded}}
  Plain: {class: code, final: false, results: {default: Done}}
  Soap: {class: error}
  Guarded: {class: error}",
    );
    let mut soap = bench.client().request(Verb::Get, &[]);
    soap.headers.insert("soapaction", "a".parse().unwrap());
    assert_eq!(trace(&bench.client().send(soap.clone()).await.unwrap()), "A:ok Soap => Error");
    soap.inargs.insert("x".into(), "1".into());
    assert_eq!(trace(&bench.client().send(soap).await.unwrap()), "A:ok Guarded => Error");
    let mut client = bench.client();
    assert_eq!(get(&mut client, &[]).await, "A:ok Plain => Wait");
    assert_eq!(post(&mut client, &[("code", "1")]).await, "Plain:failed => Wait");
}

#[tokio::test]
async fn rule_05_an_unwired_result_gets_the_states_own_response() {
    for (second, expected) in [
        ("{class: set}", "A:ok B:default => Error"),
        ("{class: set, response: AUTH_DONE}", "A:ok B:default => Login"),
        ("{class: generic}", "A:ok B => Error"),
        ("{class: done}", "A:ok B => Login"),
    ] {
        let mut client =
            bench(&format!("states:\n  A: {{PASSWORD, results: {{ok: B}}}}\n  B: {second}"))
                .client();
        assert_eq!(post(&mut client, ALICE).await, expected);
    }
    let reply = bench("states: {A: {PASSWORD}}").client().post(ALICE).await.unwrap();
    assert_eq!(
        (trace(&reply).as_str(), reply.gui.name.as_str()),
        ("A:ok => Wait", "AuthUidPwDialog")
    );
}

#[tokio::test]
async fn rule_06_a_form_is_processed_once_and_other_loops_end_after_100_transitions() {
    let mut client = bench(
        "states:
  A: {PASSWORD, final: false, results: {default: Back}}
  Back: {class: set, results: {ok: A}}",
    )
    .client();
    assert_eq!(post(&mut client, &[ALICE[0], BOB[1]]).await, "A:default Back:ok A => Wait");

    let reply =
        bench("states: {A: {class: set, results: {ok: A}}}").client().get(&[]).await.unwrap();
    assert_eq!(
        (reply.ending, reply.error.unwrap().code, reply.path.len()),
        (Ending::Error, 99, 101)
    );
}

#[tokio::test]
async fn rule_07_only_a_declared_and_rendered_button_picks_a_transition() {
    let mut client = bench(
        "states:
  A: {PASSWORD, results: {ok: Code}}
  Code:
    class: code
    results: {ok: Done, cancel: Done, skip: Done, code: Done, back: Error}
    response:
      gui:
        elements:
          - {name: code, type: text}
          - {name: ok, type: button}
          - {name: skip, type: button, renderElement: '${sess:mayskip}'}
          - {name: back, type: button}",
    )
    .client();
    post(&mut client, ALICE).await;
    for name in ["cancel", "ok", "skip"] {
        assert_eq!(post(&mut client, &[(name, "1")]).await, "Code => Wait");
        assert_eq!(post(&mut client, &[(name, "1"), ("code", "1")]).await, "Code:failed => Wait");
    }
    assert_eq!(get(&mut client, &[("back", "1")]).await, "Code => Wait");
    assert_eq!(post(&mut client, &[("back", "1")]).await, "Code:back Error => Error");
}

#[tokio::test]
async fn rule_08_a_request_resumes_at_the_last_resumable_state_and_a_poller_resumes_itself() {
    let mut client = bench(
        "states:
  A: {PASSWORD, results: {ok: Poll, default: Notice}}
  Notice: {class: generic, resumeState: false, response: AUTH_CONTINUE, results: {default: Error}}
  Poll: {class: poll, resumeState: false, results: {ok: Done}}",
    )
    .client();
    assert_eq!(post(&mut client, &[ALICE[0], BOB[1]]).await, "A:default Notice => Wait");
    assert_eq!(post(&mut client, ALICE).await, "A:ok Poll => Wait");
    assert_eq!(post(&mut client, &[("ready", "")]).await, "Poll:ok => Wait");
    assert!(principal(&client).await.is_none());
    assert_eq!(get(&mut client, &[]).await, "Done => Login");
}

#[tokio::test]
async fn rule_09_missing_is_empty_an_error_is_99_and_a_value_is_never_evaluated_again() {
    let bench = bench(
        "states:
  Set: {class: set, properties: {'sess:a': '${inargs:a}', 'sess:b': secret}, results: {ok: Check}}
  Check:
    class: dispatch
    properties: {'condition:long': '#{inargs.n.substring(2) == \"c\"}'}
    results: {long: Error, nomatch: Show}
  Show: {class: generic, response: {value: AUTH_CONTINUE, gui: {label: '(${sess:a}${sess:none})'}}}",
    );
    let reply = bench.client().get(&[("a", "${sess:b}")]).await.unwrap();
    assert_eq!(reply.gui.label.as_str(), "(${sess:b})");
    assert_eq!(get(&mut bench.client(), &[("n", "abc")]).await, "Set:ok Check:long Error => Error");
    assert_eq!(get(&mut bench.client(), &[("n", "a")]).await, "Set:ok Check => Error 99");
}

#[tokio::test]
async fn rule_10_factors_levels_and_challenges_go_when_the_user_changes_or_the_flow_restarts() {
    let flow = "
domains: {app: {entry: A, resetAuthenticationCondition: '${inargs:reset}'}}
states:
  A: {PASSWORD, authLevel: 1, results: {ok: Code}}
  Code: {class: code, results: {ok: {next: Switch, authLevel: 2}, failed: A}}
  Switch:
    class: set
    properties: {'request:userId': '${inargs:as}', 'sess:ch.nevis.session.authlevel': 9}
    results: {ok: Done}";
    for (name, factors, level) in [("alice", 2, Some("2")), ("bob", 0, None)] {
        let mut client = bench(flow).client();
        post(&mut client, ALICE).await;
        let user = client.post(&[CODE[0], ("as", name)]).await.unwrap().principal.unwrap();
        assert_eq!((user.user.as_str(), user.factors.len()), (name, factors));
        assert_eq!(user.levels.current().map(Level::as_str), level);
    }
    for (login, reset, tries) in [(ALICE, "", 2), (BOB, "", 1), (ALICE, "true", 1)] {
        let mut client = bench(flow).client();
        post(&mut client, ALICE).await;
        post(&mut client, &[("code", "1")]).await;
        post(&mut client, &[login, &[("reset", reset)]].concat()).await;
        assert_eq!(client.post(&[("code", "1")]).await.unwrap().error.unwrap().code, tries);
    }
}

#[tokio::test]
async fn rule_10_a_step_up_cannot_change_the_user_and_a_factor_needs_evidence() {
    let mut client = bench("states: {A: {PASSWORD, results: {ok: Done}}}").client();
    post(&mut client, ALICE).await;
    client.method = Method::Stepup;
    assert_eq!(post(&mut client, BOB).await, "A => Error 1");
    assert!(principal(&client).await.is_none());

    let forged =
        "states: {A: {PASSWORD, results: {ok: B}}, B: {class: forger, results: {ok: Done}}}";
    assert_eq!(post(&mut bench(forged).client(), ALICE).await, "A:ok B => Error 99");
    let restarted = "states: {A: {PASSWORD, results: {ok: {next: Done, startOver: true}}}}";
    assert_eq!(post(&mut bench(restarted).client(), ALICE).await, "A:ok Done => Error 99");
}

#[tokio::test]
async fn rule_11_a_login_takes_effect_at_auth_done_under_a_new_id_and_auth_error_ends_it() {
    assert_eq!(get(&mut bench("states: {A: {class: done}}").client(), &[]).await, "A => Error 99");

    let strong = requirement(&["auth.strong"], &[]);
    let mut client = bench(STEP_UP).client();
    client.method = Method::Stepup;
    assert_eq!(post(&mut client, ALICE).await, "Password:ok Done => Login");
    assert_eq!(get(&mut client, &[]).await, "Code => Wait");
    assert_eq!(verdict(&client, &strong).await, "stepup");
    let before = client.clone();
    assert_eq!(post(&mut client, CODE).await, "Code:ok Done => Login");
    assert_eq!(verdict(&client, &strong).await, "allowed");
    assert_eq!(principal(&client).await.unwrap().factors.len(), 2);
    assert!(principal(&before).await.is_none());

    get(&mut client, &[]).await;
    let before = client.clone();
    assert_eq!(post(&mut client, &[("code", "1")]).await, "Code:failed Error => Error 1");
    assert!(client.session.is_none() && principal(&before).await.is_none());
}

#[tokio::test]
async fn rule_12_a_level_also_passes_lower_ones() {
    for (held, required, expected) in [
        ("10", "9", "allowed"),
        ("2", "02", "allowed"),
        ("2", "10", "stepup"),
        ("auth.strong", "auth.prospect", "allowed"),
        ("auth.weak", "auth.strong", "stepup"),
        ("auth.strong", "1", "stepup"),
        ("token.b", "token.a", "stepup"),
        ("token.a", "token.a", "allowed"),
    ] {
        let flow = format!(
            "states: {{A: {{PASSWORD, results: {{ok: {{next: Done, authLevel: {held}}}}}}}}}"
        );
        let mut client = bench(&flow).client();
        post(&mut client, ALICE).await;
        assert_eq!(
            verdict(&client, &requirement(&[required], &[])).await,
            expected,
            "{held} for {required}"
        );
    }
}

#[tokio::test]
async fn rule_13_requests_of_one_session_take_effect_one_after_another_on_any_node() {
    let bench = bench(
        "states: {A: {PASSWORD, results: {ok: Code}}, Code: {class: code, results: {ok: Done}}}",
    );
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    let other_node = bench.another_node();
    let race = async |code| {
        let request = client.request(Verb::Post, &[("code", code)]);
        let [a, b, c] =
            [&bench.engine, &other_node, &other_node].map(|node| node.handle(request.clone()));
        <[_; 3]>::from(tokio::join!(a, b, c)).map(Result::unwrap)
    };
    let mut tries = race("1").await.map(|reply| reply.error.unwrap().code);
    tries.sort_unstable();
    assert_eq!(tries, [1, 2, 3]);
    let replies = race("42").await;
    assert_eq!(replies.iter().filter(|reply| reply.ending == Ending::Login).count(), 1);
    assert_eq!(replies.iter().filter(|reply| reply.stale).count(), 2);
}

#[tokio::test]
async fn rule_14_the_flows_text_may_hold_markup_and_a_value_is_encoded_for_where_it_lands() {
    let value = [("v", "<a>&\"\r\nb")];
    let page = "states:
  A:
    class: error
    response:
      args: {nevis.transfer.type: redirect, nevis.transfer.destination: '/next?a=1&v=${inargs:v}'}
      gui: {label: '<b>${inargs:v}</b>'}";
    let reply = bench(page).client().get(&value).await.unwrap();
    assert_eq!(reply.gui.label.encode(Encoding::Html), "<b>&lt;a&gt;&amp;&quot;\r\nb</b>");
    let Some(Transfer::Redirect(destination)) = reply.transfer else { panic!("no redirect") };
    assert_eq!(destination, Destination::Fixed("/next?a=1&v=%3Ca%3E%26%22%0D%0Ab".into()));

    let json = r#"states:
  A:
    class: respond
    properties: {contentType: application/json, content: '{"v":"${inargs:v}"}', header.X-V: '${inargs:v}'}"#;
    let answer = bench(json).client().get(&value).await.unwrap().answer.unwrap();
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&answer.body).unwrap()["v"], value[0].1);
    assert_eq!(answer.headers["x-v"], "<a>&\"  b");
}
