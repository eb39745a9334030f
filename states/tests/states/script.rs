//! The `script` state: what a run does to a login, and what review reads from the text.
//! The language has its own tests, beside the interpreter.

use authgraph_engine::flow::Method;
use authgraph_engine::testing::Bench;
use authgraph_review::Verdict::{self, Broken, Proved};
use authgraph_states::registry;
use serde_json::json;

use crate::support::{
    ALICE, bench, findings, get, post, principal, review, trace, try_bench, value,
};

/// A password, then the script. `more` are further members of its state.
fn flow(script: &str, more: &str) -> String {
    format!(
        "domains: {{app: {{entries: {{authenticate: Login, stepup: Script}}}}}}
states:
  Login: {{PASSWORD, results: {{ok: Script}}}}
  Script: {{class: script, properties: {{script: {}, parameter.who: 'Dear ${{request:userId}}'}}, {more}}}",
        json!(script)
    )
}

fn running(script: &str) -> Bench {
    bench(&flow(script, "results: {ok: Done, default: Done}"))
}

#[tokio::test]
async fn a_script_reads_the_request_and_sets_variables_roles_and_a_level() {
    let bench = running(
        "session.greeting = parameters.who + ' of ' + inargs['shop']
        session['year'] = Instant.now().toString().take(4)
        response.addActualRole('buyer')
        response.setAuthLevel('2')
        response.setResult('ok')",
    );
    let mut client = bench.client();
    assert_eq!(
        post(&mut client, &[ALICE, &[("shop", "Bern")]].concat()).await,
        "Login:ok Script:ok Done => Login"
    );
    let alice = principal(&client).await.unwrap();
    assert_eq!(
        ["greeting", "year"].map(|name| alice.variable(name).unwrap()),
        ["Dear alice of Bern", "2030"]
    );
    assert_eq!(json!([alice.roles, alice.levels]), json!([["buyer"], ["2"]]));
}

#[tokio::test]
async fn a_map_lives_in_the_session_and_a_callers_text_never_becomes_one() {
    let bench = running(
        "session.putIfAbsent('visits', [:])
        def visits = session.get('visits')
        visits[inargs.page ?: 'start'] = (visits[inargs.page ?: 'start'] ?: 0) + 1
        session.kind = session.typed instanceof Map ? 'map' : 'text'
        session.typed = inargs.typed ?: ''",
    );
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    client.method = Method::Stepup;
    for page in ["b", "a", "b"] {
        assert_eq!(
            get(&mut client, &[("page", page), ("typed", "[a:1]")]).await,
            "Script:default Done => Login"
        );
    }
    let alice = principal(&client).await.unwrap();
    assert_eq!(
        ["visits", "kind"].map(|name| alice.variable(name).unwrap()),
        ["[start:1, b:2, a:1]", "text"]
    );
}

#[tokio::test]
async fn a_script_that_fails_or_oversteps_lets_nobody_in() {
    for script in [
        "response.setResult('ok'); inargs.missing.trim()",
        "while (true) { try { response.setResult('ok') } catch (e) {} }",
        "def s = 'a'; 99.times { s += s }",
        "def f(n) { f(n + 1) }; f(0)",
        "inargs.each { name, text -> session[name] = text }",
        "response.setCookie('authgraph', 'chosen')",
        "response.setHeader('Location', inargs.isiwebuserid)",
    ] {
        let (bench, forged) = (running(script), [("authgraph.jwt.Token", "{}")]);
        let ending = post(&mut bench.client(), &[ALICE, &forged].concat()).await;
        assert_eq!(ending, "Login:ok Script => Error 99", "{script}");
    }
    let too_big = running("session['big'] = 'a' * 70000");
    assert!(post(&mut too_big.client(), ALICE).await.ends_with("=> Error 99"));
}

#[tokio::test]
async fn a_user_whom_a_script_names_has_none_of_the_factors() {
    let bench = running("response.setUserId('bob')");
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    let bob = principal(&client).await.unwrap();
    assert_eq!((bob.user.as_str(), bob.factors.is_empty()), ("bob", true));
}

