//! The recency policies, through the public API.

mod hotlist;
mod policies;
