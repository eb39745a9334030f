//! Addresses and phone numbers that are written into a text, and so are the same for every user.

const SHORTEST_NUMBER: usize = 9;

/// What stands around an item of a list, in plain text or in JSON.
const PADDING: [char; 6] = [' ', '\t', '\r', '\n', '"', '\''];

/// Whether a word is a whole mail address or phone number.
pub fn is_address(word: &str) -> bool {
    let word = word.trim().replace("%2B", "+").replace("%40", "@");
    let is_number = word.chars().filter(char::is_ascii_digit).count() >= SHORTEST_NUMBER
        && word.chars().all(|c| c.is_ascii_digit() || "+- ".contains(c));
    let is_mailbox = word.split_once('@').is_some_and(|(local, domain)| {
        !local.is_empty() && domain.contains('.') && !word.contains(char::is_whitespace)
    });
    is_number || is_mailbox
}

/// Whether a field is named as gateways name a recipient.
pub fn is_recipient_field(name: &str) -> bool {
    const NAMES: [&str; 12] = [
        "bcc",
        "cc",
        "copy",
        "copyto",
        "dest",
        "destination",
        "mobile",
        "msisdn",
        "number",
        "phone",
        "receiver",
        "recipient",
    ];
    let name = name.rsplit('.').next().unwrap_or_default().to_ascii_lowercase();
    let name = name.trim_end_matches(|c: char| !c.is_ascii_alphabetic());
    name == "to" || NAMES.contains(&name.strip_suffix('s').unwrap_or(name))
}

/// Whether the text around some expressions names a recipient of its own: as an item of a list
/// with them, in a recipient's field, or as the one mailbox of a domain that they give.
pub fn names_address(text: &str) -> bool {
    let is_separator = |c| c == ',' || c == ';';
    let ends_word = |c: char| "\"'=&/<>?,;:[]{}\\".contains(c);
    let trimmed = text.trim_matches(PADDING);
    let after = trimmed
        .strip_prefix(is_separator)
        .and_then(|rest| rest.trim_start_matches(PADDING).split(ends_word).next());
    let before = trimmed
        .strip_suffix(is_separator)
        .and_then(|rest| rest.trim_end_matches(PADDING).rsplit(ends_word).next());
    let words =
        Vec::from_iter(text.split(ends_word).map(str::trim).filter(|word| !word.is_empty()));
    let is_in_field =
        words.windows(2).any(|pair| is_recipient_field(pair[0]) && is_address(pair[1]));
    after.into_iter().chain(before).any(is_address)
        || is_in_field
        || text.strip_suffix('@').is_some_and(ends_in_mailbox)
}

/// Whether two texts make `name+EXPRESSION@domain`, all of which one mailbox gets.
pub(super) fn is_subaddress(before: &str, after: &str) -> bool {
    after.starts_with('@') && before.strip_suffix('+').is_some_and(ends_in_mailbox)
}

fn ends_in_mailbox(text: &str) -> bool {
    let name = text.rsplit(|c: char| !c.is_alphanumeric() && !"._-".contains(c)).next();
    name.is_some_and(|name| name.starts_with(char::is_alphabetic))
}

#[cfg(test)]
mod tests {
    use super::names_address;

    #[test]
    fn a_recipient_is_told_from_a_sender_and_from_the_message() {
        for text in [
            ",+41790000000",
            "+41 79 000 00 00; ",
            ", desk@bank.example",
            r#"", "+41790000000"], "text": ""#,
            r#"{"to": ["%2B41790000000", ""#,
            r#"", "bcc": "desk@bank.example", "text": ""#,
            "https://sms.example/send?to2=0041790000000&to=",
            "</to><cc>desk@bank.example</cc>",
            "desk@",
        ] {
            assert!(names_address(text), "{text}");
        }
        for text in [
            "@sms.example",
            "+41",
            ".external@",
            r#"{"from": "+41790000000", "to": ""#,
            r#"", "from": "bank@bank.example", "text": ""#,
            ". If that was not you, call +41 44 000 00 00, or write to help@bank.example.",
            "&account=123456789012&text=",
        ] {
            assert!(!names_address(text), "{text}");
        }
    }
}
