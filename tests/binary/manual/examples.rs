//! Giving a block to the binary, with what a fragment lacks around it.

use std::collections::BTreeSet;

use serde_json::Value;

use super::files_in;
use super::markdown::{Block, Page, root};
use crate::harness::{Folder, PASSWORD_FLOW};

/// What a fragment may name without showing it: the section, the name and the entry.
const UNSHOWN: [(&str, &str, &str); 5] = [
    ("states", "Done", "{class: done}"),
    ("states", "Failed", "{class: error}"),
    ("states", "Tan", "{class: tan, properties: {recipient: '${sess:email}'}}"),
    ("keyStores", "Fido", "{Root: {certificate: ca.pem}}"),
    ("keyStores", "Own", "{Client: {privateKey: client.pem}}"),
];

/// What only the rest of a flow could settle.
const ABOUT_THE_WHOLE: &[&str] =
    &["done-without-factor", "first-factor", "no-way-out", "unreachable-state", "unset-variable"];

const READS_DEFINITIONS: &str = "{class: password, properties: {definitions: named.yaml}}";
const READS_TABLE: &str = "{class: webflow-operation, properties: {stepDefinitions: named.yaml, \
    dataAdapterUrl: 'https://adapter.example.com'}, results: {DONE: Done, FAILED: Failed}}";

/// A flow with the states that the manual's users and scripts need.
const STAGED: &str = "
states:
  Password: {class: password, results: {ok: LegacyLogin}}
  LegacyLogin: {class: com.example.Login, results: {ok: Passkey}}
  Passkey: {class: passkey, properties: {origin: 'https://example.com'}, results: {ok: Done}}
  Done: {class: done}
";

const LOG_IN: &str = "- post: {username: alice, password: correct horse}\n";
const SECRET: &str = "0123456789abcdef0123456789abcdef";

type Outcome = Result<(), String>;

pub(super) fn load(page: &Page, block: &Block) -> Outcome {
    if !matches!(&*block.language, "yaml" | "xml") {
        return Err(format!("the language {:?} is not known to this test", block.language));
    }
    let example = Example { folder: folder_of(page), block };
    let text = &block.text;
    let setting = |key| block.setting(key).ok_or(format!("it needs `{key}=`"));
    match block.kind() {
        None => example.check(text, &["example"], &[]),
        Some("part") => example.check_part(text),
        Some("states") => example.check_part(&format!("states:\n{}", indent(text))),
        Some("state") => {
            let state = format!("class: {}\n{text}", setting("class")?);
            example.check_part(&format!("states:\n  Shown:\n{}", indent(&indent(&state))))
        }
        Some("policy") => example.check(text, &[setting("flow")?, "--policy", "example"], &[]),
        Some("proof") => example.prove(setting("verdict")?),
        Some("definitions") => example.check_named_by(READS_DEFINITIONS),
        Some("table") => example.check_named_by(READS_TABLE),
        Some("scenarios") => example.test(text),
        Some("stage") => {
            let stories = "scenarios: {it starts: [{get: {}, expect: AUTH_CONTINUE}]}";
            example.test(&format!("flow: staged.yaml\n{text}{stories}"))
        }
        Some("steps") => example.test(&format!(
            "flow: {}\nusers: {{alice: correct horse}}\nscenarios:\n  shown:\n{}",
            setting("flow")?,
            indent(&format!("{LOG_IN}{text}"))
        )),
        Some("settings") => example.serve("--config"),
        Some("oauth") => example.serve("--oauth"),
        Some(other) => Err(format!("`{other}` is no kind of example")),
    }
}

/// The files of `flows/`, and over them those that the page shows.
fn folder_of(page: &Page) -> Folder {
    let mut folder = Folder::new();
    for path in files_in(&root().join("flows")) {
        let name = path.file_name().unwrap().to_str().unwrap();
        folder = folder.write(name, std::fs::read(&path).unwrap());
    }
    let files = page.blocks.iter().filter(|block| block.language != "diff");
    let named = files.filter_map(|block| Some((block.file()?, &block.text)));
    named.fold(folder, |folder, (name, text)| folder.write(name, text))
}

