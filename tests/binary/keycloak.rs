//! `authgraph user import` on Keycloak's exports. The interop suite logs in with each credential.

use serde_json::{Value, json};

use crate::harness::{Finished, Folder, assert_says};

fn credential(kind: &str, secret: Value, settings: Value) -> Value {
    json!({
        "type": kind, "createdDate": 1_577_836_800_000_u64,
        "secretData": secret.to_string(), "credentialData": settings.to_string(),
    })
}

/// From Keycloak 26.7.3.
fn password(kind: &str) -> Value {
    let secret = json!({
        "value": "VMLx+zD7gBk7QHLi6QOD4uT/51aX2Dg1YHWeNaxpxJ8=", "salt": "9v02qIazltm+M0iTJklnDQ==",
    });
    credential(kind, secret, json!({"hashIterations": 2750, "algorithm": "pbkdf2-sha256"}))
}

fn otp(key: &str, more: Value) -> Value {
    let mut settings =
        json!({"subType": "totp", "digits": 6, "period": 30, "algorithm": "HmacSHA1"});
    settings.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    credential("otp", json!({ "value": key }), settings)
}

fn user(name: &str, more: Value) -> Value {
    let mut user = json!({
        "id": format!("id-of-{name}"), "username": name, "enabled": true,
        "credentials": [password("password")],
    });
    user.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    user
}

fn alice() -> Value {
    let profile = json!({
        "firstName": "Alice", "lastName": "Müller", "email": "alice@example.com", "emailVerified": true,
        "attributes": {"branch": ["7"], "tags": ["a", "b"]},
        "realmRoles": ["default-roles-bank"], "clientRoles": {"shop": ["buy"]}, "groups": ["/Branch/Bern"],
    });
    user("alice", profile)
}

fn realm(users: &[Value]) -> Value {
    let composite = |name, parts| json!({"name": name, "composite": true, "composites": parts});
    let defaults = json!({
        "realm": ["offline_access", "uma_authorization"],
        "client": {"account": ["view-profile", "manage-account"]},
    });
    json!({
        "realm": "bank",
        "roles": {
            "realm": [
                composite("default-roles-bank", defaults),
                composite("teller", json!({"realm": ["staff"], "client": {"shop": ["refund"]}})),
                composite("staff", json!({"realm": ["teller"]})),
            ],
            "client": {
                "account": [composite("manage-account", json!({"client": {"account": ["manage-account-links"]}}))],
                "shop": [{"name": "buy"}, {"name": "refund"}],
            },
        },
        "groups": [{
            "name": "Branch", "path": "/Branch", "realmRoles": ["auditor"],
            "subGroups": [{"name": "Bern", "path": "/Branch/Bern", "realmRoles": ["teller"]}],
        }],
        "users": users,
    })
}

/// What Keycloak 26.7.3 has put into the token of such a user.
fn roles_of_alice() -> Value {
    json!([
        "account:manage-account",
        "account:manage-account-links",
        "account:view-profile",
        "auditor",
        "default-roles-bank",
        "offline_access",
        "shop:buy",
        "shop:refund",
        "staff",
        "teller",
        "uma_authorization",
    ])
}

fn import(folder: &Folder, file: impl AsRef<[u8]>) -> Finished {
    folder.run_with_input(&["user", "import", "-"], file)
}

