//! The audit events.

use super::*;

#[test]
fn each_grant_and_refusal_is_one_event_with_no_secret() {
    let folder = folder(PASSWORD_FLOW, CLIENTS);
    let server = folder.serve(&[&FLAGS[..], &["--audit-log", "audit.jsonl"]].concat());
    server.client().get(&authorize(&[("prompt", "none")]));
    let code = answer(&log_in(&mut server.client(), &[]))["code"].clone();
    let guess = [("client_id", "shop"), ("client_secret", "hunter2"), ("token", "any")];
    server.client().post("/oauth2/introspect", &guess);
    let issued = redeem(&server, &code).json();
    redeem(&server, &code);
    let log = server.stop();

    let lines = std::fs::read_to_string(folder.path().join("audit.jsonl")).unwrap();
    let events = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let told = events.filter(|own| text(&own["event"]).starts_with("oauth-")).map(|own| {
        let about = if own["user"].is_null() { &["reason"][..] } else { &["user", "client"] };
        let fields = ["event", "client_id"].iter().chain(about).map(|name| text(&own[name]));
        Vec::from_iter(fields).join(" ")
    });
    let expected = [
        "oauth-refused shop login_required",
        "oauth-authorized shop alice 127.0.0.1",
        "oauth-client-refused shop its secret is wrong",
        "oauth-token-issued shop alice 127.0.0.1",
        "oauth-token-reused shop alice 127.0.0.1",
    ];
    assert_eq!(Vec::from_iter(told), expected);
    let tokens = ["access_token", "refresh_token", "id_token"].map(|name| text(&issued[name]));
    for secret in [&code, SECRET, VERIFIER, "hunter2"].into_iter().chain(tokens) {
        assert!(!lines.contains(secret) && !log.contains(secret), "{secret}");
    }
}
