//! Admission policies: which new keys are worth caching.

#![forbid(unsafe_code)]
