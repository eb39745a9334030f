//! The layout of mails, from the templates and the colors of the pages.

use std::collections::BTreeMap;
use std::sync::Arc;

use authgraph_services::smtp::{Content, Layout, Part};
use minijinja::{Value, context};

use super::compiled::Pages;
use super::load::root_cause;
use crate::http::request::address::PublicUrl;

impl Pages {
    /// Frames a mail with `mail.html`. Paths in it lead to the origin of `public_url`.
    pub(crate) fn mail_layout(&self, public_url: &PublicUrl) -> Layout {
        let (templates, theme) = (self.templates.clone(), self.theme.clone());
        let origin = public_url.origin().map(ToString::to_string);
        Layout(Arc::new(move |content: &Content<'_>| {
            let paragraphs =
                content.paragraphs.iter().map(|parts| Value::from_iter(parts.iter().map(part)));
            let values = context! {
                language => content.language,
                title => content.title,
                paragraphs => Value::from_iter(paragraphs),
                theme => theme.clone(),
                plain_title => content.title,
                // A header that is written for pages may ask for a member of it.
                texts => context! {},
            };
            let html = templates.get_template("mail.html").and_then(|found| found.render(values));
            // The long form of the error would print the mail's text.
            let html = html.map_err(|error| root_cause(&error).to_string())?;
            Ok(match &origin {
                Some(origin) => with_whole_addresses(&html, origin),
                None => html,
            })
        }))
    }
}

fn part(part: &Part<'_>) -> Value {
    match *part {
        Part::Text { text } => context! { type => "text", text },
        Part::Break => context! { type => "break" },
        Part::Code { text } => context! { type => "code", text },
        Part::Link { address } => context! { type => "link", address },
        Part::Button { address, text } => context! { type => "button", address, text },
    }
}

/// A mail has no address that a path could be relative to.
fn with_whole_addresses(html: &str, origin: &str) -> String {
    ["src=\"/", "href=\"/", "src='/", "href='/"].into_iter().fold(html.to_owned(), |html, start| {
        let mut pieces = html.split(start);
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(first, |all, piece| match piece.starts_with('/') {
            true => all + start + piece,
            false => all + start.trim_end_matches('/') + origin + "/" + piece,
        })
    })
}

/// The variables that a style sets on `:root` in light mode, by names such as `on_accent`.
/// Mail programs know no variables, so a layout writes their values into each element.
pub(super) fn theme(styles: [&str; 2]) -> Value {
    let mut variables = BTreeMap::new();
    for style in styles.map(without_comments) {
        let declarations = root_blocks(&style).into_iter().flat_map(|block| block.split(';'));
        for (name, value) in declarations.filter_map(|declaration| declaration.split_once(':')) {
            let Some(name) = name.trim().strip_prefix("--") else { continue };
            let value = value.trim().trim_end_matches("!important").trim_end();
            let other = value.strip_prefix("var(--").and_then(|rest| rest.strip_suffix(')'));
            let value = match other {
                Some(other) => variables.get(&other.trim().replace('-', "_")).cloned(),
                None => is_plain(value).then(|| in_pixels(value)),
            };
            variables.extend(value.map(|value| (name.replace('-', "_"), value)));
        }
    }
    Value::from_pairs(variables)
}

fn without_comments(style: &str) -> String {
    let mut pieces = style.split("/*");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |all, piece| all + piece.split_once("*/").map_or("", |(_, after)| after))
}

/// The bodies of the rules for `:root` that stand in no `@media` or other block.
fn root_blocks(style: &str) -> Vec<&str> {
    let (mut blocks, mut depth, mut from, mut is_root) = (Vec::new(), 0_usize, 0, false);
    for (at, sign) in style.match_indices(['{', '}']) {
        if sign == "{" {
            if depth == 0 {
                let selectors = style[from..at].rsplit(';').next().unwrap_or_default();
                is_root = selectors.split(',').any(|own| matches!(own.trim(), ":root" | "html"));
                from = at + 1;
            }
            depth += 1;
        } else {
            depth = depth.saturating_sub(1);
            if depth == 0 {
                blocks.extend(is_root.then(|| &style[from..at]));
                from = at + 1;
            }
        }
    }
    blocks
}

/// Whether mail programs understand it: a word, a length, or a color by `#`, `rgb` or `hsl`.
fn is_plain(value: &str) -> bool {
    let functions = ["rgb(", "rgba(", "hsl(", "hsla("];
    let arguments = functions.iter().find_map(|name| value.strip_prefix(name)?.strip_suffix(')'));
    let is_usual = |c: char| c.is_ascii_alphanumeric() || "#.,%/ ".contains(c);
    !value.is_empty() && arguments.unwrap_or(value).chars().all(is_usual)
}

/// Outlook does not know `rem`.
fn in_pixels(value: &str) -> String {
    let rems = value.strip_suffix("rem").and_then(|number| number.parse::<f32>().ok());
    rems.map_or_else(|| value.to_owned(), |rems| format!("{}px", (rems * 16.0).round()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_theme_has_the_last_plain_value_of_light_mode() {
        let built_in = ":root { --accent: #111; --page: #222; --card: #333; --radius: .625rem }";
        let own = "@import 'x.css'; /* :root { --card: red } */ :root{--brand:rgb(1, 2, 3);\r\n\
            --accent: var(--brand); --page: color-mix(in srgb, red, blue); --on-accent: white }\
            @media (prefers-color-scheme: dark) { :root { --accent: #eee } } a { --card: blue }";
        let theme = theme([built_in, own]);
        let values = ["accent", "on_accent", "page", "card", "radius"]
            .map(|name| theme.get_attr(name).unwrap().to_string());
        assert_eq!(values, ["rgb(1, 2, 3)", "white", "#222", "#333", "10px"]);
    }

    #[test]
    fn a_path_gets_the_origin() {
        let html = r#"<a href='/help'><img src="/logo.png"><img src="//cdn.example/a.png">"#;
        assert_eq!(
            with_whole_addresses(html, "https://login.example"),
            "<a href='https://login.example/help'><img src=\"https://login.example/logo.png\">\
             <img src=\"//cdn.example/a.png\">"
        );
    }
}
