//! The README and `docs/`: their examples load, and their links lead somewhere.
//!
//! A YAML or XML block is a whole flow, unless a word after its language says otherwise. Markdown
//! shows none of these words.
//!
//! | Word | The block is |
//! |---|---|
//! | `part` | A flow file that lacks states or key stores |
//! | `states` | Entries of `states:` |
//! | `state class=CLASS` | The inside of one state |
//! | `policy flow=FILE` | A policy that this flow meets |
//! | `proof verdict=V` | States, or a flow, with this verdict under `two.yaml` or `policy=FILE` |
//! | `scenarios` | A file of scenarios, which pass |
//! | `stage` | Keys of such a file, other than `flow` and `scenarios` |
//! | `steps flow=FILE` | Steps that pass after alice's password |
//! | `definitions`, `table`, `settings`, `oauth` | That kind of file |
//!
//! `file=NAME`, or a first line `# NAME.yaml`, lets the page's other blocks name it. They can also
//! name the files of `flows/`. `expect=LINT,LINT` lists the warnings that it is meant to get.

mod examples;
mod markdown;
mod tutorial;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use markdown::{Page, pages, root};

/// The languages of blocks that authgraph does not read. Any other is an example to load.
const NOT_OURS: &[&str] = &[
    "caddyfile",
    "console",
    "css",
    "csv",
    "diff",
    "haproxy",
    "html",
    "json",
    "nginx",
    "python",
    "rust",
    "sh",
    "sql",
    "text",
];

#[test]
fn every_example_loads() {
    let (mut loaded, mut faults) = (0, Vec::new());
    for page in pages() {
        for block in page.blocks.iter().filter(|block| !NOT_OURS.contains(&&*block.language)) {
            match examples::load(&page, block) {
                Ok(()) => loaded += 1,
                Err(why) => faults.push(format!("{}:{}: {why}", page.name, block.line)),
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(loaded >= 40, "only {loaded} examples were found");
}

#[test]
fn a_faulty_example_is_noticed() {
    let faulty = [
        ("", "states: {Done: {class: done}}", "language"),
        ("yaml flwo", "states: {Done: {class: done}}", "flwo"),
        ("yaml", "states: {A: {class: password, results: {ok: Done}}}", "dangling-reference"),
        ("yaml states", "A: {class: password, properties: {maxFailure: 3}}", "unknown-property"),
        ("xml part", r#"<AuthState name="A" class="pasword"/>"#, "unknown-class"),
        ("yaml policy flow=password-tan.yaml", "rules: [{name: three, factors: 3}]", "three"),
        ("yaml steps flow=password-tan.yaml", "- {verify: {}, expect: allowed}", "denied"),
        ("yaml definitions", "credentialPolicy: {}", "credentialPolicy"),
    ];
    for (words, text, cause) in faulty {
        let page = Page::parse("page.md".into(), &format!("```{words}\n{text}\n```\n"));
        let why = examples::load(&page, &page.blocks[0]).unwrap_err();
        assert!(why.contains(cause), "{text}: {why}");
    }
}

#[test]
fn every_relative_link_leads_somewhere() {
    let pages = pages();
    let mut broken = Vec::new();
    for page in &pages {
        for link in page.links.iter().filter(|link| !link.address.starts_with("https://")) {
            let anchor = link.address.split_once('#').map(|(_, anchor)| anchor);
            let has_anchor = |file: PathBuf| {
                let target = pages.iter().find(|target| target.path() == file);
                anchor.is_none_or(|anchor| target.is_some_and(|own| own.anchors.contains(anchor)))
            };
            if !page.resolve(link).is_some_and(has_anchor) {
                broken.push(format!("{}:{}: {}", page.name, link.line, link.address));
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

#[test]
fn the_table_in_the_readme_has_every_page() {
    let readme = &pages()[0];
    let in_table = readme.links.iter().filter(|link| link.is_in_table);
    assert_lists("docs", in_table.filter_map(|link| readme.resolve(link)).collect());
}

#[test]
fn every_picture_is_shown() {
    let pages = pages();
    let linked = pages.iter().flat_map(|page| page.links.iter().map(|link| page.resolve(link)));
    assert_lists("docs/images", linked.flatten().collect());
}

#[track_caller]
fn assert_lists(folder: &str, linked: BTreeSet<PathBuf>) {
    let files = files_in(&root().join(folder));
    let missing = Vec::from_iter(files.iter().filter(|file| !linked.contains(*file)));
    assert!(!files.is_empty() && missing.is_empty(), "no link to {missing:?}");
}

fn files_in(folder: &Path) -> BTreeSet<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.filter(|path| path.is_file()).collect()
}
