//! Sizing policies: caches that choose their own capacity.

#![forbid(unsafe_code)]
