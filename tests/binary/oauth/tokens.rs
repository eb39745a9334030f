//! The life of codes and tokens.

use serde_json::json;

use super::*;

fn new_code(server: &Server) -> String {
    answer(&log_in(&mut server.client(), &[]))["code"].clone()
}

#[test]
fn a_code_needs_its_client_verifier_and_redirect_uri_and_survives_those_who_lack_them() {
    let server = provider();
    let code = new_code(&server);
    let send = |change: (&str, &str)| {
        let mut form = BTreeMap::from([
            ("grant_type", "authorization_code"),
            ("client_id", "shop"),
            ("client_secret", SECRET),
            ("code", &code),
            ("code_verifier", VERIFIER),
        ]);
        form.extend([change]);
        server.client().post("/oauth2/token", &Vec::from_iter(form))
    };
    for (change, status, error) in [
        (("client_secret", ""), 401, "invalid_client"),
        (("client_secret", &SECRET[1..]), 401, "invalid_client"),
        (("client_id", "nobody"), 401, "invalid_client"),
        (("client_id", "phone"), 401, "invalid_client"),
        (("client_id", "api"), 400, "invalid_grant"),
        (("code", VERIFIER), 400, "invalid_grant"),
        (("code_verifier", ""), 400, "invalid_request"),
        (("code_verifier", CHALLENGE), 400, "invalid_grant"),
        (("redirect_uri", "https://shop.example/"), 400, "invalid_grant"),
        (("grant_type", "password"), 400, "unsupported_grant_type"),
    ] {
        assert_refused(&send(change), status, error);
    }
    let issued = send(("redirect_uri", CALLBACK));
    assert_eq!((issued.status, issued.header("cache-control")), (200, Some("no-store")));
}

#[test]
fn a_code_used_again_revokes_all_that_came_of_it() {
    let server = provider();
    let code = new_code(&server);
    let first = redeem(&server, &code).json();
    let second = refresh(&server, &first).json();
    assert_refused(&redeem(&server, &code), 400, "invalid_grant");
    for token in [&first["access_token"], &second["access_token"], &second["refresh_token"]] {
        assert!(!is_active(&server, token));
    }
}

#[test]
fn of_requests_that_race_on_two_nodes_one_gets_tokens() {
    let first = provider();
    let second = first.folder.serve(&FLAGS);
    let code = new_code(&first);
    let form = [("grant_type", "authorization_code"), ("code", &code), ("code_verifier", VERIFIER)];
    let mut statuses = std::thread::scope(|scope| {
        let racers = [&first, &second].repeat(4).into_iter().map(|node| {
            let mut client = as_client(node, "shop");
            scope.spawn(move || client.post("/oauth2/token", &form).status)
        });
        Vec::from_iter(Vec::from_iter(racers).into_iter().map(|racer| racer.join().unwrap()))
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 400, 400, 400, 400, 400, 400, 400]);
}

#[test]
fn a_refresh_token_rotates_and_an_old_one_ends_the_grant() {
    let server = provider();
    let first = tokens(&server, &log_in(&mut server.client(), &[("nonce", "n")]));
    let ends = introspect(&server, "shop", &first["refresh_token"])["exp"].clone();
    let second = refresh(&server, &first).json();
    let third = refresh(&server, &second).json();
    assert!(!is_active(&server, &first["refresh_token"]));
    assert_eq!(introspect(&server, "shop", &third["refresh_token"])["exp"], ends);
    assert_eq!(claims(&third)["auth_time"], claims(&first)["auth_time"]);
    assert_eq!(claims(&third).get("nonce"), None);

    let unrelated = new_tokens(&server);
    assert_refused(&refresh(&server, &first), 400, "invalid_grant");
    assert_refused(&refresh(&server, &third), 400, "invalid_grant");
    assert_refused(&userinfo(&server, &third["access_token"]), 401, "invalid_token");
    assert!(is_active(&server, &unrelated["access_token"]));
}

#[test]
fn a_refresh_may_narrow_the_scope_but_not_widen_it() {
    let server = provider();
    let first = tokens(&server, &log_in(&mut server.client(), &[("scope", "email openid pay")]));
    let ask = |scope| {
        let token = text(&first["refresh_token"]);
        let form = [("grant_type", "refresh_token"), ("refresh_token", token), ("scope", scope)];
        as_client(&server, "shop").post("/oauth2/token", &form)
    };
    assert_refused(&ask("pay admin"), 400, "invalid_scope");
    let narrow = ask("pay").json();
    assert_eq!(narrow.get("id_token"), None);
    let said = introspect(&server, "api", &narrow["access_token"]);
    assert_eq!((text(&said["scope"]), said.get("email")), ("pay", None));
    assert_refused(&userinfo(&server, &narrow["access_token"]), 403, "insufficient_scope");
    let whole = refresh(&server, &narrow).json();
    assert_eq!(whole["scope"], "email openid pay");
    assert_eq!(claims(&whole)["email"], "alice@example.com");
}

