//! The helpdesk's calls and tokens, a user's profile, and the audit events of calls and commands.

use serde_json::{Value, json};

use crate::harness::{ALICE, Client, Folder, PASSWORD_FLOW, Server, assert_says};

const ADMIN: &str = "a token that is long enough";
const ANNA: &str = "another that is long enough";

fn start() -> (Server, Client, Client) {
    let folder = Folder::with_alice()
        .write("flow.yaml", PASSWORD_FLOW)
        .env("AUTHGRAPH_ADMIN_TOKEN", ADMIN)
        .env("AUTHGRAPH_HELPDESK_TOKEN_ANNA", ANNA)
        .env("SUDO_USER", "olga");
    let flags = ["flow.yaml", "--admin-listen", "127.0.0.1:0", "--log-format", "json"];
    let mut server = folder.serve(&flags);
    let client = Client::new(server.address_after("admin routes on"));
    let [admin, anna] =
        [ADMIN, ANNA].map(|own| client.with("authorization", format!("Bearer {own}")));
    (server, admin, anna)
}

fn call(client: &mut Client, path: &str, object: Value) -> (u16, Value) {
    let body = json!({ "requestObject": object }).to_string();
    let page = client.post_bytes(path, "application/json", body);
    (page.status, page.json()["responseObject"].take())
}

fn run(folder: &Folder, arguments: &str) -> String {
    let done = folder.run(&Vec::from_iter(arguments.split(' ')));
    assert_eq!(done.code, 0, "{done:?}");
    done.stdout
}

/// These fields of each such event, with `-` for one that it lacks.
fn events(log: &str, event: &str, fields: &[&str]) -> Vec<String> {
    let all = log.lines().filter_map(|line| line.parse::<Value>().ok());
    let line = |own: Value| {
        Vec::from_iter(fields.iter().map(|&field| own[field].as_str().unwrap_or("-"))).join(" ")
    };
    all.filter(|own| own["event"] == event).map(line).collect()
}

#[test]
fn the_helpdesk_removes_one_factor_under_its_name() {
    let (server, _, mut anna) = start();
    let address = run(&server.folder, "user factors totp alice");
    let key = address.split(['=', '&']).nth(1).unwrap();
    run(&server.folder, "user factors recovery-codes alice --count 3");
    let mut alice = server.client();
    alice.post("/auth/app", ALICE);
    assert_eq!(alice.get("/verify/app").status, 200);

    let (_, listed) = call(&mut anna, "/user/factor/list", json!({"username": "ALICE"}));
    let [app, codes] = &listed["factors"].as_array().unwrap()[..] else { panic!("{listed}") };
    assert_eq!([&app["factorType"], &codes["remainingCodes"]], [&json!("totp"), &json!(3)]);
    let (id, of_codes) = (app["factorId"].as_str().unwrap(), codes["factorId"].as_str().unwrap());
    let which = json!({"userId": "Alice", "factorId": id});
    assert_eq!(call(&mut anna, "/user/factor/delete", which.clone()).1["factor"], *app);
    assert_eq!(call(&mut anna, "/user/factor/delete", which).1["code"], "FACTOR_NOT_FOUND");
    assert_eq!(alice.get("/verify/app").status, 401);
    let left = anna.get("/user/factor?userId=alice").json();
    assert_eq!(left["responseObject"]["factors"], json!([codes]));
    let unknown = call(&mut anna, "/user/factor/list", json!({"userId": "alcie"})).1;
    assert_eq!(unknown["code"], "USER_IDENTITY_NOT_FOUND");

    assert!(run(&server.folder, "user factors list alice").contains(&format!("\t{of_codes}\t")));
    run(&server.folder, &format!("user factors remove alice {of_codes}"));
    assert_says(
        &server.folder.run(&["user", "factors", "remove", "alice", of_codes]),
        1,
        &["no such factor"],
    );
    let log = server.stop();
    let calls = events(&log, "management-call", &["token", "path", "user", "changes"]);
    assert_eq!(calls[1], format!("helpdesk:anna /user/factor/delete alice -factor:{id}"));
    assert!(!log.contains(key) && !log.contains(ANNA) && !listed.to_string().contains(key));
}

#[test]
fn a_directorys_user_is_told_from_the_stores_by_the_exact_id() {
    let (server, _, mut anna) = start();
    run(&server.folder, "user factors totp ALICE --external");
    for (id, count) in [("ALICE", 1), ("alice", 0), ("Alice", 0)] {
        let (_, listed) = call(&mut anna, "/user/factor/list", json!({ "userId": id }));
        assert_eq!(listed["factors"].as_array().unwrap().len(), count, "{id}");
    }
}

