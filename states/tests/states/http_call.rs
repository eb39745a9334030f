//! The `http` state, against a service on loopback.

use authgraph_engine::testing::Bench;
use serde_json::{Value, json};

use crate::service::{Service, refusing_port, response};
use crate::support::{bench, findings, review};

/// `Show` has the variables `sess:a` and `notes:b` and the status in its title.
fn calling(url: &str, properties: &str) -> Bench {
    bench(&format!(
        "
states:
  Before: {{class: set, properties: {{'sess:a': old, 'notes:b': old}}, results: {{ok: Call}}}}
  Call:
    class: http
    properties: {{url: '{url}', {properties}}}
    results: {{ok: Show, failed: Show, error: Show, own: Show}}
  Show:
    class: generic
    response:
      value: AUTH_CONTINUE
      gui: {{name: Show, label: '${{notes:http.status}}|${{sess:a}}|${{notes:b}}'}}
"
    ))
}

/// The result, and the title after it.
async fn outcome(bench: &Bench, input: &str) -> String {
    let reply = bench.client().post(&[("x", input)]).await.unwrap();
    format!("{} {}", reply.path[1].result.as_deref().unwrap_or("none"), reply.gui.label.as_str())
}

async fn answered(status: &'static str, body: &'static str, properties: &str) -> String {
    let service = Service::answering(status, body).await;
    outcome(&calling(&service.url(), properties), "").await
}

