//! YAML's layout and quoting. Any YAML reader gets back the text of every scalar.

const WIDTH: usize = 100;
const INDENT: usize = 2;

pub(super) enum Node<'a> {
    Text(&'a str),
    List(Vec<Node<'a>>),
    /// On one line if it is flat and fits.
    Map(Vec<(&'a str, Node<'a>)>),
    /// A mapping with a line for each key.
    Block(Vec<(&'a str, Node<'a>)>),
}

/// Whether a scalar stands within brackets.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Block,
    Flow,
}

pub(super) fn render(members: &[(&str, Node<'_>)]) -> String {
    mapping(members, 0)
}

fn mapping(members: &[(&str, Node<'_>)], indent: usize) -> String {
    let member = |(key, value): &(&str, Node<'_>)| {
        let head = format!("{:indent$}{}:", "", scalar(key, Place::Block));
        match on_same_line(value, head.len(), indent) {
            Some(text) => format!("{head} {text}\n"),
            None => format!("{head}\n{}", block(value, indent + INDENT)),
        }
    };
    members.iter().map(member).collect()
}

fn block(node: &Node<'_>, indent: usize) -> String {
    let item = |item| {
        let text = on_same_line(item, indent + 1, indent).map(|text| text + "\n");
        let text = text.unwrap_or_else(|| block(item, indent + INDENT).trim_start().to_owned());
        format!("{:indent$}- {text}", "")
    };
    match node {
        Node::Map(members) | Node::Block(members) => mapping(members, indent),
        Node::List(items) => items.iter().map(item).collect(),
        Node::Text(text) => format!("{:indent$}{}\n", "", scalar(text, Place::Block)),
    }
}

/// The value as it starts after a key or dash that ends at `column`, if it does.
fn on_same_line(node: &Node<'_>, column: usize, indent: usize) -> Option<String> {
    match node {
        Node::Text(text) => {
            Some(literal(text, indent + INDENT).unwrap_or_else(|| scalar(text, Place::Block)))
        }
        Node::Map(members) | Node::Block(members) if members.is_empty() => Some("{}".into()),
        _ => flat(node).filter(|text| column + 1 + text.chars().count() <= WIDTH),
    }
}

/// A mapping of scalars and lists of them, or such a list, in brackets.
fn flat(node: &Node<'_>) -> Option<String> {
    match node {
        Node::Text(text) => (!text.contains('\n')).then(|| scalar(text, Place::Flow)),
        Node::List(items) => {
            let item = |item: &Node<'_>| matches!(item, Node::Text(_)).then(|| flat(item))?;
            Some(format!("[{}]", items.iter().map(item).collect::<Option<Vec<_>>>()?.join(", ")))
        }
        Node::Map(members) => {
            let member = |(key, value): &(&str, Node<'_>)| {
                let value = flat(value).filter(|_| !matches!(value, Node::Map(_)))?;
                Some(format!("{}: {value}", scalar(key, Place::Flow)))
            };
            let members = members.iter().map(member).collect::<Option<Vec<_>>>()?;
            Some(format!("{{{}}}", members.join(", ")))
        }
        Node::Block(_) => None,
    }
}

/// Several lines as they are, if an editor that trims lines would not change them.
fn literal(text: &str, indent: usize) -> Option<String> {
    let (body, header) = text.strip_suffix('\n').map_or((text, "|-"), |body| (body, "|"));
    let is_clean = |line: &str| line.trim_end() == line && !line.contains(is_unprintable);
    let fits = body.contains('\n') && body.trim() == body && body.split('\n').all(is_clean);
    let line = |line: &str| format!("\n{:indent$}{line}", "").trim_end_matches(' ').to_owned();
    fits.then(|| header.to_owned() + &body.split('\n').map(line).collect::<String>())
}

fn scalar(text: &str, place: Place) -> String {
    if is_plain(text, place) {
        return text.to_owned();
    }
    if text.contains(['\\', '"']) && !text.contains(is_unprintable) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\r' | '\t' => quoted.extend(character.escape_default()),
            _ if is_unprintable(character) => quoted += &format!("\\u{:04x}", u32::from(character)),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}

fn is_plain(text: &str, place: Place) -> bool {
    /// What YAML 1.1 or 1.2 reads as other than text, and would spell differently.
    const RESERVED: [&str; 9] = ["null", "true", "false", "yes", "no", "on", "off", "y", "n"];
    let is_whole_number = text.parse::<u32>().is_ok_and(|number| number.to_string() == text);
    if is_whole_number || text == "true" || text == "false" {
        return true;
    }
    let starts_well = text.starts_with(|first: char| {
        first.is_alphabetic() || "/$".contains(first) || first.is_numeric() && text.contains('{')
    });
    starts_well
        && !RESERVED.iter().any(|word| word.eq_ignore_ascii_case(text))
        && !text.ends_with(|last: char| last == ':' || last.is_whitespace())
        && ![": ", " #", "#{"].iter().any(|sign| text.contains(sign))
        && !text.contains(is_unprintable)
        && (place == Place::Block || !text.contains([',', '[', ']', '{', '}', '?']))
}

/// Whether a character must be escaped to survive a parser and an editor.
pub(super) fn is_unprintable(character: char) -> bool {
    character.is_control() || "\u{2028}\u{2029}\u{feff}\u{fffe}\u{ffff}".contains(character)
}
