//! Partner logins from outside: the `shared-hash` command, the log, and the demo.

use std::collections::HashSet;

use crate::harness::{ALICE, Browser, Client, Folder, Page, Server, demo};

const FLOWS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/flows");
const XYZ: &str = "shared-hash --client XYZ --formid webx001h --user 111223333";
const FORM: &str = "application/x-www-form-urlencoded";

fn print(folder: &Folder, flags: &str) -> String {
    let done = folder.run(&Vec::from_iter(XYZ.split(' ').chain(flags.split_whitespace())));
    assert_eq!(done.code, 0, "{done:?}");
    done.stdout.trim_end().into()
}

fn with_secrets() -> Folder {
    Folder::new().env("AUTHGRAPH_HASH_PREFIX", "pppp").env("AUTHGRAPH_HASH_SUFFIX", "ssss")
}

/// Serves the flow that we ship. The client is a partner's page, seen through a TLS proxy.
fn serve() -> (Server, Client) {
    let folder = Folder::new().env("XYZ_PREFIX", "pppp").env("XYZ_SUFFIX", "ssss");
    let folder = folder.env("ACME_HAND_OFF_KEY", "0123456789abcdef");
    let server = folder.serve(&[&format!("{FLOWS}/shared-hash.yaml")]);
    let client =
        server.client().with("x-forwarded-proto", "https").with("sec-fetch-site", "cross-site");
    (server, client)
}

