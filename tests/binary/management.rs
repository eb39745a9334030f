//! The guards of the management API, and the definitions file in `serve` and `diff`. The interop
//! suite goes through every call.

use serde_json::{Value, json};

use crate::harness::{ALICE, Client, Folder, PASSWORD_FLOW, Server, assert_says};

const TOKEN: &str = "a token that is long enough";

const FLOW: &str = "
states:
  Password: {class: password, properties: {definitions: users.yaml}, results: {ok: Done}}
  Done: {class: done}
";

fn start(token: &str) -> (Server, Client) {
    let folder =
        Folder::with_alice().write("flow.yaml", PASSWORD_FLOW).env("AUTHGRAPH_ADMIN_TOKEN", token);
    let mut server = folder.serve(&["flow.yaml", "--admin-listen", "127.0.0.1:0"]);
    let admin = Client::new(server.address_after("admin routes on"));
    (server, admin)
}

fn bearer(client: &Client, token: &str) -> Client {
    client.with("authorization", format!("Bearer {token}"))
}

fn call(client: &mut Client, path: &str, object: Value) -> (u16, Value) {
    let page =
        client.post_bytes(path, "application/json", json!({ "requestObject": object }).to_string());
    (page.status, page.json()["responseObject"].take())
}

#[test]
fn no_call_is_open_without_the_token_or_on_the_public_listener() {
    let document: Value = Folder::new().run(&["schema", "openapi"]).stdout.parse().unwrap();
    let paths = document["paths"].as_object().unwrap();
    let ((server, admin), (_closed, without)) = (start(TOKEN), start(""));
    for mut client in [bearer(&admin, &TOKEN[1..]), bearer(&admin, ""), admin, bearer(&without, "")]
    {
        for (path, method) in paths.iter().flat_map(|(path, own)| {
            own.as_object().unwrap().keys().map(move |method| (path, method))
        }) {
            let page = client.send(method.to_uppercase().parse().unwrap(), path, None);
            assert_eq!(
                (page.status, page.header("www-authenticate")),
                (401, Some("Bearer")),
                "{path}"
            );
        }
    }
    assert_eq!(bearer(&server.client(), TOKEN).get("/user/detail?userId=alice").status, 404);
}

#[test]
fn a_failed_check_is_audited_with_its_user_and_cause() {
    let (server, admin) = start(TOKEN);
    let mut admin = bearer(&admin, TOKEN);
    let check = |password| json!({ "userId": "alice", "credentialName": "password", "credentialValue": password });
    for password in [ALICE[1].1, "wrong"] {
        assert_eq!(call(&mut admin, "/auth/credential", check(password)).0, 200);
    }
    call(&mut admin, "/user/block", json!({ "userId": "alice" }));
    call(&mut admin, "/auth/credential", check(ALICE[1].1));
    let log = server.stop().replace('"', "");
    let checks = log.lines().filter(|line| line.contains("/auth/credential"));
    let causes = checks.map(|line| {
        assert!(line.contains("user=alice"), "{line}");
        line.split(' ').find_map(|field| field.strip_prefix("cause="))
    });
    assert_eq!(Vec::from_iter(causes), [None, Some("wrong-password"), Some("blocked")], "{log}");
}

#[test]
fn a_wrong_path_or_method_is_answered_in_the_envelope() {
    let (_server, admin) = start(TOKEN);
    for (path, status, allowed) in [("/users", 404, None), ("/user/block", 405, Some("POST"))] {
        let page = bearer(&admin, TOKEN).get(path);
        assert_eq!((page.status, page.header("allow")), (status, allowed));
        assert_eq!(page.json()["responseObject"]["code"], "INVALID_REQUEST");
    }
}

#[test]
fn a_bad_request_names_its_cause_and_repeats_no_secret() {
    let (server, admin) = start(TOKEN);
    let mut admin = bearer(&admin, TOKEN);
    for (member, value, code, cause) in [
        ("userId", json!(null), "REQUEST_VALIDATION_FAILED", "userId: it is required"),
        ("userId", json!("x".repeat(257)), "REQUEST_VALIDATION_FAILED", "1 to 256 characters"),
        ("credentialValue", json!(["secret"]), "REQUEST_VALIDATION_FAILED", "expected a string"),
        ("updateOperation", json!("secret"), "REQUEST_VALIDATION_FAILED", "expected a boolean"),
        ("checkOnly", json!(true), "REQUEST_VALIDATION_FAILED", "it is not known"),
        (
            "authenticationMode",
            json!("MATCH_ONLY_SPECIFIED_POSITIONS"),
            "INVALID_REQUEST",
            "hashed",
        ),
        ("userId", json!("bob"), "USER_IDENTITY_NOT_FOUND", "no such user"),
        ("credentialName", json!("pin"), "CREDENTIAL_DEFINITION_NOT_FOUND", "`pin`"),
    ] {
        let mut request =
            json!({"userId": "alice", "credentialName": "password", "credentialValue": "secret"});
        request[member] = value;
        let (status, error) = call(&mut admin, "/auth/credential", request);
        assert_eq!((status, error["code"].as_str().unwrap()), (400, code), "{error}");
        assert!(error["message"].as_str().unwrap().contains(cause), "{error}");
        assert!(!error.to_string().contains("secret"), "{error}");
        assert_eq!(error["violations"].is_array(), code == "REQUEST_VALIDATION_FAILED");
    }
    for (body, status) in
        [("{".into(), 400), ("[]".into(), 400), ("[".repeat(9999), 400), (" ".repeat(70_000), 413)]
    {
        let page = admin.post_bytes("/auth/credential", "application/json", body as String);
        assert_eq!((page.status, &page.json()["status"]), (status, &json!("ERROR")));
    }
    let log = server.stop();
    assert!(!log.contains("secret") && !log.contains(TOKEN), "{log}");
}

