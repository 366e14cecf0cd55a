//! `spindmft exact` and `spindmft extrapolate`.

mod common;
mod jobs;
mod limit;
mod matrices;
mod methods;
mod species;
mod thermal;
