//! Web Flow operations.

mod adapter;
mod binding;
mod forms;
mod fraud;
mod methods;
mod reports;
mod resolution;
mod review;
mod rig;