#[tokio::test]
async fn a_script_asks_with_its_own_page_and_its_status_overrules_default() {
    let bench = running(
        "if (inargs.colour == 'red') {
            response.setError(97, 'Not red')
            response.setStatus(AuthResponse.AUTH_ERROR)
        } else if (!inargs.colour) {
            response.setGuiName('Colour')
            response.addHiddenGuiField('hint', '', 'any but red')
            response.setCookie('asked', 'yes')
            response.setStatus(AuthResponse.AUTH_CONTINUE)
        }",
    );
    for (colour, ending) in
        [("red", "Script:(AUTH_ERROR) => Error 97"), ("blue", "Script:default Done => Login")]
    {
        let mut client = bench.client();
        let reply = client.post(ALICE).await.unwrap();
        assert_eq!(trace(&reply), "Login:ok Script:(AUTH_CONTINUE) => Wait");
        assert_eq!((&*reply.gui.name, value(&reply, "hint")), ("Colour", "any but red"));
        assert!(reply.headers["set-cookie"].to_str().unwrap().starts_with("asked=yes"));
        assert_eq!(post(&mut client, &[("colour", colour)]).await, ending);
    }
}

#[tokio::test]
async fn a_script_can_answer_by_itself() {
    let script = "response.setContentType('application/json')
        response.setHttpStatusCode(201)
        response.setContent(groovy.json.JsonOutput.toJson([user: request.userId]))";
    let answer = running(script).client().post(ALICE).await.unwrap().answer.unwrap();
    assert_eq!((answer.status.as_u16(), &answer.body[..]), (201, &br#"{"user":"alice"}"#[..]));
}

#[tokio::test]
async fn a_computed_result_takes_a_wired_transition_and_no_status() {
    let script = "if (inargs.stop) response.setStatus(AuthResponse.AUTH_DONE); response.setResult(inargs.go)";
    let bench = bench(&flow(script, "results: {left: Done}"));
    for (result, ending) in [("left", "Login"), ("right", "Error"), ("(AUTH_DONE)", "Error")] {
        let seen = post(&mut bench.client(), &[ALICE, &[("go", result)]].concat()).await;
        assert!(seen.ends_with(ending), "{seen}");
    }
}

#[test]
fn what_is_not_supported_is_underlined_and_stops_serve() {
    let files = [
        ("flow.yaml", "states: {S: {class: script, properties: {script: 'file://a.groovy'}}}"),
        ("a.groovy", "def key = 'hunter2'\ndef apiKey = 'hunter2'; HttpClients.create()"),
    ];
    let refusal = Bench::new(&registry(), &files).err().unwrap();
    assert!(
        refusal.starts_with("error[unsupported-script]") && refusal.contains("a.groovy:2:25"),
        "{refusal}"
    );
    assert!(refusal.contains("^^^^^^^^^^^") && !refusal.contains("hunter2"), "{refusal}");
    let missing = try_bench(&registry(), &flow("file://gone.groovy", "")).err().unwrap();
    assert!(missing.contains("error[unsupported-script]: cannot read gone.groovy"), "{missing}");
}

/// A password, the script, and for `ok` a TAN that gives level 2. `skip` logs in at once.
fn guarded(script: &str) -> String {
    format!(
        "states:
  Login: {{class: password, results: {{ok: Script}}}}
  Script: {{class: script, properties: {{script: {}, parameter.to: '${{inargs:to}}'}}, results: {{ok: Code, skip: Done}}}}
  Code: {{TAN, authLevel: 2, results: {{ok: Done}}}}
  Done: {{class: done}}",
        json!(script)
    )
}

fn verdict(script: &str, rule: &str) -> Verdict {
    let review = review(&guarded(script), &format!("rules: [{{name: rule, {rule}}}]"));
    review.decisions.first().unwrap_or_else(|| panic!("{:?}", review.report)).verdict
}

#[test]
fn review_takes_the_results_from_the_text() {
    for (script, expected) in [
        ("response.setResult('ok')", Proved),
        ("def r = 'ok'; if (inargs.a) r = 'error'; response.setResult(r)", Proved),
        ("response.setResult(inargs.a ? 'skip' : 'ok')", Broken),
        ("response.setResult(inargs.a)", Broken),
        ("response.setStatus(AuthResponse.AUTH_DONE)", Broken),
        ("new File('a').text; response.setResult('ok')", Broken),
    ] {
        assert_eq!(verdict(script, "factors: 2"), expected, "{script}");
    }
}

#[test]
fn review_sees_where_a_script_sends_a_code_and_whom_it_names() {
    for (script, expected) in [
        ("session.note = inargs.to", Proved),
        ("if (inargs.home) session.mobile = session['ch.nevis.idm.User.mobile']", Proved),
        ("inargs.each { k, v -> session[\"form.$k\"] = v }", Proved),
        ("session.mobile = inargs.to", Broken),
        ("session.mobile = parameters.to", Broken),
        ("session[inargs.name] = inargs.to", Broken),
        ("def s = ''; inargs.to.each { s += it == '1' ? '1' : '0' }; session.mobile = s", Broken),
        ("2.times { session.mobile = notes.z; notes.z = inargs.to }", Broken),
        ("response.addInfoGuiField('a', session['mtan.challenge'], '')", Broken),
        ("outargs.a = session['mtan.challenge']", Broken),
        ("if (inargs.guess == session['mtan.challenge']) notes.hit = 'yes'", Broken),
        ("response.setUserId(inargs.to)", Broken),
    ] {
        let script = format!("{script}; response.setResult('ok')");
        assert_eq!(verdict(&script, "factors: 2"), expected, "{script}");
    }
}

#[test]
fn review_sees_the_levels_that_a_script_grants() {
    for (script, expected) in [
        ("response.setAuthLevel('1')", Proved),
        ("response.setAuthLevel('3')", Broken),
        ("response.setAuthLevel(inargs.level)", Broken),
        ("response.addActualRole('buyer'); response.addActualRole('1')", Proved),
        ("response.addActualRole(session.group)", Proved),
        ("response.addActualRole('2')", Broken),
        ("session['ch.nevis.session.secroles'] = 'buyer,2'", Broken),
        ("response.addActualRole(inargs.role)", Broken),
        ("HttpClients.create(); response.addActualRole('2')", Broken),
        ("HttpClients.create()", Proved),
        ("HttpClients.create(); response.setAuthLevel('1')", Broken),
    ] {
        let script = format!("{script}; response.setResult(inargs.a ? 'skip' : 'ok')");
        assert_eq!(verdict(&script, "level: 2, factors: 2"), expected, "{script}");
    }
}

#[test]
fn a_result_that_the_script_never_gives_is_reported() {
    assert_eq!(findings(&guarded("response.setResult('ok')")), ["unknown-result <skip>"]);
}

#[test]
fn a_policy_vouches_for_one_script_and_for_none_that_review_can_read() {
    let judged = |script: &str, assumed: &str| {
        let flow = format!(
            "states:
  Login: {{class: password, results: {{ok: Fido}}}}
  Fido: {{class: ScriptState, properties: {{script: \"{script}\"}}, results: {{ok: Done}}}}
  Done: {{class: done}}"
        );
        let rules = "rules: [{name: two, factors: 2}]";
        let review = review(&flow, &format!("{rules}\nassume: {{{assumed}: {{ok: possession}}}}"));
        (review.decisions[0].verdict, format!("{:?}", review.report).contains("broad-assumption"))
    };
    assert_eq!(judged("file://fido2.groovy", "state Fido"), (Proved, false));
    assert_eq!(judged("file://fido2.groovy", "state Other"), (Broken, false));
    assert_eq!(judged("file://fido2.groovy", "ScriptState"), (Proved, true));
    for assumed in ["state Fido", "ScriptState"] {
        assert_eq!(judged("response.setResult('ok')", assumed), (Broken, false));
    }
}

#[test]
fn one_unsupported_call_does_not_hide_what_the_other_words_say() {
    let verdict = |script: &str, rule: &str| {
        let flow = guarded(&format!("Audit.log('a')\n{script}")).replace(", skip: Done", "");
        review(&flow, &format!("rules: [{{name: rule, {rule}}}]")).decisions[0].verdict
    };
    for (script, expected) in [
        ("session.put('risk', inargs.get('a')); response.setResult('ok')", Proved),
        ("// response.setUserId(inargs.a)\nLOG.info('setAuthLevel')", Proved),
        ("def userId = session['ch.nevis.session.userid']; def status = Risk.of(userId)", Proved),
        ("Sms.send(session.get('mtan.challenge')); response.setError(1, 'not sent')", Proved),
        ("session.mobile = Directory.of(request.getUserId())", Proved),
        ("response.setStatus(AuthResponse.AUTH_ERROR)", Proved),
        ("session.put('mobile', inargs.get('a'))", Broken),
        ("session.put 'mobile', inargs.a", Broken),
        ("session.with { mobile = inargs.a }", Broken),
        ("request.getAuthSession(true).setAttribute('mobile', parameters.to)", Broken),
        ("response.setStatus(AuthResponse.AUTH_DONE)", Broken),
        ("response.status = chosen", Broken),
        ("session['ch.nevis.session.userid'] = Directory.someone()", Broken),
        ("response?.userId = inargs.a", Broken),
        ("request.userId = inargs.a", Broken),
        ("def r = response; r.userId = inargs.a", Broken),
        ("response.with { userId = inargs.a }", Broken),
        ("response['userId'] = inargs.a", Broken),
        ("response.\"$name\"(inargs.a)", Broken),
        ("response.addInfoGuiField('a', 'b', session['mtan.challenge'])", Broken),
        ("evaluate(new File('other.groovy'))", Broken),
        ("def text = 'never closed", Broken),
    ] {
        assert_eq!(verdict(script, "factors: 2"), expected, "{script}");
    }
}

#[test]
fn going_through_the_session_shows_a_code_only_while_that_is_valid() {
    let flow = |tan: &str| {
        format!(
            "states:
  Login: {{class: password, results: {{ok: Code}}}}
  Code: {{TAN, {tan}}}
  Copy:
    class: script
    properties: {{script: 'session.each {{ k, v -> if (k.startsWith(\"out.\")) outargs[k] = v }}'}}
    results: {{'default:${{notes:lastresult:^ok$:true}}': Done, default: Code}}"
        )
    };
    for (tan, is_shown) in [
        ("results: {ok: Copy}", false),
        ("results: {ok: Copy, failed: Login}", false),
        ("results: {ok: Copy, failed: {next: Copy, startOver: true}}", false),
        ("results: {ok: Copy, inputFalse: Copy}", true),
        ("results: {ok: Copy}, resumeState: false", false),
    ] {
        let found = findings(&(flow(tan) + "\n  Done: {class: done}"));
        assert_eq!(found.iter().any(|own| own.starts_with("code-shown")), is_shown, "{tan}");
    }
}

#[tokio::test]
async fn a_spent_code_is_not_in_the_session() {
    let bench = bench(
        "states:
  Login: {PASSWORD, results: {ok: Code}}
  Code: {class: tan, properties: {channel: 'null', recipient: '+41795550123', tanTemplate: '4{7}'}, results: {ok: Look, inputFalse: Look}}
  Look: {class: script, properties: {script: 'response.setResult(session.any { it.value == \"7777\" } ? \"seen\" : \"ok\")'}, results: {ok: Done, seen: Code}}",
    );
    let mut client = bench.client();
    post(&mut client, ALICE).await;
    for (code, expected) in
        [("1", "Code:inputFalse Look:seen Code => Wait"), ("7777", "Code:ok Look:ok Done => Login")]
    {
        assert_eq!(post(&mut client, &[("mtanresponse", code)]).await, expected);
    }
}

#[test]
fn a_script_that_sets_the_id_chooses_whose_number_nevisidm_gives() {
    let flow = |variable: &str| {
        format!(
            "states:
  Login: {{class: idm-password, results: {{ok: Script}}}}
  Script: {{class: script, properties: {{script: \"session['{variable}'] = inargs.a\"}}, results: {{default: Read}}}}
  Read:
    class: idm-properties
    properties: {{userExtId: '${{sess:ch.adnovum.nevisidm.user.extId}}', user.attributes: mobile}}
    results: {{ok: Code}}
  Code: {{TAN(${{sess:ch.nevis.idm.User.mobile}})TAN, results: {{ok: Done}}}}
  Done: {{class: done}}"
        )
    };
    let verdict = |name| review(&flow(name), "rules: [{name: a, factors: 2}]").decisions[0].verdict;
    assert_eq!(["other", "ch.adnovum.nevisidm.user.extId"].map(verdict), [Proved, Broken]);
}

#[tokio::test]
async fn a_script_that_says_auth_error_does_not_go_on_by_ok() {
    let bench = running("response.setResult('ok'); response.setStatus(AuthResponse.AUTH_ERROR)");
    let ending = post(&mut bench.client(), ALICE).await;
    assert!(ending.starts_with("Login:ok Script:(AUTH_ERROR) => Error"), "{ending}");
}
