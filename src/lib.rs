//! A fast concurrent cache made of policies that compose.
