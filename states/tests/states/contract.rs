//! The runtime holds a flow to its descriptions, and to what review has concluded of it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, ElementKind, ElementSpec, FormSpec, Identifies, Interaction, Meaning,
    Registry, ResultSpec, Setup, Source, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Template, Text};
use authgraph_engine::flow::{DomainId, Method, StateId};
use authgraph_engine::identity::{Factor, Role, UserId};
use authgraph_engine::load::Flow;
use authgraph_engine::run::{
    Assignable, AuthorizationTransaction, Browser, Clock, Context, Contract, Ending, Evidence,
    Exit, Fault, Identified, Outcome, PastLogin, Reply, State, Verb, sessions_of,
};
use authgraph_engine::source::Diagnostic;
use authgraph_engine::store::{Commit, Durability, Expect, Record, Store, Write};
use authgraph_engine::testing::{Bench, Client};
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::support::{
    ALICE, BOB, files_of, get, post, principal, requirement, trace, value, verdict,
};

/// What review might have concluded.
#[derive(Clone, Default)]
struct Stub {
    rests_on: &'static [&'static str],
    /// The state whose results prove nothing.
    void: Option<&'static str>,
    void_id: Option<StateId>,
    /// Each login of the flow has so many factors.
    factors: usize,
    /// The past logins that it was asked about.
    asked: Arc<Mutex<Vec<Value>>>,
}

impl Contract for Stub {
    fn rests_on(&self, scope: Scope, name: &str) -> bool {
        self.rests_on.contains(&format!("{scope}:{name}").as_str())
    }

    fn is_void(&self, state: StateId, _: &str) -> bool {
        self.void_id == Some(state)
    }

    fn could_have_made(&self, _: DomainId, login: &PastLogin<'_>) -> bool {
        let steps = login.steps.iter().map(|(state, result)| format!("{state}:{result}"));
        self.asked.lock().unwrap().push(json!({
            "factors": login.factors,
            "credentials": login.credentials,
            "levels": login.levels,
            "steps": Vec::from_iter(steps).join(" "),
            "assigned": login.assigned,
            "flag": login.variables.get(Scope::Session, "flag"),
            "user": login.variables.get(Scope::Request, "userId"),
        }));
        login.factors.len() >= self.factors
    }
}

impl Stub {
    fn needing(factors: usize) -> Self {
        Self { factors, ..Self::default() }
    }

    fn hold(&self, flow: &mut Flow) {
        let void_id = self.void.map(|name| flow.graph().unwrap().node(name).unwrap().id);
        flow.hold_to(Arc::new(Self { void_id, ..self.clone() }));
    }

    fn start(&self, flow: &str) -> Bench {
        self.start_with(&registry(), flow)
    }

    fn start_with(&self, registry: &Registry, flow: &str) -> Bench {
        let bench = Bench::prepared(registry, &files_of(flow), |flow| self.hold(flow));
        bench.unwrap_or_else(|report| panic!("{report}"))
    }

    fn restart(&self, before: &Bench, flow: &str) -> Bench {
        let bench = before.restarted(&registry(), &files_of(flow), |flow| self.hold(flow));
        bench.unwrap_or_else(|report| panic!("{report}"))
    }

    /// What another version is told of a client's login.
    async fn told_of(before: &Bench, client: &Client) -> Value {
        let stub = Self::default();
        let mut client = client.on(&stub.restart(before, ALWAYS_TWO).engine);
        client.method = Method::Stepup;
        client.get(&[]).await.unwrap();
        stub.asked.lock().unwrap().pop().unwrap()
    }
}

#[derive(Clone, Copy)]
enum Custom {
    /// Makes the write that the inarg `write` names, and describes none of them.
    Writer,
    /// Describes a write as certain, and does not make it.
    Idler,
    /// Takes any code. The inarg `via` names the credential.
    Code,
    /// Replaces a credential of the user.
    Enrol,
    /// Describes when it gives `trusted`, and gives the inarg `result`.
    Chooser,
}

