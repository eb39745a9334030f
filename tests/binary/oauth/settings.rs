//! Declaring clients, and what is then published.

use super::*;

#[test]
fn without_clients_there_is_no_oauth_route() {
    let folder = folder(PASSWORD_FLOW, "clients: {}");
    for server in [folder.serve(&FLAGS), folder.serve(&["flow.yaml"])] {
        for path in ["/oauth2/authorize", "/oauth2/token", "/.well-known/openid-configuration"] {
            assert_eq!(server.client().get(path).status, 404, "{path}");
        }
        assert_eq!(server.client().get("/oauth2/jwks").json(), serde_json::json!({ "keys": [] }));
    }
}

#[test]
fn the_settings_file_may_name_the_clients_and_the_issuer_may_have_a_path() {
    let clients = format!("\u{feff}{}", CLIENTS.replace("env://SECRET", "file://secret.txt"));
    let utf16 = Vec::from_iter(clients.encode_utf16().flat_map(u16::to_le_bytes));
    let server = folder(PASSWORD_FLOW, "")
        .write("etc/oauth.yaml", utf16)
        .write("etc/secret.txt", format!("\u{feff}{SECRET}\r\n"))
        .write("etc/settings.yaml", format!("oauth: oauth.yaml\npublic-url: {ISSUER}/sso"))
        .serve(&["flow.yaml", "--config", "etc/settings.yaml"]);
    let mut client = server.client().with("x-forwarded-host", "other.example");
    let metadata = client.get("/sso/.well-known/openid-configuration").json();
    assert_eq!(metadata["issuer"], format!("{ISSUER}/sso"));
    assert_eq!(metadata["token_endpoint"], format!("{ISSUER}/sso/oauth2/token"));
    assert_eq!(client.get("/.well-known/oauth-authorization-server/sso").json(), metadata);
    assert!(client.get(&authorize(&[])).action().starts_with("/sso/oauth2/authorize?"));
    assert!(!is_active(&server, &"unknown".into()));
}

#[test]
fn a_mistake_in_the_clients_stops_the_server_and_shows_no_secret() {
    let folder = folder(PASSWORD_FLOW, CLIENTS).env("SHORT", "short");
    let refusal = |clients: &str, flags: &[&str]| {
        let arguments = [&["serve", "--listen", "127.0.0.1:0"], flags].concat();
        let ended = folder.clone().write("oauth.yaml", clients).run(&arguments);
        assert!(ended.code != 0 && !ended.stderr.contains(SECRET), "{ended:?}");
        ended.stderr
    };
    for (right, wrong, message) in [
        ("env://SECRET", SECRET, "client `shop`: write its `secret` as `env://NAME`"),
        ("env://SECRET", "env://SHORT", "at least 32 characters"),
        ("env://SECRET", "env://UNSET", "`UNSET` is not set"),
        ("secret: env://SECRET", "", "either a `secret` or `public: true`"),
        ("domain: app", "domain: ap", "the flow has no domain `ap`"),
        ("runFlow: true", "maxAge: 0", "scope `pay`: `maxAge` is 1 to 31622400 seconds"),
        ("runFlow: true", "maxAge: 5m", "`maxAge` is 1 to"),
        ("runFlow: true", "maxAge: ~", "`maxAge` is 1 to"),
        ("redirectUris", "redirectUri", "unknown field `redirectUri`"),
        (CALLBACK, "http://shop.example/back", "https, http on loopback"),
        (CALLBACK, "javascript:back", "https, http on loopback"),
        (CALLBACK, "https://shop.example/*", "with no `#` or `*`"),
        ("[shop]", "[shpo]", "`shpo`, which is no client"),
        ("strong: {", "strnog: {", "scope `strnog`: no client has it"),
        ("{mail:", "{sub:", "only the server sets `sub`"),
        ("3600", "0", "`refreshTokenLifetime` is 1 to"),
    ] {
        let said = refusal(&CLIENTS.replacen(right, wrong, 1), &FLAGS);
        assert!(said.contains(message), "{wrong}: {said}");
    }
    for url in ["/sso", "http://login.example"] {
        let said = refusal(CLIENTS, &[&FLAGS[..4], &[url]].concat());
        assert!(said.contains("issuer in --public-url"), "{said}");
    }
}
