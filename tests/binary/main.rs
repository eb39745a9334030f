//! Black-box tests of the `authgraph` binary.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod bad_input;
mod check;
mod command_line;
mod convert;
mod custom_state;
mod demo;
mod diff;
mod factors;
mod fido_uaf;
mod generated;
mod graph;
mod harness;
mod imports;
mod init;
mod json_readers;
mod jwt;
mod limits;
mod login;
mod management;
mod manual;
mod nevisauth;
mod oauth;
mod observability;
mod pages;
mod partners;
mod redirects;
mod released;
mod reload;
mod scenarios;
mod serve;
mod states;
mod user;
mod user_files;
mod verify;
mod webflow;