#[test]
fn a_helpdesk_token_opens_no_other_call() {
    let document: Value = run(&Folder::new(), "schema openapi").parse().unwrap();
    let ((_server, _, mut anna), mut open) = (start(), Vec::new());
    for (path, methods) in document["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let status = anna.send(method.to_uppercase().parse().unwrap(), path, None).status;
            let is_open = ![401, 403].contains(&status);
            assert_eq!(is_open, operation["security"].to_string().contains("helpdesk"), "{path}");
            open.extend(is_open.then_some(path.as_str()));
        }
    }
    open.sort_unstable();
    assert_eq!(open, ["/user/factor", "/user/factor/delete", "/user/factor/list"]);
}

#[test]
fn a_weak_or_shared_helpdesk_token_stops_the_start() {
    for (variable, token, cause) in [
        ("AUTHGRAPH_HELPDESK_TOKEN_ANNA", "too-weak", "20 ASCII characters"),
        ("AUTHGRAPH_HELPDESK_TOKEN_ANNA", ADMIN, "another token is the same"),
        ("AUTHGRAPH_HELPDESK_TOKEN", ANNA, "needs a name"),
    ] {
        let folder = Folder::new().write("flow.yaml", PASSWORD_FLOW);
        let folder = folder.env("AUTHGRAPH_ADMIN_TOKEN", ADMIN).env(variable, token);
        let done = folder.run(&[
            "serve",
            "flow.yaml",
            "--listen",
            "127.0.0.1:0",
            "--admin-listen",
            "127.0.0.1:0",
        ]);
        assert_says(&done, 2, &[variable, cause]);
        assert!(!done.stderr.contains(token));
    }
}

#[test]
fn racing_updates_of_attributes_all_stay() {
    let (server, mut admin, _) = start();
    run(&server.folder, "user set alice --attribute old=1 --attribute gone=1");
    std::thread::scope(|scope| {
        for number in 0..8 {
            let mut admin = admin.json();
            let update = json!({"userId": "alice", "attributes": {format!("api{number}"): "1"}});
            scope.spawn(move || assert_eq!(call(&mut admin, "/user/update", update).0, 200));
        }
        run(&server.folder, "user set alice --attribute command=1");
    });
    let update =
        json!({"userId": "alice", "attributes": {"gone": null}, "displayName": "Alice L."});
    let (_, alice) = call(&mut admin, "/user/update", update);
    assert_eq!(alice["attributes"].as_object().unwrap().len(), 10, "{alice}");
    assert_says(
        &server.folder.run(&["user", "show", "alice"]),
        0,
        &["Alice L.", "old=1", "api7=1"],
    );
}

#[test]
fn a_contact_stays_verified_while_its_value_stays() {
    let (server, mut admin, _) = start();
    run(&server.folder, "user set alice --mobile +41795550123 --mobile-verified");
    for (number, given, verified) in [
        ("+41 79 555 01 23", Value::Null, json!(true)),
        ("+41795550199", Value::Null, Value::Null),
        ("+41795550123", Value::Null, Value::Null),
        ("+41795550177", json!(true), json!(true)),
    ] {
        let contact = json!({
            "userId": "alice", "contactName": "mobile", "contactType": "PHONE",
            "contactValue": number, "verified": given,
        });
        let (_, changed) = call(&mut admin, "/user/contact/update", contact);
        assert_eq!(changed["contacts"][1]["verified"], verified, "{changed}");
    }
    run(&server.folder, "user set alice --mobile-verified=false");
    assert!(!run(&server.folder, "user show alice").contains("verified"));
}

#[test]
fn a_calls_event_says_what_has_changed_and_no_value() {
    let (server, mut admin, _) = start();
    let contact =
        json!({"contactName": "email", "contactType": "EMAIL", "contactValue": "new@example.com"});
    let update = json!({"userId": "alice", "roles": ["staff", "admin"], "contacts": [contact], "attributes": {"pet": "rabbit"}});
    call(&mut admin, "/user/update", update);
    let password = json!({"userId": "alice", "credentialName": "password", "credentialValue": "battery staple"});
    call(&mut admin, "/credential", password);
    let block = json!({"userId": "alice", "credentialName": "password", "credentialStatus": "BLOCKED_PERMANENT"});
    call(&mut admin, "/credential/update", block);
    let mistyped =
        json!({"userId": "battery staple", "credentialName": "password", "credentialValue": "x"});
    call(&mut admin, "/auth/credential", mistyped);
    call(&mut admin, "/user/delete", json!({"userId": "alice"}));
    let (_, successor) = call(&mut admin, "/user", json!({"userId": "alice", "roles": ["guest"]}));
    assert_eq!(successor["subject"].as_str().unwrap().len(), 36);
    let log = server.stop();
    let expected = [
        "admin alice email,attributes.pet,+role:admin,-role:audit",
        "admin alice password",
        "admin alice password-status:BLOCKED_PERMANENT",
        "admin - -",
        "admin alice status:REMOVED",
        "admin alice +role:guest",
    ];
    assert_eq!(events(&log, "management-call", &["token", "user", "changes"]), expected);
    assert!(["new@example", "rabbit", "battery"].iter().all(|value| !log.contains(value)), "{log}");
}

