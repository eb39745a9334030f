//! Writing a flow out again, as XML or as YAML.

mod notes;
mod secrets;
mod tidy;
mod xml;
mod yaml;
mod yaml_text;

use std::path::{Path, PathBuf};

use notes::Notes;

use crate::class::Registry;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::flow::{self, Graph, OpenError};
use crate::load::compile;
use crate::run::exits::never_taken;
use crate::source::{Files, Located, MemoryFiles, Report, Span, lints};

/// What becomes of a secret that is written in the flow itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlainSecrets {
    /// An `env://` reference takes its place.
    Replace,
    /// It is written out.
    Keep,
}

/// A flow in one file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Converted {
    /// The file.
    pub text: String,
    /// A line for each thing that was left out or replaced, starting with its place.
    pub notes: Vec<String>,
}

/// Why a flow was not converted.
#[derive(Debug)]
pub enum ConvertError {
    /// Its file cannot be opened.
    Open(OpenError),
    /// It is not shaped like a flow.
    Invalid(Box<Report>),
    /// The element at this place has a name or value that the syntax cannot hold.
    Unwritable(String),
}

/// Converts a file, with those that it includes. Its names and values need not make sense, so a
/// fragment will do.
pub fn convert(
    path: &Path,
    files: &dyn Files,
    registry: &Registry,
    syntax: Syntax,
    plain_secrets: PlainSecrets,
) -> Result<Converted, ConvertError> {
    let mut report = Report::default();
    let read = flow::read(&[path.to_owned()], files, &mut report).map_err(ConvertError::Open)?;
    let Some(document) = read.filter(|_| !report.has_errors()) else {
        return Err(ConvertError::Invalid(report.into()));
    };
    let Document { elements, left_out, passed_over, .. } = &document;
    if let ([], [], [], [file]) = (&**elements, &**left_out, &**passed_over, &*document.files) {
        report.push(lints::SYNTAX.at(file.part(0..0), "the file is empty"));
        return Err(ConvertError::Invalid(report.into()));
    }
    let mut notes = Notes::of_reading(&document, &report);
    // Only the classes know which values are secrets.
    let graph = compile(&document, files, registry, &mut report).map(|(graph, _)| graph);

    let mut document = tidy::tidy(document, syntax, &mut notes);
    if plain_secrets == PlainSecrets::Replace {
        secrets::replace(&mut document, graph.as_ref(), &mut notes);
    }
    rename_classes(&mut document, syntax, registry, graph.as_ref());
    let text = match syntax {
        Syntax::Xml => xml::write(&document),
        Syntax::Yaml => yaml::write(&document),
    };
    if let Some(span) = first_loss(&document, &text, syntax) {
        return Err(ConvertError::Unwritable(report.sources().position(span).to_string()));
    }
    Ok(Converted { text, notes: notes.into_lines(report.sources()) })
}

/// YAML gets a class's short name, and XML the one that nevisAuth knows. A name stays where a proof
/// rests on it: a policy knows an opaque state by it, and under nevisAuth's, review follows every transition.
fn rename_classes(
    document: &mut Document,
    syntax: Syntax,
    registry: &Registry,
    graph: Option<&Graph>,
) {
    let may_rename = |state: &&mut Element| {
        let node = graph.zip(state.get("name")).and_then(|(graph, name)| graph.node(name.as_str()));
        node.is_none_or(|node| !node.opaque && never_taken(node).is_empty())
    };
    let attributes =
        document.elements.iter_mut().filter(may_rename).flat_map(|element| &mut element.attributes);
    for (_, class) in attributes.filter(|(name, _)| *name == "class") {
        let mut names = registry.descriptions().filter_map(|known| match syntax {
            Syntax::Xml => Some((known.name, known.nevis_name?)),
            Syntax::Yaml => Some((known.nevis_name?, known.name)),
        });
        if let Some((_, other)) = names.find(|(own, _)| *own == class.as_str()) {
            *class = Located::new(other, class.span());
        }
    }
}

/// Reads the output again, since a flow that changed unnoticed could let someone in.
fn first_loss(document: &Document, text: &str, syntax: Syntax) -> Option<Span> {
    let path = PathBuf::from("converted");
    let files = MemoryFiles::from_iter([(&path, text)]);
    let Ok(Some(again)) = flow::read(&[path], &files, &mut Report::default()) else {
        return document.files.first().map(|file| file.part(0..0));
    };
    let again = tidy::tidy(again, syntax, &mut Notes::default());
    Tag::TOP.iter().find_map(|&tag| {
        let mut others = again.all(tag);
        let mut is_lost = |own: &Element| !others.next().is_some_and(|other| is_same(own, other));
        document.all(tag).find(|own| is_lost(own)).map(|own| own.span)
    })
}

fn is_same(one: &Element, other: &Element) -> bool {
    let attributes = |element: &Element| {
        let texts = element.attributes.iter().map(|(name, own)| (*name, own.as_str().to_owned()));
        texts.collect::<Vec<_>>()
    };
    one.tag == other.tag
        && attributes(one) == attributes(other)
        && one.allow.iter().map(Located::as_str).eq(other.allow.iter().map(Located::as_str))
        && one.children.len() == other.children.len()
        && one.children.iter().zip(&other.children).all(|(one, other)| is_same(one, other))
}

/// A syntax for flows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// nevisAuth's.
    Xml,
    /// Our own.
    Yaml,
}
