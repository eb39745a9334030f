//! Where a browser may be sent: by `rd`, and by a flow's transfer Args.

use serde_json::json;

use crate::harness::{ALICE, PASSWORD_FLOW, Page, serve};

fn with(parameter: &str, value: &str) -> String {
    let value: String = url::form_urlencoded::byte_serialize(value.as_bytes()).collect();
    format!("/auth/app?{parameter}={value}")
}

fn transfer_flow(args: &str) -> String {
    let done = format!("{{class: done, response: {{value: AUTH_DONE, args: {{{args}}}}}}}");
    PASSWORD_FLOW.replace("{class: done}", &done)
}

fn form_action(page: &Page) -> &str {
    page.header("content-security-policy").unwrap().split_once("form-action ").unwrap().1
}

#[test]
fn rd_is_a_path_or_an_exactly_allowed_origin() {
    let server = serve(PASSWORD_FLOW, &["--allow-redirect", "https://app.example"]);
    for (rd, location) in
        [("/a b", "/a%20b"), ("https://APP.example:443/x?y", "https://app.example/x?y")]
    {
        assert_eq!(server.client().post(&with("rd", rd), ALICE).pointer(), (303, location));
    }
    for rd in [
        "https://other.example",
        "//other.example",
        "/\\other.example",
        "/\t/other.example",
        "/..//other.example",
        "/\r\nSet-Cookie: a=b",
        "http://app.example",
        "https://app.example.other.example",
        "https://app.example@app.example@other.example",
        "https://app.example..;/@other.example",
        "javascript:alert(1)",
    ] {
        let mut client = server.client();
        assert_eq!(client.get(&with("rd", rd)).pointer(), (400, ""), "{rd}");
        assert_eq!(client.post(&with("rd", rd), ALICE).pointer(), (400, ""), "{rd}");
        assert_eq!(client.cookie, None);
    }
    assert_eq!(form_action(&server.client().get("/auth/app")), "'self' https://app.example");
}

#[test]
fn a_forged_host_allows_no_origin() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut client = server.client().with("host", "other.example");
    assert_eq!(client.post(&with("rd", "http://other.example/a"), ALICE).pointer(), (303, "/a"));
}

#[test]
fn a_destination_that_the_flow_fixes_needs_no_setting() {
    let args = r#"nevis.transfer.type: redirect, nevis.transfer.destination: "https://b.example/?q=${inargs:q}""#;
    let server = serve(&transfer_flow(args), &[]);
    assert_eq!(form_action(&server.client().get("/auth/app")), "'self' https://b.example");
    let destination = "https://b.example/?q=a%26b";
    assert_eq!(server.client().post(&with("q", "a&b"), ALICE).pointer(), (303, destination));
    assert_eq!(
        server.client().json().post(&with("q", "a&b"), ALICE).json()["redirect"],
        destination
    );
}

#[test]
fn a_destination_that_a_variable_chooses_is_checked_like_rd() {
    for kind in ["nevis.transfer.type: redirect,", ""] {
        let args = format!(r#"{kind} nevis.transfer.destination: "${{inargs:to}}""#);
        let server = serve(&transfer_flow(&args), &[]);
        let page = server.client().post(&with("to", "/fine"), ALICE);
        assert_eq!(page.header("location").map_or_else(|| page.action(), String::from), "/fine");
        for address in ["https://other.example/", "javascript:alert(1)"] {
            let page = server.client().post(&with("to", address), ALICE);
            assert_eq!(page.pointer(), (400, ""));
            assert!(!page.html().contains(address));
        }
    }
}

#[test]
fn a_transfer_by_form_carries_its_fields() {
    let args = r#"nevis.transfer.destination: "https://b.example/in", nevis.transfer.field.q: "${inargs:q}""#;
    let server = serve(&transfer_flow(args), &[]);
    let page = server.client().post(&with("q", "\"><b>"), ALICE);
    assert_eq!(page.action(), "https://b.example/in");
    page.assert_shows(200, r#"<input type="hidden" name="q" value="&quot;&gt;&lt;b&gt;">"#);
    page.assert_shows(200, "<button");
    let transfer = &server.client().json().post(&with("q", "x"), ALICE).json()["transfer"];
    assert_eq!(*transfer, json!({"destination": "https://b.example/in", "fields": {"q": "x"}}));
}
