//! The reference as a page of the manual.

use authgraph_engine::class::Description;

use super::{Row, headline, sections, traits};

const INTRODUCTION: &str = "# State classes

<!-- Written by `authgraph states --markdown`. After a change to a class's description, run
`AUTHGRAPH_BLESS=1 cargo test --workspace`. -->

`authgraph states CLASS` prints the same for one class. Names of classes and properties match in
any letter case, and `*` in a name stands for any text. A template may hold
[expressions](expressions.md). A secret is `env://NAME`, `file://PATH` or `pipe://COMMAND`.
\"Looser\" is the change that `diff` takes as weakening a login. Only a success grants the state's
`authLevel`. Some classes have further results and variables, by what their properties say.

";

pub(crate) fn manual(classes: &[&Description]) -> String {
    let mut page = INTRODUCTION.to_owned() + &head(&["Class", "Does"]);
    for class in classes {
        page += &line([&format!("[`{0}`](#{0})", class.name), headline(class)]);
    }
    classes.iter().fold(page, |page, own| page + "\n" + &class(own))
}

pub(crate) fn class(class: &Description) -> String {
    let mut page = format!("## {}\n\n{}\n", class.name, class.summary);
    let traits = traits(class);
    if !traits.is_empty() {
        page += &format!("\n{}\n", traits.join("\n"));
    }
    for section in sections(class) {
        page += &format!("\n### {}\n\n{}", section.title, head(section.columns));
        for Row { name, facts, explanation } in section.rows {
            let name = format!("`{name}`");
            page +=
                &line([&name].into_iter().chain(&facts).chain([&explanation]).map(String::as_str));
        }
    }
    page
}

fn head(columns: &[&str]) -> String {
    line(columns.iter().copied()) + &"|---".repeat(columns.len()) + "|\n"
}

fn line<'a>(cells: impl IntoIterator<Item = &'a str>) -> String {
    let cell = |text: &str| format!("| {} ", text.replace('|', "\\|").replace('\n', "\\n"));
    cells.into_iter().map(cell).collect::<String>() + "|\n"
}
