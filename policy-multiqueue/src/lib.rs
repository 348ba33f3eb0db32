//! Queues with quotas, round any eviction policy.

#![forbid(unsafe_code)]
