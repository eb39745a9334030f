//! Reading `receivers` and `sender`. Only what the flow's author wrote gives them structure.

use authgraph_engine::class::Properties;
use authgraph_engine::expr::{Origin, Text};
use authgraph_engine::source::Report;
use lettre::Address;

use super::description::{RECEIVERS, SENDER};
use crate::delivery::Recipient;
use crate::http_client::one_line;

const MAX_RECIPIENTS: usize = 20;

/// The most of a subject or a sender's name. A header's line then stays within RFC 5322's limit.
const MAX_HEADER_CHARACTERS: usize = 250;

/// Why an address cannot be used. It does not quote the address.
pub(super) type Problem = &'static str;

/// Reports what is wrong with addresses that hold no expression.
pub(super) fn check(properties: &Properties, report: &mut Report) {
    for name in [RECEIVERS, SENDER] {
        let Some(property) = properties.get(name) else { continue };
        let Some(literal) = property.template().and_then(|own| own.as_literal()) else { continue };
        let text = Text::authored(literal);
        let problem = match name {
            SENDER => Sender::parse(&text).err(),
            _ => recipients(&text).into_iter().find_map(Result::err),
        };
        if let Some(problem) = problem {
            report.push(property.invalid(problem));
        }
    }
}

/// Each item of the list once. There is at least one, if only to say that the list is empty.
pub(super) fn recipients(list: &Text) -> Vec<Result<Recipient, Problem>> {
    let mut items = vec![String::new()];
    for (origin, piece) in list.pieces() {
        let separates =
            |c: char| origin == Origin::Authored && (c.is_whitespace() || ",;".contains(c));
        let mut parts = piece.split(separates);
        if let (Some(last), Some(first)) = (items.last_mut(), parts.next()) {
            last.push_str(first);
        }
        items.extend(parts.map(String::from));
    }
    items.retain(|item| !item.trim().is_empty());
    if items.is_empty() {
        return vec![Err("there is no recipient")];
    }
    if items.len() > MAX_RECIPIENTS {
        return vec![Err("there are more than 20 recipients")];
    }
    let mut all = Vec::new();
    for item in items {
        let recipient = Recipient::parse(&item).ok().filter(|own| is_address(own.as_str()));
        let recipient = recipient.ok_or("a recipient is not a single mail address");
        if !all.contains(&recipient) {
            all.push(recipient);
        }
    }
    all
}

pub(super) struct Sender {
    pub(super) name: Option<String>,
    /// It may lack a domain, as `noreply` does.
    pub(super) address: String,
}

impl Sender {
    /// Reads `ADDRESS` or `NAME <ADDRESS>`.
    pub(super) fn parse(text: &Text) -> Result<Self, Problem> {
        const MALFORMED: Problem = "the sender is not `ADDRESS` or `NAME <ADDRESS>`";
        let (mut offset, mut bracket) = (0, None);
        for (origin, piece) in text.pieces() {
            if origin == Origin::Authored {
                bracket = piece.rfind('<').map(|at| offset + at).or(bracket);
            }
            offset += piece.len();
        }
        let whole = text.as_str();
        let (name, address) = match bracket {
            Some(at) => (&whole[..at], whole[at + 1..].trim().strip_suffix('>').ok_or(MALFORMED)?),
            None => ("", whole),
        };
        let address = Recipient::parse(address).map_err(|_| MALFORMED)?.as_str().to_owned();
        if !is_address(&address) && Address::new(&address, "localhost").is_err() {
            return Err(MALFORMED);
        }
        let name = header_text(Text::substituted(name.trim().trim_matches('"')));
        Ok(Self { name: Some(name).filter(|name| !name.is_empty()), address })
    }
}

/// On one line, and cut rather than refused, so that a long value cannot keep a notice back.
pub(super) fn header_text(text: Text) -> String {
    one_line(text).chars().take(MAX_HEADER_CHARACTERS).collect()
}

fn is_address(text: &str) -> bool {
    text.parse::<Address>().is_ok()
}
