//! Fewer lines for the same flow: an arrow that would only clutter becomes a row in its card.

use std::collections::{HashMap, HashSet};

use super::card::{Arrow, Card, Diagram, Line, Look, Tone};
use super::layout;
use super::picture::Marks;
use super::text::{clipped, distinct};

/// With this many states that lead to one error, or start over at one state, it is a hub.
const HUB_SOURCES: usize = 3;

/// The most ranks that an arrow crosses. It also bounds the work of the layout.
const MAX_SPAN: usize = 20;

/// The most columns for a result or a state in a row.
const ROW_PART_COLUMNS: usize = 26;

/// A diagram with no loop and no long arrow.
pub(super) struct Folded {
    pub(super) cards: Vec<Card>,
    /// For each card, the transitions that have no arrow.
    pub(super) rows: Vec<Vec<Line>>,
    pub(super) ranks: Vec<usize>,
    pub(super) arrows: Vec<Arrow>,
}

pub(super) fn fold(Diagram { mut cards, mut arrows }: Diagram) -> Folded {
    // The layout keeps the first arrows of a card pointing down.
    arrows.sort_by_key(|arrow| (arrow.start_over, arrow.tone));
    let is_aside = |arrow: &Arrow| arrow.start_over || cards[arrow.to].look == Look::Error;
    let mut sources = vec![HashSet::new(); cards.len()];
    for arrow in arrows.iter().filter(|arrow| is_aside(arrow)) {
        sources[arrow.to].insert(arrow.from);
    }
    let is_clutter = |arrow: &Arrow| {
        let leads_to_hub = is_aside(arrow) && sources[arrow.to].len() >= HUB_SOURCES;
        let must_show = arrow.marks != Marks::default() || arrow.label.is_empty();
        arrow.from == arrow.to || leads_to_hub && !must_show
    };
    let (mut listed, drawn): (Vec<_>, Vec<_>) = arrows.into_iter().partition(is_clutter);

    let ends: Vec<_> = drawn.iter().map(|arrow| (arrow.from, arrow.to)).collect();
    let ranks = layout::ranks(cards.len(), &ends);
    let is_long = |arrow: &Arrow| ranks[arrow.from].abs_diff(ranks[arrow.to]) > MAX_SPAN;
    let (long, drawn): (Vec<_>, Vec<_>) = drawn.into_iter().partition(is_long);
    listed.extend(long);

    let mut rows: Vec<Vec<Line>> = cards.iter().map(|_| Vec::new()).collect();
    let targets = distinct(cards.iter().map(|card| card.title.as_str()), ROW_PART_COLUMNS);
    let mut named_by = vec![HashSet::new(); cards.len()];
    for arrow in listed {
        if arrow.from != arrow.to {
            named_by[arrow.to].insert(arrow.from);
        }
        rows[arrow.from].extend(as_rows(arrow, &cards, &targets));
    }
    for (card, others) in cards.iter_mut().zip(named_by).filter(|(_, all)| !all.is_empty()) {
        let noun = if others.len() == 1 { "state" } else { "states" };
        card.lines.push(Line::new(Tone::Plain, format!("← from {} {noun}", others.len())));
    }
    Folded { cards, rows, ranks, arrows: merge_parallel(drawn) }
}

fn as_rows(
    Arrow { from, to, mut label, marks, .. }: Arrow,
    cards: &[Card],
    names: &[String],
) -> Vec<Line> {
    for line in &mut label {
        line.text = clipped(&line.text, 2 * ROW_PART_COLUMNS + 5);
        line.marks = marks;
    }
    if let Some(first) = label.first_mut() {
        let target = if from == to { "itself" } else { &names[to] };
        let name = clipped(&first.text, ROW_PART_COLUMNS);
        first.text = format!("{}{name} → {target}", marks.sign());
        if cards[to].look == Look::Error {
            first.tone = Tone::Failure;
        }
    }
    label
}

/// One arrow for all that join the same cards in the same way.
fn merge_parallel(arrows: Vec<Arrow>) -> Vec<Arrow> {
    let mut places = HashMap::new();
    let mut merged: Vec<Arrow> = Vec::new();
    for mut arrow in arrows {
        if let Some(first) = arrow.label.first_mut() {
            first.text.insert_str(0, arrow.marks.sign());
        }
        let key = (arrow.from, arrow.to, arrow.start_over, arrow.marks);
        let place = *places.entry(key).or_insert(merged.len());
        match merged.get_mut(place) {
            Some(first) => first.label.extend(arrow.label),
            None => merged.push(arrow),
        }
    }
    merged
}
