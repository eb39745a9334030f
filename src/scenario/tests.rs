//! Scenarios on classes that a custom build might add.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Meaning, ResultSpec, Setup, Written,
};
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Color, Diagnostic};
use authgraph_services::http_client::{HttpClient, HttpError};
use http::{HeaderMap, Method};

use super::results::{Case, ScenarioResult};
use super::runner::Runner;

/// Posts the request's body to a service, and gives what that answers as its result.
struct Relay;

struct Relaying(HttpClient);

impl Class for Relay {
    fn describe(&self, _: &Written<'_>) -> Description {
        let class = Description::new("relay", Interaction::Silent, "").reads_raw_body(100);
        let results = ["yes", "{\"a\":[1,\"1\"]}", "503", "timeout", "error"];
        let results = results.map(|name| ResultSpec::new(name, Meaning::Neutral, ""));
        results.into_iter().fold(class.properties(HttpClient::properties()), Description::result)
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(Relaying(HttpClient::build(setup)?)))
    }
}

#[async_trait]
impl State for Relaying {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let url = "https://localhost:1/v1/ask?k=1".parse().unwrap();
        let body = context.request().body.to_vec();
        Ok(Outcome::result(match self.0.send(Method::POST, url, HeaderMap::new(), body).await {
            Ok(answer) if answer.status() == 200 => String::from_utf8(answer.into_body()).unwrap(),
            Ok(answer) => answer.status().as_str().to_owned(),
            Err(HttpError::Timeout) => "timeout".into(),
            Err(_) => "error".into(),
        }))
    }
}

/// A class that would open a connection of its own.
struct Directory;

impl Class for Directory {
    fn describe(&self, _: &Written<'_>) -> Description {
        Description::new("directory", Interaction::Silent, "").needs_network()
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        panic!("it must not be built")
    }
}

/// The message of each scenario that does not pass.
async fn failures(flow: &str, scenarios: &str) -> Vec<String> {
    let mut registry = authgraph_states::registry();
    registry.add(Relay);
    registry.add(Directory);
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("flow.yaml", flow), ("real", "real secret"), ("body", "{\"n\": 7}")] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let (path, text) = (folder.path().join("a.yaml"), format!("flow: flow.yaml{scenarios}"));
    let suite = Runner::new(&registry, &[], Color::Plain).run(&path, text.as_bytes()).await;
    let message = |case: Case| match case.outcome {
        ScenarioResult::Passed => None,
        ScenarioResult::Failed(why) | ScenarioResult::Broken(why) => Some(why.message),
    };
    suite.cases.into_iter().filter_map(message).collect()
}

#[tokio::test]
async fn a_state_runs_for_real_against_canned_responses() {
    let flow = "
states:
  Ask:
    class: relay
    properties:
      httpclient.auth.basic.username: Aladdin
      httpclient.auth.basic.password: file://real
      httpclient.response.maxBytes: 20
";
    // The first header is RFC 7617's example; the second is `Aladdin:file://real`.
    let scenarios = r#"
scenarios:
  answers:
    secrets: {file://real: open sesame}
    services:
      POST /v1/ask: [{body: yes}, {json: {a: [1, "1"]}}, 503, timeout, unreachable]
    steps:
      - bodyFile: body
        expect:
          result: yes
          calls:
            to: POST /v1/ask
            url: https://localhost:1/v1/ask?k=1
            json: {n: 7}
            headers: {Authorization: Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==}
      - {body: text, expect: {result: '{"a":[1,"1"]}', calls: {body: text}}}
      - {get: , expect: {result: 503}}
      - {get: , expect: {result: timeout}}
      - {get: , repeat: 2, expect: {result: error}}
      - {get: , services: {/v1/*: {body: yes}}, expect: {result: yes}}
      - {get: , services: {/v1/*: {body: more than twenty bytes}}, expect: {result: error}}
  the file is not read:
    - get:
      services: {'*': 503}
      expect: {calls: {headers: {authorization: Basic QWxhZGRpbjpmaWxlOi8vcmVhbA==}}}
  unscripted: [{get: , expect: {result: error}}]
"#;
    assert_eq!(failures(flow, scenarios).await, ["`services` has no response for `POST /v1/ask`"]);
}

#[tokio::test]
async fn a_class_that_needs_the_network_is_never_built() {
    let scenarios = "\nscenarios: {it: [{get: , expect: AUTH_ERROR}]}";
    let failures = failures("states: {Look: {class: directory}}", scenarios).await;
    assert_eq!(failures, ["`states` has no script for `Look`, which needs one"]);
}
