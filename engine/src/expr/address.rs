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

/// The words of a name or a path in lower case, also those of `setPhone`.
pub fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (before, c) in [' '].into_iter().chain(name.chars()).zip(name.chars()) {
        spaced.extend((before.is_ascii_lowercase() && c.is_ascii_uppercase()).then_some(' '));
        spaced.push(c.to_ascii_lowercase());
    }
    let words = spaced.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

/// What a word in a field's name says of the address in it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// It only says that this is an address.
    Neutral,
    Recipient,
    Sender,
}

fn role_of(word: &str) -> Option<Role> {
    let word = word.trim_end_matches(|c: char| c.is_ascii_digit());
    match word.strip_suffix('s').unwrap_or(word) {
        "" | "addres" | "addresse" | "email" | "list" | "mail" | "number" => Some(Role::Neutral),
        "bcc" | "cc" | "copy" | "dest" | "destination" | "mobile" | "msisdn" | "phone"
        | "receiver" | "recipient" | "to" => Some(Role::Recipient),
        "from" | "originator" | "reply" | "sender" | "source" => Some(Role::Sender),
        _ => None,
    }
}

/// The role of the innermost of some nested names, as far as those are only about addresses.
fn role_within<'a>(names: impl DoubleEndedIterator<Item = &'a str>) -> Option<Role> {
    let of_name = |name| {
        let roles: Option<Vec<_>> = words_of(name).iter().map(|word| role_of(word)).collect();
        roles?.into_iter().max()
    };
    names.rev().map_while(of_name).max()
}

/// Whether a property is named as gateways name a recipient, like `httpParam.to`.
pub fn is_recipient_field(name: &str) -> bool {
    role_within(name.split('.')) == Some(Role::Recipient)
}

/// Whether the text around some expressions names a recipient of its own: as an item of a list
/// with them, in a recipient's field, or as the one mailbox of a domain that they give.
pub fn names_address(text: &str) -> bool {
    let is_separator = |c| c == ',' || c == ';';
    let ends_word = |c: char| "\"'=&/<>?,;[]{}\\".contains(c);
    // A number with spaces in it is written for people, as a hotline's is.
    let is_item = |word: &str| is_address(word) && !word.trim().contains(' ');
    let trimmed = text.trim_matches(PADDING);
    let after = trimmed.strip_prefix(is_separator).map(|rest| rest.trim_start_matches(PADDING));
    let before = trimmed.strip_suffix(is_separator).map(|rest| rest.trim_end_matches(PADDING));
    let words = text.split(ends_word).filter(|word| word.contains(char::is_alphanumeric));
    let words = Vec::from_iter(words);
    let is_next_object = text.replace(PADDING, "").starts_with("},{");
    let is_in_field = |(at, word): (usize, &&str)| {
        let role = role_within(words[..at].iter().copied());
        is_item(word)
            && (role == Some(Role::Recipient)
                || role == Some(Role::Neutral) && is_next_object && at == 1)
    };
    after.and_then(|rest| rest.split(ends_word).next()).is_some_and(is_item)
        || before.and_then(|rest| rest.rsplit(ends_word).next()).is_some_and(is_item)
        || words.iter().enumerate().any(is_in_field)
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
            "+41790000000; ",
            r#""}], "bcc": [{"email": "desk@bank.example"}]"#,
            r#""bccRecipients": [{"emailAddress": {"address": "desk@bank.example"}}]"#,
            ", desk@bank.example",
            r#"", "+41790000000"], "text": ""#,
            r#"{"to": ["%2B41790000000", ""#,
            r#"", "bcc": "desk@bank.example", "text": ""#,
            "https://sms.example/send?to2=0041790000000&to=",
            "</to><cc>desk@bank.example</cc>",
            r#""}, {"email": "desk@bank.example"}]"#,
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
            ", 0800 123 456",
            ". Not you? Phone: 0800123456",
            r#"{"from": {"phone": "+41790000000"}, "to": ""#,
            r#"{"number": "+41790000000", "recipients": [""#,
            r#"", "reply": {"to": "bank@bank.example"}}"#,
            "&account=123456789012&text=",
        ] {
            assert!(!names_address(text), "{text}");
        }
    }
}
