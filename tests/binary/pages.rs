//! The HTML: elements, encoding, headers, languages, and an integrator's templates.

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use sha2::{Digest, Sha256};

use crate::harness::{ALICE, Folder, PASSWORD_FLOW, Page, Server, serve};

fn every_element() -> Server {
    Folder::new().write("flow.yaml", include_str!("every_element.yaml")).serve(&["flow.yaml"])
}

fn with_templates(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new().write("flow.yaml", PASSWORD_FLOW).env("AUTHGRAPH_TEMPLATES", "look");
    files.iter().fold(folder, |folder, (name, text)| folder.write(&format!("look/{name}"), text))
}

fn assert_style_is_allowed(page: &Page) {
    let style = page.body.split_once("<style>").unwrap().1.split_once("</style>").unwrap().0;
    let source = format!("style-src 'sha256-{}';", BASE64_STANDARD.encode(Sha256::digest(style)));
    assert!(page.header("content-security-policy").unwrap().contains(&source));
}

#[test]
fn every_kind_of_element_is_rendered() {
    let page = every_element().client().get("/auth/default?who=ann&image=/logo.png&link=/back");
    for html in [
        "<title>Hello ann</title>",
        "Hello <em>ann</em></h1>",
        "reach <b>ann</b>",
        r#"<img src="/logo.png" alt="A &quot;logo&quot;">"#,
        r#"name="nickname" type="text" value="ann" maxlength="20" required"#,
        r#"name="pin" type="password""#,
        r#"<input type="hidden" name="token" value="ann">"#,
        ">Send my code by</legend>",
        r#"<input type="radio" name="way" value="mail" required>"#,
        r#"<option value="it">Italy</option>"#,
        r#"<input type="checkbox" name="remember" value="yes">"#,
        r#"href="https://help.example/?q=ann""#,
        r#"href="/back""#,
        r#"type="reset">Clear<"#,
        r#"name="cancel" value="1" formnovalidate>Cancel<"#,
    ] {
        page.assert_shows(200, html);
    }
    assert_eq!(page.html().matches("<select").count(), 1);
    assert!(
        page.between("<button", ">").contains(r#"name="save""#),
        "Enter presses the first button"
    );
    assert!(!page.html().contains(r#"role="alert""#) && !page.body.contains("<script"));
}

#[test]
fn enter_does_not_press_cancel_where_that_is_the_only_button() {
    let cancel = "{name: cancel, type: button}";
    for button in [cancel.to_owned(), format!("{{group: G, elements: [{cancel}]}}")] {
        let gui = format!("{{elements: [{{name: a, type: text}}, {button}]}}");
        let response = format!("{{value: AUTH_CONTINUE, gui: {gui}}}");
        let flow = format!("states: {{A: {{class: generic, response: {response}}}}}");
        let server = Folder::new().write("flow.yaml", &flow).serve(&["flow.yaml"]);
        let page = server.client().get("/auth/default");
        assert!(!page.between("<button", ">").contains("cancel"), "{button}");
        page.assert_shows(200, r#"name="cancel" value="" formnovalidate>"#);
    }
}

#[test]
fn an_invalid_field_is_marked_and_all_but_secrets_are_kept() {
    let fields = [
        ("nickname", "42"),
        ("pin", "9753"),
        ("way", "sms"),
        ("country", "it"),
        ("remember", "yes"),
    ];
    let page = every_element().client().post("/auth/default", &fields);
    page.assert_shows(200, r#"id="element-0" role="alert">Please check"#);
    let field = page.between(r#"name="nickname""#, ">");
    assert!(field.contains(r#"aria-invalid="true" aria-describedby="element-0 element-1""#));
    assert!(!page.body.contains("autofocus"), "it would scroll the picture above out of view");
    for kept in [r#"value="42""#, r#""sms" checked"#, r#""it" selected"#, r#""yes" checked"#] {
        page.assert_shows(200, kept);
    }
    assert!(page.html().matches(" checked").count() == 2 && !page.body.contains("9753"));
}

#[test]
fn a_users_text_stays_text() {
    let page =
        every_element().client().get("/auth/default?who=%22%27%3E%3Cscript%3E%7B%7B7*7%7D%7D");
    assert!(!page.body.contains("<script") && !page.body.contains("\"'>"), "{}", page.html());
    page.assert_shows(200, "<b>&quot;&#39;&gt;&lt;script&gt;{{7*7}}</b>");
    page.assert_shows(200, "https://help.example/?q=%22%27%3E%3Cscript%3E");
}

#[test]
fn a_variable_cannot_point_a_link_or_image_at_a_script_or_another_site() {
    let server = every_element();
    for address in [
        "javascript:alert(1)",
        "%20JaVa%09Script:alert(1)",
        "data:text/html,x",
        "//other.example",
        "https://other.example/",
    ] {
        let page = server.client().get(&format!("/auth/default?link={address}&image={address}"));
        assert!(
            page.status == 200 && !page.html().contains(">Back<") && !page.body.contains("<img"),
            "{address}"
        );
    }
    let page = server.client().get("/auth/default?image=data:image/png;base64,AA");
    page.assert_shows(200, r#"<img src="data:image/png;base64,AA""#);
}

#[test]
fn the_password_form_tells_password_managers_what_it_holds() {
    let page =
        with_templates(&[("unrelated.txt", "{%")]).serve(&["flow.yaml"]).client().get("/auth/app");
    assert!(
        page.between(r#"name="username""#, ">")
            .contains(r#"autocomplete="username" required autofocus"#)
    );
    assert!(page.between(r#"name="password""#, ">").contains(r#"autocomplete="current-password""#));
}

#[test]
fn no_response_may_be_cached_or_framed() {
    let server = serve(PASSWORD_FLOW, &[]);
    let (form, missing) = (server.client().get("/auth/app"), server.client().get("/nothing"));
    assert_style_is_allowed(&form);
    assert_style_is_allowed(&missing);
    let (json, redirect) =
        (server.client().json().get("/auth/app"), server.client().post("/auth/app?rd=/", ALICE));
    for page in [form, missing, json, redirect] {
        let policy = page.header("content-security-policy").unwrap();
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
        assert!(policy.contains("frame-ancestors 'none'"));
        assert_eq!(page.header("cache-control"), Some("no-store"));
        assert_eq!(page.header("x-content-type-options"), Some("nosniff"));
        assert_eq!(page.header("referrer-policy"), Some("same-origin"));
    }
}

#[test]
fn a_states_own_answer_is_sent_as_it_is() {
    let flow = "
states:
  Answer:
    class: respond
    properties: {statusCode: 202, contentType: text/plain, content: Taken}
";
    let page = serve(flow, &[]).client().json().get("/auth/default");
    assert_eq!((page.status, page.body.as_str()), (202, "Taken"));
    assert!(page.header("content-type").unwrap().starts_with("text/plain"));
    assert_eq!(page.header("cache-control"), Some("no-store"));
    assert!(page.header("content-security-policy").is_some());
}

#[test]
fn forms_and_error_pages_are_in_the_users_language() {
    let server = serve(PASSWORD_FLOW, &[]);
    let mut german = server.client().with("accept-language", "de-CH, en;q=0.5");
    german.get("/auth/app").assert_shows(200, r#"<html lang="de">"#);
    german.get("/nothing").assert_shows(404, "Seite nicht gefunden");
    german.with("origin", "null").post("/auth/app", &[]).assert_shows(403, "anderen Website");

    let form = german.get("/auth/app?rd=/a");
    form.assert_shows(200, r#"href="/auth/app?rd=%2Fa&language=fr""#);
    let form = german.get("/auth/app?rd=%2Fa&language=fr");
    let wrong = [("username", "alice"), ("password", "wrong")];
    german.post(&form.action(), &wrong).assert_shows(200, "mot de passe est incorrect");
}

#[test]
fn an_integrators_files_replace_or_extend_the_built_in_ones() {
    let folder = with_templates(&[
        ("Theme.CSS", "\u{feff}:root {\r\n  --accent: teal;\r\n}"),
        ("footer.html", "<footer>{{ domain }} by Example</footer>"),
        ("problem.html", "Sorry: {{ status }}"),
    ]);
    let server = folder.serve(&["flow.yaml"]);
    // They were read at the start.
    std::fs::remove_dir_all(folder.path().join("look")).unwrap();
    let page = server.client().get("/auth/app");
    page.assert_shows(200, "<footer>app by Example</footer>");
    assert!(page.body.contains("--accent: teal"));
    assert_style_is_allowed(&page);
    assert_eq!(server.client().get("/nothing").body, "Sorry: 404");
}

#[test]
fn one_gui_can_have_its_own_template() {
    let folder = with_templates(&[("gui-Everything.html", "{{ name }}: {{ title }}")]);
    let server =
        folder.write("flow.yaml", include_str!("every_element.yaml")).serve(&["flow.yaml"]);
    assert_eq!(
        server.client().get("/auth/default?who=%3C").body,
        "Everything: Hello <em>&lt;</em>"
    );
}

#[test]
fn a_broken_template_stops_the_start() {
    for (file, text, cause) in [
        ("gui.html", "\n{% if %}", "gui.html:2"),
        ("gui.html", r#"{% extends "layuot.html" %}"#, "layuot.html"),
        ("gui.html", "{{ title | shout }}", "shout"),
        ("header.html", "\n{{ title | shout }}", "shout is unknown (in header.html:2)"),
        ("footer.html", r#"{% include "lgeal.html" %}"#, "lgeal.html"),
    ] {
        let done =
            with_templates(&[(file, text)]).run(&["serve", "flow.yaml", "--listen", "127.0.0.1:0"]);
        assert!(done.code == 1 && done.stderr.contains(cause), "{done:?}");
    }
}
