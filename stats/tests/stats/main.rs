//! Tests of the public API.

mod usage;
