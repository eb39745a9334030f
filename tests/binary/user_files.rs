//! `authgraph user import` and `export`.

use serde_json::json;

use crate::harness::{Folder, assert_says};

/// From the test suite of Argon2's reference implementation.
const HASH: &str =
    "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4";

/// From slappasswd.
const SSHA: &str = "{SSHA}7bgX0InJO3VEQyhWg8tTUjRodGhpSpyn";

const RICH: &str = r#"{"name":"=SUM(A1)","organization":"SME","id":"007.0","status":"BLOCKED","mobile":"+41795550123","roles":["-1","a;b"],"contacts":[{"name":"work","primary":true,"type":"EMAIL","value":"a@example.com"}],"aliases":{"crm":"\"x\", y"},"preferences":{"POWERAUTH_TOKEN":{"config":{"activationId":"7"},"enabled":true}},"extras":{"n":[1]},"credentials":[{"blocked":"2021-01-01T00:00:00Z","changed":"2020-01-01T00:00:00Z","hash":"HASH","history":["HASH"],"name":"password"}]}
{"name":"'@Zoë","id":"true","status":"ACTIVE","email":"z@example.com","roles":["a","b"],"aliases":{"crm":{"value":"1","extras":{"branch":7}},"erp":"2"},"hash":"HASH","changed":"2020-01-01T00:00:00Z"}
"#;

fn imported(file: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    assert_says(&folder.run_with_input(&["user", "import", "-"], file), 0, &["imported"]);
    folder
}

fn export(folder: &Folder, format: &str) -> String {
    folder.run(&["user", "export", "--format", format]).stdout
}

#[test]
fn nothing_is_lost_through_either_format() {
    let rich = RICH.replace("HASH", HASH);
    let original: Vec<serde_json::Value> = rich.lines().map(|line| line.parse().unwrap()).collect();
    for format in ["csv", "jsonl"] {
        let back = export(&imported(export(&imported(&rich), format)), "jsonl");
        let back: Vec<serde_json::Value> = back.lines().map(|line| line.parse().unwrap()).collect();
        assert_eq!(back, original, "{format}");
    }
}

#[test]
fn keycloaks_credential_is_read_in_each_of_its_places() {
    // From Keycloak 26.7.3.
    let (salt, value) = ("9v02qIazltm+M0iTJklnDQ", "VMLx+zD7gBk7QHLi6QOD4uT/51aX2Dg1YHWeNaxpxJ8");
    let secret = json!({"value": format!("{value}="), "salt": format!("{salt}==")}).to_string();
    let settings = json!({"hashIterations": 2750, "algorithm": "pbkdf2-sha256"}).to_string();
    let credential = json!({
        "type": "password", "createdDate": 1_577_836_800_000_u64,
        "secretData": secret, "credentialData": settings,
    });
    let half = json!({"name": "bob", "secretData": secret}).to_string();
    let refusal = Folder::new().run_with_input(&["user", "import", "-"], half);
    assert_says(&refusal, 1, &["row 1: give either `hash`, or both"]);
    let quoted = |cell: &str| format!("\"{}\"", cell.replace('"', "\"\""));
    let listed = json!({"username": "bob", "credentials": [credential]}).to_string();
    assert!(export(&imported(&listed), "jsonl").contains("2020-01-01T00:00:00Z"));
    for file in [
        listed,
        json!({"name": "bob", "hash": credential}).to_string(),
        json!({"name": "bob", "secretData": secret, "credentialData": settings}).to_string(),
        format!("name,hash\nbob,{}", quoted(&credential.to_string())),
        format!(
            "USERNAME,SECRET_DATA,CREDENTIAL_DATA\nbob,{},{}",
            quoted(&secret),
            quoted(&settings)
        ),
    ] {
        let hash = format!(",\"$pbkdf2-sha256$2750${salt}${value}\",");
        assert!(export(&imported(&file), "csv").contains(&hash), "{file}");
    }
}

