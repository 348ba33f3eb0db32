//! Tests of the live curve and of the sizer that follows it.

mod live;
mod sizer;
mod support;