impl Class for Custom {
    fn describe(&self, _: &Written<'_>) -> Description {
        let ok = ResultSpec::new("ok", Meaning::Success, "");
        let write = |scope, name| VariableWrite::new(scope, name, Source::Fixed, "");
        match self {
            Self::Writer => Description::new("writer", Interaction::Silent, "")
                .writes(write(Scope::Notes, "known.").and_longer_names())
                .result(ok.identifies(Identifies::Always)),
            Self::Idler => Description::new("idler", Interaction::Silent, "")
                .writes(write(Scope::Session, "flag"))
                .result(ok),
            Self::Code => {
                let field = ElementSpec::new(ElementKind::Text, "code", "");
                Description::new("code", Interaction::Form, "")
                    .form(FormSpec::new("Code", "").element(field))
                    .result(ok.proves(Factor::Possession))
            }
            Self::Enrol => {
                Description::new("enrol", Interaction::Silent, "").result(ok.enrols("code"))
            }
            Self::Chooser => Description::new("chooser", Interaction::Silent, "")
                .chooses("trusted", vec![Template::parse("${inargs:trusted}").unwrap()])
                .result(ResultSpec::new("trusted", Meaning::Neutral, ""))
                .result(ok),
        }
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(*self))
    }
}

#[async_trait]
impl State for Custom {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        match self {
            Self::Writer => write(context),
            Self::Idler => Ok(Outcome::result("ok")),
            Self::Chooser => Ok(Outcome::result(context.input("result").unwrap().to_owned())),
            Self::Code => {
                let outcome = Outcome::verified("ok", Evidence::attested());
                let via = context.input("via").map(String::from);
                Ok(via.into_iter().fold(outcome, Outcome::by_credential))
            }
            Self::Enrol => {
                context.user().ok_or(Fault::internal("no user"))?;
                Ok(Outcome::result("ok"))
            }
        }
    }
}

fn write(context: &mut Context<'_>) -> Result<Outcome, Fault> {
    let mut user = Identified::new(UserId::new("alice")?);
    let text = Text::substituted("x");
    let flag = Assignable::Session("flag".into());
    match context.input("write").unwrap() {
        "assign" => context.assign(&flag, Some(text))?,
        "remove" => context.assign(&flag, None)?,
        "ignore-error" => drop(context.assign(&flag, Some(text))),
        "expose" => context.expose("flag", Some("x".into())),
        "structure" => context.assign_structure("flag", text, json!([])),
        "note" => context.note("flag", "x"),
        "outarg" => context.assign(&Assignable::Outarg("flag".into()), Some(text))?,
        "set-roles" => context.assign(&Assignable::Roles, Some(text))?,
        "add-roles" => context.add_roles([Role::new("x")?]),
        "attribute" => user = user.attribute("flag", "x"),
        _ => {
            context.note("known.name", "x");
            context.note("lasterrorinfo", "x");
            context.assign(&Assignable::LoginId, Some(text))?;
            user = user.roles([Role::new("x")?]);
        }
    }
    Ok(Outcome::result("ok").for_user(user))
}

fn registry() -> Registry {
    let mut registry = authgraph_states::registry();
    for class in [Custom::Writer, Custom::Idler, Custom::Code, Custom::Enrol, Custom::Chooser] {
        registry.add(class);
    }
    registry
}

/// As if the classes of these tests shipped with authgraph.
fn all_built_in() -> Registry {
    let mut registry = registry();
    registry.mark_built_in();
    registry
}

const WRITER: &str = "
domains: {app: {entry: Writer}}
states:
  Writer: {class: writer, results: {ok: Done}}";

const WRITES: [(&str, &str); 9] = [
    ("assign", "sess:flag"),
    ("remove", "sess:flag"),
    ("ignore-error", "sess:flag"),
    ("expose", "sess:flag"),
    ("structure", "sess:flag"),
    ("note", "notes:flag"),
    ("outarg", "outargs:flag"),
    ("set-roles", "request:actualRoles"),
    ("add-roles", "request:actualRoles"),
];

