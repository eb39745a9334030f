//! `fido-uaf`, against the stand-in on a loopback port.

mod exchange;
mod guards;
mod orders;
mod page;
mod review;
mod rig;
mod stand_in;
