//! The server. Only this module knows of cookies, HTML and proxies.

mod admin;
mod auth;
mod oauth;
mod pages;
mod request;
mod response;
mod server;
#[cfg(test)]
mod tests;
mod verify;

pub(crate) use admin::{Api, openapi};
pub(crate) use oauth::{Provider, declared_in};
pub(crate) use pages::{Pages, TemplateError};
pub(crate) use request::address::{Origin, PublicUrl};
pub(crate) use request::cookie_settings::{CookieDomain, CookieName};
pub(crate) use request::fields::read_inputs;
pub(crate) use request::proxy::Network;
pub(crate) use server::Server;
pub(crate) use server::listener::stop_signal;
pub(crate) use server::options::Options;
pub(crate) use server::release::{Live, Release, Side};
