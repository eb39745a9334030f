//! `authgraph demo`, used as a newcomer would: by what its pages say.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::harness::{Client, Folder, Page, demo};

fn follow(browser: &mut Client, mut page: Page) -> Page {
    while let Some(location) = page.header("location") {
        page = browser.get(location);
    }
    page
}

fn open(browser: &mut Client, path: &str) -> Page {
    let page = browser.get(path);
    follow(browser, page)
}

fn submit(browser: &mut Client, form: &Page, fields: &[(&str, &str)]) -> Page {
    let page = browser.post(&form.action(), fields);
    follow(browser, page)
}

fn enter_password(browser: &mut Client, form: &Page) -> Page {
    let row = browser.get("/").between("<tr><td><code>", "</tr>");
    let cells: Vec<_> = row.split("<code>").filter_map(|cell| cell.split('<').next()).collect();
    submit(browser, form, &[("username", cells[0]), ("password", cells[1])])
}

fn enter_code(browser: &mut Client, form: &Page) -> Page {
    let message = browser.get("/inbox").between(r#"class="text">"#, "<");
    let code: String = message.chars().filter(char::is_ascii_digit).collect();
    let field = form.between("<input ", ">");
    assert!(field.contains(r#"autocomplete="one-time-code""#), "{field}");
    let name = field.split_once("name=\"").unwrap().1.split('"').next().unwrap();
    submit(browser, form, &[(name, &code)])
}

#[test]
fn a_password_and_the_code_from_the_inbox_open_the_protected_page() {
    let server = demo();
    let mut browser = server.client();
    browser.get("/").assert_shows(200, r#"href="/portal""#);
    browser.get("/inbox").assert_shows(200, "Nothing yet");
    let form = open(&mut browser, "/portal");
    let form = enter_password(&mut browser, &form);
    assert_eq!(browser.get("/portal").status, 302);
    enter_code(&mut browser, &form).assert_shows(200, "<code>auth.strong</code>");
    assert_eq!(browser.get("/bank").status, 302);
    assert_eq!(server.folder.path().read_dir().unwrap().count(), 0, "it writes no file");
}

#[test]
fn payments_need_a_step_up_and_both_flows_share_a_cookie() {
    let server = demo();
    let mut browser = server.client();
    let form = open(&mut browser, "/bank");
    enter_password(&mut browser, &form).assert_shows(200, "<code>auth.weak</code>");
    let form = open(&mut browser, "/bank/payments");
    enter_code(&mut browser, &form).assert_shows(200, "knowledge and possession");

    let form = open(&mut browser, "/portal");
    let form = enter_password(&mut browser, &form);
    enter_code(&mut browser, &form).assert_shows(200, "<title>Portal");
    browser.get("/bank/payments").assert_shows(200, "<title>Payments");
}

#[test]
fn it_listens_on_loopback_only() {
    let done = Folder::new().run(&["demo", "--listen", "0.0.0.0:0"]);
    assert!(done.code == 2 && done.stderr.contains("loopback"), "{done:?}");
}

#[test]
fn each_flow_is_drawn() {
    let demo = demo();
    let source = demo.client().get("/").between(r#"<img class="graph" src=""#, "\"");
    let encoded = source.split_once(";base64,").unwrap().1.replace("&#x2f;", "/");
    let svg = String::from_utf8(BASE64_STANDARD.decode(encoded).unwrap()).unwrap();
    assert!(svg.starts_with("<svg") && svg.contains("proves possession"), "{svg}");
}