fn stored(folder: &Folder) -> Vec<Value> {
    let export = folder.run(&["user", "export", "--format", "jsonl"]).stdout;
    export.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn a_user_keeps_their_subject_names_address_and_the_roles_of_their_token() {
    let folder = Folder::new();
    let done = import(&folder, realm(&[alice()]).to_string());
    assert_says(&done, 0, &["imported 1 user", "alice: the attribute `tags` has several values"]);
    let alice = &stored(&folder)[0];
    for (column, value) in [
        ("id", json!("alice")),
        ("subject", json!("id-of-alice")),
        ("displayName", json!("Alice Müller")),
        ("emailVerified", json!(true)),
        ("attributes", json!({"branch": "7", "firstName": "Alice", "lastName": "Müller"})),
        ("roles", roles_of_alice()),
        ("changed", json!("2020-01-01T00:00:00Z")),
    ] {
        assert_eq!(alice[column], value, "{column}");
    }
    assert_eq!(alice["extras"]["keycloak"]["attributes"], json!({"tags": ["a", "b"]}));
}

#[test]
fn every_layout_of_an_export_gives_the_same_users() {
    let master = json!({"realm": "master", "users": [user("admin", json!({}))]});
    let pretty = format!("{:#}", realm(&[alice()]));
    let utf16 = format!("\u{feff}{}", pretty.replace('\n', "\r\n"));
    for arguments in [
        "one.json",
        "utf16.json",
        "all.json",
        "all.json --realm bank",
        "split",
        "split/bank-users-0.json",
        "split/bank-users-0.json split/bank-realm.json",
    ] {
        let folder = Folder::new()
            .write("one.json", &pretty)
            .write("utf16.json", Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)))
            .write("all.json", json!([master, realm(&[alice()])]).to_string())
            .write("split/bank-realm.json", realm(&[]).to_string())
            .write(
                "split/bank-users-0.json",
                json!({"realm": "bank", "users": [alice()]}).to_string(),
            )
            .write("split/master-users-0.json", master.to_string());
        let done =
            folder.run(&Vec::from_iter(["user", "import"].into_iter().chain(arguments.split(' '))));
        assert_says(&done, 0, &["imported 1 user\n"]);
        let has_master = arguments.starts_with("all") || arguments == "split";
        assert_eq!(
            done.stderr.contains("the users of the realm `master`"),
            has_master,
            "{arguments}"
        );
        assert_eq!(stored(&folder)[0]["roles"], roles_of_alice(), "{arguments}");
    }
    let alone = import(&Folder::new(), json!({"realm": "bank", "users": [alice()]}).to_string());
    assert_says(&alone, 0, &["the parts of composite roles", "a group that no file defines"]);
}

#[test]
fn an_otp_key_is_its_text_unless_it_says_base32() {
    // The key of RFC 6238's vectors.
    let base32 = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";
    let long = json!({"digits": 8, "period": 60, "algorithm": "HmacSHA512"});
    let folder = Folder::new();
    let users = [
        user("a", json!({"credentials": [otp("12345678901234567890", long)]})),
        user("b", json!({"credentials": [otp(base32, json!({"secretEncoding": "BASE32"}))]})),
    ];
    assert_eq!(import(&folder, realm(&users).to_string()).code, 0);
    let keys =
        Vec::from_iter(stored(&folder).iter().map(|own| own["factors"]["totp"]["key"].clone()));
    let expected = [("SHA512", 8, 60), ("SHA1", 6, 30)].map(|(algorithm, digits, period)| {
        json!({"secret": base32, "shape": {"algorithm": algorithm, "digits": digits, "period": period}})
    });
    assert_eq!(keys, expected);
}

#[test]
fn what_does_not_come_along_is_named_and_lets_nobody_in_with_less() {
    let key = "secret-secret-secret";
    let with = |more: &[Value]| json!({"credentials": ([&[password("password")], more].concat())});
    let codes =
        credential("recovery-authn-codes", json!({"codes": []}), json!({"algorithm": "SHA-512"}));
    let cases = [
        (json!({"enabled": false}), "BLOCKED", ""),
        (json!({"enabled": null}), "BLOCKED", ""),
        (with(&[otp(key, json!({"subType": "hotp"}))]), "BLOCKED", "(HOTP)"),
        (with(&[otp(key, json!({"period": 0}))]), "BLOCKED", "`period` is 15 to 300"),
        (with(&[credential("webauthn", json!({}), json!({}))]), "BLOCKED", "see --rp-id"),
        (with(&[credential("sms", json!(key), json!({}))]), "BLOCKED", "of the type `sms`"),
        (
            json!({"totp": true, "credentials": [codes]}),
            "BLOCKED",
            "an OTP key that the export leaves out",
        ),
        (with(&[otp(key, json!({})), otp(key, json!({}))]), "ACTIVE", "after the first"),
        (json!({"credentials": [], "federationLink": "x"}), "ACTIVE", "a directory keeps it"),
        (json!({"credentials": [{"type": "password", "value": key}]}), "ACTIVE", "in clear"),
        (json!({"requiredActions": ["CONFIGURE_TOTP"]}), "ACTIVE", "action `CONFIGURE_TOTP`"),
        (json!({"email": "nobody"}), "ACTIVE", "an unusable address"),
    ];
    let mut users = Vec::from_iter(
        (10..).zip(&cases).map(|(number, (more, ..))| user(&format!("u{number}"), more.clone())),
    );
    users.push(user("robot", json!({"serviceAccountClientId": "batch"})));
    let folder = Folder::new();
    let done = import(&folder, realm(&users).to_string());
    assert_says(
        &done,
        0,
        &["imported 12 users", "robot: not imported: a client's service account"],
    );
    assert!(!done.stderr.contains(key), "{done:?}");
    for (stored, (_, status, warning)) in stored(&folder).iter().zip(cases) {
        assert_eq!(stored["status"], status, "{stored}");
        let name = stored["name"].as_str().unwrap();
        let mut lines = done.stderr.lines();
        assert!(
            warning.is_empty() || lines.any(|own| own.contains(name) && own.contains(warning)),
            "{warning}: {done:?}"
        );
        assert!(stored["extras"]["keycloak"]["warnings"].to_string().contains(warning), "{stored}");
    }
}

