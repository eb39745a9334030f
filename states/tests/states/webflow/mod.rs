//! Web Flow operations.

mod adapter;
mod bank_calls;
mod binding;
mod dead_ends;
mod forms;
mod fraud;
mod methods;
mod power_auth;
mod reports;
mod resolution;
mod review;
mod rig;