#[test]
fn the_command_prints_the_published_example() {
    let folder = with_secrets();
    let digest = |flags: &str| print(&folder, &format!("--format digest {flags}"));
    assert_eq!(digest("--at 2009-01-22T17:03 --padding ."), "d0d7208582d282aef75924efc30b7b21");
    assert_eq!(digest("--at 2009-01-22T22:03:59Z"), "e3bf28fe91e71c3620c9324ff044c488");
    let page = print(&folder, "--at 2009-01-22T17:03 --url https://example.com/?a=\"");
    assert!(page.contains(r#"name="password" value="e3bf28fe91e71c3620c9324ff044c488""#), "{page}");
    assert!(page.contains("?a=&quot;\"") && !page.contains("pppp"), "{page}");
    assert_eq!(Folder::new().run(&Vec::from_iter(XYZ.split(' '))).code, 2);
}

#[test]
fn what_the_command_prints_logs_in_from_another_site() {
    let (_server, mut browser) = serve();
    let form = print(&with_secrets(), "--format query");
    assert_eq!(browser.post_bytes("/auth/partners?rd=/home", FORM, form).pointer(), (303, "/home"));
    assert_eq!(browser.get("/verify/partners").header("remote-user"), Some("XYZ:111223333"));
}

#[test]
fn the_log_tells_why_a_hand_off_failed_and_the_page_does_not() {
    let (mut server, mut browser) = serve();
    #[expect(clippy::disallowed_methods, reason = "the server runs on the real clock")]
    let now = jiff::Timestamp::now();
    let at = |minutes| format!("--at {}", now + jiff::SignedDuration::from_mins(minutes));
    let mut pages = HashSet::new();
    let mut digests = Vec::new();
    for (flags, reason) in [
        ("--padding .".into(), "fits padding '.' and accountFormat left"),
        ("--account-format right-spaces --account-width 12".into(), "the digest is wrong"),
        (at(-5), "min behind"),
        (at(5), "min ahead"),
        ("--time-zone UTC".into(), "wrong time zone"),
    ] {
        let form = print(&with_secrets(), &format!("--format query {flags}"));
        digests.push(form.split_once("password=").unwrap().1[..32].to_owned());
        let page = browser.post_bytes("/auth/partners", FORM, form);
        pages.insert((page.status, page.html()));
        server.wait_for(reason);
    }
    let stranger = browser.post("/auth/partners", &[("client", "nobody")]);
    assert_eq!(pages, HashSet::from([(401, stranger.html())]));
    let log = server.stop();
    assert!(!log.contains("pppp") && !digests.iter().any(|digest| log.contains(digest)), "{log}");
}

#[test]
fn diff_calls_a_new_partner_or_a_dropped_check_weaker_and_a_removed_partner_not() {
    let both = include_str!("../../flows/as2.yaml");
    let lines = both.lines().filter(|line| !line.contains("partner.corner-shop"));
    let one = lines.collect::<Vec<_>>().join("\n");
    let lax = both.replace(
        "shop.as2From: SHOP",
        "shop.as2From: SHOP\n      partner.corner-shop.rejectMismatch: false",
    );
    let folder =
        Folder::new().write("both.yaml", both).write("one.yaml", one).write("lax.yaml", lax);
    for (old, new, code) in
        [("one.yaml", "both.yaml", 1), ("both.yaml", "lax.yaml", 1), ("both.yaml", "one.yaml", 0)]
    {
        let done = folder.run(&["diff", old, new]);
        assert_eq!(done.code, code, "{done:?}");
    }
}

#[test]
fn each_button_of_the_demos_partner_site_logs_in() {
    let server = demo();
    server.client().get("/").assert_shows(200, r#"href="/partner-site""#);
    let site = server.client().get("/partner-site");
    let html = site.html();
    let forms: Vec<_> = html.split("<form ").skip(1).collect();
    assert_eq!(forms.len(), 2);
    for (form, user) in forms.into_iter().zip(["ACME:alice", "XYZ:111223333"]) {
        let inputs = form.split("name=\"").skip(1).map(|input| Vec::from_iter(input.split('"')));
        let fields: Vec<_> = inputs.map(|input| (input[0], input[2])).collect();
        let mut browser = server.client();
        assert_eq!(browser.post(&site.action(), &fields).pointer(), (303, "/statements"));
        browser.get("/statements").assert_shows(200, user);
    }
}

fn send_as2(client: &Client, from: &str, media_type: &str, body: &str) -> Page {
    let client = client.with("as2-from", from).with("as2-to", "EXAMPLE").with("message-id", "1");
    client.with("disposition-notification-to", "x").post_bytes("/auth/as2", media_type, body)
}

#[test]
fn the_demo_receives_as2_and_shows_what_was_delivered() {
    let server = demo();
    let mut client = server.client();
    client.get("/").assert_shows(200, r#"href="/as2""#);
    let sample = client.get("/as2/signed.mime").body;
    let signed = send_as2(&client, "ACME", "multipart/signed; boundary=sample", &sample);
    let shop = client.with("authorization", "Basic c2hvcDpTSE9QX1BBU1NXT1JE");
    for receipt in [signed, send_as2(&shop, "SHOP", "text/csv", "<b>rope")] {
        assert!(receipt.body.contains("automatically; processed\r\n"), "{receipt:?}");
        assert_eq!(receipt.header("set-cookie"), None);
    }
    client.get("/as2").assert_shows(200, "anvil,2");
    client.get("/as2").assert_shows(200, "&lt;b&gt;rope");
    assert_eq!(server.folder.path().read_dir().unwrap().count(), 0, "it writes no file");
}

#[test]
fn a_hand_off_that_is_posted_again_says_so_and_ends_no_login() {
    let (_server, client) = serve();
    let partner = client.with("accept", "text/html").with("origin", "https://partner.example");
    let (mut browser, form) = (Browser(partner), print(&with_secrets(), "--format query"));
    assert_eq!(browser.0.post_bytes("/auth/partners?rd=/home", FORM, form.clone()).status, 303);
    let again = browser.0.post_bytes("/auth/partners?rd=/home", FORM, form);
    again.assert_shows(401, "has already been used");
    again.assert_shows(401, r#"href="https://partner.example/">Go back"#);
    again.assert_shows(401, r#"href="/home">Continue"#);
    assert!(!again.html().contains("Start again"));
    let linked = browser.open("/auth/partners");
    linked.assert_shows(401, "only from a partner");
    linked.assert_shows(401, "Sign out");
    assert_eq!(browser.0.with("accept", "*/*").post("/auth/partners", &[]).status, 401);
    assert_eq!(browser.user("partners").unwrap(), "XYZ:111223333");
}

#[test]
fn a_failed_hand_off_that_leads_to_a_form_does_not_replace_a_cookie_that_it_cannot_see() {
    let flow = "
domains: {app: {entry: Password}, partners: {entry: HandOff}}
states:
  HandOff:
    class: shared-hash
    properties: {client.ACME.formid: portal, client.ACME.key: 0123456789abcdef}
    results: {ok: Done, failed: Password}
  Password: {class: password, results: {ok: Done}}
  Done: {class: done}
";
    let server = crate::harness::serve(flow, &[]);
    let post_without_cookie = || {
        let mut partner = Browser::of(&server).0.with("sec-fetch-site", "cross-site");
        let answer = partner.post("/auth/partners?rd=/home", &[("client", "ACME")]);
        assert_eq!(partner.cookie, None);
        answer
    };
    let (mut signed_in, mut newcomer) = (Browser::of(&server), Browser::of(&server));
    signed_in.0.post("/auth/app", ALICE);
    for browser in [&mut signed_in, &mut newcomer] {
        let form = browser.follow(post_without_cookie());
        assert_eq!(browser.submit(&form, ALICE).pointer(), (303, "/home"));
    }
    assert!(signed_in.user("app").is_some());
}
