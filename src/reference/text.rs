//! The reference for a terminal.

use authgraph_engine::class::Description;

use super::{Row, headline, sections, traits};

const WIDTH: usize = 80;

pub(crate) fn list(classes: &[&Description]) -> String {
    let indent = classes.iter().map(|class| class.name.len() + 2).max().unwrap_or_default();
    let line = |class: &&Description| {
        format!("{:indent$}{}", class.name, wrap(headline(class), indent).trim_start())
    };
    classes.iter().map(line).collect()
}

pub(crate) fn class(class: &Description) -> String {
    let mut page = format!("{}\n\n{}", class.name, wrap(class.summary, 2));
    page.extend(traits(class).iter().map(|sentence| wrap(sentence, 2)));
    for section in sections(class) {
        page += &format!("\n{}\n", section.title);
        for Row { name, facts, explanation } in section.rows {
            let labelled = section.columns.iter().skip(1).zip(facts);
            let facts = labelled.filter(|(_, fact)| !fact.is_empty()).map(|(column, fact)| {
                if *column == "Kind" { fact } else { format!("{}: {fact}", column.to_lowercase()) }
            });
            page += &format!("  {name}  ({})\n", facts.collect::<Vec<_>>().join("; "));
            page += &wrap(&explanation, 6);
        }
    }
    page
}

fn wrap(text: &str, indent: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if indent + line.len() + word.len() < WIDTH => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.iter().map(|line| format!("{:indent$}{line}\n", "")).collect()
}
