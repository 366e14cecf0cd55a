//! Tests of the `spindmft` binary, as its users run it. They share one executable to keep linking short.

mod geometry;
mod structures;
mod support;
