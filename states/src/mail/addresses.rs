//! Reading `receivers` and `sender`. Only what the flow's author wrote gives them structure.

use authgraph_engine::class::Properties;
use authgraph_engine::expr::{Origin, Text};
use authgraph_engine::invisible::clean;
use authgraph_engine::source::Report;
use authgraph_services::delivery::Recipient;
use authgraph_services::http_client::one_line;
use authgraph_services::input::MailAddress;
use lettre::Address;

use super::description::{RECEIVERS, SENDER};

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
    let mut items = Vec::new();
    for entry in entries(list) {
        items.extend(entry.addresses());
    }
    items.retain(|item| !clean(item).is_empty());
    if items.is_empty() {
        return vec![Err("there is no recipient")];
    }
    if items.len() > MAX_RECIPIENTS {
        return vec![Err("there are more than 20 recipients")];
    }
    let mut all = Vec::new();
    for item in items {
        let recipient = Recipient::parse(&item).and_then(|own| {
            MailAddress::parse(own.as_str())?;
            Ok(own)
        });
        if !all.contains(&recipient) {
            all.push(recipient);
        }
    }
    all
}

/// What stands between two commas or semicolons of a list, with the origin of each character.
#[derive(Default)]
struct Entry(Vec<(Origin, char)>);

fn entries(list: &Text) -> Vec<Entry> {
    let (mut all, mut entry, mut is_quoted) = (Vec::new(), Entry::default(), false);
    for (origin, piece) in list.pieces() {
        for c in piece.chars() {
            is_quoted ^= (origin, c) == (Origin::Authored, '"');
            match (origin, c) {
                (Origin::Authored, ',' | ';') if !is_quoted => all.push(std::mem::take(&mut entry)),
                _ => entry.0.push((origin, c)),
            }
        }
    }
    all.push(entry);
    all
}

impl Entry {
    /// One `NAME <ADDRESS>`, or addresses with spaces between them.
    fn addresses(&self) -> Vec<String> {
        let text = |part: &[(Origin, char)]| part.iter().map(|&(_, c)| c).collect::<String>();
        let Some(bracket) = self.0.iter().position(|&own| own == (Origin::Authored, '<')) else {
            let is_space =
                |&(origin, c): &(_, char)| origin == Origin::Authored && c.is_whitespace();
            return self.0.split(is_space).map(text).collect();
        };
        // A value in the name could keep the mail back by looking like an address.
        let (name, address) = self.0.split_at(bracket);
        let name = name.iter().filter(|(origin, _)| *origin == Origin::Authored);
        vec![name.chain(address).map(|&(_, c)| c).collect()]
    }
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
        if MailAddress::parse(&address).is_err() && Address::new(&address, "localhost").is_err() {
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
