//! How far a command has come that goes through all users.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar on standard error, if that is a terminal. It leaves nothing behind.
pub(super) fn progress(total: Option<u64>, doing: &'static str) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => {
            (ProgressBar::new(total), "{msg:8} {wide_bar} {human_pos}/{human_len} rows, {eta} left")
        }
        None => (ProgressBar::no_length(), "{spinner} {msg}: {human_pos} users"),
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    bar.with_style(style).with_message(doing).with_finish(ProgressFinish::AndClear)
}
