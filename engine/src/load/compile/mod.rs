//! From what the files say to a checked graph. It goes on after an error, to report them all.

mod attributes;
mod compiler;
mod domains;
mod expand;
mod key_stores;
mod named_files;
mod nodes;
mod responses;
mod settings;
mod token_assemblers;
mod transitions;
mod unread;

use std::collections::HashMap;

use compiler::Compiler;
use named_files::read;
use responses::withdraw_bypasses;
use sha2::{Digest, Sha256};

use crate::class::{Classes, Registry};
use crate::flow::Graph;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::source::{Files, Report, Span, lints};

/// The graph is sound only if no error was reported.
pub(crate) fn compile(
    document: &Document,
    files: &dyn Files,
    registry: &Registry,
    report: &mut Report,
) -> Option<(Graph, Classes)> {
    let start = document.files.first()?.part(0..0);
    let expanded = expand::expand(document, files, registry, report);
    let (document, derived) = match &expanded {
        Some(own) => (&own.document, own.classes.clone()),
        None => (document, HashMap::new()),
    };
    let mut compiler = Compiler::new(document, files, registry, derived, report);

    let token_assemblers = compiler.token_assemblers(document);
    let mut nodes = compiler.nodes(&token_assemblers);
    withdraw_bypasses(&mut nodes);
    let key_stores = compiler.key_stores(document, &nodes);
    let mut unread = compiler.unread_settings(document);
    read(&mut nodes, files, compiler.report);
    let engine = merged(document, Tag::Engine, start);
    let settings = compiler.settings(&engine);
    let dictionary = compiler.dictionary(&engine, document);
    if nodes.is_empty() {
        let help = "write `<AuthState>` elements, or in YAML `states:`";
        compiler.report.push(lints::SYNTAX.at(start, "the flow has no state").help(help));
        return None;
    }
    let domains = compiler.domains(document, &token_assemblers, &mut nodes);
    unread.extend(compiler.written_lifetimes(document, &domains));
    let version = version(compiler.report);
    let Compiler { ids, classes, .. } = compiler;
    let graph = Graph {
        settings,
        domains,
        nodes,
        key_stores,
        token_assemblers,
        unread,
        dictionary,
        version,
        ids,
    };
    Some((graph, classes))
}

/// All elements of a kind as one. Of each attribute, the first counts.
fn merged(document: &Document, tag: Tag, otherwise_at: Span) -> Element {
    let span = document.all(tag).next().map_or(otherwise_at, |first| first.span);
    let attributes = document.all(tag).flat_map(|element| element.attributes.clone()).collect();
    Element { attributes, ..Element::new(tag, span) }
}

/// Of every file that was read, since a table of steps or a dictionary shapes a login too.
fn version(report: &Report) -> String {
    let mut hash = Sha256::new();
    for (_, text) in report.sources().iter() {
        hash.update(Sha256::digest(text));
    }
    hash.finalize().iter().take(8).map(|byte| format!("{byte:02x}")).collect()
}
