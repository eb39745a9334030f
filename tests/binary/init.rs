//! `authgraph init`, and the commands that it prints.

use std::fs;
use std::path::Path;

use authgraph_services::identity::TotpKey;

use crate::harness::{Folder, assert_says};

const FILES: [&str; 3] = ["flow.policy.yaml", "flow.test.yaml", "flow.yaml"];

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn the_printed_commands_lead_to_a_login() {
    let folder = Folder::new();
    let advice = folder.run(&["init"]).stdout;
    assert_eq!(names_in(folder.path()), FILES);
    let commands = advice.lines().filter_map(|line| line.strip_prefix("  authgraph "));
    let commands: Vec<_> = commands.map(|line| Vec::from_iter(line.split(' '))).collect();
    let [explain, check, test, add_user, make_codes, serve] = &commands[..] else {
        panic!("{advice}")
    };

    assert_says(&folder.run(explain), 0, &["password + totp"]);
    assert_says(&folder.run(check), 0, &["two factors for the app"]);
    assert_says(&folder.run(test), 0, &["6 passed, 0 failed"]);
    let added = folder.run(add_user).stdout;
    let password = added.split_whitespace().last().unwrap();
    let codes = folder.run(make_codes).stdout;

    let server = folder.serve(&serve[1..]);
    let mut client = server.client();
    assert!(advice.ends_with("/auth/app\n"));
    client.post("/auth/app", &[("username", "alice"), ("password", password)]);
    assert_eq!(client.get("/verify/app").status, 401);
    let enrolment = client.post("/auth/app", &[("recoveryCode", codes.lines().next().unwrap())]);
    enrolment.assert_shows(200, "otpauth:");
    let key = enrolment.between("secret=", "&").parse::<TotpKey>().unwrap();
    #[expect(clippy::disallowed_methods, reason = "the server runs on the real clock")]
    let now = jiff::Timestamp::now();
    client.post("/auth/app", &[("code", &key.code_at(now).unwrap())]);
    assert_eq!(client.get("/verify/app").header("Remote-User"), Some("alice"));
}

#[test]
fn the_change_that_the_policy_suggests_breaks_it() {
    let folder = Folder::new();
    folder.run(&["init"]);
    let flow = fs::read_to_string(folder.path().join("flow.yaml")).unwrap();
    let folder =
        folder.write("flow.yaml", flow.replace("notEnrolled: Recovery", "notEnrolled: Enrol"));
    let checked = folder.run(&["check", "flow.yaml", "--policy", "flow.policy.yaml"]);
    assert_says(&checked, 1, &["a login is possible with a password alone"]);
}

#[test]
fn a_missing_folder_is_made_and_named_as_a_shell_needs_it() {
    let folder = Folder::new();
    for (name, cd) in [("a/b", "cd a/b\n"), ("my login", "cd 'my login'\n"), ("-x", "cd ./-x\n")] {
        assert_says(&folder.run(&["init", "--", name]), 0, &[cd]);
        assert_eq!(names_in(&folder.path().join(name)), FILES);
    }
}

#[test]
fn one_file_that_exists_is_kept_and_no_other_is_written() {
    for name in FILES {
        let folder = Folder::new().write(name, "mine");
        assert_says(&folder.run(&["init"]), 2, &[&format!("{name} exists already")]);
        assert_eq!(names_in(folder.path()), [name]);
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), "mine");
    }
}

#[test]
fn a_dangling_link_is_not_written_through() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("elsewhere", folder.path().join("flow.test.yaml")).unwrap();
    assert_says(&folder.run(&["init"]), 2, &["flow.test.yaml exists already"]);
    assert_eq!(names_in(folder.path()), ["flow.test.yaml"]);
}

#[test]
fn a_folder_that_cannot_be_made_leaves_nothing_behind() {
    let folder = Folder::new().write("file", "");
    for name in ["file", "file/below", &format!("new/{}", "x".repeat(300))] {
        assert_says(&folder.run(&["init", name]), 2, &["cannot make the folder"]);
        assert_eq!(names_in(folder.path()), ["file"]);
    }
}
