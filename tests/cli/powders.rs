//! Tests of powders.
