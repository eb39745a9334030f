//! SVG. All text is in a monospaced font, so that its width is known without the font at hand.

use unicode_width::UnicodeWidthStr;

use super::card::{Arrow, Card, Diagram, Line, Look, Tone};
use super::fold::{Folded, fold};
use super::layout::{self, Link, Point, Route, Size};
use super::picture::{Mark, Marks, Picture};
use super::text::{clipped, distinct, markup};

const STYLE: &str = include_str!("svg.css");

/// The widths of a column in a title and in other text, for the sizes in the style sheet.
const TITLE_COLUMN: f64 = 8.5;
const COLUMN: f64 = 6.7;
const TITLE_HEIGHT: f64 = 19.0;
const LINE_HEIGHT: f64 = 15.0;
const PADDING: f64 = 8.0;
const HEAD_LENGTH: f64 = 8.0;

/// Longer text is cut, and shown in full under the pointer.
const TITLE_COLUMNS: usize = 40;
const CARD_COLUMNS: usize = 57;
const LABEL_COLUMNS: usize = 36;

/// Rows have been cut already, and no further than leaves their targets distinct.
const ROW_COLUMNS: usize = usize::MAX;

pub(super) fn write(picture: &Picture) -> String {
    let Folded { cards, rows, ranks, arrows } = fold(Diagram::of(picture));
    let titles = distinct(cards.iter().map(|card| card.title.as_str()), TITLE_COLUMNS);
    let size = |place: usize| card_size(&cards[place], &titles[place], &rows[place]);
    let sizes: Vec<_> = (0..cards.len()).map(size).collect();
    let link = |arrow: &Arrow| Link {
        from: arrow.from,
        to: arrow.to,
        label: label_size(&arrow.label),
        weight: if arrow.tone == Tone::Success { 2.0 } else { 1.0 },
    };
    let layout = layout::place(&sizes, &ranks, &arrows.iter().map(link).collect::<Vec<_>>());
    let Size { width, height } = layout.size;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"flow\" role=\"img\" \
         aria-label=\"A login flow of {} states\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\">\n<style>\n{STYLE}</style>\n\
         <rect class=\"paper\" width=\"{width}\" height=\"{height}\"/>\n",
        picture.states.len(),
    );
    for (arrow, route) in arrows.iter().zip(&layout.routes) {
        svg += &draw_arrow(arrow, route);
    }
    for (place, card) in cards.iter().enumerate() {
        svg += &draw_card(card, &titles[place], &rows[place], layout.boxes[place], sizes[place]);
    }
    svg + "</svg>\n"
}

fn card_size(card: &Card, title: &str, rows: &[Line]) -> Size {
    let title = (card.marks.sign().width() + title.width()) as f64 * TITLE_COLUMN;
    let text = title.max(text_width(&card.lines, CARD_COLUMNS)).max(text_width(rows, ROW_COLUMNS));
    let rows_height = if rows.is_empty() { 0.0 } else { text_height(rows) + PADDING };
    Size { width: even(text.max(56.0) + 3.0 * PADDING), height: head_height(card) + rows_height }
}

fn head_height(card: &Card) -> f64 {
    TITLE_HEIGHT + text_height(&card.lines) + 2.0 * PADDING - 2.0
}

fn label_size(label: &[Line]) -> Size {
    match label {
        [] => Size::default(),
        _ => Size {
            width: even(text_width(label, LABEL_COLUMNS) + PADDING),
            height: text_height(label) + 2.0,
        },
    }
}

fn text_width(lines: &[Line], columns: usize) -> f64 {
    let widths = lines.iter().map(|line| clipped(&line.text, columns).width());
    widths.max().unwrap_or(0) as f64 * COLUMN
}

fn text_height(lines: &[Line]) -> f64 {
    lines.len() as f64 * LINE_HEIGHT
}

/// So that the sides of a centered box fall on whole pixels.
fn even(width: f64) -> f64 {
    (width / 2.0).ceil() * 2.0
}

