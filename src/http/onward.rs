//! Where the browser goes next.

use authgraph_engine::run::{Destination, Ending, Notice, Reply, Transfer};

use super::problem::Problem;
use super::visit::Visit;

/// The address has been checked.
pub(super) enum Onward<'a> {
    Stay,
    Redirect(String),
    Post(String, &'a [(String, String)]),
}

pub(super) fn onward<'a>(visit: &Visit<'_>, reply: &'a Reply) -> Result<Onward<'a>, Problem> {
    let check = |destination: &Destination| match destination {
        Destination::Fixed(address) => Ok(address.clone()),
        Destination::Chosen(address) => visit.permit(address).ok_or(Problem::ForbiddenRedirect),
    };
    Ok(match (&reply.transfer, &reply.return_to) {
        (Some(Transfer::Redirect(destination)), _) => Onward::Redirect(check(destination)?),
        (Some(Transfer::Form(destination, fields)), _) => Onward::Post(check(destination)?, fields),
        (Some(_), _) => return Err(Problem::internal("the kind of transfer is unknown")),
        // The page that was wanted would only send the user here again.
        (None, _) if reply.frame.notice == Some(Notice::Cancelled) => {
            let origin = reply.frame.referrer.as_deref().and_then(|address| visit.permit(address));
            origin.map_or(Onward::Stay, Onward::Redirect)
        }
        (None, Some(address)) if matches!(reply.ending, Ending::Login | Ending::Logout) => {
            Onward::Redirect(address.clone())
        }
        (None, _) => Onward::Stay,
    })
}
