//! The traits of tidecache, and the engine that joins them.