const WRITTEN: &str = "Writer:ok Done => Login";
const REFUSED: &str = "Writer => Error 99";

async fn try_write(bench: &Bench, write: &str) -> String {
    get(&mut bench.client(), &[("write", write)]).await
}

#[tokio::test]
async fn a_built_in_class_makes_no_write_that_it_does_not_describe() {
    let bench = Stub::default().start_with(&all_built_in(), WRITER);
    for write in WRITES.map(|(write, _)| write).into_iter().chain(["attribute"]) {
        assert_eq!(try_write(&bench, write).await, REFUSED, "{write}");
    }
    assert_eq!(try_write(&bench, "allowed").await, WRITTEN);
}

#[tokio::test]
async fn a_custom_class_is_refused_a_write_only_where_a_proof_rests_on_it() {
    let stakes: [&[_]; 5] =
        [&[], &["sess:flag"], &["notes:flag"], &["outargs:flag"], &["request:actualRoles"]];
    for rests_on in stakes {
        let bench = Stub { rests_on, ..Stub::default() }.start(WRITER);
        for (write, variable) in WRITES {
            let expected = if rests_on.contains(&variable) { REFUSED } else { WRITTEN };
            assert_eq!(try_write(&bench, write).await, expected, "{write} with {rests_on:?}");
        }
    }
}

#[tokio::test]
async fn a_custom_classs_attribute_is_refused_only_if_the_flow_sets_it_too() {
    let with_flag = format!("{WRITER}\n  Set: {{class: set, properties: {{sess:flag: x}}}}");
    let resting = Stub { rests_on: &["sess:flag"], ..Stub::default() };
    assert_eq!(try_write(&resting.start(WRITER), "attribute").await, WRITTEN);
    assert_eq!(try_write(&Stub::default().start(&with_flag), "attribute").await, WRITTEN);
    assert_eq!(try_write(&resting.start(&with_flag), "attribute").await, REFUSED);
}

#[tokio::test]
async fn a_class_gives_the_result_that_its_described_conditions_choose() {
    let flow = "
domains: {app: {entry: Route}}
states:
  Route: {class: chooser, results: {trusted: Password, ok: Password}}
  Password: {PASSWORD, results: {ok: Done}}";
    let bench = Stub::default().start(flow);
    for (trusted, result, expected) in [
        ("true", "trusted", "Route:trusted Password => Wait"),
        ("", "ok", "Route:ok Password => Wait"),
        ("", "trusted", "Route => Error 99"),
        ("true", "ok", "Route => Error 99"),
    ] {
        let fields = [("trusted", trusted), ("result", result)];
        assert_eq!(get(&mut bench.client(), &fields).await, expected, "{fields:?}");
    }
}

#[tokio::test]
async fn a_built_in_silent_class_makes_each_write_that_it_describes_as_certain() {
    let flow = "
domains: {app: {entry: Idler}}
states:
  Idler: {class: idler, results: {ok: Password}}
  Password: {PASSWORD, results: {ok: Done}}";
    let strict = Stub::default().start_with(&all_built_in(), flow);
    assert_eq!(get(&mut strict.client(), &[]).await, "Idler => Error 99");
    let lenient = Stub::default().start(flow);
    assert_eq!(get(&mut lenient.client(), &[]).await, "Idler:ok Password => Wait");
}

#[test]
fn a_built_in_class_that_is_added_again_is_not_custom() {
    let mut registry = registry();
    registry.add(authgraph_states::tan::Tan::default());
    let flow =
        format!("{WRITER}\n  Tan: {{class: tan, properties: {{channel: 'null', recipient: x}}}}");
    let bench = Stub::default().start_with(&registry, &flow);
    let is_custom = |name| bench.engine.graph().node(name).unwrap().is_custom;
    assert_eq!(["Writer", "Tan", "Done"].map(is_custom), [true, false, false]);
}

const CODE: &[(&str, &str)] = &[("code", "42")];

