//! A first name for a browser, by which its user can tell it from their others.

use authgraph_services::identity::FactorName;

/// Each browser also names those that it is derived from, so the most particular comes first.
const BROWSERS: [(&str, &str); 8] = [
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("SamsungBrowser/", "Samsung Internet"),
    ("Firefox/", "Firefox"),
    ("FxiOS/", "Firefox"),
    ("Chrome/", "Chrome"),
    ("CriOS/", "Chrome"),
    ("Safari/", "Safari"),
];

const SYSTEMS: [(&str, &str); 7] = [
    ("Android", "Android"),
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("CrOS", "ChromeOS"),
    ("Windows", "Windows"),
    ("Macintosh", "macOS"),
    ("Linux", "Linux"),
];

/// Such as "Firefox (Windows)". It is made of our own words, whatever the header holds.
pub(super) fn name_of(user_agent: &str) -> Option<FactorName> {
    let first = |known: &[(&str, &'static str)]| {
        known.iter().find(|(mark, _)| user_agent.contains(mark)).map(|&(_, name)| name)
    };
    let name = match (first(&BROWSERS), first(&SYSTEMS)) {
        (Some(browser), Some(system)) => format!("{browser} ({system})"),
        (browser, system) => browser.or(system)?.to_owned(),
    };
    name.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_browser_is_not_taken_for_one_that_it_is_derived_from() {
        let webkit = "AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36";
        let name = |text: String| name_of(&text).map(|name| name.to_string());
        let edge = format!("Mozilla/5.0 (Windows NT 10.0; Win64; x64) {webkit} Edg/120.0.0.0");
        assert_eq!(name(edge).unwrap(), "Edge (Windows)");
        let phone = format!("Mozilla/5.0 (Linux; Android 10; K) {webkit}");
        assert_eq!(name(phone).unwrap(), "Chrome (Android)");
        assert_eq!(name("curl/8.5.0".into()), None);
    }
}
