//! Tests of the `spindmft` binary, as its users run it. They share one executable to keep linking short.

mod accuracy;
mod clusters;
mod curves;
mod driven;
mod exact;
mod export;
mod faults;
mod features;
mod fit;
mod formats;
mod geometry;
mod large_spins;
mod layers;
mod nuclei;
mod physics;
mod plot;
mod powders;
mod processes;
mod ranks;
mod run;
mod sequences;
mod stopping;
mod structures;
mod support;
mod thermal;
mod views;