/// A password logs in, and a code steps up.
const ONE_THEN_TWO: &str = "
domains:
  app:
    reauthInterval: 600
    entries: {authenticate: Password, stepup: Code, stepdown: Done, unlock: Done}
states:
  Password: {PASSWORD, authLevel: auth.weak, results: {ok: Flag}}
  Flag: {class: set, properties: {sess:flag: set, outargs:oauth.user: '${request:userId}'}, results: {ok: Done}}
  Code: {class: code, authLevel: auth.strong, results: {ok: Done}}";

/// Both log in, so the password alone may step up.
const ALWAYS_TWO: &str = "
domains:
  app:
    reauthInterval: 600
    entries: {authenticate: Password, stepup: Again, stepdown: Done, unlock: Done, logout: Enrol}
states:
  Password: {PASSWORD, results: {ok: Code}}
  Code: {class: code, authLevel: auth.weak, results: {ok: Done}}
  Again: {PASSWORD, authLevel: auth.strong, results: {ok: Done}}
  Enrol: {class: enrol, results: {ok: Done}}";

/// A client that has logged in with a password, and asks for `method` from now on.
async fn alice(bench: &Bench, method: Method) -> Client {
    let mut client = bench.client();
    assert_eq!(client.post(ALICE).await.unwrap().ending, Ending::Login);
    client.method = method;
    client
}

/// Each credential, with its kinds and its age in seconds.
async fn credentials(bench: &Bench, client: &Client) -> Vec<String> {
    let login = principal(client).await.unwrap();
    let describe = login.credentials().iter().map(|proved| {
        let age = bench.clock.now().duration_since(proved.time).as_secs();
        format!("{} {} {age}", proved.name, proved.factors)
    });
    describe.collect()
}

#[tokio::test]
async fn a_login_records_each_credential_and_when_it_was_last_proved() {
    let bench = Stub::default().start(ONE_THEN_TWO);
    let mut client = alice(&bench, Method::Stepup).await;
    for fields in [CODE, &[("code", "42"), ("via", "mobile")], CODE] {
        bench.clock.advance(Duration::from_secs(10));
        assert_eq!(post(&mut client, fields).await, "Code:ok Done => Login");
    }
    let all = ["password-file knowledge 30", "code possession 0", "mobile possession 10"];
    assert_eq!(credentials(&bench, &client).await, all);

    client.method = Method::Stepdown;
    assert_eq!(get(&mut client, &[]).await, "Done => Login");
    assert_eq!(credentials(&bench, &client).await, all);
    let login = principal(&client).await.unwrap();
    let listed = sessions_of(&*bench.store, &login.user, &*bench.clock).await.unwrap();
    assert_eq!(listed[0].credentials, login.credentials());

    let told = json!({
        "factors": ["knowledge", "possession"],
        "credentials": ["password-file", "code", "mobile"],
        "levels": [],
        "steps": "Password:ok Flag:ok Code:ok",
        "assigned": ["flag"],
        "flag": "set",
        "user": "alice",
    });
    assert_eq!(Stub::told_of(&bench, &client).await, told);
}

#[tokio::test]
async fn a_void_result_is_no_credential_and_is_not_claimed_in_a_token() {
    let flow = "
domains: {app: {entry: Password}}
states:
  Password: {PASSWORD, results: {ok: Code}}
  Code: {class: code, results: {ok: Jwt}}
  Jwt: {class: jwt, results: {ok: Show}}
  Show:
    class: done
    response: {value: AUTH_DONE, gui: {name: Show, elements: [{name: token, type: hidden, value: '${notes:token}'}]}}";
    let cases = [
        (None, json!(["knowledge", "possession", "mfa"]), 2),
        (Some("Code"), json!(["knowledge"]), 1),
    ];
    for (void, amr, count) in cases {
        let bench = Stub { void, ..Stub::default() }.start(flow);
        let mut client = bench.client();
        client.post(ALICE).await.unwrap();
        let done = client.post(CODE).await.unwrap();
        let claims = value(&done, "token").split('.').nth(1).unwrap();
        let claims = BASE64_URL_SAFE_NO_PAD.decode(claims).unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&claims).unwrap()["amr"], amr);
        let login = principal(&client).await.unwrap();
        assert_eq!(login.factors.len(), 2);
        assert_eq!([login.credentials().len(), login.valid_factors().len()], [count; 2]);
        let told = Stub::told_of(&bench, &client).await;
        assert_eq!(told["factors"].as_array().unwrap().len(), count);
    }
}

