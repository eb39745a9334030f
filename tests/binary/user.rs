//! `authgraph user`, alone and beside a running server.

use crate::harness::{ALICE, Folder, PASSWORD_FLOW, Server, serve};

fn user(folder: &Folder, arguments: &str, input: impl AsRef<[u8]>) -> (i32, String) {
    let arguments = Vec::from_iter(["user"].into_iter().chain(arguments.split(' ')));
    let finished = folder.run_with_input(&arguments, input);
    let output = if finished.code == 0 { finished.stdout } else { finished.stderr };
    (finished.code, output)
}

fn signs_in(server: &Server, name: &str, password: &str) -> bool {
    let mut client = server.client();
    client.post("/auth/app", &[("username", name), ("password", password)]);
    client.get("/verify/app").status == 200
}

#[test]
fn users_are_listed_by_name_with_their_contacts_and_roles() {
    let folder = Folder::with_alice();
    let add = "add Zoë --password-stdin --mobile +41-79-555-01-23 --role b --role a";
    assert_eq!(user(&folder, add, "top secret"), (0, "added Zoë\n".into()));
    let list = "alice\talice@example.com\t\taudit,staff\nZoë\t\t+41795550123\ta,b\n";
    assert_eq!(user(&folder, "list", ""), (0, list.into()));
    let stored = std::fs::read(folder.path().join("authgraph.db")).unwrap();
    let stored = String::from_utf8_lossy(&stored);
    assert!(stored.contains("$argon2id$") && !stored.contains(ALICE[1].1));
}

#[test]
fn a_password_is_the_same_however_its_file_was_saved() {
    let server = serve(PASSWORD_FLOW, &[]);
    let utf16: Vec<u8> =
        "\u{feff} pässword \r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [" pässword ", " pässword \n", " pässword \r\n", "\u{feff} pa\u{308}ssword \n\n"];
    for (number, input) in texts.map(str::as_bytes).into_iter().chain([&*utf16]).enumerate() {
        assert_eq!(user(&server.folder, &format!("add u{number} --password-stdin"), input).0, 0);
        assert!(signs_in(&server, &format!("U{number}"), " pässword "), "{input:?}");
    }
}

#[test]
fn bad_input_is_refused_with_its_cause_before_a_store_is_made() {
    let folder = Folder::new();
    for (arguments, input, cause) in [
        ("add bob", &b"secret"[..], "--password-stdin"),
        ("add bob --password-stdin", b"\r\n", "the password is empty"),
        ("add bob --password-stdin", b"secret\nsecret\n", "line break"),
        ("add bob --password-stdin", b"secret\xe4", "not UTF-8"),
        ("add bob --password-stdin", &[b'x'; 1025], "more than 1024 characters"),
        ("add bob --password-stdin", &[b'x'; 1 << 20], "too long"),
        ("add bob\t --password-stdin", b"secret", "no control character"),
        ("add bob --password-stdin --email bob", b"secret", "an email address looks like"),
        ("add bob --password-stdin --mobile none", b"secret", "a phone number has"),
        ("add bob --password-stdin --role a,", b"secret", "a role needs"),
        ("add bob --password-stdin --store memory:", b"secret", "ends with this command"),
        ("add bob --password-stdin --store sqlite:no/a.db", b"secret", "cannot open"),
        ("list", b"", "there is no store at authgraph.db"),
        ("list --store users.db", b"", "a store is `sqlite:PATH`"),
        ("list --store postgres://root:secret@db/auth?sslmode=prefer", b"", "`sslmode` must be"),
    ] {
        let (code, error) = user(&folder, arguments, input);
        assert!(code == 2 && error.contains(cause), "{arguments}: {code}, {error}");
        assert!(!error.contains("secret"), "{error}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn an_existing_or_unknown_user_is_exit_1() {
    let folder = Folder::with_alice();
    let exists = (1, "error: the user `alice` already exists\n".into());
    assert_eq!(user(&folder, "add ALICE --password-stdin", "other secret"), exists);
    for arguments in ["remove bob", "unblock bob", "passwd bob --password-stdin"] {
        let unknown = (1, "error: `bob`: there is no such user\n".into());
        assert_eq!(user(&folder, arguments, "other secret"), unknown);
    }
}

#[test]
fn the_store_comes_from_the_flag_before_the_environment() {
    let folder = Folder::new().env("AUTHGRAPH_STORE", "sqlite:env.db");
    assert_eq!(user(&folder, "add a --password-stdin", "top secret").0, 0);
    assert_eq!(user(&folder, "--store sqlite:flag.db add b --password-stdin", "top secret").0, 0);
    assert_eq!(user(&folder, "list --store sqlite:env.db", "").1, "a\t\t\t\n");
    assert_eq!(user(&folder, "list --store sqlite:flag.db", "").1, "b\t\t\t\n");
}

#[test]
fn a_lock_survives_a_kill_and_unblock_lifts_it() {
    let server = serve(PASSWORD_FLOW, &[]);
    for _ in 0..5 {
        assert!(!signs_in(&server, "alice", "wrong"));
    }
    let folder = server.folder.clone();
    drop(server);
    let server = folder.serve(&["flow.yaml"]);
    assert!(!signs_in(&server, "alice", ALICE[1].1));
    assert_eq!(user(&folder, "unblock Alice", ""), (0, "unblocked alice\n".into()));
    assert!(signs_in(&server, "alice", ALICE[1].1));
}

#[test]
fn passwd_and_remove_end_sessions_in_a_running_server_at_once() {
    let server = serve(PASSWORD_FLOW, &[]);
    for (old, arguments) in
        [(ALICE[1].1, "passwd alice --password-stdin"), ("new secret", "remove alice")]
    {
        let mut client = server.client();
        client.post("/auth/app", &[("username", "alice"), ("password", old)]);
        assert_eq!(client.get("/verify/app").status, 200);
        assert_eq!(user(&server.folder, arguments, "new secret").0, 0);
        assert_eq!(client.get("/verify/app").status, 401);
        assert!(!signs_in(&server, "alice", old));
    }
}

#[test]
fn commands_that_start_together_on_a_new_store_all_take_effect() {
    let folder = &Folder::new();
    std::thread::scope(|scope| {
        for number in 0..8 {
            scope.spawn(move || {
                let added = user(folder, &format!("add u{number} --password-stdin"), "top secret");
                assert_eq!(added, (0, format!("added u{number}\n")));
            });
        }
    });
    assert_eq!(user(folder, "list", "").1.lines().count(), 8);
}