#[tokio::test]
async fn the_status_chooses_the_result_and_only_a_success_is_copied() {
    let properties = "'status:own': '404, 410-419', 'sess:a': /a, 'notes:b': /a";
    for (status, expected) in
        [("201 x", "ok 201|1|1"), ("410 x", "own 410||"), ("403 x", "failed 403||")]
    {
        assert_eq!(answered(status, r#"{"a": 1}"#, properties).await, expected);
    }
    assert_eq!(answered("201 x", "", "'status:ok': 200").await, "failed 201|old|old");
    assert_eq!(answered("404 x", "", "'status:ok': 404").await, "ok 404|old|old");
}

#[tokio::test]
async fn conditions_choose_by_the_json_and_a_missing_value_never_passes() {
    let risky = "'notes:b': /risk/score, 'condition:own': '#{notes.b > 50}'";
    for (body, expected) in [
        (r#"{"risk": {"score": 51}}"#, "own 200|old|51"),
        ("\u{feff}{\"risk\": {\"score\": 50}}", "ok 200|old|50"),
        (r#"{"risk": {"score": null}}"#, "error 200|old|"),
        (r#"{"risk": {"score": " "}}"#, "error 200|old|"),
        (r#"{"risk": {"score": {}}}"#, "error 200|old|"),
        (r#"{"score": 1}"#, "error 200|old|"),
        ("<html>", "error 200|old|"),
        ("", "error 200|old|"),
    ] {
        assert_eq!(answered("200 OK", body, risky).await, expected, "{body}");
    }
    let allowed = "'notes:b': /allowed, 'condition:ok': '${notes:b}'";
    assert_eq!(answered("200 OK", r#"{"allowed": true}"#, allowed).await, "ok 200|old|true");
    assert_eq!(answered("200 OK", r#"{"allowed": false}"#, allowed).await, "failed 200|old|false");
}

#[tokio::test]
async fn lists_headers_and_bodies_are_copied_and_never_evaluated() {
    let (list, optional) = ("'sess:a': /a", "'sess:a': '/a?', 'notes:b': 'header:etag'");
    assert_eq!(answered("200 OK", r#"{"a": ["x", 2]}"#, list).await, "ok 200|x,2|old");
    assert_eq!(answered("200 OK", r#"{"a": ["x,admin"]}"#, list).await, "error 200||old");
    assert_eq!(answered("200 OK\r\nETag: e1", "{}", optional).await, "ok 200||e1");
    assert_eq!(answered("200 OK", "${notes:b}\n", "'sess:a': body").await, "ok 200|${notes:b}|old");
}

#[tokio::test]
async fn values_are_only_data_in_the_path_query_headers_and_body() {
    let (service, input) = (Service::answering("200 OK", "").await, "a/b?c=\"&\r\nX: y");
    let url = format!("{}/users/${{inargs:x}}", service.url());
    let properties = r#"method: put, header.X-Name: '${inargs:x}', header.X-Key: 'env://KEY',
        body: '{"name": "${inargs:x}"}'"#;
    outcome(&calling(&url, properties), input).await;
    let query = calling(&url, "param.q: '${inargs:x}'");
    outcome(&query, input).await;
    assert_eq!(outcome(&query, "..").await, "error |old|old");

    let [put, get] = service.requests().try_into().unwrap();
    let encoded = "a%2Fb%3Fc%3D%22%26%0D%0AX%3A%20y";
    assert_eq!((&*put.method, &put.target), ("PUT", &format!("/users/{encoded}")));
    assert_eq!(serde_json::from_slice::<Value>(&put.body).unwrap(), json!({ "name": input }));
    assert_eq!(
        ["x-name", "x", "x-key", "content-type"].map(|name| put.header(name)),
        [Some("a/b?c=\"&  X: y"), None, Some("KEY"), Some("application/json; charset=UTF-8")]
    );
    assert_eq!((&*get.method, get.target), ("GET", format!("/users/{encoded}?q={encoded}")));
}

#[tokio::test]
async fn an_empty_value_does_not_turn_the_path_into_another() {
    let service = Service::answering("200 OK", "").await;
    for (path, input, expected) in [
        ("/users/${inargs:x}", "", "error |old|old"),
        ("/users/${inargs:x}?a=1", "", "error |old|old"),
        ("/users/${inargs:x}/logins", "", "error |old|old"),
        ("/users/${inargs:x}/", "", "error |old|old"),
        ("/users/${inargs:x}/", "ann", "ok 200|old|old"),
        ("/users/?name=${inargs:x}", "", "ok 200|old|old"),
    ] {
        let bench = calling(&format!("{}{path}", service.url()), "");
        assert_eq!(outcome(&bench, input).await, expected, "{path}");
    }
    assert_eq!(service.requests().len(), 2);
}

#[tokio::test]
async fn no_redirect_is_followed_and_time_and_size_are_capped() {
    let other = Service::answering("200 OK", "").await;
    let moved = response(&format!("302 Found\r\nLocation: {}", other.url()), "");
    let moved = Service::start(None, move |_| Some(moved.clone())).await;
    assert_eq!(outcome(&calling(&moved.url(), ""), "").await, "failed 302|old|old");
    assert!(other.requests().is_empty());

    let silent = Service::start(None, |_| None).await;
    let hasty = calling(&silent.url(), "httpclient.request.timeout: 50, 'sess:a': body");
    assert_eq!(outcome(&hasty, "").await, "error ||old");
    let (_socket, port) = refusing_port();
    assert_eq!(
        outcome(&calling(&format!("http://127.0.0.1:{port}"), ""), "").await,
        "error |old|old"
    );
    assert_eq!(
        answered("200 OK", "12345", "httpclient.response.maxBytes: 4").await,
        "error |old|old"
    );
    let long = "x".repeat((8 << 10) + 1).leak();
    assert_eq!(answered("200 OK", long, "'sess:a': body").await, "error 200||old");
}

fn after_password(properties: &str, rest: &str) -> String {
    format!(
        "states:\n  A: {{class: password, results: {{ok: B}}}}\n  \
         B: {{class: http, properties: {{{properties}}}, {rest}\n  Done: {{class: done}}"
    )
}

#[test]
fn check_finds_a_chosen_host_bad_properties_and_a_failure_that_logs_in() {
    let with = |properties: &str| findings(&after_password(properties, "results: {ok: Done}}"));
    let url = "url: 'https://a.example/'";
    assert_eq!(with(url), [""; 0]);
    assert_eq!(with("url: 'https://${inargs:x}/'"), ["variable-host <https://${inargs:x}/>"]);
    for (property, found) in [
        ("'sess:a': a.b", "<a.b>"),
        ("'status:gone': 4xx", "<4xx>"),
        ("body: x", "<body>"),
        ("'sess:ch.nevis.session.userid': /id", "<sess:ch.nevis.session.userid>"),
    ] {
        assert_eq!(with(&format!("{url}, {property}")), [format!("invalid-value {found}")]);
    }
    let open = findings(&after_password(url, "results: {ok: Done, error: Done}}"));
    assert_eq!(open, ["failure-reaches-done <error>"]);
}

#[test]
fn a_code_proves_nothing_if_the_caller_chose_whose_number_was_looked_up() {
    let holds = |whom: &str| {
        let properties = format!("url: 'https://crm.example/{whom}', 'sess:phone': /phone");
        let rest = "results: {ok: C}}\n  C: {TAN(${sess:phone})TAN, results: {ok: Done}}";
        let policy = "rules: [{name: two, factors: 2}]";
        !review(&after_password(&properties, rest), policy).report.has_errors()
    };
    assert!(holds("${request:userId}"));
    assert!(!holds("${inargs:customer}"));
}