#[test]
fn a_server_logs_each_command_that_has_changed_something_once() {
    let (server, ..) = start();
    let folder = server.folder.clone().write("users.csv", "name\nbob\ncarl\n");
    let other = folder.serve(&["flow.yaml", "--log-format", "json"]);
    let commands = [
        (
            "user set alice --remove-role audit --display-name A",
            "user set alice displayName,-role:audit",
        ),
        ("user passwd alice --generate", "user passwd alice password"),
        ("user factors totp alice", "user factors totp alice +factor:totp"),
        (
            "user factors recovery-codes alice",
            "user factors recovery-codes alice +factor:recovery-codes",
        ),
        ("user factors unblock alice", "user factors unblock alice -"),
        ("user factors reset alice --only totp", "user factors reset alice -factor:totp"),
        ("user block alice", "user block alice status:BLOCKED"),
        ("user unblock alice", "user unblock alice status:ACTIVE"),
        ("user revoke alice", "user revoke alice -sessions:0"),
        ("user remove alice", "user remove alice status:REMOVED"),
        ("user import users.csv", "user import - -"),
        ("user export", "user export - -"),
    ];
    let printed = commands.map(|(command, _)| run(&folder, command));
    let key = format!("key rotate - +key:{}", run(&folder, "key rotate --algorithm ES256").trim());
    run(&folder, "user show bob");
    assert_eq!(folder.run(&["user", "block", "nobody"]).code, 1);

    let mut log = server.stop() + &other.stop();
    // An event waits for the next server.
    run(&folder, "user add dora --generate --role staff");
    log += &folder.serve(&["flow.yaml", "--log-format", "json"]).stop();
    let mut logged = events(&log, "command", &["command", "user", "changes"]);
    let mut expected = Vec::from(commands.map(|(_, event)| event));
    expected.extend(["user add dora +role:staff,password", &key]);
    logged.sort();
    expected.sort_unstable();
    assert_eq!(logged, expected);
    let named = events(&log, "command", &["operator", "users"]);
    assert!(named.contains(&r#"olga ["bob","carl"]"#.into()), "{named:?}");
    assert!(printed[1..4].iter().flat_map(|own| own.lines()).all(|secret| !log.contains(secret)));
}

#[test]
fn a_command_with_an_audit_file_does_nothing_unless_it_can_write_there() {
    let folder = Folder::with_alice();
    let refused = folder.run(&["user", "remove", "alice", "--audit-log", "no/audit.jsonl"]);
    assert_says(&refused, 2, &["cannot open no/audit.jsonl"]);
    run(&folder, "user block alice --audit-log audit.jsonl");
    let log = std::fs::read_to_string(folder.path().join("audit.jsonl")).unwrap();
    assert_eq!(events(&log, "command", &["command", "user"]), ["user block alice"]);
}

#[test]
fn a_scenarios_user_has_a_profile_that_a_flow_reads_without_a_warning() {
    let flow = "
domains: {app: {entry: Password}}
states:
  Password: {class: password, results: {ok: Route}}
  Route:
    class: dispatch
    properties:
      condition:gold: \"#{session['attributes.tier'] == 'gold' && session['emailVerified'] == 'true' && session['displayName'] == 'Ann'}\"
    results: {gold: Done, nomatch: Failed}
  Done: {class: done}
  Failed: {class: error}
";
    let scenarios = "
flow: flow.yaml
users:
  ann: {password: a, email: a@example.com, emailVerified: true, displayName: Ann, attributes: {tier: gold}}
  bob: {password: b, email: b@example.com, displayName: Ann, attributes: {tier: gold}}
scenarios:
  verified: [{post: {username: ann, password: a}, expect: AUTH_DONE}]
  not verified: [{post: {username: bob, password: b}, expect: AUTH_ERROR}]
";
    let folder = Folder::new().write("flow.yaml", flow).write("a.test.yaml", scenarios);
    run(&folder, "test a.test.yaml");
    run(&folder, "check flow.yaml --strict");
}