/// Dispatchers, a password, and a page from which to go on, go back or start over.
const WINDING: &str = "
domains: {app: {entry: Route}}
states:
  Route:
    class: dispatch
    properties: {condition:a: '${inargs:a}', condition:b: '${inargs:b}'}
    results: {a: Password, b: Tenant, nomatch: Password}
  Tenant:
    class: dispatch
    properties: {condition:c: '${inargs:c}'}
    results: {nomatch: Password, c: Password}
  Password: {PASSWORD, results: {ok: Page}}
  Page:
    class: generic
    results: {go: Done, other: Password, anew: {next: Route, startOver: true}}
    response:
      value: AUTH_CONTINUE
      gui: {name: Page, elements: [{name: go, type: button}, {name: other, type: button}, {name: anew, type: button}]}";

#[tokio::test]
async fn steps_outlast_a_ticket_and_the_first_naming_of_a_user() {
    let cases: [(&[_], _); 4] = [
        (&[], "Route:nomatch"),
        (&[("a", "true")], "Route:a"),
        (&[("b", "true")], "Route:b Tenant:nomatch"),
        (&[("b", "true"), ("c", "true")], "Route:b Tenant:c"),
    ];
    for (query, route) in cases {
        let bench = Stub::default().start(WINDING);
        let mut client = bench.client();
        client.get(query).await.unwrap();
        bench.clock.advance(Duration::from_secs(5));
        client.get(&[]).await.unwrap();
        let stored = bench.store.scan("session", None, 1, bench.clock.now()).await.unwrap();
        assert!(stored.is_empty());
        client.post(ALICE).await.unwrap();
        client.post(&[("go", "")]).await.unwrap();
        let steps = &Stub::told_of(&bench, &client).await["steps"];
        assert_eq!(*steps, format!("{route} Password:ok Page:go"));
    }
}

#[tokio::test]
async fn steps_are_dropped_by_another_user_and_by_a_restart() {
    let cases = [
        ("other", ALICE, "Route:a Password:ok Page:other Page:go"),
        ("other", BOB, "Password:ok Page:go"),
        ("anew", ALICE, "Route:nomatch Password:ok Page:go"),
    ];
    for (button, second_user, steps) in cases {
        let bench = Stub::default().start(WINDING);
        let mut client = bench.client();
        client.get(&[("a", "true")]).await.unwrap();
        for fields in [ALICE, &[(button, "")], second_user, &[("go", "")]] {
            client.post(fields).await.unwrap();
        }
        assert_eq!(Stub::told_of(&bench, &client).await["steps"], steps);
    }
}

#[tokio::test]
async fn an_outdated_login_logs_in_anew_before_any_method_continues_it() {
    for method in [Method::Stepup, Method::Stepdown, Method::Unlock] {
        let before = Stub::default().start(ONE_THEN_TWO);
        let contract = Stub::needing(2);
        let after = contract.restart(&before, ALWAYS_TWO);
        let mut client = alice(&before, method).await.on(&after.engine);

        let mut request = client.request(Verb::Get, &[]);
        request.return_to = Some("/admin".into());
        request.requirement = requirement(&["auth.strong"], &[]);
        let first = client.send(request).await.unwrap();
        assert_eq!(
            (first.method, trace(&first)),
            (Method::Authenticate, "Password => Wait".into())
        );
        assert_eq!(post(&mut client, ALICE).await, "Password:ok Code => Wait");
        assert_eq!(verdict(&client, &requirement(&["auth.weak"], &[])).await, "allowed");
        assert_eq!(verdict(&client, &first.requirement).await, "stepup");
        let done = client.post(CODE).await.unwrap();
        assert_eq!(trace(&done), "Code:ok Done => Login");
        assert_eq!(
            (done.return_to.as_deref(), &done.requirement),
            (Some("/admin"), &first.requirement)
        );

        client.method = Method::Stepup;
        assert_eq!(post(&mut client, ALICE).await, "Again:ok Done => Login");
        assert_eq!(contract.asked.lock().unwrap().len(), 1);
    }
}