#[test]
fn blocking_on_the_api_or_the_command_line_ends_a_session() {
    let (server, admin) = start(TOKEN);
    for is_api in [true, false] {
        let mut client = server.client();
        client.post("/auth/app", ALICE);
        assert_eq!(client.get("/verify/app").status, 200);
        match is_api {
            true => assert_eq!(
                call(&mut bearer(&admin, TOKEN), "/user/block", json!({"userId": "ALICE"})).0,
                200
            ),
            false => {
                assert_says(&server.folder.run(&["user", "block", "ALICE"]), 0, &["blocked alice"])
            }
        }
        assert_eq!(client.get("/verify/app").status, 401);
        client.post("/auth/app", ALICE);
        assert_eq!(client.get("/verify/app").status, 401);
        assert_says(&server.folder.run(&["user", "show", "alice"]), 0, &["BLOCKED"]);
        assert_says(&server.folder.run(&["user", "unblock", "alice"]), 0, &[]);
    }
}

#[test]
fn a_missing_key_stops_the_start_and_not_the_review() {
    for definitions in ["recordKeys: {k1: env://BANK_KEY}", "endToEndKey: env://BANK_KEY"] {
        let folder = Folder::new().write("flow.yaml", FLOW).write("users.yaml", definitions);
        assert_says(&folder.run(&["check", "flow.yaml"]), 0, &[]);
        let serve = ["serve", "flow.yaml", "--listen", "127.0.0.1:0"];
        assert_says(&folder.run(&serve), 1, &["users.yaml:1:", "BANK_KEY", "not set"]);
        let add = ["user", "add", "bob", "--generate", "--definitions", "users.yaml"];
        assert_says(&folder.run(&add), 1, &["BANK_KEY"]);
        assert_says(&folder.env("BANK_KEY", "c2hvcnQ=").run(&serve), 1, &["bytes in Base64"]);
    }
}

#[test]
fn diff_sees_the_definitions() {
    const OLD: &str = "
recordKeys: {k1: env://KEY}
credentialPolicies:
  strict: {limitSoft: 3, limitHard: 9, credentialLengthMin: 12}
  lax: {}
credentialDefinitions:
  password: {policy: strict, encryption: true}
";
    for (from, to, code, text) in [
        ("limitSoft: 3", "limitSoft: 4", 1, "limitSoft"),
        ("limitHard: 9", "limitHard: 0", 1, "limitHard"),
        (", credentialLengthMin: 12", "", 1, "credentialLengthMin"),
        ("policy: strict", "policy: lax", 1, "limitSoft"),
        ("encryption: true", "encryption: false", 1, "encryption"),
        ("limitSoft: 3", "limitSoft: 2", 0, "limitSoft: 2"),
    ] {
        let folder = Folder::new().write("old/flow.yaml", FLOW).write("new/flow.yaml", FLOW);
        let folder =
            folder.write("old/users.yaml", OLD).write("new/users.yaml", OLD.replace(from, to));
        assert_says(&folder.run(&["diff", "old/flow.yaml", "new/flow.yaml"]), code, &[text]);
    }
}

#[test]
fn a_users_sessions_are_listed_and_revoked_one_by_one_or_all() {
    let (mut server, admin) = start(TOKEN);
    let mut admin = bearer(&admin, TOKEN);
    let mut clients = ["192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4"].map(|address| {
        let mut client = server.client().with("x-forwarded-for", address);
        client.post("/auth/app", ALICE);
        client
    });
    let mut statuses = || clients.each_mut().map(|client| client.get("/verify/app").status);
    let listed =
        admin.get("/user/session?userId=ALICE").json()["responseObject"]["sessions"].take();
    let id = |at: usize| listed[at]["sessionId"].as_str().unwrap();
    assert_eq!([&listed[1]["address"], &listed[1]["factors"][0]], ["192.0.2.2", "knowledge"]);
    let proved = &listed[1]["credentials"][0];
    assert!(proved["name"] == "password" && proved["timestampLastProved"].is_string(), "{proved}");
    let user = |arguments: &[&str]| server.folder.run(&[&["user"], arguments].concat());
    let printed = user(&["sessions", "Alice"]).stdout;
    let line = format!("{}\tapp\tlogged-in\t\t192.0.2.1\t", id(0));
    assert!(printed.starts_with(&line) && printed.lines().count() == 4, "{printed}");
    assert!(printed.contains("\tpassword@20"), "{printed}");

    let mut delete = |user: &str, session: Option<&str>| {
        call(&mut admin, "/user/session/delete", json!({"userId": user, "sessionId": session})).1
    };
    assert_eq!(delete("bob", Some(id(0)))["code"], "SESSION_NOT_FOUND");
    assert_eq!(delete("alice", Some(id(0)))["sessionsEnded"], 1);
    assert_says(&user(&["revoke", "alice", "--session", id(0)]), 1, &["no such session"]);
    assert_says(&user(&["revoke", "alice", "--session", id(2)]), 0, &["revoked 1 session"]);
    assert_says(&user(&["revoke", "alcie"]), 1, &["is no user"]);
    assert_says(&user(&["sessions", "alcie"]), 1, &["is no user"]);
    assert_eq!(statuses(), [401, 200, 401, 200]);
    assert_eq!(delete("alice", None)["sessionsEnded"], 2);
    assert_eq!(statuses(), [401; 4]);
    assert_says(&user(&["revoke", "alice"]), 0, &["revoked 0 sessions"]);
    server.wait_for(r#"path="/user/session/delete" status=400 result="SESSION_NOT_FOUND" client="127.0.0.1" user="bob""#);
}