#[test]
fn exported_text_stays_text_in_a_spreadsheet() {
    let csv = export(&imported(RICH.replace("HASH", HASH)), "csv");
    for cell in ["'=SUM(A1)", "'007.0", "'+41795550123", "''@Zoë", "'true", "'2020-01-01T00:00:00Z"]
    {
        assert!(csv.contains(&format!("\"{cell}\"")), "{cell} in {csv}");
    }
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let clean = "name,email,roles\nZoë,z@example.com,\"a,b\"\n";
    let utf16 = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    for file in [
        clean.into(),
        Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)),
        "sep=;\nUser Name;E-Mail;ROLES;\n;;;\n Zoë ;z@example.com;a, b;\n\n".into(),
        "Our users\n\nname\temail\troles\rZoë\tz@example.com\ta,b".into(),
        "\u{feff}\n{\"Name\": \"Zoë\", \"email\": \"z@example.com\", \"roles\": [\"b\", \"a\"]}\r\n".into(),
    ] {
        assert_eq!(imported(file).run(&["user", "list"]).stdout, "Zoë\tz@example.com\t\ta,b\n");
    }
}

#[test]
fn a_fault_names_its_row_and_nobody_is_imported() {
    let folder = Folder::with_alice();
    let csv = |row: &str| format!("name,mobile,hash\nbob,,\n\n{row}\n").into_bytes();
    let jsonl = |row: &str| format!("{{\"name\":\"bob\"}}\n\n\n{row}\n").into_bytes();
    for (file, code, cause) in [
        (csv("ALICE,,"), 1, "row 4: the user `alice` already exists"),
        (csv("BOB,,"), 1, "row 4: row 2 has the same name or id"),
        (csv(",123,"), 1, "row 4: `name` is empty"),
        (csv("carl,4.18E+10,"), 1, "row 4: `mobile` looks like a number"),
        (csv("12.0,,"), 1, "row 4: `name` looks like a number"),
        (csv("carl,,secret"), 1, "row 4: a password hash must be whole"),
        (csv(&format!("carl,,{HASH}")), 1, "row 4: cell 4 has no heading"),
        (
            csv(&format!("carl,,\"{}\"", HASH.replace("m=256", "m=9999999"))),
            1,
            "row 4: a password hash may ask",
        ),
        (csv("carl"), 1, "row 4: it has 1 cells"),
        (jsonl(r#"{"name":"carl""#), 1, "row 4: it is not one JSON object"),
        (jsonl(r#"{"name":"carl","statsu":"BLOCKED"}"#), 1, "row 4: `statsu` is not known"),
        (
            jsonl(r#"{"name":"carl","password":"secret"}"#),
            1,
            "row 4: passwords are imported only as hashes",
        ),
        (b"name\nbob\nZo\xeb\n".into(), 2, "row 3 is not UTF-8"),
        (br#"[{"name":"bob"}]"#.into(), 1, "one object a line"),
        (b"bob,secret\n".into(), 1, "no row of headings"),
        (format!("bob,{SSHA}\nname,hash\n").into(), 1, "no row of headings"),
        (csv("carl,,{noop}secret"), 1, "row 4: the password hash is plain text (`{noop}`)"),
        (jsonl(r#"{"name":"carl","aliases":{"crm":{}}}"#), 1, "row 4: `aliases`: an alias is"),
    ] {
        let done = folder.run_with_input(&["user", "import", "-"], file);
        assert_says(&done, code, &[cause]);
        assert!(!done.stderr.contains("secret") && !done.stderr.contains("nf65"), "{done:?}");
    }
    assert_eq!(folder.run(&["user", "list"]).stdout.lines().count(), 1);
}

fn run(folder: &Folder, arguments: &str) -> crate::harness::Finished {
    let done = folder.run(&Vec::from_iter(["user"].into_iter().chain(arguments.split(' '))));
    assert_eq!(done.code, 0, "{done:?}");
    done
}

#[test]
fn a_profile_and_second_factors_move_between_stores_with_other_keys() {
    let keyed = |folder: Folder, key: &str| {
        let folder = folder.write("key", key.repeat(42) + "A=");
        folder.write("users.yaml", "recordKeys: {k: 'file://key'}")
    };
    let old = keyed(Folder::with_alice(), "a");
    run(&old, "set alice --display-name =A --email-verified --attribute tier=007");
    let address = run(&old, "factors totp alice --definitions users.yaml").stdout;
    let codes = run(&old, "factors recovery-codes alice --definitions users.yaml").stdout;
    assert_says(&old.run(&["user", "export"]), 1, &["the key `k`"]);
    assert!(run(&old, "export --no-factors").stdout.contains("alice"));
    let key = address.split(['=', '&']).nth(1).unwrap();
    let whole = run(&old, "export --format jsonl --definitions users.yaml");
    assert_says(
        &whole,
        0,
        &[key, "keys of authenticator apps in clear", r#""emailVerified":true"#],
    );
    for format in ["csv", "jsonl"] {
        let file = run(&old, &format!("export --format {format} --definitions users.yaml")).stdout;
        let new = keyed(Folder::new(), "b").write("users", file);
        run(&new, "import users --definitions users.yaml");
        assert_eq!(
            run(&new, "export --format jsonl --definitions users.yaml").stdout,
            whole.stdout
        );
        assert_says(&new.run(&["user", "factors", "list", "alice"]), 1, &["the key `k`"]);

        let flow = "
domains: {app: {entry: Password}}
states:
  Password: {class: password, properties: {definitions: users.yaml}, results: {ok: Code}}
  Code: {class: recovery-code, properties: {definitions: users.yaml}, results: {ok: Done}}
  Done: {class: done}
";
        let server = new.write("flow.yaml", flow).serve(&["flow.yaml"]);
        let mut client = server.client();
        client.post("/auth/app", crate::harness::ALICE);
        client.post("/auth/app", &[("recoveryCode", codes.lines().next().unwrap())]);
        assert_eq!(client.get("/verify/app").status, 200);
    }
}

#[test]
fn a_whole_store_moves_with_its_subjects_removed_ids_and_external_factors() {
    let old = imported("name,subject\nann,\nbob,\ncarl,f81d4fae\n");
    for command in [
        "remove ann",
        "remove bob",
        "remove carl",
        "add bob --no-password",
        "factors totp Dora --external",
    ] {
        run(&old, command);
    }
    assert_says(&run(&old, "export"), 0, &["(4); to move a store, add --all"]);
    let whole = run(&old, "export --all --format jsonl").stdout;
    for format in ["csv", "jsonl"] {
        let new = imported(run(&old, &format!("export --all --format {format}")).stdout);
        assert_eq!(run(&new, "export --all --format jsonl").stdout, whole);
        assert_eq!(run(&new, "show bob").stdout, run(&old, "show bob").stdout);
        assert_says(&run(&new, "factors list Dora --external"), 0, &["totp\t"]);
        let again = new.run_with_input(&["user", "import", "-"], "name\nann\nf81d4fae\n");
        assert_says(&again, 0, &["ann, f81d4fae: has a new subject"]);
        let taken = new.run(&["user", "add", "eve", "--no-password", "--subject", "bob"]);
        assert_says(&taken, 2, &["the subject is another user's"]);
    }
}

#[test]
fn a_factor_in_a_file_is_checked_and_replaces_none() {
    let key = "GEZDGNBVGY3TQOJQ";
    let folder = imported(format!("name,status,TOTP\nbob,,{key}\nDora,external,{key}\n"));
    assert_says(&run(&folder, "factors list bob"), 0, &["totp\t"]);
    let app = |secret: &str, digits: u8| {
        let shape = json!({"algorithm": "SHA1", "digits": digits, "period": 30});
        json!({"totp": {"key": {"secret": secret, "shape": shape}, "enrolled": "2020-01-01T00:00:00Z"}})
    };
    for (row, cause) in [
        (json!({"name": "Dora", "totp": key}), "already has `totp`"),
        (json!({"name": "eve", "totp": "GEZD1"}), "`totp`: a TOTP key is"),
        (json!({"name": "eve", "factors": app("GEZD", 6)}), "10 to 128 bytes"),
        (json!({"name": "eve", "factors": app(key, 1)}), "`digits` is 6, 7 or 8"),
        (json!({"name": "eve", "factors": app(key, 6), "totp": key}), "both in `totp` and"),
        (json!({"name": "eve", "factors": {"totp": key}}), "`factors`: expected"),
        (json!({"name": "eve", "status": "REMOVED", "totp": key}), "only an id"),
        (json!({"name": "bob", "status": "REMOVED"}), "bob"),
        (json!({"name": "eve", "emailVerified": "perhaps"}), "true or false"),
    ] {
        let done = folder.run_with_input(&["user", "import", "-"], row.to_string());
        assert_says(&done, 1, &[cause]);
        assert!(!done.stderr.contains("GEZD"), "{done:?}");
    }
}