#[tokio::test]
async fn a_locked_outdated_login_is_not_unlocked() {
    let before = Stub::default().start(ONE_THEN_TWO);
    let after = Stub::needing(2).restart(&before, ALWAYS_TWO);
    let mut client = alice(&before, Method::Unlock).await.on(&after.engine);
    before.clock.advance(Duration::from_secs(601));
    assert_eq!(get(&mut client, &[]).await, "Password => Wait");
    assert_eq!(verdict(&client, &requirement(&[], &[])).await, "unlock");
}

#[tokio::test]
async fn a_login_that_the_flow_could_have_made_steps_up_and_is_then_its_own() {
    let before = Stub::default().start(ONE_THEN_TWO);
    let contract = Stub::needing(1);
    let after = contract.restart(&before, ALWAYS_TWO);
    let mut client = alice(&before, Method::Stepup).await.on(&after.engine);
    for _ in 0..2 {
        assert_eq!(post(&mut client, ALICE).await, "Again:ok Done => Login");
    }
    assert_eq!(contract.asked.lock().unwrap().len(), 1);
}

#[tokio::test]
async fn a_step_up_under_way_finishes_on_its_version_or_else_logs_in_anew() {
    for may_go_on in [true, false] {
        let before = Stub::default().start(ONE_THEN_TWO);
        let mut client = alice(&before, Method::Stepup).await;
        let mut request = client.request(Verb::Get, &[]);
        request.return_to = Some("/admin".into());
        assert_eq!(trace(&client.send(request).await.unwrap()), "Code => Wait");

        let after = Stub::needing(2).restart(&before, ALWAYS_TWO);
        let mut client = client.on(&after.engine.succeeding(&before.engine, |_| may_go_on));
        // A program may post every form to the address of the domain.
        client.method = Method::Authenticate;
        let reply = client.post(CODE).await.unwrap();
        let expected = if may_go_on { "Code:ok Done => Login" } else { "Password => Wait" };
        assert_eq!((trace(&reply).as_str(), reply.stale), (expected, !may_go_on));
        assert_eq!(reply.return_to.as_deref(), Some("/admin"));
    }
}

/// Sends a request as a browser that is on `page`.
pub(crate) async fn browse(
    client: &mut Client,
    page: Option<&Reply>,
    exit: Option<Exit>,
    fields: &[(&str, &str)],
) -> Reply {
    let mut request = client.request(if page.is_some() { Verb::Post } else { Verb::Get }, fields);
    let mut browser = Browser::default();
    browser.page = page.and_then(|page| page.frame.page);
    browser.exit = exit;
    request.browser = Some(browser);
    client.send(request).await.unwrap()
}

#[tokio::test]
async fn a_browser_logs_in_anew_at_the_address_of_the_step_up_or_cancels() {
    let before = Stub::default().start(ONE_THEN_TWO);
    let after = Stub::needing(2).restart(&before, ALWAYS_TWO);
    let mut client = alice(&before, Method::Stepup).await.on(&after.engine);

    let page = browse(&mut client, None, None, &[]).await;
    browse(&mut client, Some(&page), Some(Exit::Cancel), &[]).await;
    assert_eq!(principal(&client).await.unwrap().factors.len(), 1);

    let mut page = browse(&mut client, None, None, &[]).await;
    let forms = [
        (None, ALICE, "Password:ok Code => Wait"),
        (Some(Exit::Restart), &[], "Password => Wait"),
        (None, ALICE, "Password:ok Code => Wait"),
        (None, CODE, "Code:ok Done => Login"),
    ];
    for (exit, fields, expected) in forms {
        page = browse(&mut client, Some(&page), exit, fields).await;
        assert_eq!(trace(&page), expected);
    }
}