#[test]
fn no_kind_of_token_passes_for_another() {
    let server = provider();
    let (code, issued) = (json!(new_code(&server)), new_tokens(&server));
    for other in [&code, &issued["refresh_token"], &issued["id_token"]] {
        assert_refused(&userinfo(&server, other), 401, "invalid_token");
        assert_eq!(introspect(&server, "api", other), json!({ "active": false }));
    }
    for other in [&code, &issued["access_token"]] {
        assert_refused(&refresh(&server, &json!({ "refresh_token": other })), 400, "invalid_grant");
    }
    assert_refused(&redeem(&server, text(&issued["refresh_token"])), 400, "invalid_grant");
}

#[test]
fn only_the_owner_and_its_resource_servers_can_introspect() {
    let server = provider();
    let token = &new_tokens(&server)["access_token"];
    let said = introspect(&server, "api", token);
    assert_eq!(
        json!([said["active"], said["client_id"], said["sub"], said["token_type"], said["iss"]]),
        json!([true, "shop", "alice", "Bearer", ISSUER])
    );
    assert_eq!(introspect(&server, "stranger", token), json!({ "active": false }));
    for client in ["", "phone"] {
        let form = [("token", text(token)), ("client_id", client)];
        assert_refused(&server.client().post("/oauth2/introspect", &form), 401, "invalid_client");
    }
}

#[test]
fn revoking_an_access_token_ends_it_and_revoking_a_refresh_token_ends_the_grant() {
    let server = provider();
    let revoke = |client, token: &Value| {
        as_client(&server, client).post("/oauth2/revoke", &[("token", text(token))]).status
    };
    let first = new_tokens(&server);
    assert_eq!(revoke("api", &first["refresh_token"]), 400);
    assert_eq!(revoke("shop", &json!("unknown")), 200);
    assert_eq!(revoke("shop", &first["access_token"]), 200);
    assert!(!is_active(&server, &first["access_token"]));
    let second = refresh(&server, &first).json();
    assert_eq!(revoke("shop", &second["refresh_token"]), 200);
    assert!(!is_active(&server, &second["access_token"]));
    assert_refused(&refresh(&server, &second), 400, "invalid_grant");
}

#[test]
fn ending_a_users_sessions_ends_their_codes_and_tokens() {
    let server = provider();
    let passwd = ["user", "passwd", "alice", "--password-stdin"];
    for command in [&passwd[..], &["user", "block", "alice"], &["user", "remove", "alice"]] {
        assert_eq!(server.folder.run(&["user", "unblock", "alice"]).code, 0);
        let (code, issued) = (new_code(&server), new_tokens(&server));
        assert!(is_active(&server, &issued["access_token"]));
        assert_eq!(server.folder.run_with_input(command, ALICE[1].1).code, 0);
        assert!(!is_active(&server, &issued["access_token"]));
        assert_refused(&refresh(&server, &issued), 400, "invalid_grant");
        assert_refused(&redeem(&server, &code), 400, "invalid_grant");
    }
}

#[test]
fn tokens_outlast_a_restart_but_not_their_scope_and_are_in_neither_store_nor_log() {
    let server = provider();
    let (code, plain) = (json!(new_code(&server)), new_tokens(&server));
    let scoped = tokens(&server, &log_in(&mut server.client(), &[("scope", "profile")]));
    let folder = server.folder.clone();
    let mut written = server.stop();
    for file in std::fs::read_dir(folder.path()).unwrap() {
        written += &String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap());
    }
    assert!(written.contains(CHALLENGE) && !written.contains(SECRET));
    for secret in [&code, &plain["access_token"], &plain["refresh_token"]] {
        assert!(!written.contains(text(secret)));
    }
    let server = folder.write("oauth.yaml", CLIENTS.replace("profile, ", "")).serve(&FLAGS);
    assert_eq!(refresh(&server, &plain).status, 200);
    assert_refused(&refresh(&server, &scoped), 400, "invalid_grant");
}