fn draw_card(card: &Card, title: &str, rows: &[Line], top: Point, size: Size) -> String {
    let radius = if card.look == Look::Entry { 20.0 } else { 7.0 };
    let mut svg = format!("<g class=\"card {}{}\">", card.look.name(), classes(card.marks));
    svg += &rectangle(top, size, radius);
    let below = |y: f64| Point { y: top.y + y, ..top };
    let [shown, whole] = [title, &card.title].map(|name| format!("{}{name}", card.marks.sign()));
    svg += &text(&shown, &whole, "name", below(PADDING + 12.0));
    svg += &lines(&card.lines, below(PADDING + TITLE_HEIGHT - 2.0), CARD_COLUMNS);
    if !rows.is_empty() {
        let (left, y) = (top.x - size.width / 2.0, top.y + head_height(card));
        svg += &format!("<path class=\"rule\" d=\"M{left} {y}h{}\"/>", size.width);
        let start = Point { x: left + 1.5 * PADDING, y: y + 3.0 };
        svg += &format!("<g class=\"rows\">{}</g>", lines(rows, start, ROW_COLUMNS));
    }
    svg + "</g>\n"
}

fn draw_arrow(arrow: &Arrow, route: &Route) -> String {
    let [first, .., last] = route.points[..] else { return String::new() };
    let back = HEAD_LENGTH.copysign(first.y - last.y);
    let mut path = format!("M{:.0} {}", first.x, first.y);
    let mut at = first;
    for &point in &route.points[1..] {
        // The line ends at the base of the head.
        let y = if (point.y - last.y).abs() < HEAD_LENGTH { last.y + back } else { point.y };
        if point.x.round() != at.x.round() {
            let middle = (at.y + y) / 2.0;
            path += &format!("C{:.0} {middle} {x:.0} {middle} {x:.0} {y}", at.x, x = point.x);
        } else if y != at.y {
            path += &format!("V{y}");
        }
        at = Point { y, ..point };
    }
    let restart = if arrow.start_over { " restart" } else { "" };
    let mut svg = format!(
        "<g class=\"arrow {}{restart}{}\"><path class=\"line\" d=\"{path}\"/>\
         <path class=\"head\" d=\"M{:.0} {}l-4 {back}h8z\"/>",
        tone(arrow.tone),
        classes(arrow.marks),
        last.x,
        last.y,
    );
    if !arrow.label.is_empty() {
        svg += &rectangle(route.label, label_size(&arrow.label), 4.0);
        svg += &lines(&arrow.label, route.label, LABEL_COLUMNS);
    }
    svg + "</g>\n"
}

fn rectangle(top: Point, Size { width, height }: Size, radius: f64) -> String {
    let (x, y) = (top.x - width / 2.0, top.y);
    format!("<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" rx=\"{radius}\"/>")
}

fn lines(lines: &[Line], top: Point, columns: usize) -> String {
    let draw = |(index, line): (usize, &Line)| {
        let baseline = Point { y: top.y + 12.0 + index as f64 * LINE_HEIGHT, ..top };
        let class = format!("{}{}", tone(line.tone), classes(line.marks));
        text(&clipped(&line.text, columns), &line.text, &class, baseline)
    };
    lines.iter().enumerate().map(draw).collect()
}

fn text(shown: &str, whole: &str, class: &str, Point { x, y }: Point) -> String {
    let (shown, whole) = (markup(shown), markup(whole));
    let tip = if shown == whole { String::new() } else { format!("<title>{whole}</title>") };
    format!("<text class=\"{class}\" x=\"{x}\" y=\"{y}\">{shown}{tip}</text>")
}

fn tone(tone: Tone) -> &'static str {
    match tone {
        Tone::Success => "success",
        Tone::Plain => "plain",
        Tone::Failure => "failure",
        Tone::Proof => "factor",
        Tone::Level => "level",
        Tone::Alert => "alert",
    }
}

fn classes(marks: Marks) -> String {
    let change = match marks.change {
        None => "",
        Some(Mark::Added) => " added",
        Some(Mark::Removed) => " removed",
        Some(Mark::Changed) => " changed",
    };
    format!("{change}{}", if marks.offending { " offending" } else { "" })
}