#[tokio::test]
async fn a_browsers_new_login_keeps_nothing_of_an_outdated_one() {
    let strong_by_password = ONE_THEN_TWO.replace("auth.weak", "auth.strong");
    for (factors, expected) in [(1, "allowed"), (2, "stepup")] {
        let before = Stub::default().start(&strong_by_password);
        let after = Stub::needing(factors).restart(&before, ALWAYS_TWO);
        let mut client = alice(&before, Method::Authenticate).await.on(&after.engine);
        let mut page = browse(&mut client, None, None, &[]).await;
        for fields in [ALICE, CODE] {
            page = browse(&mut client, Some(&page), None, fields).await;
        }
        assert_eq!(page.ending, Ending::Login);
        assert_eq!(verdict(&client, &requirement(&["auth.strong"], &[])).await, expected);
    }
}

#[tokio::test]
async fn an_authorization_goes_on_without_the_claims_of_an_outdated_login() {
    let before = Stub::default().start(ONE_THEN_TWO);
    let after = Stub::needing(2).restart(&before, ALWAYS_TWO);
    let mut client = before.client();
    let mut request = client.request(Verb::Post, ALICE);
    request.transaction = Some(AuthorizationTransaction::new("id", "oauth."));
    let mut last = client.send(request).await.unwrap();
    let transaction = last.transaction.clone().unwrap();
    assert_eq!(transaction.outargs()["user"], "alice");

    let mut client = client.on(&after.engine);
    client.method = Method::Stepup;
    for fields in [&[], BOB, CODE] {
        let mut request = client.request(Verb::Post, fields);
        request.transaction = Some(transaction.clone());
        last = client.send(request).await.unwrap();
    }
    assert_eq!(last.principal.unwrap().user.as_str(), "bob");
    let transaction = last.transaction.unwrap();
    assert!(transaction.has_authenticated() && transaction.outargs().is_empty());
}

#[tokio::test]
async fn a_logout_enrols_nothing_for_an_outdated_login() {
    for (factors, expected) in [(1, "Enrol:ok Done => Logout"), (2, "Enrol => Error 99")] {
        let before = Stub::default().start(ONE_THEN_TWO);
        let after = Stub::needing(factors).restart(&before, ALWAYS_TWO);
        let mut client = alice(&before, Method::Logout).await.on(&after.engine);
        assert_eq!(post(&mut client, &[]).await, expected);
        assert!(principal(&client).await.is_none());
    }
}

#[tokio::test]
async fn a_login_of_an_older_release_keeps_its_factors_and_is_of_no_known_version() {
    let contract = Stub::default();
    let bench = contract.start(ONE_THEN_TWO);
    let mut client = alice(&bench, Method::Stepup).await;
    let now = bench.clock.now();
    let (key, record) = bench.store.scan("session", None, 1, now).await.unwrap().remove(0);
    let mut session: Value = serde_json::from_slice(&record.value).unwrap();
    session["domains"]["app"]["login"].as_object_mut().unwrap().remove("provenance").unwrap();
    let record = Record::new(session.to_string().into_bytes(), record.expires);
    let write = Write::put(key, Expect::Anything, record);
    let commit = bench.store.commit(vec![write], Durability::Durable, now).await;
    assert_eq!(commit.unwrap(), Commit::Applied);

    assert_eq!(principal(&client).await.unwrap().valid_factors(), Factor::Knowledge.into());
    assert_eq!(post(&mut client, CODE).await, "Code:ok Done => Login");
    let told = contract.asked.lock().unwrap().pop().unwrap();
    assert_eq!([&told["factors"], &told["credentials"]], [&json!(["knowledge"]), &Value::Null]);
    assert_eq!(principal(&client).await.unwrap().valid_factors().len(), 2);
    assert_eq!(Stub::told_of(&bench, &client).await["credentials"], Value::Null);
}