fn indent(text: &str) -> String {
    text.lines().map(|line| format!("  {line}\n")).collect()
}

struct Example<'a> {
    folder: Folder,
    block: &'a Block,
}

impl Example<'_> {
    /// `check` finds nothing but what the block expects, and perhaps the `excused` lints.
    fn check(self, text: &str, arguments: &[&str], excused: &[&str]) -> Outcome {
        let arguments = [&["check", "--format", "json"], arguments].concat();
        let done = self.folder.write("example", text).run(&arguments);
        let report: Value = serde_json::from_str(&done.stdout).map_err(|_| &done.stderr)?;
        let findings = report["findings"].as_array().unwrap().iter();
        let found: BTreeSet<&str> = findings
            .filter(|finding| finding["severity"] != "note")
            .map(|finding| finding["rule"].as_str().unwrap())
            .filter(|rule| !excused.contains(rule))
            .collect();
        let expected = self.block.setting("expect").into_iter().flat_map(|list| list.split(','));
        if done.code == 0 && found == expected.collect() { Ok(()) } else { Err(done.stdout) }
    }

    /// The block's states, or its flow, have this verdict under a policy of the page.
    fn prove(self, verdict: &str) -> Outcome {
        let text = match &self.block.text {
            whole if whole.contains("states:") => whole.clone(),
            states => format!("states:\n{}", indent(states)),
        };
        let policy = self.block.setting("policy").unwrap_or("two.yaml");
        let mut arguments = vec!["check", "--format", "json", "--policy", policy];
        arguments.extend(self.complete(&text));
        let done = self.folder.write("example", text).run(&arguments);
        let report: Value = serde_json::from_str(&done.stdout).map_err(|_| &done.stderr)?;
        if report["rules"][0]["verdict"] == verdict { Ok(()) } else { Err(done.stdout) }
    }

    fn check_part(self, text: &str) -> Outcome {
        let files = self.complete(text);
        self.check(text, &files, ABOUT_THE_WHOLE)
    }

    /// Writes what a fragment does not show, and gives all the files of the flow.
    fn complete(&self, text: &str) -> Vec<&'static str> {
        let is_shown = |name: &str| {
            text.contains(&format!(" {name}:")) || text.contains(&format!("name=\"{name}\""))
        };
        let mut files = vec!["example"];
        for (section, name, entry) in UNSHOWN.into_iter().filter(|(_, name, _)| !is_shown(name)) {
            let text = format!("{section}: {{{name}: {entry}}}");
            std::fs::write(self.folder.path().join(name), text).unwrap();
            files.push(name);
        }
        files
    }

    /// The block is a file that this state names.
    fn check_named_by(mut self, state: &str) -> Outcome {
        self.folder = self.folder.write("named.yaml", &self.block.text);
        self.check_part(&format!("states: {{Reader: {state}}}"))
    }

    fn test(self, text: &str) -> Outcome {
        let folder = self.folder.write("staged.yaml", STAGED).write("example", text);
        let done = folder.run(&["test", "example"]);
        if done.code == 0 { Ok(()) } else { Err(done.stdout + &done.stderr) }
    }

    /// The server starts with the block as the file of this flag. Other flags keep it in its folder.
    fn serve(self, flag: &str) -> Outcome {
        let flags = "flow.yaml --store memory: --admin-listen 127.0.0.1:0 --audit-log audit.jsonl \
            --public-url https://login.example.com";
        let folder = (self.folder.write("example", &self.block.text))
            .write("flow.yaml", PASSWORD_FLOW.replace("app:", "bank:"))
            .write("policy.yaml", "rules: [{name: a password, factors: 1}]")
            .write("api.secret", SECRET)
            .env("SHOP_SECRET", SECRET);
        folder.serve(&Vec::from_iter(flags.split_whitespace().chain([flag, "example"]))).stop();
        Ok(())
    }
}
