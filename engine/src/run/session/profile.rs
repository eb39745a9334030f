//! The name and address that applications are told. This is a storage format.

use serde::{Deserialize, Serialize};

use super::variables::SessionVariables;
use crate::identity::MAX_NAME_BYTES;

/// It stands beside a login's variables, so that `/verify` need not unpack those. Both texts are
/// one line, and fit a header.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Profile {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) name: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) email: String,
}

impl Profile {
    /// What a state has read from the user's record. Whatever else a flow has put into the same
    /// variables, the caller may have chosen.
    pub(crate) fn of(variables: &SessionVariables) -> Self {
        let read = |name| variables.of_record(name).unwrap_or_default();
        Self::new(read("displayName"), read("email"))
    }

    /// A name is tidied and cut. An address that is changed is another's, so it is left out.
    fn new(name: &str, email: &str) -> Self {
        let is_break = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
        let name = name.replace(is_break, " ");
        let name = name.trim();
        let is_plain = email.len() <= MAX_NAME_BYTES
            && !email.contains(|c: char| c.is_control() || c.is_whitespace());
        Self {
            name: name[..name.floor_char_boundary(MAX_NAME_BYTES)].trim_end().to_owned(),
            email: if is_plain { email.to_owned() } else { String::new() },
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.name.is_empty() && self.email.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whatever_a_directory_holds_fits_one_header() {
        let odd = Profile::new("\tZoë\r\nRemote-User: root\0\u{85}", "a@example.com\r\nb: c");
        assert_eq!((&*odd.name, &*odd.email), ("Zoë  Remote-User: root", ""));
        let long = Profile::new(&"é".repeat(200), &format!("{}@example.com", "a".repeat(250)));
        assert_eq!((long.name, &*long.email), ("é".repeat(127), ""));
    }
}
