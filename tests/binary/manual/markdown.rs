//! The blocks, links and anchors of the manual's pages.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

use super::files_in;

#[derive(Default)]
pub(super) struct Page {
    /// Its path in the repository.
    pub(super) name: String,
    pub(super) blocks: Vec<Block>,
    pub(super) links: Vec<Link>,
    pub(super) anchors: BTreeSet<String>,
}

pub(super) struct Block {
    pub(super) line: usize,
    pub(super) language: String,
    /// What follows the language.
    words: Vec<String>,
    pub(super) text: String,
}

pub(super) struct Link {
    pub(super) line: usize,
    pub(super) address: String,
    pub(super) is_in_table: bool,
}

pub(super) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).canonicalize().unwrap()
}

/// The README, and then the pages of `docs/`.
pub(super) fn pages() -> Vec<Page> {
    let docs = files_in(&root().join("docs"));
    let docs = docs.iter().map(|path| format!("docs/{}", path.file_name().unwrap().display()));
    std::iter::once("README.md".into()).chain(docs).map(Page::read).collect()
}

impl Page {
    pub(super) fn read(name: String) -> Self {
        let text = std::fs::read_to_string(root().join(&name)).unwrap();
        Self::parse(name, &text)
    }

    pub(super) fn parse(name: String, source: &str) -> Self {
        let mut page = Self { name, ..Self::default() };
        let (mut text, mut is_in_table) = (String::new(), false);
        for (event, place) in Parser::new_ext(source, Options::ENABLE_TABLES).into_offset_iter() {
            let line = || source[..place.start].matches('\n').count() + 1;
            match event {
                Event::Text(part) | Event::Code(part) => text += &part,
                Event::Start(Tag::Heading { .. }) => text.clear(),
                Event::End(TagEnd::Heading(_)) => page.add_anchor(&text),
                Event::Start(Tag::Table(_)) => is_in_table = true,
                Event::End(TagEnd::Table) => is_in_table = false,
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push(Link { line: line(), address: dest_url.into(), is_in_table });
                }
                Event::Start(Tag::CodeBlock(kind)) => {
                    let info = if let CodeBlockKind::Fenced(info) = &kind { info } else { "" };
                    let mut words = info.split_whitespace().map(String::from);
                    let language = words.next().unwrap_or_default();
                    let words = words.collect();
                    page.blocks.push(Block { line: line(), language, words, text: String::new() });
                    text.clear();
                }
                Event::End(TagEnd::CodeBlock) => page.blocks.last_mut().unwrap().text += &text,
                _ => {}
            }
        }
        page
    }

    /// Names a heading as GitHub does.
    fn add_anchor(&mut self, heading: &str) {
        let is_kept = |letter: &char| letter.is_alphanumeric() || matches!(letter, '-' | '_');
        let name: String =
            heading.to_lowercase().replace(' ', "-").chars().filter(is_kept).collect();
        let (mut anchor, mut repeats) = (name.clone(), 0);
        while !self.anchors.insert(anchor) {
            repeats += 1;
            anchor = format!("{name}-{repeats}");
        }
    }

    pub(super) fn path(&self) -> PathBuf {
        root().join(&self.name)
    }

    /// The file or folder that a link names, if the repository has it.
    pub(super) fn resolve(&self, link: &Link) -> Option<PathBuf> {
        let path = match link.address.split('#').next()? {
            "" => self.path(),
            file => self.path().parent()?.join(file),
        };
        path.canonicalize().ok().filter(|path| path.starts_with(root()))
    }
}

impl Block {
    /// The word that says what it is.
    pub(super) fn kind(&self) -> Option<&str> {
        self.words.iter().map(String::as_str).find(|word| !word.contains('='))
    }

    /// What follows `key=`.
    pub(super) fn setting(&self, key: &str) -> Option<&str> {
        self.words.iter().find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
    }

    /// The name by which other blocks know it.
    pub(super) fn file(&self) -> Option<&str> {
        let comment = self.text.lines().next().and_then(|line| line.strip_prefix("# "));
        let named = comment.filter(|name| name.ends_with(".yaml") && !name.contains(' '));
        self.setting("file").or(named)
    }
}