#[test]
fn what_is_too_large_for_one_user_is_named_and_stops_nobody() {
    let many = Vec::from_iter((0..120).map(|number| format!("r{number:03}")));
    let link = json!([{"identityProvider": "saml", "userId": "u".repeat(300)}]);
    let users = [
        user("many", json!({"realmRoles": ["Sales, EMEA", "zebra"], "clientRoles": {"app": many}})),
        user(
            "large",
            json!({"attributes": {"photo": ["x".repeat(70_000)]}, "federatedIdentities": link}),
        ),
        user(
            "bare",
            json!({"requiredActions": null, "groups": null, "applicationRoles": {"shop": ["buy"]}}),
        ),
    ];
    let folder = Folder::new();
    let lost = [
        "`Sales, EMEA`",
        "after the first 100",
        "`photo`, which is too large",
        "the link to `saml`",
    ];
    assert_says(&import(&folder, realm(&users).to_string()), 0, &lost);
    let [bare, _, many] = &stored(&folder)[..] else { panic!("not three users") };
    assert_eq!(bare["roles"], json!(["shop:buy"]));
    assert_eq!((&many["roles"][98], &many["roles"][99]), (&json!("app:r098"), &json!("zebra")));

    let mut twice = realm(&[alice()]);
    let namesake = json!({"name": "Branch/Bern", "path": "/Branch/Bern", "realmRoles": ["admin"]});
    twice["groups"].as_array_mut().unwrap().push(namesake);
    let refused = import(&Folder::new(), twice.to_string());
    assert!(
        refused.code != 0 && refused.stderr.contains("two groups have the path"),
        "{refused:?}"
    );
}

#[test]
fn a_password_that_must_be_updated_is_due_and_keeps_its_history() {
    let credentials = [password("password"), password("password-history")];
    let more = json!({"requiredActions": ["UPDATE_PASSWORD"], "credentials": credentials});
    let folder = Folder::new();
    assert_eq!(import(&folder, realm(&[user("bob", more)]).to_string()).stderr, "");
    assert_says(&folder.run(&["user", "show", "bob"]), 0, &["PERMANENT", "must be changed"]);
    assert_eq!(stored(&folder)[0]["credentials"][0]["history"].as_array().unwrap().len(), 1);
}

#[test]
fn a_faulty_export_imports_nobody_and_names_the_cause() {
    let (folder, bob) = (Folder::new(), user("bob", json!({})));
    let with = |other| realm(&[bob.clone(), other]).to_string();
    let whole = format!("{:#}", realm(&[alice()]));
    let other_realm = json!({"realm": "shop", "users": [bob]});
    for (file, cause) in [
        (whole[..whole.len() - 200].to_owned(), "not a whole Keycloak export: at line"),
        (realm(&[]).to_string(), "has no users"),
        (json!([realm(&[alice()]), other_realm]).to_string(), "--realm: bank, shop"),
        (with(user("BOB", json!({}))), "row 2, `BOB`: row 1 has the same"),
        (with(user("eve", json!({"id": "id-of-bob"}))), "row 2, `eve`: row 1 has the same"),
        (with(user("eve", json!({"enabled": "secret"}))), "row 2: expected a boolean"),
        (
            with(user("eve", json!({"realmRoles": ["shop:refund"]}))),
            "two roles would have this name",
        ),
    ] {
        let done = import(&folder, file);
        assert_says(&done, 1, &[cause, "no user was imported"]);
        assert!(!done.stderr.contains("secret"), "{done:?}");
    }
    assert_eq!(stored(&folder), [Value::Null; 0]);
}
