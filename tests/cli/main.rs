//! Tests of the `spindmft` binary, as its users run it. They share one executable to keep linking short.

mod accuracy;
mod curves;
mod driven;
mod exact;
mod export;
mod faults;
mod fit;
mod geometry;
mod physics;
mod plot;
mod processes;
mod ranks;
mod run;
mod stopping;
mod structures;
mod support;
