//! Tests of the `spindmft` binary, as its users run it. They share one executable to keep linking short.

mod exact;
mod export;
mod fit;
mod geometry;
mod plot;
mod structures;
mod support;
