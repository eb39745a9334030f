//! DOT and Mermaid, for tools that lay a graph out by themselves.

use super::card::{Card, Diagram, Line, Look, Tone};
use super::picture::Picture;
use super::text::{clipped, distinct};

/// The most columns in a line of a label.
const MAX_COLUMNS: usize = 120;

/// Each look with its fill and its outline.
const COLORS: [(Look, &str, &str); 6] = [
    (Look::Entry, "#e4e7ec", "#475467"),
    (Look::Step, "#ffffff", "#98a2b3"),
    (Look::Proof, "#eef4ff", "#3563d9"),
    (Look::Opaque, "#ffffff", "#667085"),
    (Look::Login, "#e7f8ee", "#16814a"),
    (Look::Error, "#fef1f0", "#c4473d"),
];

pub(super) fn dot(picture: &Picture) -> String {
    let Diagram { cards, arrows } = Diagram::of(picture);
    // Graphviz reads both backslash escapes and entities in a label.
    let escape = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    let mut dot = String::from(
        "digraph flow {\n  node [shape=box, fontname=\"Helvetica\", fontsize=11];\n  \
         edge [fontname=\"Helvetica\", fontsize=10];\n",
    );
    for (place, (card, texts)) in cards.iter().zip(card_texts(&cards)).enumerate() {
        let label = join(texts, "\\n", escape);
        let shape = if card.look == Look::Entry { ", shape=ellipse" } else { "" };
        let dashes = if card.look == Look::Opaque { ",dashed" } else { "" };
        dot += &format!("  n{place} [label=\"{label}\"{shape}, style=\"rounded,filled{dashes}\"");
        if let Some((_, fill, outline)) = COLORS.iter().find(|(look, ..)| *look == card.look) {
            dot += &format!(", fillcolor=\"{fill}\", color=\"{outline}\"");
        }
        dot += "];\n";
    }
    for arrow in &arrows {
        let label = join(texts(&arrow.label), "\\n", escape);
        let color = if arrow.tone == Tone::Failure { ", color=\"#c4473d\"" } else { "" };
        let dashes = if arrow.start_over { ", style=dashed" } else { "" };
        dot += &format!("  n{} -> n{} [label=\"{label}\"{color}{dashes}];\n", arrow.from, arrow.to);
    }
    dot + "}\n"
}

pub(super) fn mermaid(picture: &Picture) -> String {
    let Diagram { cards, arrows } = Diagram::of(picture);
    let mut chart = String::from("flowchart TD\n");
    for (place, (card, texts)) in cards.iter().zip(card_texts(&cards)).enumerate() {
        let label = join(texts, "<br>", mermaid_text);
        let (open, close) = if card.look == Look::Entry { ("([", "])") } else { ("(", ")") };
        chart += &format!("  n{place}{open}\"{label}\"{close}:::{}\n", card.look.name());
    }
    for arrow in &arrows {
        let line = if arrow.start_over { "-.->" } else { "-->" };
        let label = join(texts(&arrow.label), "<br>", mermaid_text);
        let label = if label.is_empty() { label } else { format!("|\"{label}\"|") };
        chart += &format!("  n{} {line}{label} n{}\n", arrow.from, arrow.to);
    }
    for (look, fill, outline) in COLORS {
        let dashes = if look == Look::Opaque { ",stroke-dasharray:5 3" } else { "" };
        let name = look.name();
        chart += &format!("  classDef {name} fill:{fill},stroke:{outline},color:#101828{dashes}\n");
    }
    chart
}

/// A label may hold HTML, Markdown, icons and formulas, so all but plain signs become codes.
fn mermaid_text(text: &str) -> String {
    let mut spelled = String::new();
    for character in text.chars() {
        // Even as codes, two dollar signs in a row start a formula. A word joiner parts them.
        if character == '$' && spelled.ends_with("#36;") {
            spelled += "#8288;";
        }
        if character.is_alphanumeric() || " .,-/()".contains(character) {
            spelled.push(character);
        } else {
            spelled += &format!("#{};", u32::from(character));
        }
    }
    spelled
}

/// The lines of each card.
fn card_texts(cards: &[Card]) -> impl Iterator<Item = Vec<String>> {
    let titles = distinct(cards.iter().map(|card| card.title.as_str()), MAX_COLUMNS);
    titles.into_iter().zip(cards).map(|(title, card)| [vec![title], texts(&card.lines)].concat())
}

fn texts(lines: &[Line]) -> Vec<String> {
    lines.iter().map(|line| clipped(&line.text, MAX_COLUMNS)).collect()
}

fn join(lines: Vec<String>, line_break: &str, escape: impl Fn(&str) -> String) -> String {
    lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join(line_break)
}
