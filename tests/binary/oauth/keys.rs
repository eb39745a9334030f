//! `authgraph key`, beside a running server.

use super::*;

fn published(server: &Server) -> Vec<String> {
    let set = server.client().get("/oauth2/jwks").json();
    let keys = set["keys"].as_array().unwrap();
    assert!(keys.iter().all(|key| key.get("d").is_none() && key["use"] == "sig"), "{set}");
    keys.iter().map(|key| text(&key["kid"]).to_owned()).collect()
}

fn signer(server: &Server) -> String {
    let header: Value = serde_json::from_slice(&id_token_part(&new_tokens(server), 0)).unwrap();
    text(&header["kid"]).to_owned()
}

#[test]
fn keys_outlast_a_restart_and_rotate_under_a_running_server() {
    let server = provider();
    let (first, folder) = (signer(&server), server.folder.clone());
    server.stop();
    let server = folder.serve(&FLAGS);
    assert_eq!(published(&server), [&*first]);

    let waiting = folder.run(&["key", "rotate"]).stdout;
    assert_eq!(published(&server), [&*first, waiting.trim()]);
    assert_eq!(signer(&server), first);
    let refused = folder.run(&["key", "remove", &first]);
    assert!(refused.code == 1 && refused.stderr.contains("this key signs"), "{refused:?}");

    let second = folder.run(&["key", "rotate", "--delay", "0", "--algorithm", "es256"]).stdout;
    let second = second.trim();
    assert_eq!(signer(&server), second);
    let listed = folder.run(&["key", "list"]).stdout;
    let rows = Vec::from_iter(listed.lines().map(|line| line.rsplit_once('\t').unwrap().0));
    assert_eq!(rows, [format!("{first}\tRS256\tretired"), format!("{second}\tES256\tsigning")]);
    assert_eq!(folder.run(&["key", "remove", &first]).code, 0);
    assert_eq!(published(&server), [second]);
}

#[test]
fn a_mistyped_store_is_not_created() {
    let refused = Folder::new().run(&["key", "rotate"]);
    assert!(refused.code == 2 && refused.stderr.contains("there is no store"), "{refused:?}");
}
