//! The cache's behaviour, through the facade.

mod basics;
mod capacity;
mod conformance;
mod expiry_model;
mod faults;
mod sizing_hooks;
mod support;
mod threads;
