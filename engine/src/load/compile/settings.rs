//! What the engine element sets for the whole flow, and the dictionary that it names.

use std::path::PathBuf;

use super::compiler::Compiler;
use crate::dictionary::Dictionary;
use crate::flow::document::{Document, Element};
use crate::flow::{NoticeServer, Settings};
use crate::source::{Located, Span, find_file, lints};

impl Compiler<'_> {
    pub(super) fn settings(&mut self, engine: &Element) -> Settings {
        let text = |name| engine.filled(name).map(|value| value.as_str().trim().to_owned());
        Settings {
            language_input: text("inputLanguageAttribute").unwrap_or_else(|| "language".into()),
            language_cookie: text("inputLanguageCookie"),
            levels_are_roles: self.flag(engine, "addAutheLevelToSecRoles").unwrap_or(false),
            restart_for_other_resource: self
                .flag(engine, "differingResourceStartover")
                .unwrap_or(false),
            notices: self.notice_server(engine),
        }
    }

    fn notice_server(&mut self, engine: &Element) -> NoticeServer {
        let Some(written) = engine.filled("notices") else { return NoticeServer::First };
        match written.as_str().trim().to_ascii_lowercase().as_str() {
            "true" => NoticeServer::First,
            "false" => NoticeServer::Off,
            _ => self.state_named(written).map_or(NoticeServer::Off, NoticeServer::Of),
        }
    }

    pub(super) fn dictionary(&mut self, engine: &Element, document: &Document) -> Dictionary {
        let languages = engine.get("literalDictionaryLanguages").map_or("", Located::as_str);
        let phrases = self.registry.descriptions().flat_map(|class| class.phrases.iter().copied());
        let mut dictionary = Dictionary::new(languages, phrases);
        if self.flag(engine, "useLiteralDictionary") == Some(false) {
            return dictionary;
        }
        let named = engine.filled("literalDictionary");
        let places: Vec<(Span, &str)> = match named {
            Some(folder) => vec![(folder.span(), folder.as_str())],
            None => document.files.iter().flat_map(|&file| [(file, "conf"), (file, "")]).collect(),
        };
        let mut folders: Vec<PathBuf> = Vec::new();
        for (named_at, folder) in places {
            let sources = self.report.sources();
            let folder = match named {
                Some(_) => find_file(self.files, sources, named_at, folder),
                None => sources.resolve(named_at, folder),
            };
            if !folders.contains(&folder) {
                folders.push(folder);
            }
        }
        let named_at = named.map_or(engine.span, Located::span);
        if dictionary.read(&folders, named_at, self.files, self.report) == 0 && named.is_some() {
            self.report
                .push(lints::UNREADABLE_FILE.at(named_at, "this folder has no LitDict file"));
        }
        dictionary
    }
}
