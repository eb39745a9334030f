//! Making, sending and withdrawing one-time codes.

use std::sync::Arc;

use authgraph_engine::identity::UserId;
use authgraph_services::identity::{NewOtp, Otp, OtpStatus, UserError, WhichOtp};
use secrecy::ExposeSecret;

use super::Api;
use super::check_context::CheckContext;
use super::endpoint::{Answer, Endpoint};
use super::error::ApiError;
use super::wire::{Id, Time, wire};

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        Endpoint::new("/otp", "Makes a code, for the caller to deliver.", create),
        Endpoint::new("/otp/send", "Has the Data Adapter send a code by SMS.", send),
        Endpoint::new("/otp/detail", "Says what has become of a code.", detail)
            .or_get("/otp/detail"),
        Endpoint::new("/otp/delete", "Withdraws a code.", delete),
    ]
}

wire! {
    struct Create {
        otp_name: Id,
        user_id: Option<Id>,
        /// The credential against which its failures count too.
        credential_name: Option<Id>,
        /// What the code approves. By default the data of the operation `operationId`.
        otp_data: Option<Id>,
        /// The code replaces the last one of this operation.
        operation_id: Option<Id>,
    }

    struct Created {
        otp_name: String,
        user_id: Option<UserId>,
        otp_id: String,
        otp_value: String,
        otp_status: OtpStatus,
    }

    struct Dispatch {
        otp_name: Id,
        user_id: Id,
        /// The credential against which its failures count too.
        credential_name: Option<Id>,
        /// What the code approves. By default the operation's data.
        otp_data: Option<Id>,
        /// The code replaces the last one of this operation.
        operation_id: Id,
        language: Id,
    }

    struct Dispatched {
        otp_name: String,
        user_id: Option<UserId>,
        otp_id: String,
        otp_status: OtpStatus,
        delivered: bool,
        error_message: Option<String>,
    }

    struct Which {
        /// Without it, the newest code of `operationId` is meant.
        otp_id: Option<Id>,
        operation_id: Option<Id>,
    }

    struct Detail {
        otp_name: String,
        otp_id: String,
        user_id: Option<UserId>,
        credential_name: Option<String>,
        operation_id: Option<String>,
        otp_status: OtpStatus,
        timestamp_created: Time,
        timestamp_expires: Time,
    }

    struct Described {
        operation_id: Option<String>,
        otp_detail: Detail,
    }

    struct Deleted {
        otp_id: String,
        operation_id: Option<String>,
        otp_status: OtpStatus,
    }
}

async fn create(api: Arc<Api>, request: Create) -> Answer<Created> {
    let (id, data) = (request.operation_id.as_deref(), request.otp_data.as_deref());
    let check = CheckContext::find(&api, id, data, request.user_id.as_deref()).await?;
    let data = if id.is_some() { Some(check.data_for_code()?) } else { data };
    let mut new = NewOtp::new(request.otp_name, data.unwrap_or_default());
    new.user = request.user_id.map(String::from);
    new.credential = request.credential_name.map(String::from);
    new.operation = request.operation_id.map(String::from);
    let (otp, code) = api.users.create_otp(&new).await?;
    let otp_value = code.expose_secret().into();
    Ok(Created {
        otp_name: otp.name,
        user_id: otp.user,
        otp_id: otp.id,
        otp_value,
        otp_status: otp.status,
    })
}

async fn send(api: Arc<Api>, request: Dispatch) -> Answer<Dispatched> {
    let (id, data) = (Some(&*request.operation_id), request.otp_data.as_deref());
    let check = CheckContext::find(&api, id, data, Some(&*request.user_id)).await?;
    let mut new = NewOtp::new(request.otp_name, check.data_for_code()?);
    new.user = Some(request.user_id.into());
    new.credential = request.credential_name.map(String::from);
    new.operation = Some(request.operation_id.into());
    let delivery = api.users.send_otp(&new, &check.operation, &request.language).await?;
    Ok(Dispatched {
        otp_name: delivery.otp.name,
        user_id: delivery.otp.user,
        otp_id: delivery.otp.id,
        otp_status: delivery.otp.status,
        delivered: delivery.is_delivered,
        error_message: delivery.message,
    })
}

async fn detail(api: Arc<Api>, request: Which) -> Answer<Described> {
    let otp = find(&api, request.otp_id.as_deref(), request.operation_id.as_deref()).await?;
    Ok(Described {
        operation_id: otp.operation.clone(),
        otp_detail: Detail {
            otp_name: otp.name,
            otp_id: otp.id,
            user_id: otp.user,
            credential_name: otp.credential,
            operation_id: otp.operation,
            otp_status: otp.status,
            timestamp_created: Time(otp.created),
            timestamp_expires: Time(otp.expires),
        },
    })
}

async fn delete(api: Arc<Api>, request: Which) -> Answer<Deleted> {
    let otp = find(&api, request.otp_id.as_deref(), request.operation_id.as_deref()).await?;
    let otp = api.users.remove_otp(&otp.id).await?;
    Ok(Deleted { otp_id: otp.id, operation_id: otp.operation, otp_status: otp.status })
}

/// The code of this id, or else the operation's newest. Another operation's is not found.
pub(super) async fn find(api: &Api, id: Option<&str>, operation: Option<&str>) -> Answer<Otp> {
    let which = id.map(WhichOtp::Id).or(operation.map(WhichOtp::OfOperation));
    let which = which.ok_or_else(|| ApiError::invalid("give `otpId` or `operationId`"))?;
    let otp = api.users.otp(which).await?;
    let is_own = operation.is_none() || operation == otp.operation.as_deref();
    Ok(is_own.then_some(otp).ok_or(UserError::NoOtp)?)
}
