//! Tests of `tidecache serve blocks` and `tidecache warm`, through the binary, on loopback.
#![cfg(unix)]

mod access;
mod admin;
mod objects;
mod restart;
mod s3;
mod support;
mod warm;
