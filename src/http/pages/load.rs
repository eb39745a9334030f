//! Reading and compiling templates, so that a mistake in one shows at the start.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use authgraph_engine::expr::{Encoding, Text};
use authgraph_engine::source::{Disk, Files, decode};
use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, Environment, ErrorKind, context, escape_formatter};

const STYLE: &str = "style.css";

/// Added to the style, for those who change only a little.
const THEME: &str = "theme.css";

const BUILT_IN: [(&str, &str); 7] = [
    ("layout.html", include_str!("templates/layout.html")),
    ("gui.html", include_str!("templates/gui.html")),
    ("elements.html", include_str!("templates/elements.html")),
    ("transfer.html", include_str!("templates/transfer.html")),
    ("problem.html", include_str!("templates/problem.html")),
    ("mail.html", include_str!("templates/mail.html")),
    (STYLE, BUILT_IN_STYLE),
];

pub(super) const BUILT_IN_STYLE: &str = include_str!("templates/style.css");

/// Names that are ours, in any letter case, though no such file is built in.
const OPTIONAL: [&str; 5] =
    [THEME, "header.html", "footer.html", "mail-header.html", "mail-footer.html"];

/// The templates cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TemplateError {
    #[error("cannot read {}: {why}", path.display())]
    Unreadable { path: PathBuf, why: String },
    #[error("a template is wrong: {:#}", root_cause(.0))]
    Invalid(#[from] minijinja::Error),
}

/// The names and texts of a folder's templates and styles.
pub(super) fn read_folder(folder: &Path) -> Result<Vec<(String, String)>, TemplateError> {
    fn unreadable(path: &Path, why: impl ToString) -> TemplateError {
        TemplateError::Unreadable { path: path.to_owned(), why: why.to_string() }
    }
    let mut files = Vec::new();
    for entry in folder.read_dir().map_err(|error| unreadable(folder, error))? {
        let entry = entry.map_err(|error| unreadable(folder, error))?;
        let (path, written) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        let lower = written.to_ascii_lowercase();
        let is_known =
            OPTIONAL.contains(&&*lower) || BUILT_IN.iter().any(|(name, _)| *name == lower);
        let name = if is_known { lower } else { written };
        if is_known || (name.ends_with(".html") && !name.starts_with('.')) {
            let bytes = Disk.read(&path).map_err(|error| unreadable(&path, error))?;
            files.push((name, decode(&bytes).map_err(|error| unreadable(&path, error))?.text));
        }
    }
    Ok(files)
}

/// The templates and the style, with `files` over the built-in ones.
pub(super) fn compile(
    files: Vec<(String, String)>,
) -> Result<(Environment<'static>, String), TemplateError> {
    let built_in = BUILT_IN.into_iter().map(|(name, text)| (name.to_owned(), text.to_owned()));
    let mut files: BTreeMap<_, _> = built_in.chain(files).collect();
    let style: String = [STYLE, THEME].into_iter().filter_map(|name| files.remove(name)).collect();
    let mut templates = Environment::new();
    templates.set_syntax(SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build()?);
    // MiniJinja's own escaping includes slashes, which makes every address hard to read.
    templates.set_formatter(|out, state, value| match value.as_str() {
        Some(text) if !value.is_safe() && matches!(state.auto_escape(), AutoEscape::Html) => {
            if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_. ".contains(&byte)) {
                return Ok(out.write_str(text)?);
            }
            Ok(out.write_str(&Text::substituted(text).encode(Encoding::Html))?)
        }
        _ => escape_formatter(out, state, value),
    });
    for (name, text) in files {
        templates.add_template_owned(name, text)?;
    }
    // Browsers hash a style after they have made its line endings uniform.
    Ok((templates, style.replace("\r\n", "\n")))
}

/// Renders each page without values, to find a misnamed template, filter or function.
pub(super) fn try_out(templates: &Environment<'_>) -> Result<(), TemplateError> {
    use ErrorKind::{TemplateNotFound, UnknownFilter, UnknownFunction, UnknownTest};
    for (_, template) in templates.templates() {
        let Err(error) = template.render(context! { texts => context! {}, theme => context! {} })
        else {
            continue;
        };
        let kind = root_cause(&error).kind();
        if matches!(kind, TemplateNotFound | UnknownFilter | UnknownFunction | UnknownTest) {
            return Err(error.into());
        }
    }
    Ok(())
}

/// The mistake itself. An error that wraps it only says that an include or a block failed.
pub(super) fn root_cause(error: &minijinja::Error) -> &minijinja::Error {
    let inner = std::error::Error::source(error).and_then(|source| source.downcast_ref());
    inner.map_or(error, root_cause)
}
